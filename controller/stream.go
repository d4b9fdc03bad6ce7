package controller

import (
	"cmp"
	"errors"
	"fmt"
	"sync"
	"time"

	"github.com/armd/armd/controller/internal/ik"
	"github.com/armd/armd/controller/internal/stream"
)

// streamer is the cycle's side of Jog and Follow.
type streamer struct {
	*stream.Generator
	expires time.Duration // when the arm brakes, unless another command comes
}

func newStreamer(cfg Config) streamer {
	return streamer{Generator: stream.New(cfg.Model, cfg.Period.Seconds(), cmp.Or(cfg.EffortShare, defaultEffortShare))}
}

// defaultTimeout is for how long a command of a stream holds.
const defaultTimeout = 250 * time.Millisecond

// streamSource is what Jog and Follow remember, off the cycle.
type streamSource struct {
	mu    sync.Mutex // one command of a stream at a time
	epoch epoch      // of the last that was accepted

	tip             *stream.Tip
	ik              *ik.Solver
	target, posture []float64     // in joint space: the last that was followed, and the first
	expires         time.Duration // when those are forgotten
}

// epoch changes with everything but a timeout that ends a stream.
type epoch struct{ interrupts, moves uint64 }

func (c *Controller) epoch() epoch {
	return epoch{c.core.signals.interrupts.Load(), c.tickets.Load()}
}

var errStreamEnded = errors.New("a stop, a fault or another command has ended the stream")

// feed hands the cycle one command of a stream, which arrived in the given epoch. It
// gives what held the arm back last. The caller holds c.source.mu.
func (c *Controller) feed(arrived epoch, continues bool, timeout time.Duration, give func(*core)) (note string, err error) {
	switch {
	case timeout < 0 || timeout > longestMove:
		return "", fmt.Errorf("the timeout is %v; it must be from 0 (the default) to %v", timeout, longestMove)
	case c.closing.Load():
		return "", errClosing
	case continues && arrived != c.source.epoch:
		return "", errStreamEnded
	}
	if arrived != c.source.epoch || c.State() != Moving {
		if err := c.renewChecker(); err != nil {
			return "", err
		}
	}
	var hindrance stream.Hindrance
	err = c.exec(func(k *core) error {
		switch err := k.allows(onStream); {
		case err != nil:
			return err
		case k.signals.interrupts.Load() != arrived.interrupts:
			return errStreamEnded
		case k.estimator.phase == unlocated:
			return errUnlocated
		}
		k.fire(onStream)
		k.guards.beatAt, k.stream.expires = k.clock, k.clock+cmp.Or(timeout, defaultTimeout)
		hindrance = k.stream.Hindrance()
		give(k)
		return nil
	})
	if err != nil {
		return "", c.explain(err)
	}
	c.source.epoch = arrived
	return c.describe(hindrance), nil
}

func (c *Controller) describe(h stream.Hindrance) string {
	switch h.Kind {
	case stream.Limit:
		return "held back: joint " + c.joints[h.Joint].name + " is at its limit"
	case stream.Effort:
		return "held back: joint " + c.joints[h.Joint].name + " lacks the effort"
	case stream.Obstacle:
		// No distance, which would make each result of the stream differ from the last.
		link, other := h.Pair.Names()
		return "held back: " + link + " is close to " + other
	case stream.Singularity:
		return "held back: the tip cannot move that way from here (a singularity)"
	}
	return ""
}

// startStream ends whatever the arm was doing. The reference keeps to that brake
// until the generator finds a step from it.
func (k *core) startStream() {
	k.endMoves(endReplaced)
	k.brake()
	k.stream.End()
}

func (k *core) catchForStream() {
	k.catch()
	k.stream.End()
}

// trackStream extends the reference by a cycle, and keeps the arm on it. A hard
// brake runs to its end: whatever took over from it would be thrown back.
func (k *core) trackStream() {
	s, r := &k.stream, &k.ref
	if k.clock >= s.expires {
		s.End()
	}
	s.SetModel(k.linearizer.Model())
	s.SetChecker(k.checker)
	if hard := r.braking() && k.clock < r.hardUntil; !hard && s.Step(k.clock.Seconds(), r.now) {
		r.extend(s.Generator, k.clock, k.period)
	}
	k.track()
}

func (k *core) streamEnded(bool) event { return when(!k.stream.Active() && k.ref.resting(), onDone) }
