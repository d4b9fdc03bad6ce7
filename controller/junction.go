package controller

import (
	"errors"
	"time"

	"github.com/armd/armd/planner/motion"
)

// Reasons for which a plan cannot take over.
var (
	errEarly     = errors.New("the cycle has not taken up the previous move")
	errLate      = errors.New("the arm did not stay on the course that the move was planned from")
	errUnlocated = errors.New("the bus has given no feedback yet, so the arm's pose is unknown")
)

// junction is the point of the reference at which a new plan takes over.
type junction struct {
	interrupts uint64        // seen before the move arrived
	lead       time.Duration // how far ahead of the clock to put it
	cancelled  func() bool   // says that the plan is no longer wanted

	at        time.Duration
	start     motion.State // the reference at that time
	commanded []float64    // where the reference would come to rest
	inUse     [2]*motion.Trajectory
	follows   *motion.Trajectory // the waiting plan on which it lies, if it does
	resting   bool               // the reference stands from then on, so that any later time will do
	version   uint64
	chosenAt  time.Duration
	took      time.Duration // from choosing the junction to offering its plan
}

// atRest is the lead that puts a junction where the reference comes to rest.
const atRest = 4 * longestMove

func (j *junction) admissible(k *core) error {
	if err := k.allows(onMove); err != nil {
		return err
	}
	if k.signals.interrupts.Load() != j.interrupts {
		return ErrOvertaken
	}
	if k.estimator.phase == unlocated {
		return errUnlocated
	}
	return nil
}

// choose runs between cycles. A brake always runs to its end: it may decelerate
// harder than a plan could take over from without being thrown back.
func (j *junction) choose(k *core) error {
	if err := j.admissible(k); err != nil {
		return err
	}
	k.stream.End() // so that the reference keeps to the course that is planned from
	r := &k.ref
	rest := max(r.restsAt(), k.clock)
	j.chosenAt, j.version, j.inUse = k.clock, r.version, [...]*motion.Trajectory{r.plan, r.next}
	j.at = min(k.clock+j.lead, rest)
	if j.lead >= atRest && r.next != nil {
		j.at = r.join // rather than wait for a plan that is to be replaced
	}
	if r.braking() {
		j.at = max(j.at, r.end)
	}
	j.resting, j.follows = j.at >= rest, nil
	if j.at > r.join {
		j.follows = r.next
	}
	r.foresee(rest, j.start)
	copy(j.commanded, j.start.Q)
	r.foresee(j.at, j.start)
	return nil
}

// offer runs between cycles.
func (j *junction) offer(k *core, plan *motion.Trajectory, goal *Goal) error {
	if err := j.admissible(k); err != nil {
		return err
	}
	if k.mode == floating && !k.standsAt(j.start.Q) {
		k.fire(onStop) // a hand is moving the arm: hold it, and plan from there
	}
	switch {
	case !j.inTime(k):
		return errLate
	case j.follows != nil && k.ref.next != nil:
		return errEarly
	case k.mode == floating:
		k.ref.stay(j.start.Q)
	}
	goal.plan.Duration += j.at - k.clock
	k.begin(goal, plan, j.at)
	return nil
}

// inTime says whether a plan that is ready now can still take over at the junction.
func (j *junction) inTime(k *core) bool {
	if j.took = k.clock - j.chosenAt; j.resting {
		j.at = max(j.at, k.clock)
	}
	return k.clock <= j.at && k.ref.version == j.version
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
