package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/armd/armd/planner/motion"
)

// Errors of a move that was given up while it was being planned.
var (
	// ErrOvertaken reports a Stop, EStop, Float, Disable, fault or shutdown.
	ErrOvertaken = errors.New("a stop arrived while the move was being planned")
	// ErrReplaced reports a newer move.
	ErrReplaced = errors.New("a newer move arrived while this one was being planned")
)

// Move starts m and waits for it to end. The error is nil only if the arm
// reached its goal; the result says what happened either way. If ctx ends first,
// the arm brakes and the error is that of ctx. Something must be running the
// cycle meanwhile: Run, or another goroutine calling Step.
func (c *Controller) Move(ctx context.Context, m Move) (Result, error) {
	goal, err := c.StartContext(ctx, m)
	if err != nil {
		return Result{Status: Rejected, Reason: err.Error()}, err
	}
	return c.wait(ctx, goal)
}

func (c *Controller) wait(ctx context.Context, goal *Goal) (Result, error) {
	select {
	case <-goal.Done():
	case <-ctx.Done():
		_ = c.exec(func(k *core) error { // fails only after Close, which ends the move too
			k.abandon(goal)
			return nil
		})
	}
	result := goal.Result()
	switch ending(goal.ending.Load()) {
	case endReached, endGrasped:
		return result, nil
	case endContext:
		return result, ctx.Err()
	}
	return result, fmt.Errorf("move %v: %s", result.Status, result.Reason)
}

// Start plans m in the calling goroutine and hands it to the cycle, which keeps
// to its running plan meanwhile. The move takes over from a running one without
// a step in acceleration, and from a brake once that has ended. An error is a
// rejection: the arm carries on as it was.
//
// Other commands do not wait for the planner, but end its work; see ErrOvertaken
// and ErrReplaced.
func (c *Controller) Start(m Move) (*Goal, error) { return c.StartContext(context.Background(), m) }

// StartContext is like Start, but gives up planning when ctx ends. Once the move
// is accepted, ctx has no effect on it.
func (c *Controller) StartContext(ctx context.Context, m Move) (*Goal, error) {
	interrupts := c.core.signals.interrupts.Load()
	if c.closing.Load() {
		return nil, errClosing
	}
	return c.start(ctx, m, interrupts)
}

const (
	// A plan tries leadAttempts times to join the moving reference, each further
	// ahead. The other attempts join it where it comes to rest.
	leadAttempts, joinAttempts = 3, 6
	// leastGrace is how long a move is planned for before a newer one ends that.
	leastGrace = 100 * time.Millisecond
)

func (c *Controller) start(ctx context.Context, m Move, interrupts uint64) (goal *Goal, err error) {
	m, err = m.resolve(&c.cfg, c.Model(), c.joints)
	if err := cmp.Or(ctx.Err(), err); err != nil {
		return nil, err
	}
	if !c.HasGripper() && slices.ContainsFunc(m.Waypoints, Target.grips) {
		return nil, errNoGripper
	}
	ticket, arrived := c.tickets.Add(1), time.Now()

	c.planMu.Lock()
	defer c.planMu.Unlock()
	if ticket < c.accepted {
		return nil, ErrReplaced
	}
	defer func() {
		if cause := recover(); cause != nil {
			goal, err = nil, c.plannerPanicked(cause)
		}
	}()
	unwanted := func() error {
		switch {
		case c.core.signals.interrupts.Load() != interrupts:
			return ErrOvertaken
		case c.tickets.Load() != ticket && time.Since(arrived) > leastGrace+c.grace:
			return ErrReplaced
		}
		return ctx.Err()
	}
	goal, err = c.join(m, interrupts, unwanted)
	switch {
	case err == nil:
		c.accepted, c.grace = ticket, 0
	case errors.Is(err, ErrReplaced):
		c.grace += leastGrace // or a stream of slow moves would never start one
	}
	return goal, c.explain(err)
}

