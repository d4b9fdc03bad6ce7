package sim_test

import (
	"math"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/sim"
	"gonum.org/v1/gonum/spatial/r3"
)

const ms = time.Millisecond

// bench is an enabled arm with its clock.
type bench struct {
	*sim.Arm
	t   testing.TB
	now time.Duration
	fb  *hal.Feedback
}

func newBench(t testing.TB, cfg sim.Config) *bench {
	t.Helper()
	arm, err := sim.New(cfg)
	must(t, err)
	must(t, arm.Open(t.Context()))
	must(t, arm.Enable(t.Context()))
	return &bench{Arm: arm, t: t, fb: hal.NewFeedback(cfg.Model.N())}
}

// run applies torque for d, reading every period. Nil torque is zero.
func (b *bench) run(d, period time.Duration, torque ...float64) {
	b.t.Helper()
	if torque == nil {
		torque = make([]float64, len(b.fb.Torque))
	}
	must(b.t, b.Write(b.now, torque))
	for end := b.now + d; b.now < end; {
		b.now = min(b.now+period, end)
		if err := b.Read(b.now, b.fb); err != nil {
			b.t.Fatalf("at %v: %v", b.now, err)
		}
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func near(t *testing.T, what string, got, want, slack float64) {
	t.Helper()
	if !(math.Abs(got-want) <= slack) {
		t.Errorf("%s is %.15g, want %.15g to within %g", what, got, want, slack)
	}
}

// slider is a mass on a level rail.
func slider(t testing.TB, mass float64, joint dynamics.Joint) *dynamics.Model {
	t.Helper()
	joint.Name, joint.Type, joint.Axis, joint.Body = "rail", dynamics.Prismatic, r3.Vec{X: 1}, dynamics.Inertia{Mass: mass}
	model, err := dynamics.New(dynamics.Spec{Joints: []dynamics.Joint{joint}})
	must(t, err)
	return model
}

// edit returns the model with each joint changed by f.
func edit(t testing.TB, model *dynamics.Model, f func(*dynamics.Joint)) *dynamics.Model {
	t.Helper()
	spec := model.Spec()
	for j := range spec.Joints {
		f(&spec.Joints[j])
	}
	model, err := dynamics.New(spec)
	must(t, err)
	return model
}

// unhindered removes all that takes energy from a joint.
func unhindered(j *dynamics.Joint) { j.Limits, j.Damping, j.Friction = dynamics.Limits{}, 0, 0 }

func planar(t testing.TB, links int, f func(*dynamics.Joint)) *dynamics.Model {
	t.Helper()
	model, err := dynamics.Planar(links)
	must(t, err)
	return edit(t, model, func(j *dynamics.Joint) { unhindered(j); f(j) })
}

// energy is kinetic plus potential energy, under the default gravity.
func energy(t testing.TB, model *dynamics.Model, fb *hal.Feedback) (sum float64) {
	n, ws := model.N(), model.NewWorkspace()
	mass, frames := make([]float64, n*n), make([]dynamics.Pose, n+1)
	must(t, model.Mass(ws, mass, fb.Position))
	must(t, model.Frames(ws, frames, fb.Position))
	for j := range n {
		for k := range n {
			sum += fb.Velocity[j] * mass[j*n+k] * fb.Velocity[k] / 2
		}
		body, up := model.Joint(j).Body, frames[j].Rotation[2]
		sum += 9.81 * body.Mass * (frames[j].Position.Z + r3.Dot(r3.Vec{X: up[0], Y: up[1], Z: up[2]}, body.Center))
	}
	return sum
}
