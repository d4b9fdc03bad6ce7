package stream

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
)

// Tip is the differential inverse kinematics of an arm. Lengths count in units of
// the arm's size, so that they compare with angles.
type Tip struct {
	model     *dynamics.Model
	workspace *dynamics.Workspace
	n         int
	size      float64
	unit      vector // of each joint: 1 rad, or the size
	// turning is the weight of the orientation. With under six joints it is so small
	// that the orientation gets only what the position leaves.
	turning float64

	jacobian [6 * dynamics.MaxJoints]float64
	normal   [dynamics.MaxJoints]vector
}

// NewTip returns the Tip of model.
func NewTip(model *dynamics.Model) *Tip {
	n := model.N()
	t := &Tip{model: model, workspace: model.NewWorkspace(), n: n, turning: 1}
	frames := make([]dynamics.Pose, n+1)
	_ = model.Frames(t.workspace, frames, make([]float64, n)) // the lengths in this file always fit
	for j := range n {
		t.size += r3.Norm(r3.Sub(frames[j+1].Position, frames[j].Position))
	}
	t.size = max(t.size, 0.1)
	for j := range n {
		if t.unit[j] = 1; model.Joint(j).Type == dynamics.Prismatic {
			t.unit[j] = t.size
		}
	}
	if n < 6 {
		t.turning = 0.002
	}
	return t
}

// rates is the least joint velocity that comes nearest to a twist.
type rates struct {
	qd vector
	// ease is the tip's speed along the twist over the joints'. It falls to zero at a singularity
	// that is in the twist's way.
	ease float64
	// exact says that the twist is met, but for the turns that a short arm lacks.
	exact bool
}

// rates solves by damped least squares. The orientation has the weight turning.
func (t *Tip) rates(q *vector, linear, angular r3.Vec, turning, damping float64) (r rates) {
	n, jacobian := t.n, t.jacobian[:6*t.n]
	_ = t.model.Jacobian(t.workspace, jacobian, q[:n])
	twist := [6]float64{linear.X, linear.Y, linear.Z, angular.X, angular.Y, angular.Z}
	weights := [6]float64{1 / t.size, 1 / t.size, 1 / t.size, turning, turning, turning}
	for i := range n {
		for j := range i + 1 {
			sum := 0.0
			for k, w := range weights {
				sum += w * w * jacobian[k*n+i] * jacobian[k*n+j]
			}
			t.normal[i][j] = sum
		}
		t.normal[i][i] += damping * damping / (t.unit[i] * t.unit[i])
		for k, w := range weights {
			r.qd[i] += w * w * jacobian[k*n+i] * twist[k]
		}
	}
	t.solveNormal(&r.qd)

	var asked, missed, tip, joints float64
	for k, w := range weights {
		got := 0.0
		for j := range n {
			got += jacobian[k*n+j] * r.qd[j]
		}
		if k >= 3 {
			w = 1
		}
		if k < 3 || turning == 1 {
			missed += w * w * (got - twist[k]) * (got - twist[k])
		}
		asked, tip = asked+w*w*twist[k]*twist[k], tip+w*w*got*twist[k]
	}
	for j := range n {
		joints += r.qd[j] * r.qd[j] / (t.unit[j] * t.unit[j])
	}
	if r.exact = missed <= 1e-4*asked; tip > 1e-3*asked {
		r.ease = tip / math.Sqrt(asked*joints)
	}
	return r
}

// solveNormal replaces x with normal⁻¹·x, and the lower triangle of normal with its
// Cholesky factor.
func (t *Tip) solveNormal(x *vector) {
	l := &t.normal
	for i := range t.n {
		for j := range i + 1 {
			sum := l[i][j]
			for k := range j {
				sum -= l[i][k] * l[j][k]
			}
			if i == j {
				l[i][i] = math.Sqrt(max(sum, 1e-14))
			} else {
				l[i][j] = sum / l[j][j]
				x[i] -= l[i][j] * x[j]
			}
		}
		x[i] /= l[i][i]
	}
	for i := t.n - 1; i >= 0; i-- {
		for k := i + 1; k < t.n; k++ {
			x[i] -= l[k][i] * x[k]
		}
		x[i] /= l[i][i]
	}
}

// Solve moves q, the last joint target of a stream, to where the tip has a pose. It
// takes small steps, so it stays on its branch, and draws spare joints towards
// posture, if not nil, so that a repeated path repeats in the joints. A nil orientation
// is free. After an error q is as it was.
func (t *Tip) Solve(q, posture []float64, position r3.Vec, orientation *rotation.Matrix) error {
	const (
		tolerance   = 1e-3 // of the size, or rad
		longestStep = 0.2  // rad
		pull        = 0.05 // of the way to posture, for each target
	)
	n, turning := t.n, t.turning
	if orientation == nil {
		turning = 0
	}
	var at vector
	copy(at[:], q)
	for j := range posture {
		at[j] += min(max(pull*(posture[j]-q[j]), -0.005), 0.005)
	}
	var linear, angular r3.Vec
	for i := range 200 {
		pose, _ := t.model.TipPose(t.workspace, at[:n])
		if linear = r3.Sub(position, pose.Position); orientation != nil {
			angular = rotation.Between(pose.Rotation, *orientation)
		}
		miss := r3.Norm(linear)/t.size + turning*r3.Norm(angular)
		step, largest := t.rates(&at, linear, angular, turning, 1e-4+min(miss, 1)/4).qd, 0.0
		for j := range n {
			largest = max(largest, math.Abs(step[j])/t.unit[j])
		}
		if largest < 1e-9 && (i > 0 || miss < tolerance) {
			break
		}
		for j := range n {
			if largest < 1e-9 { // a straight arm has no slope to go down
				at[j] += 0.05 * t.unit[j]
			}
			l := t.model.Joint(j).Limits
			at[j] = min(max(at[j]+step[j]*min(1, longestStep/largest), l.Lower), l.Upper)
		}
	}
	distance, angle := r3.Norm(linear), r3.Norm(angular)
	if distance <= tolerance*t.size && (turning < 1 || angle <= 5*tolerance) {
		copy(q, at[:n])
		return nil
	}
	for j := range n {
		if joint := t.model.Joint(j); at[j] == joint.Limits.Lower || at[j] == joint.Limits.Upper {
			return fmt.Errorf("the pose is out of reach from here: joint %s meets its limit %.1f mm and %.3f rad short of it", joint.Name, 1000*distance, angle)
		}
	}
	return fmt.Errorf("the pose is out of reach from here, by %.1f mm and %.3f rad", 1000*distance, angle)
}