// join plans m until a plan is ready in time for its junction.
func (c *Controller) join(m Move, interrupts uint64, unwanted func() error) (goal *Goal, err error) {
	j := c.newJunction(func() bool { return unwanted() != nil })
	j.interrupts = interrupts
	if m, err = c.prepare(m, j); err != nil {
		return nil, cmp.Or(unwanted(), err)
	}
	err = j.retry(c.cfg.Period, func() (err error) {
		goal, err = c.attempt(j, m)
		return err
	})
	if errors.Is(err, motion.ErrCancelled) {
		return nil, cmp.Or(unwanted(), err)
	}
	return goal, err
}

func (c *Controller) newJunction(cancelled func() bool) *junction {
	j := &junction{cancelled: cancelled, start: c.planner.start, commanded: c.planner.commanded}
	if c.isRunning() {
		j.lead = c.planner.lead + 2*c.cfg.Period
	}
	return j
}

// retry repeats an attempt that came too late, each time further ahead. One that was
// refused for the arm's motion is made once more where the arm comes to rest.
func (j *junction) retry(period time.Duration, attempt func() error) (err error) {
	for count := 1; count <= joinAttempts; count++ {
		switch err = attempt(); {
		case errors.Is(err, errSceneChanged):
		case errors.Is(err, errLate):
			if j.lead = max(2*j.lead, j.took+j.took/2+period); count >= leadAttempts {
				j.lead = atRest
			}
		case !j.resting && j.lead < atRest && dependsOnMotion(err):
			j.lead = atRest
		default:
			return err
		}
	}
	return err
}

// dependsOnMotion says whether the planner refused a stop, or the line from its end.
func dependsOnMotion(err error) bool {
	if blocked, ok := errors.AsType[*motion.CollisionError](err); ok {
		return blocked.Kind == motion.StopBlocked || blocked.Kind == motion.LineBlocked
	}
	limit, ok := errors.AsType[*motion.LimitError](err)
	return ok && (limit.Kind == motion.StopTorque || limit.Kind == motion.PathTorque)
}

// attempt chooses a junction, plans from it, and offers the plan.
func (c *Controller) attempt(j *junction, m Move) (*Goal, error) {
	if err := c.choose(j.choose); err != nil {
		return nil, err
	}
	plan, goal, err := c.planner.planAfter(j.at-j.chosenAt, m, j)
	if err != nil {
		return nil, err
	}
	c.watch(goal, true)
	offer := func() error {
		if j.cancelled() {
			return motion.ErrCancelled
		}
		return c.offer(plan, func(k *core) error { return j.offer(k, plan, goal) })
	}
	err = offer()
	c.planner.learnLead(j.took)
	for ; errors.Is(err, errEarly); err = offer() {
		time.Sleep(pollInterval)
	}
	if err != nil {
		c.watch(goal, false)
		return nil, err
	}
	return goal, nil
}

// planAfter is plan for a move that begins after a wait, which counts in its Duration.
func (p *movePlanner) planAfter(wait time.Duration, m Move, j *junction) (*motion.Trajectory, *Goal, error) {
	asked := m.Duration
	if asked > 0 {
		m.Duration = max(asked-wait, time.Nanosecond)
	}
	plan, goal, err := p.plan(m, j)
	if short, ok := errors.AsType[*motion.DurationError](err); ok {
		err = &motion.DurationError{Asked: asked.Seconds(), Needed: short.Needed + wait.Seconds()}
	}
	return plan, goal, err
}

// watch adds goal to those whose end is announced, or takes it off again.
func (c *Controller) watch(goal *Goal, on bool) {
	c.newsMu.Lock()
	defer c.newsMu.Unlock()
	if on {
		c.running = append(c.running, goal)
	} else {
		c.running = slices.DeleteFunc(c.running, func(g *Goal) bool { return g == goal })
	}
}

// plannerPanicked latches the fault, and replaces the planner, whose buffers can
// no longer be trusted.
func (c *Controller) plannerPanicked(cause any) error {
	t := trip{kind: FaultPlanner, detail: cause}
	err := c.exec(func(k *core) error {
		k.fail(t)
		return nil
	})
	if fresh, newErr := newMovePlanner(c.planner.arm, c.joints); newErr == nil {
		c.planner = fresh
	}
	return errors.Join(t.fault(c.joints), err)
}
