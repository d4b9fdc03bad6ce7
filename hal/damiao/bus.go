package damiao

import (
	"errors"
	"math"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/can"
	"github.com/armd/armd/internal/motor/damiao/dm"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// Bus is a [hal.Bus] of Damiao motors. One goroutine at a time uses it.
type Bus struct {
	core   *motorbus.Core
	client *dm.Client
	link   can.Link

	joints  []*joint   // those of the arm, and then any gripper
	motors  []dm.Motor // a joint each
	replies []dm.Reply // likewise

	traffic traffic
	sentAt  time.Duration // of the latest commands or poll, on the line's clock
	fence   fence
	missed  error // why the bus is out of step
	located bool  // an Open has succeeded
}

var (
	_ hal.ServoBus   = (*Bus)(nil)
	_ hal.GripperBus = (*Bus)(nil)
)

// traffic says which feedback may be under way.
type traffic int

const (
	quiet     traffic = iota // none
	commanded                // one reply a motor, to the latest Write
	outOfStep                // any
	fenced                   // any, but all before the reply to the fence
)

// fence is a register read that puts the bus back in step.
//
// Feedback carries no sequence number, so after a timeout a late reply could
// pass for the answer to the next command. But a register request has the
// lowest priority on the bus, and its reply comes after all of those. Write
// sends nothing until it has come, which also keeps stale commands out of a
// stalled adapter's queue.
type fence struct {
	motor    int  // moves on after a timeout, past a silent motor
	register byte // alternates, so that a late reply cannot end the next fence
}

// Info describes the bus. A motor replies to a command at once, before it has
// had any effect, and the next Read returns that reply, so Delay is 1.
func (b *Bus) Info() hal.Info {
	info := hal.Info{Name: "damiao on " + b.core.Port, Joints: b.core.Joints(), Delay: 1}
	for i, j := range b.joints[:info.Joints] {
		step := max(encoderStep, b.motors[i].Ranges.PositionStep())
		info.Resolution = append(info.Resolution, step/math.Abs(j.Ratio))
	}
	return info
}

// Read returns the arm's state one period ago. That is in the replies to the
// last Write; if they are old, doubtful or absent, it polls the motors. It
// waits up to Config.Timeout.
func (b *Bus) Read(_ time.Duration, fb *hal.Feedback) error {
	if err := b.core.BeginRead(fb); err != nil {
		return err
	}
	periodAgo := b.core.ReadAt - b.core.Period
	if err := b.sample(periodAgo - b.core.Period/2); err != nil {
		return b.core.Latch(err)
	}
	for i, j := range b.joints {
		if j.last.Status != b.status() {
			return b.core.Latch(j.errStatus[j.last.Status])
		}
		position, velocity, torque := j.state(periodAgo)
		b.core.Report(fb, i, position, velocity, torque)
	}
	return nil
}

// Write sends each motor its torque, and does not wait.
func (b *Bus) Write(now time.Duration, torque []float64) error {
	return b.WriteSetpoints(now, b.core.Setpoints(torque))
}

// Servos implements [hal.ServoBus].
func (b *Bus) Servos() (servos []hal.Servo) {
	for _, j := range b.joints[:b.core.Joints()] {
		servos = append(servos, j.servo())
	}
	return servos
}

// Tune implements [hal.ServoBus]. Each command carries its own gains.
func (*Bus) Tune([]hal.Gains) {}

// WriteSetpoints implements [hal.ServoBus].
func (b *Bus) WriteSetpoints(_ time.Duration, setpoints []hal.Setpoint) error {
	if err := b.core.CheckWrite(setpoints); err != nil || !b.core.Enabled {
		return err
	}
	switch b.traffic {
	case fenced:
		return b.missed
	case quiet:
		b.traffic = commanded
	default:
		b.traffic = outOfStep
	}
	b.sentAt = b.client.Now()
	lead := b.core.Lead()
	for i, p := range setpoints {
		b.command(i, p, lead)
	}
	if i := len(setpoints); b.HasGripper() {
		b.command(i, b.joints[i].grip(b.core.Jaws, b.core.Period), lead)
	}
	return b.core.Latch(b.client.Flush())
}

// command queues a motor's setpoint.
func (b *Bus) command(i int, p hal.Setpoint, lead float64) {
	m := b.motors[i]
	b.client.Queue(uint32(m.ID), b.joints[i].command(p, lead).Refine(m.Ranges).Pack(m.Ranges))
}

// status is what the motors should report.
func (b *Bus) status() dm.Status {
	if b.core.Enabled {
		return dm.On
	}
	return dm.Off
}

// sample has every joint believe a sample from the time oldest or later.
func (b *Bus) sample(oldest time.Duration) error {
	if b.traffic == outOfStep || b.traffic == fenced {
		if err := b.passFence(); err != nil {
			return err
		}
	}
	const mostRounds = 3 // an old sample, a doubtful one, and a second opinion
	var doubt error
	for range mostRounds {
		if err := b.collect(); err != nil {
			return err
		}
		if b.client.Left() < 0 {
			return b.core.ErrLate
		}
		if doubt = b.judge(doubt != nil); doubt == nil && b.sentAt >= oldest {
			return nil
		}
	}
	if doubt == nil {
		return b.core.ErrLate
	}
	return doubt
}

func (b *Bus) passFence() error {
	b.traffic = fenced
	_, _, err := b.client.Register(b.motors[b.fence.motor].ID, dm.ReadRegister, b.fence.register, 0)
	if errors.Is(err, serialport.ErrTimeout) {
		b.fence.motor = (b.fence.motor + 1) % len(b.motors)
		return b.missed
	}
	if err == nil {
		b.traffic, b.fence.register = quiet, dm.PMax+dm.VMax-b.fence.register
	}
	return err
}

// collect fills b.replies, from a poll if none are under way.
func (b *Bus) collect() error {
	if b.traffic == quiet {
		if b.client.Left() < b.core.Timeout/4 {
			return b.core.ErrLate // rather than ask, time out and start over
		}
		b.sentAt = b.client.Now()
		if err := b.client.Poll(b.motors); err != nil {
			return err
		}
	}
	b.traffic = quiet
	err := b.client.Collect(b.replies, b.motors)
	if !errors.Is(err, serialport.ErrTimeout) {
		return err
	}
	for i := len(b.joints) - 1; i >= 0; i-- {
		if !b.replies[i].Seen {
			b.traffic, b.missed = outOfStep, b.joints[i].ErrSilent
		}
	}
	return b.missed
}

// judge has each joint believe its reply, if that follows from the sample
// before it, or in a second opinion from the one that was doubted.
func (b *Bus) judge(secondOpinion bool) (doubt error) {
	now := b.client.Now()
	for i, j := range b.joints {
		s, r := sample{b.replies[i].Feedback, b.sentAt}, b.motors[i].Ranges
		// After a gap almost anything would follow.
		recent := s.after-j.last.after <= 2*b.core.Period
		if recent && j.last.leadsTo(s, motorbus.USBDelay, r) || secondOpinion && j.doubted.leadsTo(s, now-j.doubted.after, r) {
			j.believe(s, r)
		} else {
			doubt = j.errDoubtful
		}
		j.doubted = s
	}
	return doubt
}

// HasGripper implements [hal.GripperBus].
func (b *Bus) HasGripper() bool { return b.core.Jaws != nil }

// Grip implements [hal.GripperBus].
func (b *Bus) Grip(opening, force float64) { b.core.Jaws.Grip(opening, force) }

// Opening implements [hal.GripperBus].
func (b *Bus) Opening() float64 { return b.core.Jaws.Opening() }
