package dynamics

// Mass sets mass to the N×N matrix M(q), both triangles of it. It is the
// composite-rigid-body algorithm, in O(N²).
func (m *Model) Mass(w *Workspace, mass, q []float64) error {
	n := len(q)
	if !m.fits(w, q) || len(mass) != n*n {
		return ErrLength
	}
	w.setAngles(m.links, q)
	w.unitForces(m.links, mass, q)
	w.carryForces(m.links, mass, q)
	return nil
}

// unitForces goes from the tip to the root, joining the bodies into one. It leaves
// in each state the force that gives all that lies beyond the joint a unit
// acceleration, and sets the diagonal of M.
func (w *Workspace) unitForces(links []link, matrix, q []float64) {
	n := len(links)
	states, q := w.states[:n], q[:n]
	var mass, xx, yy, zz, xy, xz, yz float64 // the inertia is about the link's origin
	var moment vec
	for i := n - 1; i >= 0; i-- {
		l, s := &links[i], &states[i]

		// The parallel-axis theorem brings the bodies beyond to this origin.
		p := l.next
		moved := flat{moment.x + mass*p.x, moment.y + mass*p.y}
		alongX, alongY := p.x*(moment.x+moved.x), p.y*(moment.y+moved.y)
		xx += l.xx + alongY
		yy += alongX
		zz += l.zz + alongX + alongY
		xy += l.xy - p.x*moment.y - p.y*moved.x
		xz += l.xz - p.x*moment.z
		yz += l.yz - p.y*moment.z
		moment.x, moment.y = moved.x+l.moment.x, moved.y+l.moment.y

		if l.slides {
			point := l.mass * l.height
			mass, moment.z = mass+l.mass, moment.z+point
			across := point*l.height + q[i]*(2*moment.z+mass*q[i])
			xx, yy, xz, yz = xx+across, yy+across, xz-q[i]*moment.x, yz-q[i]*moment.y
			moment.z += mass * q[i]
			s.angular, s.linear = vec{moment.y, -moment.x, 0}, vec{z: mass}
			matrix[i*n+i] = mass + l.armature
		} else {
			s.angular, s.linear = vec{xz, yz, zz}, vec{-moment.y, moment.x, 0}
			matrix[i*n+i] = zz + l.armature
		}

		moment = moment.upZ(s.turn).upX(l.twist)
		d, o := s.turn.change(xx-yy, xy+xy)
		xx, yy, xy = xx-d, yy+d, xy+o
		xz, yz = s.turn.up(xz, yz)
		d, o = l.twist.change(yy-zz, yz+yz)
		yy, zz, yz = yy-d, zz+d, yz+o
		xy, xz = l.twist.up(xy, xz)
	}
}

// carryForces takes the unit forces to the root, all abreast, and sets the entry
// of M for each joint that they pass.
func (w *Workspace) carryForces(links []link, matrix, q []float64) {
	n := len(links)
	states := w.states[:n]
	for i := n - 2; i >= 0; i-- {
		turn, twist := states[i+1].turn, links[i+1].twist
		next, slides := links[i].next, links[i].slides
		row := matrix[i*n:][:n]
		for j := i + 1; j < n; j++ {
			s := &states[j]
			force := s.linear.upZ(turn).upX(twist)
			torque := s.angular.upZ(turn).upX(twist).add(next.cross(force))
			along := torque.z
			if slides {
				along, torque = force.z, torque.addCrossZ(force, -q[i])
			}
			s.angular, s.linear = torque, force
			row[j], matrix[j*n+i] = along, along
		}
	}
}
