package controller

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/planner/motion"
)

const (
	// minSpeed and farthest keep every move to a finite, representable time.
	minSpeed = 1e-4
	farthest = 1e6
)

// Check makes those checks of Controller.Start that need only the model: lengths,
// names, limits and options. It plans nothing.
func (m Move) Check(model *dynamics.Model) error {
	return m.check(model, describeJoints(model, hal.Info{}))
}

// resolve checks m, and returns it with its named poses and its defaults from cfg.
func (m Move) resolve(cfg *Config, model *dynamics.Model, joints []jointInfo) (Move, error) {
	m, err := m.lookUp(cfg.Poses)
	if err == nil {
		err = m.check(model, joints)
	}
	m.Speed, m.Tolerance = cmp.Or(m.Speed, 1), cmp.Or(m.Tolerance, cfg.Tolerance)
	return m, err
}

func (m Move) check(model *dynamics.Model, joints []jointInfo) error {
	if err := errors.Join(m.checkForm(), m.checkOptions(joints), m.checkLine(model), m.checkGrips()); err != nil {
		return err
	}
	list, name := m.AnyOf, "any_of"
	if m.Waypoints != nil {
		list, name = m.Waypoints, "waypoints"
	}
	if list == nil {
		return m.Target.check(model, joints)
	}
	for i, t := range list {
		if err := t.check(model, joints); err != nil {
			return fmt.Errorf("%s[%d]: %w", name, i, err)
		}
	}
	return nil
}

// checkForm refuses a move that is not one target, one list of alternatives or one of waypoints.
func (m Move) checkForm() error {
	single := m.Q != nil || m.Joints != nil || m.Position != nil || m.Orientation != nil || m.Pose != ""
	switch {
	case count(single, m.AnyOf != nil, m.Waypoints != nil) > 1:
		return errors.New("a move has one target, or alternatives, or waypoints; this one mixes them")
	case (m.AnyOf != nil || m.Waypoints != nil) && len(m.Width)+len(m.OrientationWidth) > 0:
		return errors.New("a width belongs on a target of the list, not on the move")
	case (m.AnyOf != nil || m.Waypoints != nil) && m.Relative != "":
		return errors.New("relative belongs on a target of the list, not on the move")
	case m.AnyOf != nil && (len(m.AnyOf) == 0 || len(m.AnyOf) > motion.MaxAlternatives):
		return fmt.Errorf("the move has %d alternatives; it may have 1 to %d", len(m.AnyOf), motion.MaxAlternatives)
	case m.Waypoints != nil && (len(m.Waypoints) == 0 || len(m.Waypoints) > motion.MaxLegs):
		return fmt.Errorf("the move has %d waypoints; it may have 1 to %d", len(m.Waypoints), motion.MaxLegs)
	}
	return nil
}

func (m Move) checkOptions(joints []jointInfo) error {
	if m.Speed != 0 && !(m.Speed >= minSpeed && m.Speed <= 1) {
		return fmt.Errorf("speed is %v; it must be from %v to 1", m.Speed, minSpeed)
	}
	if _, ok := paths[m.Path]; !ok {
		return fmt.Errorf("path is %.40q; it must be one of %q", m.Path, slices.Sorted(maps.Keys(paths))[1:])
	}
	if m.Duration < 0 || m.Duration > longestMove {
		return fmt.Errorf("the duration is %v; it must be from 0 to %v", m.Duration, longestMove)
	}
	if err := checkAmount("tolerance", m.Tolerance); err != nil {
		return err
	}
	for _, j := range joints {
		if m.Tolerance != 0 && m.Tolerance < j.resolution {
			return fmt.Errorf("tolerance is %v, but joint %s measures only to %.3g %s", m.Tolerance, j.name, j.resolution, j.unit)
		}
	}
	return nil
}

