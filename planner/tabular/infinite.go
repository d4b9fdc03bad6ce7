package tabular

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/lapack/lapack64"
)

const (
	// The linear solve is dense. Between these numbers of states it is used if it is
	// the cheaper.
	alwaysSolve, neverSolve = 256, 4096
	maxFixedPointSteps      = 1 << 24
)

// infinite is Algorithm 2. As in backward, Q-functions are divided by their
// forward message. The quotient obeys (19) at every step, not only once the
// messages are stationary, so the sum (17) needs just the discounted sum of the
// messages, and periodic and absorbing chains are no special case.
func (s *Solver) infinite(ctx context.Context) (utility float64, err error) {
	copy(s.occupancy, s.initial)
	s.average(s.value, s.reward)
	if s.system != nil {
		err = s.solve()
	} else {
		err = s.iterate(ctx)
	}
	if err != nil {
		return 0, err
	}
	s.expect(s.worth, s.value)
	floats.Add(s.worth, s.reward)
	s.keepUnreachable()
	return floats.Dot(s.initial, s.value), nil
}

func (s *Solver) solveIsCheaper() bool {
	n := float64(s.states)
	const termsPerHorizon = 37 // e⁻³⁷ is the rounding of a float64
	return s.states <= alwaysSolve ||
		s.states <= neverSolve && n*n*n/3 < 2*float64(s.outcomeCount)*termsPerHorizon/(1-s.discount)
}

// solve is (20), with one factorisation for value and occupancy. The columns of
// I − γPᵀ are diagonally dominant, so no rows are exchanged, and even tiny entries
// of the solutions keep their digits.
func (s *Solver) solve() error {
	n := s.states
	clear(s.system)
	for state := range n {
		s.system[state*n+state] = 1
	}
	for pair, outcomes := range s.outcomes {
		for _, o := range outcomes {
			s.system[o.State*n+pair/s.actions] -= s.discount * s.policy[pair] * o.Probability
		}
	}
	system := blas64.General{Rows: n, Cols: n, Stride: n, Data: s.system}
	if !lapack64.Getrf(system, s.pivots) {
		return fmt.Errorf("discount is %v, too near 1 for an infinite horizon", s.discount)
	}
	lapack64.Getrs(blas.NoTrans, system, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: s.occupancy}, s.pivots)
	lapack64.Getrs(blas.Trans, system, blas64.General{Rows: n, Cols: 1, Stride: 1, Data: s.value}, s.pivots)
	return nil
}

// iterate is the fixed point (19), for value and for occupancy.
func (s *Solver) iterate(ctx context.Context) error {
	if err := s.sumSeries(ctx, s.occupancy, s.advance); err != nil {
		return err
	}
	return s.sumSeries(ctx, s.value, func(next, value []float64) {
		s.expect(s.pairValue, value)
		s.average(next, s.pairValue)
	})
}

// sumSeries adds f(sum), f(f(sum)) and so on to sum, until the rest cannot matter
// in any state.
func (s *Solver) sumSeries(ctx context.Context, sum []float64, f func(next, term []float64)) error {
	term, next := s.terms[:s.states], s.terms[s.states:]
	copy(term, sum)
	for range maxFixedPointSteps {
		if err := ctx.Err(); err != nil {
			return err
		}
		f(next, term)
		term, next = next, term
		done := true
		for i, v := range term {
			sum[i] += v
			done = done && v <= 1e-15*(1-s.discount)*sum[i]+1e-300
		}
		if done {
			return nil
		}
	}
	return fmt.Errorf("discount is %v, too near 1: the fixed point needs over %d steps", s.discount, maxFixedPointSteps)
}

// keepUnreachable clears the worth of states that the policy can never enter, so
// that they keep their policy. The occupancy cannot tell them from states whose
// mass has only underflowed, and those must go on learning.
func (s *Solver) keepUnreachable() {
	clear(s.reached)
	s.queue = s.queue[:0]
	visit := func(state int) {
		if !s.reached[state] {
			s.reached[state], s.queue = true, append(s.queue, state)
		}
	}
	for state, p := range s.initial {
		if p > 0 {
			visit(state)
		}
	}
	for i := 0; i < len(s.queue) && s.discount > 0; i++ {
		for pair := s.queue[i] * s.actions; pair < (s.queue[i]+1)*s.actions; pair++ {
			if s.roots[pair] == 0 {
				continue
			}
			for _, o := range s.outcomes[pair] {
				visit(o.State)
			}
		}
	}
	for state, reached := range s.reached {
		if !reached {
			clear(s.row(s.worth, state))
		}
	}
}
