package ik

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/planner/motion"
)

// miss is how far a pose is from the target.
type miss struct {
	distance, angle float64
	residual        [6]float64 // the motion that would close it, in units of the arm's size and rad
	cost            float64    // the residual's squared length
}

// within says whether the miss is at most so many times the slack.
func (m miss) within(times float64) bool {
	return m.distance <= times*slackDistance && m.angle <= times*slackAngle
}

// patience says when a descent gives up: after so many steps, or when a step
// removes less than a share of the cost.
type patience struct {
	steps int
	share float64
}

var (
	brief    = patience{steps: 60, share: 1e-3}
	thorough = patience{steps: 500, share: 1e-7}
)

// search is a Levenberg–Marquardt descent that stays within the joint limits.
// Its calls to the model cannot fail, since it sizes all their arguments itself.
type search struct {
	model     *dynamics.Model
	workspace *dynamics.Workspace
	joints    []joint
	size      float64 // m that weigh as much as 1 rad
	// If no joint slides, the tip stays within length of origin.
	origin r3.Vec
	length float64

	position r3.Vec
	axes     rotation.Matrix
	rows     int        // 3 for a position, 6 for a pose
	widths   [6]float64 // infinite for a free axis
	// local makes a joint stop at a limit, rather than come round from the other.
	local bool

	jacobian, step, trial []float64
}

func newSearch(model *dynamics.Model, joints []joint) search {
	spec, n := model.Spec(), model.N()
	length := r3.Norm(spec.Tip.Position)
	for _, j := range spec.Joints[1:] {
		length += r3.Norm(j.Origin.Position)
	}
	return search{
		model: model, workspace: model.NewWorkspace(), joints: joints, size: max(length/4, 0.01),
		origin: spec.Joints[0].Origin.Position, length: length,
		jacobian: make([]float64, 6*n), step: make([]float64, n), trial: make([]float64, n),
	}
}

func (s *search) aim(t Target) {
	s.position, s.rows, s.widths, s.local = t.Position, 3, [6]float64{}, false
	copy(s.widths[:], t.Width[:])
	if t.Orientation == nil {
		return
	}
	s.axes, s.rows = rotation.FromQuat(*t.Orientation), 6
	for i, width := range t.OrientationWidth {
		if s.widths[3+i] = width; width >= motion.FreeAxis {
			s.widths[3+i] = math.Inf(1)
		}
	}
}

func (s *search) wide() bool { return s.widths != [6]float64{} }

// hopeless says whether the target is farther away than the arm is long.
func (s *search) hopeless() bool {
	slides := slices.ContainsFunc(s.joints, func(j joint) bool { return !j.turns })
	return !slides && r3.Norm(r3.Sub(s.position, s.origin)) > s.length+slackDistance+floats.Norm(s.widths[:3], 2)
}

// inward is the share of a region's width within which solutions lie, so that the
// slack does not take them out of it.
const inward = 0.98

func (s *search) measure(q []float64) miss { return s.beyond(s.offsets(q), inward) }

// offsets returns what would take the tip to the target's centre: a shift, and a
// turn about the root's axes or, for a region, about the target's.
func (s *search) offsets(q []float64) [6]float64 {
	tip, _ := s.model.TipPose(s.workspace, q)
	shift, twist := r3.Sub(s.position, tip.Position), r3.Vec{}
	switch {
	case s.rows == 6 && s.wide():
		twist = rotation.BetweenLocal(tip.Rotation, s.axes)
	case s.rows == 6:
		twist = rotation.Between(tip.Rotation, s.axes)
	}
	return [6]float64{shift.X, shift.Y, shift.Z, twist.X, twist.Y, twist.Z}
}

// beyond returns the part of the offsets that exceeds a share of the widths.
func (s *search) beyond(offsets [6]float64, share float64) miss {
	var squares [2]float64
	for i, x := range offsets {
		x -= min(max(x, -share*s.widths[i]), share*s.widths[i])
		squares[i/3] += x * x
		if offsets[i] = x; i < 3 {
			offsets[i] /= s.size
		}
	}
	return miss{
		distance: math.Sqrt(squares[0]), angle: math.Sqrt(squares[1]),
		residual: offsets, cost: squares[0]/(s.size*s.size) + squares[1],
	}
}

func (s *search) confine(i int, q float64) (position float64, stopped bool) {
	j := s.joints[i]
	j.turns = j.turns && !s.local
	return j.confine(q)
}

