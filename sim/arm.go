// Package sim is a simulated arm that a controller drives as a [hal.Bus].
//
// The arm is a rigid-body model with armature, viscous damping, Coulomb
// friction that really sticks, inelastic joint stops and torque saturation.
// Its sensors can have encoder steps, noise and delay, and it can be pushed.
//
// It reads no clock: time passes only as the now of Read and Write advances,
// so a run repeats exactly. Motion is integrated to fourth order between the
// instants at which a joint sticks, slips or meets a stop.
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
	model   atomic.Pointer[dynamics.Model]
	body    *body
	sensors *sensors
	effort  []float64 // +Inf without saturation
	brakes  bool

	now      time.Duration
	motor    []float64 // the torque that the motors apply
	pushes   []Push    // those that have not ended
	fault    error     // lasts until Open
	enabled  bool
	released bool // it has been enabled, so nothing props it up any more
}

var _ hal.Bus = (*Arm)(nil)

// New returns an arm at rest, with its bus not yet open.
func New(cfg Config) (*Arm, error) {
	if err := cfg.check(); err != nil {
		return nil, err
	}
	n := cfg.Model.N()
	a := &Arm{
		body:    newBody(cfg.Model, cfg.startPose()),
		sensors: newSensors(cfg),
		effort:  make([]float64, n),
		brakes:  cfg.Brakes,
		motor:   make([]float64, n),
		fault:   errClosed,
	}
	a.model.Store(cfg.Model)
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
	a.sensors.read(fb, a.now, a.body.q, a.body.qd, a.motor)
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
		a.motor[j] = clamp(t, -a.effort[j], a.effort[j])
	}
	return nil
}

// State copies the true positions and velocities, as of the latest Read or
// Write, into q and qd. Either may be nil.
func (a *Arm) State(q, qd []float64) {
	copy(q, a.body.q)
	copy(qd, a.body.qd)
}

// Push schedules a push. Any part of it that is already past has no effect.
func (a *Arm) Push(p Push) error {
	if err := p.check(a.model.Load()); err != nil {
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
	copy(a.body.torque, a.motor)
	a.pushes = slices.DeleteFunc(a.pushes, func(p Push) bool { return p.end() <= a.now })
	for _, p := range a.pushes {
		if p.Start > a.now {
			limit = min(limit, p.Start)
			continue
		}
		limit = min(limit, p.end())
		for j, t := range p.Torque {
			a.body.torque[j] += t
		}
	}
	return limit
}
