package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/armd/armd/planner/motion"
)

// Move starts m and waits for it to end. The error is nil only if the arm
// reached its goal; the result says what happened either way. If ctx ends first,
// the arm brakes and the error is that of ctx. Something must be running the
// cycle meanwhile: Run, or another goroutine calling Step.
func (c *Controller) Move(ctx context.Context, m Move) (Result, error) {
	if err := ctx.Err(); err != nil {
		return Result{Status: Rejected, Reason: err.Error()}, err
	}
	goal, err := c.Start(m)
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
			if k.arrival.goal == goal {
				k.stop(endContext)
			}
			return nil
		})
	}
	result := goal.Result()
	switch ending(goal.ending.Load()) {
	case endReached:
		return result, nil
	case endContext:
		return result, ctx.Err()
	}
	return result, fmt.Errorf("move %v: %s", result.Status, result.Reason)
}

// Start plans m in the calling goroutine, which takes about a millisecond a
// target, and hands it to the cycle. It takes over from a running move without a
// step in acceleration. An error is a rejection: the arm carries on as it was.
func (c *Controller) Start(m Move) (*Goal, error) {
	if c.closing.Load() {
		return nil, errClosing
	}
	return c.start(m)
}

// Reasons for which a plan cannot take over.
var (
	errBusy      = errors.New("the cycle has not taken up the previous move")
	errLate      = errors.New("planning kept taking longer than the arm could wait; the previous move runs on")
	errOvertaken = errors.New("a stop arrived while the move was being planned")
	errUnlocated = errors.New("the bus has given no feedback yet, so the arm's pose is unknown")
)

const joinAttempts = 5

func (c *Controller) start(m Move) (goal *Goal, err error) {
	halts := c.core.signals.halts.Load()
	if err := m.check(c.joints); err != nil {
		return nil, err
	}
	m.Speed, m.Tolerance = cmp.Or(m.Speed, 1), cmp.Or(m.Tolerance, c.cfg.Tolerance)

	c.planMu.Lock()
	defer c.planMu.Unlock()
	defer func() {
		if cause := recover(); cause != nil {
			goal, err = nil, c.plannerPanicked(cause)
		}
	}()
	j := &junction{halts: halts, start: c.planner.start}
	if c.isRunning() {
		j.lead = c.planner.lead + 2*c.cfg.Period
	}
	for range joinAttempts {
		if goal, err = c.join(j, m); !errors.Is(err, errLate) {
			break
		}
		j.lead = max(j.lead, 2*j.took+c.cfg.Period)
	}
	return goal, c.explain(err)
}

// junction is the point of the reference at which a new plan takes over.
type junction struct {
	halts uint64        // stops seen before the move arrived
	lead  time.Duration // how far ahead of the clock to put it

	at        time.Duration
	start     motion.State // the reference at that time
	commanded []float64    // where the reference would come to rest
	inUse     *motion.Trajectory
	resting   bool // the reference stands, so that any later time will do
	version   uint64
	chosenAt  time.Duration
	took      time.Duration // from choosing the junction to offering its plan
}

// join makes one attempt: choose a junction, plan from it, offer the plan.
func (c *Controller) join(j *junction, m Move) (*Goal, error) {
	j.commanded = c.planner.commanded
	err := c.exec(j.choose)
	for waited := time.Duration(0); errors.Is(err, errBusy) && waited < time.Second; waited += pollInterval {
		time.Sleep(pollInterval)
		err = c.exec(j.choose)
	}
	if err != nil {
		return nil, err
	}
	plan, goal, err := c.planner.plan(m, j)
	if err != nil {
		return nil, err
	}

	c.track(goal, true)
	err = c.exec(func(k *core) error { return j.offer(k, plan, goal, m.Tolerance) })
	if err != nil {
		c.track(goal, false)
	}
	c.planner.learnLead(j.took)
	return goal, err
}

// track adds goal to those whose end is announced, or takes it off again.
func (c *Controller) track(goal *Goal, on bool) {
	c.newsMu.Lock()
	defer c.newsMu.Unlock()
	if on {
		c.running = append(c.running, goal)
	} else {
		c.running = c.running[:len(c.running)-1] // planMu keeps it last
	}
}

func (j *junction) admissible(k *core) error {
	if err := k.ready(); err != nil {
		return err
	}
	if k.signals.halts.Load() != j.halts {
		return errOvertaken
	}
	if !k.located {
		return errUnlocated
	}
	return nil
}

// choose runs between cycles.
func (j *junction) choose(k *core) error {
	if err := j.admissible(k); err != nil {
		return err
	}
	if k.ref.next != nil {
		return errBusy
	}
	j.chosenAt, j.at, j.version = k.clock, k.clock+j.lead, k.ref.version
	j.inUse, j.resting = k.ref.plan, k.ref.resting()
	k.ref.at(max(k.ref.end, k.clock), j.start)
	copy(j.commanded, j.start.Q)
	k.ref.at(j.at, j.start)
	return nil
}

// offer runs between cycles.
func (j *junction) offer(k *core, plan *motion.Trajectory, goal *Goal, tolerance float64) error {
	j.took = k.clock - j.chosenAt
	if err := j.admissible(k); err != nil {
		return err
	}
	if j.resting {
		j.at = k.clock
	}
	if k.clock > j.at || k.ref.version != j.version || k.free && !k.standsAt(j.start.Q) {
		if k.free {
			k.stop(endNone) // a hand is moving the arm: hold it, and plan from there
		}
		return errLate
	}
	if k.free {
		k.free = false
		k.ref.stay(j.start.Q)
	}
	k.ref.follow(plan, j.at)
	k.ref.update(k.clock, k.period)
	k.begin(goal, tolerance)
	return nil
}

// standsAt says whether a floating arm is near enough to rest at q for a plan to
// start from there.
func (k *core) standsAt(q []float64) bool {
	for i := range k.joints {
		j := &k.joints[i]
		room := 1e-4*j.scale + j.resolution
		speed := room * k.estimator.bandwidth / 10
		if at, qd := k.estimator.q[i], k.guards.joints[i].speed; at != clamp(at, q[i]-room, q[i]+room) || qd != clamp(qd, -speed, speed) {
			return false
		}
	}
	return true
}

// plannerPanicked latches the fault, and replaces the planner, whose buffers can
// no longer be trusted.
func (c *Controller) plannerPanicked(cause any) error {
	t := trip{kind: FaultPlanner, detail: cause}
	err := c.exec(func(k *core) error {
		k.fail(t)
		return nil
	})
	if fresh, newErr := newPlanner(c.Model(), c.joints); newErr == nil {
		c.planner = fresh
	}
	return errors.Join(t.fault(c.joints), err)
}
