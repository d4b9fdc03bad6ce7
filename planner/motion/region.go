package motion

import (
	"math"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/dense"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/planner/motion/internal/qp"
)

// tipRows is the most coordinates of a tip's pose.
const tipRows = 6

// component is one goal of a leg, as a term of the reward. Its error has a row for
// each joint or, for a region of the tip, for each bounded axis of its pose.
type component struct {
	index         int       // in Leg.Goals
	q             []float64 // a pose in it at which the arm can rest
	centre, width []float64 // in each joint; width may be nil
	tip           *TipRegion
	wrap          uint32 // as in Goal
	logWeight     float64
	estimate      float64 // of the duration to q, under the closed form's limits
}

// wide reports whether the goal was given a width.
func (c *component) wide() bool {
	if c.tip != nil {
		return c.tip.Width != [3]float64{} || c.tip.Orientation != nil && c.tip.OrientationWidth != [3]float64{}
	}
	for _, w := range c.width {
		if w > 0 {
			return true
		}
	}
	return false
}

// regions measures poses against components.
type regions struct {
	limits    []Limits
	model     *dynamics.Model
	workspace *dynamics.Workspace

	// Set by measure and linearize.
	errors, widths []float64
	jacobian       []float64 // a row of the joints for each error

	probe  []float64
	normal *dense.Mat
}

func newRegions(limits []Limits) regions {
	n := len(limits)
	rows := max(n, tipRows)
	return regions{
		limits: limits, errors: make([]float64, rows), widths: make([]float64, rows), jacobian: make([]float64, rows*n),
		probe: make([]float64, n), normal: dense.New(tipRows, tipRows),
	}
}

// measure finds how far q is from c's centre on each axis, and how far it may be.
func (r *regions) measure(c *component, q []float64) {
	r.errors, r.widths = r.errors[:0], r.widths[:0]
	if c.tip == nil {
		for j := range q {
			r.errors, r.widths = append(r.errors, q[j]-c.centre[j]), append(r.widths, 0)
		}
		copy(r.widths, c.width)
		return
	}
	pose, _ := r.model.TipPose(r.workspace, q) // the lengths were checked
	off := r3.Sub(pose.Position, c.tip.Position)
	r.errors, r.widths = append(r.errors, off.X, off.Y, off.Z), append(r.widths, c.tip.Width[:]...)
	if o := c.tip.Orientation; o != nil {
		wanted := rotation.FromQuat(quat.Scale(1/quat.Abs(*o), *o))
		turn := rotation.BetweenLocal(wanted, pose.Rotation)
		for i, angle := range [3]float64{turn.X, turn.Y, turn.Z} {
			if width := c.tip.OrientationWidth[i]; width < FreeAxis {
				r.errors, r.widths = append(r.errors, angle), append(r.widths, width)
			}
		}
	}
}

// linearize is measure, and also finds the errors' derivatives by the joints.
func (r *regions) linearize(c *component, q []float64) {
	const step = 1e-7
	n := len(q)
	if c.tip == nil {
		r.measure(c, q)
		clear(r.jacobian)
		for j := range n {
			r.jacobian[j*n+j] = 1
		}
		return
	}
	for j := range n {
		copy(r.probe, q)
		r.probe[j] += step
		r.measure(c, r.probe)
		for i, e := range r.errors {
			r.jacobian[i*n+j] = e
		}
	}
	r.measure(c, q)
	for i, e := range r.errors {
		for j := range n {
			r.jacobian[i*n+j] = (r.jacobian[i*n+j] - e) / step
		}
	}
}

// gradient returns the derivatives of error i.
func (r *regions) gradient(i int) []float64 { return r.jacobian[i*len(r.probe):][:len(r.probe)] }

// contains reports whether q is in c, to within rounding.
func (r *regions) contains(c *component, q []float64) bool {
	r.measure(c, q)
	for i, e := range r.errors {
		if !(math.Abs(e) <= r.widths[i]+1e-9) {
			return false
		}
	}
	return true
}

// spare reports whether c is a pose of the tip that leaves some joints to choose.
func (r *regions) spare(c *component) bool {
	r.measure(c, c.q)
	return c.tip != nil && len(r.errors) < len(c.q)
}

// project moves q into c and the joints' ranges by Newton's method, and reports
// whether that worked.
func (r *regions) project(c *component, q []float64) bool {
	const inward = 1 - 1e-6
	var pinned uint32 // joints that have met a limit
	for range 12 {
		if r.contains(c, q) {
			return true
		}
		r.linearize(c, q)
		for i, e := range r.errors {
			r.errors[i] = interval{-inward * r.widths[i], inward * r.widths[i]}.clamp(e) - e
		}
		step := r.errors
		if c.tip != nil {
			step = r.leastStep(pinned)
		}
		for j, l := range r.limits {
			wanted := q[j] + interval{-0.5, 0.5}.clamp(step[j])
			if c.tip == nil {
				wanted = q[j] + step[j]
			}
			if q[j] = l.positions().including(c.q[j]).clamp(wanted); q[j] != wanted {
				pinned |= 1 << j
			}
		}
	}
	return false
}

// leastStep returns the shortest step of the joints that changes the tip's errors
// by r.errors.
func (r *regions) leastStep(pinned uint32) []float64 {
	for i := range r.errors {
		for j := range r.probe {
			// An error well inside its width is free to change.
			if pinned&(1<<j) != 0 || r.errors[i] == 0 && r.widths[i] > 1e-3 {
				r.gradient(i)[j] = 0
			}
		}
	}
	r.normal.Zero()
	for i := range tipRows {
		r.normal.Set(i, i, 1e-10)
	}
	for i := range r.errors {
		for k := range r.errors {
			for j, g := range r.gradient(i) {
				r.normal.Row(i)[k] += g * r.gradient(k)[j]
			}
		}
	}
	var pivots [tipRows]float64
	r.normal.Invert(pivots[:])
	clear(r.probe)
	for i := range r.errors {
		for k, e := range r.errors {
			for j, g := range r.gradient(i) {
				r.probe[j] += g * r.normal.At(i, k) * e
			}
		}
	}
	return r.probe
}

// addRows keeps the end of m's spline, which is now at end, inside c.
func (r *regions) addRows(m *maximizer, c *component, end []float64) {
	const softness = 1e-7
	r.linearize(c, end)
	for i, e := range r.errors {
		m.addRow(m.intervals(), 0, m.axes, r.gradient(i), qp.Bounds{Low: -r.widths[i] - e, High: r.widths[i] - e, Softness: softness})
	}
}
