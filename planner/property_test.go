package planner_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/armd/armd/planner"
)

// forSamples calls f on a few samples of each family named.
func forSamples(count int, names []string, f func(label string, s sample)) {
	if testing.Short() {
		count = 1
	}
	for _, name := range names {
		for seed := 100; seed < 100+count; seed++ {
			f(fmt.Sprintf("%s, seed %d", name, seed), families[name](newGenerator(seed)))
		}
	}
}

var smallFamilies = []string{"stable", "unstable", "singular", "varying offsets", "varying gains", "infinite", "infinite spans"}

func TestQInferenceEqualsForwardBackward(t *testing.T) {
	forSamples(10, smallFamilies, func(label string, s sample) {
		compare(t, label, s.evaluate(t, planner.Inference{}), s.evaluate(t, inferences["forward-backward"]), 1e-9)
	})
}

func TestNoMethodLowersTheUtility(t *testing.T) {
	forSamples(5, append([]string{"paper's arm", "far goal", "noiseless arm"}, smallFamilies...), func(label string, s sample) {
		for _, method := range []planner.Method{planner.EM, planner.Gradient, planner.QuasiNewton} {
			latest := math.Inf(-1)
			r := s.optimize(t, planner.Options{Method: method, Iterations: 20, Progress: func(p planner.Progress) {
				if !(p.LogUtility >= latest-1e-11) {
					t.Errorf("%s, method %d: %v follows %v", label, method, p.LogUtility, latest)
				}
				latest = p.LogUtility
			}})
			again := sample{s.Problem, r.Policy}.evaluate(t, planner.Inference{}).LogUtility
			if r.LogUtility <= r.InitialLogUtility || mismatch([]float64{again}, []float64{r.LogUtility}) > 1e-10 {
				t.Errorf("%s, method %d: from %v to %v, and the policy earns %v", label, method, r.InitialLogUtility, r.LogUtility, again)
			}
		}
	})
}

func TestGradientEqualsFiniteDifferences(t *testing.T) {
	forSamples(2, smallFamilies, func(label string, s sample) {
		gradient := s.evaluate(t, planner.Inference{}).Gradient
		check := func(entry *float64, want float64) {
			const h = 1e-6
			original := *entry
			*entry = original + h
			above := s.evaluate(t, planner.Inference{}).LogUtility
			*entry = original - h
			below := s.evaluate(t, planner.Inference{}).LogUtility
			*entry = original
			if slope := (above - below) / (2 * h); mismatch([]float64{slope}, []float64{want}) > 1e-6 {
				t.Errorf("%s: the gradient is %v, the slope %v", label, want, slope)
			}
		}
		for step, k := range s.policy.K {
			for i := range k.RawMatrix().Data {
				check(&k.RawMatrix().Data[i], gradient.K[step].RawMatrix().Data[i])
			}
		}
		for step, m := range s.policy.M {
			for i := range m {
				check(&m[i], gradient.M[step][i])
			}
		}
		check(&s.policy.Variance, gradient.Variance)
	})
}

// rollouts simulates count trajectories, as columns, and returns what each earns.
func rollouts(g generator, s sample, count int) []float64 {
	addNoise := func(x *mat.Dense, mean []float64, cov mat.Matrix) {
		var noise mat.Dense
		x.Apply(func(i, _ int, v float64) float64 { return v + mean[i] }, x)
		noise.Apply(func(int, int, float64) float64 { return g.NormFloat64() }, x)
		noise.Mul(lowerRoot(cov), &noise)
		x.Add(x, &noise)
	}
	n, k := s.B.Dims()
	earned, state, steps := make([]float64, count), mat.NewDense(n, count, nil), s.Horizon
	if steps == planner.Infinite {
		steps = 50
	}
	var ab, action, z mat.Dense
	ab.Augment(s.A, s.B)
	addNoise(state, s.InitialMean, s.InitialCov)
	for t := range steps {
		action.Mul(atStep(s.policy.K, t), state)
		addNoise(&action, atStep(s.policy.M, t), scaledIdentity(k, s.policy.Variance))
		z.Stack(state, &action)
		for _, c := range s.Reward {
			var e, whitening mat.Dense
			e.Mul(c.Projection, &z)
			e.Apply(func(i, _ int, v float64) float64 { return v - c.Center[i] }, &e)
			if whitening.Inverse(lowerRoot(c.Cov)) != nil {
				return nil
			}
			e.Mul(&whitening, &e)
			for i := range earned {
				earned[i] += math.Pow(s.Discount, float64(t)) * c.Weight * math.Exp(-mat.Dot(e.ColView(i), e.ColView(i))/2)
			}
		}
		state.Mul(&ab, &z)
		addNoise(state, make([]float64, n), s.TransitionCov)
	}
	return earned
}

func lowerRoot(cov mat.Matrix) *mat.TriDense {
	n, _ := cov.Dims()
	var chol mat.Cholesky
	var lower mat.TriDense
	chol.Factorize(mat.NewSymDense(n, entries(mat.DenseCopyOf(cov))))
	chol.LTo(&lower)
	return &lower
}

