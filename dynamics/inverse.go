package dynamics

import "math"

// Inverse sets tau to M(q)·qdd + C(q, qd)·qd + g(q), the torque that gives the
// acceleration qdd. It is the recursive Newton–Euler algorithm, in O(N).
func (m *Model) Inverse(w *Workspace, tau, q, qd, qdd []float64) error {
	if !m.fits(w, q) || len(tau) != len(q) || len(qd) != len(q) || len(qdd) != len(q) {
		return ErrLength
	}
	w.setAngles(m.links, q)
	w.bodyForces(m.links, m.lift, q, qd, qdd)
	w.jointTorques(m.links, tau, q, qdd)
	return nil
}

// bodyForces goes from the root to the tip, and leaves in each state the force
// that the link's own body needs for its motion. The base accelerates by accel.
func (w *Workspace) bodyForces(links []link, accel vec, q, qd, qdd []float64) {
	n := len(links)
	states, q, qd, qdd := w.states[:n], q[:n], qd[:n], qdd[:n]
	var omega, alpha vec // angular velocity and acceleration; accel is the origin's
	for i := range links {
		l, s := &links[i], &states[i]
		omega = omega.downX(l.twist).downZ(s.turn)
		alpha = alpha.downX(l.twist).downZ(s.turn)
		accel = accel.downX(l.twist).downZ(s.turn)
		if l.slides {
			accel = accel.add(sweepZ(omega, alpha).scale(q[i])).addCrossZ(omega, 2*qd[i])
			accel.z += qdd[i]
		} else {
			alpha = alpha.addCrossZ(omega, qd[i])
			alpha.z += qdd[i]
			omega.z += qd[i]
		}

		// A point p of the link accelerates by accel + alpha × p + omega × (omega × p).
		// sweepX and sweepY are the last two terms, for the unit vectors x and y.
		xx, yy, zz := omega.x*omega.x, omega.y*omega.y, omega.z*omega.z
		xy, xz, yz := omega.x*omega.y, omega.x*omega.z, omega.y*omega.z
		sweepX := vec{-yy - zz, xy + alpha.z, xz - alpha.y}
		sweepY := vec{xy - alpha.z, -xx - zz, yz + alpha.x}

		// Newton's law, and Euler's: I·alpha + omega × I·omega + moment × accel.
		s.linear = l.moment.in(sweepX, sweepY)
		s.angular = vec{
			l.xx*alpha.x + l.zz*yz - l.xy*sweepX.z + l.xz*sweepX.y + l.yz*(yy-zz),
			(l.xx-l.zz)*xz + l.xy*sweepY.z - l.yz*sweepY.x + l.xz*(zz-xx),
			l.zz*alpha.z - l.xx*xy + l.xz*(alpha.x-yz) + l.yz*(alpha.y+xz) + l.xy*(xx-yy),
		}.add(l.moment.cross(accel))
		if l.slides {
			s.addPointMass(l, accel.add(sweepZ(omega, alpha).scale(l.height)))
		}
		accel = accel.add(l.next.in(sweepX, sweepY))
	}
}

// sweepZ returns alpha × z + omega × (omega × z).
func sweepZ(omega, alpha vec) vec {
	return vec{omega.x*omega.z + alpha.y, omega.y*omega.z - alpha.x, -omega.x*omega.x - omega.y*omega.y}
}

// addPointMass adds the force (or momentum) of a sliding link's mass, given its
// acceleration (or velocity).
func (s *state) addPointMass(l *link, motion vec) {
	force := motion.scale(l.mass)
	s.linear, s.angular = s.linear.add(force), s.angular.addCrossZ(force, -l.height)
}

// jointTorques goes from the tip to the root, and sums the bodies' forces.
func (w *Workspace) jointTorques(links []link, tau, q, qdd []float64) {
	n := len(links)
	states, tau, q, qdd := w.states[:n], tau[:n], q[:n], qdd[:n]
	var torque, force vec
	for i := n - 1; i >= 0; i-- {
		l, s := &links[i], &states[i]
		torque = torque.add(s.angular).add(l.next.cross(force))
		force = force.add(s.linear)
		along := torque.z
		if l.slides {
			along, torque = force.z, torque.addCrossZ(force, -q[i])
		}
		tau[i] = along + l.armature*qdd[i]
		torque = torque.upZ(s.turn).upX(l.twist)
		force = force.upZ(s.turn).upX(l.twist)
	}
}

// Gravity sets g to g(q), the torque that holds the arm still.
func (m *Model) Gravity(w *Workspace, g, q []float64) error {
	if !m.fits(w, q) || len(g) != len(q) {
		return ErrLength
	}
	w.setAngles(m.links, q)
	w.gravity(m.links, m.lift, g, q)
	return nil
}

func (w *Workspace) gravity(links []link, lift vec, g, q []float64) {
	n := len(links)
	states, g, q := w.states[:n], g[:n], q[:n]
	for i := range links {
		s := &states[i]
		lift = lift.downX(links[i].twist).downZ(s.turn)
		s.lift = lift
	}
	var moment vec // of all the mass beyond the joint
	var mass float64
	for i := len(links) - 1; i >= 0; i-- {
		l, s := &links[i], &states[i]
		moment.x += l.moment.x + mass*l.next.x
		moment.y += l.moment.y + mass*l.next.y
		g[i] = moment.x*s.lift.y - moment.y*s.lift.x
		if l.slides {
			mass += l.mass
			moment.z += l.mass*l.height + mass*q[i]
			g[i] = mass * s.lift.z
		}
		moment = moment.upZ(s.turn).upX(l.twist)
	}
}

// Coriolis sets c to the N×N matrix C(q, qd) of the Christoffel symbols, for which
// dM/dt − 2C is skew-symmetric. It takes O(N²).
func (m *Model) Coriolis(w *Workspace, c, q, qd []float64) error {
	n := len(q)
	if !m.fits(w, q) || len(c) != n*n || len(qd) != n {
		return ErrLength
	}
	// Without gravity or acceleration the torque is Γ(qd, qd), where Γ is bilinear
	// and symmetric. Column j of C is Γ(qd, eⱼ), which a central difference gives
	// exactly, whatever its step. A step as large as qd rounds least.
	step := 1e-100
	for _, v := range qd {
		step = max(step, math.Abs(v))
	}
	w.setAngles(m.links, q)
	zero, probe, above, below := w.vector(0), w.vector(1), w.vector(2), w.vector(3)
	copy(probe, qd)
	torqueAt := func(tau []float64, j int, v float64) {
		probe[j] = v
		w.bodyForces(m.links, vec{}, q, probe, zero)
		w.jointTorques(m.links, tau, q, zero)
		probe[j] = qd[j]
	}
	for j, v := range qd {
		torqueAt(above, j, v+step)
		torqueAt(below, j, v-step)
		for i := range n {
			c[i*n+j] = (above[i] - below[i]) * (0.25 / step)
		}
	}
	return nil
}
