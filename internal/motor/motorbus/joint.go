package motorbus

import (
	"cmp"
	"fmt"
	"log/slog"
	"math"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
)

const turn = 2 * math.Pi

// Joint maps a motor's output shaft to a joint:
//
//	angle        = Offset + Ratio·position
//	joint torque = Ratio·motor torque
type Joint struct {
	Name   string
	Limits dynamics.Limits
	Offset float64 // rad
	Ratio  float64 // negative if the motor is reversed
}

// NewJoint checks a mapping. A gear of 0 means 1, except on a sliding joint.
func NewJoint(j dynamics.Joint, reverse bool, offset, gear float64) (Joint, error) {
	if gear == 0 && j.Type == dynamics.Prismatic {
		return Joint{}, fmt.Errorf("joint %q slides, so it needs a gear: the motor's radians a metre", j.Name)
	}
	if gear = cmp.Or(gear, 1); !(gear >= 1e-3 && gear <= 1e6) {
		return Joint{}, fmt.Errorf("joint %q: gear is %g, want 0.001 to 1e6", j.Name, gear)
	}
	if !(math.Abs(offset) <= 4*turn) {
		return Joint{}, fmt.Errorf("joint %q: offset is %g rad, want at most four turns either way; write degrees as \"180 deg\"", j.Name, offset)
	}
	if reverse {
		gear = -gear
	}
	return Joint{Name: j.Name, Limits: j.Limits, Offset: offset, Ratio: gear}, nil
}

// Position is the joint's position at a shaft angle.
func (j Joint) Position(angle float64) float64 { return (angle - j.Offset) / j.Ratio }

// Angle is the shaft's angle at a joint position.
func (j Joint) Angle(position float64) float64 { return j.Offset + j.Ratio*position }

// ToJoint turns gains at the motor's shaft into gains at the joint.
func (j Joint) ToJoint(g hal.Gains) hal.Gains {
	return hal.Gains{Stiffness: g.Stiffness * j.Ratio * j.Ratio, Damping: g.Damping * j.Ratio * j.Ratio}
}

// ToShaft turns a joint's setpoint into one at the motor's shaft, carried lead
// seconds along its velocity.
func (j Joint) ToShaft(p hal.Setpoint, lead float64) hal.Setpoint {
	return hal.Setpoint{
		Position: j.Angle(p.Position + lead*p.Velocity), Velocity: j.Ratio * p.Velocity, Torque: p.Torque / j.Ratio,
		Gains: hal.Gains{Stiffness: p.Stiffness / (j.Ratio * j.Ratio), Damping: p.Damping / (j.Ratio * j.Ratio)},
	}
}

// Turns returns the multiple of 2π to add to a shaft angle that is known only
// within a turn. It brings the joint inside its limits, or as close as can be,
// and where that leaves a choice, nearest to the position near.
func (j Joint) Turns(angle, near float64) float64 {
	near = min(max(near, j.Limits.Lower), j.Limits.Upper)
	nearest := turn * math.Round((j.Angle(near)-angle)/turn)
	best := nearest
	for _, turns := range [...]float64{nearest - turn, nearest + turn} {
		if j.outside(angle+turns) < j.outside(angle+best) {
			best = turns
		}
	}
	return best
}

// outside is the distance by which a shaft angle puts the joint beyond its
// limits. A joint that leans on a stop reads a little beyond, and must not be
// moved a turn for that.
func (j Joint) outside(angle float64) float64 {
	const slack = 0.1 // rad of the shaft
	q := j.Position(angle)
	return max(0, max(j.Limits.Lower-q, q-j.Limits.Upper)-slack/math.Abs(j.Ratio))
}

// Warn logs what the owner should know of a joint whose motors together give
// at most the given torque at their shafts.
func (j Joint) Warn(log *slog.Logger, motorTorque float64) {
	gear := math.Abs(j.Ratio)
	if most := motorTorque * gear; j.Limits.Effort > most {
		log.Warn("the effort limit is more than the motor gives, so lower it",
			"joint", j.Name, "effort", j.Limits.Effort, "motor", fmt.Sprintf("%.3g", most))
	}
	if gear != 1 && (j.Limits.Upper-j.Limits.Lower)*gear > turn {
		log.Warn("the motor turns more than once over the joint's range, so the joint is taken to start near zero",
			"joint", j.Name, "within", fmt.Sprintf("%.3g", math.Pi/gear))
	}
}
