package motion

import (
	"math"
	"testing"
)

func choice(t *testing.T, from State, goals ...Goal) int {
	t.Helper()
	plan := mustPlan(t, uniformLimits(2, 2, 10, 100), Request{Start: from, Legs: []Leg{{Goals: goals}}})
	chosen := plan.Chosen(0)
	if end := stateAt(plan, plan.Duration()).Q; end[0] != goals[chosen].Q[0] || end[1] != goals[chosen].Q[1] {
		t.Errorf("goal %d was chosen, but the plan ends at %v", chosen, end)
	}
	return chosen
}

func TestWeightAndTimeDecideAtEveryScale(t *testing.T) {
	for _, size := range []float64{1e-5, 1e-2, 1, 300} {
		for _, c := range []struct {
			distance, weight float64 // of the second goal, beside the first
			want             int
		}{
			{1.01, 1, 0},
			{0.99, 1, 1},
			{1.3, 3, 1},
			{0.7, 1.0 / 3, 0},
			{30, 1.5, 0},
			{30, 100, 1},
		} {
			first := Goal{Q: []float64{size, 0}}
			second := Goal{Q: []float64{0, -size * c.distance}, Weight: c.weight}
			if got := choice(t, restAt(0, 0), first, second); got != c.want {
				t.Errorf("size %g, %+v: chose %d", size, c, got)
			}
		}
	}
}

func TestQuickerGoalWinsOverNearer(t *testing.T) {
	moving := State{Q: []float64{0, 0}, Qd: []float64{2, 0}}
	if got := choice(t, moving, Goal{Q: []float64{-0.3, 0}}, Goal{Q: []float64{0.8, 0}}); got != 1 {
		t.Errorf("chose goal %d, want the one ahead", got)
	}
}

func TestBestOfTheMostAlternatives(t *testing.T) {
	goals := make([]Goal, MaxAlternatives)
	for i := range goals {
		sin, cos := math.Sincos(float64(i))
		goals[i].Q = []float64{2 * cos, 2 * sin}
	}
	goals[41].Q = []float64{1.2, -1.3}
	if got := choice(t, restAt(0, 0), goals...); got != 41 {
		t.Errorf("chose goal %d, want 41", got)
	}
}
