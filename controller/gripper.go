package controller

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/armd/armd/hal"
)

const (
	// gripTolerance is how near its goal an opening counts as reached.
	gripTolerance = 0.02
	// Jaws are still while they stay within jawsStill of one opening: for jawsDwell
	// at their goal, and for jawsStall short of it.
	jawsStill = 0.003
	jawsDwell = 60 * time.Millisecond
	jawsStall = 250 * time.Millisecond
	// gripPatience is how long they may take to become still.
	gripPatience = 15 * time.Second
)

var errNoGripper = errors.New("the arm has no gripper; add gripper to its configuration")

// HasGripper says whether the bus has one: see [hal.GripperBus].
func (c *Controller) HasGripper() bool { return c.core.gripper.bus != nil }

// Grip is StartGrip, and waits for the end as Move does. The error is nil if the
// jaws reached the opening or grasped something.
func (c *Controller) Grip(ctx context.Context, opening, force float64) (Result, error) {
	goal, err := c.StartGrip(opening, force)
	if err != nil {
		return Result{Status: Rejected, Reason: err.Error()}, err
	}
	return c.wait(ctx, goal)
}

// StartGrip sends the jaws to an opening, from 0 (closed) to 1, beside whatever the
// arm is doing. If something stops them the goal ends as Grasped, and they press on
// with force, from 0 to 1 of what their motor can keep up.
//
// They keep that grip until the next, or until torque goes. A stop or a fault only
// halts jaws that are still moving.
func (c *Controller) StartGrip(opening, force float64) (*Goal, error) {
	switch err := (Grip{opening, force}).check(); {
	case !c.HasGripper():
		return nil, errNoGripper
	case err != nil:
		return nil, err
	case c.closing.Load():
		return nil, errClosing
	}
	goal := &Goal{joints: c.joints, done: make(chan struct{})}
	c.watch(goal, true)
	err := c.exec(func(k *core) error {
		if err := k.allows(onMove); err != nil {
			return err
		}
		k.grip(goal, opening, force)
		return nil
	})
	if err != nil {
		c.watch(goal, false)
		return nil, c.explain(err)
	}
	return goal, nil
}

// gripper follows a grip to its end. The bus limits the force.
type gripper struct {
	bus           hal.GripperBus // nil without one
	goal          *Goal
	opening       float64 // as measured
	target, force float64
	startedAt     time.Duration
	stillAt       float64 // where the jaws have been
	stillSince    time.Duration
}

func newGripper(bus hal.Bus) gripper {
	if bus, ok := bus.(hal.GripperBus); ok && bus.HasGripper() {
		return gripper{bus: bus}
	}
	return gripper{}
}

func (k *core) grip(goal *Goal, opening, force float64) {
	g := &k.gripper
	k.end(&g.goal, endReplaced)
	g.goal, g.target, g.force = goal, opening, force
	g.startedAt, g.stillAt, g.stillSince = k.clock, g.opening, k.clock
	g.bus.Grip(opening, force)
}

// watchJaws takes a good sample, and ends a grip whose jaws have become still.
func (k *core) watchJaws() {
	g := &k.gripper
	if g.bus == nil {
		return
	}
	if g.opening = g.bus.Opening(); math.Abs(g.opening-g.stillAt) > jawsStill {
		g.stillAt, g.stillSince = g.opening, k.clock
	}
	switch still, near := k.clock-g.stillSince, math.Abs(g.opening-g.target) <= gripTolerance; {
	case g.goal == nil:
	case near && still >= jawsDwell:
		k.end(&g.goal, endReached)
	case still >= jawsStall:
		k.end(&g.goal, endGrasped)
	case k.clock-g.startedAt > gripPatience:
		k.end(&g.goal, endJawsUnsettled)
	}
}

// haltJaws ends a running grip. Jaws that have met something keep pressing on it.
func (k *core) haltJaws(why ending) {
	g := &k.gripper
	if g.goal == nil {
		return
	}
	if k.clock-g.stillSince < jawsDwell {
		g.bus.Grip(g.opening, g.force)
	}
	k.end(&g.goal, why)
}
