package controller

import (
	"errors"
	"time"
)

// cycle is one period of control: read, estimate, guard, policy, torque, write.
// It reads no clock: waited is for how long the loop stood still beyond what now
// shows, as it may with a simulated arm. It allocates only after a fault that
// removes torque.
func (k *core) cycle(now, waited time.Duration) {
	defer k.finishCycle()
	gap, excused := k.advance(now), k.switched()
	k.cycles++
	// A stall comes first, or whatever timed out during it would get the blame.
	var overrun trip
	if k.estimator.phase == driven {
		overrun = k.guards.checkTiming(k, gap, waited, excused)
	}
	k.updateReference()

	inSync := k.inSync(gap)
	fresh := k.read() && inSync
	k.loadPlant()
	dt := gap.Seconds()
	k.estimate(dt, fresh)
	k.fail(overrun)
	k.takeSignals()
	if k.estimator.phase == driven {
		k.observe(dt, fresh)
		k.guard(dt, fresh)
		k.finishLeaving()
		k.servos.free()
		k.mode.policy(k)
		k.actuate(dt)
		if k.mode.until != nil {
			if e := k.mode.until(k, fresh); e != noEvent {
				k.fire(e)
			}
		}
	} else if fresh && !k.mode.powered() {
		k.ref.stay(k.measured)
	}
	k.write()
}

// finishCycle publishes the cycle, even one that a faulty bus panicked in.
func (k *core) finishCycle() {
	if cause := recover(); cause != nil {
		k.fail(trip{kind: FaultInternal, detail: panicked{cause}})
	}
	k.publish(true)
}

// advance moves the clocks on, and gives the time since the last cycle.
func (k *core) advance(now time.Duration) time.Duration {
	if k.cycles == 0 {
		k.now = now
	}
	gap := max(now-k.now, 0)
	k.now += gap
	k.clock += k.servos.planTime(gap, k.period)
	return gap
}

func (k *core) takeSignals() {
	if k.signals.halt.Load() == 0 {
		return
	}
	if k.signals.halt.Swap(0)&haltEStop != 0 {
		k.fail(trip{kind: FaultEStop})
	} else {
		k.stop(endStopped)
		k.haltJaws(endStopped)
	}
}

func (k *core) estimate(dt float64, fresh bool) {
	switch e := &k.estimator; {
	case fresh && e.phase == unlocated:
		e.phase = coasting
		clear(k.scratch)
		e.restart(k.measured, k.scratch)
	case fresh:
		e.update(dt, k.measured)
	case e.phase == driven:
		e.update(dt, nil)
	default:
		e.blind += dt // nothing drives the arm, so nothing predicts it
	}
	if fresh && k.mode.powered() && k.estimator.phase != driven {
		k.anchor()
	}
}

func (k *core) observe(dt float64, fresh bool) {
	_ = k.linearizer.Momentum(k.momentum, k.drift, k.estimator.q, k.estimator.qd) // the core's lengths always fit
	k.observer.update(dt, k.momentum, k.drift, fresh)
	k.feel(dt)
}

// guard reacts to every guard that has tripped, so that one which the mode
// ignores hides no other. None of them removes torque.
func (k *core) guard(dt float64, fresh bool) {
	g := &k.guards
	if g.sampleAge += dt; fresh {
		collision := k.contact.check(k, g.sampleAge)
		limits, following := g.checkMotion(k, g.sampleAge)
		g.sampleAge = 0
		k.fail(collision)
		k.fail(limits)
		k.fail(following)
	}
	k.fail(g.checkHeartbeat(k))
}

// actuate turns the action into a torque within the effort and rate limits.
// Friction and Coriolis terms use the reference's velocity, which has no noise.
func (k *core) actuate(dt float64) {
	_ = k.linearizer.Torque(k.wanted, k.estimator.q, k.ref.ahead.Qd, k.accel) // the core's lengths always fit
	_ = k.linearizer.Model().Friction(k.friction, k.ref.ahead.Qd)
	k.servos.add(k)
	for i := range k.wanted {
		k.wanted[i] -= k.compensation[i]
		if !finite(k.wanted[i]) {
			k.fail(trip{kind: FaultInternal, detail: errTorqueNotFinite})
			return
		}
	}
	excess := k.guards.limit(k.torque, k.wanted, dt)
	k.estimator.command(k.accel)
	k.observer.sent(k.torque, k.friction)
	k.fail(excess)
}

var errTorqueNotFinite = errors.New("the model gave a torque that is not finite")
