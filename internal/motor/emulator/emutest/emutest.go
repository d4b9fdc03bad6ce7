// Package emutest drives a bus in lock-step with an emulator, for tests.
package emutest

import (
	"context"
	"log/slog"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/haltest"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/sim"
	"gonum.org/v1/gonum/spatial/r3"
)

// Period is the cycle time of a Bench.
const Period = 5 * time.Millisecond

// Quiet is a logger for tests that look at no log.
var Quiet = slog.New(slog.DiscardHandler)

// Flywheels is an arm of independent joints j1, j2, … without gravity. A torque
// turns each at 4 rad/s a N·m. A reach of 0 means no position limits.
func Flywheels(t testing.TB, reach float64, start ...float64) sim.Config {
	t.Helper()
	const speck = 1e-7
	spec := dynamics.Spec{Gravity: &r3.Vec{}}
	for j := range start {
		spec.Joints = append(spec.Joints, dynamics.Joint{
			Name: "j" + string(rune('1'+j)), Type: dynamics.Revolute, Axis: r3.Vec{Z: 1},
			Body:     dynamics.Inertia{Mass: 0.01, Tensor: [3][3]float64{{speck, 0, 0}, {0, speck, 0}, {0, 0, speck}}},
			Limits:   dynamics.Limits{Lower: -reach, Upper: reach},
			Armature: 0.02, Damping: 0.25,
		})
	}
	model, err := dynamics.New(spec)
	Must(t, err)
	return sim.Config{Model: model, Start: start}
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WantError ends the test unless err has each of the words.
func WantError(t testing.TB, err error, words ...string) {
	t.Helper()
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Fatalf("got the error %v, want one with %q", err, word)
		}
	}
}

// Bus is what every serial bus is.
type Bus interface {
	hal.ServoBus
	hal.GripperBus
}

// Bench is a bus whose Read first waits, on the rig's time, for the next cycle.
type Bench struct {
	Bus
	Rig      *emulator.Rig
	Feedback *hal.Feedback
	t        testing.TB
}

// NewBench pairs a bus with the rig that it dials.
func NewBench(t testing.TB, bus Bus, rig *emulator.Rig) *Bench {
	return &Bench{Bus: bus, Rig: rig, Feedback: hal.NewFeedback(len(rig.Q)), t: t}
}

// NextCycle takes a rig on to the next multiple of period, and returns it.
func NextCycle(rig *emulator.Rig, period time.Duration) time.Duration {
	rig.AdvanceTo((rig.Now/period + 1) * period)
	return rig.Now
}

// Read implements hal.Bus.
func (b *Bench) Read(_ time.Duration, fb *hal.Feedback) error {
	return b.Bus.Read(NextCycle(b.Rig, Period), fb)
}

// Conformance describes the bench to haltest.
func (b *Bench) Conformance() haltest.Rig {
	return haltest.Rig{Bus: b, Period: Period, Cut: func() func() {
		b.Inject(emulator.Event{Kind: emulator.Unplug})
		return func() { b.Inject(emulator.Event{Kind: emulator.Plug}) }
	}}
}

// Inject makes an event happen now.
func (b *Bench) Inject(e emulator.Event) {
	b.t.Helper()
	Must(b.t, b.Rig.Inject(e))
}

// Start opens and enables the bus.
func (b *Bench) Start() {
	b.t.Helper()
	Must(b.t, b.Open(b.t.Context()))
	Must(b.t, b.Enable(b.t.Context()))
}

// Cycle reads and writes once, and returns the error of the Read.
func (b *Bench) Cycle(torque ...float64) error {
	err := b.Read(0, b.Feedback)
	_ = b.Write(0, torque) // a fault shows in the next Read too
	return err
}

// Hold commands a torque for d, and ends the test on any error.
func (b *Bench) Hold(d time.Duration, torque ...float64) {
	b.t.Helper()
	for end := b.Rig.Now + d; b.Rig.Now < end; {
		Must(b.t, b.Cycle(torque...))
	}
}

// UntilFault runs at most the given cycles, and returns the first fault.
func (b *Bench) UntilFault(cycles int, torque ...float64) error {
	for range cycles {
		if err := b.Cycle(torque...); motorbus.Lasts(err) {
			return err
		}
	}
	return nil
}

// WantTruePosition ends the test unless the feedback is near the truth.
func (b *Bench) WantTruePosition(within float64) {
	b.t.Helper()
	for j, q := range b.Rig.Q {
		if !(math.Abs(b.Feedback.Position[j]-q) <= within) {
			b.t.Fatalf("at %v the bus reads %.4f, but the arm is at %.4f", b.Rig.Now, b.Feedback.Position, b.Rig.Q)
		}
	}
}

// Interrupted is a context that ends once the rig's clock has reached at.
func (b *Bench) Interrupted(at time.Duration) context.Context {
	return interrupted{b.t.Context(), b.Rig, at}
}

type interrupted struct {
	context.Context
	rig *emulator.Rig
	at  time.Duration
}

func (c interrupted) Err() error {
	if c.rig.Now >= c.at {
		return context.Canceled
	}
	return nil
}
