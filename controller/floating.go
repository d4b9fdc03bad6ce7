package controller

import "math"

const (
	// softZone is how far inside its limits a floating joint meets resistance,
	// in rad, unless that is over a tenth of its range.
	softZone = 0.1
	// floatDamping lets an arm that was pushed come to rest, in 1/s.
	floatDamping = 4
)

// walls are the soft limits of a floating arm.
type walls struct{ lower, upper []float64 }

// open removes the walls. They close in again behind each joint, so a joint that
// starts in its soft zone is not thrown out of it.
func (w walls) open() {
	for i := range w.lower {
		w.lower[i], w.upper[i] = math.Inf(-1), math.Inf(1)
	}
}

// nearest gives the point between the walls that is nearest to q, for joint i.
func (w walls) nearest(i int, j *jointInfo, q float64) float64 {
	zone := min(softZone*j.scale, (j.Upper-j.Lower)/10)
	w.lower[i] = max(w.lower[i], min(q, j.Lower+zone))
	w.upper[i] = min(w.upper[i], max(q, j.Upper-zone))
	return clamp(q, w.lower[i], w.upper[i])
}

// floatPolicy leaves each joint free between its walls, and holds it to a wall
// that it has passed. The reference follows the arm.
func (k *core) floatPolicy() {
	for i := range k.joints {
		q, qd := k.estimator.q[i], k.estimator.qd[i]
		allowed := k.walls.nearest(i, &k.joints[i], q)
		k.ref.now.Q[i] = allowed
		k.accel[i] = -floatDamping * qd
		if allowed != q {
			k.accel[i] = k.soft.Kp*(allowed-q) - k.soft.Kd*qd
		}
	}
}
