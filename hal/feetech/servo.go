package feetech

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/feetech/sts"
	"github.com/armd/armd/internal/motor/motorbus"
)

// The range of sts.GainP that is used.
const (
	softGain  = 16 // LeRobot's, which a gripper keeps, and a joint that is never tuned
	leastGain = 32 // the factory's
	mostGain  = 48
)

type servo struct {
	*motorbus.Motor
	motorbus.Joint
	config Motor

	model sts.Model
	volts float64               // its supply
	found map[sts.Register]int  // its settings at Open, and those that Close restores at the first
	loop  motorbus.PositionLoop // with sts.GainP as the gain

	position, velocity, torque float64 // of the joint; the torque is as commanded

	errFaults, errWarnings [8]error // by error bit
}

func newServo(motor *motorbus.Motor, mount motorbus.Joint, m Motor) *servo {
	s := &servo{Motor: motor, Joint: mount, config: m, loop: motorbus.PositionLoop{Least: leastGain, Most: mostGain, Next: softGain}}
	for bit := range s.errFaults {
		s.errFaults[bit] = fmt.Errorf("%s has a fault: %s", s, sts.FaultName(bit))
		s.errWarnings[bit] = fmt.Errorf("%w: %s reports %s", hal.ErrWarning, s, sts.FaultName(bit))
	}
	return s
}

// avoidWrap moves the offset by whole turns until the joint's range lies within the
// ticks that the servo counts, and refuses a range that no turn holds. A servo that
// passed the wrap would swing a whole turn back to its goal.
func (s *servo) avoidWrap(gripper bool) error {
	const turn = 2 * math.Pi
	margin := 0.03 // rad
	if gripper {
		margin = 0 // its ends are stops
	}
	low, high := s.Angle(s.Limits.Lower), s.Angle(s.Limits.Upper)
	low, high = min(low, high)-margin, max(low, high)+margin
	if !(high-low < turn) {
		return errors.New("its range is a turn of the servo or more, and the servo counts only one: set lower and upper")
	}
	turns := turn * math.Floor(high/turn)
	if low < turns {
		return fmt.Errorf("the servo's count wraps where the joint is at %.3f, within its limits: "+
			"narrow them, calibrate the arm with LeRobot, or refit the horn", s.Position(turns))
	}
	s.Offset -= turns
	return nil
}

// rate works out the loop's figures from the model and the supply.
func (s *servo) rate() {
	scale := cmp.Or(s.config.TorqueConstant, s.model.Constant) / s.model.Constant
	s.loop.Drive, s.loop.Peak, s.loop.Damping = scale*s.model.Drive(s.volts), scale*s.model.PeakAt(s.volts), scale*s.model.Damping()
	s.loop.Unit = s.loop.Drive * sts.GainUnit / (sts.FullDuty * sts.Tick)
}

// sample takes the joint's state from a reply to a read of sts.State.
func (s *servo) sample(data []byte) {
	speed := sts.Speed.From(sts.State, data)
	if s.found[sts.Phase]&sts.SpeedInTicks == 0 {
		speed *= sts.SpeedStep
	}
	s.position, s.velocity = s.Position(float64(sts.Position.From(sts.State, data))*sts.Tick), float64(speed)*sts.Tick/s.Ratio
}

// goal is the value of sts.Goal for a setpoint.
func (s *servo) goal(p hal.Setpoint, lead float64) int {
	goal, torque := s.loop.Goal(s.Joint, p, lead, s.position, s.velocity)
	s.torque = torque
	return s.ticks(goal)
}

// ticks is the nearest goal to an angle that the servo takes.
func (s *servo) ticks(angle float64) int {
	return min(max(int(math.Round(angle/sts.Tick)), s.found[sts.MinGoal]), s.found[sts.MaxGoal])
}

// trouble explains a reply's error bits. They are a warning while the servo still
// drives, as it does after an overload.
func (s *servo) trouble(errorBits byte, driving bool) error {
	if cut := errorBits & byte(s.found[sts.Protection]) &^ sts.Overload; cut != 0 {
		return s.errFaults[bits.Len8(cut)-1]
	}
	switch bit := bits.Len8(errorBits) - 1; {
	case bit < 0:
		return nil
	case driving:
		return s.errWarnings[bit]
	default:
		return s.errFaults[bit]
	}
}
