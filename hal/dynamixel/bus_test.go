package dynamixel_test

import (
	"errors"
	"math"
	"testing"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/dynamixel"
	"github.com/armd/armd/hal/haltest"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/sim"
)

func TestConformance(t *testing.T) {
	for name, edit := range map[string]func(*setup){
		"fast read": nil,
		"sync read with echo": func(s *setup) {
			oldFirmware(s)
			s.noise.Echo = true
		},
		"mapped": func(s *setup) {
			s.Motors[0] = dynamixel.Motor{ID: 0, Reverse: true, Offset: 0.1, TorqueConstant: 0.9}
			s.servos[0].ID, s.servos[0].Mount, s.servos[0].TorqueConstant = 0, motorbus.Joint{Offset: 0.1, Ratio: -1}, 0.9
			s.Motors[1].Gear, s.servos[1].Mount.Ratio = 1.1, 1.1
		},
		"Interbotix shadow": func(s *setup) {
			s.addShadow(false, map[dxl.Register]int{dxl.DriveMode: dxl.Reversed, dxl.SecondaryID: 1})
		},
		"a mode a joint, and a gripper with a current limit": func(s *setup) {
			s.inMotor(0, 2)
			s.servos[0].Model, s.servos[2].Model = model(t, "XL430-W250"), model(t, "MX-64")
			s.addGripper(model(t, "XL330-M288"))
		},
		"position loops with a shadow, and a gripper without a current limit": func(s *setup) {
			s.inMotor(0, 1, 2)
			s.servos[0].Model = model(t, "XC430-W150")
			s.addShadow(true, nil)
			s.Motors[1].Reverse, s.servos[1].Mount.Ratio = true, -1
			s.addGripper(model(t, "XL430-W250"))
		},
		"opposite shadow": func(s *setup) { s.addShadow(true, nil) },
		"unsafe settings": func(s *setup) {
			s.servos[0].EEPROM = map[dxl.Register]int{dxl.DriveMode: dxl.TorqueOnGoal, dxl.Startup: dxl.TorqueOnStart}
		},
	} {
		t.Run(name, func(t *testing.T) {
			haltest.Run(t, 3, func(t *testing.T, plant sim.Config) haltest.Rig { return newBench(t, plant, edit).Conformance() })
		})
	}
}

func TestTorqueIsClampedToTheServosOwnLimit(t *testing.T) {
	b := newBench(t, threeJoints(t), func(s *setup) { s.servos[0].EEPROM = map[dxl.Register]int{dxl.CurrentLimit: 100} })
	b.Start()
	b.Hold(20*time.Millisecond, -3, 0, 0)
	if got, want := b.Feedback.Torque[0], -100*2.69e-3*3/2.3; math.Abs(got-want) > 1e-9 {
		t.Errorf("the torque is %g, want %g", got, want)
	}
}

func TestNoBadReadIsUsed(t *testing.T) {
	for _, edit := range []func(*setup){nil, oldFirmware} {
		b := newBench(t, threeJoints(t), edit)
		b.Rig.Noise = emulator.Noise{Loss: 0.01, Corruption: 0.01}
		b.Start()
		missed, cycles := 0, 3000
		for range cycles {
			if err := b.Cycle(0.25, -0.25, 0.1); errors.Is(err, hal.ErrMissed) {
				missed++
			} else {
				emutest.Must(t, err)
				b.WantTruePosition(0.003) // a step, and the motion while the reply is on the wire
			}
		}
		if missed == 0 || missed > cycles/6 {
			t.Errorf("%d of %d cycles were missed", missed, cycles)
		}
	}
}

// The replies to every request of a stall arrive after it, one after another.
func TestLateReplyIsNotTakenForAFreshOne(t *testing.T) {
	for _, edit := range []func(*setup){nil, oldFirmware} {
		b := newBench(t, threeJoints(t), edit)
		b.Start()
		b.Hold(time.Second, 0.5, 0.5, 0.5) // 0.01 rad a cycle
		for stall := 11 * time.Millisecond; stall < 90*time.Millisecond; stall += 1700 * time.Microsecond {
			b.Rig.Hold(stall)
			for cycle, good := 0, 0; good < 3; cycle++ {
				now := emutest.NextCycle(b.Rig, emutest.Period)
				before := b.Rig.Q[0]
				err := b.Bus.Read(now, b.Feedback)
				emutest.Must(t, b.Write(now, []float64{0.5, 0.5, 0.5}))
				if err == nil {
					good++
				} else if cycle == 1 {
					b.Rig.Hold(stall / 2)
				}
				if got := b.Feedback.Position[0]; err == nil && got < before-dxl.PositionUnit || cycle > 30 {
					t.Fatalf("%d cycles after a stall of %v: read %.4f, %v, when the arm had passed %.4f", cycle, stall, got, err, before)
				}
			}
		}
	}
}

