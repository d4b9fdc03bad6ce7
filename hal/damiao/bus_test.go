package damiao_test

import (
	"cmp"
	"errors"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/damiao"
	"github.com/armd/armd/hal/haltest"
	"github.com/armd/armd/internal/motor/can"
	"github.com/armd/armd/internal/motor/damiao/dm"
	"github.com/armd/armd/internal/motor/damiao/dmemu"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
	"github.com/armd/armd/sim"
)

// setup is a bus's configuration and the adapter that it will find.
type setup struct {
	damiao.Config
	adapter dmemu.Config
	noise   emulator.Noise
	connect func(*emulator.Rig) func() (damiao.Conn, error) // in place of the rig's own Dial
}

// newBench has a DM4310 of ID j+1 on each joint j, unless edit changes that.
func newBench(t testing.TB, plant sim.Config, edit func(*setup)) *emutest.Bench {
	t.Helper()
	s := setup{
		Config: damiao.Config{Port: "bench", Model: plant.Model, Period: emutest.Period, Logger: emutest.Quiet},
	}
	for j := range plant.Model.N() {
		s.Motors = append(s.Motors, damiao.Motor{ID: j + 1})
		s.adapter.Motors = append(s.adapter.Motors, dmemu.Motor{
			ID: j + 1, Ranges: dm.Ranges{Position: 12.5, Velocity: 30, Torque: 10}, Joint: j, Mount: motorbus.Joint{Ratio: 1},
		})
	}
	if edit != nil {
		edit(&s)
	}
	rig, err := emulator.New(plant, s.noise, func(r *emulator.Rig) (emulator.Device, error) {
		if s.Gripper != nil {
			emutest.Must(t, r.AddJaws(s.adapter.Motors[len(r.Q)].Mount, 1.5))
		}
		s.adapter.Adapter, s.adapter.FD = s.Adapter, s.FD
		return dmemu.New(r, s.adapter)
	})
	emutest.Must(t, err)
	if s.Dial = rig.Dial; s.connect != nil {
		s.Dial = s.connect(rig)
	}
	bus, err := damiao.New(s.Config)
	emutest.Must(t, err)
	return emutest.NewBench(t, bus, rig)
}

func threeJoints(t testing.TB) sim.Config { return emutest.Flywheels(t, 0, 0.1, -0.2, 0.3) }

func TestConformance(t *testing.T) {
	for name, edit := range map[string]func(*setup){
		"plain":                     nil,
		"acknowledgements and echo": func(s *setup) { s.adapter.Acknowledge, s.noise.Echo = true, true },
		"Damiao's adapter, gains and a gripper": func(s *setup) {
			s.Adapter, s.Motors[0].Feedback, s.Motors[2].Feedback = "damiao", true, true
			s.Motors[0].Reverse, s.Motors[0].Offset, s.adapter.Motors[0].Mount = true, 7, motorbus.Joint{Offset: 7, Ratio: -1}
			s.Motors[2].Gear, s.Motors[2].TorqueConstant = 1.2, 0.8
			s.adapter.Motors[2].Mount.Ratio, s.adapter.Motors[2].TorqueConstant = 1.2, 0.8
			s.Gripper = &hal.GripperMotor{ID: 8, Open: -1.047}
			s.adapter.Motors = append(s.adapter.Motors, dmemu.Motor{ID: 8, Ranges: s.adapter.Motors[0].Ranges, Joint: 3, Mount: motorbus.Joint{Ratio: -1.047}})
		},
		"mapped": func(s *setup) {
			s.Motors[0] = damiao.Motor{ID: 15, Reverse: true, Offset: 5, TorqueConstant: 0.8}
			m := s.adapter.Motors
			m[0].ID, m[0].Mount, m[0].TorqueConstant = 15, motorbus.Joint{Offset: 5, Ratio: -1}, 0.8
			s.Motors[1].Gear, m[1].Mount.Ratio = 1.1, 1.1
		},
		"other ranges, another mode and one master ID": func(s *setup) {
			for i := range s.adapter.Motors {
				s.adapter.Motors[i].Ranges = dm.Ranges{Position: 3.2, Velocity: 8, Torque: 28}
				s.adapter.Motors[i].Flash = map[byte]uint32{dm.MasterID: 0, dm.Mode: 2}
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			haltest.Run(t, 3, func(t *testing.T, plant sim.Config) haltest.Rig { return newBench(t, plant, edit).Conformance() })
		})
	}
}

