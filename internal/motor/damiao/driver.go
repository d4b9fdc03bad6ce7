// Package damiao is the row of Damiao actuators in the table of buses. Below it
// are their protocol and their emulator.
package damiao

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"slices"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/damiao"
	"github.com/armd/armd/internal/motor/can"
	"github.com/armd/armd/internal/motor/damiao/dm"
	"github.com/armd/armd/internal/motor/damiao/dmemu"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/motor/emulator"
)

// Driver is the row.
var Driver = driver.Driver{
	Name: "damiao", Keys: slices.Concat(driver.SerialKeys, []string{"adapter", "bitrate", "fd"}), Feedback: driver.InHost,
	New: newBus, Device: newDevice, Probe: newProbe, Guesses: guesses,
}

func newBus(s driver.Section, arm driver.Arm) (hal.Bus, error) {
	motors, err := s.Mount(arm.Model)
	if err != nil {
		return nil, err
	}
	cfg := damiao.Config{
		Port: s.Port, Baud: s.Baud, Adapter: s.Adapter, Bitrate: s.Bitrate, FD: s.FD, Model: arm.Model,
		Period: arm.Period, Timeout: s.Timeout, Watchdog: s.Watchdog, Logger: arm.Log, Dial: s.Dial, Gripper: s.Gripper.ForBus(),
	}
	for _, m := range motors {
		if m.Shadow != nil {
			return nil, fmt.Errorf("joint %q: only DYNAMIXEL servos can have a shadow", m.Joint)
		}
		cfg.Motors = append(cfg.Motors, damiao.Motor{
			ID: *m.ID, Model: m.Model, Reverse: m.Direction < 0, Offset: float64(m.Offset), Gear: m.Gear,
			TorqueConstant: m.TorqueConstant, Feedback: m.InMotor,
		})
	}
	return driver.Bus(damiao.New(cfg))
}

func link(s driver.Section) (can.Link, error) {
	return can.Link{Adapter: s.Adapter, Bitrate: s.Bitrate, FD: s.FD}.Resolve(s.Port)
}

func newDevice(s driver.Section, r *emulator.Rig, motors []driver.Mounted) (_ emulator.Device, err error) {
	cfg := dmemu.Config{Baud: s.Baud}
	if cfg.Link, err = link(s); err != nil {
		return nil, err
	}
	if motors, err = s.WithGripper(motors); err != nil {
		return nil, err
	}
	for j, m := range motors {
		model, err := dm.ModelByName(cmp.Or(m.Model, "DM4310"))
		if err == nil && j == len(r.Q) {
			err = r.AddJaws(m.Mount, cmp.Or(s.Gripper.Effort, model.GripTorque()))
		}
		if err != nil {
			return nil, fmt.Errorf("joint %q: %w", m.Joint, err)
		}
		cfg.Motors = append(cfg.Motors, dmemu.Motor{ID: *m.ID, Ranges: model.Ranges, Joint: j, Mount: m.Mount, TorqueConstant: m.TorqueConstant})
	}
	return dmemu.New(r, cfg)
}

func guesses(s driver.Section) []driver.Section {
	other := s
	switch l, _ := link(s); { // newProbe reports a bad link
	case l.Adapter == can.SocketCAN && !s.FD:
		other.FD = true
	case l.Adapter == can.SLCAN && s.Adapter == "":
		other.Adapter = can.Bridge
	default:
		return []driver.Section{s}
	}
	return []driver.Section{s, other}
}

// probe looks at motors without changing them.
type probe struct {
	*dm.Client
	bus driver.Section
}

func newProbe(s driver.Section, log *slog.Logger) (driver.Probe, error) {
	l, err := link(s)
	if err != nil {
		return nil, err
	}
	client, err := dm.Open(s.Line(log), l)
	return probe{client, driver.Section{Baud: s.Baud, Adapter: s.Adapter, Bitrate: l.Bitrate, FD: s.FD}}, err
}

func (p probe) inspect(ctx context.Context, id int) (dm.Motor, dm.Feedback, error) {
	const still = 0.01 // rad
	m, err := p.Identify(ctx, byte(id))
	if err != nil {
		return m, dm.Feedback{}, err
	}
	state, err := p.Sample(ctx, m, still)
	return m, state, err
}

func (p probe) Shaft(ctx context.Context, id int) (angle float64, on bool, err error) {
	_, state, err := p.inspect(ctx, id)
	return state.Position, state.Status == dm.On, err
}

func (p probe) List(ctx context.Context) (*driver.Survey, error) {
	ids, err := p.Discover(ctx)
	if err != nil {
		return nil, err
	}
	s := &driver.Survey{Bus: p.bus}
	var motors []dm.Motor
	for _, id := range ids {
		m, state, err := p.inspect(ctx, int(id))
		if err != nil {
			return nil, fmt.Errorf("motor %d: %w", id, err)
		}
		if err := m.CheckMaster(motors); err != nil {
			s.Notes = append(s.Notes, fmt.Sprintf("ID %d: %v", id, err))
		}
		motors = append(motors, m)
		model := dm.GuessModel(m.Ranges)
		note := fmt.Sprintf("master ID %#x, rated %g N·m and %g at peak, at %s, %v",
			m.Master, model.Rated, model.Peak, driver.Degrees(state.Position), state.Status)
		s.Motors = append(s.Motors, driver.Found{Motor: driver.Motor{ID: new(int(id)), Model: model.Name}, Effort: model.Rated, Note: note})
	}
	return s, nil
}
