package controller

import "slices"

// event is something that may change the mode.
type event string

const (
	noEvent event = ""

	// Commands.
	onEnable  event = "enable"
	onDisable event = "disable"
	onMove    event = "move"
	onStream  event = "stream" // a jog, or a target to follow
	onStop    event = "stop"
	onPause   event = "pause"
	onResume  event = "resume"
	onFloat   event = "float"
	onPayload event = "payload"
	onReset   event = "reset"

	// Faults, by the reaction that they need.
	onEStop   event = "estop"
	onFault   event = "fault"   // the arm is still on its reference
	onRunaway event = "runaway" // it may be far from its reference
	onContact event = "contact" // something may be in its way
	onLoss    event = "loss"    // nothing can hold it

	// The cycle's own.
	onDone     event = "done"     // the mode has run its course
	onPressing event = "pressing" // the arm at rest keeps up a torque that the model does not explain
	onShifted  event = "shifted"  // torque came on, and the arm is not where a plan expects it
	onNoAnswer event = "no_answer"
	onAnswer   event = "answer"
)

// transition is what an event does in some modes.
type transition struct {
	on   event
	from []*mode
	to   *mode       // nil leaves the mode as it is
	do   func(*core) // may be nil; it fires no event itself
}

func in(modes ...*mode) []*mode { return modes }

// transitions is every change of mode. Where it has no row, a command gets the
// mode's refusal and any other event is ignored.
var transitions = []transition{
	{onEnable, in(disabled), holding, (*core).powerOn},
	{onEnable, in(holding, moving, streaming, paused, weighing, floating), nil, nil},
	{onDisable, in(holding, moving, streaming, paused, weighing, floating), disabled, (*core).powerOff},
	{onDisable, in(faultHolding, yielding, softHolding), faultDisabled, (*core).powerOff},
	{onShifted, in(holding, moving, streaming, paused), holding, (*core).catch},
	{onShifted, in(weighing, faultHolding), nil, (*core).catch},

	{onMove, in(holding, moving, streaming, paused, weighing, floating), moving, nil},
	{onDone, in(moving, streaming), holding, nil},
	{onStop, in(moving, streaming, paused, weighing), holding, (*core).brake},
	{onStop, in(floating), holding, (*core).catch},
	{onPause, in(moving), paused, (*core).pauseMove},
	{onPause, in(streaming), holding, (*core).brake},
	{onPause, in(paused), nil, nil},
	{onResume, in(paused), moving, (*core).resumeMove},
	{onResume, in(moving), nil, nil},

	{onStream, in(holding, moving, paused, weighing), streaming, (*core).startStream},
	{onStream, in(floating), streaming, (*core).catchForStream},
	{onStream, in(streaming), nil, nil},

	{onFloat, in(holding, moving, streaming, paused), weighing, (*core).brake},
	{onFloat, in(weighing, floating), nil, nil},
	{onDone, in(weighing), floating, (*core).release},
	{onPayload, in(weighing), weighing, nil},
	{onPayload, in(floating), weighing, (*core).catch},
	{onPayload, in(disabled, holding, faultHolding, yielding, softHolding, faultDisabled, offline, connecting, connectingEStop), nil, nil},

	{onEStop, in(holding, moving, streaming, paused, weighing, faultHolding), faultHolding, (*core).brakeHard},
	{onEStop, in(floating), faultHolding, (*core).catch},
	{onEStop, in(disabled), faultDisabled, nil},
	{onEStop, in(connecting), connectingEStop, (*core).latch},
	{onFault, in(holding, moving, streaming, paused, weighing), faultHolding, (*core).brake},
	{onFault, in(floating), faultHolding, (*core).catch},
	{onFault, in(disabled), faultDisabled, nil},
	{onRunaway, in(holding, moving, streaming, paused, weighing, floating), faultHolding, (*core).catch},
	{onContact, in(holding, moving, streaming, paused, weighing, floating, faultHolding), yielding, (*core).yield},
	{onDone, in(yielding), softHolding, nil},
	{onPressing, in(faultHolding), softHolding, (*core).relax},
	{onLoss, in(disabled, holding, moving, streaming, paused, weighing, floating), offline, (*core).powerOff},
	{onLoss, in(faultHolding, yielding, softHolding, faultDisabled), offline, (*core).latchAndPowerOff},

	{onReset, in(faultHolding), holding, (*core).clearCounts},
	{onReset, in(yielding), holding, (*core).recoverFromYielding},
	{onReset, in(softHolding), holding, (*core).recoverFromSag},
	{onReset, in(faultDisabled, offline, connecting, connectingEStop), disabled, nil},

	{onNoAnswer, in(disabled), connecting, nil},
	{onAnswer, in(connecting), disabled, nil},
	{onAnswer, in(connectingEStop), faultDisabled, nil},
}

func (m *mode) transition(e event) *transition {
	for i := range transitions {
		if t := &transitions[i]; t.on == e && slices.Contains(t.from, m) {
			return t
		}
	}
	return nil
}

// allows says why the present mode refuses a command, if it does.
func (k *core) allows(e event) error {
	if k.mode.transition(e) == nil {
		return k.mode.refusal
	}
	return nil
}

// fire makes the transition for e, and says whether there is one. What must hold
// for every transition is done here: Faulted always has its fault, no move
// outlives Moving and Paused, and only an arm that holds or moves is compliant.
func (k *core) fire(e event) bool {
	from, t := k.mode, k.mode.transition(e)
	if t == nil {
		return false
	}
	if t.to != nil {
		k.mode, k.modeSince = t.to, k.clock
	}
	switch {
	case k.mode.state != Faulted:
		k.trip = trip{}
	case from.state != Faulted:
		k.latch()
	}
	if from.state.inMove() && !k.mode.state.inMove() {
		k.endMoves(endingOf(e))
	}
	if t.do != nil {
		t.do(k)
	}
	if k.spring.on && k.allowsCompliance() != nil {
		k.dropSpring()
	}
	return true
}

// fail reacts to a fault. The first is the one reported, unless a later one
// removes torque, but a later one may still sharpen the reaction. A trip without
// a kind is no fault.
func (k *core) fail(t trip) {
	if t.kind == "" {
		return
	}
	k.cause = t
	if e := t.event(); k.fire(e) && e == onLoss {
		_ = k.disableBus() // on a dead link the motors' watchdogs do it instead
	}
}

// stop brakes within the limits and then holds.
func (k *core) stop(why ending) {
	k.endMoves(why)
	k.fire(onStop)
}
