// Package linearize turns an arm into independent double integrators by
// feedback linearisation. With the torque
//
//	tau = M(q)·a + C(q, qd)·qd + g(q) + friction(qd)
//
// every joint accelerates by exactly a, so a planner can work with the linear
// model that [Discrete] returns. Units and errors are those of package dynamics.
package linearize

import (
	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/dynamics"
)

// Linearizer converts between accelerations and torques for one goroutine. Its
// methods do not allocate, block or panic, and calls at the same q share their
// sines and cosines. A result must not overlap another argument.
type Linearizer struct {
	model     *dynamics.Model
	workspace *dynamics.Workspace
	friction  []float64
}

// New returns a Linearizer for an arm.
func New(model *dynamics.Model) *Linearizer {
	return &Linearizer{model: model, workspace: model.NewWorkspace(), friction: make([]float64, model.N())}
}

// Model returns the arm.
func (l *Linearizer) Model() *dynamics.Model { return l.model }

// Torque sets tau to the torque that gives the acceleration a, friction included.
func (l *Linearizer) Torque(tau, q, qd, a []float64) error {
	if err := l.model.Friction(l.friction, qd); err != nil {
		return err
	}
	if err := l.model.Inverse(l.workspace, tau, q, qd, a); err != nil {
		return err
	}
	for i, f := range l.friction {
		tau[i] += f
	}
	return nil
}

// Acceleration sets a to the acceleration that tau gives. It undoes Torque.
func (l *Linearizer) Acceleration(a, q, qd, tau []float64) error {
	net := l.friction
	if len(tau) != len(net) {
		return dynamics.ErrLength
	}
	if err := l.model.Friction(net, qd); err != nil {
		return err
	}
	for i, t := range tau {
		net[i] = t - net[i]
	}
	return l.model.Forward(l.workspace, a, q, qd, net)
}

// Momentum is [dynamics.Model.Momentum] on the Linearizer's workspace.
func (l *Linearizer) Momentum(p, drift, q, qd []float64) error {
	return l.model.Momentum(l.workspace, p, drift, q, qd)
}

// Discrete returns the exact model s' = A·s + B·a of a linearised arm of at least
// one joint, whose acceleration a is held for dt seconds. The state s is all the
// positions, then all the velocities.
func Discrete(joints int, dt float64) (A, B *mat.Dense) {
	A, B = mat.NewDense(2*joints, 2*joints, nil), mat.NewDense(2*joints, joints, nil)
	for q := range joints {
		qd := joints + q
		A.Set(q, q, 1)
		A.Set(q, qd, dt)
		A.Set(qd, qd, 1)
		B.Set(q, q, dt*dt/2)
		B.Set(qd, q, dt)
	}
	return A, B
}
