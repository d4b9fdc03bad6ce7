package motion

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// sampleTravel is the farthest that a joint moves between two torque samples.
	// Above nearLimit of what is allowed, they are closeSamples times as dense.
	sampleTravel = 0.04
	sampleCount  = 32 // at least, in a motion
	nearLimit    = 0.9
	closeSamples = 6
)

// inspect samples the torque along t. It returns 1 if the motors can deliver it,
// infinity if no slower motion would do, and else about how much slower t must be.
func (d *load) inspect(t *Trajectory) (slowdown float64) {
	d.worst, d.static = LimitError{}, false
	if !d.known() {
		return 1
	}
	d.knots = t.knots(d.knots[:0])
	d.sample(t, 0)
	d.excuse()
	slowdown = d.judge()
	for k := 1; k < len(d.knots); k++ {
		start, h := d.knots[k-1], d.knots[k]-d.knots[k-1]
		// The torque bends between knots even where the arm barely moves.
		reach := max(d.travel(t, start, h)/sampleTravel, sampleCount*h/t.duration)
		steps := math.Floor(reach) + 1
		for i := 1.0; i <= steps; i++ {
			closer := math.Ceil(closeSamples * reach / steps)
			switch {
			case slowdown > 1.02:
				closer = 0
			case k == 1 && i == 1 && d.excusedUntil >= 0: // a moving start may have no room left between samples
				closer = max(closer, 2*closeSamples)
			}
			slowdown = max(slowdown, d.advance(t, start+h*i/steps, closer))
		}
	}
	return slowdown
}

// excuse lets a moving start that is over a limit stay so for as long as the
// limits on jerk and on the torque rate need to change it.
func (d *load) excuse() {
	d.excusedUntil = -1
	if d.state.resting() {
		return
	}
	for j, l := range d.limits {
		d.excused[j] = max(math.Abs(d.now.total[j]), (1+acceptedShare)/2)
		d.excusedUntil = max(d.excusedUntil, (math.Abs(d.state.Qdd[j])+l.Acceleration)/l.Jerk, 2*d.effort(j)/d.rate(j))
	}
}

// travel returns about how far the fastest joint goes in h seconds from start.
func (d *load) travel(t *Trajectory, start, h float64) float64 {
	fastest := 0.0
	for _, share := range [...]float64{0, 0.5, 1} {
		t.At(start+share*h, State{Qd: d.unit})
		fastest = max(fastest, floats.Norm(d.unit, math.Inf(1)))
	}
	return min(h*fastest, maxTravel)
}

func (d *load) sample(t *Trajectory, seconds float64) {
	t.At(seconds, d.state)
	d.measure(&d.now, d.state)
	d.now.seconds = seconds
}

// advance judges the motion from the last sample to a new one. A plan that may
// yet be accepted gets a closer look where it is near a limit, and a closer one
// still where friction steps or the allowance has a corner.
func (d *load) advance(t *Trajectory, seconds float64, closer float64) float64 {
	d.now, d.before = d.before, d.now
	d.sample(t, seconds)
	slowdown, samples, h := d.judge(), 1.0, seconds-d.before.seconds
	for j, now := range d.now.total {
		if change := math.Abs(d.now.smooth(j) - d.before.smooth(j)); change > (h+1e-9)*d.rate(j) {
			slowdown, d.overRate = max(slowdown, math.Cbrt(change/(aimedShare*h*d.rate(j)))), d.overRate|1<<j
		}
		step := math.Abs(d.now.friction[j] - d.before.friction[j])
		if max(math.Abs(now), math.Abs(d.before.total[j]))+step > nearLimit {
			samples = max(samples, closer)
			if step > 1-acceptedShare || d.atFloor(&d.now, j) != d.atFloor(&d.before, j) {
				samples = closer * closeSamples
			}
		}
	}
	if samples > 1 {
		d.now, d.before = d.before, d.now
		for c := 1.0; c < samples; c++ {
			d.sample(t, seconds-h*c/samples)
			slowdown = max(slowdown, d.judge())
		}
		d.now, d.before = d.before, d.now
	}
	return slowdown
}

// atFloor reports whether joint j is allowed just the arm's share of its effort.
func (d *load) atFloor(at *demand, j int) bool {
	return d.arm != nil && at.allowed[j] == d.arm.EffortShare*d.effort(j)
}

// judge returns the slowdown that the last sample needs.
func (d *load) judge() float64 {
	slowdown := 1.0
	for j, total := range d.now.total {
		side := math.Copysign(1, total)
		gravity := side * d.now.gravity[j]
		switch total *= side; {
		case !(math.Abs(gravity) <= 1) && !(d.now.seconds <= d.excusedUntil) || !(total < math.Inf(1)):
			d.record(j, d.now.gravity[j], true)
			return math.Inf(1)
		case total-gravity <= acceptedShare*(1-gravity), total <= d.excused[j] && d.now.seconds <= d.excusedUntil:
			continue
		}
		d.record(j, side*total, false)
		room, stays := aimedShare*(1-gravity), side*d.now.friction[j]
		if room <= 0 {
			return math.Inf(1)
		}
		if stays > 0.8*room { // only creeping lowers it
			stays = 0
		}
		slowdown = max(slowdown, math.Sqrt((total-gravity-stays)/(room-stays)))
	}
	return slowdown
}

// record keeps the worst overload. One by gravity alone outranks the others.
func (d *load) record(j int, share float64, static bool) {
	overload := d.refusal(j, PathTorque, share)
	if d.worst.Max == 0 || static && !d.static || static == d.static && overload.share() > d.worst.share() {
		d.worst, d.static = overload, static
	}
}