func (t Target) check(model *dynamics.Model, joints []jointInfo) error {
	switch {
	case t.Pose != "":
		return t.checkName()
	case t.Relative != "":
		return t.checkOffset(model, joints)
	}
	if err := errors.Join(checkAmount("weight", t.Weight), checkAmount("radius", t.Radius), t.checkWidths(len(joints))); err != nil {
		return err
	}
	switch kinds := count(t.Q != nil, t.Joints != nil, t.Position != nil); {
	case t.Orientation != nil && t.Position == nil:
		return errors.New("the target has an orientation but no position")
	case kinds == 0:
		return errors.New("the target is empty; give joint positions or a tip position")
	case kinds > 1:
		return errors.New("the target mixes kinds; give all joints, or named joints, or a tip position")
	case t.Position != nil:
		return cmp.Or(model.CheckTip(), t.checkPose())
	case t.Joints != nil:
		return t.checkNamed(joints)
	case len(t.Q) != len(joints):
		return fmt.Errorf("the target has %d values, but the arm has %d joints (%s)", len(t.Q), len(joints), jointList(joints))
	}
	for i, q := range t.Q {
		if err := joints[i].checkPosition(q); err != nil {
			return err
		}
	}
	return nil
}

func (t Target) checkWidths(joints int) error {
	axes, each := joints, "joint"
	if t.Position != nil {
		axes, each = 3, "of x, y and z"
	}
	switch n, turns := len(t.Width), len(t.OrientationWidth); {
	case n > 1 && n != axes:
		return fmt.Errorf("width has %d values; give one, or one for each %s (%d)", n, each, axes)
	case turns > 0 && t.Orientation == nil:
		return errors.New("the target has an orientation width but no orientation")
	case turns > 1 && turns != 3:
		return fmt.Errorf("the orientation width has %d values; give one, or one for each of the tip's three axes", turns)
	}
	for _, w := range slices.Concat(t.Width, t.OrientationWidth) {
		if !(w >= 0 && w <= farthest) {
			return fmt.Errorf("a width is %v; it must be from 0 to %g", w, farthest)
		}
	}
	return nil
}

func (t Target) checkNamed(joints []jointInfo) error {
	if len(t.Joints) == 0 {
		return errors.New("the target names no joint")
	}
	for _, name := range slices.Sorted(maps.Keys(t.Joints)) {
		i := slices.IndexFunc(joints, func(j jointInfo) bool { return j.name == name })
		if i < 0 {
			return fmt.Errorf("the arm has no joint %q; its joints are %s", name, jointList(joints))
		}
		if err := joints[i].checkPosition(t.Joints[name]); err != nil {
			return err
		}
	}
	return nil
}

func (t Target) checkPose() error {
	if p := *t.Position; !(r3.Norm(p) <= farthest) {
		return fmt.Errorf("position [%v, %v, %v] is not a finite place within %g m", p.X, p.Y, p.Z, farthest)
	}
	if o := t.Orientation; o != nil && !(math.Abs(quat.Abs(*o)-1) <= 0.1) {
		return fmt.Errorf("orientation [%v, %v, %v, %v] has length %.4g; a rotation is a quaternion x, y, z, w of length 1",
			o.Imag, o.Jmag, o.Kmag, o.Real, quat.Abs(*o))
	}
	return nil
}

// limitSlack is how far past a limit a target may lie and be taken as the limit.
// URDFs round their limits to four or five decimals: the SO-101's 110° is 1.91986.
const limitSlack = 1e-4

func (j jointInfo) checkPosition(q float64) error {
	lower, upper := max(j.Lower, -farthest), min(j.Upper, farthest)
	switch {
	case !finite(q):
		return fmt.Errorf("joint %s: the target %v is not a finite number", j.name, q)
	case q < lower-limitSlack || q > upper+limitSlack:
		return fmt.Errorf("joint %s: the target %v %s is beyond its limits, %.8g to %.8g", j.name, q, j.unit, lower, upper)
	}
	return nil
}

func jointList(joints []jointInfo) string {
	names := make([]string, len(joints))
	for i, j := range joints {
		names[i] = j.name
	}
	return strings.Join(names, ", ")
}

func count(conditions ...bool) (n int) {
	for _, c := range conditions {
		if c {
			n++
		}
	}
	return n
}
