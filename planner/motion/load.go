package motion

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/dynamics"
)

const (
	// spareShare is how much a plan may use of the effort that gravity and friction leave.
	spareShare = 0.25
	// acceptedShare is how much of the torque that gravity leaves a sample may use.
	// The rest covers what happens between samples. Plans aim at aimedShare.
	acceptedShare, aimedShare = 0.998, 0.996
	// maxTravel bounds a leg with torque limits, and so the number of samples.
	maxTravel = 1e4
)

// load measures what motions ask of the motors.
type load struct {
	limits    []Limits
	torque    func(tau, q, qd, qdd []float64) // the request's, or nil
	arm       *Arm
	workspace *dynamics.Workspace

	state        State
	now, before  demand
	zero, unit   []float64
	knots        []float64
	excused      []float64
	excusedUntil float64

	// Set by inspect.
	worst  LimitError
	static bool // gravity alone causes worst
	// overRate has a bit for each joint that has exceeded its torque rate since it was cleared.
	overRate uint32
}

// demand is what one state asks of each motor.
type demand struct {
	seconds float64
	allowed []float64 // the torque that a plan may use there
	// These are shares of allowed. Slowing down leaves friction and gravity.
	total, gravity, friction []float64
}

func newDemand(n int) demand {
	return demand{allowed: make([]float64, n), total: make([]float64, n), gravity: make([]float64, n), friction: make([]float64, n)}
}

// smooth returns joint j's torque without friction.
func (d *demand) smooth(j int) float64 { return (d.total[j] - d.friction[j]) * d.allowed[j] }

func newLoad(limits []Limits) load {
	n := len(limits)
	return load{
		limits: limits, state: newState(n), now: newDemand(n), before: newDemand(n),
		zero: make([]float64, n), unit: make([]float64, n), excused: make([]float64, n),
	}
}

func (d *load) use(r *Request) {
	d.torque, d.arm = r.Torque, r.Arm
	if d.arm != nil && d.workspace == nil {
		d.workspace = d.arm.Model.NewWorkspace()
	}
}

// known reports whether there are torques to keep within limits.
func (d *load) known() bool { return d.torque != nil || d.arm != nil }

// effort returns joint j's torque limit.
func (d *load) effort(j int) float64 { return cmp.Or(d.limits[j].Effort, 1e300) }

// rate returns how fast joint j's torque may change.
func (d *load) rate(j int) float64 {
	if d.arm == nil || d.arm.TorqueRate == 0 {
		return math.Inf(1)
	}
	return d.arm.TorqueRate * d.effort(j)
}

// measure fills dst for a state.
func (d *load) measure(dst *demand, s State) {
	if d.torque != nil {
		d.torque(dst.total, s.Q, s.Qd, s.Qdd)
		d.torque(dst.gravity, s.Q, d.zero, d.zero)
		clear(dst.friction)
	} else {
		_ = d.arm.Model.Inverse(d.workspace, dst.total, s.Q, s.Qd, s.Qdd) // the lengths were checked
		_ = d.arm.Model.Gravity(d.workspace, dst.gravity, s.Q)
		_ = d.arm.Model.Friction(dst.friction, s.Qd)
	}
	share := 1.0
	if d.arm != nil {
		share = cmp.Or(d.arm.EffortShare, 1)
	}
	for j := range d.limits {
		effort, carried := d.effort(j), math.Abs(dst.gravity[j])+math.Abs(dst.friction[j])
		dst.allowed[j] = interval{share * effort, effort}.clamp(carried + spareShare*(effort-carried))
		scale := 1 / dst.allowed[j]
		dst.total[j] = (dst.total[j] + dst.friction[j]) * scale
		dst.gravity[j] *= scale
		dst.friction[j] *= scale
	}
}

func (d *load) refusal(j int, kind LimitKind, share float64) LimitError {
	return LimitError{Joint: j, Kind: kind, Value: share * d.effort(j), Min: -d.effort(j), Max: d.effort(j)}
}

// holds reports whether the motors can hold the arm still at q.
func (d *load) holds(q []float64) (worst LimitError, ok bool) {
	if !d.known() {
		return worst, true
	}
	d.measure(&d.now, State{q, d.zero, d.zero})
	share := 1.0
	for j, g := range d.now.gravity {
		if !(math.Abs(g) <= share) {
			worst, share = d.refusal(j, GoalTorque, g), math.Abs(g)
		}
	}
	return worst, share == 1
}

// carries reports whether the motors can hold the arm all along a line.
func (d *load) carries(from, to []float64) (worst LimitError, ok bool) {
	steps := math.Ceil(min(floats.Distance(from, to, math.Inf(1)), maxTravel) / sampleTravel)
	for i := 0.0; i <= steps && d.known(); i++ {
		between(d.state.Q, from, to, i/max(steps, 1))
		if here, ok := d.holds(d.state.Q); !ok && !(here.share() <= worst.share()) {
			here.Kind = PathTorque
			worst = here
		}
	}
	return worst, worst.Max == 0
}

// between sets dst to the point that lies a share of the way along a line.
func between(dst, from, to []float64, share float64) {
	for j, q := range from {
		dst[j] = q + share*(to[j]-q)
	}
}

// brakingShare returns the share of the acceleration limits with which the
// motors can brake anywhere along t. It is never less than t itself brakes
// with, so that a stop does not run on past the goal.
func (d *load) brakingShare(t *Trajectory) float64 {
	samples := min(12+len(t.tracks[0].pieces)/2, 4000)
	safe, used := 1.0, 0.01
	for i := 0; i <= samples && d.known(); i++ {
		// The ends are left out only just, for the direction of travel.
		t.At(t.duration*interval{0.01, 0.99}.clamp(float64(i)/float64(samples)), d.state)
		copy(d.unit, d.state.Qd)
		lead, speed := normalize(d.unit)
		if speed == 0 {
			continue
		}
		full := -math.Copysign(lineEnvelope(d.limits, d.unit).acceleration, speed)
		if movesAlong(d.state, d.unit, lead) {
			used = max(used, d.state.Qdd[lead]/full)
		}
		floats.Scale(full, d.unit)
		d.measure(&d.before, State{d.state.Q, d.state.Qd, d.zero})
		d.measure(&d.now, State{d.state.Q, d.state.Qd, d.unit})
		for j, moving := range d.before.total {
			if inertial := d.now.total[j] - moving; inertial != 0 {
				side := math.Copysign(1, inertial)
				safe = min(safe, aimedShare*max(1-max(side*d.now.gravity[j], side*moving), spareShare*(1-side*d.now.gravity[j]))/math.Abs(inertial))
			}
		}
	}
	return min(1, max(safe, used))
}

// whyNoPace says why no pace would do for the motion that was inspected last.
func (d *load) whyNoPace() error {
	if d.worst.Max == 0 {
		return errNoConvergence
	}
	return new(d.worst)
}
