package sim

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/armd/armd/dynamics"
	"gonum.org/v1/gonum/floats"
)

func planarBody(t *testing.T, start []float64, edit func(*dynamics.Joint)) *body {
	t.Helper()
	model, err := dynamics.Planar(len(start))
	if err != nil {
		t.Fatal(err)
	}
	spec := model.Spec()
	for j := range spec.Joints {
		edit(&spec.Joints[j])
	}
	if model, err = dynamics.New(spec); err != nil {
		t.Fatal(err)
	}
	b := newBody(model, start)
	b.begin(model)
	return b
}

func TestBothMethodsAreOfFourthOrder(t *testing.T) {
	swing := func(method func(*body, float64), steps int) []float64 {
		b := planarBody(t, []float64{0.3, -0.5, 0.8}, func(j *dynamics.Joint) { j.Damping = 0.02 })
		for range steps {
			method(b, 0.3/float64(steps))
			b.state, b.next = b.next, b.state
		}
		return append(b.q, b.qd...)
	}
	exact := swing((*body).rungeKutta, 4800)
	for name, method := range map[string]func(*body, float64){"Runge-Kutta": (*body).rungeKutta, "extrapolation": (*body).extrapolate} {
		coarse, fine := floats.Distance(swing(method, 150), exact, 2), floats.Distance(swing(method, 300), exact, 2)
		order := math.Log2(coarse / fine)
		t.Logf("%s: error %.2g at 2 ms and %.2g at 1 ms, so order %.2f", name, coarse, fine, order)
		if !(order > 3.8) {
			t.Errorf("%s is not of fourth order", name)
		}
	}
}

// The cost is convex, and separable where it is not smooth. So a velocity that
// no change of one joint improves is the minimum.
func TestContactVelocityIsTheMinimum(t *testing.T) {
	const n, h = 5, 1e-2
	random := rand.New(rand.NewPCG(5, 6))
	pick := func(values ...float64) float64 { return values[random.IntN(len(values))] }
	for trial := range 1000 {
		b := planarBody(t, make([]float64, n), func(j *dynamics.Joint) {
			j.Limits.Lower, j.Limits.Upper, j.Friction, j.Damping = -1, 1, pick(0, 1, 30), pick(0, 1)
		})
		for j := range n {
			b.next.q[j] = pick(-1.1, -1, -0.999, 0.2, 0.995, 1)
			b.next.qd[j] = pick(0, 0.01, 1) * random.NormFloat64()
			b.torque[j] = 20 * random.NormFloat64()
		}
		b.load(b.next, h)
		v := b.contactVelocity(h)
		cost := func() (sum float64) {
			change := floats.SubTo(make([]float64, n), v, b.next.qd)
			for j, joint := range b.joints {
				if down, up := joint.speeds(b.next.q[j], h); v[j] < down || v[j] > up {
					return math.Inf(1)
				}
				sum += change[j]*dot(b.system.row(j), change)/2 - h*b.force[j]*v[j] + h*joint.friction*math.Abs(v[j])
			}
			return sum
		}
		least := cost()
		for j, best := range v {
			for _, nudge := range []float64{-1e-5, 1e-5} {
				if v[j] = best + nudge; !(cost() > least) {
					t.Fatalf("trial %d: moving joint %d by %g takes the cost from %g to %g", trial, j, nudge, least, cost())
				}
			}
			v[j] = best
		}
	}
}
