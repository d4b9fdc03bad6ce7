package controller

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/sim"
)

// tracking is the error of the true arm against the reference, over all joints.
type tracking struct {
	squares, peak float64
	count         int
}

func (e *tracking) add(q, ref []float64) {
	for i := range q {
		d := q[i] - ref[i]
		e.squares, e.peak, e.count = e.squares+d*d, max(e.peak, math.Abs(d)), e.count+1
	}
}

func (e tracking) rms() float64 { return math.Sqrt(e.squares / float64(e.count)) }

// pid is the gains of one joint of a PID controller with gravity compensation
// from the same wrong model. The derivative acts on the error, through a filter.
type pid struct{ p, i, d float64 }

func trackWithPID(t testing.TB, model *dynamics.Model, plant sim.Config, refs [][]float64, gains []pid) (e tracking) {
	const dt = 1e-3
	arm, err := sim.New(plant)
	must(t, err)
	must(t, arm.Open(context.Background()))
	must(t, arm.Enable(context.Background()))
	n, w := model.N(), model.NewWorkspace()
	vector := func() []float64 { return make([]float64, n) }
	fb, tau, q, qd, last, rate, sum := hal.NewFeedback(n), vector(), vector(), vector(), vector(), vector(), vector()
	for k, ref := range refs {
		now := time.Duration(k) * time.Millisecond
		_ = arm.Read(now, fb) // a diverging candidate only scores badly
		arm.State(q, qd)
		e.add(q, ref)
		_ = model.Gravity(w, tau, fb.Position)
		for i, g := range gains {
			miss := refs[max(k-plant.Delay, 0)][i] - fb.Position[i]
			rate[i] += 0.6 * ((miss-last[i])/dt - rate[i])
			last[i] = miss
			tau[i] += g.p*miss + g.i*sum[i] + g.d*rate[i]
			if math.Abs(tau[i]) < model.Joint(i).Limits.Effort {
				sum[i] += miss * dt
			}
		}
		_ = arm.Write(now, tau)
	}
	return e
}

// tunePID starts each joint at 40 rad/s for its inertia, and then doubles or halves
// one gain at a time for as long as that lowers the error by 1 %.
func tunePID(t testing.TB, model *dynamics.Model, plant sim.Config, refs [][]float64) tracking {
	n := model.N()
	mass, gains := make([]float64, n*n), make([]pid, n)
	must(t, model.Mass(model.NewWorkspace(), mass, refs[0]))
	for i := range gains {
		inertia := mass[i*n+i]
		gains[i] = pid{p: 1600 * inertia, i: 6400 * inertia, d: 64 * inertia}
	}
	best := trackWithPID(t, model, plant, refs, gains)
	for improved := true; improved; {
		improved = false
		for i := range gains {
			for _, gain := range []*float64{&gains[i].d, &gains[i].p, &gains[i].i} {
				for _, factor := range []float64{2, 0.5} {
					*gain *= factor
					if e := trackWithPID(t, model, plant, refs, gains); e.rms() < 0.99*best.rms() {
						best, improved = e, true
						break
					}
					*gain /= factor
				}
			}
		}
	}
	return best
}

// BenchmarkTracking reports the tracking error, in mrad, of the controller and of
// a PID tuned by search on the very same moves and wrong model.
func BenchmarkTracking(b *testing.B) {
	for _, arm := range []string{"ur5", "panda"} {
		for _, s := range sensors {
			b.Run(arm+"/"+s.name, func(b *testing.B) {
				for b.Loop() {
					compareWithPID(b, anyArm(b, arm).WithDefaultLimits(), s.plant)
				}
			})
		}
	}
}

func compareWithPID(b *testing.B, model *dynamics.Model, plant sim.Config) {
	plant.Model = wrongPlant(b, model, 1.2, 1)
	r := newRig(b, setup{Config: Config{Model: model}, plant: plant})
	var ours tracking
	var refs [][]float64
	r.each = func() {
		ours.add(r.q, r.sample.Ref)
		refs = append(refs, slices.Clone(r.sample.Ref))
	}
	rng := rand.New(rand.NewPCG(1, 2))
	for range 3 {
		r.reach(To(r.randomPose(rng)...))
	}

	best := tunePID(b, model, plant, refs)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(1e3*ours.rms(), "rms-mrad")
	b.ReportMetric(1e3*ours.peak, "peak-mrad")
	b.ReportMetric(1e3*best.rms(), "pid-rms-mrad")
	b.ReportMetric(1e3*best.peak, "pid-peak-mrad")
}
