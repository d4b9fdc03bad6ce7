package motion

import (
	"math"
	"slices"
)

// Trajectory is a plan: each joint's position as a cubic spline in time, with
// continuous acceleration, ending at rest. The zero value is an empty plan.
// Its methods only read, so they are safe from any number of goroutines while
// no [Planner.Plan] is writing to it. None blocks, and only Blocked and Remaining allocate.
type Trajectory struct {
	tracks   []track
	duration float64
	chosen   []int
	arrivals []float64 // for each leg, when the arm next rests on a goal
	// marks has the pose of each leg, one after another, and radii how near it is passed.
	marks, radii []float64
	speed        float64 // the share of the limits that it was given
	history
	// easing is the share of the acceleration limits that a stop must give up
	// to stay within the torque limits.
	easing float64
}

// history is what EM did for a plan.
type history struct {
	firstDuration, firstLogUtility float64
	logUtilities                   []float64
	iterations                     int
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

// Arrival returns when the arm comes to rest on the given leg's goal or, if it passes
// that, on the next at which it stops. Without such a leg it returns the duration.
func (t *Trajectory) Arrival(leg int) float64 {
	if leg < 0 || leg >= len(t.arrivals)-1 {
		return t.duration
	}
	return t.arrivals[leg]
}

// arrive records that the legs before the given one end where t now does.
func (t *Trajectory) arrive(legs int) {
	for len(t.arrivals) < legs {
		t.arrivals = append(t.arrivals, t.duration)
	}
}

// Straight reports whether the arm, from the given time until it next rests, keeps to
// a line in joint space. A [Brake] then stops it on its path.
func (t *Trajectory) Straight(seconds float64) bool {
	const slack = 1e-7
	var from, direction, acceleration [MaxJoints]float64
	n := len(t.tracks)
	now := State{from[:n], direction[:n], acceleration[:n]}
	if t.At(seconds, now); now.resting() {
		return true
	}
	lead, _ := normalize(direction[:n])
	for seconds < t.duration {
		// A cubic that meets the line with its position and velocity at both ends lies on it.
		seconds = t.nextKnot(seconds)
		along, rests := evaluate(t.tracks[lead].pieces, seconds), true
		for j := range t.tracks {
			p := evaluate(t.tracks[j].pieces, seconds)
			if math.Abs(p.q-from[j]-direction[j]*(along.q-from[lead]))+math.Abs(p.v-direction[j]*along.v) > slack {
				return false
			}
			rests = rests && p.atRest()
		}
		if rests {
			break
		}
	}
	return true
}

// LogUtilities returns the log utility of the best checked policy after each EM
// iteration, so it never falls, and the last is the plan's own. For a move of
// several legs there is a value for each stretch that was optimised. It is empty
// if the arm was already at rest on the goal. The slice is t's own.
func (t *Trajectory) LogUtilities() []float64 { return t.logUtilities }

// First returns the duration and the log utility of the safe policy from which
// EM started.
func (t *Trajectory) First() (seconds, logUtility float64) {
	return t.firstDuration, t.firstLogUtility
}

// Iterations returns the number of EM iterations behind the plan, over all legs
// and restarts.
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
		tracks: slices.Grow(t.tracks[:0], len(limits))[:len(limits)],
		chosen: t.chosen[:0], arrivals: t.arrivals[:0], marks: t.marks[:0], radii: t.radii[:0],
		history: history{logUtilities: t.logUtilities[:0]},
	}
	for j, l := range limits {
		t.tracks[j] = track{t.tracks[j].pieces[:0], l.positions()}
	}
}

// splice replaces t's motion from time at on with that of next.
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
	t.easing = max(t.easing, next.easing)
}

// setMotion gives t the motion of o, and no history.
func (t *Trajectory) setMotion(o *Trajectory, limits []Limits) {
	t.reset(limits)
	t.splice(0, o)
}

// copyFrom makes t the same plan as o.
func (t *Trajectory) copyFrom(o *Trajectory, limits []Limits) {
	t.setMotion(o, limits)
	t.chosen, t.arrivals, t.speed = append(t.chosen, o.chosen...), append(t.arrivals, o.arrivals...), o.speed
	t.marks, t.radii = append(t.marks, o.marks...), append(t.radii, o.radii...)
	t.set(&o.history)
}

// set makes h the same as o, in storage of its own.
func (h *history) set(o *history) {
	logUtilities := append(h.logUtilities[:0], o.logUtilities...)
	*h = *o
	h.logUtilities = logUtilities
}

// stretch slows t by a factor from the given time on, at which it must be at rest.
// That divides its velocities, accelerations and jerks by the factor's powers.
func (t *Trajectory) stretch(from, factor float64) {
	for _, track := range t.tracks {
		for i := range track.pieces {
			if p := &track.pieces[i]; p.t >= from {
				p.t = from + (p.t-from)*factor
				p.v, p.a, p.jerk = p.v/factor, p.a/(factor*factor), p.jerk/(factor*factor*factor)
			}
		}
	}
	for i, at := range t.arrivals {
		t.arrivals[i] = from + (at-from)*factor
	}
	t.duration = from + (t.duration-from)*factor
}

// knots appends to dst, in order, the times at which any joint's jerk changes.
func (t *Trajectory) knots(dst []float64) []float64 {
	for j, track := range t.tracks {
		if j > 0 && slices.EqualFunc(track.pieces, t.tracks[j-1].pieces, func(a, b piece) bool { return a.t == b.t }) {
			continue
		}
		for _, p := range track.pieces {
			dst = append(dst, p.t)
		}
	}
	slices.Sort(dst)
	return slices.Compact(dst)
}

// nextKnot returns the first time after the given one at which a joint's jerk changes,
// or else the duration.
func (t *Trajectory) nextKnot(seconds float64) float64 {
	next := t.duration
	for _, track := range t.tracks {
		if i := pieceAt(track.pieces, seconds) + 1; i < len(track.pieces) {
			next = min(next, track.pieces[i].t)
		}
	}
	return next
}

// cubicAt writes to dst the polynomial that t follows from the given time to its next knot.
func (t *Trajectory) cubicAt(dst [4][]float64, start float64) {
	for j, track := range t.tracks {
		piece := &track.pieces[pieceAt(track.pieces, start)]
		p := piece.after(start-piece.t, piece.jerk)
		dst[0][j], dst[1][j], dst[2][j], dst[3][j] = p.q, p.v, p.a/2, piece.jerk/6
	}
}

// slowdown returns the least stretch with which t would keep the given share of
// its velocity, acceleration and jerk limits, from the extremes of every piece.
// It is infinite if t leaves its range.
func (t *Trajectory) slowdown(limits []Limits, share float64) float64 {
	var v, a, jerk float64
	for j, track := range t.tracks {
		e := limits[j].envelope().scaled(share)
		for i, p := range track.pieces[:len(track.pieces)-1] {
			h := track.pieces[i+1].t - p.t
			fastest := math.Abs(p.v)
			if at := -p.a / p.jerk; at > 0 && at < h {
				fastest = max(fastest, math.Abs(p.after(at, p.jerk).v))
			}
			v, a, jerk = max(v, fastest/e.velocity), max(a, math.Abs(p.a)/e.acceleration), max(jerk, math.Abs(p.jerk)/e.jerk)
			times, n := p.turns(h)
			for _, at := range times[:n] {
				if q := p.after(at, p.jerk).q; math.Abs(track.room.clamp(q)-q) > positionSlack {
					return math.Inf(1)
				}
			}
		}
	}
	return max(v, math.Sqrt(a), math.Cbrt(jerk))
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
