package controller

import "math"

const (
	// softZone is how far inside its limits a floating joint meets resistance,
	// in rad, unless that is over a tenth of its range.
	softZone = 0.1
	// floatDamping lets an arm that was pushed come to rest, in 1/s.
	floatDamping = 4
	// loadJolt is the change in load, as a share of the effort limit, at which a
	// floating arm is damped as if it were held.
	loadJolt = 0.01
)

// floatingJoint is a joint of a floating arm.
type floatingJoint struct {
	lower, upper float64 // its soft walls
	// restLoad is the disturbance when the joint last came to rest. A change since
	// then is a hand, or a load that nobody declared.
	restLoad float64
	// The joint stays still under any disturbance from least to most. That spans
	// none, restLoad and the one at its release: any of them may be what is left
	// when all hands are off.
	least, most float64
	felt        float64 // the disturbance within that span, smoothed
}

// noteRestLoad takes the present disturbance as that of the arm left alone.
func (k *core) noteRestLoad() {
	for i, load := range k.observer.disturbance {
		k.afloat[i].restLoad = load
	}
}

// release sets the arm free. The walls close in behind each joint, so one that
// starts in its soft zone is not thrown out of it.
func (k *core) release() {
	for i, load := range k.observer.disturbance {
		f := &k.afloat[i]
		f.lower, f.upper = math.Inf(-1), math.Inf(1)
		f.least, f.most, f.felt = min(0, f.restLoad, load), max(0, f.restLoad, load), load
	}
}

// nearest gives the point between the walls that is nearest to q.
func (f *floatingJoint) nearest(j *jointInfo, q float64) float64 {
	zone := min(softZone*j.scale, (j.Upper-j.Lower)/10)
	f.lower = max(f.lower, min(q, j.Lower+zone))
	f.upper = min(f.upper, max(q, j.Upper-zone))
	return clamp(q, f.lower, f.upper)
}

// float leaves each joint free between its walls, and holds it to a wall that it
// has passed. The reference follows the arm.
func (k *core) float() {
	// The observer is late to see a load go. Damping takes away the speed that the
	// arm has picked up by then.
	smoothing, jolt := 2*k.period.Seconds()/k.settling.Seconds(), 0.0
	for i := range k.afloat {
		f := &k.afloat[i]
		k.compensation[i] = clamp(k.observer.disturbance[i], f.least, f.most)
		f.felt += smoothing * (k.compensation[i] - f.felt)
		jolt = max(jolt, math.Abs(k.compensation[i]-f.felt)/(loadJolt*k.joints[i].Effort))
	}
	damping := floatDamping + min(jolt, 1)*k.soft.Kd
	for i := range k.afloat {
		f, q, qd := &k.afloat[i], k.estimator.q[i], k.estimator.qd[i]
		allowed := f.nearest(&k.joints[i], q)
		k.ref.now.Q[i] = allowed
		k.accel[i] = -damping * qd
		if allowed != q {
			k.accel[i] = k.soft.Kp*(allowed-q) - k.soft.Kd*qd
			k.servos.engage(i, k.soft.Kp/k.tuning.hold.Kp, k.soft.Kd/k.tuning.hold.Kd, 0)
		}
	}
}
