package dynamics

// Momentum sets p to the generalised momentum M(q)·qd, and drift to Cᵀ·qd − g, so
// that dp/dt = tau + drift. These are what a disturbance observer needs. It takes
// O(N), and forms neither matrix.
func (m *Model) Momentum(w *Workspace, p, drift, q, qd []float64) error {
	if !m.fits(w, q) || len(p) != len(q) || len(drift) != len(q) || len(qd) != len(q) {
		return ErrLength
	}
	w.setAngles(m.links, q)
	w.bodyMomenta(m.links, q, qd)
	w.gravity(m.links, m.lift, drift, q)
	w.jointMomenta(m.links, p, drift, q, qd)
	return nil
}

// bodyMomenta goes from the root to the tip, and leaves in each state the link's
// velocity and the momentum of its own body.
func (w *Workspace) bodyMomenta(links []link, q, qd []float64) {
	n := len(links)
	states, q, qd := w.states[:n], q[:n], qd[:n]
	var omega, velocity vec
	for i := range links {
		l, s := &links[i], &states[i]
		omega = omega.downX(l.twist).downZ(s.turn)
		velocity = velocity.downX(l.twist).downZ(s.turn)
		if l.slides {
			velocity = velocity.addCrossZ(omega, q[i])
			velocity.z += qd[i]
		} else {
			omega.z += qd[i]
		}
		s.spin, s.velocity = flat{omega.x, omega.y}, flat{velocity.x, velocity.y}
		s.linear = l.moment.crossed(omega)
		s.angular = vec{
			l.xx*omega.x + l.xy*omega.y + l.xz*omega.z,
			l.xy*omega.x + l.yz*omega.z,
			l.xz*omega.x + l.yz*omega.y + l.zz*omega.z,
		}.add(l.moment.cross(velocity))
		if l.slides {
			s.addPointMass(l, velocity.addCrossZ(omega, l.height))
		}
		velocity = velocity.add(l.next.crossed(omega))
	}
}

// jointMomenta goes from the tip to the root, and sums the bodies' momenta. Entry
// i of Cᵀ·qd is that sum times the rate at which the axis of joint i moves. On
// entry, drift holds g.
func (w *Workspace) jointMomenta(links []link, p, drift, q, qd []float64) {
	n := len(links)
	states, p, drift, q, qd := w.states[:n], p[:n], drift[:n], q[:n], qd[:n]
	var angular, linear vec
	for i := n - 1; i >= 0; i-- {
		l, s := &links[i], &states[i]
		angular = angular.add(s.angular).add(l.next.cross(linear))
		linear = linear.add(s.linear)
		if l.slides {
			p[i] = linear.z + l.armature*qd[i]
			drift[i] = s.spin.y*linear.x - s.spin.x*linear.y - drift[i]
			angular = angular.addCrossZ(linear, -q[i])
		} else {
			p[i] = angular.z + l.armature*qd[i]
			drift[i] = s.spin.y*angular.x - s.spin.x*angular.y + s.velocity.y*linear.x - s.velocity.x*linear.y - drift[i]
		}
		angular = angular.upZ(s.turn).upX(l.twist)
		linear = linear.upZ(s.turn).upX(l.twist)
	}
}
