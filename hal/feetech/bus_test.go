package feetech_test

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/feetech"
	"github.com/armd/armd/hal/haltest"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/motor/feetech/sts"
	"github.com/armd/armd/internal/motor/feetech/stsemu"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
	"github.com/armd/armd/sim"
)

// setup is a bus's configuration and the servos that it will find.
type setup struct {
	feetech.Config
	servos []stsemu.Servo
	noise  emulator.Noise
}

type eeprom = map[sts.Register]int

// newBench has servo j+1 on each joint j, with the middle of the joint's range at half
// a turn, unless edit changes that.
func newBench(t testing.TB, plant sim.Config, edit func(*setup)) *emutest.Bench {
	t.Helper()
	s := setup{Config: feetech.Config{Port: "bench", Model: plant.Model, Period: emutest.Period, Logger: emutest.Quiet}}
	for j := range plant.Model.N() {
		limits := plant.Model.Joint(j).Limits
		offset := math.Pi - (limits.Lower+limits.Upper)/2
		s.Motors = append(s.Motors, feetech.Motor{ID: j + 1, Offset: offset})
		s.servos = append(s.servos, stsemu.Servo{ID: j + 1, Model: sts.ModelBySupply(7.4), Joint: j, Mount: motorbus.Joint{Offset: offset, Ratio: 1}})
	}
	if edit != nil {
		edit(&s)
	}
	rig, err := emulator.New(plant, s.noise, func(r *emulator.Rig) (emulator.Device, error) {
		if s.Gripper != nil {
			emutest.Must(t, r.AddJaws(s.servos[len(r.Q)].Mount, 0.6))
		}
		return stsemu.New(r, feetech.DefaultBaud, s.servos)
	})
	emutest.Must(t, err)
	s.Dial = rig.Dial
	bus, err := feetech.New(s.Config)
	emutest.Must(t, err)
	return emutest.NewBench(t, bus, rig)
}

func threeJoints(t testing.TB) sim.Config { return emutest.Flywheels(t, 2.5, 0.1, -0.2, 0.3) }

// addGripper is as LeRobot leaves an SO-101's.
func addGripper(s *setup) {
	s.Gripper = &hal.GripperMotor{ID: 6}
	s.servos = append(s.servos, stsemu.Servo{
		ID: 6, Model: s.servos[0].Model, Joint: len(s.Motors), Mount: motorbus.Joint{Offset: 2000 * sts.Tick, Ratio: 1300 * sts.Tick},
		EEPROM: eeprom{sts.MinGoal: 2000, sts.MaxGoal: 3300, sts.MaxDuty: 500, sts.OverloadThreshold: 25},
	})
}

// client reaches the servos behind the bus's back.
func client(t *testing.T, b *emutest.Bench) *sts.Client {
	c, err := sts.Open(serialport.Options{Dial: b.Rig.Dial})
	emutest.Must(t, err)
	return c
}

// table reads the first servo's settings.
func table(t *testing.T, b *emutest.Bench) (values [86]int) {
	for address := range values {
		if r := (sts.Register{Address: address, Size: 1}); address < sts.Lock.Address && address&^1 != sts.Goal.Address || r == sts.AccelerationCap {
			v, err := client(t, b).Get(t.Context(), 1, r)
			emutest.Must(t, err)
			values[address] = v[r]
		}
	}
	return values
}

func TestConformance(t *testing.T) {
	for name, edit := range map[string]func(*setup){
		"with a gripper": addGripper,
		"echo, and no acknowledgements": func(s *setup) {
			s.noise.Echo, s.servos[0].EEPROM = true, eeprom{sts.Acknowledge: 0}
		},
		"mapped": func(s *setup) {
			s.Motors[0] = feetech.Motor{ID: 0, Reverse: true, Offset: 4.4 - 2*math.Pi, TorqueConstant: 1.1}
			s.servos[0].ID, s.servos[0].Mount, s.servos[0].TorqueConstant = 0, motorbus.Joint{Offset: 4.4, Ratio: -1}, 1.1
			s.Motors[1].Gear, s.servos[1].Mount.Ratio = 1.05, 1.05
			s.servos[2].Volts = 7.4
		},
		"other settings": func(s *setup) {
			s.servos[0].EEPROM = eeprom{sts.Mode: 2, sts.Phase: sts.MultiTurn | 8, sts.ReturnDelay: 250, sts.HomingOffset: -1234}
		},
	} {
		t.Run(name, func(t *testing.T) {
			haltest.Run(t, 3, func(t *testing.T, plant sim.Config) haltest.Rig { return newBench(t, plant, edit).Conformance() })
		})
	}
}

