package controller

import (
	"time"

	"github.com/armd/armd/controller/internal/stream"
	"github.com/armd/armd/planner/motion"
)

// source is what a reference is read from.
type source uint8

const (
	refStill    source = iota // nothing: it is at rest
	refPlan                   // the plan, at its own pace or that of a pause
	refStanding               // the plan, at rest part of the way: in a pause or at until
	refStopping               // the plan, slowing for good
	refBrake                  // the brake
	refStream                 // the last step of a stream, and the brake that follows that
)

// reference is where the arm should be at any time of the controller's clock.
// Each source takes over from the state of the last, so the reference has no steps
// unless the cycle moves it to the measured pose.
type reference struct {
	source source

	now   motion.State // at the clock of the last update
	ahead motion.State // half a period later: the mean over the coming cycle

	plan       *motion.Trajectory // nil unless some of it is still to be run
	pacer      *motion.Pacer      // runs the plan
	arm        *motion.Arm        // the pacer's
	brake      *motion.Brake
	stream     *stream.Generator
	start, end time.Duration // of the source's motion
	hardUntil  time.Duration // the end of the last brake without a jerk limit

	paused  bool    // the plan is to stand, and so is one that waits
	retimed bool    // the plan has left its own pace
	until   float64 // the time of the plan at which it next waits, or ends

	// shaped says that the user chose the shape of the plan, so that a stop keeps to it.
	shaped, nextShaped bool

	next      *motion.Trajectory // takes over at join
	nextUntil float64
	join      time.Duration

	// version changes whenever the future does, which outdates a plan that is
	// still being computed.
	version uint64
}

func newReference(joints []jointInfo, arm motion.Arm) reference {
	return reference{
		now: newMotionState(len(joints)), ahead: newMotionState(len(joints)),
		brake: motion.NewBrake(motionLimits(joints)), pacer: motion.NewPacer(motionLimits(joints), &arm), arm: &arm,
	}
}

// resting says whether the reference has stopped, until it is told to go on.
func (r *reference) resting() bool { return !r.running() && r.next == nil }

func (r *reference) running() bool { return r.source == refPlan || r.braking() }

// braking says whether the reference is coming to rest for good.
func (r *reference) braking() bool {
	return r.source == refStopping || r.source == refBrake || r.source == refStream
}

// onPlan says whether the reference has a plan that it may yet carry on with.
func (r *reference) onPlan() bool { return r.source == refPlan || r.source == refStanding }

func (r *reference) seconds(clock time.Duration) float64 { return (clock - r.start).Seconds() }

// progress gives the time of the plan, which there must be, that the arm has reached at clock.
func (r *reference) progress(clock time.Duration) float64 { return r.pacer.Progress(r.seconds(clock)) }

// update evaluates the reference for the cycle at clock.
func (r *reference) update(clock, period time.Duration) {
	if r.next != nil && clock >= r.join {
		r.plan, r.next, r.shaped = r.next, nil, r.nextShaped
		r.run(r.join, 0, r.nextUntil)
	}
	if !r.running() {
		return
	}
	if r.plan != nil && r.pacer.FinishStop(r.seconds(clock)) {
		r.retime()
	}
	resuming := r.source == refPlan && r.retimed && !r.paused && r.progress(clock) < r.until
	if resuming && r.next == nil && r.pacer.Resume(r.seconds(clock)) {
		r.retime()
	}
	r.at(clock, r.now)
	if clock < r.end || resuming {
		r.at(clock+period/2, r.ahead)
		return
	}
	if r.source == refPlan && r.progress(clock) < r.plan.Duration() {
		r.source = refStanding
	} else {
		r.source, r.plan = refStill, nil
	}
	r.stay(r.now.Q)
}

// run starts a part of the plan at clock.
func (r *reference) run(clock time.Duration, from, until float64) {
	r.pacer.Follow(r.plan, from, until)
	r.start, r.end = clock, clock+ceilDuration(r.pacer.Duration())
	r.source, r.until, r.retimed = refPlan, until, false
	if r.paused {
		r.slow(clock, false)
	}
}

// slow brings the plan to rest on its path.
func (r *reference) slow(clock time.Duration, hard bool) {
	r.pacer.Stop(r.seconds(clock), hard)
	r.retime()
}

func (r *reference) retime() {
	r.retimed, r.end = true, r.start+ceilDuration(r.pacer.Duration())
	r.version++
}

// pause slows the plan or, if another is about to take over, that one when it does.
// A brake runs on.
func (r *reference) pause(clock time.Duration) {
	if r.paused = true; r.next == nil && r.source == refPlan {
		r.slow(clock, false)
	}
}

