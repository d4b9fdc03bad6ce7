// Package sim is a simulated arm that a controller drives as a [hal.Bus].
//
// The arm is a rigid-body model with armature, viscous damping, Coulomb
// friction that really sticks, inelastic joint stops and torque saturation.
// Its gears can add Stribeck and load-dependent friction, and backlash.
// Its sensors can have encoder steps, noise and delay, and it can be pushed.
//
// It reads no clock: time passes only as the now of Read and Write advances,
// so a run repeats exactly. Motion is integrated to fourth order between the
// instants at which a joint sticks, slips or meets a stop. Halving the step shows
// the order 3.98 for Runge-Kutta and 3.93 for the implicit method. In a frictionless
// swing of 5 s the energy drifts by 4e-7 J with six joints, and by 4e-5 J with three
// planar links (go test -v -run 'FourthOrder|Energy').
package sim

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync/atomic"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
)

var (
	errClosed    = errors.New("sim: the bus is not open")
	errLength    = errors.New("sim: a slice does not have one value a joint")
	errNotFinite = errors.New("sim: a torque is not finite")
	errRunaway   = errors.New("sim: the arm ran away, too fast to simulate")
)

// Arm is a simulated arm. It rests where it starts until it is first enabled.
//
// One goroutine at a time calls its methods, SetPayload and Info excepted.
// None blocks, and Read, Write and State do not allocate.
type Arm struct {
	described *dynamics.Model
	model     atomic.Pointer[dynamics.Model] // that of the body
	trains    []drivetrain
	body      *body
	jaws      *jaws // nil without a gripper
	sensors   *sensors
	effort    []float64 // +Inf without saturation

	brakes, motorFeedback, loadFriction bool

	now       time.Duration
	setpoints []hal.Setpoint
	writtenAt time.Duration
	sampled   state     // scratch
	motor     []float64 // the torque that the motors apply
	pushes    []Push    // those that have not ended
	fault     error     // lasts until Open
	enabled   bool
	released  bool // it has been enabled, so nothing props it up any more
}

var _ hal.Bus = (*Arm)(nil)

// New returns an arm at rest, with its bus not yet open.
func New(cfg Config) (*Arm, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	model, trains, err := newDrivetrains(cfg.Model, cfg.Gears)
	if err != nil {
		return nil, err
	}
	n, start := cfg.Model.N(), make([]float64, model.N())
	for j, q := range cfg.startPose() {
		start[trains[j].rotor] = q
	}
	a := &Arm{
		described:     cfg.Model,
		trains:        trains,
		body:          newBody(model, start),
		sensors:       newSensors(cfg),
		effort:        make([]float64, n),
		brakes:        cfg.Brakes,
		motor:         make([]float64, n),
		setpoints:     make([]hal.Setpoint, n),
		sampled:       newState(n),
		motorFeedback: cfg.MotorFeedback,
		loadFriction:  slices.ContainsFunc(cfg.Gears, func(g Gear) bool { return g.Load+g.LoadStribeck > 0 }),
		fault:         errClosed,
	}
	a.model.Store(model)
	if cfg.Gripper != nil {
		a.jaws = &jaws{Gripper: *cfg.Gripper, opening: 1}
	}
	for j := range a.effort {
		if a.effort[j] = cfg.Model.Joint(j).Limits.Effort; a.effort[j] == 0 {
			a.effort[j] = math.Inf(1)
		}
	}
	for _, p := range cfg.Pushes {
		if err := a.Push(p); err != nil {
			return nil, err
		}
	}
	return a, nil
}

// Info describes the bus. The width of noise is six standard deviations.
func (a *Arm) Info() hal.Info {
	return hal.Info{
		Name:       "simulator",
		Joints:     len(a.effort),
		Delay:      a.sensors.delay(),
		Resolution: slices.Repeat([]float64{a.sensors.resolution()}, len(a.effort)),
		Simulated:  true,
	}
}

// Open makes the arm readable, with torque off, and clears a fault.
func (a *Arm) Open(context.Context) error {
	a.switchOff()
	a.fault = nil
	return nil
}

// Enable switches torque on, at zero.
func (a *Arm) Enable(context.Context) error {
	if a.fault != nil {
		return a.fault
	}
	clear(a.motor)
	clear(a.setpoints)
	a.Grip(a.Opening(), 0)
	a.enabled, a.released = true, true
	return nil
}

