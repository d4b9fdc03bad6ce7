// Package impedance makes an arm's tip a spring with a damper, in closed form.
// Only its constructors allocate.
//
// The spring's stiffness in the joints, JᵀKJ, and the mass matrix give the arm's
// modes of vibration. Each mode is damped critically. One that is too fast for the
// loop, as a light wrist's is, feels only a share of both its spring and the
// estimated outside torque. It so comes to rest where the whole spring would hold it,
// with no more gain than the loop holds with.
package impedance

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller/internal/gains"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/dense"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/planner/motion"
)

const (
	// leastDamping brings a free axis to rest, in 1/s.
	leastDamping = 4
	// leastTime is the shortest time constant of a mode, in seconds. A stiff wrist
	// that is let go would otherwise snap back at over its velocity limit.
	leastTime = 0.1
)

// Spring is the spring at the tip.
type Spring struct {
	Stiffness           [6]float64 // along and about the root's axes
	MaxForce, MaxMoment float64
}

// Joint is what the spring must respect of a joint.
type Joint struct {
	MaxTorque float64 // of the spring on it
	// Beyond Lower and Upper, or the reference if that is further out, a wall of this
	// stiffness pushes it back.
	Lower, Upper, Wall float64
}

// Law is the control law for one arm.
type Law struct {
	statics *Statics
	joints  []Joint
	top     gains.Gains

	leastPosture float64 // the weakest joint's MaxTorque at a radian

	mass, stiffness, work *dense.Mat
	// The rows of shapes are the modes, of unit modal mass, and those of momenta are
	// the mass matrix times them. The diagonal of stiffness ends as their ω².
	shapes, momenta *dense.Mat

	// Torques. The bounds apply to drive, which is spring and damper pulling towards
	// the reference. The rest can only resist.
	drive, damper, resist []float64
	flat                  []float64
}

// New returns the law for a loop that is stable up to the gains top.
func New(model *dynamics.Model, joints []Joint, top gains.Gains) *Law {
	n, weakest := model.N(), math.Inf(1)
	for _, j := range joints {
		weakest = min(weakest, j.MaxTorque)
	}
	return &Law{
		statics: NewStatics(model), joints: joints, top: top, leastPosture: weakest,
		mass: dense.New(n, n), stiffness: dense.New(n, n), work: dense.New(n, n), shapes: dense.New(n, n), momenta: dense.New(n, n),
		drive: make([]float64, n), damper: make([]float64, n), resist: make([]float64, n), flat: make([]float64, n*n),
	}
}

// Accelerate adds to accel what the spring and the outside torque make of an arm at q
// and qd, beyond the acceleration of its reference. A singular mass matrix gives NaN.
func (l *Law) Accelerate(accel []float64, model *dynamics.Model, s *Spring, ref motion.State, q, qd, outside []float64) {
	goal, _ := model.TipPose(l.statics.workspace, ref.Q) // fails only on a wrong length
	l.statics.At(model, q)
	l.stiffness.Zero()
	pull := l.pullTip(s, goal)
	l.holdPosture(s, ref.Q, q)
	l.addWalls(ref.Q, q)
	if !l.findModes(model, q) {
		accel[0] = math.NaN()
		return
	}
	l.damp(ref.Qd, qd)
	l.bound(s, pull)
	for i := range accel {
		shape, square, share := l.shapes.Row(i), l.stiffness.At(i, i), 1.0
		if d := damping(square); d > l.top.Kd || square > l.top.Kp {
			share = min(l.top.Kd/d, l.top.Kp/math.Abs(square))
		}
		addScaled(accel, share*(dot(shape, l.drive)+dot(shape, l.resist)+dot(shape, outside)), shape)
	}
}

// damping is that of a mode, given the square of its frequency.
func damping(square float64) float64 {
	return max(2*math.Sqrt(math.Abs(square)), leastTime*square, leastDamping)
}