func TestSilentServoIsNamed(t *testing.T) {
	for id, name := range map[int]string{1: "servo 1 (j1)", 2: "servo 2 (j2)", 3: "servo 3 (j3)"} {
		b := newBench(t, threeJoints(t), nil)
		b.Start()
		b.Inject(emulator.Event{Kind: emulator.Silence, Motor: id})
		emutest.Must(t, b.UntilFault(20, 0.1, 0.1, 0.1))
		emutest.WantError(t, b.Cycle(0, 0, 0), name)

		// It has stopped meanwhile, which its state alone would not show.
		b.Inject(emulator.Event{Kind: emulator.Mend, Motor: id})
		emutest.WantError(t, b.UntilFault(1, 0, 0, 0), name, "watchdog")
	}
}

func TestFaultsLastUntilOpen(t *testing.T) {
	inject := func(e emulator.Event) func(*emutest.Bench) { return func(b *emutest.Bench) { b.Inject(e) } }
	for _, c := range []struct {
		cause  func(*emutest.Bench)
		cycles int
		want   string
	}{
		{inject(emulator.Event{Kind: emulator.Fail, Motor: 2, Fault: "overload"}), 1, "servo 2 (j2) has a hardware error: overload"},
		{inject(emulator.Event{Kind: emulator.Restart, Motor: 1}), 12, "servo 1 (j1) has restarted"},
		{inject(emulator.Event{Kind: emulator.Unplug}), 1, "port bench was unplugged"},
		{func(b *emutest.Bench) { b.Rig.AdvanceTo(b.Rig.Now + 110*time.Millisecond) }, 1, "watchdog tripped"},
	} {
		b := newBench(t, threeJoints(t), nil)
		b.Start()
		b.Hold(2*time.Second, 1, -1, 1) // beyond a turn, which a restart forgets
		b.Hold(time.Second, 0, 0, 0)
		c.cause(b)
		emutest.WantError(t, b.UntilFault(c.cycles, 0, 0, 0), c.want)
		emutest.WantError(t, b.Cycle(0, 0, 0), c.want)
		emutest.WantError(t, b.Enable(t.Context()), c.want)
		b.Rig.AdvanceTo(b.Rig.Now + 110*time.Millisecond)
		if b.Rig.Driving() {
			t.Errorf("%s: the watchdogs have not stopped the servos", c.want)
		}

		b.Inject(emulator.Event{Kind: emulator.Plug})
		b.Start()
		b.Hold(50*time.Millisecond, 0, 0, 0)
		b.WantTruePosition(dxl.PositionUnit)
	}
}

func TestHardwareErrorWarnsWhileTheServoKeepsItsTorque(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	b.Start()
	b.Inject(emulator.Event{Kind: emulator.Fail, Motor: 3, Fault: "input-voltage"})
	for range 100 {
		err := b.Cycle(0, 0, 0.25)
		if emutest.WantError(t, err, "servo 3 (j3)", "input-voltage"); !errors.Is(err, hal.ErrWarning) {
			t.Fatal(err)
		}
		b.WantTruePosition(0.004)
	}
	if b.Rig.Qd[2] < 0.9 {
		t.Errorf("the joint turns at %g rad/s, so its torque has gone", b.Rig.Qd[2])
	}
	// Only Open clears it, so with torque off it is a fault.
	emutest.Must(t, b.Disable(t.Context()))
	emutest.WantError(t, b.UntilFault(1, 0, 0, 0), "hardware error: input-voltage")
	b.Start()
	b.Hold(50*time.Millisecond, 0, 0, 0)

	b.Inject(emulator.Event{Kind: emulator.Fail, Motor: 3, Fault: "input-voltage"})
	emutest.Must(t, b.UntilFault(3, 0, 0, 0))
	b.Inject(emulator.Event{Kind: emulator.Fail, Motor: 3, Fault: "overload"})
	emutest.WantError(t, b.UntilFault(12, 0, 0, 0), "hardware error: overload")
}

func TestInputVoltageIsAFaultOfAServoThatShutsDownForIt(t *testing.T) {
	b := newBench(t, threeJoints(t), func(s *setup) { s.servos[1].Model = model(t, "XL330-M288") })
	b.Start()
	b.Inject(emulator.Event{Kind: emulator.Fail, Motor: 2, Fault: "input-voltage"})
	emutest.WantError(t, b.UntilFault(1, 0, 0, 0), "servo 2 (j2) has a hardware error: input-voltage")
}

func TestEnableRefusesAServoThatRestartedMeanwhile(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	emutest.Must(t, b.Open(t.Context()))
	b.Inject(emulator.Event{Kind: emulator.Restart, Motor: 2})
	emutest.WantError(t, b.Enable(t.Context()), "servo 2 (j2) has restarted")
	if b.Rig.Driving() {
		t.Error("torque is on")
	}
}

func TestWrongShadowDirectionIsAFault(t *testing.T) {
	plant := threeJoints(t)
	plant.Pushes = []sim.Push{{Duration: time.Minute, Torque: []float64{0.2, 0, 0}}}
	b := newBench(t, plant, func(s *setup) { s.addShadow(false, nil) })
	b.Start()
	emutest.WantError(t, b.UntilFault(100, 0, 0, 0), "servo 9 (j1)", "shadow's direction")
}
