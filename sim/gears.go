package sim

import (
	"cmp"
	"fmt"
	"math"

	"github.com/armd/armd/dynamics"
)

// Gear is what a gearbox adds to its joint's Coulomb friction c. The most that
// friction can take at the speed v is
//
//	c + Load·L + exp(−|v/StribeckSpeed|^StribeckShape)·(Stribeck + LoadStribeck·L)
//
// where L is the difference between the motor's torque and the outside torque.
// This is model M4 of Duclusaud et al., "Extended Friction Models for the Physics
// Simulation of Servo Actuators".
type Gear struct {
	Stribeck           float64 // N·m or N
	Load, LoadStribeck float64 // shares of the load, below 0.5 together
	StribeckSpeed      float64 // the default is 0.1 rad/s or m/s
	StribeckShape      float64 // the default is 1
	// Backlash is the whole play between the rotor and the link, in rad or m. The
	// encoder and a tenth of c are on the link's side. The joint needs an armature.
	Backlash float64
}

func (g Gear) check(j dynamics.Joint) error {
	for _, x := range [...]float64{g.Stribeck, g.Load, g.LoadStribeck, g.StribeckSpeed, g.StribeckShape, g.Backlash} {
		if !(x >= 0 && finite(x)) {
			return fmt.Errorf("sim: the gear of joint %q has the value %g, want a finite number from 0", j.Name, x)
		}
	}
	switch {
	case g.Load+g.LoadStribeck >= 0.5:
		return fmt.Errorf("sim: joint %q loses %g of its load to friction, so no motor could lift it: want below 0.5", j.Name, g.Load+g.LoadStribeck)
	case g.Backlash > 0.2:
		return fmt.Errorf("sim: the backlash of joint %q is %g, want up to 0.2 rad; is the unit deg missing?", j.Name, g.Backlash)
	case g.Backlash > 0 && j.Armature == 0:
		return fmt.Errorf("sim: joint %q has backlash, so its rotor needs an armature", j.Name)
	}
	return nil
}

// friction is what the gear adds at a speed and a load.
func (g Gear) friction(speed, load float64) float64 {
	fade := math.Exp(-math.Pow(math.Abs(speed)/cmp.Or(g.StribeckSpeed, 0.1), cmp.Or(g.StribeckShape, 1)))
	return g.Load*load + fade*(g.Stribeck+g.LoadStribeck*load)
}

// bearingShare is the share of a joint's friction that acts on the link's side of
// any backlash. It is assumed; with none, a light link would rattle for ever.
const bearingShare = 0.1

// drivetrain is one joint of the arm, as joints of the integrated body. With
// backlash these are two on one axis: the rotor, and the play between its stops.
type drivetrain struct {
	Gear
	rotor, link       int     // equal without backlash
	damping, friction float64 // of the rotor
	bearing           float64 // friction of the link
}

// newDrivetrains returns the model to integrate, and where its joints are.
func newDrivetrains(model *dynamics.Model, gears []Gear) (*dynamics.Model, []drivetrain, error) {
	spec, trains := model.Spec(), make([]drivetrain, model.N())
	spec.Joints = nil
	for j := range trains {
		joint, t := model.Joint(j), &trains[j]
		if gears != nil {
			t.Gear = gears[j]
		}
		t.rotor, t.damping, t.friction = len(spec.Joints), joint.Damping, joint.Friction
		if t.Backlash > 0 {
			t.bearing, t.friction = bearingShare*t.friction, (1-bearingShare)*t.friction
			rotor := joint
			rotor.Name, rotor.Body, rotor.Friction = joint.Name+" rotor", dynamics.Inertia{}, t.friction
			spec.Joints = append(spec.Joints, rotor)
			joint = dynamics.Joint{
				Name: joint.Name, Axis: joint.Axis, Body: joint.Body, Armature: joint.Armature / 1000,
				Limits: dynamics.Limits{Lower: -t.Backlash / 2, Upper: t.Backlash / 2},
			}
			if rotor.Type == dynamics.Prismatic {
				joint.Type = dynamics.Prismatic
			}
		}
		t.link, spec.Joints = len(spec.Joints), append(spec.Joints, joint)
	}
	if len(spec.Joints) == model.N() {
		return model, trains, nil
	}
	split, err := dynamics.New(spec)
	if err != nil {
		return nil, nil, fmt.Errorf("sim: with a second joint for each backlash: %w", err)
	}
	return split, trains, nil
}

// output is the joint's value in a vector of the body's positions or velocities.
func (t drivetrain) output(values []float64) float64 {
	if t.link == t.rotor {
		return values[t.rotor]
	}
	return values[t.rotor] + values[t.link]
}

// push adds an outside torque on the link.
func (t drivetrain) push(torques []float64, torque float64) {
	if torques[t.rotor] += torque; t.link != t.rotor {
		torques[t.link] += torque
	}
}
