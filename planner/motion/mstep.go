package motion

import (
	"math"

	"github.com/armd/armd/planner/motion/internal/qp"
)

// maximizer does the M-step for one axis at a time. With the E-step's weights
// fixed, the energy (6) is quadratic in the jerks and the limits are linear in
// them, so the step is a quadratic programme.
type maximizer struct {
	qp.Solver
	axis *axis
	row  [maxKnots]float64
	// waived marks the bounds that conflict with the rest by a rounding error.
	waived [maxKnots][boundKinds]bool
}

// pull is the E-step's verdict on one reward time. The energy that an axis
// loses there is half of (position·e + cross·v)² + (velocity·v)², times the
// weight, where e and v are its error and velocity in units of the width.
type pull struct {
	weight                    float64
	position, cross, velocity float64
}

// negligiblePull is the weight below which a reward time is left out.
const negligiblePull = 1e-6

// maximize replaces x's trajectory with the best one that keeps the bounds and
// comes to rest on the goal at the reward time after those in pulls. It reports
// false if there is none.
func (m *maximizer) maximize(x *axis, pulls []pull, width float64) bool {
	m.axis = x
	n := x.rewardAt[len(pulls)]
	x.knots[0].point = x.from
	m.setPrior(n)
	for i, p := range pulls {
		if p.weight > negligiblePull {
			variance := width * width / p.weight
			m.observe(x.rewardAt[i], point{q: p.position, v: p.cross}, variance)
			m.observe(x.rewardAt[i], point{v: p.velocity}, variance)
		}
	}
	return m.fixEnd() && m.keepBounds(n)
}

// fixEnd puts the last knot at rest on the goal.
func (m *maximizer) fixEnd() bool {
	for i, w := range endWeights {
		m.axis.roll(m.X())
		if !m.Fix(-1-i, m.axis.sensitivity(m.row[:], len(m.X()), w), m.endGap(w)) {
			return false
		}
	}
	return true
}

// polish removes the rounding that is left at knot n of x, where the plan ends.
// It changes mostly the long intervals, whose jerks are small enough to resolve it.
// It reports false if rounding is too coarse for the plan to be trusted.
func (m *maximizer) polish(x *axis, n int) bool {
	m.axis = x
	m.Reset(n)
	for k := range n {
		m.X()[k] = x.knots[k].jerk
		clear(m.Column(k))
		m.Column(k)[k] = x.length(k)
	}
	m.fixEnd() // if it cannot, the check below decides
	x.roll(m.X())
	return math.Abs(m.endGap(point{q: 1})) <= 1e-8*(1+x.span) &&
		x.tolerance[boundVelocity] <= (1-planShare)*max(x.hardware.velocity, math.Abs(x.from.v))
}

// endWeights pick out the three values that are fixed at the last knot.
var endWeights = [...]point{{a: 1}, {v: 1}, {q: 1}}

// endGap returns by how much the value that w picks out misses the goal.
func (m *maximizer) endGap(w point) float64 {
	end := m.axis.knots[len(m.X())]
	return w.q*(m.axis.goal-end.q) - w.v*end.v - w.a*end.a
}

// setPrior starts the programme with the effort of n intervals. A scalar
// Riccati recursion gives it as a feedback on acceleration plus independent
// innovations, whose effects are the columns of the covariance's square root.
func (m *maximizer) setPrior(n int) {
	x := m.axis
	var feedback, spread [maxKnots]float64
	toGo := x.stake(n)
	for k := n - 1; k >= 0; k-- {
		h := x.length(k)
		own := x.jerkCost * h
		curvature := own + toGo*h*h
		feedback[k], spread[k] = toGo*h/curvature, 1/math.Sqrt(curvature)
		toGo = x.stake(k) + toGo*own/curvature
	}
	respond := func(jerks []float64, first int, a float64) {
		for k := first; k < n; k++ {
			jerks[k] = -feedback[k] * a
			a += jerks[k] * x.length(k)
		}
	}
	m.Reset(n)
	respond(m.X(), 0, x.from.a)
	for k := range n {
		column := m.Column(k)
		clear(column[:k])
		column[k] = spread[k]
		respond(column, k+1, spread[k]*x.length(k))
	}
}

