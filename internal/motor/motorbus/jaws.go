package motorbus

import (
	"cmp"
	"fmt"
	"math"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
)

const (
	// LeastTravel is the least angle between the ends of a motor's range, in rad.
	LeastTravel = 0.05
	// jawSpeed is how fast a gripper's motor turns, in rad/s.
	jawSpeed = 2.5
	// leastForce is the share of the full force that a force of 0 gets, since
	// less would not overcome the gears.
	leastForce = 0.15
	// restingForce holds the jaws from Enable until the first Grip.
	restingForce = 0.5
)

// GripperJoint maps the motor as if it drove a joint whose position is the opening,
// from 0 to 1.
func GripperJoint(g hal.GripperMotor) (Joint, error) {
	if travel := math.Abs(g.Open - g.Closed); !(travel >= LeastTravel && max(math.Abs(g.Closed), math.Abs(g.Open)) <= 4*turn) {
		return Joint{}, fmt.Errorf("gripper: closed is %g rad and open %g, want the motor's angles, at least %g apart and within four turns; "+
			"write degrees as \"90 deg\"", g.Closed, g.Open, LeastTravel)
	}
	if !(g.Effort >= 0 && g.Effort <= 1000) {
		return Joint{}, fmt.Errorf("gripper: effort is %g, want up to 1000 N·m", g.Effort)
	}
	return Joint{Name: "gripper", Limits: dynamics.Limits{Upper: 1}, Offset: g.Closed, Ratio: g.Open - g.Closed}, nil
}

// Jaws runs a gripper whose motor is a spring, and implements a bus's side of
// hal.GripperBus. The force is limited by keeping the spring's goal near the
// jaws, so a motor that loses its host presses no harder. Nil means no gripper.
type Jaws struct {
	effort, torque float64 // N·m at full force: as configured, and as rated
	opening, speed float64 // as measured
	target, force  float64
	goal           float64 // on its way to target
	staying        bool    // the next sample is the target
}

// NewJaws checks a gripper, and returns it with its GripperJoint.
func NewJaws(g hal.GripperMotor) (*Jaws, Joint, error) {
	mount, err := GripperJoint(g)
	return &Jaws{effort: g.Effort, torque: g.Effort}, mount, err
}

// Rate settles the torque at full force, for a motor that usually gets usual and can
// keep up at most limit.
func (j *Jaws) Rate(usual, limit float64) error {
	if j.effort > limit {
		return fmt.Errorf("an effort of %g N·m would overload it: want at most %.2g", j.effort, limit)
	}
	j.torque = cmp.Or(j.effort, min(usual, limit))
	return nil
}

// Grip implements hal.GripperBus. It ignores NaN.
func (j *Jaws) Grip(opening, force float64) {
	if j != nil && !math.IsNaN(opening+force) {
		j.target, j.force = min(max(opening, 0), 1), min(max(force, leastForce), 1)
		j.staying = false
	}
}

// Opening implements hal.GripperBus.
func (j *Jaws) Opening() float64 {
	if j == nil {
		return 0
	}
	return j.opening
}

// Speed is the rate of the opening.
func (j *Jaws) Speed() float64 { return j.speed }

// Torque is the most that the motor may give in the present grip, in N·m.
func (j *Jaws) Torque() float64 { return j.force * j.torque }

// Measure takes a sample of the opening and its rate.
func (j *Jaws) Measure(opening, speed float64) {
	if j.opening, j.speed = opening, speed; j.staying {
		j.target, j.goal, j.staying = opening, opening, false
	}
}

// Stay makes the jaws keep their opening, for when torque comes on.
func (j *Jaws) Stay() {
	if j != nil {
		j.target, j.goal, j.force, j.staying = j.opening, j.opening, restingForce, true
	}
}

// Step returns the gripper joint's setpoint for one period. The gains are the
// motor's, at its shaft.
func (j *Jaws) Step(mount Joint, gains hal.Gains, period time.Duration) hal.Setpoint {
	travel := math.Abs(mount.Ratio)
	rate, stretch := jawSpeed/travel, j.Torque()/gains.Stiffness/travel
	j.goal += Clamp(j.target-j.goal, rate*period.Seconds())
	j.goal = j.opening + Clamp(j.goal-j.opening, stretch)
	p := hal.Setpoint{Position: j.goal, Gains: mount.ToJoint(gains)}
	// The damping is cancelled only as far as the jaws really move, so it neither
	// slows a gentle grip nor adds to its force.
	if ahead := j.target - j.goal; ahead*j.speed > 0 {
		p.Velocity = Clamp(j.speed, rate)
	}
	return p
}
