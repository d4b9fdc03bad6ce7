package motion

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Trajectory is a plan: each joint's position as a cubic spline in time, with
// continuous acceleration, ending at rest. The zero value is an empty plan.
// Its methods only read, so they are safe from any number of goroutines while
// no [Planner.Plan] is writing to it. None allocates or blocks.
type Trajectory struct {
	tracks       []track
	duration     float64
	chosen       []int
	logUtilities []float64
	iterations   int
	// easing is the share of the acceleration limits that a stop must give up
	// to stay within the torque limits.
	easing float64
}

// track is one joint's motion. Its last piece is at rest.
type track struct {
	pieces []piece
	room   interval // positions are clamped to this, against rounding
}

// At writes to dst the state at the given time, which is clamped to
// [0, Duration]. A nil slice in dst is skipped.
func (t *Trajectory) At(seconds float64, dst State) {
	seconds = min(seconds, t.duration)
	if !(seconds > 0) {
		seconds = 0
	}
	for j := range t.tracks {
		p := evaluate(t.tracks[j].pieces, seconds)
		p.q = t.tracks[j].room.clamp(p.q)
		dst.set(j, p)
	}
}

// Duration returns the time, in seconds, at which the arm comes to rest on its
// last goal.
func (t *Trajectory) Duration() float64 { return t.duration }

// Chosen returns the index of the goal at which the given leg ends, or -1 if
// there is no such leg.
func (t *Trajectory) Chosen(leg int) int {
	if leg < 0 || leg >= len(t.chosen) {
		return -1
	}
	return t.chosen[leg]
}

// LogUtilities returns, for the last leg, the log utility of the trajectory
// after each EM iteration. All are measured with the final, narrowest reward.
// It is empty if the arm was already at rest on the goal. The slice is t's own.
func (t *Trajectory) LogUtilities() []float64 { return t.logUtilities }

// Iterations returns the number of EM iterations behind the plan, over all legs.
func (t *Trajectory) Iterations() int { return t.iterations }

// brakingShare returns the share of the acceleration limits that a stop from
// this plan may use. t may be nil.
func (t *Trajectory) brakingShare() float64 {
	if t == nil {
		return 1
	}
	return 1 - t.easing
}

// reset empties t for the given joints, and keeps its storage.
func (t *Trajectory) reset(limits []Limits) {
	*t = Trajectory{
		tracks:       slices.Grow(t.tracks[:0], len(limits))[:len(limits)],
		chosen:       t.chosen[:0],
		logUtilities: t.logUtilities[:0],
	}
	for j, l := range limits {
		t.tracks[j] = track{t.tracks[j].pieces[:0], l.positions()}
	}
}

// splice replaces what t does from time at on with next.
func (t *Trajectory) splice(at float64, next *Trajectory) {
	for j := range t.tracks {
		track := &t.tracks[j]
		for n := len(track.pieces); n > 0 && track.pieces[n-1].t >= at; n-- {
			track.pieces = track.pieces[:n-1]
		}
		for _, p := range next.tracks[j].pieces {
			p.t += at
			track.pieces = append(track.pieces, p)
		}
		track.room = track.room.union(next.tracks[j].room)
	}
	t.duration = at + next.duration
	t.logUtilities = append(t.logUtilities[:0], next.logUtilities...)
	t.iterations += next.iterations
	t.easing = max(t.easing, next.easing)
}

// copyFrom makes t the same plan as o.
func (t *Trajectory) copyFrom(o *Trajectory, limits []Limits) {
	t.reset(limits)
	t.splice(0, o)
	t.chosen = append(t.chosen, o.chosen...)
}

// brakingStart returns about the last time, from the given one on, at which t
// is at its top speed. It overwrites scratch.
func (t *Trajectory) brakingStart(from float64, scratch State) float64 {
	const samples = 32
	start, top := from, 0.0
	for i := range samples {
		at := from + (t.duration-from)*float64(i)/samples
		t.At(at, scratch)
		speed := floats.Norm(scratch.Qd, 2)
		if top = max(top, speed); speed >= 0.98*top {
			start = at
		}
	}
	return start
}

// finish closes a track at rest on q at time t.
func (k *track) finish(t, q float64) {
	k.pieces = append(k.pieces, piece{t: t, point: point{q: q}})
	k.room = k.room.including(q)
}

// admit widens the track's room to positions that the motion cannot avoid.
func (k *track) admit(visited interval) {
	if k.room.excess(visited) > 2*positionSlack {
		k.room = k.room.union(visited)
	}
}
