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
