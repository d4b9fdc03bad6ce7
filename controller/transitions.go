package controller

import (
	"context"
	"fmt"
	"time"
)

// busDeadline bounds each call that opens the bus or switches its torque.
const busDeadline = 10 * time.Second

// panicked is the value of a recovered panic.
type panicked struct{ cause any }

func (p panicked) Error() string { return fmt.Sprint("panic: ", p.cause) }

// switchBus makes one blocking call to the bus. Torque is off, or about to be,
// so the cycle may wait.
func (k *core) switchBus(call func(context.Context) error) error {
	k.paused = true
	return callBus(call)
}

func callBus(call func(context.Context) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = panicked{cause}
		}
	}()
	ctx, cancel := context.WithTimeout(context.Background(), busDeadline)
	defer cancel()
	return call(ctx)
}

// open connects to the motors. Their pose is unknown until the next read.
func (k *core) open() error {
	k.located, k.missed = false, 0
	return k.switchBus(k.bus.Open)
}

// enable switches torque on. The next good read starts the control.
func (k *core) enable() error {
	if err := k.switchBus(k.bus.Enable); err != nil {
		k.powered = true // some motors may be on
		k.drop(trip{kind: FaultBus, detail: err})
		return err
	}
	k.powered, k.state = true, Holding
	k.ref.rest(k.measured)
	return nil
}

// anchor starts the control from the measured pose, so that the arm cannot jump.
func (k *core) anchor() {
	k.anchored, k.yielding = true, false
	clear(k.observer.disturbance)
	k.observer.restart()
	k.guards.restart(k.measured, k.clock+k.settling)
	if k.state == Moving && k.nearReference() {
		return
	}
	k.endMove(endShifted)
	k.catch()
}

// nearReference says whether the arm is where a move planned before this first
// sample expects it.
func (k *core) nearReference() bool {
	for i, q := range k.measured {
		if room := k.guards.joints[i].following / 10; q != clamp(q, k.ref.now.Q[i]-room, k.ref.now.Q[i]+room) {
			return false
		}
	}
	return true
}

// catch moves the reference to the arm, and brakes from there. Velocity within
// the encoder's noise, or beyond the limit, is left to the feedback.
func (k *core) catch() {
	for i := range k.joints {
		j := &k.joints[i]
		noise := j.resolution * k.estimator.bandwidth / 2
		qd := k.estimator.qd[i]
		k.accel[i] = clamp(qd-clamp(qd, -noise, noise), -j.Velocity, j.Velocity)
	}
	k.ref.stopFrom(k.clock, k.estimator.q, k.accel)
	k.free = false
}

// disable removes torque. A fault stays latched.
func (k *core) disable() error {
	k.endMove(endDisabled)
	err := k.powerOff()
	if k.state != Faulted {
		k.state = Disabled
	}
	if err != nil {
		k.drop(trip{kind: FaultBus, detail: err})
	}
	return err
}

func (k *core) powerOff() error {
	k.powered, k.anchored, k.free = false, false, false
	clear(k.torque)
	clear(k.accel)
	for range k.estimator.commanded {
		k.estimator.command(k.accel)
	}
	k.ref.rest(k.measured)
	return k.switchBus(k.bus.Disable)
}

// stop brakes within the limits and then holds.
func (k *core) stop(why ending) {
	if k.state != Moving && k.state != Floating {
		k.ref.version++ // still overtakes a move that is being planned
		return
	}
	k.endMove(why)
	k.state = Holding
	if k.free {
		k.catch()
	} else {
		k.ref.stop(k.clock, false)
	}
}

// float brakes, lets the observer settle, and then sets the arm free.
func (k *core) float() {
	k.stop(endFloated)
	k.state = Floating
	k.guards.beatAt = k.clock
}

// fail latches a fault that the arm can brake and hold for. The first fault is
// the one reported, but a later one may still sharpen the reaction. A trip without a kind is no fault.
func (k *core) fail(t trip) {
	if t.kind == "" {
		return
	}
	first := k.state != Faulted
	if first {
		k.latch(t)
	}
	switch {
	case !k.anchored:
		k.ref.rest(k.measured)
	case t.suggestsContact() && !k.yielding:
		k.yield()
	case k.free || first && t.leftReference():
		k.catch()
	case first || t.kind == FaultEStop:
		k.ref.stop(k.clock, t.kind == FaultEStop)
	}
}

// yield stops an arm that may be in contact, without pushing on. It goes back to
// the load known before the contact, and is only damped for as long as braking
// would take. It then holds wherever that has left it.
func (k *core) yield() {
	k.catch()
	k.yielding, k.dampUntil = true, k.ref.end+k.settling/4
	k.ref.rest(k.estimator.q)
	copy(k.compensation, k.guards.usualLoad)
}

// drop latches a fault that leaves no way to hold the arm, and removes torque.
func (k *core) drop(t trip) {
	if k.trip.removesTorque() && !k.powered {
		return
	}
	k.latch(t)
	_ = k.powerOff() // on a dead link the motors' watchdogs do it instead
}

func (k *core) latch(t trip) {
	k.trip = t
	k.endMove(endFaulted)
	k.state = Faulted
	k.telemetry.faults.Add(1)
}

// reset clears the fault. It never resumes a move.
func (k *core) reset() error {
	if k.trip.removesTorque() {
		if err := k.open(); err != nil {
			return err
		}
	}
	k.trip, k.state = trip{}, Disabled
	if k.powered {
		k.state = Holding
	}
	if k.anchored {
		if k.yielding && k.clock <= k.dampUntil {
			k.catch()
		} else if k.yielding {
			// The soft gains have let the arm sag. Hold it there.
			k.estimator.restart(k.measured)
			k.observer.restart()
			k.ref.rest(k.measured)
		}
		k.yielding = false
		k.guards.forgive(k.clock + k.settling)
	}
	return nil
}
