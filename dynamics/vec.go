package dynamics

// vec is a vector for the inner loops. Its methods are small enough to be
// inlined, and it is small enough to stay in registers.
type vec struct{ x, y, z float64 }

func (a vec) add(b vec) vec       { return vec{a.x + b.x, a.y + b.y, a.z + b.z} }
func (a vec) sub(b vec) vec       { return vec{a.x - b.x, a.y - b.y, a.z - b.z} }
func (a vec) scale(k float64) vec { return vec{k * a.x, k * a.y, k * a.z} }
func (a vec) dot(b vec) float64   { return a.x*b.x + a.y*b.y + a.z*b.z }

func (a vec) cross(b vec) vec { return vec{a.y*b.z - a.z*b.y, a.z*b.x - a.x*b.z, a.x*b.y - a.y*b.x} }

// addCrossZ returns a + b × (0, 0, z).
func (a vec) addCrossZ(b vec, z float64) vec { return vec{a.x + b.y*z, a.y - b.x*z, a.z} }

// flat is a vector in the x-y plane.
type flat struct{ x, y float64 }

// cross returns p × a.
func (p flat) cross(a vec) vec { return vec{p.y * a.z, -p.x * a.z, p.x*a.y - p.y*a.x} }

// crossed returns a × p.
func (p flat) crossed(a vec) vec { return vec{-p.y * a.z, p.x * a.z, p.y*a.x - p.x*a.y} }

// in returns the vector that p is, in a frame with the axes x and y.
func (p flat) in(x, y vec) vec {
	return vec{p.x*x.x + p.y*y.x, p.x*x.y + p.y*y.y, p.x*x.z + p.y*y.z}
}

// turn is a rotation in a plane, as the cosine and sine of its angle.
type turn struct{ c, s float64 }

// upX and upZ take a vector from a frame that is turned about x or z to the
// frame before it, towards the root. downX and downZ go the other way.
func (a vec) upX(t turn) vec   { return vec{a.x, t.c*a.y - t.s*a.z, t.c*a.z + t.s*a.y} }
func (a vec) upZ(t turn) vec   { return vec{t.c*a.x - t.s*a.y, t.c*a.y + t.s*a.x, a.z} }
func (a vec) downX(t turn) vec { return vec{a.x, t.c*a.y + t.s*a.z, t.c*a.z - t.s*a.y} }
func (a vec) downZ(t turn) vec { return vec{t.c*a.x + t.s*a.y, t.c*a.y - t.s*a.x, a.z} }

// up turns the two entries of a vector that lie in the plane, as upX and upZ do.
func (t turn) up(a, b float64) (float64, float64) { return t.c*a - t.s*b, t.c*b + t.s*a }

// change returns what turning a 2×2 matrix X up, to R·X·Rᵀ, takes from its first
// diagonal entry and gives to the second, and what it adds to both the others.
// It needs the difference of the diagonal entries and the sum of the others.
func (t turn) change(difference, sum float64) (diagonal, off float64) {
	ss, sc := t.s*t.s, t.s*t.c
	return difference*ss + sum*sc, difference*sc - sum*ss
}

// symmetric is a symmetric 3×3 matrix.
type symmetric struct{ xx, yy, zz, xy, xz, yz float64 }

// up sets m to R·m·Rᵀ, where R·a is a.upZ(z).upX(x).
func (m *symmetric) up(z, x turn) {
	d, o := z.change(m.xx-m.yy, m.xy+m.xy)
	xx, yy, xy := m.xx-d, m.yy+d, m.xy+o
	xz, yz := z.up(m.xz, m.yz)
	d, o = x.change(yy-m.zz, yz+yz)
	m.xx, m.yy, m.zz, m.yz = xx, yy-d, m.zz+d, yz+o
	m.xy, m.xz = x.up(xy, xz)
}
