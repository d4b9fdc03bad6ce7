package motion

import "math"

// planViaStop plans to stop first. From rest the arm can go as slowly as it
// needs to, and in stages.
func (d *load) planViaStop(dst *Trajectory, leg *legPlanner, from State, goal []float64) error {
	if err := d.planStop(dst, from); err != nil {
		return err
	}
	dst.At(dst.duration, d.rest)
	if _, err := d.planStages(&d.tail, leg, d.rest, goal, d.stages[:]); err != nil {
		return err
	}
	dst.splice(dst.duration, &d.tail)
	return nil
}

// planStop writes to dst the firmest stop that the motors can deliver.
func (d *load) planStop(dst *Trajectory, from State) error {
	var least LimitError
	for share := 1.0; share > 0.01; share *= 0.7 {
		dst.easing = 1 - share
		d.brake.Start(from, dst, false)
		dst.reset(d.limits)
		dst.duration, dst.easing = d.brake.duration, 1-share
		for j := range dst.tracks {
			stop, track := &d.brake.joints[j], &dst.tracks[j]
			track.pieces = append(track.pieces, stop.pieces[:stop.n]...)
			track.admit(stop.extent(0))
			track.finish(stop.duration, track.room.clamp(stop.end.q))
		}
		if d.inspect(dst, nil) == carried {
			return nil
		}
		if least.Max == 0 || d.worst.share() < least.share() {
			least = d.worst
		}
	}
	least.Kind = StopTorque
	return new(least)
}

// brakingShare returns the share of the acceleration limits with which the
// motors can brake anywhere along t. It is never less than t itself brakes
// with, so that a stop does not run on past the goal.
func (d *load) brakingShare(t *Trajectory) float64 {
	const samples = 12
	safe, used := 1.0, 0.01
	for i := range samples + 1 {
		// The ends are left out only just, for the direction of travel.
		t.At(t.duration*interval{0.01, 0.99}.clamp(float64(i)/samples), d.state)
		copy(d.unit, d.state.Qd)
		lead, speed := normalize(d.unit)
		if speed == 0 {
			continue
		}
		full := -math.Copysign(lineEnvelope(d.limits, d.unit).up, speed)
		used = max(used, d.state.Qdd[lead]/full)
		for j := range d.unit {
			d.unit[j] *= full
		}
		d.torque(d.gravity, d.state.Q, d.zero, d.zero)
		d.torque(d.moving, d.state.Q, d.state.Qd, d.zero)
		d.torque(d.changed, d.state.Q, d.zero, d.unit)
		for j, g := range d.gravity {
			if inertial := d.changed[j] - g; inertial != 0 {
				side := math.Copysign(1, inertial)
				safe = min(safe, aimedShare*(d.effort(j)-max(side*g, side*d.moving[j]))/math.Abs(inertial))
			}
		}
	}
	return min(1, max(safe, used))
}