// descend moves q towards the target, and returns what is left.
func (s *search) descend(q []float64, p patience) miss {
	for i := range q {
		q[i], _ = s.confine(i, q[i])
	}
	now := s.measure(q)
	// Damping in proportion to the cost keeps far steps short and near ones exact.
	caution := 0.1
	for range p.steps {
		if now.cost < 1e-24 || caution > 1e12 {
			break
		}
		s.propose(q, &now.residual, caution*now.cost+1e-14)
		next := s.measure(s.trial)
		if !(next.cost < now.cost) {
			caution *= 8
			continue
		}
		copy(q, s.trial)
		stalled := next.cost > (1-p.share)*now.cost
		if now, caution = next, max(caution/2, 1e-3); stalled {
			break
		}
	}
	return now
}

// propose sets trial to q plus a damped step. A joint that the step would take
// beyond a limit stops there, and the others make up for it.
func (s *search) propose(q []float64, residual *[6]float64, damping float64) {
	n := len(q)
	s.linearize(q)
	rest := *residual
	var stopped [dynamics.MaxJoints]bool
	for again := true; again; {
		again = false
		s.leastSquares(rest, damping)
		for i := range q {
			if stopped[i] {
				continue
			}
			if s.trial[i], stopped[i] = s.confine(i, q[i]+s.step[i]); !stopped[i] {
				continue
			}
			again = true
			for row := range s.rows {
				rest[row] -= s.jacobian[row*n+i] * (s.trial[i] - q[i])
				s.jacobian[row*n+i] = 0
			}
		}
	}
}

// linearize sets jacobian to that of the residual at q.
func (s *search) linearize(q []float64) {
	_ = s.model.Jacobian(s.workspace, s.jacobian, q)
	for i := range s.jacobian[:3*len(q)] {
		s.jacobian[i] *= 1 / s.size
	}
	if !s.wide() {
		return
	}
	n, offsets := len(q), s.offsets(q)
	twist := r3.Vec{X: offsets[3], Y: offsets[4], Z: offsets[5]}
	for i := 0; i < n && s.rows == 6; i++ {
		spin := r3.Vec{X: s.jacobian[3*n+i], Y: s.jacobian[4*n+i], Z: s.jacobian[5*n+i]}
		spin = vectorRate(r3.Scale(-1, twist), rotation.Apply(rotation.Transpose(s.axes), spin))
		s.jacobian[3*n+i], s.jacobian[4*n+i], s.jacobian[5*n+i] = spin.X, spin.Y, spin.Z
	}
	for row, x := range offsets {
		// An offset well inside its width is free to change.
		if math.Abs(x) < 0.999*inward*s.widths[row] {
			clear(s.jacobian[row*n:][:n])
		}
	}
}

// vectorRate returns how a rotation vector changes under an angular velocity.
func vectorRate(v, spin r3.Vec) r3.Vec {
	half, bend := r3.Norm(v)/2, 1.0/12
	if half > 1e-3 {
		bend = (1 - half/math.Tan(half)) / (4 * half * half)
	}
	across := r3.Cross(v, spin)
	return r3.Add(r3.Sub(spin, r3.Scale(0.5, across)), r3.Scale(bend, r3.Cross(v, across)))
}

// leastSquares sets step to Jᵀ(J·Jᵀ + damping·I)⁻¹·y.
func (s *search) leastSquares(y [6]float64, damping float64) {
	n, rows := len(s.step), s.rows
	var a [6][6]float64 // the lower triangle
	for i := range rows {
		for j := range i + 1 {
			sum, other := 0.0, s.jacobian[j*n:][:n]
			for k, x := range s.jacobian[i*n:][:n] {
				sum += x * other[k]
			}
			a[i][j] = sum
		}
		a[i][i] += damping
	}
	for k := rows - 1; k >= 0; k-- {
		a[k][k] = 1 / max(a[k][k], damping)
		for i := range k {
			ratio := a[k][i] * a[k][k]
			y[i] -= ratio * y[k]
			for j := range i + 1 {
				a[i][j] -= ratio * a[k][j]
			}
		}
	}
	clear(s.step)
	for k := range rows {
		for j := range k {
			y[k] -= a[k][j] * y[j]
		}
		y[k] *= a[k][k]
		for i, x := range s.jacobian[k*n:][:n] {
			s.step[i] += x * y[k]
		}
	}
}
