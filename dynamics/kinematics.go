package dynamics

import "gonum.org/v1/gonum/spatial/r3"

// TipPose returns the pose of the tip.
func (m *Model) TipPose(w *Workspace, q []float64) (Pose, error) {
	if !m.fits(w, q) {
		return Pose{}, ErrLength
	}
	f := m.baseFrame()
	w.setAngles(m.links, q)
	for i := range m.links {
		f.enter(m.links, i, w.states[i].turn, q[i])
	}
	return f.pose(&m.tip), nil
}

// Frames sets dst, of length N+1, to the pose of each joint's frame and then the tip's.
func (m *Model) Frames(w *Workspace, dst []Pose, q []float64) error {
	if !m.fits(w, q) || len(dst) != len(q)+1 {
		return ErrLength
	}
	f := m.baseFrame()
	w.setAngles(m.links, q)
	for i := range m.links {
		f.enter(m.links, i, w.states[i].turn, q[i])
		dst[i] = f.pose(&m.links[i].frame)
	}
	dst[len(q)] = f.pose(&m.tip)
	return nil
}

// Jacobian sets jacobian to the 6×N matrix that takes qd to the velocity of the
// tip's origin (three rows) and its angular velocity (three more), both along the
// root's axes.
func (m *Model) Jacobian(w *Workspace, jacobian, q []float64) error {
	n := len(q)
	if !m.fits(w, q) || len(jacobian) != 6*n {
		return ErrLength
	}
	f := m.baseFrame()
	w.setAngles(m.links, q)
	for i := range m.links {
		s := &w.states[i]
		f.enter(m.links, i, s.turn, q[i])
		s.angular, s.linear = f.z, f.origin
	}
	tip := f.point(m.tip.Position)
	for i := range m.links {
		axis := w.states[i].angular
		linear, angular := axis.cross(tip.sub(w.states[i].linear)), axis
		if m.links[i].slides {
			linear, angular = axis, vec{}
		}
		jacobian[i], jacobian[n+i], jacobian[2*n+i] = linear.x, linear.y, linear.z
		jacobian[3*n+i], jacobian[4*n+i], jacobian[5*n+i] = angular.x, angular.y, angular.z
	}
	return nil
}

// frame is a link's origin and axes, in the root's frame.
type frame struct{ origin, x, y, z vec }

func (c *chain) baseFrame() frame {
	p, r := c.base.Position, &c.base.Rotation
	return frame{
		origin: vec{p.X, p.Y, p.Z},
		x:      vec{r[0][0], r[1][0], r[2][0]},
		y:      vec{r[0][1], r[1][1], r[2][1]},
		z:      vec{r[0][2], r[1][2], r[2][2]},
	}
}

// enter moves f on to link i from the one before.
func (f *frame) enter(links []link, i int, t turn, q float64) {
	l := &links[i]
	if i > 0 {
		f.origin = f.origin.add(links[i-1].next.in(f.x, f.y))
	}
	y := flat{l.twist.c, l.twist.s}.in(f.y, f.z)
	f.z = flat{-l.twist.s, l.twist.c}.in(f.y, f.z)
	f.x, f.y = flat{t.c, t.s}.in(f.x, y), flat{-t.s, t.c}.in(f.x, y)
	if l.slides {
		f.origin = f.origin.add(f.z.scale(q))
	}
}

// point takes a point from the link's frame to the root's.
func (f *frame) point(p r3.Vec) vec {
	return f.origin.add(flat{p.X, p.Y}.in(f.x, f.y)).add(f.z.scale(p.Z))
}

// pose takes a pose from the link's frame to the root's.
func (f *frame) pose(p *Pose) (out Pose) {
	at, r := f.point(p.Position), &p.Rotation
	out.Position = r3.Vec{X: at.x, Y: at.y, Z: at.z}
	for j := range 3 {
		axis := flat{r[0][j], r[1][j]}.in(f.x, f.y).add(f.z.scale(r[2][j]))
		out.Rotation[0][j], out.Rotation[1][j], out.Rotation[2][j] = axis.x, axis.y, axis.z
	}
	return out
}