// observe draws w.q·(q − goal) + w.v·v at knot k towards zero.
func (m *maximizer) observe(k int, w point, variance float64) {
	x := m.axis
	drift := x.from.after(x.knots[k].t, 0)
	m.Observe(x.sensitivity(m.row[:], k, w), w.q*(x.goal-drift.q)-w.v*drift.v, variance)
}

// bound names one side of one bound.
type bound struct {
	interval, kind int
	upper          bool
}

func (b bound) id() int {
	id := 2 * (b.interval*boundKinds + b.kind)
	if b.upper {
		id++
	}
	return id
}

func boundOf(id int) bound { return bound{id / 2 / boundKinds, id / 2 % boundKinds, id%2 == 1} }

// waivable is the violation, in tolerances, that a bound may be left with when
// rounding puts it in conflict with the others.
const waivable = 1000

// keepBounds enforces the worst violated bound until none is left.
func (m *maximizer) keepBounds(n int) bool {
	clear(m.waived[:n])
	for range 20 * n {
		m.axis.roll(m.X())
		worst, excess := m.worstBound(n)
		if excess <= waivable {
			// What is left may be no more than the solver's own rounding.
			m.refine()
			worst, excess = m.worstBound(n)
		}
		if excess <= 1 {
			return math.Abs(m.endGap(point{q: 1})) <= waivable*m.axis.tolerance[boundLeaving]
		}
		if !m.Enforce(worst.id(), m.boundRow(worst), m.gap(worst)) {
			if !(excess <= waivable) {
				return false
			}
			m.waived[worst.interval][worst.kind] = true
		}
	}
	return false
}

// worstBound returns the bound that is violated most, and by how many tolerances.
func (m *maximizer) worstBound(n int) (worst bound, excess float64) {
	x := m.axis
	for k := range n {
		for kind, value := range controls(x.knots[k].point, x.length(k), x.knots[k].jerk) {
			b := &x.bounds[k][kind]
			if value >= b.low && value <= b.high {
				continue
			}
			e := max(value-b.high, b.low-value) / x.tolerance[kind]
			if e > excess && (e > waivable || !m.waived[k][kind]) {
				worst, excess = bound{k, kind, value > b.high}, e
			}
		}
	}
	return worst, excess
}

// gap returns how far b is violated; it is negative where b holds.
func (m *maximizer) gap(b bound) float64 {
	x, k := m.axis, b.interval
	value := controls(x.knots[k].point, x.length(k), x.knots[k].jerk)[b.kind]
	if b.upper {
		return value - x.bounds[k][b.kind].high
	}
	return x.bounds[k][b.kind].low - value
}

// boundRow returns how fast each jerk closes b's gap.
func (m *maximizer) boundRow(b bound) []float64 {
	x, k := m.axis, b.interval
	sign, h := 1.0, x.length(k)
	if b.upper {
		sign = -1
	}
	switch b.kind {
	case boundJerk:
		clear(m.row[:k])
		m.row[k] = sign
		return m.row[:k+1]
	case boundAcceleration:
		return x.sensitivity(m.row[:], k+1, point{a: sign})
	}
	unit := func(p point) float64 { return sign * controls(p, h, 0)[b.kind] }
	return x.sensitivity(m.row[:], k, point{unit(point{q: 1}), unit(point{v: 1}), unit(point{a: 1})})
}

// refine makes the active bounds and the end conditions exact to rounding.
func (m *maximizer) refine() {
	for i, id := range m.Active() {
		if id < 0 {
			m.row[i] = m.endGap(endWeights[-1-id])
		} else {
			m.row[i] = m.gap(boundOf(id))
		}
	}
	m.Refine(m.row[:])
	m.axis.roll(m.X())
}
