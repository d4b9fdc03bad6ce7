package sim_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/sim"
)

func geared(t *testing.T, joint dynamics.Joint, gear sim.Gear, pushes ...sim.Push) *bench {
	return newBench(t, sim.Config{Model: slider(t, 1, joint), Gears: []sim.Gear{gear}, Pushes: pushes})
}

func TestStribeckFrictionHoldsMoreThanItDrags(t *testing.T) {
	b := geared(t, dynamics.Joint{Friction: 1, Damping: 10}, sim.Gear{Stribeck: 0.5, StribeckSpeed: 0.002})
	b.run(time.Second, ms, 1.45)
	near(t, "position below the breakaway force", b.fb.Position[0], 0, 0)
	b.run(time.Second, ms, 1.55)
	b.run(2*time.Second, ms, 1.45)
	near(t, "speed once loose", b.fb.Velocity[0], 0.045, 1e-6)
}

// The motor pulls with m against a push of 10, which loads the gears with m + 10.
func TestFrictionGrowsWithTheLoad(t *testing.T) {
	for m, want := range map[float64]float64{8.3: 0, 12.1: 0, 15: (15 - 10 - 2.5) / 10, 5: (5 - 10 + 1.5) / 10} {
		b := geared(t, dynamics.Joint{Damping: 10}, sim.Gear{Load: 0.1}, sim.Push{Duration: time.Minute, Torque: []float64{-10}})
		b.run(2*time.Second, ms, m)
		near(t, "speed", b.fb.Velocity[0], want, 1e-6)
	}
}

func TestLinkCrossesTheBacklashWhileTheRotorRests(t *testing.T) {
	b := geared(t, dynamics.Joint{Armature: 1, Friction: 5}, sim.Gear{Backlash: 0.01},
		sim.Push{Duration: time.Second, Torque: []float64{0.8}}, sim.Push{Start: time.Second, Duration: time.Second, Torque: []float64{-0.8}})
	for _, want := range []float64{0.005, -0.005} {
		b.run(time.Second, ms)
		near(t, "position", b.fb.Position[0], want, 5e-4) // the impact nudges the rotor
	}
	b.run(time.Second, ms, 7)
	near(t, "speed of rotor and link together", b.fb.Velocity[0], (7-5)/2.0, 0.02)
}

// A damper this strong for so light a mass would defeat any explicit step.
func TestMotorsGainsAreStableAndKeepTheEffortLimit(t *testing.T) {
	b := newBench(t, sim.Config{Model: slider(t, 1e-4, dynamics.Joint{Limits: dynamics.Limits{Effort: 2}}), MotorFeedback: true})
	must(t, b.WriteSetpoints(0, []hal.Setpoint{{Position: 1, Gains: hal.Gains{Stiffness: 20, Damping: 1}}}))
	for now := ms; now < 2*time.Second; now += ms {
		if must(t, b.Read(now, b.fb)); math.Abs(b.fb.Torque[0]) > 2 || b.fb.Position[0] > 1.001 {
			t.Fatalf("at %v: %+v", now, b.fb)
		}
	}
	near(t, "position", b.fb.Position[0], 1, 1e-6)
}

func TestMotorsWithoutFeedbackTakeOnlyTheTorque(t *testing.T) {
	b := newBench(t, sim.Config{Model: slider(t, 1, dynamics.Joint{})})
	must(t, b.WriteSetpoints(0, []hal.Setpoint{{Position: 5, Torque: 2, Gains: hal.Gains{Stiffness: 20, Damping: 1}}}))
	must(t, b.Read(time.Second, b.fb))
	near(t, "speed", b.fb.Velocity[0], 2, 1e-9)
}

func TestBadGearIsRefused(t *testing.T) {
	for want, gears := range map[string][]sim.Gear{
		"2 gears": {{}, {}}, "NaN": {{Stribeck: math.NaN()}}, "below 0.5": {{Load: 0.6}}, "deg missing": {{Backlash: 1}}, "needs an armature": {{Backlash: 0.01}},
	} {
		if _, err := sim.New(sim.Config{Model: slider(t, 1, dynamics.Joint{}), Gears: gears}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
