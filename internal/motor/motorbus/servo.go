package motorbus

import (
	"math"
	"time"

	"github.com/armd/armd/hal"
)

// LoopPeriod is assumed of the loop inside any motor.
const LoopPeriod = time.Millisecond

// PositionLoop is the loop of a servo that takes only a position. It is a spring,
// damped by the motor's back-EMF:
//
//	torque = Stiffness·(goal − angle) − Damping·speed
//
// So an offset of the goal gives a torque, and cancels both sag and lag. The figures
// are at the shaft.
type PositionLoop struct {
	// Drive is the spring's torque at the full duty, and Peak the most that the
	// servo gives, in N·m.
	Drive, Peak float64
	// Unit is the stiffness for each count of the gain's register, in N·m/rad.
	Unit    float64
	Damping float64 // N·m·s/rad

	// Least and Most bound the register's values that Tune chooses.
	Least, Most int
	// Next is its value from the next Enable, and Acting that since the last.
	Next, Acting int
}

func (l *PositionLoop) gains(counts int) hal.Gains {
	return hal.Gains{Stiffness: l.Unit * float64(counts), Damping: l.Damping}
}

// Gains are those that act.
func (l *PositionLoop) Gains() hal.Gains { return l.gains(l.Acting) }

// Describe is the loop as a controller sees it on a joint.
func (l *PositionLoop) Describe(j Joint) hal.Servo {
	return hal.Servo{Min: j.ToJoint(l.gains(l.Least)), Max: j.ToJoint(l.gains(l.Most)), Period: LoopPeriod, PositionOnly: true}
}

// Tune sets Next for the gains wanted on a joint, and returns those that it gives.
func (l *PositionLoop) Tune(j Joint, wanted hal.Gains) hal.Gains {
	counts := wanted.Stiffness / j.ToJoint(l.gains(1)).Stiffness
	l.Next = int(math.Round(min(max(counts, float64(l.Least)), float64(l.Most))))
	return j.ToJoint(l.gains(l.Next))
}

// DutyCap lowers limit to the duty that a joint can need within its limits of effort
// and velocity, if it has both. It counts the full duty as full.
func (l *PositionLoop) DutyCap(j Joint, limit, full int) int {
	if j.Limits.Effort == 0 || j.Limits.Velocity == 0 {
		return limit
	}
	gear := math.Abs(j.Ratio)
	need := j.Limits.Effort/gear + l.Damping*j.Limits.Velocity*gear
	return int(min(float64(limit), need/l.Drive*float64(full)))
}

// Goal returns the shaft angle to send for a joint's setpoint, carried lead seconds
// along its velocity, and the joint's torque that follows at a position and velocity.
func (l *PositionLoop) Goal(j Joint, p hal.Setpoint, lead, position, velocity float64) (goal, torque float64) {
	gains, shaft, angle := l.Gains(), j.ToShaft(p, lead), j.Angle(position)
	goal = shaft.Position + (shaft.Torque+gains.Damping*shaft.Velocity)/gains.Stiffness
	p.Gains = j.ToJoint(gains)
	// The goal need be no further off than gives the full duty.
	return angle + Clamp(goal-angle, 2*l.Drive/gains.Stiffness), Clamp(Spring(p, position, velocity), l.Peak*math.Abs(j.Ratio))
}

// Spring is the torque that a setpoint asks for at a position and velocity.
func Spring(p hal.Setpoint, position, velocity float64) float64 {
	return p.Torque + p.Stiffness*(p.Position-position) + p.Damping*(p.Velocity-velocity)
}

// Clamp cuts x to a magnitude.
func Clamp(x, most float64) float64 { return min(max(x, -most), most) }
