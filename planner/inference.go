package planner

import (
	"errors"
	"fmt"
)

// Inference says how an E-step is computed. The zero value is the best choice;
// the others are there for comparison.
type Inference struct {
	Algorithm Algorithm
	// FixedPoint finds the stationary Q-function of an infinite horizon by
	// iterating (19) instead of by the linear solve (20).
	FixedPoint bool
	// Cutoff, if positive, is the baseline that replaces an infinite horizon by a
	// finite one: it is η of the time-marginal rule in section 2.1. Utilities are
	// then those of the cut horizon, and EM may lower the true one.
	Cutoff float64
}

// Algorithm is a way to infer the reward-weighted distribution.
type Algorithm int

const (
	// QInference is Algorithm 1 or 2, linear in the horizon. It changes to
	// SquareRoot for any E-step whose conditioning needs that.
	QInference Algorithm = iota
	// SquareRoot is Q-inference on square roots of the covariances throughout.
	// For tabular problems it is the same as QInference.
	SquareRoot
	// ForwardBackward is the baseline of section 1.3, quadratic in the horizon.
	// It follows an infinite one until the discount leaves nothing.
	ForwardBackward
)

// Check reports settings that are out of range or contradict each other.
func (in Inference) Check() error {
	switch {
	case in.Algorithm < QInference || in.Algorithm > ForwardBackward:
		return fmt.Errorf("inference algorithm %d is unknown", in.Algorithm)
	case !(in.Cutoff >= 0 && in.Cutoff <= 1):
		return fmt.Errorf("cutoff is %v; it must be from 0 to 1", in.Cutoff)
	case in.FixedPoint && (in.Algorithm == ForwardBackward || in.Cutoff > 0):
		return errors.New("the fixed point belongs to exact Q-inference; it goes with neither forward-backward nor a cutoff")
	}
	return nil
}