// Disable removes torque. The arm then falls, unless it has brakes.
func (a *Arm) Disable(context.Context) error {
	a.switchOff()
	return nil
}

// Close removes torque and closes the bus, which Open can open again.
func (a *Arm) Close() error {
	a.switchOff()
	a.fault = errClosed
	return nil
}

func (a *Arm) switchOff() {
	a.enabled = false
	clear(a.motor)
	clear(a.setpoints)
	if a.brakes {
		clear(a.body.qd)
	}
}

// Read moves the arm on to now under the last torque written, and samples it.
//
// One call integrates at most 2000 steps of at most 1 ms. After a longer
// stall the arm has stood still for the rest of the time.
func (a *Arm) Read(now time.Duration, fb *hal.Feedback) error {
	if n := len(a.motor); len(fb.Position) != n || len(fb.Velocity) != n || len(fb.Torque) != n {
		return errLength
	}
	if err := a.advance(now); err != nil {
		return err
	}
	a.State(a.sampled.q, a.sampled.qd)
	a.sensors.read(fb, a.now, a.sampled.q, a.sampled.qd, a.motor)
	return nil
}

// Write moves the arm on to now as Read does, then applies torque, cut to the
// effort limits. A refused torque leaves the last one in place.
func (a *Arm) Write(now time.Duration, torque []float64) error {
	if len(torque) != len(a.motor) {
		return errLength
	}
	for _, t := range torque {
		if !finite(t) {
			return errNotFinite
		}
	}
	if err := a.advance(now); err != nil || !a.enabled {
		return err
	}
	for j, t := range torque {
		a.setpoints[j], a.motor[j] = hal.Setpoint{Torque: t}, clamp(t, -a.effort[j], a.effort[j])
	}
	return nil
}

// State copies the true positions and velocities, as of the latest Read or
// Write, into q and qd. Either may be nil.
func (a *Arm) State(q, qd []float64) {
	for j := range min(len(q), len(a.trains)) {
		q[j] = a.trains[j].output(a.body.q)
	}
	for j := range min(len(qd), len(a.trains)) {
		qd[j] = a.trains[j].output(a.body.qd)
	}
}

// Push schedules a push. Any part of it that is already past has no effect.
func (a *Arm) Push(p Push) error {
	if err := p.check(a.described); err != nil {
		return err
	}
	p.Torque = slices.Clone(p.Torque)
	a.pushes = append(a.pushes, p)
	return nil
}

// SetPayload replaces what the tip carries, given in the tip frame, from the
// latest Read or Write on. Any goroutine may call it, beside a running cycle.
func (a *Arm) SetPayload(payload dynamics.Inertia) error {
	model, err := a.model.Load().WithPayload(payload)
	if err != nil {
		return fmt.Errorf("sim: %w", err)
	}
	a.model.Store(model)
	return nil
}

// advance integrates up to now, in spans over which the torque is constant.
func (a *Arm) advance(now time.Duration) error {
	if a.fault != nil || now <= a.now {
		return a.fault
	}
	if !a.enabled && (a.brakes || !a.released) {
		a.now = now
		return nil
	}
	if a.jaws != nil && a.enabled {
		a.jaws.move((now - a.now).Seconds())
	}
	a.body.begin(a.model.Load())
	for a.now < now {
		until := a.applyTorque(now)
		if !a.body.integrate((until - a.now).Seconds()) {
			clear(a.body.qd)
			a.switchOff()
			a.now, a.fault = now, errRunaway
			return a.fault
		}
		a.now = until
	}
	return nil
}

// applyTorque gives the body the present torque of motors and pushes, and
// returns the time, limit at the latest, until which it stays the same.
func (a *Arm) applyTorque(limit time.Duration) time.Duration {
	clear(a.body.torque)
	a.pushes = slices.DeleteFunc(a.pushes, func(p Push) bool { return p.end() <= a.now })
	for _, p := range a.pushes {
		if p.Start > a.now {
			limit = min(limit, p.Start)
			continue
		}
		limit = min(limit, p.end())
		for j, t := range p.Torque {
			a.trains[j].push(a.body.torque, t)
		}
	}
	if a.applyMotors() && a.body.work < maxWork {
		return min(limit, a.now+servoStep)
	}
	return limit
}
