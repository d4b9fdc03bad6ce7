package controller

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/planner/motion"
)

// planning is a context that does something each time the planner asks whether to
// go on. That stands in for whatever happens while a plan is being computed.
type planning struct {
	context.Context
	asked     int
	meanwhile func(asked int)
}

func (p *planning) Err() error {
	if p.asked++; p.asked > 1 { // the first is before planning begins
		p.meanwhile(p.asked - 1)
	}
	return p.Context.Err()
}

func TestCommandsEndAPlanInProgress(t *testing.T) {
	for name, c := range map[string]struct {
		do   func(*rig, context.CancelFunc)
		want error
	}{
		"stop":    {func(r *rig, _ context.CancelFunc) { r.Stop() }, ErrOvertaken},
		"estop":   {func(r *rig, _ context.CancelFunc) { r.EStop() }, ErrOvertaken},
		"float":   {func(r *rig, _ context.CancelFunc) { must(r.t, r.Float()) }, ErrOvertaken},
		"disable": {func(r *rig, _ context.CancelFunc) { must(r.t, r.Disable()) }, ErrOvertaken},
		"close":   {func(r *rig, _ context.CancelFunc) { must(r.t, r.Close()) }, ErrOvertaken},
		"fault and reset": {func(r *rig, _ context.CancelFunc) {
			r.failReads(errVoltage)
			r.step()
			must(r.t, r.Reset())
		}, ErrOvertaken},
		"context": {func(_ *rig, cancel context.CancelFunc) { cancel() }, context.Canceled},
		"newer move": {func(r *rig, _ context.CancelFunc) {
			r.tickets.Add(1)
			time.Sleep(leastGrace)
		}, ErrReplaced},
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, setup{})
			poses := slices.Repeat([]Target{{Position: new(r.tip(poseA).Position)}, {Position: new(r.tip(poseB).Position)}}, 500)
			poses[20].Position = new(r.tip(poseA).Position)
			poses[20].Position.X = 5 // which only a planner that carries on finds out
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			_, err := r.StartContext(&planning{Context: ctx, meanwhile: func(asked int) {
				if asked == 3 {
					c.do(r, cancel)
				}
			}}, Move{Waypoints: poses})
			if !errors.Is(err, c.want) || r.State() == Moving {
				t.Errorf("the arm is %v, and the error %v; want %v", r.State(), err, c.want)
			}
		})
	}
}

func TestThePlannerItselfGivesUp(t *testing.T) {
	r, asked := newRig(t, setup{}), 0
	j := &junction{cancelled: func() bool { asked++; return asked > 1 }, start: r.planner.start, commanded: r.planner.commanded}
	must(t, r.exec(j.choose))
	if _, _, err := r.planner.plan(Move{Target: Target{Q: poseA}, Speed: 1, Tolerance: 1e-3}, j); !errors.Is(err, motion.ErrCancelled) {
		t.Errorf("planning gave %v", err)
	}
}

func TestANewerMoveRunsInsteadOfOneThatIsBeingPlanned(t *testing.T) {
	r := newRig(t, setup{})
	newer := make(chan *Goal, 1)
	_, err := r.StartContext(&planning{Context: t.Context(), meanwhile: func(asked int) {
		if asked == 1 {
			go func() { goal, _ := r.Start(To(poseB...)); newer <- goal }()
			eventually(t, "the newer move", func() bool { return r.tickets.Load() == 2 })
			time.Sleep(leastGrace)
		}
	}}, To(poseA...))
	if goal := <-newer; !errors.Is(err, ErrReplaced) || goal == nil || r.finish(goal).Status != Reached {
		t.Errorf("the older move gave %v, and the newer %v", err, goal)
	}
}

// ahead plans m from a junction that lies lead ahead, and gives the offer.
func (r *rig) ahead(lead time.Duration, q []float64) (*Goal, func() error) {
	j := &junction{
		interrupts: r.core.signals.interrupts.Load(), lead: lead, cancelled: func() bool { return false },
		start: r.planner.start, commanded: r.planner.commanded,
	}
	must(r.t, r.exec(j.choose))
	plan, goal, err := r.planner.plan(Move{Target: Target{Q: q}, Speed: 1, Tolerance: 1e-3}, j)
	must(r.t, err)
	r.watch(goal, true)
	return goal, func() error { return r.exec(func(k *core) error { return j.offer(k, plan, goal) }) }
}

func wantStatus(t *testing.T, want map[*Goal]Status) {
	t.Helper()
	for goal, status := range want {
		if got := goal.Result(); got.Status != status || isClosed(goal.Done()) != (status != Accepted) {
			t.Errorf("the move to %v is %+v, want %v", goal.Plan().Goal, got, status)
		}
	}
}

func underWay(t *testing.T) (*rig, *Goal) {
	r := newRig(t, setup{})
	r.watchLimits(true)
	running := r.begin(To(poseA...))
	r.run(100 * time.Millisecond)
	return r, running
}

