package controller

import (
	"errors"
	"fmt"

	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/planner/motion"
)

// A move that a new scene blocks is held: it slows on its path as in a pause, but
// stays Moving. It is then planned again from that motion or, failing that, from where
// it comes to rest. So the arm is safe however long the planner takes.

// errSceneChanged is why a plan cannot take over, if the scene has changed meanwhile.
var errSceneChanged = errors.New("the scene kept changing, and blocked each plan before it could start")

// course is what is needed to plan a move again.
type course struct {
	request motion.Request // its legs and options
	origins []int          // as a chain's
	// waypoints says whether the legs are waypoints, and skipped how many came before.
	waypoints bool
	skipped   int
}

// latest gives the Goal that has the move's present plan.
func (g *Goal) latest() *Goal {
	if again := g.again.Load(); again != nil {
		return again
	}
	return g
}

// Blocked gives what a move failed for, if that was a change of the scene, or else nil.
func (g *Goal) Blocked() *collision.Pair {
	if ending(g.ending.Load()) != endBlocked {
		return nil
	}
	return new(g.blocked.pair)
}

// blockage is how a scene stands in a move's way.
type blockage struct {
	pair  collision.Pair
	cause error // why the move cannot go on
}

// held says whether the newest move waits to be planned again.
func (k *core) held() bool {
	a := &k.arrival
	return a.goal != nil && a.next == nil && a.held
}

// lookahead is what the cycle is about to run.
type lookahead struct {
	goal       *Goal // the newest move; nil if there is none, or it is held
	plan, next *motion.Trajectory
	from, join float64 // times of plan: now, and when next takes over
}

func (o *lookahead) take(k *core) error {
	r, a := &k.ref, &k.arrival
	if o.goal = a.next; o.goal == nil && !a.held {
		o.goal = a.goal
	}
	if o.next = r.next; r.onPlan() {
		o.plan, o.from, o.join = r.plan, r.progress(k.clock), r.plan.Duration()
		if r.next != nil {
			o.join = r.progress(r.join)
		}
	}
	return nil
}

// heldMove is a move that is being planned again.
type heldMove struct {
	goal *Goal
	pair collision.Pair // that blocks it
	// begun says that the plan on which the arm slows is the move's own.
	begun bool
}

// holdIfBlocked holds the running move if the scene of checker blocks it, and fails it
// if it can go no other way. The caller holds obstacles.mu.
func (c *Controller) holdIfBlocked(checker *collision.Checker) (h *heldMove) {
	var o lookahead
	if c.exec(o.take) != nil || o.goal == nil {
		return nil
	}
	block, blocked := collision.Block{}, false
	if o.plan != nil {
		block, blocked = o.plan.Blocked(checker, &c.obstacles.arm, o.from)
		blocked = blocked && block.At <= o.join
	}
	if !blocked && o.next != nil {
		block, blocked = o.next.Blocked(checker, &c.obstacles.arm, 0)
	}
	if !blocked {
		return nil
	}
	h = &heldMove{goal: o.goal, pair: block.Pair}
	var stop lookahead
	err := c.exec(func(k *core) error {
		r, a := &k.ref, &k.arrival
		if a.goal != h.goal && a.next != h.goal {
			return errMoveEnded
		}
		h.begun, r.next = r.next == nil, nil
		r.version++
		k.updateReference()
		if a.held = true; r.onPlan() {
			r.pause(k.clock)
			stop = lookahead{plan: r.plan, from: r.progress(k.clock), join: r.progress(max(r.end, k.clock))}
		}
		return nil
	})
	switch {
	case err != nil:
	case stop.touches(checker):
		c.failBlocked(h, fmt.Errorf("the arm was too near to stop short of it, where %v", h.pair))
	case h.goal.latest().course.request.Legs[0].Via != nil:
		c.failBlocked(h, fmt.Errorf("the line is blocked, where %v", h.pair))
	default:
		return h
	}
	return nil
}

var errMoveEnded = errors.New("the move has ended")

