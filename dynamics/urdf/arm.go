package urdf

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/text/textfile"
)

// arm folds the tree into the chain that ends at tip: every link becomes part
// of the body of the last joint of the chain that moves it.
func (r *reader) arm(t *tree, tip *link) (dynamics.Spec, error) {
	if tip.moves > dynamics.MaxJoints {
		return dynamics.Spec{}, fmt.Errorf("%d movable joints lead to %s, but the limit is %d: choose a tip nearer the root",
			tip.moves, textfile.Quote(tip.name), dynamics.MaxJoints)
	}
	// mount places a link on a joint of the chain, or on the root if joint is −1.
	type mount struct {
		joint int
		pose  dynamics.Pose
	}
	mounts := make([]mount, len(t.links))
	mounts[0].joint = -1
	spec := dynamics.Spec{TipName: tip.name}
	for _, l := range t.links[1:] {
		at := mounts[l.parent.index]
		at.pose = at.pose.Mul(r.origin(l.joint))
		if l.movable() && l.leadsTo(tip) {
			spec.Joints = append(spec.Joints, r.joint(l.joint, at.pose))
			at = mount{joint: len(spec.Joints) - 1}
		}
		if at.joint >= 0 {
			body := &spec.Joints[at.joint].Body
			*body = body.Add(r.inertial(l).Moved(at.pose))
		}
		mounts[l.index] = at
	}
	spec.Tip = mounts[tip.index].pose
	return spec, r.err
}

// joint reads a joint of the chain, all but its body.
func (r *reader) joint(e *element, origin dynamics.Pose) dynamics.Joint {
	j := dynamics.Joint{Name: e.get("name"), Origin: origin}
	switch kind := e.get("type"); kind {
	case "revolute":
		j.Type = dynamics.Revolute
	case "continuous":
		j.Type = dynamics.Continuous
	case "prismatic":
		j.Type = dynamics.Prismatic
	default:
		r.fail(e.errorf("a %s joint is on the path to the tip, but the base must be fixed and each joint have one axis: "+
			"make it fixed, or replace it with revolute and prismatic joints", kind))
	}
	if mimic := e.child("mimic"); mimic != nil {
		r.fail(e.errorf("a mimic joint (it follows %s) is on the path to the tip, but each joint needs its own motor: "+
			"choose a tip before it, such as %s, or remove <mimic>",
			textfile.Quote(mimic.get("joint")), textfile.Quote(e.child("parent").get("link"))))
	}
	if j.Axis = r.axis(e); j.Axis == (r3.Vec{}) {
		r.fail(e.errorf(`the axis is zero: give its direction, such as <axis xyz="0 0 1"/>`))
	}
	j.Limits = r.limits(e, j.Type)
	j.Damping = r.amount(e.child("dynamics"), "damping")
	j.Friction = r.amount(e.child("dynamics"), "friction")
	if effort := j.Limits.Effort; effort > 0 && j.Friction >= effort {
		r.warn("%s: its friction of %g takes all of its effort limit of %g, so it cannot move: set one of them in the configuration", e.place(), j.Friction, effort)
	}
	return j
}

// boundless is the size from which a limit is a way of writing "none".
const boundless = 1e9

func (r *reader) limits(joint *element, kind dynamics.JointType) dynamics.Limits {
	e := joint.child("limit")
	l := dynamics.Limits{
		Velocity:     r.rateLimit(e, "velocity"),
		Acceleration: cmp.Or(r.rateLimit(e, "acceleration"), r.rateLimit(e, "drake:acceleration")),
		Jerk:         r.rateLimit(e, "jerk"),
		Effort:       r.rateLimit(e, "effort"),
	}
	if kind == dynamics.Continuous {
		return l
	}
	l.Lower, l.Upper = r.bound(e, "lower"), r.bound(e, "upper")
	switch {
	case l.Lower > l.Upper:
		r.fail(e.errorf("lower %g is above upper %g: swap them", l.Lower, l.Upper))
	case l.Lower == l.Upper:
		r.warn("%s: its limits give no range of positions, so it is taken to have no ends", joint.place())
	}
	return l
}

// bound reads a limit that may be infinite.
func (r *reader) bound(e *element, name string) float64 {
	if x, _ := strconv.ParseFloat(e.get(name), 64); math.Abs(x) >= boundless {
		return math.Inf(int(math.Copysign(1, x)))
	}
	return r.number(e, name)
}

// rateLimit reads a limit on a magnitude. Exporters write 0, −1 or something
// huge for one that they do not know, and all those give 0.
func (r *reader) rateLimit(e *element, name string) float64 {
	x := r.bound(e, name)
	if x < 0 {
		r.warn("%s: %s %g is negative, so it is taken as unknown", e.place(), name, x)
	}
	if x < 0 || x >= boundless {
		return 0
	}
	return x
}
