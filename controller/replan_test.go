package controller

import (
	"context"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/internal/testing/testscenes"
)

// put makes the scene a floor with the obstacles, and watches the true arm in it.
func (r *rig) put(obstacles ...collision.Obstacle) {
	r.t.Helper()
	must(r.t, r.SetScene(nil, onFloor(r.t, obstacles...)))
	r.watchScene()
}

func (r *rig) wantEnd(goal *Goal, status Status, reason ...string) {
	r.t.Helper()
	result := r.finish(goal)
	if result.Status != status || slices.ContainsFunc(reason, func(s string) bool { return !strings.Contains(result.Reason, s) }) {
		r.t.Fatalf("the move ended %v (%s), want %v with %q", result.Status, result.Reason, status, reason)
	}
	if r.untilStill(); status == Reached {
		r.wantAt(goal.Plan().Goal, r.cfg.Tolerance)
	}
}

func swing(path Path) Move {
	if path == PathLine {
		return Move{Target: Target{Position: &r3.Vec{Z: 0.3}, Relative: "root"}, Path: path, Speed: 0.5}
	}
	return Move{Target: Target{Q: right}, Path: path, Speed: 0.5}
}

// changeScene is a verb of the property test. It puts a ball on the way of the open
// move if there is one, and sometimes clears the scene instead.
func (e *episode) changeScene() error {
	scene := new(collision.Scene)
	shape, _ := e.Scene()
	if shape == nil { // an episode's arm has limits of its own
		own := testscenes.OwnShape(e.t, map[int]string{3: "planar3", 6: "arm6"}[len(e.joints)])
		err := e.SetScene(own, scene)
		wantError(e.t, err, "wider range")
		shape, err = collision.NewShape(e.Model(), own.Links(), nil)
		must(e.t, err)
	}
	q := e.target().Q
	if len(e.open) > 0 {
		path := e.open[len(e.open)-1].Plan().Path
		q = path[len(path)*2/3]
	}
	if at := e.tip(q).Position; len(e.open) > 0 || e.rng.IntN(4) == 0 {
		scene, _ = scene.Add(testscenes.Ball("ball", [3]float64{at.X, at.Y, at.Z}, 0.01))
	}
	held, err := e.changeWorld(shape, scene)
	must(e.t, err)
	if held != nil {
		e.held = append(e.held, held)
	}
	return nil
}

// replanHeld is the rest of SetScene, which other commands and cycles may come before.
func (e *episode) replanHeld() {
	for _, h := range e.held {
		if e.replan(h); h.goal.again.Load() != nil {
			e.seen["planned again"]++
		}
	}
	if e.held = nil; e.core.held() {
		e.t.Fatal("a move is left waiting for a plan")
	}
}

func TestSceneChangeDuringAMove(t *testing.T) {
	onGoal := testscenes.Ball("ball", [3]float64{0.25, -0.39, 0.3}, 0.1)
	for name, c := range map[string]struct {
		path     Path
		obstacle collision.Obstacle
		after    float64 // of the plan
		status   Status
		reason   []string
	}{
		"goes around":      {"", post, 0.15, Reached, nil},
		"before it starts": {PathFree, post, 0, Reached, nil},
		"straight":         {PathStraight, post, 0.15, Failed, []string{"scene changed", "straight path", `obstacle "post"`}},
		"line":             {PathLine, testscenes.Ball("ball", [3]float64{0.2, 0.31, 0.5}, 0.03), 0.1, Failed, []string{"line is blocked", `obstacle "ball"`}},
		"on the goal":      {"", onGoal, 0.15, Failed, []string{"target is in collision", `obstacle "ball"`}},
		"behind the arm":   {PathStraight, post, 0.8, Reached, nil},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, among(t, left))
			r.watchLimits(true)
			goal := r.begin(swing(c.path))
			first := goal.Plan()
			r.run(time.Duration(c.after * float64(first.Duration)))
			r.put(c.obstacle)
			r.wantEnd(goal, c.status, c.reason...)
			r.wantState(Holding)
			if pair := goal.Blocked(); (pair != nil) != (c.status == Failed) || pair != nil && pair.Other != c.obstacle.Name {
				t.Errorf("it was blocked by %v", pair)
			}
			if again := goal.Plan().Duration != first.Duration; again != (c.status == Reached && c.after < 0.5) {
				t.Errorf("planned again: %v", again)
			}
		})
	}
}

