package dynamixel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// Enable switches all servos on together, at zero current or holding their
// positions. If one does not follow, it switches them all off again.
func (b *Bus) Enable(ctx context.Context) error {
	if b.core.Fault != nil {
		return b.core.Fault
	}
	b.next = ping
	if err := b.checkReady(ctx); err != nil {
		return err
	}
	if err := b.switchTorque(ctx, 1); err != nil {
		return errors.Join(err, b.Disable(context.WithoutCancel(ctx)))
	}
	for i, j := range b.joints {
		b.core.Measure(i, j.position, 0)
	}
	b.core.Jaws.Stay()
	b.core.Enabled = true
	return nil
}

// checkReady makes sure that the servos are as Open left them.
func (b *Bus) checkReady(ctx context.Context) error {
	err := motorbus.Each(ctx, b.servos, func(ctx context.Context, s *servo) error {
		who, err := b.client.Identify(ctx, s.ID)
		if err != nil || !who.Alert {
			return err
		}
		bits, err := b.client.Get(ctx, s.ID, dxl.HardwareError)
		return b.core.Latch(cmp.Or(err, s.hardwareError(byte(bits))))
	})
	if err != nil {
		return err
	}
	if err := b.client.GetAll(ctx, b.replies, dxl.SyncRead, b.ids, dxl.BusWatchdog); err != nil {
		return fmt.Errorf("reading the servos' watchdogs: %w", err)
	}
	if err := b.checkWatchdogs(); err != nil {
		return b.core.Latch(err)
	}
	return motorbus.Each(ctx, b.servos, b.setLoop, b.setGoals)
}

// setLoop makes a servo's position loop a plain spring with no profile, and caps
// its PWM at what the joint's limits can need.
func (b *Bus) setLoop(ctx context.Context, s *servo) error {
	j := s.joint
	if j.loop.Acting = j.loop.Next; j.mode != dxl.MultiTurnMode {
		return nil
	}
	pwm := j.loop.DutyCap(j.Joint, s.pwmLimit, dxl.FullPWM)
	return b.set(ctx, s, setting{dxl.PositionP, j.loop.Next}, setting{dxl.PositionI, 0}, setting{dxl.PositionD, 0},
		setting{dxl.Feedforward1, 0}, setting{dxl.Feedforward2, 0},
		setting{dxl.ProfileAcceleration, 0}, setting{dxl.ProfileVelocity, 0}, setting{dxl.GoalPWM, pwm})
}

// setGoals makes sure that a servo will not move when its torque comes on.
func (b *Bus) setGoals(ctx context.Context, s *servo) error {
	if s.joint.mode != dxl.MultiTurnMode {
		if err := b.client.Set(ctx, s.ID, dxl.GoalCurrent, 0); err != nil || s.joint.mode == dxl.CurrentMode {
			return err
		}
	}
	position, err := b.client.Get(ctx, s.ID, dxl.PresentPosition)
	if err != nil {
		return err
	}
	if j := s.joint; s == j.servos[0] {
		j.position, j.velocity, j.torque = j.Position(float64(position)*dxl.PositionUnit+j.turns), 0, 0
	}
	return b.client.Set(ctx, s.ID, dxl.GoalPosition, position)
}

// Disable switches all servos off, also after a fault. Its error names a servo
// that did not confirm it.
func (b *Bus) Disable(ctx context.Context) error {
	b.core.Enabled = false
	if !b.core.Connected() {
		return nil
	}
	b.next = ping
	return b.switchTorque(ctx, 0)
}

// switchTorque sets Torque Enable everywhere until it reads back right. It
// waits no longer than a Read each time, since the arm may be falling.
func (b *Bus) switchTorque(ctx context.Context, on int) error {
	const attempts = 25
	for attempt := 1; ; attempt++ {
		// The goal follows the switch at once, because some firmware replaces
		// the goal while torque is off.
		for _, s := range b.servos {
			if s.configured && s.joint.mode != dxl.MultiTurnMode {
				b.currents.add(s, 0)
			}
		}
		if err := cmp.Or(b.client.WriteAll(b.ids, dxl.TorqueEnable, slices.Repeat([]int{on}, len(b.ids))), b.sendGoals()); err != nil {
			return b.core.Latch(err)
		}
		b.client.Allow(b.core.Timeout)
		err := b.client.ReadAll(b.replies, dxl.SyncRead, b.ids, dxl.TorqueEnable)
		if err != nil && !errors.Is(err, serialport.ErrTimeout) {
			return b.core.Latch(err)
		}
		i := slices.IndexFunc(b.replies, func(r dxl.Reply) bool { return !r.Seen || r.Refusal != 0 || int(r.Data[0]) != on })
		switch {
		case i < 0:
			return nil
		case b.replies[i].Alert && on == 1:
			return b.servos[i].errAlert
		case attempt == attempts || ctx.Err() != nil:
			return fmt.Errorf("%s does not confirm that its torque has switched", b.servos[i])
		}
	}
}

// Close switches the servos off, if the line still works, and frees the port.
func (b *Bus) Close() error { return b.core.Close() }
