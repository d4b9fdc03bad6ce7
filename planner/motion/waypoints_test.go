package motion

import (
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func through(radius float64, poses ...[]float64) Request {
	r := Request{Start: newState(len(poses[0]))}
	for _, q := range poses {
		r.Legs = append(r.Legs, Leg{Goals: []Goal{{Q: q}}, Radius: radius})
	}
	return r
}

// passages returns the arm's speed as it comes within the radius of each
// waypoint in turn, and fails if it misses one.
func passages(t *testing.T, plan *Trajectory, r Request) (speeds []float64) {
	t.Helper()
	var times []float64
	for i := range 20001 {
		times = append(times, plan.Duration()*float64(i)/20000)
	}
	for _, p := range plan.tracks[0].pieces {
		times = append(times, p.t)
	}
	slices.Sort(times)
	s := newState(len(plan.tracks))
	for _, at := range times {
		plan.At(at, s)
		for len(speeds) < len(r.Legs) {
			if leg := r.Legs[len(speeds)]; floats.Distance(s.Q, leg.Goals[0].Q, 2) > leg.Radius {
				break
			}
			speeds = append(speeds, floats.Norm(s.Qd, 2))
		}
	}
	if len(speeds) < len(r.Legs) {
		t.Fatalf("waypoint %d is missed", len(speeds))
	}
	return speeds
}

func TestWaypointsStopOrPass(t *testing.T) {
	limits := uniformLimits(2, 2, 10, 200)
	square := [][]float64{{1, 0}, {1, 1}, {0, 1}, {0, 0}}
	stopping, passing := through(0, square...), through(0.1, square...)
	slow, quick := mustPlan(t, limits, stopping), mustPlan(t, limits, passing)
	if speeds := passages(t, slow, stopping); slices.Max(speeds) > 1e-6 {
		t.Errorf("without a radius the speeds at the corners are %v", speeds)
	}
	if speeds := passages(t, quick, passing); slices.Min(speeds[:3]) < 1 {
		t.Errorf("with a radius the speeds at the corners are %v", speeds)
	}
	if quick.Duration() > 0.85*slow.Duration() || !slices.Equal(stateAt(quick, quick.Duration()).Q, square[3]) {
		t.Errorf("passing takes %g s and stopping %g s", quick.Duration(), slow.Duration())
	}
}

func TestMostWaypointsOnALineCostNoTime(t *testing.T) {
	var poses [][]float64
	for i := range MaxLegs {
		poses = append(poses, []float64{0.003 * float64(i+1), -0.001 * float64(i+1)})
	}
	limits, r := uniformLimits(2, 2, 10, 200), through(0.01, poses...)
	plan, direct := mustPlan(t, limits, r), mustPlan(t, limits, through(0, poses[MaxLegs-1]))
	passages(t, plan, r)
	if plan.Duration() > 1.02*direct.Duration() {
		t.Errorf("through the waypoints takes %g s, and directly %g s", plan.Duration(), direct.Duration())
	}
}

func TestRandomWaypointsArePassedInOrder(t *testing.T) {
	for seed := 0; seed < 90; seed += 3 {
		s := newScene(seed)
		r := Request{Start: s.state}
		var goal []float64
		for range 8 {
			goal = s.goal(goal)
			radius := float64(s.IntN(4)) * s.logBetween(0.02, 0.5)
			r.Legs = append(r.Legs, Leg{Goals: []Goal{{Q: goal}}, Radius: radius})
		}
		plan := mustPlan(t, s.limits, r)
		for i := range r.Legs {
			r.Legs[i].Radius += 1e-6
		}
		passages(t, plan, r)
	}
}

func TestRefusedWaypointIsNamed(t *testing.T) {
	err := mustPlanner(t, []Limits{{-math.Pi, math.Pi, 2, 10, 100, 0}}).Plan(new(Trajectory), through(0.1, []float64{1}, []float64{2}, []float64{4}))
	if limit, ok := errors.AsType[*LimitError](err); !ok || limit.Leg != 2 {
		t.Errorf("got %#v, want a limit error in leg 2", err)
	}
}