func TestServosAreLeftAsFound(t *testing.T) {
	for name, end := range map[string]func(*emutest.Bench){
		"closed":                         func(b *emutest.Bench) { emutest.Must(t, b.Close()) },
		"killed, and then without power": func(b *emutest.Bench) { b.Inject(emulator.Event{Kind: emulator.Restart, Motor: 1}) },
	} {
		b := newBench(t, threeJoints(t), func(s *setup) { s.servos[0].EEPROM = eeprom{sts.Phase: 0x2D, sts.MinGoal: 300, sts.HomingOffset: 77} })
		before := table(t, b)
		b.Start()
		b.Hold(50*time.Millisecond, 0.1, 0, 0)
		if table(t, b) == before {
			t.Fatal("nothing was changed")
		}
		if end(b); table(t, b) != before {
			t.Errorf("%s: the table is\n%v, want\n%v", name, table(t, b), before)
		}
	}
}

func TestFailedOpenLeavesTheSettingsAsFound(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	before := table(t, b)
	b.Inject(emulator.Event{Kind: emulator.Fail, Motor: 3, Fault: "overheating"})
	if emutest.WantError(t, b.Open(t.Context()), "servo 3 (j3)", "overheating"); table(t, b) != before {
		t.Errorf("the table is\n%v, want\n%v", table(t, b), before)
	}
}

// A restart unlocks a servo's table, so that it would save what Close puts back.
func TestCloseSavesNothingInARestartedServo(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	restart := func() {
		b.Inject(emulator.Event{Kind: emulator.Restart, Motor: 1})
		b.Rig.AdvanceTo(b.Rig.Now + time.Second)
	}
	before := table(t, b)
	emutest.Must(t, errors.Join(client(t, b).Set(t.Context(), 1, sts.Lock, 1), client(t, b).Set(t.Context(), 1, sts.GainP, 20)))
	b.Start()
	restart()
	emutest.Must(t, b.Close())
	if restart(); table(t, b) != before {
		t.Errorf("the table is\n%v, want\n%v", table(t, b), before)
	}
}

func TestCalibrationGivesTheZero(t *testing.T) {
	for name, edit := range map[string]func(*setup){
		"in the servo": func(s *setup) { s.servos[0].EEPROM = eeprom{sts.MinGoal: 100, sts.MaxGoal: 3500} },
		"in a file, for a servo that has been homed anew": func(s *setup) {
			s.Calibrations = map[int]feetech.Calibration{1: {HomingOffset: -50, RangeMin: 400, RangeMax: 3800}, 2: {}, 3: {}}
			s.servos[0].EEPROM = eeprom{sts.HomingOffset: 250}
		},
	} {
		t.Run(name, func(t *testing.T) {
			b := newBench(t, threeJoints(t), func(s *setup) {
				s.Motors[0].Offset, s.servos[0].Mount.Offset = 0, 1800*sts.Tick
				edit(s)
			})
			b.Start()
			b.Hold(emutest.Period, 0, 0, 0)
			b.WantTruePosition(sts.Tick)
		})
	}
}

