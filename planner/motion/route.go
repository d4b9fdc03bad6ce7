package motion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// chordShare is how much of its radius a waypoint may lie from a chord that
	// passes it on the way to another.
	chordShare = 0.7
	// windowTurn and windowCorners bound a window: how far its line turns, in rad,
	// and how many corners it has.
	windowTurn    = 7.5
	windowCorners = 200
)

// route is a run of waypoints that the arm passes, and the one at which it rests.
//
// Its first policy stops at the corners of a coarser line that passes all of them.
// EM then optimises windows of several corners at once. Each ends at rest, so the
// move is whole and safe at every stage, and the next window takes over halfway
// through it. Time and memory therefore grow linearly with the waypoints.
type route struct {
	polyline // the start, then the waypoints with their radii
	corners  []int
	bent     bool // whether the leg to the last corner leaves the line
	start    State
	window
	goal  [1]Goal
	probe []float64
}

func newRoute(n int) route {
	return route{polyline: polyline{joints: n}, start: newState(n), window: newWindow(n), probe: make([]float64, n)}
}

// planRoute adds the legs from first to last to p.whole.
func (p *Planner) planRoute(first, last int) error {
	r := &p.route
	if err := p.setWaypoints(first, last); err != nil {
		return err
	}
	copyState(r.start, p.leg.from)
	r.corners = append(r.corners[:0], 0)
	exits := [2]exit{{p.whole.duration, 0}, {p.whole.duration, 0}}
	for end := r.count() - 1; exits[0].passed < end; {
		if err := p.extend(first, exits[0].passed); err != nil {
			return err
		}
		rested := r.corners[len(r.corners)-1]
		var next [2]exit
		improved := false
		for i, from := range exits {
			// A leg that goes around something has left the line, so it is not blended.
			if improved || r.bent || i > 0 && from == exits[0] {
				break
			}
			var err error
			if improved, err = p.improveWindow(from); err != nil {
				return err
			}
			if improved && rested < end {
				next = r.exits(from)
			}
		}
		if exits = next; !improved || rested == end {
			exits = [2]exit{{p.whole.duration, rested}, {p.whole.duration, rested}}
		}
		p.whole.At(p.whole.duration, p.leg.from)
	}
	// The move's own E-step needs a component at its end.
	r.goal[0] = Goal{Q: r.point(r.count() - 1)}
	if err := p.setComponents(r.goal[:], p.leg.from.Q); err != nil {
		return inLeg(err, last)
	}
	p.leg.winner = &p.mixture.components[0]
	return nil
}

// exit is a place at which a window may take over from the plan.
type exit struct {
	seconds float64
	passed  int // the last waypoint behind it
}

// extend adds legs that stop at the next corners, as many as the window after the
// given waypoint can take. The route begins with leg first of the request.
func (p *Planner) extend(first, passed int) error {
	r := &p.route
	r.bent = false
	for rested := r.corners[len(r.corners)-1]; rested < r.count()-1 && !r.bent && r.hasRoom(passed); {
		next, path := p.nextCorner(rested), p.request.Path
		if path == Free && p.lineError(r.point(rested), r.point(next)) == nil {
			path = DefaultPath
		}
		r.goal[0] = Goal{Q: r.point(next)}
		if err := p.planLeg(r.goal[:], p.leg.from.Q, path); err != nil {
			return inLeg(err, first+next-1)
		}
		r.corners, r.bent, rested = append(r.corners, next), p.leg.bent, next
	}
	return nil
}

func copyState(dst, s State) {
	copy(dst.Q, s.Q)
	copy(dst.Qd, s.Qd)
	copy(dst.Qdd, s.Qdd)
}

// setWaypoints takes for each leg the goal that promises most from the one before.
func (p *Planner) setWaypoints(first, last int) error {
	r, from := &p.route, p.leg.from
	copyState(r.from, from)
	r.clear()
	r.add(from.Q, 0)
	for i := first; i <= last; i++ {
		if p.cancelled() {
			return ErrCancelled
		}
		leg, before := p.request.Legs[i], from.Q
		if i == 0 {
			before = p.request.Start.Q
		}
		if err := p.setComponents(leg.Goals, before); err != nil {
			return inLeg(err, i)
		}
		best := p.mixture.components[0]
		if i == last {
			leg.Radius = 0
		}
		r.add(best.q, leg.Radius)
		p.whole.mark(best.q, leg.Radius)
		p.whole.chosen = append(p.whole.chosen, best.index)
		copy(from.Q, best.q)
		clear(from.Qd)
		clear(from.Qdd)
	}
	copyState(from, r.from)
	return nil
}

