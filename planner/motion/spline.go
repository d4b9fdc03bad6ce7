package motion

import (
	"math"
	"slices"

	"github.com/armd/armd/planner/motion/internal/qp"
)

// maxKnots bounds the intervals of a spline.
const maxKnots = qp.MaxSize

// spline is the nominal trajectory of one axis. Its jerk is constant between
// knots, and those jerks are the policy that EM improves.
type spline struct {
	intervals int
	knots     [maxKnots + 1]piece
	rewardAt  [rewardTimes]int // the knot of each reward time
	bounds    [maxKnots][boundKinds]interval
	// tolerance is the violation of each kind of bound that is put down to
	// rounding.
	tolerance [boundKinds]float64
	// The effort is half the integral of these times acceleration² and jerk².
	accelerationCost, jerkCost float64
}

// A polynomial stays within the range of its Bézier control points. So bounds
// on these five values, each linear in the jerks, hold the limits at every
// instant of an interval; the other control points lie between two of them.
const (
	boundJerk         = iota
	boundAcceleration // at the interval's end
	boundVelocity     // the middle control point
	boundLeaving      // the second control point of position
	boundArriving     // the third
	boundKinds
)

// controls returns the bounded values for h seconds of constant jerk from p.
func controls(p point, h, jerk float64) [boundKinds]float64 {
	return [boundKinds]float64{
		boundJerk:         jerk,
		boundAcceleration: p.a + h*jerk,
		boundVelocity:     p.v + h*p.a/2,
		boundLeaving:      p.q + h*p.v/3,
		boundArriving:     p.q + h*(2*p.v/3+h*p.a/6),
	}
}

// effortWeight is the log utility that an axis gives up for working as hard as
// its estimate does. It is small, so it matters only to axes with time to spare.
const effortWeight = 1e-4

// discretize lays out the axis's spline for a leg that should take about the
// given time.
func (x *axis) discretize(times *[rewardTimes]float64, duration float64) {
	x.placeKnots(times)
	e := x.allowed
	a := min(e.up, e.down)
	reach := duration * min(e.velocity, duration*a/4, duration*duration*e.jerk/32)
	x.span = max(x.corridor.high-x.corridor.low, reach/1000)
	x.setBounds()

	squareA, squareJerk := x.estimate.meanSquares(duration)
	leastA := x.span / (duration * duration)
	leastJerk := 10 * leastA / duration
	x.accelerationCost = effortWeight / (duration * max(squareA, leastA*leastA))
	x.jerkCost = effortWeight / (duration * max(squareJerk, leastJerk*leastJerk))
}

// placeKnots puts a knot at each reward time, and wherever the estimate changes
// its jerk or turns. The estimate then meets the bounds, which proves that the
// M-step has a solution, even from a state that can only just be stopped.
func (x *axis) placeKnots(times *[rewardTimes]float64) {
	var storage [5*maxPieces + rewardTimes + 1]float64
	knots := x.estimate.appendEvents(append(storage[:0], 0))
	knots = knots[:min(len(knots), maxKnots-rewardTimes)]
	knots = append(knots, times[:]...)
	slices.Sort(knots)
	knots = slices.Compact(knots)
	x.intervals = len(knots) - 1
	for k, t := range knots {
		x.knots[k] = piece{t: t}
	}
	for i, t := range times {
		x.rewardAt[i], _ = slices.BinarySearch(knots, t)
	}
}

// appendEvents appends the times at which the jerk changes, or the velocity or
// acceleration changes sign.
func (p *profile) appendEvents(dst []float64) []float64 {
	for i, c := range p.pieces[:p.n] {
		h := p.length(i)
		times, n := c.turns(h)
		for _, t := range times[:n] {
			if t < h*(1-1e-6) {
				dst = append(dst, c.t+t)
			}
		}
		if t := -c.a / c.jerk; t > 0 && t < h*(1-1e-9) {
			dst = append(dst, c.t+t)
		}
		if i+1 == p.n {
			dst = append(dst, p.duration)
		} else {
			dst = append(dst, p.pieces[i+1].t)
		}
	}
	return dst
}

// setBounds bounds each interval by the envelope and the corridor. Where the
// start forces the motion outside them, the bound follows the estimate back in.
func (x *axis) setBounds() {
	e := x.allowed.scaled(1 + 1e-7)
	box := [boundKinds]interval{e.jerks(), e.accelerations(), e.velocities(), x.corridor, x.corridor}
	// A rounding error in the acceleration grows for the rest of the move.
	horizon, noise := x.knots[x.intervals].t, 0.0
	for _, c := range x.estimate.pieces[:x.estimate.n] {
		noise = max(noise, 2e-15*math.Abs(c.a))
	}
	position := 1e-12*x.span + noise*horizon*horizon
	x.tolerance = [boundKinds]float64{1e-10 * e.jerk, 1e-10*min(e.up, e.down) + noise, 1e-10*e.velocity + noise*horizon, position, position}
	for k := range x.intervals {
		t, h := x.knots[k].t, x.length(k)
		jerk := 0.0
		if t < x.estimate.duration {
			jerk = x.estimate.pieces[pieceAt(x.estimate.pieces[:x.estimate.n], t)].jerk
		}
		for kind, value := range controls(x.estimate.at(t), h, jerk) {
			if kind < boundLeaving {
				value *= 1 + 1e-8 // or the estimate would be the only solution
			}
			x.bounds[k][kind] = box[kind].including(value)
		}
	}
}

// loosen widens every bound by the given number of tolerances.
func (s *spline) loosen(tolerances float64) {
	for k := range s.intervals {
		for kind, tolerance := range s.tolerance {
			s.bounds[k][kind].low -= tolerances * tolerance
			s.bounds[k][kind].high += tolerances * tolerance
		}
	}
}

// meanSquares returns the means of acceleration² and jerk² over the given time.
func (p *profile) meanSquares(duration float64) (acceleration, jerk float64) {
	for i, c := range p.pieces[:p.n] {
		h := p.length(i)
		acceleration += h * (c.a*c.a + h*c.jerk*(c.a+h*c.jerk/3))
		jerk += h * c.jerk * c.jerk
	}
	return acceleration / duration, jerk / duration
}

// length returns how long interval k lasts.
func (s *spline) length(k int) float64 { return s.knots[k+1].t - s.knots[k].t }

// roll makes the spline follow the given jerks from its first knot.
func (s *spline) roll(jerks []float64) {
	for k, jerk := range jerks {
		s.knots[k].jerk = jerk
		s.knots[k+1].point = s.knots[k].after(s.length(k), jerk)
	}
}

// sensitivity returns, in dst, how w.q·q + w.v·v + w.a·a at knot k depends on
// each jerk before it.
func (s *spline) sensitivity(dst []float64, k int, w point) []float64 {
	dst = dst[:k]
	for i := range dst {
		h, later := s.length(i), s.knots[k].t-s.knots[i+1].t
		dst[i] = h * (w.a + w.v*(h/2+later) + w.q*(h*(h/3+later)+later*later)/2)
	}
	return dst
}

// stake returns the effort of the acceleration at knot k, per acceleration².
func (s *spline) stake(k int) float64 {
	return s.accelerationCost * (s.knots[min(k+1, s.intervals)].t - s.knots[max(k-1, 0)].t) / 2
}

// effort returns the log utility that the first n intervals spend.
func (s *spline) effort(n int) float64 {
	sum := 0.0
	for k, c := range s.knots[:n] {
		sum += s.stake(k)*c.a*c.a + s.jerkCost*s.length(k)*c.jerk*c.jerk
	}
	return sum / 2
}
