package controller

import (
	"errors"
	"time"

	"github.com/armd/armd/hal"
)

// cycle is one period of control: read, estimate, policy, torque, guard, write.
// It reads no clock. It allocates only after a fault that removes torque.
func (k *core) cycle(now time.Duration) {
	defer k.finishCycle()
	gap := k.advance(now)
	dt := gap.Seconds()
	k.ref.update(k.clock, k.period)
	k.takeSignals()

	dated := k.dated(gap)
	fresh := k.read() && dated
	k.estimate(dt, fresh)
	if k.anchored {
		k.observe(dt, fresh)
		k.fail(k.guards.check(k, gap, fresh))
		k.decide()
		k.actuate(dt)
		k.progress(fresh)
	} else if fresh && !k.powered {
		k.ref.stay(k.measured)
	}
	k.paused = false

	if err := k.bus.Write(k.now, k.torque); err != nil && !errors.Is(err, hal.ErrMissed) {
		k.drop(trip{kind: FaultBus, detail: err})
	}
}

// finishCycle publishes the cycle, even one that a faulty bus panicked in.
func (k *core) finishCycle() {
	if cause := recover(); cause != nil {
		k.drop(trip{kind: FaultInternal, detail: panicked{cause}})
	}
	k.cycles++
	k.publish(true)
}

// advance moves the clocks on, and gives the time since the last cycle.
func (k *core) advance(now time.Duration) time.Duration {
	if k.cycles == 0 {
		k.now = now
	}
	gap := max(now-k.now, 0)
	k.now += gap
	k.clock += gap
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
	}
}

// read says whether measured now holds a new, usable sample.
func (k *core) read() bool {
	err := k.bus.Read(k.now, k.feedback)
	if err != nil && !errors.Is(err, hal.ErrMissed) {
		k.drop(trip{kind: FaultBus, detail: err})
		return false
	}
	if err == nil {
		bad := k.guards.checkFinite(k.feedback)
		if bad.kind == "" {
			copy(k.measured, k.feedback.Position)
			k.missed = 0
			return true
		}
		k.fail(bad)
		err = errNotFinite
	}
	k.telemetry.missedReads.Add(1)
	if k.missed++; k.missed > k.guards.MissedReads {
		k.drop(trip{kind: FaultStale, value: float64(k.missed), detail: err})
	}
	return false
}

// dated says whether the time of this cycle's sample is known. After a stall, a
// bus with delay may give samples from before it or from after it.
func (k *core) dated(gap time.Duration) bool {
	if k.undated == 0 && k.anchored && gap > 2*k.period {
		k.undated = k.delay + 1
	}
	if k.undated > 0 {
		k.undated--
	}
	return k.undated == 0
}

var errNotFinite = errors.New("the bus reports values that are not finite")

func (k *core) estimate(dt float64, fresh bool) {
	switch {
	case fresh && !k.located:
		k.located = true
		k.estimator.restart(k.measured)
	case fresh:
		k.estimator.update(dt, k.measured)
	case k.anchored:
		k.estimator.update(dt, nil)
	default:
		k.estimator.blind += dt // nothing drives the arm, so nothing predicts it
	}
	if fresh && k.powered && !k.anchored {
		k.anchor()
	}
}

func (k *core) observe(dt float64, fresh bool) {
	_ = k.linearizer.Momentum(k.momentum, k.drift, k.estimator.q, k.estimator.qd) // the core's lengths always fit
	k.observer.update(dt, k.momentum, k.drift, fresh)
	switch {
	case k.yielding:
		k.guards.boundLoad(k.compensation, k.observer.disturbance)
	case !k.free:
		copy(k.compensation, k.observer.disturbance)
	}
}

// decide is the policy a = K·s + m(t), written as the reference's acceleration
// plus feedback on the deviation from it.
func (k *core) decide() {
	if k.free {
		k.floatPolicy()
		return
	}
	g, resting := k.hold, k.ref.resting()
	if k.yielding {
		g = k.soft
		if k.clock <= k.dampUntil {
			k.ref.stay(k.estimator.q)
			copy(k.observer.disturbance, k.guards.usualLoad)
		}
	}
	for i := range k.accel {
		e := k.ref.now.Q[i] - k.estimator.q[i]
		if resting {
			// A goal between two encoder steps would be hunted for ever.
			half := k.joints[i].resolution / 2
			e -= clamp(e, -half, half)
		}
		k.accel[i] = k.ref.ahead.Qdd[i] + g.Kp*e + g.Kd*(k.ref.now.Qd[i]-k.estimator.qd[i])
	}
}

// actuate turns the action into a torque within the effort and rate limits.
// Friction and Coriolis terms use the reference's velocity, which has no noise.
func (k *core) actuate(dt float64) {
	_ = k.linearizer.Torque(k.wanted, k.estimator.q, k.ref.ahead.Qd, k.accel) // the core's lengths always fit
	_ = k.linearizer.Model().Friction(k.friction, k.ref.ahead.Qd)
	for i := range k.wanted {
		k.wanted[i] -= k.compensation[i]
		if !finite(k.wanted[i]) {
			k.drop(trip{kind: FaultInternal, detail: errTorqueNotFinite})
			return
		}
	}
	excess := k.guards.limit(k.torque, k.wanted, dt)
	k.estimator.command(k.accel)
	k.observer.sent(k.torque, k.friction)
	k.fail(excess)
}

var errTorqueNotFinite = errors.New("the model gave a torque that is not finite")

// progress ends a move that has arrived, and frees an arm that is to float.
func (k *core) progress(fresh bool) {
	switch {
	case k.state == Moving:
		k.checkArrival(fresh)
	case k.state == Floating && !k.free && k.ref.resting() && k.clock >= max(k.ref.end+k.settling, k.guards.relearnUntil):
		k.free = true
		k.walls.open()
	}
}