// While the bus is closed or unplugged, LeRobot may calibrate the arm anew.
func TestEachOpenReadsTheCalibration(t *testing.T) {
	b := newBench(t, threeJoints(t), func(s *setup) {
		s.Motors[0].Offset, s.servos[0].Mount.Offset = 0, 1800*sts.Tick
		s.servos[0].EEPROM = eeprom{sts.MinGoal: 100, sts.MaxGoal: 3500}
	})
	b.Start()
	b.Inject(emulator.Event{Kind: emulator.Unplug}) // which leaves the bus's own settings in the servos
	b.Inject(emulator.Event{Kind: emulator.Plug})
	for r, value := range (eeprom{sts.TorqueEnable: 0, sts.HomingOffset: -300, sts.MinGoal: 400, sts.MaxGoal: 3800}) {
		emutest.Must(t, client(t, b).WriteAll([]byte{1}, r, []int{value}))
	}
	emutest.Must(t, b.Open(t.Context()))
	b.Hold(emutest.Period, 0, 0, 0)
	b.WantTruePosition(sts.Tick)
	if emutest.Must(t, b.Close()); table(t, b)[sts.GainP.Address] != 32 || table(t, b)[sts.MinDuty.Address] != 16 {
		t.Errorf("the factory's settings are not back in %v", table(t, b))
	}
}

func TestNewAndOpenRefuse(t *testing.T) {
	for want, edit := range map[string]func(*feetech.Config){
		"wraps where the joint is at -1.000": func(c *feetech.Config) { c.Motors[0].Offset = 1 },
		"counts only one":                    func(c *feetech.Config) { c.Motors[0].Offset, c.Motors[0].Gear = 3, 2 },
		"ID is 254":                          func(c *feetech.Config) { c.Motors[0].ID = 254 },
		"ID 2 is already":                    func(c *feetech.Config) { c.Gripper = &hal.GripperMotor{ID: 2} },
		"no servo with ID 2":                 func(c *feetech.Config) { c.Calibrations = map[int]feetech.Calibration{1: {}} },
		"baud is 57600":                      func(c *feetech.Config) { c.Baud = 57600 },
		"the rate that fits":                 func(c *feetech.Config) { c.Baud = 115200 },
	} {
		cfg := feetech.Config{Port: "p", Model: threeJoints(t).Model, Period: emutest.Period, Motors: []feetech.Motor{{ID: 1}, {ID: 2}, {ID: 3}}}
		edit(&cfg)
		_, err := feetech.New(cfg)
		emutest.WantError(t, err, want)
	}
	for want, edit := range map[string]func(*setup){
		"servo 3 (j3): no answer on bench": func(s *setup) { s.servos[2].ID = 7 },
		"model number is 2825":             func(s *setup) { s.servos[2].EEPROM = eeprom{sts.ModelNumber: 2825} },
		"count wraps":                      func(s *setup) { s.Motors[2].Offset, s.servos[2].EEPROM = 0, eeprom{sts.MaxGoal: 1000} },
		"set the gripper's closed":         func(s *setup) { addGripper(s); s.servos[3].EEPROM = nil },
		"servo 6 (gripper): its calibrated range is ticks 900 to 900": func(s *setup) {
			addGripper(s)
			s.Calibrations = map[int]feetech.Calibration{1: {}, 2: {}, 3: {}, 6: {RangeMin: 900, RangeMax: 900}}
		},
		"would overload it": func(s *setup) { addGripper(s); s.Gripper.Effort = 0.9 },
	} {
		b := newBench(t, threeJoints(t), edit)
		before := table(t, b)
		if emutest.WantError(t, b.Open(t.Context()), want); table(t, b) != before {
			t.Errorf("%s: a servo was changed", want)
		}
	}
}

// A servo wakes up with a goal of 0, which it chases if the switch alone gets through.
func TestEnableMovesNothingOnABadLine(t *testing.T) {
	for seed := range uint64(30) {
		b := newBench(t, threeJoints(t), func(s *setup) { s.noise = emulator.Noise{Loss: 0.05, Corruption: 0.03, Seed: seed} })
		b.Start()
		b.Rig.AdvanceTo(b.Rig.Now + 100*time.Millisecond)
		if q := b.Rig.Q; !b.Rig.Driving() || math.Abs(q[0]-0.1)+math.Abs(q[1]+0.2)+math.Abs(q[2]-0.3) > 0.005 {
			t.Fatalf("with seed %d the arm is at %.3f", seed, q)
		}
	}
}

