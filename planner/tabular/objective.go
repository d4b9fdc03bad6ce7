package tabular

import (
	"context"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/planner"
)

// objective is a Solver as a planner.Objective over log-probabilities.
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
	if !(o.utility > 1e-290) {
		return 0, errors.New("the utility is zero: policy reaches no pair with a positive reward, or too rarely for a float64")
	}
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

func (o objective) marginals(dst []float64) {
	floats.MulTo(dst, o.policy, o.worth)
	for state, mass := range o.occupancy {
		floats.Scale(mass/o.utility, o.row(dst, state))
	}
}

// Gradient is (8) for a softmax.
func (o objective) Gradient(dst []float64) {
	o.marginals(dst)
	for state := range o.states {
		row := o.row(dst, state)
		floats.AddScaled(row, -floats.Sum(row), o.row(o.policy, state))
	}
}

// Maximize is (7).
func (o objective) Maximize(dst []float64) {
	copy(dst, o.logPolicy)
	for state := range o.states {
		worth, row := o.row(o.worth, state), o.row(dst, state)
		mean := floats.Dot(worth, o.row(o.policy, state))
		if mean < 1e-290 {
			continue
		}
		for a, v := range worth {
			row[a] += math.Log(v / mean)
		}
	}
}