// trailing runs a cycle, and if its Read succeeds, returns by how much that
// misses the arm's position one period before it.
func trailing(b *emutest.Bench, torque ...float64) (miss float64, err error) {
	periodAgo := b.Rig.Now / emutest.Period * emutest.Period
	err = b.Cycle(torque...)
	for j, q := range b.Rig.Q {
		miss = max(miss, math.Abs(q-b.Rig.Qd[j]*(b.Rig.Now-periodAgo).Seconds()-b.Feedback.Position[j]))
	}
	return miss, err
}

// SLCAN has no checksum, so a damaged digit is caught only as far as it is
// implausible. The bounds are for 1 rad/s and 200 Hz.
func TestNoBadReadIsUsed(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	b.Rig.Noise = emulator.Noise{Loss: 0.01, Corruption: 0.01}
	b.Start()
	missed, cycles := 0, 5000
	for range cycles {
		miss, err := trailing(b, 0.25, -0.25, 0.1)
		if errors.Is(err, hal.ErrMissed) {
			missed++
			continue
		}
		emutest.Must(t, err)
		if fb := b.Feedback; miss > 0.004 || math.Abs(fb.Velocity[0]-b.Rig.Qd[0]) > 1.2 || math.Abs(fb.Torque[0]-0.25) > 0.5 {
			t.Fatalf("at %v the bus reads %.4f, but the arm is at %.4f", b.Rig.Now, *fb, b.Rig.Q)
		}
	}
	if missed == 0 || missed > cycles/5 {
		t.Errorf("%d of %d cycles were missed", missed, cycles)
	}
}

func TestLateReplyIsNotTakenForAFreshOne(t *testing.T) {
	b := newBench(t, threeJoints(t), func(s *setup) { s.Watchdog = time.Second })
	b.Start()
	b.Hold(time.Second, 0.5, 0.5, 0.5)
	for stall := 11 * time.Millisecond; stall < 120*time.Millisecond; stall += 1700 * time.Microsecond {
		b.Rig.Hold(stall)
		for cycle, good := 0, 0; good < 3; cycle++ {
			miss, err := trailing(b, 0.5, 0.5, 0.5)
			if err == nil {
				good++
			} else if cycle == 2 {
				b.Rig.Hold(stall / 2)
			}
			if err == nil && miss > 0.002 || cycle > 30 {
				t.Fatalf("%d cycles after a stall of %v: off by %.4f, error %v", cycle, stall, miss, err)
			}
		}
	}
}

func TestSampleIsFreshAfterTheHostStalls(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	b.Start()
	b.Hold(100*time.Millisecond, 0.5, 0.5, 0.5)
	b.Rig.AdvanceTo(b.Rig.Now + 60*time.Millisecond)
	if miss, err := trailing(b, 0.5, 0.5, 0.5); err != nil || miss > 0.001 {
		t.Errorf("off by %.4f, error %v", miss, err)
	}
}

func TestSilentMotorIsNamedWhileTheOthersAreDriven(t *testing.T) {
	for id, name := range map[int]string{1: "motor 1 (j1)", 2: "motor 2 (j2)", 3: "motor 3 (j3)"} {
		b := newBench(t, threeJoints(t), nil)
		b.Start()
		b.Inject(emulator.Event{Kind: emulator.Silence, Motor: id})
		emutest.Must(t, b.UntilFault(20, 0.1, 0.1, 0.1))
		emutest.WantError(t, b.Cycle(0, 0, 0), name)
		if !b.Rig.Driving() {
			t.Errorf("without %s, the others have timed out", name)
		}
		b.Inject(emulator.Event{Kind: emulator.Mend, Motor: id})
		emutest.WantError(t, b.UntilFault(2, 0, 0, 0), name, "communication-lost")
	}
}