// pullTip gives the spring's wrench, and adds its stiffness.
func (l *Law) pullTip(s *Spring, goal dynamics.Pose) (pull Wrench) {
	tip := l.statics.Tip
	shift := r3.Sub(goal.Position, tip.Position)
	turn := rotation.Between(tip.Rotation, goal.Rotation)
	for axis, e := range [...]float64{shift.X, shift.Y, shift.Z, turn.X, turn.Y, turn.Z} {
		pull[axis] = s.Stiffness[axis] * e
		addOuter(l.stiffness, s.Stiffness[axis], l.statics.row(axis))
	}
	return pull
}

// holdPosture puts a spring on the motions that the tip's does not hold: those of a
// spare joint, or at a singularity. Were it much stiffer than the tip's, an obstacle at
// the elbow would turn the tool aside.
func (l *Law) holdPosture(s *Spring, ref, q []float64) {
	along, about := slices.Max(s.Stiffness[:3])/l.statics.weight(0), slices.Max(s.Stiffness[3:])
	posture := max(min(along, about), l.leastPosture)
	clear(l.drive)
	for i := range q {
		k, idle := posture*l.statics.idleness(i), l.statics.motions.Row(i)
		if k > 0 {
			addOuter(l.stiffness, k, idle)
			addScaled(l.drive, k*(dot(idle, ref)-dot(idle, q)), idle)
		}
	}
}

func (l *Law) addWalls(ref, q []float64) {
	for i, j := range l.joints {
		depth := max(min(q[i], max(j.Upper, ref[i])), min(j.Lower, ref[i])) - q[i]
		if l.resist[i] = j.Wall * depth; depth != 0 {
			l.stiffness.Row(i)[i] += j.Wall
		}
	}
}

// findModes solves K·x = ω²·M·x, as the eigenproblem of R·K·Rᵀ with RᵀR = M⁻¹.
func (l *Law) findModes(model *dynamics.Model, q []float64) bool {
	_ = model.Mass(l.statics.workspace, l.flat, q) // fails only on a wrong length
	for i := range q {
		copy(l.mass.Row(i), l.flat[i*len(q):])
	}
	l.work.Copy(l.mass)
	if math.IsNaN(l.work.Invert(l.damper)) || !l.shapes.Cholesky(l.work) {
		return false
	}
	l.work.Mul(l.shapes, l.stiffness, nil)
	l.momenta.Transpose(l.shapes)
	l.stiffness.Mul(l.work, l.momenta, nil)
	diagonalize(l.stiffness, l.shapes)
	l.momenta.Mul(l.shapes, l.mass, nil)
	return true
}

// damp acts on the speed relative to the reference. The part that brakes the arm is not
// bounded. The part that drags it after the reference would press on an obstacle.
func (l *Law) damp(refQd, qd []float64) {
	clear(l.damper)
	for i := range qd {
		momentum, d := l.momenta.Row(i), damping(l.stiffness.At(i, i))
		speed := dot(momentum, qd)
		slip := dot(momentum, refQd) - speed
		braking := max(min(slip, max(-speed, 0)), min(-speed, 0))
		addScaled(l.resist, d*braking, momentum)
		addScaled(l.damper, d*(slip-braking), momentum)
	}
}

// bound adds the spring and the damper to drive, cut to the bounds at the tip and then
// to those of the joints. Each cut keeps the direction.
func (l *Law) bound(s *Spring, pull Wrench) {
	drag := l.statics.Wrench(l.damper)
	addScaled(l.drive, 1, l.damper)
	addScaled(pull[:], 1, drag[:])
	shares := [2]float64{within(r3.Norm(pull.Force()), s.MaxForce), within(r3.Norm(pull.Moment()), s.MaxMoment)}
	for axis := range pull {
		addScaled(l.drive, shares[axis/3]*pull[axis]-drag[axis], l.statics.row(axis))
	}
	share := 1.0
	for i, j := range l.joints {
		share = min(share, within(math.Abs(l.drive[i]), j.MaxTorque))
	}
	for i := range l.drive {
		l.drive[i] *= share
	}
}

// within gives the share of size that most allows.
func within(size, most float64) float64 { return most / max(size, most) }
