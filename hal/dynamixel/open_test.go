package dynamixel_test

import (
	"maps"
	"math"
	"testing"
	"time"

	"github.com/armd/armd/hal/dynamixel"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/motor/serialport"
)

func TestNewRefuses(t *testing.T) {
	for want, edit := range map[string]func(*dynamixel.Config){
		"no port":                        func(c *dynamixel.Config) { c.Port = "" },
		"2 motors":                       func(c *dynamixel.Config) { c.Motors = c.Motors[:2] },
		"baud is 12345":                  func(c *dynamixel.Config) { c.Baud = 12345 },
		"ID is 254":                      func(c *dynamixel.Config) { c.Motors[0].ID = 254 },
		"ID 2 is already":                func(c *dynamixel.Config) { c.Motors[2].Shadow = &dynamixel.Shadow{ID: 2} },
		"torque constant is NaN":         func(c *dynamixel.Config) { c.Motors[0].TorqueConstant = math.NaN() },
		"XL430-W250 has no current mode": func(c *dynamixel.Config) { c.Motors[0].Model = "xl430-w250-t" },
		`did you mean "XM430-W350"`:      func(c *dynamixel.Config) { c.Motors[0].Model = "XM430-350" },
		"at most 59 Hz":                  func(c *dynamixel.Config) { c.Baud = 57600 }, // 90 bytes, and 1.05 ms
		"at most 512 Hz":                 func(c *dynamixel.Config) { c.Period = time.Millisecond },
	} {
		cfg := dynamixel.Config{Port: "p", Model: threeJoints(t).Model, Period: emutest.Period, Motors: []dynamixel.Motor{{ID: 1}, {ID: 2}, {ID: 3}}}
		edit(&cfg)
		_, err := dynamixel.New(cfg)
		emutest.WantError(t, err, want)
	}
}

// register reads a servo behind the bus's back.
func register(t *testing.T, b *emutest.Bench, id byte, r dxl.Register) int {
	client, err := dxl.Open(serialport.Options{Dial: b.Rig.Dial})
	emutest.Must(t, err)
	value, err := client.Get(t.Context(), id, r)
	emutest.Must(t, err)
	return value
}

func TestOpenRefusesAndChangesNothing(t *testing.T) {
	for want, edit := range map[string]func(*setup){
		"servo 3 (j3): the XL430-W250 has no current mode": func(s *setup) { s.servos[2].Model = model(t, "XL430-W250") },
		"servo 3 (j3): model number 2020":                  func(s *setup) { s.servos[2].Model.Number = 2020 },
		"servo 3 (j3): no answer on bench at 1000000 baud": func(s *setup) { s.servos[2].ID = 7 },
		"it is an XM430-W210, not an XM540-W270":           func(s *setup) { s.Motors[2].Model = "XM540-W270" },
		"firmware 37 has no bus watchdog":                  func(s *setup) { s.servos[2].Firmware = 37 },
		"obey the commands of servo 1 (j1)":                func(s *setup) { s.addShadow(true, map[dxl.Register]int{dxl.SecondaryID: 1}) },
		"set the shadow's Homing Offset": func(s *setup) {
			s.inMotor(0)
			s.addShadow(false, map[dxl.Register]int{dxl.DriveMode: dxl.Reversed, dxl.SecondaryID: 1})
		},
		"without Fast Sync Read": func(s *setup) { oldFirmware(s); s.Period = 2 * time.Millisecond },
	} {
		b := newBench(t, threeJoints(t), func(s *setup) {
			s.servos[0].EEPROM = map[dxl.Register]int{dxl.Startup: dxl.TorqueOnStart}
			edit(s)
		})
		emutest.WantError(t, b.Open(t.Context()), want)
		emutest.Must(t, b.Close())
		if register(t, b, 1, dxl.TorqueEnable) != 1 || register(t, b, 1, dxl.OperatingMode) != dxl.PositionMode {
			t.Errorf("%s: a servo that held its position no longer does", want)
		}
	}
}

// The first two servos hold their positions, and the third would come on for a goal.
func TestInterruptedOpenSwitchesAllServosOffOrNone(t *testing.T) {
	outcomes := map[[3]int]bool{}
	for at, done := time.Duration(0), false; !done; at += time.Millisecond {
		b := newBench(t, threeJoints(t), func(s *setup) {
			s.servos[0].EEPROM = map[dxl.Register]int{dxl.Startup: dxl.TorqueOnStart}
			s.servos[1].EEPROM, s.servos[2].EEPROM = s.servos[0].EEPROM, map[dxl.Register]int{dxl.DriveMode: dxl.TorqueOnGoal}
		})
		done = b.Open(b.Interrupted(at)) == nil
		outcomes[[3]int{register(t, b, 1, dxl.TorqueEnable), register(t, b, 2, dxl.TorqueEnable), register(t, b, 3, dxl.TorqueEnable)}] = true
	}
	if !maps.Equal(outcomes, map[[3]int]bool{{1, 1, 0}: true, {0, 0, 0}: true}) {
		t.Errorf("the servos' torque is left as %v", outcomes)
	}
}

// Open arms the watchdog, which is also how it tells that a servo has not restarted.
func TestInterruptedOpenDoesNotHideARestart(t *testing.T) {
	for after, done := time.Duration(0), false; !done; after += 2 * time.Millisecond {
		b := newBench(t, threeJoints(t), nil)
		b.Start()
		b.Hold(1500*time.Millisecond, 1, 0, 0) // beyond a turn, which the restart forgets
		b.Hold(500*time.Millisecond, 0, 0, 0)
		b.Inject(emulator.Event{Kind: emulator.Restart, Motor: 1})
		b.Rig.AdvanceTo(b.Rig.Now + 200*time.Millisecond)
		done = b.Open(b.Interrupted(b.Rig.Now+after)) == nil
		b.Start()
		b.Hold(emutest.Period, 0, 0, 0)
		b.WantTruePosition(dxl.PositionUnit)
	}
}

func TestOpenSetsServosUp(t *testing.T) {
	b := newBench(t, threeJoints(t), func(s *setup) {
		s.Watchdog = 250 * time.Millisecond
		s.servos[0].EEPROM = map[dxl.Register]int{dxl.DriveMode: dxl.TorqueOnGoal | dxl.Reversed, dxl.Startup: 3}
	})
	emutest.Must(t, b.Open(t.Context()))
	for r, want := range map[dxl.Register]int{
		dxl.OperatingMode: 0, dxl.ReturnDelay: 0, dxl.DriveMode: dxl.Reversed, dxl.Startup: 2,
		dxl.TorqueEnable: 0, dxl.GoalCurrent: 0, dxl.BusWatchdog: 13,
	} {
		if got := register(t, b, 1, r); got != want {
			t.Errorf("register %d is %d, want %d", r.Address, got, want)
		}
	}
}

func TestOpenFindsTheTurn(t *testing.T) {
	b := newBench(t, emutest.Flywheels(t, 3, -2.9, 2.9), func(s *setup) {
		s.Motors[0].Offset, s.servos[0].Mount.Offset = 0.5, 0.5
		s.Motors[1].Offset, s.servos[1].Mount.Offset = 6, 6
	})
	emutest.Must(t, b.Open(t.Context()))
	b.Hold(emutest.Period, 0, 0)
	b.WantTruePosition(dxl.PositionUnit)
}

func TestCloseRemovesTorque(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	b.Start()
	b.Hold(emutest.Period, 1, 1, 1)
	if emutest.Must(t, b.Close()); b.Rig.Driving() {
		t.Error("torque is on")
	}
}
