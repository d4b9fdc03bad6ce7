package experiment

import (
	"context"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/armd/armd/internal/record/chart"
	"github.com/armd/armd/planner"
	"github.com/armd/armd/planner/tabular"
)

// Chain is section 5.1: EM on the double reward chain, with an exact infinite
// horizon and with the time-marginal cut-off.
//
// The cut-off is applied at every iteration. It fails from a length of 5, sooner
// than in the paper, since that is the shortest chain with a step that pays nothing
// between the first rewards of its two ends.
type Chain struct {
	Longest    int // the lengths go from 3 to this
	Runs       int // random first policies for each length
	Iterations int
	Seed       uint64
}

const shortestChain = 3

var chainMethods = []struct {
	name, label string
	inference   planner.Inference
}{
	{"q_inference", "Q-inference", planner.Inference{}},
	{"cutoff_1e-2", "cut-off, η = 0.01", planner.Inference{Cutoff: 1e-2}},
	{"cutoff_1e-4", "cut-off, η = 0.0001", planner.Inference{Cutoff: 1e-4}},
}

// doubleRewardChain starts next to the left end. Staying there is worth 20, and
// walking to the right end and staying there is worth 400.
func doubleRewardChain(length int) tabular.Problem {
	const discount, stay = 0.95, 1
	p := tabular.Problem{Horizon: planner.Infinite, Discount: discount, Initial: make([]float64, length)}
	p.Initial[1] = 1
	for s := range length {
		var actions [][]tabular.Outcome
		for _, next := range []int{max(s-1, 0), s, min(s+1, length-1)} {
			actions = append(actions, []tabular.Outcome{{State: next, Probability: 1}})
		}
		p.Transition, p.Reward = append(p.Transition, actions), append(p.Reward, make([]float64, len(actions)))
	}
	p.Reward[0][stay] = 1 / discount
	p.Reward[length-1][stay] = 20 * math.Pow(discount, float64(2-length))
	return p
}

// Trials implements Experiment.
func (c Chain) Trials() int { return (c.Longest - shortestChain + 1) * c.Runs }

// Run implements Experiment.
func (c Chain) Run(ctx context.Context, done func()) (*Report, error) {
	r := &Report{
		Columns: []Column{{Name: "length"}},
		Axes:    chart.Panel{Title: "Double reward chain", XLabel: "length of the chain", YLabel: "mean utility"},
	}
	for _, m := range chainMethods {
		r.Columns = append(r.Columns, Column{Name: m.name + "_mean", Label: m.label}, Column{Name: m.name + "_min"})
	}
	for length := shortestChain; length <= c.Longest; length++ {
		problem, rng := doubleRewardChain(length), rand.New(rand.NewPCG(c.Seed, uint64(length)))
		utilities := make([][]float64, len(chainMethods))
		for range c.Runs {
			start := problem.RandomPolicy(rng)
			for i, m := range chainMethods {
				utility, err := c.train(ctx, problem, m.inference, start)
				if err != nil {
					return nil, err
				}
				utilities[i] = append(utilities[i], utility)
			}
			done()
		}
		row := []float64{float64(length)}
		for _, u := range utilities {
			row = append(row, stat.Mean(u, nil), floats.Min(u))
		}
		r.addRow(row)
	}
	return r, nil
}

// train runs EM, and returns the true utility of its policy, which a cut horizon
// would understate.
func (c Chain) train(ctx context.Context, p tabular.Problem, in planner.Inference, start tabular.Policy) (float64, error) {
	solver, err := tabular.NewSolver(p, in)
	if err != nil {
		return 0, err
	}
	result, err := solver.Optimize(ctx, start, planner.Options{Iterations: c.Iterations})
	if err != nil {
		return 0, err
	}
	if solver, err = tabular.NewSolver(p, planner.Inference{}); err != nil {
		return 0, err
	}
	exact, err := solver.Evaluate(ctx, result.Policy)
	if err != nil {
		return 0, err
	}
	return math.Exp(exact.LogUtility), ctx.Err()
}
