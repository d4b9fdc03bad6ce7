package motion

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func brakeEnd(b *Brake) State {
	s := newState(len(b.limits))
	b.At(b.Duration(), s)
	return s
}

func TestBrakeTakesTheLeastTime(t *testing.T) {
	b := NewBrake(uniformLimits(1, 2, 10, 100))
	for _, c := range []struct {
		hard              bool
		seconds, distance float64
	}{{false, 0.3, 0.3}, {true, 0.2, 0.2}} {
		b.Start(State{Q: []float64{0}, Qd: []float64{2}}, nil, c.hard)
		end := brakeEnd(b).joint(0)
		if math.Abs(b.Duration()-c.seconds) > 1e-4 || math.Abs(end.q-c.distance) > 1e-4 || !end.atRest() {
			t.Errorf("%+v: stops after %g s at %v", c, b.Duration(), end)
		}
	}
}

func TestBrakeKeepsToTheLineAndShortOfTheGoal(t *testing.T) {
	for i, m := range referenceMoves(t) {
		if m.Qd[0] != 0 {
			continue
		}
		plan, b := mustPlan(t, m.limits(), m.request()), NewBrake(m.limits())
		b.Start(stateAt(plan, plan.Duration()*float64(1+i%7)/8), plan, i%2 == 0)
		q := brakeEnd(b).Q
		if detour := floats.Distance(m.Q, q, 2) + floats.Distance(q, m.Goal, 2) - floats.Distance(m.Q, m.Goal, 2); detour > 1e-7 {
			t.Errorf("move %d: the stop at %v is off the line by a detour of %g", i, q, detour)
		}
	}
}

func TestBrakeTurnsBackFromALimit(t *testing.T) {
	// The quickest stop covers 0.3, and the shortest 0.29583.
	limits, from := []Limits{{-1, 0.297, 2, 10, 100, 0}}, State{Q: []float64{0}, Qd: []float64{2}}
	b := NewBrake(limits)
	b.Start(from, nil, false)
	if err := checkBrake(b, limits, from); err != nil {
		t.Error(err)
	}
}

func TestHardBrakeKeepsTheOtherLimits(t *testing.T) {
	for seed := range 100 {
		s := newScene(seed)
		plan, b := mustPlan(t, s.limits, moveTo(s.state, s.goal(nil)...)), NewBrake(s.limits)
		from := stateAt(plan, s.moment(plan.Duration()))
		b.Start(from, plan, true)
		for i := range 21 {
			b.At(b.Duration()*float64(i)/20, s.state)
			for j, l := range s.limits {
				p := s.state.joint(j)
				if l.positions().clamp(p.q) != p.q || math.Abs(p.a) > l.Acceleration || math.Abs(p.v) > math.Abs(from.Qd[j]) {
					t.Fatalf("seed %d: %v is outside %+v", seed, p, l)
				}
			}
		}
		if v := floats.Norm(brakeEnd(b).Qd, 1); v != 0 {
			t.Errorf("seed %d: still moving at %g", seed, v)
		}
	}
}

func TestCopiedBrakeIsIndependent(t *testing.T) {
	limits := uniformLimits(1, 2, 10, 100)
	original, copied := NewBrake(limits), NewBrake(limits)
	original.Start(State{Q: []float64{0}, Qd: []float64{2}}, nil, false)
	want := brakeEnd(original).Q[0]
	copied.CopyFrom(original)
	original.Start(restAt(5), nil, false)
	if got := brakeEnd(copied).Q[0]; got != want {
		t.Errorf("the copy stops at %g, want %g", got, want)
	}
}

// BenchmarkCycle times the calls that the control cycle makes, for seven joints.
func BenchmarkCycle(b *testing.B) {
	m := referenceMoves(b)[5]
	plan, brake, s := mustPlan(b, m.limits(), m.request()), NewBrake(m.limits()), newState(len(m.Q))
	b.Run("At", func(b *testing.B) {
		for i := 0; b.Loop(); i++ {
			plan.At(float64(i%1000)*1e-3, s)
		}
	})
	b.Run("BrakeStart", func(b *testing.B) {
		for b.Loop() {
			brake.Start(s, plan, false)
		}
	})
}
