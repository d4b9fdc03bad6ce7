package dynamixel_test

import (
	"cmp"
	"math"
	"testing"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/dynamixel"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/dynamixel/dxlemu"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/sim"
)

// setup is a bus's configuration and the servos that it will find.
type setup struct {
	dynamixel.Config
	servos []dxlemu.Servo
	noise  emulator.Noise
}

func model(t testing.TB, name string) dxl.Model {
	m, err := dxl.ModelByName(name)
	emutest.Must(t, err)
	return m
}

// newBench has servo j+1, centred, on each joint j, unless edit changes that.
func newBench(t testing.TB, plant sim.Config, edit func(*setup)) *emutest.Bench {
	t.Helper()
	s := setup{Config: dynamixel.Config{Port: "bench", Model: plant.Model, Period: emutest.Period, Logger: emutest.Quiet}}
	for j := range plant.Model.N() {
		s.Motors = append(s.Motors, dynamixel.Motor{ID: j + 1, Offset: math.Pi})
		s.servos = append(s.servos, dxlemu.Servo{
			ID: j + 1, Model: model(t, "XM430-W210"), Joint: j, Mount: motorbus.Joint{Offset: math.Pi, Ratio: 1},
		})
	}
	if edit != nil {
		edit(&s)
	}
	rig, err := emulator.New(plant, s.noise, func(r *emulator.Rig) (emulator.Device, error) {
		if s.Gripper != nil {
			jaw := s.servos[len(s.servos)-1]
			emutest.Must(t, r.AddJaws(jaw.Mount, jaw.Model.GripTorque()))
		}
		return dxlemu.New(r, cmp.Or(s.Baud, dynamixel.DefaultBaud), s.servos)
	})
	emutest.Must(t, err)
	s.Dial = rig.Dial
	bus, err := dynamixel.New(s.Config)
	emutest.Must(t, err)
	return emutest.NewBench(t, bus, rig)
}

func threeJoints(t testing.TB) sim.Config { return emutest.Flywheels(t, 0, 0.1, -0.2, 0.3) }

func oldFirmware(s *setup) { s.servos[1].Firmware = 42 }

// addShadow puts servo 9 on the first joint, facing the other way.
func (s *setup) addShadow(opposite bool, eeprom map[dxl.Register]int) {
	s.Motors[0].Shadow = &dynamixel.Shadow{ID: 9, Opposite: opposite}
	s.servos = append(s.servos, dxlemu.Servo{ID: 9, Model: s.servos[0].Model, Mount: motorbus.Joint{Offset: 1, Ratio: -1}, EEPROM: eeprom})
}

// inMotor runs each of the joints through its servo's position loop.
func (s *setup) inMotor(joints ...int) {
	for _, j := range joints {
		s.Motors[j].Feedback = true
	}
}

func (s *setup) addGripper(m dxl.Model) {
	s.Gripper = &hal.GripperMotor{ID: 15, Closed: 0.5, Open: -1}
	s.servos = append(s.servos, dxlemu.Servo{ID: 15, Model: m, Joint: len(s.Motors), Mount: motorbus.Joint{Offset: 0.5, Ratio: -1.5}})
}
