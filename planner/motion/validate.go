package motion

import (
	"fmt"
	"math"
)

// Magnitudes beyond which an input is refused: far from any real arm, and well
// inside what the arithmetic can take.
const (
	largestValue = 1e12
	leastLimit   = 1e-9
	leastSpeed   = 1e-6
)

func checkLimits(limits []Limits) error {
	if n := len(limits); n < 1 || n > MaxJoints {
		return fmt.Errorf("%d joints: there must be 1 to %d", n, MaxJoints)
	}
	for j, l := range limits {
		if !(l.Lower <= l.Upper && l.Lower < math.Inf(1) && l.Upper > math.Inf(-1)) {
			return fmt.Errorf("joint %d: the range %g to %g holds no position", j, l.Lower, l.Upper)
		}
		for _, c := range [...]struct {
			name  string
			value float64
		}{{"velocity", l.Velocity}, {"acceleration", l.Acceleration}, {"jerk", l.Jerk}} {
			if !(c.value >= leastLimit && c.value <= largestValue) {
				return fmt.Errorf("joint %d: the %s limit is %g, and must be from %g to %g", j, c.name, c.value, leastLimit, largestValue)
			}
		}
		if !(l.Effort >= 0) {
			return fmt.Errorf("joint %d: the effort limit is %g, and must not be negative", j, l.Effort)
		}
	}
	return nil
}

// check finds the faults of r that need no planning to see.
func (r *Request) check(joints int) error {
	if r.Speed != 0 && !(r.Speed >= leastSpeed && r.Speed <= 1) {
		return fmt.Errorf("speed is %g, and must be from %g to 1", r.Speed, leastSpeed)
	}
	if !nonNegative(r.Tolerance) {
		return fmt.Errorf("tolerance is %g, and must be finite and not negative", r.Tolerance)
	}
	for i, values := range [...][]float64{r.Start.Q, r.Start.Qd, r.Start.Qdd} {
		if i > 0 && values == nil {
			continue
		}
		if err := checkValues(values, joints, 0); err != nil {
			return fmt.Errorf("start %s: %w", [...]string{"position", "velocity", "acceleration"}[i], err)
		}
	}
	if n := len(r.Legs); n < 1 || n > MaxLegs {
		return fmt.Errorf("%d legs: there must be 1 to %d", n, MaxLegs)
	}
	for i, leg := range r.Legs {
		if err := leg.check(joints); err != nil {
			if len(r.Legs) > 1 {
				return fmt.Errorf("leg %d: %w", i, err)
			}
			return err
		}
	}
	return nil
}

func (l Leg) check(joints int) error {
	if n := len(l.Goals); n < 1 || n > MaxAlternatives {
		return fmt.Errorf("%d alternative goals: there must be 1 to %d", n, MaxAlternatives)
	}
	if !nonNegative(l.Radius) {
		return fmt.Errorf("radius is %g, and must be finite and not negative", l.Radius)
	}
	for i, g := range l.Goals {
		err := checkValues(g.Q, joints, g.Keep)
		if err == nil && !nonNegative(g.Weight) {
			err = fmt.Errorf("weight is %g, and must be finite and not negative", g.Weight)
		}
		if err != nil && len(l.Goals) > 1 {
			return fmt.Errorf("goal %d: %w", i, err)
		}
		if err != nil {
			return fmt.Errorf("goal: %w", err)
		}
	}
	return nil
}

// checkValues checks one value a joint, except those whose bit is set in skip.
func checkValues(values []float64, joints int, skip uint32) error {
	if len(values) != joints {
		return fmt.Errorf("%d values for %d joints", len(values), joints)
	}
	for j, x := range values {
		if skip&(1<<j) == 0 && !(math.Abs(x) <= largestValue) {
			return fmt.Errorf("joint %d is %g, and must be within ±%g", j, x, largestValue)
		}
	}
	return nil
}

func nonNegative(x float64) bool { return x >= 0 && x < math.Inf(1) }
