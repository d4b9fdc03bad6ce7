package controller

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller/internal/ik"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
)

// summed marks joint positions that were offsets. They are so no longer, but the whole
// turns of a continuous joint count.
const summed Frame = "summed"

// checkOffset is check for a relative target.
func (t Target) checkOffset(model *dynamics.Model, joints []jointInfo) error {
	if t.Relative != FrameRoot && t.Relative != FrameTip {
		return fmt.Errorf("relative is %.40q; it must be %q or %q", t.Relative, FrameRoot, FrameTip)
	}
	if t.Orientation != nil && t.Q == nil && t.Joints == nil {
		t.Position = cmp.Or(t.Position, new(r3.Vec))
	}
	unlimited := slices.Clone(joints)
	for i := range unlimited {
		unlimited[i].Lower, unlimited[i].Upper = math.Inf(-1), math.Inf(1)
	}
	t.Relative = ""
	return t.check(model, unlimited)
}

// startsRelative says whether a target that m may go to first is an offset.
func (m Move) startsRelative() bool {
	first := m.AnyOf
	if first == nil {
		first = m.targets()[:1]
	}
	return slices.ContainsFunc(first, func(t Target) bool { return t.Relative != "" })
}

// fromCommanded returns m with the offsets from the commanded pose q added up. Those
// from a waypoint remain.
func (p *movePlanner) fromCommanded(m Move, q []float64) (Move, error) {
	var err error
	switch tip := p.tipAt(q); {
	case m.AnyOf != nil:
		var misses []error
		m.AnyOf = slices.Clone(m.AnyOf)
		for i, t := range m.AnyOf {
			if m.AnyOf[i], err = p.offset(t, m.Path, q, tip); err != nil {
				misses = append(misses, fmt.Errorf("any_of[%d]: %w", i, err))
			}
		}
		err = errors.Join(misses...)
	case m.Waypoints != nil:
		m.Waypoints = slices.Clone(m.Waypoints)
		if m.Waypoints[0], err = p.offset(m.Waypoints[0], m.Path, q, tip); err != nil {
			err = m.blame(0, err)
		}
	default:
		m.Target, err = p.offset(m.Target, m.Path, q, tip)
	}
	return m, err
}

func (p *movePlanner) tipAt(q []float64) dynamics.Pose {
	tip, _ := p.model.TipPose(p.workspace, q) // the planner's lengths always fit
	return tip
}

// offset returns the target that t means for an arm whose joints are at q and whose
// tip is at tip. Only a relative one changes.
func (p *movePlanner) offset(t Target, path Path, q []float64, tip dynamics.Pose) (Target, error) {
	frame := t.Relative
	if frame == "" || frame == summed {
		return t, nil
	}
	t.Relative = ""
	if t.Q != nil || t.Joints != nil {
		t.Q, t.Joints = slices.Clone(t.Q), maps.Clone(t.Joints)
		for i, j := range p.joints {
			if t.Q != nil {
				t.Q[i] += q[i]
			} else if _, named := t.Joints[j.name]; named {
				t.Joints[j.name] += q[i]
			}
		}
		err := t.check(p.model, p.joints)
		t.Relative = summed
		return t, err
	}

	shift, turn := *cmp.Or(t.Position, new(r3.Vec)), rotation.FromQuat(*cmp.Or(t.Orientation, &quat.Number{Real: 1}))
	if frame == FrameTip {
		tip = tip.Mul(dynamics.Pose{Position: shift, Rotation: turn})
	} else {
		tip = dynamics.Pose{Position: r3.Add(tip.Position, shift), Rotation: rotation.Mul(turn, tip.Rotation)}
	}
	turns := t.Orientation != nil
	t.Position, t.Orientation = &tip.Position, new(tip.Quat())
	if len(q) < 6 && path != PathLine {
		// Such an arm cannot keep every axis, and a line finds how nearly it can.
		if track, err := p.ik.Follow(ik.Line{Corners: []ik.Corner{{Pose: tip}}}, q); err == nil {
			t.Orientation = new(p.tipAt(track.Poses[len(track.Poses)-1]).Quat())
		} else if !turns {
			t.Orientation = nil
		}
	}
	return t, nil
}