// resume lets update speed the plan up again, once it has come to rest.
func (r *reference) resume(clock time.Duration) {
	r.paused = false
	switch {
	case r.next != nil:
	case r.source == refStanding && r.progress(clock) < r.until:
		r.source = refPlan
	case r.resting():
		r.end = clock // the arm has its whole time to settle
	}
}

// proceed runs the next part of a plan that stands at the end of one.
func (r *reference) proceed(clock time.Duration, until float64) {
	if r.source == refStanding {
		r.run(clock, r.until, until)
		r.version++
	}
}

// at evaluates the present source at a time not before its start.
func (r *reference) at(clock time.Duration, dst motion.State) {
	switch r.source {
	case refPlan, refStanding, refStopping:
		r.pacer.At(r.seconds(clock), dst)
	case refStream:
		r.stream.At(r.seconds(clock), dst)
	case refBrake:
		r.brake.At(r.seconds(clock), dst)
	case refStill:
		copy(dst.Q, r.now.Q)
		clear(dst.Qd)
		clear(dst.Qdd)
	}
}

// foresee is like at, but also looks past the junction of a plan that waits.
func (r *reference) foresee(clock time.Duration, dst motion.State) {
	if r.next != nil && clock > r.join {
		r.next.At(min((clock-r.join).Seconds(), r.nextUntil), dst)
	} else {
		r.at(clock, dst)
	}
}

// restsAt gives the time from which the reference stands.
func (r *reference) restsAt() time.Duration {
	switch {
	case r.next != nil:
		return r.join + ceilDuration(r.nextUntil)
	case r.resting():
		return 0
	}
	return r.end
}

// schedule switches to the plan of goal at join, where the two must agree, and runs it
// until the goal first waits.
func (r *reference) schedule(goal *Goal, plan *motion.Trajectory, join time.Duration) {
	r.next, r.join, r.nextUntil, r.paused = plan, join, goal.until(plan), false
	legs := goal.course.request.Legs
	r.nextShaped = goal.course.request.Path == motion.Free || len(legs) > 1 || len(legs) == 1 && legs[0].Via != nil
	r.version++
}

// extend switches to the step that s has just taken from the present state. It ends
// in a brake, so a stream that is not extended again comes to rest by itself.
func (r *reference) extend(s *stream.Generator, clock, period time.Duration) {
	r.source, r.plan, r.stream = refStream, nil, s
	r.start, r.end = clock, clock+ceilDuration(s.Duration())
	r.version++
	r.at(clock+period/2, r.ahead)
}

// stop brakes from the present reference. It keeps to a curved path that was checked
// for obstacles, or that the user asked for. That can take several times as long as
// the brake, so the curve by which one plain move joins another is left.
func (r *reference) stop(clock time.Duration, hard, checked bool) {
	r.next, r.paused = nil, false
	r.version++
	switch {
	case r.source == refStanding:
		r.source, r.plan = refStill, nil
	case r.plan != nil && (r.retimed || (checked || r.shaped) && !r.plan.Straight(r.progress(clock))):
		r.source = refStopping
		r.slow(clock, hard)
	case r.plan != nil || hard && (r.source == refBrake || r.source == refStream && !r.stream.Eased()):
		r.startBrake(clock, hard)
	}
	if hard && r.braking() {
		r.hardUntil = r.end
	}
}

// stopFrom abandons the reference, and brakes hard from the arm's own state.
func (r *reference) stopFrom(clock time.Duration, q, qd []float64) {
	r.next, r.paused = nil, false
	r.version++
	copy(r.now.Q, q)
	copy(r.now.Qd, qd)
	clear(r.now.Qdd)
	r.startBrake(clock, true)
	r.hardUntil = r.end
	r.at(clock, r.ahead)
}

func (r *reference) startBrake(clock time.Duration, hard bool) {
	r.brake.Start(r.now, r.plan, hard)
	r.source, r.plan = refBrake, nil
	r.start, r.end = clock, clock+ceilDuration(r.brake.Duration())
}

// rest abandons the reference for one that stands at q.
func (r *reference) rest(q []float64) {
	r.source, r.plan, r.next, r.paused, r.end = refStill, nil, nil, false, 0
	r.version++
	r.stay(q)
}

func (r *reference) stay(q []float64) {
	for _, s := range [...]*motion.State{&r.now, &r.ahead} {
		copy(s.Q, q)
		clear(s.Qd)
		clear(s.Qdd)
	}
}

func ceilDuration(seconds float64) time.Duration {
	return time.Duration(seconds*float64(time.Second)) + 1
}
