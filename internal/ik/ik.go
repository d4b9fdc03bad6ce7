// Package ik finds joint positions that put an arm's tip at a pose. It runs
// damped least squares within the joint limits from a fixed sequence of starts,
// so the same question always gets the same answers.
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
)

const (
	// accepted is the largest miss, in m and in rad, that counts as reaching the
	// target. Where an exact solution exists it is found to rounding. The slack
	// is for arms of fewer than six joints, which miss any pose that was rounded.
	accepted = 1e-4
	// distinct is the least distance between solutions that count as two.
	distinct = 0.05

	// The search ends after fewStarts if it has found anything by then.
	fewStarts, manyStarts = 24, 400
)

// Target is a pose of the tip in the root's frame.
type Target struct {
	Position    r3.Vec       // m
	Orientation *quat.Number // of any length but zero; nil leaves it free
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
	var exact [][]float64
	var best attempt
	continues := false
	q := slices.Clone(near)
	for start := 0; start < manyStarts && (start < fewStarts || len(exact) == 0); start++ {
		if start > 0 {
			s.seed(q, start)
		}
		got := s.search.descend(q, brief)
		if start == 0 || got.cost < best.cost {
			best = attempt{miss: got, q: append(best.q[:0], q...)}
		}
		if got.exact() {
			continues = continues || start == 0
			exact = s.collect(exact, q, near)
		}
	}
	if len(exact) == 0 {
		if got := s.search.descend(best.q, thorough); got.distance > accepted || got.angle > accepted {
			return nil, &UnreachableError{Distance: got.distance, Angle: got.angle, Oriented: t.Orientation != nil}
		}
		exact = s.collect(exact, best.q, near)
	}
	return nearest(exact, near, most, continues), nil
}

type attempt struct {
	miss
	q []float64
}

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

// collect adds a copy of q to found, unless it is there already.
func (s *Solver) collect(found [][]float64, q, near []float64) [][]float64 {
	for i, j := range s.joints {
		q[i] = j.nearestTurn(q[i], near[i])
	}
	if slices.ContainsFunc(found, func(other []float64) bool { return floats.Distance(q, other, 2) < distinct }) {
		return found
	}
	return append(found, slices.Clone(q))
}

// nearest sorts the solutions and keeps the first few. If keepFirst is set, the
// one that is first on entry survives.
func nearest(solutions [][]float64, near []float64, most int, keepFirst bool) [][]float64 {
	byDistance := func(a, b []float64) int {
		return cmp.Compare(floats.Distance(a, near, 2), floats.Distance(b, near, 2))
	}
	if keepFirst {
		slices.SortStableFunc(solutions[1:], byDistance)
		solutions = solutions[:min(most, len(solutions))]
	}
	slices.SortStableFunc(solutions, byDistance)
	return solutions[:min(most, len(solutions))]
}

// seed sets q to a point of a sequence that fills the joints' ranges evenly.
func (s *Solver) seed(q []float64, index int) {
	for i, j := range s.joints {
		_, share := math.Modf(0.5 + float64(index)*j.stride)
		q[i] = j.first + share*j.width
	}
}
