package dynamics

import "errors"

var (
	// ErrLength says that a slice or the workspace does not fit the model.
	ErrLength = errors.New("a slice or workspace does not fit the number of joints")
	// ErrSingular says that M is not positive definite, so that a torque gives no
	// definite acceleration.
	ErrSingular = errors.New("the mass matrix is singular")
)

// Model is an arm. It is immutable, and safe for any number of goroutines.
type Model struct {
	spec Spec
	chain
}

// New checks a description and builds its model. It keeps no part of spec.
func New(spec Spec) (*Model, error) {
	spec = spec.clone()
	if err := spec.normalize(); err != nil {
		return nil, err
	}
	m := &Model{spec: spec, chain: newChain(&spec)}
	if err := m.checkMass(); err != nil {
		return nil, err
	}
	return m, nil
}

// Spec returns a deep copy of the description, with its defaults filled in and
// its axes of unit length. To change an arm, edit the copy and call New.
func (m *Model) Spec() Spec { return m.spec.clone() }

// N returns the number of joints.
func (m *Model) N() int { return len(m.spec.Joints) }

// Joint returns joint i, for 0 ≤ i < N. Its Body does not include the payload.
func (m *Model) Joint(i int) Joint { return m.spec.Joints[i] }

// JointNames returns a new slice of the names, from root to tip.
func (m *Model) JointNames() []string {
	names := make([]string, m.N())
	for i, j := range m.spec.Joints {
		names[i] = j.Name
	}
	return names
}

// WithPayload returns the same arm carrying payload, given in the tip's frame,
// in place of any that it had.
func (m *Model) WithPayload(payload Inertia) (*Model, error) {
	spec := m.spec
	spec.Payload = payload
	return New(spec)
}

// frictionSpeed is the speed, in rad/s or m/s, at which Coulomb friction has
// reached its full size.
const frictionSpeed = 0.01

// Friction sets tau to the torque that friction takes at the velocity qd:
// Damping·qd + Friction·sign(qd). The sign is rounded off by a cubic within
// ±0.01 rad/s or m/s, so that the torque has no step.
func (m *Model) Friction(tau, qd []float64) error {
	joints := m.spec.Joints
	if len(tau) != len(joints) || len(qd) != len(joints) {
		return ErrLength
	}
	for i, v := range qd {
		j := &joints[i]
		sign := v * (1 / frictionSpeed)
		switch {
		case sign >= 1:
			sign = 1
		case sign <= -1:
			sign = -1
		default:
			sign *= 1.5 - 0.5*sign*sign
		}
		tau[i] = j.Damping*v + j.Friction*sign
	}
	return nil
}
