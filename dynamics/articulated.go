package dynamics

// articulated is the 6×6 inertia of a link together with the free links beyond it:
//
//	torque = a·alpha + h·accel
//	force  = hᵀ·alpha + m·accel
type articulated struct {
	a, m symmetric
	h    struct{ x, y, z vec } // by rows
}

// join moves the inertia from the next link's origin to l's, and adds l's body.
func (t *articulated) join(l *link) {
	a, h, m, p := &t.a, &t.h, &t.m, l.next
	// With P the cross product by p, h gains P·m, and a gains P·hᵀ from the old h
	// and h·Pᵀ from the new.
	x := h.x.add(vec{m.xz, m.yz, m.zz}.scale(p.y))
	y := h.y.sub(vec{m.xz, m.yz, m.zz}.scale(p.x))
	z := h.z.add(vec{m.xy, m.yy, m.yz}.scale(p.x)).sub(vec{m.xx, m.xy, m.xz}.scale(p.y))
	a.xx += l.xx + p.y*(h.x.z+x.z)
	a.yy -= p.x * (h.y.z + y.z)
	a.zz += l.zz + p.x*(h.z.y+z.y) - p.y*(h.z.x+z.x)
	a.xy += l.xy + p.y*h.y.z - p.x*x.z
	a.xz += l.xz + p.y*(h.z.z-x.x) + p.x*x.y
	a.yz += l.yz + p.x*(y.y-h.z.z) - p.y*y.x
	h.x = vec{x.x, x.y, x.z + l.moment.y}
	h.y = vec{y.x, y.y, y.z - l.moment.x}
	h.z = vec{z.x - l.moment.y, z.y + l.moment.x, z.z}
}

// slide adds a sliding link's mass, and moves the inertia back by q along z, to
// where the origin is at position zero.
func (t *articulated) slide(l *link, q float64) {
	a, h, m := &t.a, &t.h, &t.m
	x := h.x.sub(vec{m.xy, m.yy, m.yz}.scale(q))
	y := h.y.add(vec{m.xx, m.xy, m.xz}.scale(q))
	height := q + l.height
	moment := l.mass * height
	a.xx += moment*height - q*(h.x.y+x.y)
	a.yy += moment*height + q*(h.y.x+y.x)
	a.xy += q * (x.x - h.y.y)
	a.xz -= q * h.z.y
	a.yz += q * h.z.x
	h.x, h.y = vec{x.x, x.y - moment, x.z}, vec{y.x + moment, y.y, y.z}
	m.xx, m.yy, m.zz = m.xx+l.mass, m.yy+l.mass, m.zz+l.mass
}

// columnTurn and columnSlide return the torque and force for a unit acceleration
// about and along z.
func (t *articulated) columnTurn() (vec, vec) { return vec{t.a.xz, t.a.yz, t.a.zz}, t.h.z }

func (t *articulated) columnSlide() (vec, vec) {
	return vec{t.h.x.z, t.h.y.z, t.h.z.z}, vec{t.m.xz, t.m.yz, t.m.zz}
}

// release lets the joint move freely: it subtracts the product of the joint's
// column and that column over the pivot, which s holds.
func (t *articulated) release(angular, linear vec, s *state) {
	t.a.subOuter(angular, s.angular)
	t.m.subOuter(linear, s.linear)
	t.h.x = t.h.x.sub(linear.scale(s.angular.x))
	t.h.y = t.h.y.sub(linear.scale(s.angular.y))
	t.h.z = t.h.z.sub(linear.scale(s.angular.z))
}

func (m *symmetric) subOuter(a, b vec) {
	m.xx -= a.x * b.x
	m.yy -= a.y * b.y
	m.zz -= a.z * b.z
	m.xy -= a.x * b.y
	m.xz -= a.x * b.z
	m.yz -= a.y * b.z
}

// up takes the inertia to the axes of the link before.
func (t *articulated) up(z, x turn) {
	t.a.up(z, x)
	t.m.up(z, x)
	hx, hy, hz := t.h.x, t.h.y, t.h.z
	d, o := z.change(hx.x-hy.y, hx.y+hy.x)
	hx.x, hy.y, hx.y, hy.x = hx.x-d, hy.y+d, hx.y+o, hy.x+o
	hx.z, hy.z = z.up(hx.z, hy.z)
	hz = hz.upZ(z)
	d, o = x.change(hy.y-hz.z, hy.z+hz.y)
	hy.y, hz.z, hy.z, hz.y = hy.y-d, hz.z+d, hy.z+o, hz.y+o
	hy.x, hz.x = x.up(hy.x, hz.x)
	t.h.x, t.h.y, t.h.z = hx.upX(x), hy, hz
}
