package api

import (
	"math"
	"strconv"

	"github.com/armd/armd/controller"
)

// State is the payload of the state topic. Units are SI.
type State struct {
	// T is the controller's time in seconds.
	T float64 `json:"t"`
	// State is disabled, holding, moving, paused, floating or fault.
	State string `json:"state"`
	Q     Vector `json:"q"`
	Qd    Vector `json:"qd"`
	Tau   Vector `json:"tau"`
	// Ref is the position that the controller is steering towards now.
	Ref Vector `json:"ref"`
	// Gripper is the opening of the jaws, from 0 to 1, if there are any.
	Gripper *float64 `json:"gripper,omitempty"`
	// Tip is the measured pose, in the form of a move's target.
	Tip *Pose `json:"tip,omitempty"`
	// Force and Moment act on the tip from outside, as estimated, along the root's axes.
	Force  Vector `json:"force,omitempty"`
	Moment Vector `json:"moment,omitempty"`
	// Compliant says that the tip gives way to them.
	Compliant bool `json:"compliant,omitempty"`
	// Fault is present while State is fault.
	Fault *Fault `json:"fault,omitempty"`
}

// NewState describes a sample, but for its tip. The fault may be nil.
func NewState(s controller.Sample, fault *controller.Fault) State {
	state := State{T: s.Time.Seconds(), State: s.State.String(), Q: s.Q, Qd: s.Qd, Tau: s.Tau, Ref: s.Ref}
	if s.HasGripper {
		state.Gripper = &s.Gripper
	}
	if fault != nil && s.State == controller.Faulted {
		state.Fault = &Fault{Kind: string(fault.Kind), Reason: fault.Reason}
	}
	return state
}

// Pose is in the root's frame. Its quaternion is x, y, z, w.
type Pose struct {
	Position    Vector `json:"position"`
	Orientation Vector `json:"orientation"`
}

// SetTip fills in all that the state says of the tip.
func (s *State) SetTip(tip controller.Tip) {
	p, q, f, m := tip.Pose.Position, tip.Pose.Quat(), tip.Force, tip.Moment
	s.Tip = &Pose{Position: Vector{p.X, p.Y, p.Z}, Orientation: Vector{q.Imag, q.Jmag, q.Kmag, q.Real}}
	s.Force, s.Moment, s.Compliant = Vector{f.X, f.Y, f.Z}, Vector{m.X, m.Y, m.Z}, tip.Compliant
}

// Fault says why an arm has stopped.
type Fault struct {
	Kind   string `json:"kind"`
	Reason string `json:"reason"`
}

// Vector holds one number a joint. One that is not finite is written as null,
// so that a broken sensor cannot keep its own fault from being published.
type Vector []float64

// MarshalJSON implements json.Marshaler.
func (v Vector) MarshalJSON() ([]byte, error) {
	data := append(make([]byte, 0, 2+24*len(v)), '[')
	for i, x := range v {
		if i > 0 {
			data = append(data, ',')
		}
		if finite(x) == nil {
			data = append(data, "null"...)
		} else {
			data = strconv.AppendFloat(data, x, 'g', -1, 64)
		}
	}
	return append(data, ']'), nil
}

func finite(x float64) *float64 {
	if math.IsNaN(x) || math.IsInf(x, 0) {
		return nil
	}
	return &x
}
