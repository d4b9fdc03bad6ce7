package planner_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/planner"
)

func TestErrorsNameTheField(t *testing.T) {
	square := func(entries ...float64) *mat.Dense {
		n := int(math.Sqrt(float64(len(entries))))
		return mat.NewDense(n, n, entries)
	}
	for want, spoil := range map[string]func(s *sample){
		"horizon is 0":                     func(s *sample) { s.Horizon = 0 },
		"horizon is 1000000000; the limit": func(s *sample) { s.Horizon = 1e9 },
		"discount is NaN":                  func(s *sample) { s.Discount = math.NaN() },
		"discount is 1; an infinite":       func(s *sample) { s.Discount = 1 },
		"A is missing":                     func(s *sample) { s.A = nil },
		"B is missing":                     func(s *sample) { s.B = (*mat.Dense)(nil) },
		"A is 2×3":                         func(s *sample) { s.A = mat.NewDense(2, 3, nil) },
		"B is 3×1; it must be 2×1":         func(s *sample) { s.B = mat.NewDense(3, 1, nil) },
		"602 states and actions":           func(s *sample) { s.B = mat.NewDense(2, 600, nil) },
		"A[1][0] is +Inf":                  func(s *sample) { s.A = square(1, 0, math.Inf(1), 1) },
		"initial_mean has 1 entries":       func(s *sample) { s.InitialMean = []float64{0} },
		"initial_cov is not symmetric":     func(s *sample) { s.InitialCov = square(1, 0.5, 0, 1) },
		"initial_cov is not positive semi": func(s *sample) { s.InitialCov = square(1, 0, 0, -1e-20) },
		"transition_cov is not positive":   func(s *sample) { s.TransitionCov = square(0, 1e-9, 1e-9, 1) },
		"reward[0].cov is not positive d":  func(s *sample) { s.Reward[0].Cov = square(1, 0, 0, 0, 1, 0, 0, 0, 0) },
		"reward[0].weight is -1":           func(s *sample) { s.Reward[0].Weight = -1 },
		"reward[0].projection is 3×3":      func(s *sample) { s.Reward[0].Center = []float64{1} },
		"reward[0].last is 2":              func(s *sample) { s.Reward[0].First, s.Reward[0].Last = 3, 2 },
		"reward has 5000 components":       func(s *sample) { s.Reward = slices.Repeat(s.Reward, 5000) },
		"so the utility is zero":           func(s *sample) { s.Reward[0].Weight = 0 },
		"within the horizon":               func(s *sample) { s.Horizon, s.Reward[0].First = 5, 6 },
		"the utility is zero: reward":      func(s *sample) { s.Reward[0].Center[0] = 1e200 },
		"policy.K is 2×2; it must be 1×2":  func(s *sample) { s.policy.K[0] = square(0, 0, 0, 0) },
		"policy.K is unstable":             func(s *sample) { s.policy.K[0].Zero() },
		"policy.m[0] is NaN":               func(s *sample) { s.policy.M[0][0] = math.NaN() },
		"policy.variance is 0":             func(s *sample) { s.policy.Variance = 0 },
		"needs one of each":                func(s *sample) { s.policy.M = slices.Repeat(s.policy.M, 2) },
		"policy.m has 2 steps":             func(s *sample) { s.Horizon, s.policy.M = 3, slices.Repeat(s.policy.M, 2) },
		"policy.K has 3 steps":             func(s *sample) { s.Horizon, s.policy.K = 3, slices.Repeat(s.policy.K, 3) },
		"couples subsystems":               func(s *sample) { *s = load(t, "arm-2"); s.Decoupled = true },
		"has the eigenvalue -0.8": func(s *sample) {
			*s = load(t, "mixture")
			s.InitialCov = square(1, -0.9, -0.9, -0.9, 1, -0.9, -0.9, -0.9, 1)
		},
	} {
		s := load(t, "infinite")
		spoil(&s)
		solver, err := planner.NewSolver(s.Problem, planner.Inference{})
		if err == nil {
			_, err = solver.Optimize(t.Context(), s.policy, planner.Options{Iterations: 1})
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}
