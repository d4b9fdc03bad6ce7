package controller

import "github.com/armd/armd/controller/internal/gains"

// track keeps the arm on its reference, whatever the disturbance, unless it is
// to be compliant.
func (k *core) track() {
	if k.spring.on {
		k.comply()
		return
	}
	k.noteWeight()
	for i, disturbance := range k.observer.disturbance {
		k.compensation[i] = k.servos.load(i, disturbance, k.compensation[i], k.ref.resting())
	}
	k.feedBack(k.tuning.hold)
	if k.clock <= k.ref.end+k.settling {
		k.noteRestLoad()
	}
}

// damp only takes the arm's speed, and carries no more than its usual load.
func (k *core) damp() {
	k.ref.stay(k.estimator.q)
	k.contact.ease(k.compensation, k.observer.disturbance, 0)
	k.feedBack(k.soft)
}

// holdSoftly holds an arm that may be in contact.
func (k *core) holdSoftly() {
	k.contact.ease(k.compensation, k.observer.disturbance, softReserve)
	k.feedBack(k.soft)
}

// feedBack is the policy a = K·s + m(t), written as the reference's acceleration
// plus feedback on the deviation from it.
func (k *core) feedBack(g gains.Gains) {
	resting := k.ref.resting()
	for i := range k.accel {
		e, ignored := k.ref.now.Q[i]-k.estimator.q[i], 0.0
		if resting {
			band := k.deadBand(i)
			ignored = clamp(e, -band, band)
		}
		host := k.servos.hostGains(i, g)
		k.accel[i] = k.ref.ahead.Qdd[i] + host.Kp*(e-ignored) + host.Kd*(k.ref.now.Qd[i]-k.estimator.qd[i])
		k.servos.engage(i, g.Kp/k.tuning.hold.Kp, g.Kd/k.tuning.hold.Kd, ignored)
	}
}

// deadBand is the error that the host leaves alone in a joint at rest. A goal
// between two encoder steps would be hunted for ever. So would one on gears that
// stick, where a motor's own spring holds well enough for a wider band.
func (k *core) deadBand(i int) float64 {
	half := k.joints[i].resolution / 2
	switch goal := k.arrival.goal; {
	case !k.servos.has(i):
		return half
	case goal != nil:
		return clamp(goal.tolerance/2, half, 3*half)
	}
	return clamp(k.tolerance-half, half, 6*half) // an arm that has arrived is not nudged again
}

func (k *core) damped(bool) event { return when(k.clock >= k.dampUntil, onDone) }

func (k *core) weighed(bool) event { return when(k.settled(), onDone) }

func (k *core) pressing(bool) event {
	return when(k.settled() && k.contact.lasting(k.observer.disturbance), onPressing)
}

// settled says whether the loop has had time to absorb the last brake and the
// last change of mode.
func (k *core) settled() bool {
	return k.ref.resting() && k.clock >= max(k.ref.end, k.modeSince)+k.settling
}

func when(due bool, e event) event {
	if due {
		return e
	}
	return noEvent
}
