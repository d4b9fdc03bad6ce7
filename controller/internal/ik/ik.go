// Package ik finds joint positions that put an arm's tip at a pose. It runs
// damped least squares within the joint limits from a fixed sequence of starts,
// so the same question always gets the same answers. A small step of the tip, and
// a line, instead continue from where the arm is.
package ik

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/planner/motion"
)

const (
	// These are the largest miss, in m and rad, that counts as reaching a target.
	// Where an exact solution exists it is found to rounding. The slack is for arms
	// of fewer than six joints, which miss any pose whose numbers were rounded.
	slackDistance, slackAngle = 1e-4, 1e-3
	// negligible is the cost of a miss of about 1e-7.
	negligible = 1e-14
	// distinct is the least by which some joint differs between two solutions.
	distinct = 0.05

	// The search ends after fewStarts if it has found anything by then.
	fewStarts, manyStarts = 32, 400
)

// Target is a pose of the tip in the root's frame, or a region about one.
type Target struct {
	Position    r3.Vec       // m
	Orientation *quat.Number // of any length but zero; nil leaves it free
	// Width and OrientationWidth are as in a [motion.TipRegion].
	Width, OrientationWidth [3]float64
	// Anchor, if not nil, is what spare joints keep near. That makes them a function
	// of the target, and not of the way by which the arm came.
	Anchor []float64
	// Usable, if not nil, says whether the arm may stand in a solution. Solve then
	// searches on until it has such a one, and gives those first.
	Usable func(q []float64) bool
}

// Nearest returns the pose in t that is nearest to p.
func (t Target) Nearest(p dynamics.Pose) dynamics.Pose {
	clamp := func(v r3.Vec, widths [3]float64) r3.Vec {
		return r3.Vec{X: min(max(v.X, -widths[0]), widths[0]), Y: min(max(v.Y, -widths[1]), widths[1]), Z: min(max(v.Z, -widths[2]), widths[2])}
	}
	floats.Scale(inward, t.Width[:])
	p.Position = r3.Add(t.Position, clamp(r3.Sub(p.Position, t.Position), t.Width))
	if t.Orientation == nil {
		return p
	}
	for i, width := range t.OrientationWidth {
		if t.OrientationWidth[i] = inward * width; width >= motion.FreeAxis {
			t.OrientationWidth[i] = math.Pi
		}
	}
	axes := rotation.FromQuat(*t.Orientation)
	twist := clamp(rotation.BetweenLocal(axes, p.Rotation), t.OrientationWidth)
	if p.Rotation = axes; r3.Norm(twist) > 0 {
		p.Rotation = rotation.Mul(axes, rotation.About(r3.Unit(twist), r3.Norm(twist)))
	}
	return p
}

// UnreachableError says by how much the nearest pose that was found misses.
type UnreachableError struct {
	Distance, Angle float64 // m and rad
	Oriented        bool    // whether the target has an orientation
}

func (e *UnreachableError) Error() string {
	miss := fmt.Sprintf("%.4g m", e.Distance)
	if e.Oriented {
		miss += fmt.Sprintf(" and %.4g rad", e.Angle)
	}
	return "the pose is unreachable: within its joint limits the arm misses it by " + miss
}

// Solver solves for one arm, in one goroutine at a time.
type Solver struct {
	joints []joint
	search search
}

// New returns a Solver for an arm.
func New(model *dynamics.Model) *Solver {
	joints := describe(model)
	return &Solver{joints: joints, search: newSearch(model, joints)}
}

