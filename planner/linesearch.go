package planner

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

const (
	// warmUp is the number of EM steps before BFGS. They need no step length, and
	// are at their best while the policy is poor.
	warmUp = 5
	// maxDenseHessian is the most parameters for which BFGS keeps a full matrix.
	maxDenseHessian = 300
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

// quasiNewton lets EM have the last word: when BFGS finds no more, an EM step
// either confirms that, or gives it a new start.
func (r *run) quasiNewton(ctx context.Context) {
	method := &optimize.LinesearchMethod{NextDirectioner: &optimize.BFGS{}, Linesearcher: &optimize.Bisection{}}
	if len(r.Policy) > maxDenseHessian {
		method.NextDirectioner = &optimize.LBFGS{Store: 20}
	}
	for i := 0; i < warmUp && r.Status == ""; i++ {
		r.emStep(ctx)
	}
	for r.Status == "" {
		r.climb(ctx, method)
		if r.Status == "" && !r.emStep(ctx) {
			r.end(Converged)
		}
	}
}

// climb runs one of gonum's line-search methods from Policy, which the latest
// E-step was for, until an update gains little or none is found.
//
// The method minimises, and sees only the displacement from the start, since a
// policy may hold −Inf as the logarithm of a probability.
func (r *run) climb(ctx context.Context, method *optimize.LinesearchMethod) Status {
	origin := slices.Clone(r.Policy)
	at := &optimize.Location{X: make([]float64, len(origin)), Gradient: make([]float64, len(origin))}
	r.locate(at, r.LogUtility)
	if !(floats.Norm(at.Gradient, 2) > 1e-100) {
		return Converged
	}
	op, err := method.Init(at)
	blocked := false // by a policy that could not be evaluated, in this line search
	for trials := 0; err == nil && r.Status == "" && trials <= maxTrials; op, err = method.Iterate(at) {
		switch {
		case op == optimize.MajorIteration:
			if -at.F < r.LogUtility || !r.accept(r.trial, -at.F) {
				return verdict(blocked)
			}
			trials, blocked = 0, false
		case op&optimize.FuncEvaluation != 0: // the gradient comes with it
			trials++
			floats.AddTo(r.trial, origin, at.X)
			if logUtility, ok := r.try(ctx, r.trial); ok {
				r.locate(at, logUtility)
			} else {
				at.F, blocked = math.Inf(1), true
			}
		}
	}
	return verdict(blocked)
}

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
