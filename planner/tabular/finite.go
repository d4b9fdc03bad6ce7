package tabular

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/planner"
	"github.com/armd/armd/planner/internal/horizon"
)

// alpha returns the forward message of step t, counted from 0, times the discount.
func (s *Solver) alpha(t int) []float64 { return s.alphas[t*s.states:][:s.states] }

// maxSteps is how many forward messages fit in the memory and time allowed.
func (s *Solver) maxSteps() int {
	if s.inference.Algorithm == planner.ForwardBackward {
		return min(maxEntries/s.states, horizon.MaxForwardBackward)
	}
	return maxEntries / s.states
}

// forward passes the forward messages to the horizon, or to where an infinite one
// is cut. It returns their number and the utility.
func (s *Solver) forward(ctx context.Context) (steps int, utility float64, err error) {
	cut := horizon.Cut{Discount: s.discount, Eta: s.inference.Cutoff}
	s.alphas = append(s.alphas[:0], s.initial...)
	s.average(s.value, s.reward)
	for t := range s.maxSteps() {
		if err := ctx.Err(); err != nil {
			return 0, 0, err
		}
		earned := floats.Dot(s.alpha(t), s.value)
		exhausted := floats.Sum(s.alpha(t)) < 1e-20*smallest
		if t+1 == s.horizon || exhausted || s.horizon == planner.Infinite && cut.After(t, math.Log(earned), math.Log(utility)) {
			return t + 1, utility + earned, nil
		}
		utility += earned
		s.alphas = slices.Grow(s.alphas, s.states)[:(t+2)*s.states]
		s.advance(s.alpha(t+1), s.alpha(t))
	}
	return 0, 0, fmt.Errorf("discount is %v, too near 1 to cut an infinite horizon within %d steps", s.discount, s.maxSteps())
}

// backward is Algorithm 1. Each Q-function is α·π·pairValue/U, and (12) is written
// for that last factor. The reversed dynamics then cancel against α, and with them
// the 0/0 that they are in a state without mass.
func (s *Solver) backward(ctx context.Context, steps int) error {
	clear(s.value)
	for t := steps - 1; t >= 0; t-- {
		if err := ctx.Err(); err != nil {
			return err
		}
		s.expect(s.pairValue, s.value)
		floats.Add(s.pairValue, s.reward)
		s.addMarginal(s.alpha(t), s.pairValue)
		s.average(s.value, s.pairValue)
	}
	return nil
}

// forwardBackward is the baseline of section 1.3. It multiplies each forward
// message by each backward message that ends within the horizon.
func (s *Solver) forwardBackward(ctx context.Context, steps int) error {
	beta := s.pairValue
	copy(beta, s.reward)
	for lag := range steps {
		if err := ctx.Err(); err != nil {
			return err
		}
		for t := range steps - lag {
			s.addMarginal(s.alpha(t), beta)
		}
		s.average(s.value, beta)
		s.expect(beta, s.value)
	}
	return nil
}

func (s *Solver) addMarginal(alpha, byPair []float64) {
	for state, mass := range alpha {
		if mass == 0 {
			continue
		}
		worth := s.row(s.worth, state)
		for a, v := range s.row(byPair, state) {
			worth[a] += mass * v
		}
	}
}
