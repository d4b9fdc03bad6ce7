package tabular

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/planner"
)

// Solver evaluates and improves policies for one problem. It keeps its working
// memory between calls, and serves one goroutine at a time.
type Solver struct {
	chain
	horizon   int
	inference planner.Inference

	// After an E-step, the sum of all Q-functions at (s, a) is
	// occupancy(s)·policy(s, a)·worth(s, a)/utility.
	occupancy, worth []float64
	meanWorth        []float64 // by state, under the policy
	utility          float64

	value, pairValue []float64 // reward to come, by state and by pair
	alphas           []float64
	system           []float64 // of the linear solve, if that is used
	pivots           []int
	terms            []float64
	reached          []bool
	queue            []int
}

// NewSolver checks a problem and prepares to solve it. With an infinite horizon
// and over 256 states it may use the fixed point (19) unasked, since that needs
// no dense matrix.
func NewSolver(p Problem, in planner.Inference) (*Solver, error) {
	if err := cmp.Or(p.check(), in.Check()); err != nil {
		return nil, err
	}
	s := &Solver{chain: newChain(p), horizon: p.Horizon, inference: in}
	if p.Horizon > s.maxSteps() {
		return nil, fmt.Errorf("horizon is %d; the limit for this size of problem and kind of inference is %d", p.Horizon, s.maxSteps())
	}
	if floats.Max(s.reward) == 0 {
		return nil, errors.New("reward is zero everywhere, so the utility is zero")
	}
	n, pairs := s.states, len(s.reward)
	s.occupancy, s.value, s.terms = make([]float64, n), make([]float64, n), make([]float64, 2*n)
	s.worth, s.pairValue, s.reached = make([]float64, pairs), make([]float64, pairs), make([]bool, n)
	s.meanWorth = make([]float64, n)
	if s.stationary() && !in.FixedPoint && s.solveIsCheaper() {
		s.system, s.pivots = make([]float64, n*n), make([]int, n)
	}
	return s, nil
}

// stationary reports whether E-steps are Algorithm 2.
func (s *Solver) stationary() bool {
	return s.horizon == planner.Infinite && s.inference.Algorithm != planner.ForwardBackward && s.inference.Cutoff == 0
}

// Evaluation is what one E-step tells about a policy.
type Evaluation struct {
	LogUtility float64
	// Marginals is the sum of all Q-functions (11), by state and action.
	Marginals [][]float64
	// Gradient is (8): the derivative of LogUtility by x[s][a], where the policy in
	// state s is proportional to exp(x[s]).
	Gradient [][]float64
	// Next is the policy after one EM iteration (7). A state without mass keeps its
	// policy.
	Next Policy
}

// Evaluate runs one E-step.
func (s *Solver) Evaluate(ctx context.Context, p Policy) (Evaluation, error) {
	x, err := s.rootsOf(p)
	if err != nil {
		return Evaluation{}, err
	}
	o := objective{s}
	logUtility, err := o.Infer(ctx, x)
	if err != nil {
		return Evaluation{}, err
	}
	marginals, gradient := make([]float64, len(x)), make([]float64, len(x))
	for pair, p := range s.policy {
		state := pair / s.actions
		marginals[pair] = s.occupancy[state] * p * s.worth[pair] / s.utility
		gradient[pair] = marginals[pair] - p*s.occupancy[state]*s.meanWorth[state]/s.utility
	}
	o.Maximize(x)
	return Evaluation{logUtility, s.table(marginals), s.table(gradient), s.probabilities(x)}, nil
}

// Optimize improves a policy, as [planner.Optimize] describes. An action with
// probability zero stays so.
func (s *Solver) Optimize(ctx context.Context, start Policy, o planner.Options) (planner.Result[Policy], error) {
	x, err := s.rootsOf(start)
	if err != nil {
		return planner.Result[Policy]{}, err
	}
	r, err := planner.Optimize(ctx, objective{s}, x, o)
	if err != nil {
		return planner.Result[Policy]{}, err
	}
	best := s.table(slices.Concat(start...)) // exactly, if nothing has changed
	if r.Iterations > 0 {
		best = s.probabilities(r.Policy)
	}
	return planner.Result[Policy]{Policy: best, Progress: r.Progress, Status: r.Status}, nil
}

func (s *Solver) rootsOf(p Policy) ([]float64, error) {
	if err := checkTable("policy", p, s.states, s.actions, checkDistribution); err != nil {
		return nil, err
	}
	x := slices.Concat(p...)
	for i, v := range x {
		x[i] = math.Sqrt(v)
	}
	return x, nil
}

func (s *Solver) probabilities(x []float64) Policy {
	s.setPolicy(x)
	return s.table(slices.Clone(s.policy))
}

func (s *Solver) table(flat []float64) [][]float64 {
	return slices.Collect(slices.Chunk(flat, s.actions))
}