func TestUtilityEqualsMonteCarlo(t *testing.T) {
	forSamples(2, []string{"stable", "varying gains", "infinite"}, func(label string, s sample) {
		const count = 4000
		mean, deviation := stat.MeanStdDev(rollouts(newGenerator(1), s, count), nil)
		margin, want := 4*deviation/math.Sqrt(count), math.Exp(s.evaluate(t, planner.Inference{}).LogUtility)
		if !(math.Abs(mean-want) < margin && margin < 0.1*want) {
			t.Errorf("%s: rollouts earn %v ± %v, the utility is %v", label, mean, margin, want)
		}
	})
}

func TestDecoupledJointsAreSolvedSeparately(t *testing.T) {
	const joints = 3
	for _, steps := range []int{20, planner.Infinite} {
		g := newGenerator(1)
		s := g.servoed(joints, steps)
		s.Discount = 0.7
		// A second goal, for the first joint's position only.
		onFirst := mat.NewDense(1, 3*joints, nil)
		onFirst.Set(0, 0, 1)
		s.Reward = append(s.Reward, planner.Component{Weight: 1e-9, Center: []float64{-1}, Projection: onFirst, Cov: scaledIdentity(1, 0.1)})

		want := s.evaluate(t, planner.Inference{})
		want.Next = planner.Policy{} // it would couple the joints
		for i := range 3 * joints {
			for j := range 3 * joints {
				if i%joints != j%joints {
					want.Second.SetSym(i, j, 0)
					want.Gradient.K[0].Set(i%joints, j%(2*joints), 0)
				}
			}
		}
		s.Decoupled = true
		for label, in := range inferences {
			compare(t, label, s.evaluate(t, in), want, 1e-10)
		}
		solver := s.solver(t, planner.Inference{})
		r, err := solver.Optimize(t.Context(), s.policy, planner.Options{Method: planner.QuasiNewton, Iterations: 15})
		if _, parts := solver.Work(); err != nil || len(parts) != joints || r.Policy.K[0].At(0, 1) != 0 || r.LogUtility <= want.LogUtility {
			t.Errorf("%d subsystems, result %+v, error %v", len(parts), r, err)
		}
	}
}

func TestConvergedCovariancesAreNotUpdated(t *testing.T) {
	s := load(t, "arm-2")
	s.Horizon = 5000
	solver := s.solver(t, planner.Inference{})
	got, err := solver.Evaluate(t.Context(), s.policy)
	if _, kept := solver.Work(); err != nil || kept[0] > 400 {
		t.Fatalf("%v covariances were computed (error: %v)", kept, err)
	}
	compare(t, "arm-2", got, s.evaluate(t, inferences["square root"]), 1e-10)
}

func TestInfiniteHorizonEndsAtTheStationaryDistribution(t *testing.T) {
	forSamples(20, []string{"infinite", "infinite narrow", "infinite singular"}, func(label string, s sample) {
		s.Discount = 1 - 1e-9 // too near 1 to end anything
		want := s.evaluate(t, planner.Inference{})
		for _, name := range []string{"fixed point", "square root"} {
			got := s.evaluate(t, inferences[name])
			// Moments grow as 1/(1−γ), and the gradient is what is left of their difference.
			got.Gradient = planner.Policy{}
			compare(t, label+", "+name, want, got, 1e-8)
		}
	})
}

func TestCutoffShortensAnInfiniteHorizon(t *testing.T) {
	s := load(t, "infinite")
	solver := s.solver(t, planner.Inference{Cutoff: 0.01})
	got, err := solver.Evaluate(t.Context(), s.policy)
	if err != nil {
		t.Fatal(err)
	}
	s.Horizon, _ = solver.Work()
	whole := s.evaluate(t, planner.Inference{})
	compare(t, "cut", got, whole, 1e-12)
	s.Horizon--
	if share := math.Expm1(whole.LogUtility - s.evaluate(t, planner.Inference{}).LogUtility); share > 0.01 || share < 0.009 {
		t.Errorf("the last step adds %v", share)
	}
}

func TestUnstablePolicyOverALongHorizon(t *testing.T) {
	s := load(t, "unstable")
	s.Horizon = 400
	want := exact(s.Problem, s.policy)
	s.Horizon = 10_000 // the state would reach 1e600
	compare(t, "unstable", s.evaluate(t, planner.Inference{}), want, 1e-9)

	s.Reward[0].First = 9000
	if _, err := s.solver(t, planner.Inference{}).Evaluate(t.Context(), s.policy); err == nil || !strings.Contains(err.Error(), "overflow") {
		t.Errorf("a reward beyond the overflow gave %v", err)
	}
}

func TestWhatTheRewardCannotSeeKeepsItsPolicy(t *testing.T) {
	g := newGenerator(3)
	s := g.varying(g.servoed(1, 6), true)
	s.InitialCov, s.Reward[0].Last = mat.NewDense(2, 2, nil), 4
	for label, in := range inferences {
		next := s.evaluate(t, in).Next
		for step, k := range s.policy.K {
			// The first state does not vary, and nothing is earned after the fourth step.
			if mat.Equal(next.K[step], k) != (step == 0 || step >= 4) || slices.Equal(next.M[step], s.policy.M[step]) != (step >= 4) {
				t.Errorf("%s: step %d goes to %v and %v", label, step, entries(next.K[step]), next.M[step])
			}
		}
	}
}
