package controller

import (
	"fmt"
	"math"
	"time"

	"github.com/armd/armd/planner/motion"
)

const (
	// dwell is how long the arm must stay within the tolerance.
	dwell = 20 * time.Millisecond
	// leastPatience is how long after its plan a move may take to arrive, unless
	// the loop is so soft that it needs longer.
	leastPatience = 10 * time.Second
)

// arrival follows the accepted moves to their ends.
type arrival struct {
	goal    *Goal         // whose plan is running; nil unless Moving or Paused
	next    *Goal         // whose plan waits for its junction
	inside  time.Duration // since when the arm has been within the tolerance
	returns int           // how often it has come within the tolerance since the plan ended
	outside bool
	still   time.Duration // since when a compliant arm has been at rest
	held    bool          // a change of the scene has blocked goal; see replan.go
}

// begin accepts a move, whose plan takes over at join.
func (k *core) begin(goal *Goal, plan *motion.Trajectory, join time.Duration) {
	k.end(&k.arrival.next, endReplaced)
	k.arrival.next = goal
	k.ref.schedule(goal, plan, join)
	k.guards.beatAt = k.clock
	k.fire(onMove)
	k.updateReference()
}

// updateReference evaluates the reference. A move is replaced when its plan is.
func (k *core) updateReference() {
	k.ref.update(k.clock, k.period)
	if a := &k.arrival; a.next != nil && k.ref.next == nil {
		k.end(&a.goal, endReplaced)
		*a = arrival{goal: a.next, inside: k.clock}
	}
}

// abandon ends a move or a grip whose caller has given up. If a newer move is about to
// take over, the arm is left to that.
func (k *core) abandon(goal *Goal) {
	if grips := &goal.grips; goal == k.gripper.goal || grips.begun && &grips.waiting[0].goal == k.gripper.goal {
		k.haltJaws(endContext)
	}
	switch a := &k.arrival; {
	case goal == a.goal && a.next != nil:
		k.end(&a.goal, endReplaced)
	case goal == a.goal || goal == a.next:
		k.stop(endContext)
	}
}

// arrived ends the move once the arm has settled on its goal, or has had its
// time to.
func (k *core) arrived(fresh bool) event {
	a := &k.arrival
	if !k.ref.resting() || a.held {
		a.inside = k.clock
		return noEvent
	}
	if !fresh {
		return noEvent
	}
	if a.goal.grips.begun {
		return k.gripAtWaypoint()
	}
	worst, excess := miss{}, 0.0
	for i, goal := range k.ref.now.Q {
		// The true position may be half an encoder step from the measured one.
		half := k.joints[i].resolution / 2
		m := miss{joint: i, distance: math.Abs(k.measured[i] - goal), allowed: max(a.goal.tolerance-half, half)}
		if over := m.distance - m.allowed; over > excess {
			worst, excess = m, over
		}
	}
	if excess > 0 {
		a.inside = k.clock
	} else if a.outside {
		a.returns++
	}
	a.outside = excess > 0
	switch waited, settled := k.clock-k.ref.end, k.clock-a.inside >= max(dwell, k.settling/8); {
	case settled && len(a.goal.grips.waiting) > 0:
		return k.gripAtWaypoint()
	case settled:
		k.spring.weighAt = k.clock
		return onDone
	case k.spring.on:
		return k.rested(!a.outside)
	case a.outside && waited > max(leastPatience, 5*k.settling):
		worst.waited, worst.returns, worst.load = waited, a.returns, k.observer.disturbance[worst.joint]
		a.goal.miss = worst
		k.endMoves(endMissed)
		return onStop // which drops what is left of a plan that waits to grip
	}
	return noEvent
}

// miss is why a move did not settle.
type miss struct {
	joint             int
	distance, allowed float64 // as measured
	load              float64 // the torque on the joint that the model does not explain
	waited            time.Duration
	returns           int
}

func (m miss) reason(joints []jointInfo, tolerance float64) string {
	j := joints[m.joint]
	text := fmt.Sprintf("joint %s did not settle in %v: it is %.3g %s from its goal, and the tolerance is %.3g",
		j.name, m.waited.Round(time.Second), m.distance, j.unit, tolerance)
	if m.allowed != tolerance {
		text += fmt.Sprintf(", of which encoder steps of %.3g leave %.3g", j.resolution, m.allowed)
	}
	if m.returns > 1 {
		return text + fmt.Sprintf("; the arm came within that %d times and left again, as it does with noise, or friction that the model lacks", m.returns)
	}
	return text + fmt.Sprintf("; friction or an obstacle holds it back with %.3g %s", math.Abs(m.load), j.effortUnit)
}

// endMoves gives every accepted move its result.
func (k *core) endMoves(why ending) {
	k.end(&k.arrival.goal, why)
	k.end(&k.arrival.next, why)
}

// end gives the move in slot, if there is one, its result, and empties the slot.
func (k *core) end(slot **Goal, why ending) {
	if goal := *slot; goal != nil {
		*slot, goal.trip = nil, k.trip
		goal.ending.Store(uint32(why))
		k.endings++
	}
}
