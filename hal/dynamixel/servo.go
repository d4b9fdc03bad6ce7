package dynamixel

import (
	"fmt"
	"math"
	"slices"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/motorbus"
)

// joint is a joint with its servo, and perhaps a shadow after it.
type joint struct {
	motorbus.Joint
	servos         []*servo
	model          string  // as configured
	torqueConstant float64 // as configured

	mode int // dxl.OperatingMode
	// loop is that of its servos together in a position mode, with dxl.PositionP as
	// the gain.
	loop motorbus.PositionLoop

	position, velocity, torque float64 // the latest
	turns                      float64 // rad to add to the first servo's angle
	lag                        float64 // the shadow's angle less the first servo's, at Open
}

type servo struct {
	*motorbus.Motor
	joint *joint
	sign  float64 // -1 for a shadow that turns the other way

	model    dxl.Model
	firmware int
	unit     float64 // N·m a count of current
	limit    float64 // counts of current
	pwmLimit int

	linked     bool // it also obeys the joint's other servo's commands
	configured bool // by this Open, so that a goal does not switch it on
	counting   bool // it has not restarted since its joint was located

	errRefused, errTripped, errParted, errAlert error
	errFaults, errWarnings                      []error // by index in dxl.Faults
}

func newServo(m *motorbus.Motor, j *joint, sign float64) *servo {
	s := &servo{Motor: m, joint: j, sign: sign}
	s.errRefused = fmt.Errorf("%s refused a read", s)
	s.errTripped = fmt.Errorf("%s has stopped: its bus watchdog tripped", s)
	s.errParted = fmt.Errorf("%s does not turn with the joint's other servo: check the shadow's direction", s)
	s.errAlert = fmt.Errorf("%s has a hardware error", s)
	for _, f := range dxl.Faults {
		s.errFaults = append(s.errFaults, fmt.Errorf("%w: %s", s.errAlert, f.Name))
		s.errWarnings = append(s.errWarnings, fmt.Errorf("%w: %s reports %s; disable the arm and reset it to clear that", hal.ErrWarning, s, f.Name))
	}
	return s
}

// hardwareError is the error for the bits of dxl.HardwareError.
func (s *servo) hardwareError(bits byte) error {
	if i := dxl.FaultIndex(bits); i >= 0 {
		return s.errFaults[i]
	}
	return s.errAlert
}

// hardwareWarning is hardwareError for a servo that has kept its torque.
func (s *servo) hardwareWarning(bits byte) error {
	if i := dxl.FaultIndex(bits); i >= 0 {
		return s.errWarnings[i]
	}
	return s.errAlert
}

// watchdogError explains a dxl.BusWatchdog that is not as Open left it.
func (s *servo) watchdogError(value byte) error {
	if value == dxl.Tripped {
		return s.errTripped
	}
	return s.ErrRestarted
}

// state decodes a reply to a read of dxl.State, in the first servo's direction.
func (s *servo) state(replies []dxl.Reply) (torque, speed, angle float64) {
	data := &replies[s.Index].Data
	return s.sign * s.unit * float64(dxl.Value(data[0:2])),
		s.sign * dxl.VelocityUnit * float64(dxl.Value(data[2:6])),
		s.sign * dxl.PositionUnit * float64(dxl.Value(data[6:10]))
}

// goal is the Goal Current for this servo's share of a joint torque. A servo
// would silently ignore one beyond its Current Limit.
func (s *servo) goal(torque float64) int {
	counts := s.sign * torque / (s.joint.Ratio * float64(len(s.joint.servos)) * s.unit)
	return int(math.Round(min(max(counts, -s.limit), s.limit)))
}

// locate settles which turn the joint is in. A servo that has kept counting
// is believed; any other knows its angle within a turn.
func (j *joint) locate(replies []dxl.Reply) error {
	first := j.servos[0]
	_, _, angle := first.state(replies)
	if first.counting {
		j.position = j.Position(angle + j.turns)
	}
	j.turns = j.Turns(angle, j.position)
	j.position, first.counting = j.Position(angle+j.turns), true
	lag := j.measureLag(replies)
	if j.lag = lag; j.sharesGoals() {
		j.lag = 0
	}
	return j.checkLag(lag)
}

// measureLag is the shadow's angle less the first servo's, or 0 without a shadow.
func (j *joint) measureLag(replies []dxl.Reply) float64 {
	_, _, first := j.servos[0].state(replies)
	_, _, last := j.servos[len(j.servos)-1].state(replies)
	return last - first
}

// sharesGoals reports whether one of its servos takes the other's Goal Position.
func (j *joint) sharesGoals() bool {
	return j.mode != dxl.CurrentMode && slices.ContainsFunc(j.servos, func(s *servo) bool { return s.linked })
}

// checkLag refuses servos that share goals and differ, as they would fight.
func (j *joint) checkLag(lag float64) error {
	const mostLag = 0.02 // rad
	if j.sharesGoals() && math.Abs(lag) > mostLag {
		return fmt.Errorf("the servos of joint %q share goals by a Secondary ID, but differ by %.3f rad: set the shadow's Homing Offset to match, or clear that ID", j.Name, lag)
	}
	return nil
}

// mostTorque is what the joint's servos can give together, at their shafts.
func (j *joint) mostTorque() float64 {
	if j.mode == dxl.CurrentMode {
		return j.servos[0].unit * j.servos[0].limit * float64(len(j.servos))
	}
	return j.loop.Peak
}

// mostPlay is the angle by which two servos of one joint may drift apart.
const mostPlay = 0.1 // rad

// sample takes the joint's state from the replies. Through a position loop its
// torque is as commanded, since not every servo can measure it.
func (j *joint) sample(replies []dxl.Reply) error {
	torque, speed, angle := j.servos[0].state(replies)
	for _, shadow := range j.servos[1:] {
		more, _, other := shadow.state(replies)
		if math.Abs(other-angle-j.lag) > mostPlay {
			return shadow.errParted
		}
		torque += more
	}
	if j.position, j.velocity = j.Position(angle+j.turns), speed/j.Ratio; j.mode == dxl.CurrentMode {
		j.torque = torque * j.Ratio
	}
	return nil
}
