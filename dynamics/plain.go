package dynamics

import (
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/internal/rotation"
)

// spatial is a motion or a force at the root's origin.
type spatial struct{ ang, lin r3.Vec }

func (a spatial) add(b spatial) spatial   { return spatial{r3.Add(a.ang, b.ang), r3.Add(a.lin, b.lin)} }
func (a spatial) scale(k float64) spatial { return spatial{r3.Scale(k, a.ang), r3.Scale(k, a.lin)} }
func (a spatial) dot(b spatial) float64   { return r3.Dot(a.ang, b.ang) + r3.Dot(a.lin, b.lin) }
func (a spatial) cross(b spatial) spatial {
	return spatial{r3.Cross(a.ang, b.ang), r3.Add(r3.Cross(a.ang, b.lin), r3.Cross(a.lin, b.ang))}
}
func (a spatial) crossForce(f spatial) spatial {
	return spatial{r3.Add(r3.Cross(a.ang, f.ang), r3.Cross(a.lin, f.lin)), r3.Cross(a.ang, f.lin)}
}
func (b Inertia) times(v spatial) spatial {
	p := r3.Scale(b.Mass, r3.Add(v.lin, r3.Cross(v.ang, b.Center)))
	return spatial{r3.Add(rotation.Apply(b.Tensor, v.ang), r3.Cross(b.Center, p)), p}
}

// Workspace holds intermediate results for one goroutine.
type Workspace struct {
	frames     []Pose
	bodies     []Inertia
	s, v, f    []spatial
	zero, mass []float64
}

// NewWorkspace returns a workspace that fits any model with as many joints.
func (m *Model) NewWorkspace() *Workspace {
	n := m.N()
	return &Workspace{make([]Pose, n), make([]Inertia, n), make([]spatial, n), make([]spatial, n), make([]spatial, n), make([]float64, n), make([]float64, n*n)}
}

func (m *Model) place(w *Workspace, q []float64, others ...[]float64) bool {
	for _, o := range others {
		if len(o) != m.N() {
			return false
		}
	}
	if w == nil || len(w.s) != m.N() || len(q) != m.N() {
		return false
	}
	var p Pose
	for i := range q {
		j := &m.spec.Joints[i]
		p = p.Mul(j.Origin)
		axis := rotation.Apply(p.Rotation, j.Axis)
		if j.Type == Prismatic {
			p.Position = r3.Add(p.Position, r3.Scale(q[i], axis))
			w.s[i] = spatial{lin: axis}
		} else {
			p.Rotation = rotation.Mul(p.Rotation, rotation.About(j.Axis, q[i]))
			w.s[i] = spatial{axis, r3.Cross(p.Position, axis)}
		}
		w.frames[i], w.bodies[i] = p, m.spec.body(i).Moved(p)
	}
	return true
}

// Inverse sets tau to M·qdd + C·qd + g.
func (m *Model) Inverse(w *Workspace, tau, q, qd, qdd []float64) error {
	if !m.place(w, q, tau, qd, qdd) {
		return ErrLength
	}
	v, a := spatial{}, spatial{lin: r3.Scale(-1, *m.spec.Gravity)}
	for i, s := range w.s {
		v = v.add(s.scale(qd[i]))
		a = a.add(s.scale(qdd[i])).add(v.cross(s).scale(qd[i]))
		w.f[i] = w.bodies[i].times(a).add(v.crossForce(w.bodies[i].times(v)))
	}
	var f spatial
	for i := len(q) - 1; i >= 0; i-- {
		f = f.add(w.f[i])
		tau[i] = w.s[i].dot(f) + m.spec.Joints[i].Armature*qdd[i]
	}
	return nil
}

// Gravity sets g to the torque that holds the arm still.
func (m *Model) Gravity(w *Workspace, g, q []float64) error {
	if w == nil {
		return ErrLength
	}
	return m.Inverse(w, g, q, w.zero, w.zero)
}

