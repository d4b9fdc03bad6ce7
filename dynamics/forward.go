package dynamics

// Forward sets qdd to the acceleration that the torque tau gives. It is
// Featherstone's articulated-body algorithm, in O(N). At a pose where M is not
// positive definite it returns ErrSingular.
func (m *Model) Forward(w *Workspace, qdd, q, qd, tau []float64) error {
	if !m.fits(w, q) || len(qdd) != len(q) || len(qd) != len(q) || len(tau) != len(q) {
		return ErrLength
	}
	// Gravity and velocity enter only as the forces that the bodies would need
	// with no joint accelerating. The other two passes see an arm at rest.
	w.setAngles(m.links, q)
	w.bodyForces(m.links, m.lift, q, qd, w.vector(0))
	if !w.articulate(m.links, qdd, q, tau) {
		return ErrSingular
	}
	w.accelerate(m.links, qdd, q)
	return nil
}

// articulate goes from the tip to the root. It sets qdd to each joint's
// acceleration were the link before it held, and leaves in each state how much
// less that is for each unit of that link's acceleration.
func (w *Workspace) articulate(links []link, qdd, q, tau []float64) bool {
	n := len(links)
	states, qdd, q, tau := w.states[:n], qdd[:n], q[:n], tau[:n]
	var inertia articulated
	var torque, force vec // that the links beyond need, even with this one held
	for i := n - 1; i >= 0; i-- {
		l, s := &links[i], &states[i]
		inertia.join(l)
		torque = torque.add(s.angular).add(l.next.cross(force))
		force = force.add(s.linear)

		// The force that a unit acceleration of this joint takes.
		var angular, linear vec
		var pivot, spare float64
		if l.slides {
			inertia.slide(l, q[i])
			torque = torque.addCrossZ(force, -q[i])
			angular, linear = inertia.columnSlide()
			pivot, spare = linear.z+l.armature, tau[i]-force.z
		} else {
			angular, linear = inertia.columnTurn()
			pivot, spare = angular.z+l.armature, tau[i]-torque.z
		}
		if pivot <= 0 {
			return false
		}
		yield := 1 / pivot
		qdd[i] = spare * yield
		if i == 0 {
			break
		}
		s.angular, s.linear = angular.scale(yield), linear.scale(yield)
		torque = torque.add(s.angular.scale(spare)).upZ(s.turn).upX(l.twist)
		force = force.add(s.linear.scale(spare)).upZ(s.turn).upX(l.twist)
		inertia.release(angular, linear, s)
		inertia.up(s.turn, l.twist)
	}
	return true
}

// accelerate goes from the root to the tip, and corrects each joint's
// acceleration for that of the link before it.
func (w *Workspace) accelerate(links []link, qdd, q []float64) {
	n := len(links)
	states, qdd, q := w.states[:n], qdd[:n], q[:n]
	var alpha, accel vec
	for i := range links {
		l, s := &links[i], &states[i]
		if i > 0 {
			alpha = alpha.downX(l.twist).downZ(s.turn)
			accel = accel.downX(l.twist).downZ(s.turn)
			qdd[i] -= s.angular.dot(alpha) + s.linear.dot(accel)
		}
		if l.slides {
			accel = accel.addCrossZ(alpha, q[i])
			accel.z += qdd[i]
		} else {
			alpha.z += qdd[i]
		}
		accel = accel.add(l.next.crossed(alpha))
	}
}
