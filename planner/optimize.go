package planner

import (
	"context"
	"math"
	"slices"
	"time"
)

// Objective is a decision problem as the optimisers see it, with the policy as a
// vector. Implement it to optimise over a class of policies of your own.
type Objective interface {
	// Infer runs an E-step on the policy x, and returns its log-utility. It does
	// not keep x. An error for any policy but the start just rules that one out.
	Infer(ctx context.Context, x []float64) (float64, error)
	// Gradient writes the gradient of the latest log-utility.
	Gradient(dst []float64)
	// Maximize writes the M-step that follows the latest E-step.
	Maximize(dst []float64)
	// Precondition multiplies v by a guess at the inverse of the curvature at the
	// latest policy, positive semi-definite and of any scale. It may do nothing.
	Precondition(v []float64)
}

// Optimize improves start until it converges, spends its budget or ctx ends. Each
// of these gives the best policy so far and a nil error. An error means that the
// options are wrong, or that start could not be evaluated.
func Optimize(ctx context.Context, f Objective, start []float64, o Options) (Result[[]float64], error) {
	o, err := o.withDefaults()
	if err != nil {
		return Result[[]float64]{}, err
	}
	r := &run{f: f, options: o, began: time.Now(), trial: make([]float64, len(start)), next: make([]float64, len(start))}
	if r.LogUtility, err = f.Infer(ctx, start); err != nil {
		return Result[[]float64]{}, err
	}
	r.Policy, r.InitialLogUtility, r.ESteps = slices.Clone(start), r.LogUtility, 1
	r.report()
	switch o.Method {
	case EM:
		r.em(ctx)
	case Gradient:
		r.steepestAscent(ctx)
	case QuasiNewton:
		r.quasiNewton(ctx)
	}
	r.Elapsed = time.Since(r.began)
	return r.Result, nil
}

// run is an optimisation in progress. It goes on while Status is empty.
type run struct {
	Result[[]float64]
	f       Objective
	options Options
	began   time.Time
	trial   []float64
	next    []float64 // the M-step from Policy
}

// report follows every change of Policy, which the latest E-step was for.
func (r *run) report() {
	if r.options.Method != Gradient {
		r.f.Maximize(r.next)
	}
	if r.options.Progress != nil {
		r.Elapsed = time.Since(r.began)
		r.options.Progress(r.Progress)
	}
	if r.Iterations >= r.options.Iterations {
		r.Status = IterationLimit
	}
}

// try runs an E-step if the budget allows. It returns false if it does not, or if
// the policy cannot be evaluated.
func (r *run) try(ctx context.Context, x []float64) (logUtility float64, ok bool) {
	switch {
	case r.options.ESteps > 0 && r.ESteps >= r.options.ESteps:
		r.Status = EStepLimit
	case r.options.Time > 0 && time.Since(r.began) >= r.options.Time:
		r.Status = TimeLimit
	case ctx.Err() != nil:
		r.Status = Cancelled
	default:
		r.ESteps++
		logUtility, err := r.f.Infer(ctx, x)
		return logUtility, err == nil && finite(logUtility)
	}
	return 0, false
}

// accept makes x, just tried, the policy, and reports whether that gained much.
func (r *run) accept(x []float64, logUtility float64) (gained bool) {
	gained = r.gains(r.LogUtility, logUtility)
	copy(r.Policy, x)
	r.LogUtility = logUtility
	r.Iterations++
	r.report()
	return gained
}

// gains reports whether a change of log-utility exceeds the tolerance, and the
// rounding of a huge one.
func (r *run) gains(before, after float64) bool {
	return r.options.Tolerance < 0 || after-before > max(r.options.Tolerance, 1e-15*math.Abs(after))
}

// end sets the status, unless the budget has already.
func (r *run) end(s Status) {
	if r.Status == "" {
		r.Status = s
	}
}

// em goes on while either the utility or the policy changes. On a plateau the
// policy may improve for long in places that do not yet affect the utility.
func (r *run) em(ctx context.Context) {
	for r.Status == "" {
		moving := differ(r.Policy, r.next, math.Sqrt(max(r.options.Tolerance, 0)))
		if !r.emStep(ctx) && !moving {
			r.end(Converged)
		}
	}
}

// emStep takes one EM step, and reports whether it gained much. If the M-step
// gives a policy that cannot be evaluated, it takes a part of the step, which
// still raises the bound (5).
func (r *run) emStep(ctx context.Context) (gained bool) {
	const halvings = 30
	copy(r.trial, r.next)
	for range halvings {
		if logUtility, ok := r.try(ctx, r.trial); ok {
			return r.accept(r.trial, logUtility)
		}
		for i, v := range r.Policy {
			r.trial[i] = (r.trial[i] + v) / 2
		}
	}
	r.end(Stalled)
	return false
}

// differ reports whether any entry changes by more than a share of itself.
func differ(a, b []float64, share float64) bool {
	for i, v := range a {
		if math.Abs(v-b[i]) > share*math.Abs(v) {
			return true
		}
	}
	return false
}