func TestStopOvertakesAPlanThatIsReady(t *testing.T) {
	r := newRig(t, setup{})
	_, offer := r.ahead(0, poseA)
	if r.Stop(); !errors.Is(offer(), ErrOvertaken) {
		t.Error("the plan was taken")
	}
	r.wantState(Holding)
}

func TestLatePlanLeavesTheLastOneRunning(t *testing.T) {
	r, running := underWay(t)
	_, offer := r.ahead(5*time.Millisecond, poseB)
	r.run(6 * time.Millisecond)
	if err := offer(); !errors.Is(err, errLate) {
		t.Errorf("the offer gave %v", err)
	}
	r.finish(running)
	wantStatus(t, map[*Goal]Status{running: Reached})
}

func TestAMoveIsReplacedOnlyWhenItStopsRunning(t *testing.T) {
	r, first := underWay(t)
	second, offer := r.ahead(200*time.Millisecond, poseB)
	must(t, offer())
	r.run(100 * time.Millisecond)
	wantStatus(t, map[*Goal]Status{first: Accepted, second: Accepted})

	// One that joins sooner takes the place of one that waits.
	third, offer := r.ahead(50*time.Millisecond, make([]float64, 6))
	must(t, offer())
	wantStatus(t, map[*Goal]Status{first: Accepted, second: Replaced, third: Accepted})

	// One that joins later has to wait its turn.
	fourth, offer := r.ahead(150*time.Millisecond, poseB)
	if err := offer(); !errors.Is(err, errEarly) {
		t.Fatalf("the offer gave %v", err)
	}
	r.run(50 * time.Millisecond)
	must(t, offer())
	wantStatus(t, map[*Goal]Status{first: Replaced, third: Accepted})
	r.finish(fourth)
	wantStatus(t, map[*Goal]Status{third: Replaced, fourth: Reached})
}

func TestWhatEndsAMoveThatWaitsForItsJunction(t *testing.T) {
	for name, c := range map[string]struct {
		do           func(r *rig, first, second *Goal)
		first, other Status
	}{
		"stop":                  {func(r *rig, _, _ *Goal) { r.Stop() }, Cancelled, Cancelled},
		"its caller leaves":     {func(r *rig, _, second *Goal) { r.core.abandon(second) }, Cancelled, Cancelled},
		"the old caller leaves": {func(r *rig, first, _ *Goal) { r.core.abandon(first) }, Replaced, Reached},
	} {
		t.Run(name, func(t *testing.T) {
			r, first := underWay(t)
			second, offer := r.ahead(200*time.Millisecond, poseB)
			must(t, offer())
			c.do(r, first, second)
			r.finish(second)
			wantStatus(t, map[*Goal]Status{first: c.first, second: c.other})
		})
	}
}

func TestAPlanThatIsAlwaysLateJoinsAtRest(t *testing.T) {
	r := newRig(t, setup{})
	r.watchLimits(true)
	running := r.begin(Move{Target: Target{Q: poseA}, Speed: 0.1})
	var junction float64
	took := time.Millisecond
	goal, err := r.StartContext(&planning{Context: t.Context(), meanwhile: func(asked int) {
		if at := r.planner.start.Q[0]; asked == 1 || at != junction {
			junction, took = at, 4*took // each attempt is far slower than the last
			r.run(took)
		}
	}}, To(poseB...))
	must(t, err)
	r.until(time.Minute, "the hand-over", func() bool { return isClosed(running.Done()) })
	r.wantAt(poseA, 1e-3)
	r.finish(goal)
	wantStatus(t, map[*Goal]Status{running: Replaced, goal: Reached})
}

func TestAMoveWaitsForABrakeToEnd(t *testing.T) {
	halts := map[string]func(*rig){
		"stop":  (*rig).Stop,
		"estop": func(r *rig) { r.EStop(); must(r.t, r.Reset()) },
		"float": func(r *rig) { must(r.t, r.Float()) },
	}
	forJoints(t, func(t *testing.T, s setup, joint int, sign float64) {
		s.Model = editModel(t, s.Model, func(spec *dynamics.Spec) { spec.Joints[joint].Limits.Jerk = 20 })
		other := (joint + 1) % s.Model.N()
		for name, halt := range halts {
			r := rigIn(t, s, holding)
			r.run(r.begin(To(r.aside(joint, sign*0.8)...)).Plan().Duration / 4)
			halt(r)
			farthest := math.Inf(-1)
			r.each = func() {
				if farthest = max(farthest, sign*r.sample.Ref[joint]); farthest-sign*r.sample.Ref[joint] > 1e-9 {
					t.Fatalf("%s: the joint is thrown back", name)
				}
			}
			goal := r.begin(Move{Target: Target{Joints: map[string]float64{r.joints[other].name: r.q[other] + 0.02}}, Speed: 0.2})
			r.run(goal.Plan().Duration + r.cfg.Period)
			if d := distance(r.sample.Ref, goal.Plan().Goal); d > 1e-9 {
				t.Errorf("%s: after the plan's duration the reference is %v from its goal", name, d)
			}
		}
	})
}