func TestMoveFailsIfItCannotStopShort(t *testing.T) {
	r := newRig(t, among(t, left))
	goal := r.begin(To(right...))
	r.until(time.Second, "the post", func() bool { return r.q[0] < 0.3 })
	must(t, r.SetScene(nil, onFloor(t, post)))
	r.wantEnd(goal, Failed, "too near to stop", "post")
}

func TestReplanningKeepsTheRemainingWaypoints(t *testing.T) {
	for _, radius := range []float64{0, 0.05} {
		r := newRig(t, among(t, left))
		r.watchLimits(true)
		turned := []float64{1.5, 0.6, 0.2, 0.8, 0.4, 0}
		points := [][]float64{turned, {1.2, 0.7, 0.2, 0.8, 0.4, 0}, {-1, 0.7, 0.2, 0.8, 0.4, 0}, right}
		m := Move{Speed: 0.5}
		for _, q := range points {
			m.Waypoints = append(m.Waypoints, Target{Q: q, Radius: radius})
		}
		m.Waypoints[1] = Target{Joints: map[string]float64{r.joints[0].name: 1.2, r.joints[1].name: 0.7}, Radius: radius}
		visits, near, limits := make([]int, len(points)), make([]bool, len(points)), r.each
		r.each = func() {
			limits()
			for i, q := range points {
				now := distance(r.sample.Ref, q) <= radius+1e-4
				visits[i], near[i] = visits[i]+count(now && !near[i]), now
			}
		}
		goal := r.begin(m)
		r.until(time.Minute, "the first waypoint", func() bool { return visits[0] > 0 && distance(r.sample.Ref, turned) > 0.1 })
		r.put(post)
		if r.wantEnd(goal, Reached); !slices.Equal(visits, []int{1, 1, 1, 1}) {
			t.Errorf("with a radius of %v, the waypoints had %v visits", radius, visits)
		}
	}
}

func TestFailureNamesTheWaypointAsItWasSent(t *testing.T) {
	r := newRig(t, among(t, left))
	goal := r.begin(Move{Waypoints: []Target{{Q: r.aside(0, 0.3)}, {Q: left}, {Q: []float64{0, 0.7, 0.2, 0, 0.4, 0}}, {Q: right}}})
	r.until(time.Second, "the first waypoint", func() bool { return r.sample.Ref[0] > 1.2999 })
	r.run(50 * time.Millisecond)
	r.put(post)
	r.wantEnd(goal, Failed, "waypoints[2]", "post")
}

func TestReplanningMayChooseAnotherAlternative(t *testing.T) {
	r := newRig(t, among(t, left))
	goal := r.begin(Move{AnyOf: []Target{{Q: []float64{0, 0.7, 0.2, 0, 0.4, 0}}, {Q: r.aside(0, 1.5)}}})
	r.run(50 * time.Millisecond)
	before := goal.Result().Chosen
	r.put(post)
	if r.wantEnd(goal, Reached); before != 0 || goal.Result().Chosen != 1 {
		t.Errorf("chose %d and then %d", before, goal.Result().Chosen)
	}
}

func TestPausedMoveIsPlannedAgainAndStaysPaused(t *testing.T) {
	for _, wait := range []time.Duration{10 * time.Millisecond, time.Second} {
		r := newRig(t, among(t, left))
		r.watchLimits(true)
		goal := r.begin(swing(""))
		r.run(200 * time.Millisecond)
		must(t, r.Pause())
		r.run(wait)
		r.put(post)
		r.run(500 * time.Millisecond)
		at := slices.Clone(r.sample.Ref)
		r.run(300 * time.Millisecond)
		if r.wantState(Paused); !slices.Equal(at, r.sample.Ref) || at[0] < 0.6 {
			t.Fatalf("the paused arm went to %.3f and %.3f", at, r.sample.Ref)
		}
		must(t, r.Resume())
		r.wantEnd(goal, Reached)
	}
}

func TestSceneChangeBlocksAMoveThatWaitsForABrake(t *testing.T) {
	r := newRig(t, among(t, left))
	r.watchLimits(true)
	r.begin(To(r.aside(0, 1)...))
	r.run(200 * time.Millisecond)
	r.Stop()
	r.step()
	goal := r.begin(swing(""))
	r.put(post)
	r.wantEnd(goal, Reached)
}

