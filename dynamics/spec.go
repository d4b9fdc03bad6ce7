package dynamics

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"
)

// MaxJoints is the largest number of joints in a Model.
const MaxJoints = 32

// JointType says how a joint moves.
type JointType int

// The joint types.
const (
	Revolute   JointType = iota // turns about its axis
	Continuous                  // turns without end; angles a whole turn apart are the same goal
	Prismatic                   // slides along its axis
)

// String returns the type's name in a URDF.
func (t JointType) String() string {
	switch t {
	case Revolute:
		return "revolute"
	case Continuous:
		return "continuous"
	case Prismatic:
		return "prismatic"
	}
	return fmt.Sprintf("JointType(%d)", int(t))
}

// Limits bound a joint's motion. The dynamics do not enforce them.
type Limits struct {
	// Lower and Upper bound the position. In a Model, a side with no bound is
	// infinite. In a Spec, equal values also mean no bounds.
	Lower, Upper float64
	// These bound magnitudes. Zero means unknown: see Model.WithDefaultLimits.
	Velocity, Acceleration, Jerk, Effort float64
}

// Joint is a joint and the body that it moves.
type Joint struct {
	Name string // unique; if empty, "joint1" for the first and so on
	Type JointType
	// Origin is the joint's frame at position zero, in the frame of the joint
	// before it, or of the root. The frame moves with the joint.
	Origin Pose
	Axis   r3.Vec  // in the joint's frame, of any length but zero
	Body   Inertia // in the joint's frame
	Limits Limits

	Armature float64 // the rotor's inertia times the gear ratio squared, kg·m² or kg
	Damping  float64 // viscous friction, N·m·s/rad or N·s/m
	Friction float64 // Coulomb friction, N·m or N
}

// Spec describes an arm to New.
type Spec struct {
	Name, TipName string
	Joints        []Joint // from root to tip
	Tip           Pose    // in the last joint's frame
	Gravity       *r3.Vec // in the root's frame, m/s²; nil means (0, 0, −9.81)
	Payload       Inertia // in the tip's frame
	// TipCandidates, if there are any, name frames of the last body among which
	// nobody has chosen, so that Tip is only a guess. See Model.CheckTip.
	TipCandidates []string
}

func (s Spec) clone() Spec {
	s.Joints, s.TipCandidates = slices.Clone(s.Joints), slices.Clone(s.TipCandidates)
	if s.Gravity != nil {
		s.Gravity = new(*s.Gravity)
	}
	return s
}

// CheckTip returns an error if the tip is only a guess. Such a model serves for
// all that is in joint space, but not for a Cartesian target or a payload.
func (m *Model) CheckTip() error { return m.spec.checkTip() }

func (s *Spec) checkTip() error {
	if len(s.TipCandidates) == 0 {
		return nil
	}
	names := make([]string, len(s.TipCandidates))
	for i, name := range s.TipCandidates {
		names[i] = strconv.Quote(name)
	}
	return fmt.Errorf("the tip is not obvious: name it, with --tip or in the configuration. Candidates: %s", strings.Join(names, ", "))
}

// body returns what joint i moves, in its frame: for the last, with the payload.
func (s *Spec) body(i int) Inertia {
	if i == len(s.Joints)-1 && s.Payload != (Inertia{}) {
		return s.Joints[i].Body.Add(s.Payload.Moved(s.Tip))
	}
	return s.Joints[i].Body
}

// Planar returns an arm of equal links that moves in the vertical x-z plane.
// Each link is a rod of 0.5 m and 1 kg. At zero the arm lies along x, and
// positive angles raise it. Joints turn by up to ±3 rad and have the default
// limits otherwise.
func Planar(links int) (*Model, error) {
	if err := checkCount(links); err != nil {
		return nil, err
	}
	const length, radius, mass = 0.5, 0.02, 1.0
	const across = mass * (3*radius*radius + length*length) / 12
	end := Pose{Position: r3.Vec{X: length}}
	spec := Spec{Name: fmt.Sprintf("planar%d", links), Joints: make([]Joint, links), Tip: end}
	for i := range spec.Joints {
		spec.Joints[i] = Joint{
			Origin: end,
			Axis:   r3.Vec{Y: -1},
			Body: Inertia{
				Mass:   mass,
				Center: r3.Vec{X: length / 2},
				Tensor: [3][3]float64{{mass * radius * radius / 2, 0, 0}, {0, across, 0}, {0, 0, across}},
			},
			Limits: Limits{Lower: -3, Upper: 3},
		}
	}
	spec.Joints[0].Origin = Pose{}
	m, err := New(spec)
	if err != nil {
		return nil, err
	}
	return m.WithDefaultLimits(), nil
}