// touches says whether the arm, if it is clear at first, meets anything up to o.join.
func (o *lookahead) touches(checker *collision.Checker) bool {
	const samples = 200
	if o.plan == nil {
		return false
	}
	at := motion.State{Q: make([]float64, checker.Shape().Model().N())}
	deepest := 0.0
	for i := range samples + 1 {
		o.plan.At(o.from+(o.join-o.from)*float64(i)/samples, at)
		switch distance := checker.Nearest(at.Q).Distance; {
		case i == 0:
			deepest = min(distance, 0)
		case distance < deepest:
			return true
		}
	}
	return false
}

// failBlocked ends a held move, unless something else has.
func (c *Controller) failBlocked(h *heldMove, cause error) {
	if blocked, ok := errors.AsType[*motion.CollisionError](cause); ok {
		h.pair = blocked.Pair
	}
	_ = c.exec(func(k *core) error { // fails only after Close, which ends the move too
		if h.waiting(k) == nil {
			h.goal.blocked = blockage{h.pair, cause}
			k.stop(endBlocked)
		}
		return nil
	})
}

// waiting gives errMoveEnded unless the move still waits for its plan.
func (h *heldMove) waiting(k *core) error {
	if !k.held() || k.arrival.goal != h.goal {
		return errMoveEnded
	}
	return nil
}

// replan gives a held move a new plan, or fails it.
func (c *Controller) replan(h *heldMove) {
	c.planMu.Lock()
	defer c.planMu.Unlock()
	defer func() {
		if cause := recover(); cause != nil {
			_ = c.plannerPanicked(cause) // the fault ends the move, with that reason
		}
	}()
	j := c.newJunction(func() bool { return ending(h.goal.ending.Load()) != endNone })
	err := j.retry(c.cfg.Period, func() error { return c.attemptAgain(j, h) })
	if err != nil && !errors.Is(err, errMoveEnded) {
		c.failBlocked(h, err)
	}
}

// attemptAgain is attempt for a held move.
func (c *Controller) attemptAgain(j *junction, h *heldMove) error {
	var running *motion.Trajectory
	var progress float64
	err := c.choose(func(k *core) error {
		if err := h.waiting(k); err != nil {
			return err
		}
		if j.interrupts = k.signals.interrupts.Load(); k.mode == paused {
			j.lead = atRest
		}
		err := j.choose(k)
		if running = k.ref.plan; running != nil {
			progress = k.ref.progress(j.at)
		}
		return err
	})
	if err != nil {
		return err
	}
	rest := h.goal.latest().course
	switch all := rest.request.Legs; {
	case !h.begun:
	case running != nil:
		rest.request.Legs = running.Remaining(all, progress)
		rest.skipped += len(all) - len(rest.request.Legs)
		rest.request.Seconds = max(0, rest.request.Seconds-progress)
	default: // it has run to its end
		rest.request.Legs, rest.request.Seconds, rest.skipped = all[len(all)-1:], 0, rest.skipped+len(all)-1
	}
	plan, again, err := c.planner.planAgain(rest, j)
	if err != nil {
		if c.obstacles.world.Load() != c.planner.world {
			return errSceneChanged
		}
		return err
	}
	return c.offer(plan, func(k *core) error {
		if err := h.waiting(k); err != nil {
			return err
		}
		if !j.inTime(k) {
			return errLate
		}
		again.plan.Duration += j.at - k.clock
		h.goal.again.Store(again)
		k.ref.schedule(h.goal, plan, j.at)
		k.ref.paused, k.arrival.held = k.mode == paused, false
		k.updateReference()
		return nil
	})
}

// planAgain is plan for the rest of a move. One that can no longer be on time is late.
func (p *movePlanner) planAgain(rest course, j *junction) (*motion.Trajectory, *Goal, error) {
	t, r := p.unused(j), &rest.request
	r.Start, r.Arm, r.Obstacles, r.Cancelled = j.start, &p.arm, p.checker, j.cancelled
	err := p.motion.Plan(t, *r)
	if _, late := errors.AsType[*motion.DurationError](err); late {
		r.Seconds = 0
		err = p.motion.Plan(t, *r)
	}
	if err != nil {
		if leg := failedLeg(err, -1); rest.waypoints && leg >= 0 {
			return nil, nil, fmt.Errorf("waypoints[%d]: %w", rest.skipped+leg, p.explain(err, Move{Path: PathFree}))
		}
		return nil, nil, p.explain(err, Move{Path: PathFree})
	}
	goal, err := p.newGoal(t, rest)
	return t, goal, err
}