func TestFaultsLastUntilOpen(t *testing.T) {
	inject := func(e emulator.Event) func(*emutest.Bench) { return func(b *emutest.Bench) { b.Inject(e) } }
	for _, c := range []struct {
		cause  func(*emutest.Bench)
		cycles int
		want   string
	}{
		{inject(emulator.Event{Kind: emulator.Fail, Motor: 2, Fault: "overload"}), 2, "motor 2 (j2) has a fault: overload"},
		{inject(emulator.Event{Kind: emulator.Restart, Motor: 1}), 12, "motor 1 (j1) has switched off"},
		{inject(emulator.Event{Kind: emulator.Unplug}), 1, "port bench was unplugged"},
		{func(b *emutest.Bench) { b.Rig.AdvanceTo(b.Rig.Now + 110*time.Millisecond) }, 1, "communication-lost"},
	} {
		b := newBench(t, threeJoints(t), nil)
		b.Start()
		b.Hold(4*time.Second, 1, -1, 1) // past the wrap at 12.5 rad, and turns that a restart forgets
		b.Hold(time.Second, 0, 0, 0)
		b.WantTruePosition(0.001)
		c.cause(b)
		emutest.WantError(t, b.UntilFault(c.cycles, 0, 0, 0), c.want)
		emutest.WantError(t, b.Cycle(0, 0, 0), c.want)
		emutest.WantError(t, b.Enable(t.Context()), c.want)
		b.Rig.AdvanceTo(b.Rig.Now + 110*time.Millisecond)
		if b.Rig.Driving() {
			t.Errorf("%s: the timeouts have not stopped the motors", c.want)
		}

		b.Inject(emulator.Event{Kind: emulator.Plug})
		b.Start()
		b.Hold(50*time.Millisecond, 0, 0, 0)
		b.WantTruePosition(0.001)
	}
}

func TestEnableIsAllOrNothing(t *testing.T) {
	for want, e := range map[string]emulator.Event{
		"motor 2 (j2) has restarted":            {Kind: emulator.Restart, Motor: 2},
		"motor 2 (j2) has a fault: overvoltage": {Kind: emulator.Fail, Motor: 2, Fault: "overvoltage"},
	} {
		b := newBench(t, threeJoints(t), nil)
		emutest.Must(t, b.Open(t.Context()))
		b.Inject(e)
		if emutest.WantError(t, b.Enable(t.Context()), want); b.Rig.Driving() {
			t.Errorf("%s: torque is on", want)
		}
	}
}

func TestRestartIsSeenWhenTheWatchdogIsSavedInTheMotor(t *testing.T) {
	b := newBench(t, threeJoints(t), func(s *setup) {
		s.Watchdog, s.adapter.Motors[0].Flash = time.Second, map[byte]uint32{dm.Timeout: uint32(time.Second / dm.TimeoutUnit)}
	})
	b.Start()
	b.Hold(4*time.Second, 1, -1, 1) // turns that a restart forgets
	b.Hold(time.Second, 0, 0, 0)
	emutest.Must(t, b.Disable(t.Context()))
	b.Inject(emulator.Event{Kind: emulator.Restart, Motor: 1})
	emutest.WantError(t, b.Enable(t.Context()), "motor 1 (j1) has restarted")
	b.Start()
	b.Hold(50*time.Millisecond, 0, 0, 0)
	b.WantTruePosition(0.001)
}

func TestEnableSucceedsOnALossyLine(t *testing.T) {
	for seed := range uint64(100) {
		b := newBench(t, emutest.Flywheels(t, 0, 0, 0, 0, 0, 0, 0), func(s *setup) { s.noise.Seed = seed })
		emutest.Must(t, b.Open(t.Context()))
		b.Rig.Noise.Loss = 0.1
		emutest.Must(t, b.Enable(t.Context()))
		b.Rig.Noise.Loss = 0
		b.Hold(2*emutest.Period, make([]float64, 6)...) // which fails if a motor is off
	}
}

func TestOpenSaysWhatItFinds(t *testing.T) {
	var log strings.Builder
	plant := threeJoints(t)
	spec := plant.Model.Spec()
	spec.Joints[0].Limits.Effort = 8 // below TMAX, but above the peak
	plant.Model, _ = dynamics.New(spec)
	b := newBench(t, plant, func(s *setup) {
		s.Logger, s.adapter.Motors[2].Flash = slog.New(slog.NewTextHandler(&log, nil)), map[byte]uint32{dm.MasterID: 0}
	})
	b.Inject(emulator.Event{Kind: emulator.Fail, Motor: 2, Fault: "overload"})
	emutest.Must(t, b.Open(t.Context()))
	emutest.WantError(t, errors.New(log.String()), "joint=j2 fault=overload", "joint=j1 effort=8 motor=7", "master ID is 0")

	for _, status := range []string{"2", "3", "4"} {
		b.Inject(emulator.Event{Kind: emulator.Fail, Motor: 3, Fault: "sensor-" + status})
		for range 2 { // so the first did not clear it
			emutest.WantError(t, b.Open(t.Context()), "motor 3 (j3)", "status "+status)
		}
	}
}

