package sim_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/sim"
	"gonum.org/v1/gonum/stat"
)

func TestBadConfig(t *testing.T) {
	model := slider(t, 1, dynamics.Joint{})
	for want, cfg := range map[string]sim.Config{
		"no model":             {},
		"start has 2 values":   {Model: model, Start: []float64{0, 0}},
		`joint "rail" is NaN`:  {Model: model, Start: []float64{math.NaN()}},
		"encoder step is -1":   {Model: model, EncoderStep: -1},
		"position noise is Na": {Model: model, PositionNoise: math.NaN()},
		"velocity noise is +I": {Model: model, VelocityNoise: math.Inf(1)},
		"delay is -1":          {Model: model, Delay: -1},
		"lasts 0s":             {Model: model, Pushes: []sim.Push{{Torque: []float64{1}}}},
		"torque has 0 values":  {Model: model, Pushes: []sim.Push{{Duration: ms}}},
	} {
		if _, err := sim.New(cfg); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestDefaultStart(t *testing.T) {
	for _, c := range [][3]float64{{-1, 1, 0}, {0, 1, 0}, {1, 4, 1.1}, {-0.5, -0.25, -0.275}} {
		b := newBench(t, sim.Config{Model: slider(t, 1, dynamics.Joint{Limits: dynamics.Limits{Lower: c[0], Upper: c[1]}})})
		b.run(ms, ms)
		near(t, "start", b.fb.Position[0], c[2], 1e-15)
	}
}

func TestTorqueOff(t *testing.T) {
	for _, brakes := range []bool{false, true} {
		arm, err := sim.New(sim.Config{Model: planar(t, 1, func(*dynamics.Joint) {}), Start: []float64{0.7}, Brakes: brakes})
		must(t, err)
		b := &bench{Arm: arm, t: t, fb: hal.NewFeedback(1)}
		must(t, b.Open(t.Context()))
		b.run(time.Second, ms)
		near(t, "position before the first Enable", b.fb.Position[0], 0.7, 0)

		must(t, b.Enable(t.Context()))
		b.run(10*ms, ms)
		must(t, b.Disable(t.Context()))
		last := b.fb.Position[0]
		b.run(100*ms, ms)
		if stayed := b.fb.Position[0] == last && b.fb.Velocity[0] == 0; stayed != brakes {
			t.Errorf("with brakes %v, the arm went from %g to %g", brakes, last, b.fb.Position[0])
		}
	}
}

func TestSaturation(t *testing.T) {
	b := newBench(t, sim.Config{Model: slider(t, 1, dynamics.Joint{Limits: dynamics.Limits{Effort: 2}})})
	b.run(time.Second, ms, -50)
	near(t, "velocity", b.fb.Velocity[0], -2, 1e-12)
	near(t, "torque", b.fb.Torque[0], -2, 0)
}

func TestPushesBeginAndEndBetweenCycles(t *testing.T) {
	b := newBench(t, sim.Config{
		Model:  slider(t, 1, dynamics.Joint{Limits: dynamics.Limits{Effort: 1}}),
		Pushes: []sim.Push{{Start: 2500 * time.Microsecond, Duration: 200 * time.Microsecond, Torque: []float64{1000}}},
	})
	must(t, b.Push(sim.Push{Start: ms, Duration: math.MaxInt64, Torque: []float64{-10}}))
	b.run(11*ms, ms)
	near(t, "velocity", b.fb.Velocity[0], 0.2-0.1, 1e-12)
	near(t, "measured torque", b.fb.Torque[0], 0, 0)
}

func TestEncoder(t *testing.T) {
	const step = 1.0 / 1024
	b := newBench(t, sim.Config{Model: slider(t, 1, dynamics.Joint{}), EncoderStep: step})
	q, travelled := make([]float64, 1), 0.0
	for range 500 {
		b.run(ms, ms, 1)
		b.State(q, nil)
		near(t, "position", b.fb.Position[0], step*math.Round(q[0]/step), 0)
		near(t, "velocity off its grid", math.Remainder(b.fb.Velocity[0], step*1000), 0, 1e-12)
		travelled += b.fb.Velocity[0] / 1000
	}
	near(t, "integral of the velocity", travelled, 0.125, step)
	near(t, "resolution", b.Info().Resolution[0], step, 0)
}

func TestNoiseFollowsItsSeed(t *testing.T) {
	record := func(seed uint64) (q, qd []float64) {
		b := newBench(t, sim.Config{Model: slider(t, 1, dynamics.Joint{}), PositionNoise: 0.01, VelocityNoise: 0.5, Seed: seed})
		for range 5000 {
			b.run(ms, ms)
			q, qd = append(q, b.fb.Position[0]), append(qd, b.fb.Velocity[0])
		}
		return q, qd
	}
	q, qd := record(1)
	near(t, "position noise", stat.StdDev(q, nil), 0.01, 0.0005)
	near(t, "velocity noise", stat.StdDev(qd, nil), 0.5, 0.025)
	if again, _ := record(1); !slices.Equal(q, again) {
		t.Error("one seed gave two runs")
	}
	if other, _ := record(2); slices.Equal(q, other) {
		t.Error("two seeds gave one run")
	}
}

func TestDelay(t *testing.T) {
	b := newBench(t, sim.Config{Model: slider(t, 1, dynamics.Joint{}), Delay: 3})
	for cycle := 1; cycle < 10; cycle++ {
		b.run(ms, ms, 1000)
		near(t, "velocity", b.fb.Velocity[0], float64(max(1, cycle-3)), 1e-12)
	}
}

func TestSetPayloadBesideTheCycle(t *testing.T) {
	b := newBench(t, sim.Config{Model: slider(t, 1, dynamics.Joint{})})
	var setter sync.WaitGroup
	setter.Go(func() {
		if err := b.SetPayload(dynamics.Inertia{Mass: 3}); err != nil {
			t.Error(err)
		}
	})
	b.run(100*ms, ms)
	setter.Wait()
	if b.SetPayload(dynamics.Inertia{Mass: -1}) == nil {
		t.Error("a negative mass was accepted")
	}
	b.run(time.Second, ms, 2)
	near(t, "velocity", b.fb.Velocity[0], 0.5, 1e-12)
}

func TestLongStallIsCutShort(t *testing.T) {
	b := newBench(t, sim.Config{Model: slider(t, 1, dynamics.Joint{})})
	b.run(1000*time.Hour, 1000*time.Hour, 1)
	near(t, "velocity after 2000 steps", b.fb.Velocity[0], 2, 1e-6)
	b.run(ms, ms, 1)
	near(t, "velocity a cycle later", b.fb.Velocity[0], 2.001, 1e-6)
}

func TestRunawayIsAFaultUntilOpen(t *testing.T) {
	b := newBench(t, sim.Config{Model: planar(t, 2, func(*dynamics.Joint) {})})
	must(t, b.Write(0, []float64{1e200, -1e200}))
	for _, now := range []time.Duration{ms, 2 * ms} {
		if err := b.Read(now, b.fb); err == nil || errors.Is(err, hal.ErrMissed) {
			t.Fatalf("Read returned %v, want a fault", err)
		}
	}
	must(t, b.Open(t.Context()))
	must(t, b.Read(3*ms, b.fb))
	near(t, "position", b.fb.Position[0], 0, 1e-3)
}

func TestNoPathAllocates(t *testing.T) {
	model := planar(t, 3, func(j *dynamics.Joint) {
		j.Friction, j.Damping, j.Limits = 0.5, 20, dynamics.Limits{Lower: -0.01, Upper: 0.01}
	})
	b := newBench(t, sim.Config{
		Model: model, EncoderStep: 1e-4, PositionNoise: 1e-4, Delay: 2,
		Pushes: []sim.Push{{Start: 150 * ms, Duration: ms, Torque: []float64{1, 2, 3}}},
	})
	torque := []float64{50, 20, -20}
	// One run, as AllocsPerRun rounds its average down.
	if n := testing.AllocsPerRun(1, func() {
		for range 100 {
			b.now += ms
			torque[1] = -torque[1]
			if b.Read(b.now, b.fb) != nil || b.Write(b.now, torque) != nil {
				t.Fatal("the cycle failed")
			}
		}
	}); n != 0 {
		t.Errorf("100 cycles allocate %v times", n)
	}
}
