package controller

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller/internal/ik"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/planner/motion"
)

// goals gives the joint goals that meet t, nearest to near first. Joints that t
// does not name take their value from kept or, if that is nil, from the leg before.
func (p *movePlanner) goals(t Target, m Move, from *posture, near, kept []float64, most int) ([]motion.Goal, error) {
	if t.Position != nil {
		return p.poseGoals(t, m.Path, from, near, most)
	}
	from.forget()
	return []motion.Goal{p.jointGoal(t, m.Absolute, near, kept)}, nil
}

func (p *movePlanner) jointGoal(t Target, absolute bool, near, kept []float64) motion.Goal {
	goal := motion.Goal{Q: slices.Clone(near), Weight: t.Weight}
	if len(t.Width) > 0 {
		goal.Width = make([]float64, len(p.joints))
	}
	for i, j := range p.joints {
		q, named := t.Joints[j.name]
		if t.Q != nil {
			q, named = t.Q[i], true
		}
		switch {
		case named:
			goal.Q[i] = clamp(q, j.Lower, j.Upper)
			if j.turnsFreely() && !absolute && t.Relative != summed {
				goal.Wrap |= 1 << i
			}
			if goal.Width != nil {
				goal.Width[i] = widthOf(t.Width, i)
			}
		case kept != nil:
			goal.Q[i] = clamp(kept[i], j.Lower, j.Upper)
		default:
			goal.Keep |= 1 << i
		}
	}
	return goal
}

// region returns a pose and its widths.
func (t Target) region() ik.Target {
	pose := ik.Target{Position: *t.Position}
	if o := t.Orientation; o != nil {
		pose.Orientation = new(quat.Scale(1/quat.Abs(*o), *o))
	}
	for i := range pose.Width {
		pose.Width[i], pose.OrientationWidth[i] = widthOf(t.Width, i), widthOf(t.OrientationWidth, i)
	}
	return pose
}

// poseGoals gives the branches that reach a pose or, for a small step of the tip,
// just the one that the arm is on.
func (p *movePlanner) poseGoals(t Target, path Path, from *posture, near []float64, most int) (goals []motion.Goal, err error) {
	pose := t.region()
	goal := motion.Goal{
		Weight: t.Weight,
		Tip:    &motion.TipRegion{Position: pose.Position, Orientation: pose.Orientation, Width: pose.Width, OrientationWidth: pose.OrientationWidth},
	}
	for i, j := range p.joints {
		if j.turnsFreely() {
			goal.Wrap |= 1 << i
		}
	}
	wide := pose.Width != [3]float64{} || pose.OrientationWidth != [3]float64{}
	if wide || path == PathFree { // the user has left the choice to EM
		from.forget()
	} else {
		pose.Anchor = from.anchor(pose.Orientation != nil)
	}
	// An arm that trails a stream of targets may be far from the last.
	for _, q := range [...][]float64{from.q, near} {
		if !p.ik.Small(pose, q) {
			continue
		}
		if !wide {
			goal.Tip = nil // or the planner might look far for spare joints that keep clear
		}
		return p.smallStep(goal, pose, q, most)
	}
	if p.checker != nil {
		pose.Usable = func(q []float64) bool { return p.checker.Nearest(q).Distance > 0 }
	}
	solutions, err := p.ik.Solve(pose, near, most)
	for _, goal.Q = range solutions {
		goals = append(goals, goal)
	}
	return goals, err
}

// smallStep fills in the goal for a pose that is near to where q puts the tip.
func (p *movePlanner) smallStep(goal motion.Goal, pose ik.Target, q []float64, most int) (goals []motion.Goal, err error) {
	if goal.Q, err = p.ik.Step(pose, q); err != nil {
		if jump, ok := errors.AsType[*ik.JumpError](err); ok {
			err = fmt.Errorf(`%w; if you want that, give the target as "q":%s`, err, strings.ReplaceAll(fmt.Sprintf("%.6f", jump.Q), " ", ","))
		}
		return nil, err
	}
	if pose.Anchor == nil || most == 1 {
		return []motion.Goal{goal}, nil
	}
	// The way to the anchor may be blocked.
	const lastResort = 1e-9
	shortest := goal
	pose.Anchor, shortest.Weight = nil, lastResort*cmp.Or(goal.Weight, 1)
	if shortest.Q, err = p.ik.Step(pose, q); err != nil || slices.Equal(shortest.Q, goal.Q) {
		return []motion.Goal{goal}, nil //nolint:nilerr // the first goal stands
	}
	return []motion.Goal{goal, shortest}, nil
}

// widthOf gives the width on one axis, from a list that may have one for all, or none.
func widthOf(widths []float64, axis int) float64 {
	if len(widths) == 0 {
		return 0
	}
	return widths[min(axis, len(widths)-1)]
}

func (j jointInfo) turnsFreely() bool { return j.kind == dynamics.Continuous }

// jointRadius gives the distance in joint space that keeps the arm within t's
// radius. For a pose, no joint moves the tip faster than the length of the chain
// beyond it, and the root of their summed squares bounds the whole.
func (p *movePlanner) jointRadius(t Target, goals []motion.Goal) float64 {
	if t.Position == nil || t.Radius == 0 {
		return t.Radius
	}
	frames := make([]dynamics.Pose, len(p.joints)+1)
	var steepest float64
	for _, g := range goals {
		_ = p.model.Frames(p.workspace, frames, g.Q) // the planner's lengths always fit
		var reach, squares float64
		for i, j := range slices.Backward(p.joints) {
			reach += r3.Norm(r3.Sub(frames[i+1].Position, frames[i].Position))
			if j.kind == dynamics.Prismatic {
				reach += t.Radius
				squares++
			} else {
				squares += reach * reach
			}
		}
		steepest = max(steepest, math.Sqrt(squares))
	}
	return t.Radius / max(steepest, 1e-3)
}
