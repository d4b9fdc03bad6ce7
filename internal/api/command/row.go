package command

import (
	"context"
	"encoding/gob"
	"errors"
	"fmt"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
)

// Row is all that is particular to one verb. What a row leaves out is the safe
// choice: the command waits its turn, every event overtakes it, and no state
// allows it.
type Row struct {
	Verb Verb
	// States are those in which the arm takes the command.
	States States
	Route  Route
	// Raises is the event that the command is to those before it.
	Raises Events
	// Survives lists the events that do not overtake the command while it waits.
	Survives Events
	// Lasting says that the handler gives a Goal, whose ending is a second result.
	Lasting bool
	// Stream says that the verb comes many times a second: a command soon goes
	// stale, and only results that are News are published.
	Stream bool

	handler handler
}

// Steers reports whether the verb acts on the move before it, or takes its place.
func (r Row) Steers() bool { return r.Stream || r.States == inMove }

// Route is a command's way through the daemon.
type Route uint8

// The routes. The link to the loop carries each Beat and Halt as a count of its
// own, so a new verb is Queued or Front.
const (
	Queued Route = iota // in order with the others, to the loop process
	Front               // in order with the others, but carried out by the front
	Beat                // as soon as it is parsed
	Halt                // at once, on a connection of its own, whatever its payload
)

// Events is a set of the things that can overtake a waiting command.
type Events uint8

// The events.
const (
	Stopped      Events = 1 << iota
	EStopped            // an emergency stop
	Released            // the arm is to leave its plan: disable or float
	FrontHung           // the front fell silent, and the loop braked
	ShuttingDown        // the daemon is parking the arm

	everything = Stopped | EStopped | Released | FrontHung | ShuttingDown
)

// OvertakenBy gives those of the events that overtake a waiting command.
func (v Verb) OvertakenBy(events Events) Events { return events &^ v.Row().Survives }

// States is a set of the controller's states.
type States uint8

const (
	disabled States = 1 << controller.Disabled
	inMove   States = 1<<controller.Moving | 1<<controller.Paused
	ready    States = 1<<controller.Holding | inMove | 1<<controller.Floating
	anyState        = ^States(0)
)

// check refuses verb unless the arm's state is in s. The state may change just
// afterwards, so the controller has the last word.
func (s States) check(verb Verb, arm *controller.Controller) error {
	if s == anyState {
		return nil
	}
	switch state := arm.State(); {
	case s&(1<<state) != 0:
		return nil
	case state == controller.Disabled:
		return errors.New("the arm is disabled; enable it first")
	case state != controller.Faulted:
		return fmt.Errorf("the arm takes no %s while it is %v", verb, state)
	}
	if fault := arm.Fault(); fault != nil {
		return fmt.Errorf("the arm is in fault; reset it first (%w)", fault)
	}
	return nil // it has just been reset
}

// Arm is what commands act on.
type Arm struct {
	// Controller is nil for a verb whose route is Front.
	Controller *controller.Controller
	Checks     Checks
	// Record starts or stops a recording. It is nil except in the daemon's front.
	Record func(on bool) (path string, err error)
}

// Outcome is what an accepted command gives.
type Outcome struct {
	Goal   *controller.Goal // of a Lasting verb
	Reason string           // for the result
}

// handler reads a verb's payload into a Command, and carries that out.
type handler struct {
	parse func(c *Command, text []byte, m *dynamics.Model) error
	apply func(ctx context.Context, arm Arm, c Command) (Outcome, error)
}

// withArgs is the handler of a verb whose payload is an A. Its parser gets the
// payload decoded and trimmed, and fills in the command's envelope.
//
// An A reaches the loop process by gob, which carries only exported fields, and
// delivers an empty slice or a pointer to a zero number as nil.
func withArgs[A any](parse func(*Command, []byte, *dynamics.Model) (A, error), apply func(context.Context, Arm, A) (Outcome, error)) handler {
	gob.Register(*new(A))
	return handler{
		parse: func(c *Command, text []byte, m *dynamics.Model) (err error) {
			c.Args, err = parse(c, text, m)
			return err
		},
		apply: func(ctx context.Context, arm Arm, c Command) (Outcome, error) { return apply(ctx, arm, c.Args.(A)) },
	}
}

// plain is the handler of a verb without arguments.
func plain(method func(*controller.Controller) error) handler {
	return handler{parsePlain, func(_ context.Context, arm Arm, _ Command) (Outcome, error) { return Outcome{}, method(arm.Controller) }}
}

// signal is plain for a method that cannot fail.
func signal(method func(*controller.Controller)) handler {
	return plain(func(c *controller.Controller) error { method(c); return nil })
}
