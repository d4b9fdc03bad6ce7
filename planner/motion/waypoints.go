package motion

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	// radiusShare is how much of a waypoint's radius the plan may use.
	radiusShare = 0.98
	// shortcutShare is how much of that a leg may use to replace the one
	// before it. The rest is for the curve into the leg after it.
	shortcutShare = 0.5
	// lookahead is the most waypoints that one leg may sweep past.
	lookahead = 100
)

// route remembers the waypoints of the legs planned so far.
type route struct {
	poses     []float64 // the start, then each waypoint
	waypoints []waypoint
	legStart  float64 // when the latest leg begins
	probe     State
}

type waypoint struct {
	radius float64
	// passed is a time at which the plan is within the radius, and trial the
	// same for a leg under consideration.
	passed, trial float64
}

func (r *route) restart(start []float64) {
	r.poses, r.waypoints = append(r.poses[:0], start...), r.waypoints[:0]
}

// pose returns waypoint i, or the start for -1.
func (r *route) pose(i int) []float64 {
	n := len(r.probe.Q)
	return r.poses[(i+1)*n : (i+2)*n]
}

func (r *route) lastPose() []float64 { return r.pose(len(r.waypoints) - 1) }

// addWaypoint records the pose at which p.whole now ends.
func (p *Planner) addWaypoint(q []float64, radius float64) {
	i := len(p.waypoints)
	p.poses = append(p.poses, q...)
	p.waypoints = append(p.waypoints, waypoint{radius: radiusShare * radius, passed: p.whole.duration})
	if radius > 0 {
		earliest := p.legStart
		if i > 0 {
			earliest = max(earliest, p.waypoints[i-1].passed)
		}
		p.waypoints[i].passed, _ = p.entry(&p.whole, earliest, i, 1)
	}
}

// passBy plans the next leg to leave p.whole before it stops at its last
// waypoint, and sets p.legStart. It reports false if the arm must stop there.
//
// Leaving as the arm enters the radius is always right, but by then it has
// slowed down. So it first tries to replace the latest leg altogether, and then
// to leave as it starts to brake. The first plan that still passes every
// waypoint ahead is kept.
func (p *Planner) passBy() bool {
	last := p.waypoints[len(p.waypoints)-1]
	if last.radius == 0 {
		return false
	}
	earliest := p.legStart
	if i := len(p.waypoints) - lookahead; i >= 0 {
		earliest = max(earliest, p.waypoints[i].passed)
	}
	if earliest < last.passed && p.leaveAt(earliest, shortcutShare) {
		return true
	}
	if braking := p.whole.brakingStart(earliest, p.probe); braking < last.passed {
		if p.leaveAt(braking, 1) || p.leaveAt((braking+last.passed)/2, 1) {
			return true
		}
	}
	return p.leaveAt(last.passed, 1)
}

// leaveAt plans the next leg from p.whole's state at the given time, and
// reports whether it passes the waypoints not yet passed by then: in order, and
// within the given share of each radius.
func (p *Planner) leaveAt(at, share float64) bool {
	p.whole.At(at, p.from)
	if p.choose() != nil {
		return false
	}
	first := len(p.waypoints)
	for first > 0 && p.waypoints[first-1].passed > at {
		first--
	}
	t := 0.0
	for i := first; i < len(p.waypoints); i++ {
		var ok bool
		if t, ok = p.entry(&p.best, t, i, share); !ok {
			return false
		}
		p.waypoints[i].trial = at + t
	}
	for i := first; i < len(p.waypoints); i++ {
		p.waypoints[i].passed = p.waypoints[i].trial
	}
	p.legStart = at
	return true
}

// entry returns the first time, from the given one on, at which t is seen
// within a share of waypoint i's radius. If there is none, it returns t's end.
func (p *Planner) entry(t *Trajectory, from float64, i int, share float64) (seconds float64, ok bool) {
	acceleration := 0.0
	for _, l := range p.limits {
		acceleration = math.Hypot(acceleration, l.Acceleration)
	}
	leastStep := (t.duration - from) / 1000
	for at := from; ; {
		t.At(at, p.probe)
		gap := floats.Distance(p.probe.Q, p.pose(i), 2) - share*p.waypoints[i].radius
		if gap <= 0 {
			return min(at, t.duration), true
		}
		if at >= t.duration {
			return t.duration, false
		}
		// The arm cannot close the gap any sooner than this.
		speed := floats.Norm(p.probe.Qd, 2)
		step := 2 * gap / (speed + math.Sqrt(speed*speed+2*acceleration*gap))
		at = max(at+max(step, leastStep), math.Nextafter(at, math.Inf(1)))
	}
}
