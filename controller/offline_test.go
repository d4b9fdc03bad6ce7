package controller

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/internal/testing/testscenes"
	"github.com/armd/armd/planner/motion"
)

func TestPlannerAgreesWithTheController(t *testing.T) {
	s := among(t, left, post)
	s.Poses = map[string]Target{"right": {Q: right}}
	first := newRig(t, s)
	p, err := NewPlanner(first.cfg)
	must(t, err)
	if first.bus.opens != 1 {
		t.Errorf("the bus was opened %d times", first.bus.opens)
	}
	for name, m := range map[string]Move{
		"around the post": {Target: Target{Pose: "right"}},
		"through it":      {Target: Target{Q: right}, Path: PathStraight},
		"to a position":   {Target: Target{Position: &r3.Vec{X: 0.1, Y: 0.4, Z: 0.3}}, Speed: 0.5},
		"a line":          {Target: shift(0, 0, 0.05), Path: PathLine},
		"offsets":         {AnyOf: []Target{shift(0, 0, 0.05), {Joints: map[string]float64{first.joints[0].name: 1.5}}}},
		"too far":         To(0, 9, 0, 0, 0, 0),
	} {
		var plan motion.Trajectory
		err := p.Plan(t.Context(), &plan, motion.State{Q: left}, m)
		goal, rejection := newRig(t, s).Start(m)
		if _, _, ok := p.Problem(); ok != (rejection == nil) {
			t.Fatalf("%s: the planner says %v and has a problem: %v; the controller says %v", name, err, ok, rejection)
		}
		if rejection != nil {
			wantError(t, err, rejection.Error())
			continue
		}
		end := motion.State{Q: make([]float64, len(left))}
		plan.At(plan.Duration(), end)
		if want := goal.Plan(); ceilDuration(plan.Duration()) != want.Duration || !slices.Equal(end.Q, want.Goal) {
			t.Errorf("%s: %v s to %v, and the controller takes %v to %v", name, plan.Duration(), end.Q, want.Duration, want.Goal)
		}
	}
}

func TestPlannerChecksItsInput(t *testing.T) {
	p, err := NewPlanner(newRig(t, among(t, left, post)).cfg)
	must(t, err)
	var plan motion.Trajectory
	straight := Move{Target: Target{Q: right}, Path: PathStraight}
	from := func(s motion.State, m Move) error { return p.Plan(t.Context(), &plan, s, m) }
	wantError(t, from(motion.State{Q: left[:2]}, straight), "the start has 2 values")
	wantError(t, from(motion.State{Q: []float64{0, math.NaN(), 0, 0, 0, 0}}, Move{Target: shift(0, 0, 0.1)}), "NaN")
	wantError(t, from(motion.State{Q: left, Qd: left[:2]}, straight), "velocity")
	wantError(t, from(motion.State{Q: left, Qd: left}, Move{Target: shift(0, 0, 0.1), Path: PathLine}), "starts at rest")
	wantError(t, p.SetScene(testscenes.OwnShape(t, "planar3"), nil), "3 joints")
	wantError(t, from(motion.State{Q: left}, straight), `obstacle "post"`)

	must(t, p.SetScene(nil, nil))
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if err := p.Plan(ended, &plan, motion.State{Q: left}, straight); !errors.Is(err, context.Canceled) || plan.Duration() != 0 {
		t.Errorf("with an ended context: %v, and a plan of %v s", err, plan.Duration())
	}
	must(t, from(motion.State{Q: left}, straight))
}
