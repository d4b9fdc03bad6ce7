package dynamixel

import (
	"errors"
	"math"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// Bus is a [hal.Bus] of DYNAMIXEL servos. One goroutine at a time uses it.
type Bus struct {
	core     *motorbus.Core
	client   *dxl.Client
	watchdog int // the value of dxl.BusWatchdog

	joints              []*joint // those of the arm, and then any gripper
	servos              []*servo
	ids                 []byte      // of servos
	replies             []dxl.Reply // a servo each
	health              []dxl.Reply // likewise
	currents, positions batch

	read     byte // dxl.FastSyncRead or dxl.SyncRead
	next     step
	warning  error         // about a hardware error that has left torque on
	warnedAt time.Duration // when that was last made sure of
	located  bool          // an Open has succeeded
}

var (
	_ hal.ServoBus   = (*Bus)(nil)
	_ hal.GripperBus = (*Bus)(nil)
)

// step is the next request of Read.
//
// Replies carry no sequence number, so after a timeout a late one could pass
// for the answer to the next request. But replies keep their order, and those
// of the three steps differ in size. Read repeats a step until it is answered,
// and by then every reply to an earlier step is out of the way.
type step int

const (
	readState step = iota
	ping
	readWatchdogs // which also shows whether the gap tripped or restarted a servo
)

// Info describes the bus. A Read asks the servos anew, so its Delay is 0.
func (b *Bus) Info() hal.Info {
	info := hal.Info{Name: "dynamixel on " + b.core.Port, Joints: b.core.Joints()}
	for _, j := range b.joints[:info.Joints] {
		info.Resolution = append(info.Resolution, dxl.PositionUnit/math.Abs(j.Ratio))
	}
	return info
}

// Read asks all servos for their state, and waits up to Config.Timeout.
func (b *Bus) Read(_ time.Duration, fb *hal.Feedback) error {
	last := b.core.ReadAt
	if err := b.core.BeginRead(fb); err != nil {
		return err
	}
	if b.next == readState && b.core.ReadAt-last > b.core.Watchdog/2 {
		b.next = readWatchdogs // the host has been away
	}
	err := b.catchUp()
	if err == nil {
		err = b.sample(fb)
	}
	return b.core.Latch(err)
}

// catchUp takes the steps, if any, that must come before readState.
func (b *Bus) catchUp() error {
	if b.next == readState {
		return nil
	}
	if b.next == ping {
		if _, err := b.client.PingOnce(b.ids[0]); errors.Is(err, serialport.ErrTimeout) {
			return b.servos[0].ErrSilent
		} else if err != nil {
			return err
		}
		b.next = readWatchdogs
	}
	if err := b.readAll(dxl.SyncRead, dxl.BusWatchdog); err != nil {
		return err
	}
	b.next = readState
	if err := b.checkWatchdogs(); err != nil {
		return err
	}
	if b.client.Left() < b.core.Timeout/2 {
		return b.core.ErrLate // rather than ask, time out and start over
	}
	return nil
}

func (b *Bus) checkWatchdogs() error {
	for i, s := range b.servos {
		if value := b.replies[i].Data[0]; int(value) != b.watchdog {
			return s.watchdogError(value)
		}
	}
	return nil
}

func (b *Bus) sample(fb *hal.Feedback) error {
	if err := b.readAll(b.read, dxl.State); err != nil {
		b.next = ping
		return err
	}
	if b.client.Left() < 0 {
		return b.core.ErrLate
	}
	for i, j := range b.joints {
		if err := j.sample(b.replies); err != nil {
			return err
		}
		b.core.Report(fb, i, j.position, j.velocity, j.torque)
	}
	return b.checkAlerts()
}

// readAll fills b.replies with a sound reply from each servo, or says why not.
func (b *Bus) readAll(instruction byte, r dxl.Register) error {
	err := b.client.ReadAll(b.replies, instruction, b.ids, r)
	if err != nil && !errors.Is(err, serialport.ErrTimeout) {
		return err
	}
	return b.checkReplies()
}

// checkReplies blames the first servo that is silent, since each one may wait
// for the one before it.
func (b *Bus) checkReplies() error {
	for i, s := range b.servos {
		switch reply := b.replies[i]; {
		case !reply.Seen:
			return s.ErrSilent
		case reply.Refusal != 0:
			return s.errRefused
		}
	}
	return nil
}

// healthInterval is how often servos with a hardware error are asked whether they
// still have their torque, which takes a second read in that cycle.
const healthInterval = 50 * time.Millisecond

// checkAlerts explains the hardware errors that the last replies announced. One is
// a warning while its servo keeps its torque. Otherwise it is a fault, also once
// torque has been switched off, so that Open gets to clear it.
func (b *Bus) checkAlerts() error {
	news, alerts := b.client.Now()-b.warnedAt > healthInterval, false
	for i, reply := range b.replies {
		news, alerts = news || reply.Alert && !b.health[i].Alert, alerts || reply.Alert
	}
	if !alerts {
		clear(b.health)
		return nil
	}
	if !news && b.core.Enabled {
		return b.warning
	}
	b.client.Allow(b.core.Timeout)
	if err := b.client.ReadAll(b.health, dxl.SyncRead, b.ids, dxl.Health); err != nil {
		clear(b.health)
		if b.next = ping; errors.Is(err, serialport.ErrTimeout) {
			return b.core.ErrLate
		}
		return err
	}
	b.warning, b.warnedAt = nil, b.client.Now()
	for i, s := range b.servos {
		switch reply := b.health[i]; {
		case !reply.Alert:
		case reply.Refusal != 0:
			return s.errAlert
		case reply.Data[0] == 0:
			return s.hardwareError(reply.Data[dxl.Health.Size-1])
		case b.warning == nil:
			b.warning = s.hardwareWarning(reply.Data[dxl.Health.Size-1])
		}
	}
	return b.warning
}

// HasGripper implements [hal.GripperBus].
func (b *Bus) HasGripper() bool { return b.core.Jaws != nil }

// Grip implements [hal.GripperBus].
func (b *Bus) Grip(opening, force float64) { b.core.Jaws.Grip(opening, force) }

// Opening implements [hal.GripperBus].
func (b *Bus) Opening() float64 { return b.core.Jaws.Opening() }
