package mqttbus

import (
	"errors"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/motorbus"
)

// Gripper is a motor that the frames carry as one more joint, after the arm's.
type Gripper struct {
	// Closed and Open are the motor's angles, in rad.
	Closed, Open float64
	// Effort is its torque at full force, in N·m, which it must be able to keep up.
	// It has no default.
	Effort float64
}

var _ hal.GripperBus = (*Bus)(nil)

func (g Gripper) newJaws() (*motorbus.Jaws, motorbus.Joint, error) {
	if g.Effort == 0 {
		return nil, motorbus.Joint{}, errors.New("gripper: set its effort, the torque that its motor can keep up")
	}
	return motorbus.NewJaws(hal.GripperMotor{Closed: g.Closed, Open: g.Open, Effort: g.Effort})
}

// gripTorque closes the gripper's loop here, since a node takes only torques. The
// gains are soft enough for the bus's delay on any but a gearless motor.
func (b *Bus) gripTorque() float64 {
	effort := b.cfg.Gripper.Effort
	p := b.jaws.Step(b.mount, hal.Gains{Stiffness: 8 * effort, Damping: effort / 5}, b.cfg.Period)
	return motorbus.Clamp(motorbus.Spring(p, b.Opening(), b.jaws.Speed())/b.mount.Ratio, b.jaws.Torque())
}

// HasGripper implements [hal.GripperBus].
func (b *Bus) HasGripper() bool { return b.jaws != nil }

// Grip implements [hal.GripperBus].
func (b *Bus) Grip(opening, force float64) { b.jaws.Grip(opening, force) }

// Opening implements [hal.GripperBus].
func (b *Bus) Opening() float64 { return b.jaws.Opening() }
