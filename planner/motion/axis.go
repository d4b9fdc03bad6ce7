package motion

import "math"

// axis is one coordinate of a leg: a joint, or the distance along a straight
// line. Its position is measured from where the leg starts.
type axis struct {
	joint int // or onLine
	from  point
	goal  float64
	room  interval // the position limits, widened to include the start
	// hardware holds the joints' own limits, and carried those of them that
	// the motors' torque leaves.
	hardware, carried envelope

	// Set by survey.
	allowed  envelope // carried, at the move's speed
	stop     profile  // the policy that EM starts from
	estimate profile
	corridor interval // the positions that the plan may visit

	// Set by discretize.
	spline
	span float64 // the scale of the motion, and the reward's first width
}

// onLine marks the axis that moves all joints along one direction.
const onLine = -1

// survey finds how the axis could stop, where it may go, and about how long it
// will take.
func (x *axis) survey(speed float64) {
	firm := x.carried.scaled(planShare)
	x.allowed = firm.within(x.hardware.scaled(planShare * speed))
	firm.jerk = x.hardware.jerk
	forced := x.stop.stop(x.from, stopLimits{room: x.room, preferred: x.allowed, firm: firm, hardware: x.hardware})

	x.estimate = x.stop
	x.estimate.mark = forced
	x.estimate.run(x.goal, x.allowed)

	// A joint with time to spare would drift far past its goal to save effort.
	// It may overshoot only where it must, and then by a quarter more.
	direct := interval{}.including(x.goal)
	needed := direct.union(x.stop.extent(0))
	x.corridor = interval{
		x.room.clamp(needed.low + (needed.low-direct.low)/4),
		x.room.clamp(needed.high + (needed.high-direct.high)/4),
	}.union(x.estimate.extent(0))
}

// run appends a motion to rest at goal that speeds up, cruises and slows down.
// The planner takes times from it, and leaves the motion itself to EM.
func (p *profile) run(goal float64, e envelope) {
	start := p.mark
	shortfall := func(cruise float64) float64 {
		p.mark = start
		p.reach(cruise, e)
		p.reach(0, e)
		return goal - p.end.q
	}
	gap := shortfall(0)
	side := math.Copysign(1, gap)
	if math.Abs(gap) <= 1e-14*math.Abs(goal) {
		return
	}
	cruise := side * e.velocity
	if side*shortfall(cruise) < 0 {
		// The root is sought in the square root of the velocity, in which
		// short moves are closer to linear.
		root := lastPositive(func(r float64) float64 { return side * shortfall(side*r*r) }, math.Sqrt(e.velocity))
		cruise = side * root * root
	}
	gap = shortfall(cruise)
	if cruise != 0 && math.Abs(gap) > 1e-14*math.Abs(goal) {
		p.mark = start
		p.reach(cruise, e)
		p.add(gap/cruise, 0)
		p.reach(0, e)
	}
}

// lastPositive returns a value just short of a root of f, where f(0) > 0 > f(high).
// It uses the Illinois method, with a bisection now and then as a safeguard.
func lastPositive(f func(float64) float64, high float64) float64 {
	low, atLow, atHigh, moved := 0.0, f(0), f(high), 0
	enough := 1e-14 * atLow
	for i := 0; i < 200 && high-low > 1e-15*high; i++ {
		x := low + (high-low)*atLow/(atLow-atHigh)
		if i%4 == 3 || !(x > low && x < high) {
			x = (low + high) / 2
		}
		y := f(x)
		switch {
		case y >= 0 && y <= enough:
			return x
		case y > 0:
			if moved < 0 {
				atHigh /= 2
			}
			low, atLow, moved = x, y, -1
		default:
			if moved > 0 {
				atLow /= 2
			}
			high, atHigh, moved = x, y, 1
		}
	}
	return low
}
