package controller

import (
	"errors"
	"time"
)

// longestHandOver is how long a pause may wait for an accepted move to take over.
const longestHandOver = 250 * time.Millisecond

var (
	errNoMove   = errors.New("no move is running or paused")
	errHandOver = errors.New("the newest move had yet to take over from the one before, so the arm stopped instead")
)

// Pause brings the running move to rest on its path, within the limits, and keeps it
// open: the arm is Paused until Resume, a stop or a new move. Like a stop it ends a
// move that is still being planned. It does nothing if the arm is paused already.
func (c *Controller) Pause() error {
	if c.closing.Load() {
		return errClosing
	}
	return c.explain(c.exec(func(k *core) error {
		if err := k.allowsInMove(onPause); err != nil {
			return err
		}
		k.signals.interrupts.Add(1)
		if r := &k.ref; r.next != nil && r.source == refPlan && r.join-k.clock > longestHandOver {
			k.stop(endStopped)
			return errHandOver
		}
		k.fire(onPause)
		return nil
	}))
}

// Resume carries on with a paused move, along the same path, once the arm has come to
// rest. It counts as a heartbeat, and does nothing if the move is running already.
func (c *Controller) Resume() error {
	return c.explain(c.exec(func(k *core) error {
		err := k.allowsInMove(onResume)
		k.fire(onResume)
		return err
	}))
}

// allowsInMove is allows for a command that only a move takes.
func (k *core) allowsInMove(e event) error {
	switch {
	case k.mode.transition(e) != nil:
		return nil
	case k.mode.state == Faulted || k.mode.state == Disabled:
		return k.mode.refusal
	}
	return errNoMove
}

func (k *core) pauseMove() { k.ref.pause(k.clock) }

func (k *core) resumeMove() {
	if !k.held() {
		k.ref.resume(k.clock)
	}
	k.guards.beatAt, k.arrival.inside = k.clock, k.clock
}
