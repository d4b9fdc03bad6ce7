package damiao

import (
	"fmt"
	"math"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/damiao/dm"
	"github.com/armd/armd/internal/motor/motorbus"
)

// encoderStep is that of the motors' 14-bit encoders, in rad.
const encoderStep = 2 * math.Pi / (1 << 14)

type joint struct {
	*motorbus.Motor
	motorbus.Joint
	scale    float64  // true N·m for each claimed
	model    dm.Model // as configured, or else guessed
	feedback bool     // the motor runs the gains
	timeout  uint32   // its dm.Timeout until it restarts

	last    sample  // the latest that was believed
	doubted sample  // the latest that was not
	angle   float64 // of last, with whole turns and without wraps
	driven  float64 // the position when the motor was last on, before any restart

	errDoubtful error
	errStatus   [16]error // by an unexpected dm.Status
}

// sample is feedback that was taken at or after a time on the line's clock.
type sample struct {
	dm.Feedback
	after time.Duration
}

func newJoint(m *motorbus.Motor, mount motorbus.Joint, scale float64) *joint {
	j := &joint{Motor: m, Joint: mount, scale: scale}
	j.errDoubtful = fmt.Errorf("%w: the answers of %s contradict each other", hal.ErrMissed, j)
	for status := range j.errStatus {
		j.errStatus[status] = fmt.Errorf("%s has a fault: %v", j, dm.Status(status))
	}
	j.errStatus[dm.Off] = fmt.Errorf("%s has switched off: check its power", j)
	j.errStatus[dm.On] = fmt.Errorf("%s is on, but should be off", j)
	return j
}

// What may change from one sample to the next, besides the motion that the
// velocity explains. A larger change is believed once a second sample shows it.
const (
	positionSlack = 1.5  // steps
	velocityNoise = 0.05 // rad/s
	acceleration  = 100  // rad/s²
	torqueSlack   = 0.05 // of the range
)

// leadsTo reports whether next can come after s, if the time between them is
// known to within jitter. SLCAN has no checksum, so this is all that tells a
// damaged digit from a true one.
func (s sample) leadsTo(next sample, jitter time.Duration, r dm.Ranges) bool {
	dt := (next.after - s.after).Seconds()
	longest := dt + jitter.Seconds()
	speed := (s.Velocity + next.Velocity) / 2
	surprise := math.Remainder(next.Position-s.Position-speed*dt, 2*r.Position)
	slack := positionSlack*max(r.PositionStep(), encoderStep) + velocityNoise*longest + math.Abs(speed)*jitter.Seconds()
	return next.Status == s.Status && math.Abs(surprise) <= slack &&
		math.Abs(next.Velocity-s.Velocity) <= 2*velocityNoise+acceleration*longest &&
		math.Abs(next.Torque-s.Torque) <= torqueSlack*r.Torque
}

// believe makes s the latest sample.
func (j *joint) believe(s sample, r dm.Ranges) {
	j.angle += math.Remainder(s.Position-j.last.Position, 2*r.Position)
	if j.last = s; s.Status == dm.On {
		j.driven = j.Position(j.angle)
	}
}

// locate settles which turn the joint is in. A motor that has kept counting
// since the last Open is believed; any other knows its angle within a turn.
func (j *joint) locate(s sample, r dm.Ranges, keptCounting bool) {
	if keptCounting {
		j.believe(s, r)
		j.angle += j.Turns(j.angle, j.Position(j.angle))
		return
	}
	j.angle, j.last = s.Position+j.Turns(s.Position, j.driven), s
}

// state is the joint's, with the position carried to the time at.
func (j *joint) state(at time.Duration) (position, velocity, torque float64) {
	return j.Position(j.angle + j.last.Velocity*(at-j.last.after).Seconds()), j.last.Velocity / j.Ratio, j.last.Torque * j.scale * j.Ratio
}

// own turns a shaft angle into the motor's own, which lacks the turns that it has
// forgotten.
func (j *joint) own(angle float64) float64 { return angle - j.angle + j.last.Position }

// fits reports whether the motor can be sent every position of its joint.
func (j *joint) fits(r dm.Ranges) bool {
	const room = 0.5 // rad
	return max(math.Abs(j.own(j.Angle(j.Limits.Lower))), math.Abs(j.own(j.Angle(j.Limits.Upper)))) < r.Position-room
}

func (j *joint) servo() hal.Servo {
	if !j.feedback {
		return hal.Servo{}
	}
	// The least gains are those that the rotor alone can have, at 40 rad/s.
	least := j.scale * j.model.Armature
	return hal.Servo{
		Min:    j.ToJoint(hal.Gains{Stiffness: 1600 * least, Damping: 72 * least}),
		Max:    j.ToJoint(hal.Gains{Stiffness: j.scale * dm.MaxKp, Damping: j.scale * dm.MaxKd}),
		Period: motorbus.LoopPeriod,
	}
}

func (j *joint) command(p hal.Setpoint, lead float64) dm.Command {
	p = j.ToShaft(p, lead)
	if !j.feedback || p.Gains == (hal.Gains{}) {
		return dm.Command{Torque: p.Torque / j.scale}
	}
	return dm.Command{Position: j.own(p.Position), Velocity: p.Velocity, Kp: p.Stiffness / j.scale, Kd: p.Damping / j.scale, Torque: p.Torque / j.scale}
}

// grip is the setpoint of a gripper's motor. On a DM4310 its gains are a YAM's.
func (j *joint) grip(jaws *motorbus.Jaws, period time.Duration) hal.Setpoint {
	return jaws.Step(j.Joint, hal.Gains{Stiffness: min(j.model.Rated*20/3, dm.MaxKp), Damping: min(j.model.Rated/6, dm.MaxKd)}, period)
}
