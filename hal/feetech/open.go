package feetech

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/armd/armd/internal/motor/feetech/sts"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

type setting struct {
	sts.Register
	value int
}

// plain makes a servo's loop a plain spring: no integral, dead band, least duty or
// profile. The profile goes only if its cap is cleared first.
var plain = []setting{
	{sts.ReturnDelay, 0}, {sts.GainI, 0}, {sts.MinDuty, 0}, {sts.DeadBands, 0},
	{sts.AccelerationCap, 0}, {sts.Acceleration, 0}, {sts.SpeedLimit, mark},
}

// Open finds the servos, switches their torque off and sets them up, all until they
// next lose power. It changes nothing unless every servo is present and fit. If it
// fails after that, it does as Close does.
func (b *Bus) Open(ctx context.Context) error { return b.core.Open(ctx) }

func (b *Bus) connect(o serialport.Options) (_ *serialport.Line, err error) {
	if b.client, err = sts.Open(o); err != nil {
		return nil, err
	}
	return b.client.Line, nil
}

func (b *Bus) check(ctx context.Context) error { return motorbus.Each(ctx, b.servos, b.identify) }

func (b *Bus) configure(ctx context.Context) error {
	b.outOfStep = true
	return motorbus.Each(ctx, b.servos, b.configureServo)
}

// identify reads a servo anew at each Open, since it may have been calibrated or given
// another supply meanwhile.
func (b *Bus) identify(ctx context.Context, s *servo) error {
	_, err := b.client.Identify(ctx, s.ID)
	if errors.Is(err, serialport.ErrTimeout) {
		return fmt.Errorf("no answer on %s at %d baud: check its power, cable and ID, or run armd scan", b.core.Port, b.core.Baud)
	}
	if err != nil {
		return err
	}
	registers := []sts.Register{sts.MinGoal, sts.MaxGoal, sts.HomingOffset, sts.MaxDuty, sts.Phase, sts.Protection, sts.GainP, sts.OverloadThreshold, sts.Voltage}
	for _, x := range plain {
		registers = append(registers, x.Register)
	}
	found, err := b.client.Get(ctx, s.ID, registers...)
	if err != nil {
		return err
	}
	if s.volts = float64(found[sts.Voltage]) * sts.VoltageUnit; s.volts < 4 {
		return fmt.Errorf("its supply is %.1f V: check its power", s.volts)
	}
	if s.config.Model == "" {
		s.model = sts.ModelBySupply(s.volts)
	}
	s.rate()
	if err := b.calibrate(s, found); err != nil {
		return err
	}
	if s.found == nil {
		s.Warn(b.core.Logger, s.loop.Peak)
	} else { // a lost line has left the bus's own settings in it
		found[sts.GainP] = s.found[sts.GainP]
		for _, x := range plain {
			found[x.Register] = s.found[x.Register]
		}
	}
	s.found = found
	return nil
}

// calibrate fills in the angles that the configuration leaves to the calibration.
func (b *Bus) calibrate(s *servo, found map[sts.Register]int) error {
	low, high := found[sts.MinGoal], found[sts.MaxGoal]
	if low >= high || high >= sts.TicksPerTurn {
		return fmt.Errorf("its goals are limited to ticks %d to %d, which is no range within a turn", low, high)
	}
	if c, ok := b.calibrations[int(s.ID)]; ok {
		shift := c.HomingOffset - found[sts.HomingOffset]
		low, high = c.RangeMin+shift, c.RangeMax+shift
	}
	isGripper := s.Index == b.core.Joints()
	switch {
	case s.config.Offset != 0:
	case float64(high-low)*sts.Tick < motorbus.LeastTravel:
		return fmt.Errorf("its calibrated range is ticks %d to %d, which is no travel: calibrate it again", low, high)
	case !isGripper:
		s.Offset = float64(low+high) / 2 * sts.Tick
	case high-low >= sts.TicksPerTurn-1:
		return errors.New("it has not been calibrated, so set the gripper's closed and open")
	default:
		s.Offset, s.Ratio = float64(low)*sts.Tick, float64(high-low)*sts.Tick
	}
	if err := s.avoidWrap(isGripper); err != nil {
		return err
	}
	if isGripper {
		// It must stay below the duty at which a stall counts as an overload.
		duty := min(float64(found[sts.OverloadThreshold]-2)/100, float64(found[sts.MaxDuty])/sts.FullDuty)
		return b.core.Jaws.Rate(s.model.GripTorque(s.volts), min(duty*s.loop.Drive, s.loop.Peak/2))
	}
	lower, upper := s.Position(float64(found[sts.MinGoal])*sts.Tick), s.Position(float64(found[sts.MaxGoal])*sts.Tick)
	if lower, upper = min(lower, upper), max(lower, upper); lower > s.Limits.Lower+sts.Tick || upper < s.Limits.Upper-sts.Tick {
		b.core.Logger.Warn("a servo takes goals only in its calibrated range, so narrow the joint's limits to that",
			"joint", s.Name, "lower", math.Ceil(lower*100)/100, "upper", math.Floor(upper*100)/100)
	}
	return nil
}

// configureServo leaves a servo off, with its table locked so that nothing is saved.
func (b *Bus) configureServo(ctx context.Context, s *servo) error {
	err := b.set(ctx, s, setting{sts.TorqueEnable, 0}, setting{sts.Lock, 1}, setting{sts.Mode, sts.PositionMode},
		setting{sts.Phase, s.found[sts.Phase] &^ sts.MultiTurn})
	if err != nil {
		return err
	}
	if err := b.set(ctx, s, plain...); err != nil {
		return err
	}
	errorBits, err := b.client.Identify(ctx, s.ID)
	if err == nil && errorBits != 0 {
		return fmt.Errorf("switching it off did not help: %w", s.trouble(errorBits, false))
	}
	return err
}

func (b *Bus) set(ctx context.Context, s *servo, settings ...setting) error {
	for _, x := range settings {
		if err := b.client.Set(ctx, s.ID, x.Register, x.value); err != nil {
			return err
		}
	}
	return nil
}

// release switches the servos off, and puts back the settings that another program
// may expect to find. It confirms none of those, but sends each twice.
func (b *Bus) release(ctx context.Context) error {
	err := b.Disable(ctx)
	send := func(r sts.Register, values []int) {
		for range 2 {
			_ = b.client.WriteAll(b.ids, r, values) // where this fails, the next loss of power does it
		}
	}
	restore := func(r, from sts.Register) {
		for i, s := range b.servos {
			b.values[i] = s.found[from]
		}
		send(r, b.values)
	}
	// A servo that has restarted, or that Open did not reach, would save what follows.
	send(sts.Lock, slices.Repeat([]int{1}, len(b.servos)))
	restore(sts.GainP, sts.GainP)
	restore(sts.DutyLimit, sts.MaxDuty)
	for _, x := range plain {
		restore(x.Register, x.Register)
	}
	return err
}
