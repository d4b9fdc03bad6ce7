package controller

import "math"

// observer estimates the torque that the model does not explain, from the
// generalised momentum p = M(q)·qd, whose rate is torque + drift + disturbance.
// It counts the torque that was really sent, after every limit, so a saturated
// joint does not wind it up.
type observer struct {
	disturbance []float64

	bandwidth, period, gain float64
	started                 bool
	elapsed                 float64   // seconds since the last correction
	expected                []float64 // momentum, had there been no disturbance since then
	drift                   []float64 // of the last cycle
	torque                  []float64 // sent in the last cycle, less modelled friction
}

func newObserver(joints int, bandwidth, period float64) observer {
	return observer{
		disturbance: make([]float64, joints),
		bandwidth:   bandwidth, period: period, gain: -math.Expm1(-bandwidth * period),
		expected: make([]float64, joints), drift: make([]float64, joints), torque: make([]float64, joints),
	}
}

// restart keeps the estimate, but drops the momentum that was being tracked.
func (o *observer) restart() { o.started = false }

// update advances by dt seconds. A momentum that rests on no fresh sample says
// nothing new, so the estimate then waits for one.
func (o *observer) update(dt float64, momentum, drift []float64, fresh bool) {
	if !o.started {
		o.started, o.elapsed = true, 0
		copy(o.expected, momentum)
		copy(o.drift, drift)
		return
	}
	for i, d := range drift {
		o.expected[i] += dt * (o.torque[i] + 0.5*(o.drift[i]+d))
		o.drift[i] = d
	}
	if o.elapsed += dt; !fresh || o.elapsed == 0 {
		return
	}
	gain, perSecond := o.gain, 1/o.elapsed
	if o.elapsed != o.period {
		gain = -math.Expm1(-o.bandwidth * o.elapsed)
	}
	for i, p := range momentum {
		o.disturbance[i] += gain * ((p-o.expected[i])*perSecond - o.disturbance[i])
		o.expected[i] = p
	}
	o.elapsed = 0
}

// sent records this cycle's torque, and the part of it that friction will take.
func (o *observer) sent(torque, friction []float64) {
	for i, t := range torque {
		o.torque[i] = t - friction[i]
	}
}
