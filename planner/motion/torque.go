package motion

import (
	"fmt"
	"math"
	"slices"
)

const (
	// maxReliefs bounds how often a leg is planned again with less to carry.
	maxReliefs = 16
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

// load keeps legs within the torque limits. Torque couples the joints and is
// not linear in the trajectory, so it is no bound of the M-step. Instead each
// plan is checked through the arm's dynamics; where it asks too much, the
// bounds on the velocities and accelerations to blame are lowered and EM runs
// again.
type load struct {
	limits []Limits
	torque func(tau, q, qd, qdd []float64)

	state                         State // the sample
	tau, gravity, moving, changed []float64
	zero, unit                    []float64
	// excused is the torque of a start that is itself over a limit, for as
	// long as the plan stays over it.
	excused []float64
	knots   []float64
	aim     float64 // the share of the headroom that a relief aims for
	worst   LimitError
	static  bool // whether worst is due to gravity alone

	brake         *Brake
	rest          State
	tail, viaStop Trajectory
	stages        [maxHalvings]stage
}

func newLoad(limits []Limits) *load {
	n := len(limits)
	vector := func() []float64 { return make([]float64, n) }
	d := &load{
		limits: limits, state: newState(n), rest: newState(n), brake: NewBrake(limits),
		tau: vector(), gravity: vector(), moving: vector(), changed: vector(), zero: vector(), unit: vector(), excused: vector(),
	}
	for i := range d.stages {
		d.stages[i].middle, d.stages[i].join = vector(), newState(n)
	}
	return d
}

// effort returns joint j's torque limit.
func (d *load) effort(j int) float64 {
	if d.limits[j].Effort == 0 {
		return math.Inf(1)
	}
	return d.limits[j].Effort
}

func (d *load) refusal(j int, kind LimitKind, torque float64) LimitError {
	return LimitError{Joint: j, Kind: kind, Value: torque, Min: -d.effort(j), Max: d.effort(j)}
}

// holds reports whether the motors can hold the arm still at q.
func (d *load) holds(q []float64, kind LimitKind) (worst LimitError, ok bool) {
	if d.torque == nil {
		return worst, true
	}
	d.torque(d.gravity, q, d.zero, d.zero)
	share := 1.0
	for j, g := range d.gravity {
		if s := math.Abs(g) / d.effort(j); !(s <= share) {
			worst, share = d.refusal(j, kind, g), s
		}
	}
	return worst, share == 1
}

// plan writes to dst a leg from a state to a goal that keeps the torque limits.
func (d *load) plan(dst *Trajectory, leg *legPlanner, from State, goal []float64) error {
	if d.torque == nil {
		leg.aim(from, goal)
		return leg.plan(dst)
	}
	slow, err := d.planStages(dst, leg, from, goal, d.stages[:])
	if err == nil && !slow || !slices.ContainsFunc(from.Qd, func(v float64) bool { return v != 0 }) {
		return err
	}
	if stopErr := d.planViaStop(&d.viaStop, leg, from, goal); stopErr != nil {
		if err == nil {
			return nil
		}
		return stopErr
	}
	if err != nil || d.viaStop.duration < dst.duration {
		dst.copyFrom(&d.viaStop, d.limits)
	}
	return nil
}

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

// planDirect plans the leg last aimed again and again, each time with less to carry.
func (d *load) planDirect(dst *Trajectory, leg *legPlanner) error {
	for _, x := range leg.axes {
		if travel := x.corridor.high - x.corridor.low; travel > maxTravel {
			return fmt.Errorf("a joint would travel %.6g in one leg, and the most is %g", travel, maxTravel)
		}
	}
	iterations := 0
	for relief := range maxReliefs {
		// A relief that keeps falling short aims ever lower.
		d.aim = aimedShare * math.Pow(0.8, float64(max(0, relief-4)))
		if err := leg.plan(dst); err != nil {
			return err
		}
		iterations += dst.iterations
		verdict := d.inspect(dst, leg)
		if verdict == carried {
			dst.iterations, dst.easing = iterations, 1-d.brakingShare(dst)
			return nil
		}
		if verdict == hopeless {
			break
		}
		for _, x := range leg.axes {
			x.survey(leg.speed)
		}
	}
	return new(d.worst)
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
