package damiao

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/armd/armd/internal/motor/damiao/dm"
	"github.com/armd/armd/internal/motor/serialport"
)

// Enable switches all motors on together, at zero torque. If one does not
// follow, it switches them all off again.
func (b *Bus) Enable(ctx context.Context) error {
	if b.core.Fault != nil {
		return b.core.Fault
	}
	b.loseStep()
	for _, j := range b.joints {
		timeout, err := b.client.Get(ctx, j.ID, dm.Timeout)
		if err != nil {
			return fmt.Errorf("%v: %w", j, err)
		}
		if timeout != j.timeout {
			return b.core.Latch(j.ErrRestarted)
		}
	}
	b.core.Enabled = true
	b.core.Jaws.Stay()
	if err := b.switchAll(ctx, dm.Enable); err != nil {
		return errors.Join(err, b.Disable(context.WithoutCancel(ctx)))
	}
	return nil
}

// Disable switches all motors off, also after a fault. Its error names a motor
// that did not confirm it.
func (b *Bus) Disable(ctx context.Context) error {
	b.core.Enabled = false
	if !b.core.Connected() {
		return nil
	}
	return b.switchAll(ctx, dm.Disable)
}

// switchAll sends a switch to every motor until each has twice reported the bus's
// status. Reports count from one attempt to the next, as a bad line seldom
// carries them all at once. Each waits only as long as a Read, since the arm may be
// falling.
func (b *Bus) switchAll(ctx context.Context, to dm.Special) error {
	b.loseStep()
	var reports [dm.MaxID]int
	causes := make([]error, len(b.joints))
	for i, j := range b.joints {
		causes[i] = j.ErrSilent
	}
	for range switchAttempts {
		for _, m := range b.motors {
			// A motor may resume its last command, so that is made zero first.
			zero := dm.Command{}.Pack(m.Ranges)
			b.client.Queue(uint32(m.ID), zero)
			b.client.Queue(uint32(m.ID), to.Pack())
			b.client.Queue(uint32(m.ID), zero)
		}
		b.client.Allow(b.core.Timeout + b.client.RoundTrip() + 3*b.cycleTime())
		err := b.client.Flush()
		for err == nil && cmp.Or(causes...) != nil {
			err = b.takeReport(reports[:], causes)
		}
		if !errors.Is(err, serialport.ErrTimeout) {
			return b.core.Latch(err)
		}
		if ctx.Err() != nil {
			break
		}
	}
	return cmp.Or(causes...)
}

// takeReport counts one reply to a switch, and updates why its motor is not yet
// confirmed. A motor with a fault is off.
func (b *Bus) takeReport(reports []int, causes []error) error {
	i, state, err := b.client.NextFeedback(b.motors)
	if err != nil || causes[i] == nil {
		return err
	}
	if (state.Status == dm.On) != b.core.Enabled {
		causes[i] = b.joints[i].errStatus[state.Status]
	} else if reports[i]++; reports[i] == 2 {
		causes[i] = nil
	}
	return nil
}

// Close switches the motors off, if the line still works, and frees the port.
func (b *Bus) Close() error { return b.core.Close() }
