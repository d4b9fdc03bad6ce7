package feetech

import (
	"errors"
	"math"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/feetech/sts"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// Bus is a [hal.Bus] of STS3215 servos. One goroutine at a time uses it.
type Bus struct {
	jaws         *motorbus.Jaws // nil without a gripper
	serial       motorbus.Serial
	gripper      Gripper
	calibrations map[int]Calibration

	torques []hal.Setpoint // for Write, one a joint
	servos  []*servo       // those of the joints, and then any gripper's
	ids     []byte         // a servo each
	replies []sts.Reply    // likewise
	values  []int          // likewise

	client    *sts.Client   // nil while closed
	outOfStep bool          // a read has timed out, so a fence must come next
	fence     int           // the index in fences of the next
	readAt    time.Duration // when the last Read began, on the line's clock
	heardAt   time.Duration // when all servos last answered, and had not restarted
	fault     error         // lasts until Open
	enabled   bool
}

var (
	_ hal.ServoBus   = (*Bus)(nil)
	_ hal.GripperBus = (*Bus)(nil)
)

// mark is the value of sts.SpeedLimit, which is above any speed, and which a
// restart clears.
const mark = 4095

// fences are reads of the mark that put the bus back in step.
//
// Replies carry no sequence number, but keep their order. Once a read of another
// size has been answered, no late state is left to pass for a new one. The two take
// turns, so that a late answer to one fence cannot end the next.
var fences = [2]sts.Register{{Address: 46, Size: 2}, {Address: 44, Size: 6}}

// bootTime is less than any servo is taken to need for a restart.
const bootTime = 50 * time.Millisecond

// Info describes the bus. A Read asks the servos anew, so its Delay is 0.
func (b *Bus) Info() hal.Info {
	info := hal.Info{Name: "feetech on " + b.serial.Port, Joints: len(b.torques)}
	for _, s := range b.servos[:info.Joints] {
		info.Resolution = append(info.Resolution, sts.Tick/math.Abs(s.Ratio))
	}
	return info
}

// Read asks all servos for their state, and waits up to the Timeout.
func (b *Bus) Read(_ time.Duration, fb *hal.Feedback) error {
	if b.fault != nil {
		return b.fault
	}
	if err := motorbus.CheckFeedback(fb, len(b.torques)); err != nil {
		return err
	}
	b.readAt = b.client.Now()
	b.client.Allow(b.serial.Timeout)
	if b.outOfStep || b.readAt-b.heardAt > bootTime {
		if err := b.passFence(); err != nil {
			return b.latch(err)
		}
	}
	return b.latch(b.sample(fb))
}

func (b *Bus) passFence() error {
	if err := b.readAll(fences[b.fence]); err != nil {
		return err
	}
	for i, s := range b.servos {
		if sts.SpeedLimit.From(fences[b.fence], b.replies[i].Data[:]) != mark {
			return s.errRestarted
		}
	}
	b.outOfStep, b.fence, b.heardAt = false, 1-b.fence, b.client.Now()
	if b.client.Left() < b.serial.Timeout/2 {
		return motorbus.ErrLate // rather than ask, time out and start over
	}
	return nil
}

func (b *Bus) sample(fb *hal.Feedback) (trouble error) {
	if err := b.readAll(sts.State); err != nil {
		return err
	}
	if b.heardAt = b.client.Now(); b.client.Left() < 0 {
		return motorbus.ErrLate
	}
	for i, s := range b.servos {
		s.sample(b.replies[i].Data[:])
		if err := s.trouble(b.replies[i].Errors, b.enabled); trouble == nil || motorbus.Lasts(err) {
			trouble = err
		}
		if i == len(b.torques) {
			b.jaws.Measure(s.position, s.velocity)
			break
		}
		fb.Position[i], fb.Velocity[i], fb.Torque[i] = s.position, s.velocity, s.torque
		b.torques[i].Position, b.torques[i].Velocity = s.position, s.velocity
	}
	return trouble
}

// readAll fills b.replies, or names the first servo that is silent.
func (b *Bus) readAll(r sts.Register) error {
	err := b.client.ReadAll(b.replies, b.ids, r)
	if !errors.Is(err, serialport.ErrTimeout) {
		return err
	}
	b.outOfStep = true
	for i, s := range b.servos {
		if !b.replies[i].Seen {
			return s.errSilent
		}
	}
	return err
}

// Write sends each servo the goal at which it gives its torque, and does not wait.
func (b *Bus) Write(now time.Duration, torque []float64) error {
	return b.WriteSetpoints(now, motorbus.Torques(b.torques, torque))
}

// Servos implements [hal.ServoBus].
func (b *Bus) Servos() []hal.Servo {
	servos := make([]hal.Servo, len(b.torques))
	for i := range servos {
		s := b.servos[i]
		servos[i] = hal.Servo{Min: s.ToJoint(s.gains(leastGain)), Max: s.ToJoint(s.gains(mostGain)), Period: loopPeriod, PositionOnly: true, Fixed: true}
	}
	return servos
}

// Tune implements [hal.ServoBus].
func (b *Bus) Tune(gains []hal.Gains) {
	for i := range min(len(gains), len(b.torques)) {
		s := b.servos[i]
		s.gain = motorbus.Gain(gains[i].Stiffness, s.ToJoint(s.gains(1)).Stiffness, leastGain, mostGain)
		gains[i] = s.ToJoint(s.gains(s.gain))
	}
}

// WriteSetpoints implements [hal.ServoBus]. A goal switches a servo's torque on, so
// it sends none while the bus is disabled, or once a servo has been silent for long
// enough to have restarted.
func (b *Bus) WriteSetpoints(_ time.Duration, setpoints []hal.Setpoint) error {
	if b.fault != nil {
		return b.fault
	}
	if err := motorbus.CheckSetpoints(setpoints, len(b.torques)); err != nil || !b.enabled {
		return err
	}
	now := b.client.Now()
	if now-b.heardAt > bootTime {
		return motorbus.ErrLate
	}
	for i, p := range setpoints {
		b.values[i] = b.servos[i].goal(p, b.serial.Lead(now-b.readAt))
	}
	if i := len(setpoints); b.HasGripper() {
		s := b.servos[i]
		b.values[i] = s.goal(b.jaws.Step(s.Joint, s.gains(s.acting), b.gripper.Effort, b.serial.Period), 0)
	}
	return b.latch(b.client.WriteAll(b.ids, sts.Goal, b.values))
}

func (b *Bus) latch(err error) error {
	if motorbus.Lasts(err) {
		b.fault = err
	}
	return err
}

// HasGripper implements [hal.GripperBus].
func (b *Bus) HasGripper() bool { return b.jaws != nil }

// Grip implements [hal.GripperBus].
func (b *Bus) Grip(opening, force float64) { b.jaws.Grip(opening, force) }

// Opening implements [hal.GripperBus].
func (b *Bus) Opening() float64 { return b.jaws.Opening() }
