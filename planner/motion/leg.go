package motion

import "math"

// leastMove is the distance below which a joint at rest is already on its goal.
const leastMove = 1e-13

// legPlanner plans from one state to rest at one pose.
type legPlanner struct {
	limits []Limits
	speed  float64
	optimizer

	from      State
	goal      []float64
	direction []float64 // of the line, if the leg is straight
	lead      int       // the joint at which direction is 1
	storage   []axis
}

func newLegPlanner(limits []Limits) *legPlanner {
	n := len(limits)
	l := &legPlanner{limits: limits, direction: make([]float64, n), storage: make([]axis, n)}
	l.axes = make([]*axis, 0, n)
	l.logUtilities = make([]float64, 0, annealingSteps+1)
	return l
}

// aim chooses the axes of a leg, and returns its estimated duration. The leg is
// straight if the arm is at rest or already moves along the line to the goal.
// From and goal must stay unchanged while the leg is in use.
func (l *legPlanner) aim(from State, goal []float64) float64 {
	l.from, l.goal = from, goal
	if !l.aimStraight() {
		l.axes = l.axes[:0]
		for j, limits := range l.limits {
			p := from.joint(j)
			if p.atRest() && math.Abs(goal[j]-p.q) < leastMove {
				continue
			}
			room := limits.positions().including(p.q).including(goal[j])
			l.addAxis(j, p, goal[j]-p.q, interval{room.low - p.q, room.high - p.q}, limits.envelope())
		}
	}
	return l.estimate()
}

// aimStraight sets up one axis along the line to the goal, if the arm can keep
// to that line.
func (l *legPlanner) aimStraight() bool {
	for j, q := range l.goal {
		l.direction[j] = q - l.from.Q[j]
	}
	lead, distance := normalize(l.direction)
	if math.Abs(distance) < leastMove || !movesAlong(l.from, l.direction, lead) {
		return false
	}
	room := interval{math.Inf(-1), math.Inf(1)}
	for j, d := range l.direction {
		if d != 0 {
			q := l.from.Q[j]
			own := l.limits[j].positions().including(q)
			a, b := (own.low-q)/d, (own.high-q)/d
			room = interval{max(room.low, min(a, b)), min(room.high, max(a, b))}
		}
	}
	l.axes, l.lead = l.axes[:0], lead
	x := l.addAxis(onLine, l.from.joint(lead), distance, room.including(distance), lineEnvelope(l.limits, l.direction))
	// On its own, a joint may be able to stop sooner than the line can.
	return x.room.excess(x.corridor) <= positionSlack && math.Abs(x.from.coast(x.hardware.jerk)) <= x.hardware.velocity
}

func (l *legPlanner) addAxis(joint int, from point, goal float64, room interval, e envelope) *axis {
	x := &l.storage[len(l.axes)]
	l.axes = append(l.axes, x)
	from.q = 0
	x.joint, x.from, x.goal, x.room, x.hardware, x.carried = joint, from, goal, room, e, e
	x.survey(l.speed)
	return x
}

// estimate moves the slowest axis to the front, where an M-step that asks too
// much fails soonest, and returns its estimated duration.
func (l *legPlanner) estimate() float64 {
	if len(l.axes) == 0 {
		return 0
	}
	for i, x := range l.axes {
		if x.estimate.duration > l.axes[0].estimate.duration {
			l.axes[0], l.axes[i] = x, l.axes[0]
		}
	}
	return l.axes[0].estimate.duration
}

// plan runs EM for the leg last aimed, and writes the result to dst.
func (l *legPlanner) plan(dst *Trajectory) error {
	dst.reset(l.limits)
	if len(l.axes) > 0 {
		if duration := l.estimate(); !(duration > 0) || !l.optimize(duration) {
			return errNoConvergence
		}
		dst.duration = l.times[l.end]
		dst.logUtilities = append(dst.logUtilities, l.logUtilities...)
		dst.iterations = len(l.logUtilities)
		for _, x := range l.axes {
			for j := range dst.tracks {
				if share := l.share(x, j); share != 0 {
					dst.tracks[j].follow(x, x.rewardAt[l.end], l.from.Q[j], share)
				}
			}
		}
	}
	for j := range dst.tracks {
		track := &dst.tracks[j]
		if len(track.pieces) == 0 {
			track.finish(0, l.from.Q[j])
		}
		track.room = track.room.including(l.from.Q[j])
		track.finish(dst.duration, l.goal[j])
	}
	return nil
}

// share returns how far joint j moves for a unit of x.
func (l *legPlanner) share(x *axis, j int) float64 {
	switch x.joint {
	case onLine:
		return l.direction[j]
	case j:
		return 1
	}
	return 0
}

// component returns x's part of the joints' velocities or accelerations.
func (l *legPlanner) component(x *axis, joints []float64) float64 {
	if x.joint == onLine {
		return joints[l.lead]
	}
	return joints[x.joint]
}

// follow fills the track with origin + share·x, over x's first n intervals.
func (k *track) follow(x *axis, n int, origin, share float64) {
	for _, c := range x.knots[:n] {
		k.pieces = append(k.pieces, piece{c.t, point{origin + share*c.q, share * c.v, share * c.a}, share * c.jerk})
	}
	k.admit(interval{origin, origin}.including(origin + share*x.corridor.low).including(origin + share*x.corridor.high))
}

// straight reports whether the leg last aimed keeps to a line.
func (l *legPlanner) straight() bool { return len(l.axes) == 1 && l.axes[0].joint == onLine }
