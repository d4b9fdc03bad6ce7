package motion

import (
	"fmt"
	"math"
	"slices"
)

const (
	// maxReliefs bounds how often a leg is planned again with less to carry.
	maxReliefs = 16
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
	// A start may itself be over a limit. Its torque is excused for as long as
	// the jerk limits need to change it.
	excused      []float64
	excusedUntil float64
	seconds      float64 // the sample's time
	knots        []float64
	aim          float64 // the share of the headroom that a relief aims for
	worst        LimitError
	static       bool // whether worst is due to gravity alone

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
func (d *load) holds(q []float64) (worst LimitError, ok bool) {
	if d.torque == nil {
		return worst, true
	}
	d.torque(d.gravity, q, d.zero, d.zero)
	share := 1.0
	for j, g := range d.gravity {
		if s := math.Abs(g) / d.effort(j); !(s <= share) {
			worst, share = d.refusal(j, GoalTorque, g), s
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
