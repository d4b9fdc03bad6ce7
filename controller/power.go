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
	k.switchedAt = k.cycles // counted as a cycle begins
	return callBus(call)
}

// switched says whether the bus was switched since the last cycle began, which
// makes the next one late through no fault of the loop.
func (k *core) switched() bool { return k.switchedAt == k.cycles }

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
	k.estimator.phase, k.reads, k.writes = unlocated, losses{}, losses{}
	if err := k.switchBus(k.bus.Open); err != nil || !k.awaitsMotors() {
		return err
	}
	return k.fitServos()
}

// enable switches torque on. The next good read starts the control.
func (k *core) enable() error {
	if err := k.allows(onEnable); err != nil || k.mode.powered() {
		return err
	}
	k.servos.tune()
	if err := k.switchBus(k.bus.Enable); err != nil {
		k.fail(trip{kind: FaultBus, detail: err}) // some motors may be on
		return err
	}
	k.fire(onEnable)
	return nil
}

// anchor starts the control from the measured pose, so that the arm cannot jump.
func (k *core) anchor() {
	k.estimator.phase, k.writes = driven, losses{}
	clear(k.observer.disturbance)
	clear(k.compensation)
	clear(k.felt)
	k.observer.restart()
	k.guards.restart(k.measured)
	k.weigh(k.scratch, k.linearizer, k.measured)
	k.contact.restart(k.scratch)
	k.spring.restart(k.clock + k.settling/2)
	if !k.mode.state.inMove() || !k.nearReference() {
		k.fire(onShifted)
	}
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

// disable removes torque. A fault stays latched.
func (k *core) disable() error {
	k.fire(onDisable)
	err := k.disableBus()
	if err != nil {
		k.fail(trip{kind: FaultBus, detail: err})
	}
	return err
}

// disableBus first shows why torque goes, since dead motors keep the bus waiting.
func (k *core) disableBus() error {
	k.publish(false)
	return k.switchBus(k.bus.Disable)
}

// reset clears the fault. It never resumes a move.
func (k *core) reset() error {
	// A motor may keep up its warning until it is opened again.
	if k.mode == offline || k.awaitsMotors() || k.mode == faultDisabled && k.trip.kind == FaultWarning {
		if err := k.open(); err != nil {
			return err
		}
	}
	k.fire(onReset)
	return nil
}

// awaitsMotors says whether the motors have never answered.
func (k *core) awaitsMotors() bool { return k.mode.transition(onAnswer) != nil }

// connect tries again to reach motors that have never answered.
func (k *core) connect() error {
	if !k.awaitsMotors() {
		return nil
	}
	err := k.open()
	if k.takeSignals(); err == nil {
		k.fire(onAnswer)
	}
	return err
}
