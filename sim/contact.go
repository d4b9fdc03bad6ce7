package sim

import "math"

// contactParts is the number of parts in which contactStep crosses a step.
const contactParts = 4

// contactStep sets next to the state after h, whichever joints stick, slip or
// meet a stop on the way.
func (b *body) contactStep(h float64) {
	b.next.set(b.state)
	h /= contactParts
	for range contactParts {
		b.load(b.next, h)
		v := b.contactVelocity(h)
		for j, joint := range b.joints {
			q := b.next.q[j]
			lower, upper := joint.span(q)
			switch down, up := joint.speeds(q, h); v[j] {
			case down:
				q = lower
			case up:
				q = upper
			default:
				q = clamp(q+h*(b.next.qd[j]+v[j])/2, lower, upper)
			}
			b.next.q[j], b.next.qd[j] = q, v[j]
		}
	}
}

// speeds returns the velocities that take a joint from q to its stops in h.
func (j joint) speeds(q, h float64) (down, up float64) {
	lower, upper := j.span(q)
	return (lower - q) / h, (upper - q) / h
}

// contactVelocity returns the velocity v a time h after next, whose system is
// loaded. By the principle of maximum dissipation, v minimises
//
//	½ (v−qd)ᵀ (M + h·D) (v−qd) − h·forceᵀv + h·Σ F|v|
//
// among the velocities that pass no stop. The cost is quadratic except where a
// velocity is zero or reaches a stop, so an active-set method finds the minimum
// exactly: it holds some joints at such corners, and solves for the others.
func (b *body) contactVelocity(h float64) []float64 {
	v, impulse, change := b.stage.qd, b.stage.q, b.qdd
	for j, joint := range b.joints {
		down, up := joint.speeds(b.next.q[j], h)
		v[j] = clamp(b.next.qd[j], down, up)
		b.held[j] = v[j] == 0 || v[j] == down || v[j] == up
		b.direction[j] = math.Copysign(1, v[j])
	}
	// The cost falls on every pass. The bound is only against rounding.
	for range 8 + 8*len(v) {
		b.unbalanced(impulse, v, h)
		b.system.solve(change, impulse, b.held)
		if b.moveToCorner(v, change, h) {
			continue
		}
		b.unbalanced(impulse, v, h)
		if !b.release(v, impulse, h) {
			break
		}
	}
	return v
}

// unbalanced sets impulse to what is left to change each joint's velocity from
// v. It counts the friction of sliding joints, but not that of held ones.
func (b *body) unbalanced(impulse, v []float64, h float64) {
	for j, joint := range b.joints {
		impulse[j] = h * b.force[j]
		if !b.held[j] {
			impulse[j] -= h * joint.friction * b.direction[j]
		}
		for k, m := range b.system.row(j) {
			impulse[j] -= m * (v[k] - b.next.qd[k])
		}
	}
}

// moveToCorner adds change to v, or as much of it as brings a joint to rest or
// to a stop. It then holds that joint and reports true.
func (b *body) moveToCorner(v, change []float64, h float64) bool {
	share, first, corner := 1.0, -1, 0.0
	for j, joint := range b.joints {
		if change[j] == 0 {
			continue
		}
		down, ahead := joint.speeds(b.next.q[j], h)
		if joint.friction*b.direction[j]*change[j] < 0 {
			ahead = 0
		} else if change[j] < 0 {
			ahead = down
		}
		if s := (ahead - v[j]) / change[j]; s < share {
			share, first, corner = max(s, 0), j, ahead
		}
	}
	for j := range v {
		v[j] += share * change[j]
	}
	if first < 0 {
		return false
	}
	v[first], b.held[first] = corner, true
	return true
}

// release frees the held joint whose impulse most exceeds what friction and
// stops can take, and reports whether there was one.
func (b *body) release(v, impulse []float64, h float64) bool {
	most, loosest, direction := 0.0, -1, 0.0
	for j, joint := range b.joints {
		if !b.held[j] {
			continue
		}
		down, up := joint.speeds(b.next.q[j], h)
		slide := math.Copysign(1, v[j])
		if v[j] == 0 {
			slide = math.Copysign(1, impulse[j])
		}
		net := impulse[j] - h*joint.friction*slide
		if net > 0 && v[j] == up || net < 0 && v[j] == down || v[j] == 0 && net*slide <= 0 {
			continue // a stop or friction takes it
		}
		if math.Abs(net) > most {
			most, loosest, direction = math.Abs(net), j, slide
		}
	}
	if loosest < 0 {
		return false
	}
	b.held[loosest], b.direction[loosest] = false, direction
	return true
}