// The planner is slow: the cycle runs on between the change and the new plan.
func TestHeldMoveWaitsForThePlanner(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(*rig)
		status    Status
	}{
		"nothing":      {func(*rig) {}, Reached},
		"stop":         {(*rig).Stop, Cancelled},
		"pause,resume": {func(r *rig) { must(r.t, r.Pause()); must(r.t, r.Resume()) }, Reached},
		"a new move":   {func(r *rig) { r.begin(To(left...)) }, Replaced},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, among(t, left))
			r.watchLimits(true)
			goal := r.begin(swing(""))
			r.run(200 * time.Millisecond)
			held, err := r.changeWorld(nil, onFloor(t, post))
			must(t, err)
			r.watchScene()
			r.run(20 * time.Millisecond)
			c.meanwhile(r)
			r.run(2 * time.Second)
			r.replan(held)
			r.wantEnd(goal, c.status)
		})
	}
}

// changingContext runs a function when the planner has asked it a number of times.
type changingContext struct {
	context.Context
	asks   int
	change func()
}

func (c *changingContext) Err() error {
	if c.asks--; c.asks == 0 {
		c.change()
	}
	return nil
}

func TestSceneChangeWhileAMoveIsBeingPlanned(t *testing.T) {
	r := newRig(t, among(t, left))
	ctx := &changingContext{t.Context(), 2, func() { r.put(post) }}
	goal, err := r.StartContext(ctx, swing(""))
	if must(t, err); ctx.asks >= 0 {
		t.Fatal("the scene did not change in time")
	}
	r.wantEnd(goal, Reached)
}

func TestMoveThatCannotJoinTheMotionStartsFromRest(t *testing.T) {
	r := newRig(t, among(t, left, post))
	r.watchScene()
	r.begin(To(right...))
	r.run(100 * time.Millisecond)
	r.reach(Move{Target: Target{Q: []float64{-1.3, 0.7, 0.2, 0, 0.4, 0}}, Path: PathStraight})
}

// Under Run, with the race detector: scenes and moves come at once.
func TestScenesAndMovesFromManyGoroutines(t *testing.T) {
	s := among(t, left)
	s.RealTime.Priority = -1
	r := newRig(t, s)
	ctx, cancel := context.WithCancel(t.Context())
	var running, senders sync.WaitGroup
	running.Go(func() { _ = r.Run(ctx) })
	scenes := []*collision.Scene{onFloor(t, post), onFloor(t)}
	for range 2 {
		senders.Go(func() {
			for i := range 6 {
				if err := r.SetScene(nil, scenes[i%2]); err != nil {
					t.Error(err)
				}
				time.Sleep(15 * time.Millisecond)
			}
		})
	}
	var goals []*Goal
	for i := range 3 {
		if goal, err := r.Start(Move{Target: Target{Q: [][]float64{right, left}[i%2]}}); err == nil {
			goals = append(goals, goal)
		}
		time.Sleep(30 * time.Millisecond)
	}
	senders.Wait()
	for _, goal := range goals {
		select {
		case <-goal.Done():
		case <-time.After(time.Minute):
			t.Fatal("a move never ended")
		}
	}
	cancel()
	if running.Wait(); len(goals) == 0 {
		t.Error("no move was accepted")
	}
}

// The move is held before it has taken over, so what runs is not a plan.
func TestPausingAHeldMoveLeavesABrakeAlone(t *testing.T) {
	for name, before := range map[string]func(*rig){
		"of a move": func(r *rig) { r.begin(To(r.aside(0, 1)...)) },
		"of a jog":  func(r *rig) { must(r.t, errorOf(r.Jog(r.jogOf(0, 1)))) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, among(t, left))
			r.watchLimits(true)
			before(r)
			r.run(200 * time.Millisecond)
			r.Stop()
			r.step()
			goal := r.begin(swing(""))
			held, err := r.changeWorld(nil, onFloor(t, post))
			must(t, err)
			must(t, r.Pause())
			r.run(time.Second)
			r.replan(held)
			must(t, r.Resume())
			r.wantEnd(goal, Reached)
		})
	}
}
