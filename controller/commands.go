package controller

import (
	"errors"
	"fmt"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/linearize"
)

// The cycle's refusals are made beforehand. explain adds what it cannot.
var (
	errFaulted  = errors.New("the arm is in fault; reset it first")
	errDisabled = errors.New("the arm is disabled; enable it first")
	errMoving   = errors.New("the arm is moving; stop it or let it arrive first")
	errClosing  = errors.New("the controller is shutting down")
)

func (c *Controller) explain(err error) error {
	if f := c.Fault(); errors.Is(err, errFaulted) && f != nil {
		return fmt.Errorf("%w (%w)", err, f)
	}
	return err
}

// ready says why the arm cannot move or float, if it cannot.
func (k *core) ready() error {
	switch k.state {
	case Faulted:
		return errFaulted
	case Disabled:
		return errDisabled
	}
	return nil
}

// Stop brakes within the limits, then holds. It cancels the running move and any
// that is being planned. It does not block, and acts in the next cycle.
func (c *Controller) Stop() { c.halt(haltStop) }

// EStop is like Stop, but brakes without the jerk limit and latches FaultEStop.
// Torque stays on: this is no substitute for a hardware emergency stop.
func (c *Controller) EStop() { c.halt(haltEStop) }

func (c *Controller) halt(how uint32) {
	c.core.signals.halts.Add(1)
	c.core.signals.halt.Or(how)
	if !c.mu.TryLock() {
		return
	}
	if c.loop == nil && !c.closed {
		c.core.takeSignals()
		c.core.publish(false)
	}
	c.mu.Unlock()
	c.announce()
}

// Heartbeat tells the controller that its client is alive; see Guards.Heartbeat.
// Starting a move or floating counts as one. It does not block.
func (c *Controller) Heartbeat() { c.core.signals.beats.Add(1) }

// Reset clears a fault, and never resumes a move. The arm is then Holding, or
// Disabled if torque is off. After a fault of the bus, Reset opens it again,
// which may take seconds; if that fails the fault stays.
func (c *Controller) Reset() error {
	err := c.exec(func(k *core) error {
		if k.state != Faulted {
			return nil
		}
		return k.reset()
	})
	if err != nil {
		return fmt.Errorf("resetting %s: %w", c.info.Name, err)
	}
	c.awaitingBus.Store(false)
	return nil
}

// Enable switches torque on and holds the measured pose. It waits for the bus,
// and does nothing if torque is on already.
func (c *Controller) Enable() error {
	if c.closing.Load() {
		return errClosing
	}
	err := c.exec(func(k *core) error {
		switch k.state {
		case Faulted:
			return errFaulted
		case Disabled:
			return k.enable()
		}
		return nil
	})
	if err != nil {
		return c.explain(err)
	}
	if c.isRunning() {
		c.await(time.Second, func(f *frame) bool { return f.anchored || !f.powered })
	}
	return nil
}

// Disable removes torque at once, even in mid-move: an arm without brakes falls.
// A fault stays latched. It waits for the bus.
func (c *Controller) Disable() error { return c.exec((*core).disable) }

// Float brakes, then only carries the arm's weight, so that it can be guided by
// hand. Soft walls keep it off its joint limits. Stop or a move ends it.
func (c *Controller) Float() error {
	if c.closing.Load() {
		return errClosing
	}
	return c.explain(c.exec(func(k *core) error {
		if err := k.ready(); err != nil || k.state == Floating {
			return err
		}
		k.float()
		return nil
	}))
}

// SetPayload replaces the load at the tip, given in the tip's frame. The torque
// does not step, whether the load came before the call or comes after it. It is
// refused during a move, which was planned for the old load, and if the motors
// could not hold the load where the arm is.
func (c *Controller) SetPayload(payload dynamics.Inertia) error {
	c.planMu.Lock()
	defer c.planMu.Unlock()
	model, err := c.Model().WithPayload(payload)
	if err != nil {
		return err
	}
	var now Sample
	c.Sample(&now)
	if err := checkHold(model, c.joints, now.Ref); err != nil {
		return fmt.Errorf("with a payload of %v kg, %w", payload.Mass, err)
	}
	linearizer := linearize.New(model)
	err = c.exec(func(k *core) error {
		if k.state == Moving {
			return errMoving
		}
		k.setModel(linearizer)
		return nil
	})
	if err == nil {
		c.model.Store(model)
		c.planner.setModel(model)
	}
	return err
}
