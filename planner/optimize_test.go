package planner_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"reflect"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/planner"
)

func median(values []float64) float64 {
	slices.Sort(values)
	return (values[(len(values)-1)/2] + values[len(values)/2]) / 2
}

func TestConvergenceOnTheManipulator(t *testing.T) {
	var to99, toEnd, shareOfEM []float64
	for i := range 8 {
		name := fmt.Sprint("manipulator-", i)
		s := load(t, name)
		_, best := answer(t, name)
		eSteps := 0
		r := s.optimize(t, planner.Options{Method: planner.QuasiNewton, Progress: func(p planner.Progress) {
			if eSteps == 0 && p.LogUtility >= best+math.Log(0.99) {
				eSteps = p.ESteps
			}
		}})
		if r.Status != planner.Converged || r.LogUtility < best-1e-6 {
			t.Errorf("%s: %s at %v; the best known is %v", name, r.Status, r.LogUtility, best)
		}
		to99, toEnd = append(to99, float64(eSteps)), append(toEnd, float64(r.ESteps))
		if !testing.Short() || i == 1 {
			shareOfEM = append(shareOfEM, math.Exp(s.optimize(t, planner.Options{Iterations: 1000}).LogUtility-best))
		}
	}
	t.Logf("quasi-Newton: a median of %v E-steps to 99 %% (%v), %v to converge; EM reaches %.2f (%.2f)",
		median(to99), to99, median(toEnd), median(shareOfEM), shareOfEM)
	if median(to99) > 50 || math.Abs(median(shareOfEM)-0.8) > 0.05 {
		t.Error("want at most 50 E-steps, and EM near 0.8")
	}
}

func TestQuasiNewtonFindsOneOptimumFromUnstableStarts(t *testing.T) {
	forSamples(15, []string{"paper's arm"}, func(label string, s sample) {
		got := s.optimize(t, planner.Options{Method: planner.QuasiNewton})
		s.policy = newGenerator(1).servoed(2, s.Horizon).policy
		if want := s.optimize(t, planner.Options{Method: planner.QuasiNewton}); math.Abs(got.LogUtility-want.LogUtility) > 1e-5 {
			t.Errorf("%s: %s at %v, but a stable start reaches %v", label, got.Status, got.LogUtility, want.LogUtility)
		}
	})
}

func TestOneIterationIsOneEMStep(t *testing.T) {
	s := load(t, "mixture")
	none, one := s.optimize(t, planner.Options{Iterations: -1}), s.optimize(t, planner.Options{Iterations: 1})
	if !reflect.DeepEqual(none.Policy, s.policy) || none.ESteps != 1 || none.LogUtility != none.InitialLogUtility {
		t.Errorf("without iterations: %+v", none)
	}
	if !reflect.DeepEqual(one.Policy, s.evaluate(t, planner.Inference{}).Next) || one.ESteps != 2 || one.Iterations != 1 {
		t.Errorf("after one iteration: %+v", one)
	}
}

func TestBudgets(t *testing.T) {
	s := load(t, "arm-2")
	for _, method := range []planner.Method{planner.EM, planner.Gradient, planner.QuasiNewton} {
		if r := s.optimize(t, planner.Options{Method: method, Iterations: 7}); r.Status != planner.IterationLimit || r.Iterations != 7 {
			t.Errorf("method %d, 7 iterations: %s after %d", method, r.Status, r.Iterations)
		}
		if r := s.optimize(t, planner.Options{Method: method, ESteps: 9}); r.Status != planner.EStepLimit || r.ESteps != 9 {
			t.Errorf("method %d, 9 E-steps: %s after %d", method, r.Status, r.ESteps)
		}
		late := planner.Options{Method: method, Time: time.Millisecond, Progress: func(planner.Progress) { time.Sleep(2 * time.Millisecond) }}
		if r := s.optimize(t, late); r.Status != planner.TimeLimit || r.ESteps != 1 {
			t.Errorf("method %d, no time: %s after %d", method, r.Status, r.ESteps)
		}

		ctx, cancel := context.WithCancel(t.Context())
		r, err := s.solver(t, planner.Inference{}).Optimize(ctx, s.policy, planner.Options{Method: method, Progress: func(p planner.Progress) {
			if p.Iterations == 8 {
				cancel()
			}
		}})
		cancel()
		if err != nil || r.Status != planner.Cancelled || r.Iterations != 8 || r.LogUtility <= r.InitialLogUtility {
			t.Errorf("method %d, cancelled: %+v, %v", method, r, err)
		}
	}
}

func TestInfiniteHorizonStaysStable(t *testing.T) {
	// The goal lies far from the start, and under a heavy discount an unstable policy
	// would get there sooner.
	one := scaledIdentity(1, 1)
	s := sample{
		planner.Problem{
			Horizon: planner.Infinite, Discount: 0.1, A: one, B: one,
			TransitionCov: scaledIdentity(1, 0.01), InitialMean: []float64{1}, InitialCov: scaledIdentity(1, 0.01),
			Reward: []planner.Component{{Weight: 1, Center: []float64{0}, Projection: mat.NewDense(1, 2, []float64{-1, 1}), Cov: scaledIdentity(1, 0.1)}},
		},
		planner.Stationary(scaledIdentity(1, -0.5), []float64{0}, 1),
	}
	for _, method := range []planner.Method{planner.EM, planner.Gradient, planner.QuasiNewton} {
		r := s.optimize(t, planner.Options{Method: method, Iterations: 100})
		if k := r.Policy.K[0].At(0, 0); k >= 0 || r.LogUtility <= r.InitialLogUtility {
			t.Errorf("method %d: K is %v, %+v", method, k, r.Progress)
		}
	}
}

func TestIterationsDoNotAllocate(t *testing.T) {
	for _, name := range []string{"arm-2", "unstable", "infinite"} {
		for _, method := range []planner.Method{planner.EM, planner.QuasiNewton} {
			s := load(t, name)
			solver := s.solver(t, planner.Inference{})
			allocations := func(iterations int) float64 {
				return testing.AllocsPerRun(2, func() {
					r, err := solver.Optimize(t.Context(), s.policy, planner.Options{Method: method, Iterations: iterations})
					if err != nil || r.Iterations != iterations {
						t.Fatalf("%d iterations: %v", r.Iterations, err)
					}
				})
			}
			if many, few := allocations(18), allocations(8); many != few {
				t.Errorf("%s, method %d: %v allocations in 18 iterations, %v in 8", name, method, many, few)
			}
		}
	}
}

func TestRestartsKeepTheFirstBest(t *testing.T) {
	failure := errors.New("failure")
	utilities := []float64{math.NaN(), 1, 5, 2, 5}
	attempt := func(_ context.Context, i int) (planner.Result[int], error) {
		if math.IsNaN(utilities[i]) {
			return planner.Result[int]{}, failure
		}
		return planner.Result[int]{Policy: i, Progress: planner.Progress{LogUtility: utilities[i], ESteps: 10}}, nil
	}
	if r, err := planner.Restarts(t.Context(), len(utilities), attempt); err != nil || r.Policy != 2 || r.ESteps != 40 {
		t.Errorf("got %+v, %v", r, err)
	}
	if _, err := planner.Restarts(t.Context(), 1, attempt); !errors.Is(err, failure) {
		t.Errorf("when all fail, got %v", err)
	}
}
