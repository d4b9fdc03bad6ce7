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
	core         *motorbus.Core
	client       *sts.Client
	calibrations map[int]Calibration

	servos  []*servo    // those of the joints, and then any gripper's
	ids     []byte      // a servo each
	replies []sts.Reply // likewise
	values  []int       // likewise

	outOfStep bool          // a read has timed out, so a fence must come next
	fence     int           // the index in fences of the next
	heardAt   time.Duration // when all servos last answered, and had not restarted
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
	info := hal.Info{Name: "feetech on " + b.core.Port, Joints: b.core.Joints()}
	for _, s := range b.servos[:info.Joints] {
		info.Resolution = append(info.Resolution, sts.Tick/math.Abs(s.Ratio))
	}
	return info
}

// Read asks all servos for their state, and waits up to Config.Timeout.
func (b *Bus) Read(_ time.Duration, fb *hal.Feedback) error {
	if err := b.core.BeginRead(fb); err != nil {
		return err
	}
	if b.outOfStep || b.core.ReadAt-b.heardAt > bootTime {
		if err := b.passFence(); err != nil {
			return b.core.Latch(err)
		}
	}
	return b.core.Latch(b.sample(fb))
}

func (b *Bus) passFence() error {
	if err := b.readAll(fences[b.fence]); err != nil {
		return err
	}
	for i, s := range b.servos {
		if sts.SpeedLimit.From(fences[b.fence], b.replies[i].Data[:]) != mark {
			return s.ErrRestarted
		}
	}
	b.outOfStep, b.fence, b.heardAt = false, 1-b.fence, b.client.Now()
	if b.client.Left() < b.core.Timeout/2 {
		return b.core.ErrLate // rather than ask, time out and start over
	}
	return nil
}

func (b *Bus) sample(fb *hal.Feedback) (trouble error) {
	if err := b.readAll(sts.State); err != nil {
		return err
	}
	if b.heardAt = b.client.Now(); b.client.Left() < 0 {
		return b.core.ErrLate
	}
	for i, s := range b.servos {
		s.sample(b.replies[i].Data[:])
		if err := s.trouble(b.replies[i].Errors, b.core.Enabled); trouble == nil || motorbus.Lasts(err) {
			trouble = err
		}
		b.core.Report(fb, i, s.position, s.velocity, s.torque)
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
			return s.ErrSilent
		}
	}
	return err
}

// Write sends each servo the goal at which it gives its torque, and does not wait.
func (b *Bus) Write(now time.Duration, torque []float64) error {
	return b.WriteSetpoints(now, b.core.Setpoints(torque))
}

// Servos implements [hal.ServoBus].
func (b *Bus) Servos() (servos []hal.Servo) {
	for _, s := range b.servos[:b.core.Joints()] {
		servos = append(servos, s.loop.Describe(s.Joint))
	}
	return servos
}

// Tune implements [hal.ServoBus].
func (b *Bus) Tune(gains []hal.Gains) {
	for i := range min(len(gains), b.core.Joints()) {
		gains[i] = b.servos[i].loop.Tune(b.servos[i].Joint, gains[i])
	}
}

// WriteSetpoints implements [hal.ServoBus]. A goal switches a servo's torque on, so
// it sends none while the bus is disabled, or once a servo has been silent for long
// enough to have restarted.
func (b *Bus) WriteSetpoints(_ time.Duration, setpoints []hal.Setpoint) error {
	if err := b.core.CheckWrite(setpoints); err != nil || !b.core.Enabled {
		return err
	}
	if b.client.Now()-b.heardAt > bootTime {
		return b.core.ErrLate
	}
	lead := b.core.Lead()
	for i, p := range setpoints {
		b.values[i] = b.servos[i].goal(p, lead)
	}
	if i := len(setpoints); b.HasGripper() {
		s := b.servos[i]
		b.values[i] = s.goal(b.core.Jaws.Step(s.Joint, s.loop.Gains(), b.core.Period), 0)
	}
	return b.core.Latch(b.client.WriteAll(b.ids, sts.Goal, b.values))
}

// HasGripper implements [hal.GripperBus].
func (b *Bus) HasGripper() bool { return b.core.Jaws != nil }

// Grip implements [hal.GripperBus].
func (b *Bus) Grip(opening, force float64) { b.core.Jaws.Grip(opening, force) }

// Opening implements [hal.GripperBus].
func (b *Bus) Opening() float64 { return b.core.Jaws.Opening() }
