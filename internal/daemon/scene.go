package daemon

import (
	"fmt"
	"slices"

	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/api/scene"
	"github.com/armd/armd/internal/daemon/loop"
)

// fitting is the outcome of reading the arm's shape.
type fitting struct {
	loop.Fitted
	err error
}

// fitShape reads the arm's shape, unless the loop has it.
func (d *daemon) fitShape() fitting {
	if d.link.Scene().Links != nil {
		return fitting{}
	}
	shape, warnings, err := d.cfg.Collision.Source.Load(d.cfg.Model)
	if err != nil {
		return fitting{err: fmt.Errorf("reading the arm's shape: %w", err)}
	}
	for _, warning := range warnings {
		d.log.Warn(warning)
	}
	return fitting{Fitted: loop.Fitted{Shape: scene.ShapeOf(shape), Warnings: warnings}}
}

// stepScene gives the scene command at the head of the queue its turn. The first
// must wait for the arm's shape, and so must the moves behind it. A disable or a
// float goes ahead.
func (d *dispatcher) stepScene() {
	if d.queue[0].Args.(scene.Edit).Off { // it needs no shape, and outdates any answer about one
		d.fitting = nil
		d.carryOut(d.take(0))
		return
	}
	if d.fitting == nil {
		d.fitting = make(chan fitting, 1)
		go func(done chan<- fitting) { done <- d.hooks.shape() }(d.fitting)
	}
	for !d.letReleaseAhead() {
		select {
		case f := <-d.fitting:
			d.fitting = nil
			if t := d.take(0); f.err != nil {
				d.settle(t, firstResult(f.err))
			} else {
				t.fitted = f.Fitted
				d.carryOut(t)
			}
			return
		case next, ok := <-d.parsed:
			if !ok {
				d.parsed = nil
				break
			}
			d.enqueue(next)
		case e, ok := <-d.events:
			d.handle(e, ok)
		}
	}
}

// letReleaseAhead puts the scene commands that stand before a disable or a float
// just behind it, and reports whether there is one. The moves that so get ahead of
// a scene are those that it overtakes.
func (d *dispatcher) letReleaseAhead() bool {
	if d.queue[0].releases == d.releases {
		return false
	}
	end := 1 + slices.IndexFunc(d.queue, func(t *ticket) bool { return t.Verb.Row().Raises&command.Released != 0 })
	var scenes, others []*ticket
	for _, t := range d.queue[:end] {
		if t.Verb == command.Scene {
			scenes = append(scenes, t)
		} else {
			others = append(others, t)
		}
	}
	copy(d.queue, append(others, scenes...))
	return end > 0
}