// hasRoom reports whether the window after the given waypoint can take another corner.
func (r *route) hasRoom(passed int) bool {
	turned, corners := 0.0, 0
	for k := len(r.corners) - 2; k > 0 && r.corners[k] > passed; k-- {
		angle := turn(r.point(r.corners[k-1]), r.point(r.corners[k]), r.point(r.corners[k+1]))
		turned, corners = turned+min(angle+max(0, angle-smoothTurn), 2), corners+1
	}
	return turned < windowTurn && corners < windowCorners
}

// nextCorner returns about the farthest waypoint to which a chord passes those before it.
func (p *Planner) nextCorner(from int) int {
	r := &p.route
	good, bad := from+1, r.count()
	if !p.leg.from.resting() {
		return good
	}
	for step := 1; good+1 < bad; step *= 2 {
		if next := min(good+step, (good+bad+1)/2, bad-1); r.chordPasses(from, next) {
			good = next
		} else {
			bad = next
		}
	}
	if good > from+1 {
		p.space.goals = append(p.space.goals[:0], r.point(good))
		if p.space.setMove(r.point(from)); p.lineError(r.point(from), r.point(good)) != nil {
			return from + 1
		}
	}
	return good
}

// chordPasses reports whether the line between two waypoints passes the others in order.
func (r *route) chordPasses(from, to int) bool {
	share := 0.0
	for i := from + 1; i < to; i++ {
		share = max(share, along(r.point(from), r.point(to), r.point(i)))
		if between(r.probe, r.point(from), r.point(to), share); floats.Distance(r.probe, r.point(i), 2) > chordShare*r.cuts[i] {
			return false
		}
	}
	return true
}

// along returns the share of the segment from a to b at which it is nearest to q.
func along(a, b, q []float64) float64 {
	var dot, square float64
	for j, x := range a {
		dot, square = dot+(q[j]-x)*(b[j]-x), square+(b[j]-x)*(b[j]-x)
	}
	return interval{0, 1}.clamp(dot / (square + 1e-300))
}

// improveWindow runs EM on the plan from an exit to its end, and reports whether it
// found a quicker one.
func (p *Planner) improveWindow(from exit) (bool, error) {
	r, l, leave, passed := &p.route, &p.leg, from.seconds, from.passed
	if p.whole.At(leave, r.from); passed == 0 {
		copyState(r.from, r.start)
	}
	k, _ := slices.BinarySearch(r.corners, passed+1)
	corners := r.corners[k:]
	if len(corners) < 2 {
		return false, nil
	}
	r.open(&r.polyline, passed, corners, p.request.Path != Free)
	r.coarse.blend(p.limits, p.request.Speed, r.from)
	r.guessTimes(passed, corners)

	copyState(l.from, r.from)
	r.goal[0] = Goal{Q: r.point(corners[len(corners)-1])}
	if err := p.setComponents(r.goal[:], l.from.Q); err != nil {
		return false, err
	}
	p.estep.discountOver(r.coarse.guess.Duration())
	p.space.goals = p.space.goals[:0]
	for _, i := range corners {
		p.space.goals = append(p.space.goals, r.point(i))
	}
	p.space.setMove(l.from.Q)
	l.begin()
	p.frame.aimJoints(l.from, r.goal[0].Q)
	r.overshoot = 0
	for i := range p.frame.axes {
		visited := p.frame.axes[i].stop.extent(0)
		r.overshoot = math.Hypot(r.overshoot, visited.high-visited.low)
	}
	if passed > 0 {
		r.overshoot = 0
	}
	found, err := p.climb(&p.mixture.components[0], &r.coarse.guess, ascent{waypoints: true})
	improved := found && leave+l.guess.duration < p.whole.duration
	if improved {
		p.whole.splice(leave, &l.guess)
	}
	p.noteProgress()
	return improved, err
}

// exits returns where the next window may leave the best plan of the one that began
// at from: halfway or, should that be too fast, near its end. Each is just after a
// corner, where the arm has most room.
func (r *route) exits(from exit) (exits [2]exit) {
	k, _ := slices.BinarySearch(r.corners, from.passed+1)
	corners := r.corners[k:]
	for i, k := range [2]int{(len(corners) - 1) / 2, len(corners) - 2} {
		passed, next := corners[k], corners[k+1]
		at, then := r.kept[passed-from.passed], r.kept[next-from.passed]
		seconds := at + (then-at)/8
		for passed+1 < next && r.kept[passed+1-from.passed] <= seconds {
			passed++
		}
		exits[i] = exit{from.seconds + seconds, passed}
	}
	return exits
}
