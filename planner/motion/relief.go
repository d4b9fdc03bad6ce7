package motion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// aimedShare is how much of the torque that gravity leaves a relieved plan
	// aims to use. It is below acceptedShare, so that few reliefs are needed.
	aimedShare = 0.96
	// velocityShare is how much of that the velocities may keep when the arm
	// also needs to accelerate.
	velocityShare = 0.7
	// leastRelief bounds how many times lower one relief makes a velocity
	// limit: the sample may be of a joint that has hardly begun to move.
	leastRelief = 8
)

// verdict is the result of checking a trajectory's torque, from best to worst.
type verdict int

const (
	carried    verdict = iota
	overloaded         // a slower plan may do
	hopeless           // gravity alone is too much
)

// inspect samples the torque along t. It records the worst overload in d.worst
// and, if leg is not nil, lowers the leg's limits to relieve each one.
func (d *load) inspect(t *Trajectory, leg *legPlanner) verdict {
	d.findKnots(t)
	d.worst, d.static = LimitError{}, false
	before := d.sample(t, 0)
	for j, tau := range d.tau {
		d.excused[j] = math.Abs(tau)
	}
	result := carried
	for k := 1; k < len(d.knots); k++ {
		start, h := d.knots[k-1], d.knots[k]-d.knots[k-1]
		steps := math.Floor(d.travel(t, start, h)/sampleTravel) + 1
		for i := 1.0; i <= steps; i++ {
			share := d.sample(t, start+h*i/steps)
			if !(share <= nearLimit) {
				result = max(result, d.judge(leg))
			}
			// Only a plan that may yet be accepted needs a closer look.
			for c := 1.0; c < closeSamples && result == carried && max(before, share) > nearLimit; c++ {
				if !(d.sample(t, start+h*(i-c/closeSamples)/steps) <= nearLimit) {
					result = d.judge(leg)
				}
			}
			if share <= nearLimit {
				clear(d.excused)
			}
			before = share
		}
	}
	return result
}

// findKnots lists the times at which any joint's jerk changes, and so the
// torque has a corner.
func (d *load) findKnots(t *Trajectory) {
	d.knots = d.knots[:0]
	for _, track := range t.tracks {
		for _, p := range track.pieces {
			d.knots = append(d.knots, p.t)
		}
	}
	slices.Sort(d.knots)
	d.knots = slices.Compact(d.knots)
}

// travel returns about how far the fastest joint goes in h seconds from start.
func (d *load) travel(t *Trajectory, start, h float64) float64 {
	fastest := 0.0
	for _, share := range [...]float64{0, 0.5, 1} {
		t.At(start+share*h, d.state)
		fastest = max(fastest, floats.Norm(d.state.Qd, math.Inf(1)))
	}
	return min(h*fastest, maxTravel)
}

// sample evaluates the torque at one time, and returns the greatest share of an
// effort limit that it uses.
func (d *load) sample(t *Trajectory, seconds float64) float64 {
	t.At(seconds, d.state)
	d.torque(d.tau, d.state.Q, d.state.Qd, d.state.Qdd)
	share := 0.0
	for j, tau := range d.tau {
		share = max(share, math.Abs(tau)/d.effort(j))
	}
	return share
}

// judge gives the verdict on the last sample.
func (d *load) judge(leg *legPlanner) verdict {
	d.torque(d.gravity, d.state.Q, d.zero, d.zero)
	result := carried
	for j, tau := range d.tau {
		side := math.Copysign(1, tau)
		headroom := d.effort(j) - side*d.gravity[j]
		if side*(tau-d.gravity[j]) <= min(headroom, acceptedShare*headroom) {
			continue
		}
		if headroom > 0 && side*tau <= d.excused[j] {
			continue
		}
		if !(headroom > 0) || math.IsNaN(tau) || math.IsInf(tau, 0) {
			d.record(j, d.gravity[j], true)
			result = hopeless
			continue
		}
		d.record(j, tau, false)
		result = max(result, overloaded)
		if leg != nil {
			d.relieve(leg, j, side, d.aim*headroom)
		}
	}
	return result
}

