package qp

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// standard returns a solver whose prior is the standard normal.
func standard(n int) *Solver {
	s := new(Solver)
	s.Reset(n)
	for i := range n {
		s.Column(i)[i] = 1
	}
	return s
}

// TestSolutionsAreOptimal checks the Karush–Kuhn–Tucker conditions, which are
// sufficient for a convex problem.
func TestSolutionsAreOptimal(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for trial := range 200 {
		n := 2 + random.IntN(12)
		vector := func() []float64 {
			v := make([]float64, n)
			for i := range v {
				v[i] = random.NormFloat64()
			}
			return v
		}
		s, feasible, observed := standard(n), vector(), vector()
		const target, variance = 5, 0.01
		s.Observe(observed, target, variance)

		rows, bounds := make([][]float64, 3*n), make([]float64, 3*n)
		for i := range rows {
			rows[i] = vector()
			bounds[i] = dot(rows[i], feasible) - random.Float64()
		}
		gap := func(i int) float64 { return bounds[i] - dot(rows[i], s.X()) }
		for i := 0; i < len(rows); i++ {
			if gap(i) > 1e-9 {
				if !s.Enforce(i, rows[i], gap(i)) {
					t.Fatalf("trial %d: a feasible problem was given up", trial)
				}
				i = -1
			}
		}

		gradient := slices.Clone(s.X())
		addScaled(gradient, (dot(observed, s.X())-target)/variance, observed)
		for k, i := range s.Active() {
			if s.multiplier[k] < -1e-9 || math.Abs(gap(i)) > 1e-9 {
				t.Errorf("trial %d: constraint %d has multiplier %g and gap %g", trial, i, s.multiplier[k], gap(i))
			}
			addScaled(gradient, -s.multiplier[k], rows[i])
		}
		if size := floats.Norm(gradient, 2); size > 1e-7 {
			t.Errorf("trial %d: the Lagrangian's gradient is %g", trial, size)
		}
	}
}

func TestEqualitiesHoldAndConflictsAreReported(t *testing.T) {
	s := standard(2)
	if !s.Fix(0, []float64{1, 1}, 2) || !s.Enforce(1, []float64{1}, 2) || !floats.EqualApprox(s.X(), []float64{3, -1}, 1e-12) {
		t.Fatalf("x + y = 2 and x ≥ 3 give %v", s.X())
	}
	s.Refine([]float64{1, 0})
	if !floats.EqualApprox(s.X(), []float64{3, 0}, 1e-12) {
		t.Errorf("raising x + y by 1 gives %v", s.X())
	}
	if s.Enforce(2, []float64{0, 1}, 1) {
		t.Error("y ≥ 1 was enforced against x + y = 3 and x ≥ 3")
	}
}
