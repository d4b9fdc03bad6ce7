package feetech

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/armd/armd/internal/motor/feetech/sts"
	"github.com/armd/armd/internal/motor/motorbus"
)

// Enable switches all servos on together, holding their positions. If one does not
// follow, it switches them all off again.
func (b *Bus) Enable(ctx context.Context) error {
	if b.core.Fault != nil {
		return b.core.Fault
	}
	b.outOfStep = true
	if err := motorbus.Each(ctx, b.servos, b.setLoop, b.locate); err != nil {
		return err
	}
	for i, s := range b.servos {
		b.values[i] = s.ticks(s.Angle(s.position))
	}
	// The goals must have arrived first, or a servo would chase an old one.
	err := b.confirm(ctx, sts.Goal, b.values)
	if err == nil {
		err = b.confirm(ctx, sts.TorqueEnable, slices.Repeat([]int{1}, len(b.servos)))
	}
	if err != nil {
		return errors.Join(err, b.Disable(context.WithoutCancel(ctx)))
	}
	b.core.Jaws.Stay()
	b.core.Enabled, b.heardAt = true, b.client.Now()
	return nil
}

// setLoop makes sure that a servo is as Open left it, sets its gain, and caps its
// duty at what the joint's limits can need.
func (b *Bus) setLoop(ctx context.Context, s *servo) error {
	v, err := b.client.Get(ctx, s.ID, sts.SpeedLimit, sts.Errors)
	switch {
	case err != nil:
		return err
	case v[sts.SpeedLimit] != mark:
		return b.core.Latch(s.ErrRestarted)
	case v[sts.Errors] != 0:
		return b.core.Latch(s.trouble(byte(v[sts.Errors]), false))
	}
	s.loop.Acting = s.loop.Next
	return b.set(ctx, s, setting{sts.GainP, s.loop.Next}, setting{sts.DutyLimit, s.loop.DutyCap(s.Joint, s.found[sts.MaxDuty], sts.FullDuty)})
}

// locate reads where a servo is, and refuses one that would jump to its range.
func (b *Bus) locate(ctx context.Context, s *servo) error {
	const mostJump = 0.1 // rad
	v, err := b.client.Get(ctx, s.ID, sts.Position)
	if err != nil {
		return err
	}
	angle := float64(v[sts.Position]) * sts.Tick
	if jump := math.Abs(float64(s.ticks(angle))*sts.Tick - angle); jump > mostJump {
		return fmt.Errorf("it is %.2f rad outside its calibrated range: move it back by hand", jump)
	}
	s.position, s.velocity, s.torque = s.Position(angle), 0, 0
	b.core.Measure(s.Index, s.position, 0)
	return nil
}

// Disable switches all servos off, also after a fault. Its error names a servo
// that did not confirm it.
func (b *Bus) Disable(ctx context.Context) error {
	b.core.Enabled = false
	if !b.core.Connected() {
		return nil
	}
	for _, s := range b.servos {
		s.torque = 0
	}
	return b.confirm(ctx, sts.TorqueEnable, make([]int, len(b.servos)))
}

// confirm writes a register of every servo until each has once read back right. It
// waits no longer than a Read each time, since the arm may be falling.
func (b *Bus) confirm(ctx context.Context, r sts.Register, values []int) error {
	const attempts = 25
	done := make([]bool, len(b.servos))
	for attempt := 1; ; attempt++ {
		b.client.Allow(b.core.Timeout + b.client.RoundTrip())
		err := b.client.WriteAll(b.ids, r, values)
		if err == nil {
			err = b.readAll(r)
		}
		if b.outOfStep = true; motorbus.Lasts(err) {
			return b.core.Latch(err)
		}
		for i, reply := range b.replies {
			done[i] = done[i] || reply.Seen && r.From(r, reply.Data[:]) == values[i]
		}
		i := slices.Index(done, false)
		if i < 0 {
			return nil
		}
		if attempt == attempts || ctx.Err() != nil {
			return fmt.Errorf("%s does not confirm that its torque has switched", b.servos[i])
		}
	}
}

// Close switches the servos off and restores their settings, if the line still
// works, and frees the port.
func (b *Bus) Close() error { return b.core.Close() }
