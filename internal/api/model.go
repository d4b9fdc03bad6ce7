package api

import "github.com/armd/armd/dynamics"

// Model is the payload of the model topic.
type Model struct {
	// Joints are the joints' names, root to tip.
	Joints []string `json:"joints"`
	// Types holds revolute, continuous or prismatic for each joint.
	Types  []string `json:"types"`
	Limits []Limits `json:"limits"`
	// Tip is the link whose pose a Cartesian move sets.
	Tip string `json:"tip"`
}

// Limits are one joint's limits. Lower and Upper are null if it has none.
type Limits struct {
	Lower        *float64 `json:"lower"`
	Upper        *float64 `json:"upper"`
	Velocity     float64  `json:"velocity"`
	Acceleration float64  `json:"acceleration"`
	Jerk         float64  `json:"jerk"`
	Effort       float64  `json:"effort"`
}

// NewModel describes m, which should have its default limits filled in.
func NewModel(m *dynamics.Model) Model {
	spec := m.Spec()
	model := Model{Joints: m.JointNames(), Tip: spec.TipName}
	for i := range m.N() {
		joint := m.Joint(i)
		l := joint.Limits
		model.Types = append(model.Types, joint.Type.String())
		model.Limits = append(model.Limits, Limits{finite(l.Lower), finite(l.Upper), l.Velocity, l.Acceleration, l.Jerk, l.Effort})
	}
	return model
}
