package dynamixel

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/armd/armd/internal/dxl"
	"github.com/armd/armd/internal/motorbus"
	"github.com/armd/armd/internal/serialport"
)

// Enable switches all servos on together, at zero current. If one does not
// follow, it switches them all off again.
func (b *Bus) Enable(ctx context.Context) error {
	if b.fault != nil {
		return b.fault
	}
	b.next = ping
	if err := b.checkReady(ctx); err != nil {
		return err
	}
	if err := b.switchTorque(ctx, 1); err != nil {
		return errors.Join(err, b.Disable(context.WithoutCancel(ctx)))
	}
	b.enabled = true
	return nil
}

// checkReady makes sure that the servos are as Open left them.
func (b *Bus) checkReady(ctx context.Context) error {
	err := b.each(ctx, func(ctx context.Context, s *servo) error {
		_, err := b.client.Identify(ctx, s.id)
		return err
	})
	if err != nil {
		return err
	}
	if err := b.confirm(ctx, dxl.BusWatchdog); err != nil {
		return err
	}
	if err := b.checkWatchdogs(); err != nil {
		return b.latch(err)
	}
	return b.each(ctx, func(ctx context.Context, s *servo) error {
		return b.client.Set(ctx, s.id, dxl.GoalCurrent, 0)
	})
}

// confirm patiently reads a register of all servos into b.replies.
func (b *Bus) confirm(ctx context.Context, r dxl.Register) error {
	err := b.client.GetAll(ctx, b.replies, dxl.SyncRead, b.ids, r)
	if i := slices.IndexFunc(b.replies, func(r dxl.Reply) bool { return !r.Seen }); i >= 0 && errors.Is(err, serialport.ErrTimeout) {
		return fmt.Errorf("%s: %w", b.servos[i].name, err)
	}
	return err
}

// Disable switches all servos off, also after a fault. Its error names a servo
// that did not confirm it.
func (b *Bus) Disable(ctx context.Context) error {
	b.enabled = false
	if b.client == nil {
		return nil
	}
	b.next = ping
	return b.switchTorque(ctx, 0)
}

// switchTorque sets Torque Enable everywhere, and reads it back.
func (b *Bus) switchTorque(ctx context.Context, on int) error {
	const attempts = 3
	var err error
	for range attempts {
		// The goal follows the switch at once, because some firmware replaces
		// the goal while torque is off.
		if err := errors.Join(b.writeSame(dxl.TorqueEnable, on), b.writeSame(dxl.GoalCurrent, 0)); err != nil {
			return b.latch(err)
		}
		if err := b.confirm(ctx, dxl.TorqueEnable); err != nil {
			return err
		}
		i := slices.IndexFunc(b.replies, func(r dxl.Reply) bool { return r.Refusal != 0 || int(r.Data[0]) != on })
		if i < 0 {
			return nil
		}
		if err = fmt.Errorf("%s does not switch its torque", b.servos[i].name); b.replies[i].Alert {
			err = b.explainAlert(b.servos[i])
		}
	}
	return err
}

func (b *Bus) writeSame(r dxl.Register, value int) error {
	for i := range b.values {
		b.values[i] = value
	}
	return b.client.WriteAll(b.ids, r, b.values)
}

// Close switches the servos off, if the line still works, and frees the port.
func (b *Bus) Close() error {
	if b.client == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), closePatience)
	defer cancel()
	_ = b.Disable(ctx) // where this fails, the watchdogs act
	err := b.client.Close()
	b.client, b.fault = nil, motorbus.ErrClosed
	return err
}

const closePatience = 250 * time.Millisecond
