package motion

import "math"

// annealingSteps is the number of EM iterations over which the reward narrows
// from the size of the move to the tolerance. One more lands on the goal.
const annealingSteps = 3

// optimizer runs EM for one component of the reward.
type optimizer struct {
	axes      []*axis // slowest first
	tolerance float64
	inference
	maximizer
	// end is the reward time from which the trajectory rests on the goal, or
	// unplanned while the policy is still to stop where it can.
	end          int
	logUtilities []float64
}

const unplanned = -1

// optimize leaves in each axis's spline a trajectory that rests on its goal
// from reward time o.end. Duration is the estimate that sizes the horizon.
func (o *optimizer) optimize(duration float64) bool {
	o.prepare(duration)
	ok := o.anneal() && o.land() || o.landUnweighted()
	for _, x := range o.axes {
		ok = ok && o.polish(x, x.rewardAt[o.end])
	}
	return ok
}

// prepare lays out the reward times and the splines.
func (o *optimizer) prepare(duration float64) {
	o.reset(duration, len(o.axes))
	for _, x := range o.axes {
		x.discretize(&o.times, duration)
	}
	o.end, o.logUtilities = unplanned, o.logUtilities[:0]
}

// anneal runs EM over the whole horizon, with an ever narrower reward.
func (o *optimizer) anneal() bool {
	for step := range annealingSteps {
		progress := float64(step) / annealingSteps
		o.expect(progress)
		if !o.improve(rewardTimes-1, progress) {
			return false
		}
	}
	return true
}

// land is the last iteration. The reward can tell only that the arm is near its
// goal, so this cuts the horizon at the arrival that the weights show, where
// the arm must then be exactly at rest.
func (o *optimizer) land() bool {
	o.expect(float64(annealingSteps-1) / annealingSteps)
	arrival := o.arrival()
	o.expect(1)
	for end := arrival; end <= inReach; end++ {
		if o.improve(end, 1) {
			return true
		}
	}
	return false
}

// landUnweighted is the last M-step with the reward before the arrival left
// out. It is far better conditioned, and serves where rounding defeats the
// other. So does a hair more room, where the limits leave next to none.
func (o *optimizer) landUnweighted() bool {
	for i := range o.pulls {
		o.pulls[i].weight = 0
	}
	for end := inReach; end < rewardTimes; end++ {
		if o.improve(end, 1) {
			return true
		}
		for _, x := range o.axes {
			x.loosen(100)
		}
		if o.improve(end, 1) {
			return true
		}
	}
	return false
}

// width returns the reward's width for x, as progress goes from 0 to 1. It ends
// at the tolerance, unless that is too wide to tell the start from the goal or
// too narrow for the arithmetic.
func (o *optimizer) width(x *axis, progress float64) float64 {
	final := interval{1e-4, 1e-2}.clamp(o.tolerance / x.span)
	return x.span * math.Pow(final, progress)
}

// expect is the E-step. It returns the log utility, before effort.
func (o *optimizer) expect(progress float64) float64 {
	o.logReward = o.logPeak
	for _, x := range o.axes {
		width := o.width(x, progress)
		for i, t := range o.times {
			var p point
			switch {
			case o.end == unplanned:
				p = x.stop.at(t)
			case i < o.end:
				p = x.knots[x.rewardAt[i]].point
			default:
				p = point{q: x.goal}
			}
			o.logReward[i] -= o.pulls[i].distance(p.q-x.goal, p.v) / (2 * width * width)
		}
	}
	return o.weigh()
}

// improve is the M-step, for a trajectory that rests on the goal from reward
// time end. The axes are independent given the weights.
func (o *optimizer) improve(end int, progress float64) bool {
	effort := 0.0
	for _, x := range o.axes {
		if !o.maximize(x, o.pulls[:end], o.width(x, progress)) {
			return false
		}
		effort += x.effort(x.rewardAt[end])
	}
	o.end = end
	o.logUtilities = append(o.logUtilities, o.expect(1)-effort)
	return true
}
