package planner

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

const (
	// warmUp is the number of EM steps before BFGS. They need no step length, and
	// are at their best while the policy is poor.
	warmUp = 5
	// maxTrials bounds the E-steps of one line search.
	maxTrials = 40
)

func (r *run) steepestAscent(ctx context.Context) {
	if r.Status == "" {
		r.end(r.climb(ctx, &optimize.LinesearchMethod{
			NextDirectioner: &optimize.GradientDescent{StepSizer: &optimize.QuadraticStepSize{}},
			Linesearcher:    &optimize.Backtracking{},
		}))
	}
}

// quasiNewton starts BFGS afresh, after an EM step, for as long as that gains.
// On a ridge too thin for its line search EM still advances, and gets ever more of
// the steps.
func (r *run) quasiNewton(ctx context.Context) {
	method := &optimize.LinesearchMethod{
		NextDirectioner: newLBFGS(len(r.Policy), r.f.Precondition),
		Linesearcher:    &optimize.Bisection{},
	}
	for i := 0; i < warmUp && r.Status == ""; i++ {
		r.emStep(ctx)
	}
	for emSteps := 1; r.Status == ""; {
		before := r.LogUtility
		status := r.climb(ctx, method)
		emSteps *= 2
		if r.gains(before, r.LogUtility) {
			emSteps = 1
		}
		for range emSteps {
			if r.Status != "" || !r.emStep(ctx) {
				break
			}
		}
		if !r.gains(before, r.LogUtility) {
			r.end(status)
		}
	}
}

// climb runs one of gonum's line-search methods from Policy, which the latest
// E-step was for, until an update gains little or none is found.
func (r *run) climb(ctx context.Context, method *optimize.LinesearchMethod) Status {
	at := &optimize.Location{X: r.trial, Gradient: make([]float64, len(r.trial))}
	copy(at.X, r.Policy)
	r.locate(at, r.LogUtility)
	if !(floats.Norm(at.Gradient, 2) > 1e-100) {
		return Converged
	}
	op, err := method.Init(at)
	blocked := false // by a policy that could not be evaluated, in this line search
	for trials := 0; err == nil && r.Status == "" && trials <= maxTrials; op, err = method.Iterate(at) {
		switch {
		case op == optimize.MajorIteration:
			if -at.F < r.LogUtility || !r.accept(at.X, -at.F) {
				return verdict(blocked)
			}
			trials, blocked = 0, false
		case op&optimize.FuncEvaluation != 0: // the gradient comes with it
			trials++
			if logUtility, ok := r.try(ctx, at.X); ok {
				r.locate(at, logUtility)
			} else {
				at.F, blocked = math.Inf(1), true
			}
		}
	}
	return verdict(blocked)
}

// locate describes the latest E-step to a method that minimises.
func (r *run) locate(at *optimize.Location, logUtility float64) {
	at.F = -logUtility
	r.f.Gradient(at.Gradient)
	floats.Scale(-1, at.Gradient)
}

func verdict(blocked bool) Status {
	if blocked {
		return Stalled
	}
	return Converged
}