// Mass sets mass to M(q).
func (m *Model) Mass(w *Workspace, mass, q []float64) error {
	n := m.N()
	if len(mass) != n*n || !m.place(w, q) {
		return ErrLength
	}
	var c Inertia
	for i := n - 1; i >= 0; i-- {
		c = c.Add(w.bodies[i])
		f := c.times(w.s[i])
		for j := range i + 1 {
			mass[i*n+j] = w.s[j].dot(f)
			mass[j*n+i] = mass[i*n+j]
		}
		mass[i*n+i] += m.spec.Joints[i].Armature
	}
	return nil
}

// Forward sets qdd to the acceleration under tau.
func (m *Model) Forward(w *Workspace, qdd, q, qd, tau []float64) error {
	n := m.N()
	if w == nil || len(tau) != n || m.Inverse(w, qdd, q, qd, w.zero) != nil || m.Mass(w, w.mass, q) != nil {
		return ErrLength
	}
	for i := range qdd {
		qdd[i] = tau[i] - qdd[i]
	}
	for k := n - 1; k >= 0; k-- {
		if w.mass[k*n+k] <= 0 {
			return ErrSingular
		}
		for i := range k {
			r := w.mass[i*n+k] / w.mass[k*n+k]
			qdd[i] -= r * qdd[k]
			for j := range k {
				w.mass[i*n+j] -= r * w.mass[k*n+j]
			}
		}
	}
	for k := range n {
		for j := range k {
			qdd[k] -= w.mass[k*n+j] * qdd[j]
		}
		qdd[k] /= w.mass[k*n+k]
	}
	return nil
}

func (w *Workspace) move(qd []float64) {
	var v spatial
	for i, s := range w.s {
		v = v.add(s.scale(qd[i]))
		w.v[i] = v
	}
}

// Momentum sets p to M·qd and drift to Cᵀ·qd − g.
func (m *Model) Momentum(w *Workspace, p, drift, q, qd []float64) error {
	if len(p) != m.N() || len(qd) != m.N() || m.Gravity(w, drift, q) != nil {
		return ErrLength
	}
	w.move(qd)
	var h spatial
	for i := len(q) - 1; i >= 0; i-- {
		h = h.add(w.bodies[i].times(w.v[i]))
		p[i] = w.s[i].dot(h) + m.spec.Joints[i].Armature*qd[i]
		drift[i] = w.v[i].cross(w.s[i]).dot(h) - drift[i]
	}
	return nil
}

// Coriolis sets c to the Christoffel matrix C(q, qd).
func (m *Model) Coriolis(w *Workspace, c, q, qd []float64) error {
	n := m.N()
	if len(c) != n*n || !m.place(w, q, qd) {
		return ErrLength
	}
	w.move(qd)
	clear(c)
	for k, b := range w.bodies {
		v := w.v[k]
		for j, s := range w.s[:k+1] {
			f := v.crossForce(b.times(s)).add(s.crossForce(b.times(v))).add(b.times(s.cross(v))).scale(0.5).add(b.times(w.v[j].cross(s)))
			for i := range k + 1 {
				c[i*n+j] += w.s[i].dot(f)
			}
		}
	}
	return nil
}

// TipPose returns the pose of the tip.
func (m *Model) TipPose(w *Workspace, q []float64) (Pose, error) {
	if !m.place(w, q) {
		return Pose{}, ErrLength
	}
	return w.frames[len(q)-1].Mul(m.spec.Tip), nil
}

// Frames sets dst to the N joint frames and then the tip's.
func (m *Model) Frames(w *Workspace, dst []Pose, q []float64) error {
	tip, err := m.TipPose(w, q)
	if err != nil || len(dst) != m.N()+1 {
		return ErrLength
	}
	dst[copy(dst, w.frames)] = tip
	return nil
}

// Jacobian sets the 6×N Jacobian of the tip: linear rows, then angular.
func (m *Model) Jacobian(w *Workspace, jacobian, q []float64) error {
	n := m.N()
	tip, err := m.TipPose(w, q)
	if err != nil || len(jacobian) != 6*n {
		return ErrLength
	}
	for i, s := range w.s {
		v := r3.Add(s.lin, r3.Cross(s.ang, tip.Position))
		for row, x := range [6]float64{v.X, v.Y, v.Z, s.ang.X, s.ang.Y, s.ang.Z} {
			jacobian[row*n+i] = x
		}
	}
	return nil
}
