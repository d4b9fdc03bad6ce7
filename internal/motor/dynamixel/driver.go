// Package dynamixel is the row of DYNAMIXEL servos in the table of buses. Below it
// are their protocol and their emulator.
package dynamixel

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/dynamixel"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/dynamixel/dxlemu"
	"github.com/armd/armd/internal/motor/emulator"
)

// Driver is the row.
var Driver = driver.Driver{
	Name: "dynamixel", Keys: driver.SerialKeys, Feedback: driver.InHost, PositionServos: true,
	New: newBus, Device: newDevice, Probe: newProbe,
	Guesses: func(s driver.Section) []driver.Section {
		return s.AtBauds(1_000_000, 57600, 2_000_000, 3_000_000, 4_000_000, 4_500_000, 115200, 9600)
	},
}

func newBus(s driver.Section, arm driver.Arm) (hal.Bus, error) {
	motors, err := s.Mount(arm.Model)
	if err != nil {
		return nil, err
	}
	cfg := dynamixel.Config{
		Port: s.Port, Baud: s.Baud, Model: arm.Model, Period: arm.Period, Timeout: s.Timeout, Watchdog: s.Watchdog, Logger: arm.Log, Dial: s.Dial,
		Gripper: s.Gripper.ForBus(),
	}
	for _, m := range motors {
		motor := dynamixel.Motor{
			ID: *m.ID, Model: m.Model, Reverse: m.Direction < 0, Offset: float64(m.Offset), Gear: m.Gear,
			TorqueConstant: m.TorqueConstant, Feedback: m.InMotor,
		}
		if m.Shadow != nil {
			motor.Shadow = &dynamixel.Shadow{ID: *m.Shadow, Opposite: m.ShadowDirection < 0}
		}
		cfg.Motors = append(cfg.Motors, motor)
	}
	return driver.Bus(dynamixel.New(cfg))
}

func newDevice(s driver.Section, r *emulator.Rig, motors []driver.Mounted) (emulator.Device, error) {
	motors, err := s.WithGripper(motors)
	if err != nil {
		return nil, err
	}
	var servos []dxlemu.Servo
	for j, m := range motors {
		model, err := dxl.ModelByName(cmp.Or(m.Model, "XM430-W350"))
		if err == nil && j == len(r.Q) {
			err = r.AddJaws(m.Mount, cmp.Or(s.Gripper.Effort, model.GripTorque()))
		}
		if err != nil {
			return nil, fmt.Errorf("joint %q: %w", m.Joint, err)
		}
		servo := dxlemu.Servo{ID: *m.ID, Model: model, Joint: j, Mount: m.Mount, TorqueConstant: m.TorqueConstant}
		servos = append(servos, servo)
		if m.Shadow == nil {
			continue
		}
		// The shadow faces the first servo. Unless the file says that it counts
		// the other way, it is set up as Interbotix does it.
		servo.ID, servo.Mount.Ratio, servo.Mount.Offset = *m.Shadow, -m.Mount.Ratio, -m.Mount.Offset
		if m.ShadowDirection >= 0 {
			servo.EEPROM = map[dxl.Register]int{dxl.DriveMode: dxl.Reversed, dxl.SecondaryID: *m.ID}
		}
		servos = append(servos, servo)
	}
	return dxlemu.New(r, cmp.Or(s.Baud, dynamixel.DefaultBaud), servos)
}

// probe looks at servos without changing them.
type probe struct {
	*dxl.Client
	baud int
}

func newProbe(s driver.Section, log *slog.Logger) (driver.Probe, error) {
	s.Baud = cmp.Or(s.Baud, dynamixel.DefaultBaud)
	client, err := dxl.Open(s.Line(log))
	return probe{client, s.Baud}, err
}

func (p probe) get(ctx context.Context, id int, registers ...dxl.Register) (map[dxl.Register]int, error) {
	values := map[dxl.Register]int{}
	for _, r := range registers {
		value, err := p.Get(ctx, byte(id), r)
		if err != nil {
			return nil, err
		}
		values[r] = value
	}
	return values, nil
}

func (p probe) Shaft(ctx context.Context, id int) (angle float64, on bool, err error) {
	values, err := p.get(ctx, id, dxl.PresentPosition, dxl.TorqueEnable)
	return float64(values[dxl.PresentPosition]) * dxl.PositionUnit, values[dxl.TorqueEnable] != 0, err
}

func (p probe) List(ctx context.Context) (*driver.Survey, error) {
	servos, err := p.Discover(ctx, p.baud)
	if err != nil {
		return nil, err
	}
	s := &driver.Survey{Bus: driver.Section{Baud: p.baud}}
	masters := map[int]int{} // by the shadow's ID
	for _, who := range servos {
		id := int(who.ID)
		model, err := dxl.ModelByNumber(who.Number)
		if err != nil {
			s.Notes = append(s.Notes, fmt.Sprintf("ID %d is left out: %v", id, err))
			continue
		}
		values, err := p.get(ctx, id, dxl.BaudRate, dxl.SecondaryID, dxl.HardwareError, dxl.PresentPosition)
		if err != nil {
			return nil, fmt.Errorf("servo %d: %w", id, err)
		}
		if i := values[dxl.BaudRate]; i < len(dxl.Bauds) {
			s.Bus.Baud = dxl.Bauds[i]
		}
		masters[id] = values[dxl.SecondaryID]
		note := fmt.Sprintf("firmware %d, at %s", who.Firmware, driver.Degrees(float64(values[dxl.PresentPosition])*dxl.PositionUnit))
		if i := dxl.FaultIndex(byte(values[dxl.HardwareError])); i >= 0 {
			note += ", FAULT: " + dxl.Faults[i].Name
		}
		s.Motors = append(s.Motors, driver.Found{Motor: driver.Motor{ID: &id, Model: model.Name, Offset: math.Pi}, Effort: model.StallTorque / 3, Note: note})
	}
	pairShadows(s, masters)
	return s, nil
}

// pairShadows moves each servo whose Secondary ID is another's ID into that
// one's entry.
func pairShadows(s *driver.Survey, masters map[int]int) {
	for _, shadow := range slices.Clone(s.Motors) {
		i := slices.IndexFunc(s.Motors, func(m driver.Found) bool { return *m.ID == masters[*shadow.ID] && m.ID != shadow.ID })
		if i >= 0 && s.Motors[i].Shadow == nil {
			s.Motors[i].Shadow = shadow.ID
			s.Motors[i].Note += "; shadow: " + shadow.Note
			s.Motors = slices.DeleteFunc(s.Motors, func(m driver.Found) bool { return m.ID == shadow.ID })
		}
	}
}
