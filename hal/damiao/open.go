package damiao

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/armd/armd/internal/motor/can"
	"github.com/armd/armd/internal/motor/damiao/dm"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// Open finds the motors and reads their ranges. Then it switches them off,
// clears their faults, and sets their mode and timeout. It changes nothing
// unless every motor is present, and none has a fault of its calibration. If
// it fails after that, it switches them all off.
func (b *Bus) Open(ctx context.Context) error {
	err := b.core.Open(ctx)
	b.loseStep()
	return err
}

func (b *Bus) connect(o serialport.Options) (_ *serialport.Line, err error) {
	if b.client, err = dm.Open(o, b.link); err != nil {
		return nil, err
	}
	return b.client.Line, nil
}

func (b *Bus) check(ctx context.Context) error { return motorbus.Each(ctx, b.joints, b.identify) }

func (b *Bus) configure(ctx context.Context) error {
	if err := motorbus.Each(ctx, b.joints, b.configureMotor); err != nil {
		return err
	}
	b.fence, b.located = fence{register: dm.PMax}, true
	return nil
}

// loseStep makes the next Read start with a fence.
func (b *Bus) loseStep() { b.traffic, b.missed = outOfStep, b.core.ErrLate }

func (b *Bus) identify(ctx context.Context, j *joint) error {
	m, err := b.client.Identify(ctx, j.ID)
	if errors.Is(err, serialport.ErrTimeout) {
		return fmt.Errorf("no answer on %s at %d bit/s: check its power, cable and ID, the adapter, and whether it is set to CAN FD, or run armd scan",
			b.core.Port, b.link.Bitrate)
	}
	if err != nil {
		return err
	}
	if other := slices.IndexFunc(b.joints, func(j *joint) bool { return uint32(j.ID) == m.Master }); other >= 0 {
		return fmt.Errorf("its master ID is %d, so %s would take its replies for commands", m.Master, b.joints[other])
	}
	if err := b.checkMaster(m, b.motors[:j.Index]); err != nil {
		return err
	}
	if b.motors[j.Index] = m; j.model.Name == "" {
		j.model = dm.GuessModel(m.Ranges)
	}
	if j.Index == b.core.Joints() {
		if err := b.core.Jaws.Rate(j.model.GripTorque(), j.model.Rated); err != nil {
			return err
		}
	}
	state, err := b.client.Sample(ctx, m, sameTurn)
	if err == nil {
		err = b.checkStatus(j, state.Status)
	}
	if err != nil {
		return err
	}
	return b.locate(ctx, j, state)
}

// checkMaster only warns an arm that is set up as the first release allowed.
func (b *Bus) checkMaster(m dm.Motor, others []dm.Motor) error {
	err := m.CheckMaster(others)
	if err == nil || b.link.Adapter != can.SLCAN || slices.ContainsFunc(b.joints, func(j *joint) bool { return j.feedback }) {
		return err
	}
	b.core.Logger.Warn("a motor's master ID breaks the maker's rule, so replies may be lost", "id", m.ID, "cause", err)
	return nil
}

// checkStatus logs a fault that configure will clear, and refuses one that it must not.
func (b *Bus) checkStatus(j *joint, status dm.Status) error {
	if status.Miscalibrated() {
		return fmt.Errorf("it reports status %d, a fault of its calibration or sensors: check and calibrate it with Damiao's tool", status)
	}
	if status > dm.On {
		b.core.Logger.Warn("clearing a motor's fault", "id", j.ID, "joint", j.Name, "fault", status.String())
	}
	return nil
}

// locate settles which turn a joint is in, and refuses one whose motor could not be
// sent all its positions from there.
func (b *Bus) locate(ctx context.Context, j *joint, state dm.Feedback) error {
	timeout, err := b.client.Get(ctx, j.ID, dm.Timeout)
	if err != nil {
		return err
	}
	if j.timeout == 0 {
		j.timeout = b.chooseTimeout(timeout)
	}
	ranges := b.motors[j.Index].Ranges
	j.locate(sample{state, b.client.Now()}, ranges, b.located && timeout == j.timeout)
	if j.feedback && !j.fits(ranges) {
		return fmt.Errorf("its joint's range takes it beyond the ±%g rad to which it can be sent: "+
			"narrow the limits, raise its PMAX, or give this joint feedback: host", ranges.Position)
	}
	return nil
}

// configureMotor locates the joint anew, since it may have fallen or its motor have
// restarted since the check.
func (b *Bus) configureMotor(ctx context.Context, j *joint) error {
	m := b.motors[j.Index]
	state, err := b.switchOff(ctx, m)
	if err == nil {
		err = b.locate(ctx, j, state)
	}
	if err != nil {
		return err
	}
	if b.core.Measure(j.Index, j.Position(j.angle), 0); !b.located {
		j.Warn(b.core.Logger, min(j.model.Peak, m.Ranges.Torque)*j.scale)
	}
	if err := b.client.Set(ctx, m.ID, dm.Mode, dm.MITMode); err != nil {
		return err
	}
	return b.client.Set(ctx, m.ID, dm.Timeout, j.timeout)
}

// chooseTimeout gives the value of dm.Timeout for a motor that had found at first. A
// restart shows by setting it back, so it is one unit short if the motor may have the
// watchdog in its flash. That unit may also be left from an earlier run.
func (b *Bus) chooseTimeout(found uint32) uint32 {
	timeout := uint32(b.core.Watchdog / dm.TimeoutUnit)
	if found == timeout || found == timeout-1 {
		return timeout - 1
	}
	return timeout
}

// sameTurn is how near two samples must be. The arm may be falling, but they still
// agree on the turn.
const sameTurn = math.Pi / 8

// switchAttempts is how often a switch is sent before a motor is given up on.
const switchAttempts = 25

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
		if state, err = b.client.Sample(ctx, m, sameTurn); err != nil || state.Status == dm.Off {
			return state, err
		}
	}
	return state, fmt.Errorf("it cannot be reset, and still reports %v", state.Status)
}
