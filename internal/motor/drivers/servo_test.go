package drivers_test

import (
	"bytes"
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/record"
	"github.com/armd/armd/internal/record/identify"
	"github.com/armd/armd/sim"
)

// These tests are of the controller on each driver with feedback in the motor, where the
// motors' own gains could defeat a guard.

func eachRealArm(t *testing.T, test func(*testing.T, *config.Config)) {
	for _, arm := range realArms[:3] {
		t.Run(arm.file, func(t *testing.T) { test(t, arm.load(t, 0.7)) })
	}
}

// waist is the joint that gravity leaves alone.
const waist = 0

func (a *serialArm) turnWaist(to float64) {
	q := make([]float64, a.cfg.Model.N())
	q[waist] = to
	_, err := a.Start(controller.To(q...))
	emutest.Must(a.t, err)
}

func (a *serialArm) pushWaist(torque float64, d time.Duration) {
	torques := make([]float64, a.cfg.Model.N())
	torques[waist] = torque
	emutest.Must(a.t, a.rig.Arm.Push(sim.Push{Start: a.rig.Now, Duration: d, Torque: torques}))
}

// On impact a motor's gains add to its torque until the next cycle has cut that back.
func TestMotorsKeepTheEffortLimitAndYieldToAWall(t *testing.T) {
	eachRealArm(t, func(t *testing.T, cfg *config.Config) {
		cfg.Sim.Model = edited(t, cfg.Sim.Model, func(i int, j *dynamics.Joint) {
			if i == waist {
				j.Limits.Upper = 0.6
			}
		})
		a, effort, most := newSerialArm(t, cfg, emulator.Noise{}), cfg.Model.Joint(waist).Limits.Effort, 0.0
		a.turnWaist(1.5)
		var touched, faulted time.Duration
		for range 5 * time.Second / cfg.Controller.Period {
			if a.step(); a.rig.Q[waist] < 0.6 && touched == 0 || faulted != 0 && a.rig.Now > faulted+time.Second {
				continue
			}
			if most = max(most, a.rig.Torque(waist)); touched == 0 {
				touched = a.rig.Now
			}
			if faulted == 0 && a.Fault() != nil {
				faulted = a.rig.Now
			}
		}
		left := a.rig.Torque(waist)
		t.Logf("%v after %v; the peak is %.0f %% of the effort limit, and %.0f %% is left", a.Fault(), faulted-touched, 100*most/effort, 100*left/effort)
		if faulted == 0 || faulted-touched > 150*time.Millisecond || most > 1.15*effort || math.Abs(left) > 0.12*effort {
			t.Fail()
		}
	})
}

func TestFloatingArmGivesWayAndThenStays(t *testing.T) {
	eachRealArm(t, func(t *testing.T, cfg *config.Config) {
		cfg.Sim.Start = []float64{0, 0.4, -0.3, 0.3, 0.2, 0}[:cfg.Model.N()]
		a := newSerialArm(t, cfg, emulator.Noise{})
		a.run(2 * time.Second)
		emutest.Must(t, a.Float())
		if a.run(4 * time.Second); a.distance(cfg.Sim.Start) > 0.02 {
			t.Fatalf("left alone, it has drifted to %.3f", a.rig.Q)
		}
		a.pushWaist(3*cfg.Sim.Model.Joint(waist).Friction+0.1, time.Second)
		a.run(2 * time.Second)
		left := slices.Clone(a.rig.Q)
		a.run(2 * time.Second)
		if t.Logf("pushed to %.3f", left); left[waist] < 0.15 || a.distance(left) > 0.01 || a.State() != controller.Floating {
			t.Errorf("it is %v at %.3f", a.State(), a.rig.Q)
		}
	})
}

// A position servo's stiffness rests on its data sheet and its supply, and the rotor's
// inertia is a guess.
func TestArmsTrackOnMotorsThatDifferFromTheirDataSheets(t *testing.T) {
	eachRealArm(t, func(t *testing.T, truth *config.Config) {
		constant := map[string]float64{"damiao": 1, "dynamixel": 1.78, "feetech": 1.212}[truth.Bus.Type]
		for _, c := range [][2]float64{{0.75, 1.5}, {1.4, 0.6}} {
			cfg := *truth
			cfg.Sim.Model = edited(t, cfg.Sim.Model, func(_ int, j *dynamics.Joint) { j.Armature *= c[1] })
			cfg.Bus.Motors = slices.Clone(cfg.Bus.Motors)
			for j := range cfg.Bus.Motors {
				cfg.Bus.Motors[j].TorqueConstant = c[0] * constant
			}
			rig := lockStep(t, &cfg.Bus, cfg.Sim, driver.Faults{})
			cfg.Bus.Motors = truth.Bus.Motors
			connect(t, &cfg, rig).reach(0, nil)
		}
	})
}

func TestSlowAdapterIsNamed(t *testing.T) {
	eachRealArm(t, func(t *testing.T, cfg *config.Config) {
		for latency, named := range map[time.Duration]bool{15 * time.Millisecond: true, time.Millisecond: false} {
			rig := lockStep(t, &cfg.Bus, cfg.Sim, driver.Faults{Noise: emulator.Noise{Latency: latency}})
			bus, err := cfg.Bus.New(cfg.Name, cfg.Model, cfg.Sim, cfg.Controller.Period, emutest.Quiet)
			emutest.Must(t, err)
			emutest.Must(t, bus.Open(t.Context()))
			emutest.Must(t, rig.Inject(emulator.Event{Kind: emulator.Silence, Motor: 2}))
			for range 4 {
				err = bus.Read(0, hal.NewFeedback(cfg.Model.N()))
			}
			if emutest.WantError(t, err, "frame missed"); strings.Contains(err.Error(), "latency timer") != named {
				t.Errorf("with %v the error is: %v", latency, err)
			}
		}
	})
}

