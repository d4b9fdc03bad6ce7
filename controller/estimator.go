package controller

import "math"

// estimator gives position and velocity from measured positions alone, since
// the velocity that motors report is often coarse or late. Each joint has a
// critically damped filter on the double integrator that feedback linearisation
// makes of it, and the same model bridges the bus's delay and lost samples.
type estimator struct {
	q, qd []float64 // the estimate for now

	period  float64
	filters []jointFilter
	blind   float64 // seconds since the last correction
	// commanded holds the accelerations of the last delay+1 cycles, oldest at head.
	commanded [][]float64
	head      int
}

type jointFilter struct {
	q, qd     float64 // at the time of the latest sample, before the delay
	bandwidth float64
	pole      float64 // for one period
}

func newEstimator(bandwidths []float64, period float64, delay int) estimator {
	n := len(bandwidths)
	e := estimator{q: make([]float64, n), qd: make([]float64, n), period: period}
	for _, w := range bandwidths {
		e.filters = append(e.filters, jointFilter{bandwidth: w, pole: math.Exp(-w * period)})
	}
	for range delay + 1 {
		e.commanded = append(e.commanded, make([]float64, n))
	}
	return e
}

// restart forgets the past and takes the arm to be at rest at q.
func (e *estimator) restart(q []float64) {
	for i := range e.filters {
		e.filters[i].q, e.filters[i].qd = q[i], 0
	}
	for _, a := range e.commanded {
		clear(a)
	}
	e.blind = 0
	e.extrapolate()
}

// update advances by dt seconds. measured is nil if the sample was lost.
func (e *estimator) update(dt float64, measured []float64) {
	acting := e.commanded[e.head]
	for i := range e.filters {
		f := &e.filters[i]
		f.q += dt * (f.qd + 0.5*dt*acting[i])
		f.qd += dt * acting[i]
	}
	if e.blind += dt; measured != nil && e.blind > 0 {
		e.correct(measured)
	}
	e.extrapolate()
}

func (e *estimator) correct(measured []float64) {
	perSecond := 1 / e.blind
	for i := range e.filters {
		f := &e.filters[i]
		pole := f.pole
		if e.blind != e.period {
			pole = math.Exp(-f.bandwidth * e.blind)
		}
		surprise := measured[i] - f.q
		f.q += (1 - pole*pole) * surprise
		f.qd += (1 - pole) * (1 - pole) * perSecond * surprise
	}
	e.blind = 0
}

// extrapolate carries the filters through the commands that no sample shows yet.
func (e *estimator) extrapolate() {
	for i := range e.filters {
		e.q[i], e.qd[i] = e.filters[i].q, e.filters[i].qd
	}
	for k := 1; k < len(e.commanded); k++ {
		for i, a := range e.commanded[(e.head+k)%len(e.commanded)] {
			e.q[i] += e.period * (e.qd[i] + 0.5*e.period*a)
			e.qd[i] += e.period * a
		}
	}
}

// command records the acceleration that this cycle asks for.
func (e *estimator) command(a []float64) {
	copy(e.commanded[e.head], a)
	if e.head++; e.head == len(e.commanded) {
		e.head = 0
	}
}
