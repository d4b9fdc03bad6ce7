package tabular

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/planner"
)

// smallest is the least utility or worth that still has all its digits.
const smallest = 1e-290

// objective is a Solver as a planner.Objective over the roots of the probabilities.
// A deterministic policy is then a smooth optimum or a saddle, where over
// logarithms it would be a plateau that traps gradient methods either way.
type objective struct{ *Solver }

func (o objective) Infer(ctx context.Context, x []float64) (float64, error) {
	o.setPolicy(x)
	var err error
	if o.stationary() {
		o.utility, err = o.infinite(ctx)
	} else {
		o.utility, err = o.stepwise(ctx)
	}
	if err != nil {
		return 0, err
	}
	if !(o.utility > smallest) {
		return 0, errors.New("the utility is zero: policy reaches no pair with a positive reward, or too rarely for a float64")
	}
	o.average(o.meanWorth, o.worth)
	return math.Log(o.utility) + o.logRewardScale, nil
}

// stepwise is an E-step over a finite number of steps. It counts the occupancy
// into the worth.
func (o objective) stepwise(ctx context.Context) (utility float64, err error) {
	steps, utility, err := o.forward(ctx)
	if err != nil {
		return 0, err
	}
	clear(o.worth)
	for state := range o.occupancy {
		o.occupancy[state] = 1
	}
	if o.inference.Algorithm == planner.ForwardBackward {
		return utility, o.forwardBackward(ctx, steps)
	}
	return utility, o.backward(ctx, steps)
}

// Gradient is (8).
func (o objective) Gradient(dst []float64) {
	for state, mean := range o.meanWorth {
		scale := 2 * o.occupancy[state] / o.utility / o.squaredLength(state)
		for pair := state * o.actions; pair < (state+1)*o.actions; pair++ {
			dst[pair] = scale * o.roots[pair] * (o.worth[pair] - mean)
		}
	}
}

// Maximize is (7).
func (o objective) Maximize(dst []float64) {
	copy(dst, o.roots)
	for pair, worth := range o.worth {
		if mean := o.meanWorth[pair/o.actions]; mean > smallest {
			dst[pair] *= math.Sqrt(worth / mean)
		}
	}
}

// Precondition gives the natural gradient, held back in states with little mass.
func (o objective) Precondition(v []float64) {
	floor := 1e-4 * floats.Dot(o.occupancy, o.meanWorth) / o.utility
	for state, mean := range o.meanWorth {
		mass := o.occupancy[state] * mean / o.utility
		floats.Scale(o.squaredLength(state)/(mass+floor), o.row(v, state))
	}
}
