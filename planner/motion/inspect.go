package motion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// sampleTravel is the farthest that a joint moves between two torque
	// samples. Above nearLimit of an effort limit, they are closeSamples times
	// as dense.
	sampleTravel = 0.04
	nearLimit    = 0.9
	closeSamples = 6
	// maxTravel bounds a leg with torque limits, and so the number of samples.
	maxTravel = 1e4
	// acceptedShare is how much of the torque that gravity leaves a sample may
	// use. The rest covers what happens between samples.
	acceptedShare = 0.995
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
	d.excusedUntil = 0
	for j, l := range d.limits {
		d.excused[j] = math.Abs(d.tau[j])
		d.excusedUntil = max(d.excusedUntil, (math.Abs(d.state.Qdd[j])+l.Acceleration)/l.Jerk)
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
	d.seconds = seconds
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
		if headroom > 0 && side*tau <= d.excused[j] && d.seconds <= d.excusedUntil {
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