func TestEnableRefusesAServoThatWouldJumpToItsRange(t *testing.T) {
	b := newBench(t, threeJoints(t), func(s *setup) { s.servos[0].EEPROM = eeprom{sts.MinGoal: 2300, sts.MaxGoal: 3500} })
	emutest.Must(t, b.Open(t.Context()))
	if emutest.WantError(t, b.Enable(t.Context()), "servo 1 (j1)", "outside its calibrated range"); b.Rig.Driving() {
		t.Error("torque is on")
	}
}

func TestRestartedServoGetsNoGoal(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	b.Start()
	b.Hold(50*time.Millisecond, 0, 0, 0)
	b.Inject(emulator.Event{Kind: emulator.Restart, Motor: 1})
	emutest.WantError(t, b.UntilFault(15, 0, 0, 0), "servo 1 (j1) has restarted")
	if table(t, b)[sts.TorqueEnable.Address] != 0 {
		t.Error("a goal has switched it on, with the factory's settings")
	}
}

func TestServosHoldWhenTheHostDies(t *testing.T) {
	plant := threeJoints(t)
	plant.Pushes = []sim.Push{{Start: 2 * time.Second, Duration: time.Minute, Torque: []float64{0.3, 0, 0}}}
	b := newBench(t, plant, nil)
	b.Start()
	b.Hold(200*time.Millisecond, 0.4, 0, 0)
	last := b.Rig.Q[0]
	if b.Rig.AdvanceTo(5 * time.Second); math.Abs(b.Rig.Q[0]-last) > 0.3 { // the last goal led it by 0.17 rad
		t.Errorf("the joint has gone from %.3f to %.3f", last, b.Rig.Q[0])
	}
}

func TestErrorsWarnWhileTheServoDrives(t *testing.T) {
	for name, warns := range map[string]bool{"voltage": true, "overload": true, "overheating": false, "overcurrent": false} {
		b := newBench(t, threeJoints(t), nil)
		b.Start()
		b.Inject(emulator.Event{Kind: emulator.Fail, Motor: 2, Fault: name})
		err := b.Cycle(0, 0, 0)
		if emutest.WantError(t, err, "servo 2 (j2)", name); errors.Is(err, hal.ErrWarning) != warns {
			t.Errorf("%s: got %v", name, err)
		}
		emutest.Must(t, b.Disable(t.Context()))
		if err := b.Open(t.Context()); (err == nil) != (name == "overload") {
			t.Errorf("%s: Open returns %v", name, err)
		}
	}
}

// The replies to every request of a stall arrive after it, one after another.
func TestNoLateOrDamagedReplyIsUsed(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	b.Start()
	b.Rig.Noise = emulator.Noise{Loss: 0.01, Corruption: 0.01}
	good := 0
	for cycle := range 3000 {
		if cycle%20 == 0 || cycle%60 == 2 {
			b.Rig.Hold(time.Duration(11+cycle%37) * time.Millisecond)
		}
		now := emutest.NextCycle(b.Rig, emutest.Period)
		before, torque := b.Rig.Q[0], 0.5*math.Sin(4*now.Seconds())
		err := b.Bus.Read(now, b.Feedback)
		_ = b.Write(now, []float64{torque, 0, 0})
		if err != nil && !errors.Is(err, hal.ErrMissed) {
			t.Fatal(err)
		}
		if got, after := b.Feedback.Position[0], b.Rig.Q[0]; err == nil {
			if good++; got < min(before, after)-sts.Tick || got > max(before, after)+sts.Tick {
				t.Fatalf("cycle %d read %.4f, while the arm went from %.4f to %.4f", cycle, got, before, after)
			}
		}
	}
	if good < 1500 || good > 2900 {
		t.Errorf("%d reads were good", good)
	}
}
