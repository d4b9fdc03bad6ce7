// Package horizon holds the rules about time that linear-Gaussian and tabular
// problems share: valid horizons, and where an infinite one may be cut.
package horizon

import (
	"fmt"
	"math"
)

// Infinite is the horizon of a problem without an end.
const Infinite = -1

// MaxForwardBackward is the most steps for inference that takes their square.
const MaxForwardBackward = 20_000

// Check validates a horizon and its discount.
func Check(steps int, discount float64) error {
	switch {
	case steps < 1 && steps != Infinite:
		return fmt.Errorf("horizon is %d; it must be at least 1, or infinite", steps)
	case !(discount >= 0 && discount <= 1):
		return fmt.Errorf("discount is %v; it must be from 0 to 1", discount)
	case steps == Infinite && discount == 1:
		return fmt.Errorf("discount is %v; an infinite horizon needs it below 1", discount)
	}
	return nil
}

// Cut follows the rewards of an infinite horizon, step by step, and says when to
// stop. All rewards are logarithms.
type Cut struct {
	Discount float64
	// LogCeiling bounds the reward of one step, before discount.
	LogCeiling float64
	// Eta, if positive, is η of the time-marginal rule of section 2.1.
	Eta float64
}

// After reports whether to stop after step t, counted from 0, which earned
// logStep where the steps before it earned logBefore. That is so if all later
// steps together cannot matter, or if the time-marginal rule guesses as much.
func (c Cut) After(t int, logStep, logBefore float64) bool {
	const logNegligible = -46 // 1e-20
	if c.Eta > 0 && !math.IsInf(logBefore, -1) && logStep <= math.Log(c.Eta)+logBefore {
		return true
	}
	logRest := c.LogCeiling + float64(t+1)*math.Log(c.Discount) - math.Log1p(-c.Discount)
	return logRest <= max(logStep, logBefore)+logNegligible
}

// LogAdd returns log(eᵃ + eᵇ).
func LogAdd(a, b float64) float64 {
	if a < b {
		a, b = b, a
	}
	if math.IsInf(b, -1) {
		return a
	}
	return a + math.Log1p(math.Exp(b-a))
}
