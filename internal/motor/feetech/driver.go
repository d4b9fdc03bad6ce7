// Package feetech is the row of Feetech servos in the table of buses. Below it are
// their protocol and their emulator.
package feetech

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math/bits"
	"slices"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/feetech"
	"github.com/armd/armd/internal/motor/actuator"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/feetech/sts"
	"github.com/armd/armd/internal/motor/feetech/stsemu"
	"github.com/armd/armd/internal/text/units"
)

// Driver is the row.
var Driver = driver.Driver{
	Name: "feetech", Keys: slices.Concat(driver.SerialKeys, []string{"calibration"}), Feedback: driver.InMotor, PositionServos: true,
	New: newBus, Device: newDevice, Probe: newProbe,
	Guesses: func(s driver.Section) []driver.Section { return s.AtBauds(sts.Bauds...) },
}

func newBus(s driver.Section, arm driver.Arm) (hal.Bus, error) {
	motors, err := s.Mount(arm.Model)
	if err != nil {
		return nil, err
	}
	cfg := feetech.Config{
		Port: s.Port, Baud: s.Baud, Model: arm.Model, Period: arm.Period, Timeout: s.Timeout, Logger: arm.Log, Dial: s.Dial,
		Gripper: s.Gripper.ForBus(),
	}
	if cfg.Calibrations, err = readCalibrations(s.Calibration); err != nil {
		return nil, err
	}
	if s.Watchdog != 0 {
		arm.Log.Warn("bus.watchdog has no effect: Feetech servos have none, and hold on if armd dies")
	}
	for _, m := range motors {
		switch {
		case m.Shadow != nil:
			return nil, fmt.Errorf("joint %q: only DYNAMIXEL servos can have a shadow", m.Joint)
		case !m.InMotor:
			return nil, fmt.Errorf("joint %q: the STS3215 has no torque mode, so it needs feedback: motor", m.Joint)
		}
		cfg.Motors = append(cfg.Motors, feetech.Motor{
			ID: *m.ID, Model: m.Model, Reverse: m.Direction < 0, Offset: float64(m.Offset), Gear: m.Gear, TorqueConstant: m.TorqueConstant,
		})
	}
	return driver.Bus(feetech.New(cfg))
}

// newDevice emulates servos that hold the file's calibration. Without one, a joint
// that has no offset is centred, and a gripper that has no angles is an SO-101's.
func newDevice(s driver.Section, r *emulator.Rig, motors []driver.Mounted) (emulator.Device, error) {
	calibrations, err := readCalibrations(s.Calibration)
	if err != nil {
		return nil, err
	}
	if g := s.Gripper; g != nil && g.Closed == 0 && g.Open == 0 {
		c := cmp.Or(calibrations[*g.ID], feetech.Calibration{RangeMin: 2030, RangeMax: 3280})
		calibrations[*g.ID], s.Gripper = c, &driver.Gripper{ID: g.ID, Model: g.Model, Effort: g.Effort, Closed: angle(c.RangeMin), Open: angle(c.RangeMax)}
	}
	if motors, err = s.WithGripper(motors); err != nil {
		return nil, err
	}
	var servos []stsemu.Servo
	for j, m := range motors {
		model, err := sts.ModelByName(cmp.Or(m.Model, "STS3215"))
		if err == nil && j == len(r.Q) {
			err = r.AddJaws(m.Mount, model.GripTorque(model.Supply))
		}
		if err != nil {
			return nil, fmt.Errorf("joint %q: %w", m.Joint, err)
		}
		c := cmp.Or(calibrations[*m.ID], feetech.Calibration{RangeMax: sts.TicksPerTurn - 1})
		if j < len(r.Q) && m.Offset == 0 {
			m.Mount.Offset = float64(angle(c.RangeMin+c.RangeMax) / 2)
		}
		servos = append(servos, stsemu.Servo{
			ID: *m.ID, Model: model, Joint: j, Mount: m.Mount, TorqueConstant: m.TorqueConstant,
			EEPROM: map[sts.Register]int{sts.HomingOffset: c.HomingOffset, sts.MinGoal: c.RangeMin, sts.MaxGoal: c.RangeMax},
		})
	}
	return stsemu.New(r, cmp.Or(s.Baud, feetech.DefaultBaud), servos)
}

func angle(ticks int) units.Angle { return units.Angle(float64(ticks) * sts.Tick) }

// probe looks at servos without changing them.
type probe struct {
	*sts.Client
	baud int
}

func newProbe(s driver.Section, log *slog.Logger) (driver.Probe, error) {
	s.Baud = cmp.Or(s.Baud, feetech.DefaultBaud)
	client, err := sts.Open(s.Line(log))
	return probe{client, s.Baud}, err
}

func (p probe) Shaft(ctx context.Context, id int) (_ float64, on bool, err error) {
	values, err := p.Get(ctx, byte(id), sts.Position, sts.TorqueEnable)
	return float64(angle(values[sts.Position])), values[sts.TorqueEnable] != 0, err
}

func (p probe) List(ctx context.Context) (*driver.Survey, error) {
	ids, err := p.Discover(ctx)
	if err != nil {
		return nil, err
	}
	s := &driver.Survey{Bus: driver.Section{Baud: p.baud}}
	for _, id := range ids {
		errorBits, err := p.Identify(ctx, id)
		if err != nil {
			s.Notes = append(s.Notes, fmt.Sprintf("ID %d is left out: %v", id, err))
			continue
		}
		v, err := p.Get(ctx, id, sts.BaudRate, sts.MinGoal, sts.MaxGoal, sts.Position, sts.Voltage)
		if err != nil {
			return nil, fmt.Errorf("servo %d: %w", id, err)
		}
		if i := v[sts.BaudRate]; i < len(sts.Bauds) {
			s.Bus.Baud = sts.Bauds[i]
		}
		low, high, volts := angle(v[sts.MinGoal]), angle(v[sts.MaxGoal]), float64(v[sts.Voltage])*sts.VoltageUnit
		calibrated, model := v[sts.MaxGoal]-v[sts.MinGoal] < sts.TicksPerTurn-1, sts.ModelBySupply(volts)
		// The last of an SO arm's six servos is its gripper.
		if id == 6 && len(ids) == 6 && ids[0] == 1 && calibrated {
			s.Gripper = &driver.Gripper{ID: new(6), Closed: low, Open: high}
			continue
		}
		note := fmt.Sprintf("%.1f V, at %s", volts, driver.Degrees(float64(angle(v[sts.Position]))))
		if calibrated {
			note += ", offset from its calibration"
		}
		if errorBits != 0 {
			note += ", FAULT: " + sts.FaultName(bits.Len8(errorBits)-1)
		}
		if a, err := actuator.ByName(model.Name); err == nil {
			s.Actuator = &a
		}
		s.Motors = append(s.Motors, driver.Found{
			Motor: driver.Motor{ID: new(int(id)), Model: model.Name, Offset: (low + high) / 2}, Effort: 0.85 * model.PeakAt(volts), Note: note,
		})
	}
	return s, nil
}