// Solve returns from one to most distinct solutions within the joint limits,
// nearest to near first. If descending from near itself gives one, it is among
// them. Each angle is on the turn nearest to near that its limits allow. A
// target that is out of reach gives an *UnreachableError.
func (s *Solver) Solve(t Target, near []float64, most int) ([][]float64, error) {
	if err := s.check(t, near, most); err != nil {
		return nil, err
	}
	s.search.aim(t)
	var found []solution
	var best solution
	usable := false
	q := slices.Clone(near)
	starts := manyStarts
	if s.search.hopeless() {
		starts = fewStarts // only to measure the miss
	}
	for start := 0; start < starts && (start < fewStarts || !usable); start++ {
		if start > 0 {
			s.seed(q, start)
		}
		got := solution{q: q, miss: s.search.descend(q, brief), continues: start == 0}
		if got.within(10) {
			// Convergence is slow beside a singularity.
			got.miss = s.search.descend(q, thorough)
		}
		if got.within(1) {
			got.unusable = !t.allows(q)
			found, usable = s.collect(found, got, near), usable || !got.unusable
		}
		if start == 0 || got.cost < best.cost {
			best = solution{q: append(best.q[:0], q...), miss: got.miss}
		}
	}
	if len(found) == 0 {
		if best.miss = s.search.descend(best.q, thorough); !best.within(1) {
			return nil, &UnreachableError{Distance: best.distance, Angle: best.angle, Oriented: t.Orientation != nil}
		}
		found = s.collect(found, best, near)
	}
	// Where the target can be met, a near miss is no solution.
	found = slices.DeleteFunc(found, func(f solution) bool { return f.cost > max(4*best.cost, negligible) })
	var relaxed []solution
	for _, f := range nearest(found, near, most) {
		before := solution{q: slices.Clone(f.q), miss: f.miss, continues: f.continues}
		switch {
		case f.continues:
			f.miss = s.search.settle(f.q, near, t.Anchor, f.miss)
		case t.Anchor != nil:
			f.miss = s.search.relax(f.q, t.Anchor, f.miss, math.Inf(1))
		default:
			f.miss = s.search.relax(f.q, near, f.miss, math.Inf(1))
		}
		// Spare joints go no nearer than they may.
		if allowed := t.allows(f.q); allowed || f.unusable {
			f.unusable = !allowed
		} else {
			f = before
		}
		relaxed = s.collect(relaxed, f, near)
	}
	slices.SortStableFunc(relaxed, byDistanceFrom(near))
	solutions := make([][]float64, len(relaxed))
	for i, f := range relaxed {
		solutions[i] = f.q
	}
	return solutions, nil
}

// solution is where a descent ended.
type solution struct {
	miss
	q         []float64
	continues bool // the descent began at near
	unusable  bool
}

func (t Target) allows(q []float64) bool { return t.Usable == nil || t.Usable(q) }

func (s *Solver) check(t Target, near []float64, most int) error {
	switch {
	case len(near) != len(s.joints):
		return fmt.Errorf("the start has %d joints, but the arm has %d", len(near), len(s.joints))
	case !(floats.Norm(near, 2) < math.Inf(1)):
		return fmt.Errorf("the start %v is not finite", near)
	case most < 1:
		return errors.New("at least one solution must be asked for")
	case !(r3.Norm(t.Position) < 1e100):
		return fmt.Errorf("the position (%g, %g, %g) is out of range", t.Position.X, t.Position.Y, t.Position.Z)
	}
	if o := t.Orientation; o != nil && !(quat.Abs(*o) > 0 && quat.Abs(*o) < math.Inf(1)) {
		return fmt.Errorf("the orientation (%g, %g, %g, %g) is not a rotation", o.Imag, o.Jmag, o.Kmag, o.Real)
	}
	return nil
}

// collect adds a copy of a solution to found, unless it is there already.
func (s *Solver) collect(found []solution, got solution, near []float64) []solution {
	for i, j := range s.joints {
		got.q[i] = j.nearestTurn(got.q[i], near[i])
	}
	for i := range found {
		if same := &found[i]; got.unusable == same.unusable && s.alike(got.q, same.q) {
			if same.cost > negligible && got.cost < same.cost/4 {
				same.miss = got.miss
				copy(same.q, got.q)
			}
			return found
		}
	}
	got.q = slices.Clone(got.q)
	return append(found, got)
}

// alike says whether two solutions are the same, but for whole turns.
func (s *Solver) alike(a, b []float64) bool {
	for i, j := range s.joints {
		apart := a[i] - b[i]
		if j.turns {
			apart -= turn * math.Round(apart/turn)
		}
		if math.Abs(apart) >= distinct {
			return false
		}
	}
	return true
}

// nearest returns the few solutions nearest to near. The one that continues from
// near, which can only be the first found, is never left out, unless it is unusable
// and would be the only one.
func nearest(found []solution, near []float64, most int) []solution {
	rest := found
	if found[0].continues && (most > 1 || !found[0].unusable) {
		rest = found[1:]
	}
	slices.SortStableFunc(rest, byDistanceFrom(near))
	return found[:min(most, len(found))]
}

// byDistanceFrom puts the usable first.
func byDistanceFrom(near []float64) func(a, b solution) int {
	return func(a, b solution) int {
		switch {
		case a.unusable && !b.unusable:
			return 1
		case b.unusable && !a.unusable:
			return -1
		}
		return cmp.Compare(floats.Distance(a.q, near, 2), floats.Distance(b.q, near, 2))
	}
}

// seed sets q to a point of a sequence that fills the joints' ranges evenly.
func (s *Solver) seed(q []float64, index int) {
	for i, j := range s.joints {
		_, share := math.Modf(0.5 + float64(index)*j.stride)
		q[i] = j.first + share*j.width
	}
}
