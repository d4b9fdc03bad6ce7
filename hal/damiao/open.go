package damiao

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/armd/armd/internal/dm"
	"github.com/armd/armd/internal/motorbus"
	"github.com/armd/armd/internal/serialport"
)

// Open finds the motors and reads their ranges. Then it switches them off,
// clears their faults, and sets their mode and timeout. It changes nothing
// unless every motor is present.
func (b *Bus) Open(ctx context.Context) error {
	_ = b.Close() // the old line may be dead, which is why it is opened again
	client, err := dm.Open(b.line, b.bitrate)
	if err != nil {
		return err
	}
	client.WarnOfLatency(b.log)
	b.client = client
	if err = b.each(ctx, b.identify); err == nil {
		err = b.each(ctx, b.configure)
	}
	if err != nil {
		b.client = nil
		return errors.Join(err, client.Close())
	}
	b.fault, b.located = nil, true
	b.fence = fence{register: dm.PMax}
	b.loseStep()
	return nil
}

// loseStep makes the next Read start with a fence.
func (b *Bus) loseStep() { b.traffic, b.missed = outOfStep, motorbus.ErrLate }

// each calls do for each motor's index, and names the motor in its error.
func (b *Bus) each(ctx context.Context, do func(context.Context, int) error) error {
	for i, j := range b.joints {
		if err := do(ctx, i); err != nil {
			return fmt.Errorf("%s: %w", j.name, err)
		}
	}
	return nil
}

func (b *Bus) identify(ctx context.Context, i int) error {
	m, err := b.client.Identify(ctx, b.motors[i].ID)
	if errors.Is(err, serialport.ErrTimeout) {
		return fmt.Errorf("no answer on %s at %d bit/s: check its power, cable and ID, and that it is not set to CAN FD, or run armd scan",
			b.line.Path, b.bitrate)
	}
	if err != nil {
		return err
	}
	if other := b.indexOf(m.Master); other >= 0 {
		return fmt.Errorf("its master ID is %d, so %s would take its replies for commands", m.Master, b.joints[other].name)
	}
	b.motors[i] = m
	return nil
}

func (b *Bus) configure(ctx context.Context, i int) error {
	m, j := b.motors[i], b.joints[i]
	state, err := b.switchOff(ctx, m)
	if err != nil {
		return err
	}
	timeout, err := b.client.Get(ctx, m.ID, dm.Timeout)
	if err != nil {
		return err
	}
	// A restart sets the timeout back.
	j.locate(sample{state, b.client.Now()}, m.Ranges, b.located && timeout == b.timeout())
	if !b.located {
		j.Warn(b.log, m.Ranges.Torque*j.scale)
	}
	if err := b.client.Set(ctx, m.ID, dm.Mode, dm.MITMode); err != nil {
		return err
	}
	return b.client.Set(ctx, m.ID, dm.Timeout, b.timeout())
}

// timeout is the value of dm.Timeout.
func (b *Bus) timeout() uint32 { return uint32(b.timing.Watchdog / dm.TimeoutUnit) }

// switchAttempts is how often a switch is sent before a motor is given up on.
const switchAttempts = 6

// switchOff switches one motor off and clears its fault.
func (b *Bus) switchOff(ctx context.Context, m dm.Motor) (state dm.Feedback, err error) {
	for range switchAttempts {
		b.client.Queue(uint32(m.ID), dm.Disable.Pack())
		if state.Status > dm.On {
			b.client.Queue(uint32(m.ID), dm.ClearFault.Pack())
		}
		if err = b.client.Flush(); err != nil {
			return state, err
		}
		// The arm may be falling, but two samples still agree on the turn.
		if state, err = b.client.Sample(ctx, m, math.Pi/8); err != nil || state.Status == dm.Off {
			return state, err
		}
	}
	return state, fmt.Errorf("it cannot be reset, and still reports %v", state.Status)
}

// Enable switches all motors on together, at zero torque. If one does not
// follow, it switches them all off again.
func (b *Bus) Enable(ctx context.Context) error {
	if b.fault != nil {
		return b.fault
	}
	b.loseStep()
	for i, j := range b.joints {
		timeout, err := b.client.Get(ctx, b.motors[i].ID, dm.Timeout)
		if err != nil {
			return fmt.Errorf("%s: %w", j.name, err)
		}
		if timeout != b.timeout() {
			return b.latch(j.errRestarted)
		}
	}
	b.enabled = true
	if err := b.switchAll(ctx, dm.Enable); err != nil {
		return errors.Join(err, b.Disable(context.WithoutCancel(ctx)))
	}
	return nil
}

// Disable switches all motors off, also after a fault. Its error names a motor
// that did not confirm it.
func (b *Bus) Disable(ctx context.Context) error {
	b.enabled = false
	if b.client == nil {
		return nil
	}
	return b.switchAll(ctx, dm.Disable)
}

// switchAll sends a switch to every motor until all report the bus's status.
// It waits little longer than a Read, since the motors' timeouts may be running.
func (b *Bus) switchAll(ctx context.Context, to dm.Special) (err error) {
	for attempt := 0; attempt < switchAttempts && (attempt == 0 || ctx.Err() == nil); attempt++ {
		for _, m := range b.motors {
			// A motor may resume its last command, so that is made zero first.
			b.client.Queue(uint32(m.ID), dm.Command{}.Pack(m.Ranges))
			b.client.Queue(uint32(m.ID), to.Pack())
		}
		if err := b.client.Flush(); err != nil {
			return b.latch(err)
		}
		b.loseStep()
		b.client.Allow(4 * b.timing.Timeout)
		if err = b.sample(0); err == nil {
			err = b.checkSwitched()
		}
		if err == nil {
			break
		}
	}
	return err
}

// checkSwitched takes a motor with a fault for one that is off.
func (b *Bus) checkSwitched() error {
	for _, j := range b.joints {
		if (j.last.Status == dm.On) != b.enabled {
			return j.errStatus[j.last.Status]
		}
	}
	return nil
}

// Close switches the motors off, if the line still works, and frees the port.
func (b *Bus) Close() error {
	if b.client == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), closePatience)
	defer cancel()
	_ = b.Disable(ctx) // where this fails, the motors' timeouts act
	err := b.client.Close()
	b.client, b.fault = nil, motorbus.ErrClosed
	return err
}

const closePatience = 250 * time.Millisecond