func TestGripperGraspsWithItsForceAndKeepsItsGrip(t *testing.T) {
	const object = 0.4
	for name, c := range map[string]struct {
		arm   realArm
		model string
		full  float64 // N·m
	}{
		"damiao": {realArms[0], "DM4310", 1.5}, "current limit": {realArms[1], "XM430-W350", 1.025},
		"position only": {realArms[1], "XL430-W250", 0.35}, "feetech": {realArms[2], "", 0.54},
	} {
		t.Run(name, func(t *testing.T) {
			cfg := c.arm.load(t, 1)
			cfg.Sim.Gripper.Object, cfg.Bus.Gripper.Model = object, c.model
			a := newSerialArm(t, cfg, emulator.Noise{Loss: 0.002})
			grip := func(opening, force float64, want controller.Status, at float64) {
				goal, err := a.StartGrip(opening, force)
				emutest.Must(t, err)
				a.run(1200 * time.Millisecond)
				var s controller.Sample
				if a.Sample(&s); goal.Result().Status != want || math.Abs(s.Gripper-at) > 0.02 {
					t.Fatalf("a grip to %v with %v ended %+v at %.3f", opening, force, goal.Result(), s.Gripper)
				}
			}
			wantForce := func(force float64) {
				if got := math.Abs(a.rig.Torque(cfg.Model.N())) / c.full; math.Abs(got-force) > 0.05 {
					t.Errorf("it presses with %.2f, want %v", got, force)
				}
			}
			grip(0.7, 0, controller.Reached, 0.7)
			for _, force := range []float64{0.3, 1} {
				grip(0, force, controller.Grasped, object)
				wantForce(force)
			}
			a.Stop()
			a.EStop()
			a.run(3 * time.Second) // for longer than an overload takes
			if wantForce(1); a.Fault().Kind != controller.FaultEStop || !a.Fault().Powered {
				t.Errorf("the fault is %v", a.Fault())
			}
			emutest.Must(t, a.Reset())
			grip(1, 0.5, controller.Reached, 1)
		})
	}
}

func TestGripperOnTheMQTTBus(t *testing.T) {
	cfg, err := config.Load("../../../configs/mqtt-bus.yaml", config.Overrides{})
	emutest.Must(t, err)
	cfg.Bus.Gripper, cfg.Bus.Nodes, cfg.Sim.Gripper = &driver.Gripper{Closed: 1, Open: 0, Effort: 0.8}, nil, &sim.Gripper{Object: 0.5}
	r := rehearse(t, cfg)
	for _, c := range []struct {
		to, at float64
		want   controller.Status
	}{{0.7, 0.7, controller.Reached}, {0, 0.5, controller.Grasped}} {
		goal, err := r.StartGrip(c.to, 0.5)
		emutest.Must(t, err)
		if r.run(700 * time.Millisecond); goal.Result().Status != c.want || math.Abs(r.sample.Gripper-c.at) > 0.02 {
			t.Errorf("a grip to %v ended %+v at %.3f", c.to, goal.Result(), r.sample.Gripper)
		}
	}
}

func TestGripperOnTheMQTTBusCanBeGivenAFault(t *testing.T) {
	cfg, err := config.Load("../../../configs/mqtt-bus.yaml", config.Overrides{})
	emutest.Must(t, err)
	cfg.Bus.Gripper, cfg.Bus.Nodes = &driver.Gripper{Open: 1, Effort: 0.8}, nil
	motors, err := cfg.Bus.Rehearse(cfg.Arm(emutest.Quiet), driver.Faults{Events: []emulator.Event{{Kind: emulator.Fail, Motor: 7, Fault: "overheat"}}})
	emutest.Must(t, err)
	motors.Advance(0)
	emutest.WantError(t, motors.Bus.Open(t.Context()), "joint gripper", "overheated")
	emutest.Must(t, errors.Join(motors.Bus.Close(), motors.Close()))
}

func TestIdentifyFindsTheFrictionWithFeedbackInTheMotor(t *testing.T) {
	for _, arm := range realArms[:3] {
		t.Run(arm.file, func(t *testing.T) {
			if testing.Short() && arm.file != "dynamixel" {
				t.Skip("takes a minute of simulated time")
			}
			cfg := arm.load(t, 0)
			r, n := rehearse(t, cfg), cfg.Model.N()
			poses, err := identify.Excitation(cfg.Model, r.q, 0.6, 20)
			emutest.Must(t, err)
			var text bytes.Buffer
			writer := record.NewWriter(&text, cfg.Model.JointNames())
			for _, pose := range poses {
				_, err := r.Start(controller.Move{Target: controller.Target{Q: pose}, Speed: 0.3})
				for emutest.Must(t, err); r.State() == controller.Moving; emutest.Must(t, writer.Write(&r.sample)) {
					r.step()
				}
			}
			emutest.Must(t, writer.Flush())
			rec, err := record.Read(t.Context(), &text)
			emutest.Must(t, err)
			fit, err := identify.Fit(edited(t, cfg.Sim.Model, func(_ int, j *dynamics.Joint) { j.Friction, j.Damping = 0, 0 }), rec)
			emutest.Must(t, err)
			for j := range n {
				if got, want := fit.Joints[j].Friction.Value, cfg.Sim.Model.Joint(j).Friction; math.Abs(got-want) > 0.15*want {
					t.Errorf("joint %d has the friction %.3f, want %g", j, got, want)
				}
			}
		})
	}
}