// record keeps the worst overload. One by gravity alone outranks the others.
func (d *load) record(j int, torque float64, static bool) {
	overload := d.refusal(j, PathTorque, torque)
	if d.worst.Max == 0 || static && !d.static || static == d.static && overload.share() > d.worst.share() {
		d.worst, d.static = overload, static
	}
}

// relieve lowers the limits of the axes that load joint j at the last sample,
// so that motion adds no more than budget to its torque on the given side.
func (d *load) relieve(leg *legPlanner, j int, side, budget float64) {
	d.torque(d.moving, d.state.Q, d.state.Qd, d.zero)
	byVelocity, byAcceleration := side*(d.moving[j]-d.gravity[j]), side*(d.tau[j]-d.moving[j])
	// Dry friction is still there at a tenth of the speed. If the budget covers
	// it, only the remainder is shared; if not, the arm has to creep.
	spare := budget
	if friction := d.velocityLoad(j, side, 0.1); friction > 0 && friction < aimedShare*budget {
		spare -= friction
	}
	if allowed := budget - min(byAcceleration, (1-velocityShare)*spare); byVelocity > allowed {
		factor := math.Sqrt(allowed / byVelocity)
		for factor > 1e-6 && d.velocityLoad(j, side, factor) > allowed {
			factor *= 0.85
		}
		d.slowDown(leg, j, side, factor)
		byVelocity = allowed
	}
	if byAcceleration > budget-byVelocity {
		d.easeOff(leg, j, side, byAcceleration-(budget-byVelocity), budget)
	}
}

// velocityLoad returns what the last sample's velocities, scaled by factor, add
// to joint j's torque on the given side.
func (d *load) velocityLoad(j int, side, factor float64) float64 {
	floats.ScaleTo(d.unit, factor, d.state.Qd)
	d.torque(d.changed, d.state.Q, d.unit, d.zero)
	return side * (d.changed[j] - d.gravity[j])
}

// slowDown scales by factor the velocity of the axes that load joint j most.
func (d *load) slowDown(leg *legPlanner, j int, side, factor float64) {
	var blame [MaxJoints]float64
	for i, x := range leg.axes {
		for k, v := range d.state.Qd {
			d.unit[k] = v
			if leg.share(x, k) != 0 {
				d.unit[k] = 0
			}
		}
		d.torque(d.changed, d.state.Q, d.unit, d.zero)
		blame[i] = side * (d.moving[j] - d.changed[j])
	}
	most := slices.Max(blame[:len(leg.axes)])
	for i, x := range leg.axes {
		if v := math.Abs(leg.component(x, d.state.Qd)); blame[i] >= most/3 && v > 0 {
			x.carried.velocity = min(x.carried.velocity, max(factor*v, x.allowed.velocity/leastRelief))
		}
	}
}

// easeOff takes excess off joint j's torque by capping the part that any one
// axis's acceleration may add to it. Axes that add little keep their limits.
func (d *load) easeOff(leg *legPlanner, j int, side, excess, budget float64) {
	var inertia, part [MaxJoints]float64
	for i, x := range leg.axes {
		for k := range d.unit {
			d.unit[k] = leg.share(x, k)
		}
		d.torque(d.changed, d.state.Q, d.zero, d.unit)
		inertia[i] = side * (d.changed[j] - d.gravity[j])
		part[i] = inertia[i] * leg.component(x, d.state.Qdd)
	}
	// Lower the cap past the largest parts until enough is cut off.
	sorted := part
	slices.Sort(sorted[:len(leg.axes)])
	level, sum := 0.0, 0.0
	for count, i := 1.0, len(leg.axes)-1; i >= 0; count, i = count+1, i-1 {
		sum += sorted[i]
		if level = (sum - excess) / count; i == 0 || level >= sorted[i-1] {
			break
		}
	}
	level = max(level, budget/100)
	for i, x := range leg.axes {
		switch {
		case part[i] <= level:
		case inertia[i] > 0:
			x.carried.up = min(x.carried.up, level/inertia[i])
		default:
			x.carried.down = min(x.carried.down, -level/inertia[i])
		}
	}
}
