package controller

import (
	"math"
	"time"
)

const (
	// dwell is how long the arm must stay within the tolerance.
	dwell = 20 * time.Millisecond
	// leastPatience is how long after its plan a move may take to arrive, unless
	// the loop is so soft that it needs longer.
	leastPatience = 10 * time.Second
)

// arrival follows the running move to its end.
type arrival struct {
	goal      *Goal // nil unless Moving
	tolerance float64
	inside    time.Duration // since when the arm has been within the tolerance
}

// begin makes goal the running move. Its plan is already on the reference.
func (k *core) begin(goal *Goal, tolerance float64) {
	k.endMove(endReplaced)
	k.state = Moving
	k.arrival = arrival{goal: goal, tolerance: tolerance, inside: k.clock}
	k.guards.beatAt = k.clock
}

// checkArrival ends the move once the arm has settled on its goal, or has had
// its time to.
func (k *core) checkArrival(fresh bool) {
	a := &k.arrival
	if !k.ref.resting() {
		a.inside = k.clock
		return
	}
	if !fresh {
		return
	}
	worst, miss, excess := 0, 0.0, 0.0
	for i, goal := range k.ref.now.Q {
		// The true position may be half an encoder step from the measured one.
		half := k.joints[i].resolution / 2
		d := math.Abs(k.measured[i] - goal)
		if over := d - max(a.tolerance-half, half); over > excess {
			worst, miss, excess = i, d, over
		}
	}
	if excess > 0 {
		a.inside = k.clock
	}
	switch {
	case k.clock-a.inside >= max(dwell, k.settling/8):
		k.endMove(endReached)
	case excess > 0 && k.clock-k.ref.end > max(leastPatience, 5*k.settling):
		a.goal.detail = trip{joint: worst, value: miss, limit: a.tolerance}
		k.endMove(endMissed)
	}
}

// endMove gives the running move, if there is one, its result.
func (k *core) endMove(why ending) {
	goal := k.arrival.goal
	if goal == nil {
		return
	}
	if why == endFaulted {
		goal.detail = k.trip
	}
	k.arrival.goal, k.state = nil, Holding
	goal.ending.Store(uint32(why))
	k.telemetry.endings.Add(1)
}
