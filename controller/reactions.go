package controller

// This file has what the transitions do.

// powerOn leaves the rest to anchor, which the next good sample brings.
func (k *core) powerOn() { k.ref.rest(k.measured) }

func (k *core) powerOff() {
	k.haltJaws(endDisabled)
	k.estimator.coast()
	clear(k.torque)
	k.ref.rest(k.measured)
}

// latch makes the cause of this transition the fault that is reported.
func (k *core) latch() {
	k.trip = k.cause
	k.trip.strain = k.strain()
	k.haltJaws(endFaulted)
	k.faults++
	k.signals.interrupts.Add(1)
}

func (k *core) latchAndPowerOff() {
	k.latch()
	k.powerOff()
}

func (k *core) brake()     { k.ref.stop(k.clock, false, k.checker != nil) }
func (k *core) brakeHard() { k.ref.stop(k.clock, true, k.checker != nil) }

// catch moves the reference to the arm, and brakes hard from there. Velocity
// within the encoder's noise, or beyond the limit, is left to the feedback.
func (k *core) catch() {
	for i := range k.joints {
		j := &k.joints[i]
		noise := j.resolution * k.estimator.bandwidth / 2
		qd := k.estimator.qd[i]
		k.scratch[i] = clamp(qd-clamp(qd, -noise, noise), -j.Velocity, j.Velocity)
	}
	k.ref.stopFrom(k.clock, k.estimator.q, k.scratch)
}

// yield stops an arm that may be in contact, without pushing on. It is only
// damped for as long as braking would take, and then holds wherever that has
// left it.
func (k *core) yield() {
	k.catch()
	k.dampUntil = k.ref.end + k.settling/4
	k.ref.rest(k.estimator.q)
}

// relax starts to find out whether the torque that an arm keeps up carries a load
// or presses on something; see contactGuard.ease.
func (k *core) relax() {
	k.ref.rest(k.estimator.q)
	copy(k.contact.usualLoad, k.observer.disturbance)
}

func (k *core) clearCounts() { k.guards.clearCounts() }

// recoverFromYielding takes nothing of the contact as load.
func (k *core) recoverFromYielding() {
	copy(k.observer.disturbance, k.compensation)
	k.holdAgain()
}

// recoverFromSag holds the arm where the soft gains have let it sag. They pull
// without moving it, which the estimator takes for speed.
func (k *core) recoverFromSag() {
	for i := range k.scratch {
		k.scratch[i] = k.guards.joints[i].speed
	}
	k.estimator.restart(k.measured, k.scratch)
	k.observer.restart()
	k.holdAgain()
}

func (k *core) holdAgain() {
	k.catch()
	k.contact.shed(k.observer.disturbance)
	k.clearCounts()
}