// A CANable repeats its last frame for an empty line.
func TestOpeningRepeatsNoCommand(t *testing.T) {
	b := newBench(t, threeJoints(t), nil)
	b.Start()
	b.Hold(emutest.Period, 0, 0, 1)
	b.Rig.AdvanceTo(b.Rig.Now + 80*time.Millisecond)
	_, err := dm.Open(serialport.Options{Dial: b.Rig.Dial}, can.Link{Adapter: can.SLCAN, Bitrate: can.DefaultBitrate})
	emutest.Must(t, err)
	if b.Rig.AdvanceTo(b.Rig.Now + 40*time.Millisecond); b.Rig.Driving() {
		t.Error("a motor's timeout has been fed")
	}
}

func TestOpenRefusesAndChangesNothing(t *testing.T) {
	for want, edit := range map[string]func(*setup){
		"motor 3 (j3): no answer on bench": func(s *setup) { s.adapter.Motors[2].ID = 7 },
		"at 500000 bit/s":                  func(s *setup) { s.Bitrate = 500_000 },
		"motor 1 (j1) would take":          func(s *setup) { s.adapter.Motors[2].Flash = map[byte]uint32{dm.MasterID: 1} },
		"master ID is 0":                   func(s *setup) { s.Adapter, s.adapter.Motors[2].Flash = "damiao", map[byte]uint32{dm.MasterID: 0} },
		"also that of motor 1":             func(s *setup) { s.Adapter, s.adapter.Motors[2].Flash = "damiao", map[byte]uint32{dm.MasterID: 0x11} },
		"beyond the ±12.5 rad":             func(s *setup) { s.Motors[2].Feedback = true },
		"TMAX is NaN":                      func(s *setup) { s.adapter.Motors[0].Ranges.Torque = math.NaN() },
	} {
		var adapter string
		b := newBench(t, threeJoints(t), func(s *setup) { edit(s); adapter = cmp.Or(s.Adapter, can.SLCAN) })
		emutest.WantError(t, b.Open(t.Context()), want)
		client, err := dm.Open(serialport.Options{Dial: b.Rig.Dial}, can.Link{Adapter: adapter, Bitrate: can.DefaultBitrate})
		emutest.Must(t, err)
		if timeout, err := client.Get(t.Context(), 1, dm.Timeout); err != nil || timeout != 0 {
			t.Errorf("%s: the first motor's timeout is %d, %v", want, timeout, err)
		}
	}
}

func TestNewRefuses(t *testing.T) {
	for want, edit := range map[string]func(*damiao.Config){
		"ID is 16":               func(c *damiao.Config) { c.Motors[0].ID = 16 },
		"ID 2 is already":        func(c *damiao.Config) { c.Motors[2].ID = 2 },
		"bitrate is 5000000":     func(c *damiao.Config) { c.Bitrate = 5_000_000 },
		"FD needs a SocketCAN":   func(c *damiao.Config) { c.FD = true },
		"unknown adapter":        func(c *damiao.Config) { c.Adapter = "pcan" },
		"baud is -1":             func(c *damiao.Config) { c.Baud = -1 },
		"torque constant is NaN": func(c *damiao.Config) { c.Motors[0].TorqueConstant = math.NaN() },
		"at most 174 Hz":         func(c *damiao.Config) { c.Baud = 115200 },     // 66 bytes
		"at most 154 Hz":         func(c *damiao.Config) { c.Bitrate = 125_000 }, // 810 bits
	} {
		cfg := damiao.Config{Port: "p", Model: threeJoints(t).Model, Period: emutest.Period, Motors: []damiao.Motor{{ID: 1}, {ID: 2}, {ID: 3}}}
		edit(&cfg)
		_, err := damiao.New(cfg)
		emutest.WantError(t, err, want)
	}
}
