package emulator

import (
	"context"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/sim"
	"gonum.org/v1/gonum/spatial/r3"
)

// Shaft is a motor's output shaft on the simulated arm.
type Shaft struct {
	mount motorbus.Joint
	plant *plant
	joint int
}

// plant is a simulated mechanism, and what the motors do to it.
type plant struct {
	arm     *sim.Arm
	q, qd   []float64
	drive   []hal.Setpoint
	enabled bool
}

func newPlant(cfg sim.Config) (*plant, error) {
	cfg.MotorFeedback = true // for the damping in Drive
	arm, err := sim.New(cfg)
	if err != nil {
		return nil, err
	}
	n := cfg.Model.N()
	p := &plant{arm: arm, q: make([]float64, n), qd: make([]float64, n), drive: make([]hal.Setpoint, n)}
	arm.State(p.q, p.qd)
	return p, arm.Open(context.Background())
}

// Shaft returns the shaft that is mounted on a joint. The index after the last
// joint's is the gripper, if AddJaws has been called.
func (r *Rig) Shaft(joint int, mount motorbus.Joint) Shaft {
	if joint == len(r.Q) {
		return Shaft{motorbus.Joint{Ratio: 1}, r.plants[1], 0}
	}
	return Shaft{mount, r.plants[0], joint}
}

// Angle is in rad.
func (s Shaft) Angle() float64 { return s.mount.Angle(s.plant.q[s.joint]) }

// Speed is in rad/s.
func (s Shaft) Speed() float64 { return s.mount.Ratio * s.plant.qd[s.joint] }

// Drive gives the shaft a torque until the next step. The torque falls by
// damping for each rad/s that the shaft gains meanwhile, as back-EMF or a fast
// loop makes it.
func (s Shaft) Drive(torque, damping float64) {
	d, ratio := &s.plant.drive[s.joint], s.mount.Ratio
	d.Torque += torque * ratio
	d.Velocity, d.Damping = s.plant.qd[s.joint], d.Damping+damping*ratio*ratio
}

// Jaws is a gripper as an arm of one joint, whose position is its motor's angle.
// The motor can keep up the given torque, of which the gears take a twentieth.
func Jaws(mount motorbus.Joint, torque float64, gripper *sim.Gripper) (sim.Config, error) {
	const stop = 0.02 // of the travel, beyond each end
	closed, open := mount.Angle(-stop), mount.Angle(1+stop)
	if gripper != nil && gripper.Object > 0 {
		closed = mount.Angle(gripper.Object)
	}
	model, err := dynamics.New(dynamics.Spec{Joints: []dynamics.Joint{{
		Axis: r3.Vec{Z: 1}, Limits: dynamics.Limits{Lower: min(closed, open), Upper: max(closed, open)},
		Armature: 0.01 * torque, Damping: 0.02 * torque, Friction: torque / 20,
	}}})
	return sim.Config{Model: model, Start: []float64{mount.Angle(1)}}, err
}

// AddJaws gives the rig a gripper, as Jaws describes it.
func (r *Rig) AddJaws(mount motorbus.Joint, torque float64) error {
	cfg, err := Jaws(mount, torque, r.gripper)
	if err != nil {
		return err
	}
	jaws, err := newPlant(cfg)
	r.plants = append(r.plants, jaws)
	return err
}

// Torque is what the motors give a joint, or the jaws.
func (r *Rig) Torque(joint int) float64 {
	s := r.Shaft(joint, motorbus.Joint{})
	return s.plant.drive[s.joint].Torque
}

// power switches the mechanism's motors as a whole, which releases its brakes.
func (p *plant) power(on bool) error {
	if on == p.enabled {
		return nil
	}
	if p.enabled = on; on {
		return p.arm.Enable(context.Background())
	}
	return p.arm.Disable(context.Background())
}
