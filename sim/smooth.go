package sim

import (
	"math"

	"github.com/armd/armd/dynamics"
)

// smoothStep sets next to the state after h, to fourth order. It reports false
// if a joint stuck, slipped, reversed against friction or met a stop meanwhile.
func (b *body) smoothStep(h float64) bool {
	b.anyHeld, b.slipped = false, false
	allHeld := true
	for j, joint := range b.joints {
		b.held[j] = b.qd[j] == 0 && (joint.friction > 0 || b.q[j] <= joint.lower || b.q[j] >= joint.upper)
		b.direction[j] = math.Copysign(1, b.qd[j])
		b.anyHeld, allHeld = b.anyHeld || b.held[j], allHeld && b.held[j]
	}
	switch {
	case allHeld:
		b.accelerate(b.state, 0) // only to see whether one slips
		b.next.set(b.state)
	case h*b.dampingRate() > stiffAbove:
		b.extrapolate(h)
	default:
		b.rungeKutta(h)
	}
	for j, joint := range b.joints {
		lower, upper := joint.span(b.q[j])
		if b.next.q[j] < lower || b.next.q[j] > upper || joint.friction*b.direction[j]*b.next.qd[j] < 0 {
			return false
		}
	}
	return !b.slipped
}

// accelerate sets qdd for the state s in the present regime, with the damping
// taken implicitly over a time h.
func (b *body) accelerate(s state, h float64) {
	if !b.anyHeld && h == 0 {
		for j, joint := range b.joints {
			b.force[j] = b.torque[j] - joint.damping*s.qd[j] - joint.friction*b.direction[j]
		}
		if b.model.Forward(b.ws, b.qdd, s.q, s.qd, b.force) != nil {
			b.qdd[0] = math.NaN() // which rejects the step
		}
		return
	}
	b.load(s, h)
	for j, joint := range b.joints {
		if !b.held[j] {
			b.force[j] -= joint.friction * b.direction[j]
		}
	}
	b.system.solve(b.qdd, b.force, b.held)
	for j, joint := range b.joints {
		if b.held[j] && !joint.resists(b.force[j]-dot(b.system.row(j), b.qdd), s.q[j]) {
			b.slipped = true
		}
	}
}

// rungeKutta is the classical method of four stages.
func (b *body) rungeKutta(h float64) {
	b.next.set(b.state)
	b.stage.set(b.state)
	for _, stage := range [...]struct{ weight, reach float64 }{{h / 6, h / 2}, {h / 3, h / 2}, {h / 3, h}, {h / 6, 0}} {
		if b.accelerate(b.stage, 0); b.slipped {
			return
		}
		for j, qdd := range b.qdd {
			qd := b.stage.qd[j]
			b.next.q[j] += stage.weight * qd
			b.next.qd[j] += stage.weight * qdd
			b.stage.q[j] = b.q[j] + stage.reach*qd
			b.stage.qd[j] = b.qd[j] + stage.reach*qdd
		}
	}
}

// extrapolate crosses h in 1, 2, 3 and 4 Euler steps that take the damping
// implicitly, and combines the results so that their errors cancel up to the
// fourth order. It is stable under any damping, for 2.5 times the stages.
func (b *body) extrapolate(h float64) {
	b.next.set(b.state)
	// These weights evaluate at 0 the cubic through step lengths 1, ½, ⅓ and ¼.
	for i, weight := range [...]float64{-1.0 / 6, 4, -27.0 / 2, 32.0 / 3} {
		part := h / float64(i+1)
		b.stage.set(b.state)
		for range i + 1 {
			if b.accelerate(b.stage, part); b.slipped {
				return
			}
			for j, qdd := range b.qdd {
				b.stage.qd[j] += part * qdd
				b.stage.q[j] += part * b.stage.qd[j]
			}
		}
		for j := range b.q {
			b.next.q[j] += weight * (b.stage.q[j] - b.q[j])
			b.next.qd[j] += weight * (b.stage.qd[j] - b.qd[j])
		}
	}
}

const (
	// stiffAbove is the product of step and damping rate above which the
	// implicit method takes over. Runge-Kutta is stable up to 2.78, which
	// leaves room for the rate to grow before it is worked out again.
	stiffAbove = 0.25
	// stiffnessReach is how far a joint moves before that is done.
	stiffnessReach = 0.05
)

// stiffness is a damping rate, with the model and pose for which it holds.
type stiffness struct {
	rate  float64
	model *dynamics.Model
	at    []float64
}

// dampingRate is the trace of M⁻¹D, in 1/s: a bound on the fastest decay.
func (b *body) dampingRate() float64 {
	s := &b.stiffness
	fresh := s.model == b.model
	for j, q := range b.q {
		fresh = fresh && math.Abs(q-s.at[j]) < stiffnessReach
	}
	if fresh {
		return s.rate
	}
	s.rate, s.model = 0, b.model
	copy(s.at, b.q)
	b.load(b.state, 0)
	b.system.factor(nil)
	for j, joint := range b.joints {
		if joint.damping > 0 {
			clear(b.force)
			b.force[j] = joint.damping
			b.system.substitute(b.qdd, b.force)
			s.rate += b.qdd[j]
		}
	}
	return s.rate
}
