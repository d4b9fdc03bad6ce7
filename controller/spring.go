package controller

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller/internal/impedance"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
)

const (
	// easeTime is how long a change of the spring takes.
	easeTime = time.Second
	// rigidFactor times the stiffest spring stands for a stiff arm, from which easing starts.
	rigidFactor = 10
	// springShare is the share of a collision with which the spring may pull on a joint.
	springShare = 0.75
	// weightDoubt is the share of the weight on a joint that may be an error of the model.
	// Any other torque that the model lacks is an outside force.
	weightDoubt = 0.2
	// frictionShare is the share of its modelled friction that a joint is relieved of as it
	// gives way. A joint with less than that share would not come to rest.
	frictionShare = 0.5
	// mostGive is how far a compliant joint may be from its reference, in rad.
	mostGive = 0.6
	// A compliant arm is at rest if it stays for restTime within half the tolerance of
	// some pose, or restSteps of its encoders, among which a smooth joint wanders.
	restTime, restSteps = 250 * time.Millisecond, 3.5
)

// spring is compliance as the cycle runs it. It is no mode: it changes how the
// modes that track a reference do so.
type spring struct {
	on      bool
	leaving bool // it is easing to rigid, and then goes off
	law     *impedance.Law

	from, to, now, rigid impedance.Spring
	since                time.Duration // the start of easing

	// weightError is the disturbance as a share of the weight, from when the stiff arm
	// last arrived. Nothing is learnt while the arm is compliant.
	weightError []float64
	weighAt     time.Duration // when to learn it next, if the arm stays stiff; 0 for never
	// declared is the change in the model's weight that a payload made at declaredAt.
	// The arm feels it only gradually.
	declared   []float64
	declaredAt time.Duration

	load, outside []float64 // the disturbance's two parts
	restPose      []float64
	workspace     *dynamics.Workspace
}

func newSpring(model *dynamics.Model, law *impedance.Law) spring {
	vector := func() []float64 { return make([]float64, model.N()) }
	return spring{
		law: law, workspace: model.NewWorkspace(),
		weightError: vector(), declared: vector(), load: vector(), outside: vector(), restPose: vector(),
	}
}

// restart is for an arm whose torque has just come on.
func (s *spring) restart(weighAt time.Duration) {
	clear(s.weightError)
	s.weighAt = weighAt
}

func (k *core) allowsCompliance() error {
	switch k.mode.state {
	case Floating:
		return errFloating
	case Disabled, Faulted:
		return k.mode.refusal
	}
	return nil
}

// soften eases to a new spring, from the present one or from a rigid arm.
func (k *core) soften(to impedance.Spring, stiffest [6]float64) error {
	if err := k.allowsCompliance(); err != nil {
		return err
	}
	s := &k.spring
	s.rigid = to
	for axis, most := range stiffest {
		s.rigid.Stiffness[axis] = rigidFactor * most
	}
	if !s.on {
		s.now = s.rigid
		clear(s.declared)
	} else if to == s.to {
		return nil // or a client that repeats it would keep the easing at its start
	}
	s.on, s.leaving = true, false
	s.from, s.to, s.since = s.now, to, k.clock
	return nil
}

// stiffen ends compliance. A move that nothing holds back carries on.
func (k *core) stiffen() {
	switch s := &k.spring; {
	case !s.on || s.leaving:
	case (k.mode.state.inMove() || !k.ref.resting()) && k.nearReference():
		s.leaving, s.from, s.to, s.since = true, s.now, s.rigid, k.clock
	default:
		k.stopSpring(endStiffened)
	}
}

// stopSpring is stop for an arm that must be stiff afterwards.
func (k *core) stopSpring(why ending) {
	k.stop(why)
	k.dropSpring()
}

// dropSpring leaves the arm stiff where it is. Its reference may lie inside whatever it
// presses on, or far behind a hand.
func (k *core) dropSpring() {
	if s := &k.spring; s.on {
		s.on, s.leaving, s.weighAt = false, false, 0
		if k.estimator.phase == driven && k.mode != yielding {
			k.catch()
		}
	}
}

// comply is track for a compliant arm. It cancels the whole disturbance, and asks for
// the acceleration that the outside part of it gives. So the estimator expects what
// really happens, and the guards see all that they see of a stiff arm.
func (k *core) comply() {
	s, model := &k.spring, k.linearizer.Model()
	s.ease(k.clock)
	_ = model.Gravity(s.workspace, s.load, k.estimator.q) // the core's lengths always fit
	_ = model.Friction(s.outside, k.estimator.qd)
	_ = model.Friction(k.friction, k.ref.ahead.Qd) // which actuate makes up for
	unfelt := 1 - eased(k.clock-s.declaredAt)
	for i, d := range k.observer.disturbance {
		s.load[i] *= s.weightError[i]
		assist := frictionShare * (s.outside[i] - k.friction[i])
		s.outside[i], k.compensation[i] = d-s.load[i]-unfelt*s.declared[i]+assist, d
	}
	copy(k.accel, k.ref.ahead.Qdd)
	s.law.Accelerate(k.accel, model, &s.now, k.ref.now, k.estimator.q, k.estimator.qd, s.outside)
}

// ease moves the stiffness by equal ratios, since it may have powers of ten to go.
func (s *spring) ease(clock time.Duration) {
	done := eased(clock - s.since)
	if s.now = s.to; done == 1 {
		return
	}
	between := func(from, to float64) float64 { return (from+1)*math.Pow((to+1)/(from+1), done) - 1 }
	for axis, from := range s.from.Stiffness {
		s.now.Stiffness[axis] = max(between(from, s.to.Stiffness[axis]), 0)
	}
	s.now.MaxForce += (1 - done) * (s.from.MaxForce - s.to.MaxForce)
	s.now.MaxMoment += (1 - done) * (s.from.MaxMoment - s.to.MaxMoment)
}

// eased rises smoothly from 0 to 1 in easeTime.
func eased(d time.Duration) float64 {
	x := clamp(d.Seconds()/easeTime.Seconds(), 0, 1)
	return x * x * (3 - 2*x)
}

// finishLeaving hands an arm that has eased to rigid back to the holding gains.
func (k *core) finishLeaving() {
	s := &k.spring
	if !s.leaving || k.clock-s.since < easeTime {
		return
	}
	for i, q := range k.estimator.q {
		if math.Abs(q-k.ref.now.Q[i]) > 2*k.tolerance {
			k.stopSpring(endStiffened)
			return
		}
	}
	s.on, s.leaving, s.weighAt = false, false, 0
}

// noteWeight learns the model's error from a stiff arm that has just come to rest.
// What friction could hold says nothing of it.
func (k *core) noteWeight() {
	s, model := &k.spring, k.linearizer.Model()
	if s.weighAt == 0 || k.clock < s.weighAt {
		return
	}
	if s.weighAt = 0; !k.ref.resting() {
		return
	}
	_ = model.Gravity(s.workspace, s.load, k.estimator.q) // the core's lengths always fit
	for i, d := range k.observer.disturbance {
		friction := model.Joint(i).Friction
		if s.weightError[i] = 0; s.load[i] != 0 {
			s.weightError[i] = clamp((d-clamp(d, -friction, friction))/s.load[i], -weightDoubt, weightDoubt)
		}
	}
}

// reweigh takes a payload that has changed the model's weight on joint i by change, of
// which unfelt now shows as disturbance. It explains what it can of the model's error.
func (s *spring) reweigh(i int, clock time.Duration, old, change, unfelt float64) {
	load, weight := s.weightError[i]*old, old+change
	if s.weightError[i] = 0; weight != 0 {
		s.weightError[i] = clamp(upTo(load+unfelt, load)/weight, -weightDoubt, weightDoubt)
	}
	s.declared[i] = (1-eased(clock-s.declaredAt))*s.declared[i] + unfelt + load - s.weightError[i]*weight
}

// rested ends the move of a compliant arm that has not settled on its goal. At a
// waypoint with a grip, rest starts that instead.
func (k *core) rested(onGoal bool) event {
	a, s := &k.arrival, &k.spring
	for i, q := range k.measured {
		if a.still == 0 || math.Abs(q-s.restPose[i]) > max(a.goal.tolerance/2, restSteps*k.joints[i].resolution) {
			a.still = k.clock
			copy(s.restPose, k.measured)
		}
	}
	waited := k.clock - k.ref.end
	resting := k.clock-a.still >= max(restTime, k.settling/2)
	if !resting && waited <= leastPatience {
		return noEvent
	}
	if resting && len(a.goal.grips.waiting) > 0 {
		a.still = 0
		return k.gripAtWaypoint()
	}
	if !onGoal || !resting {
		model := k.linearizer.Model()
		goal, _ := model.TipPose(s.workspace, k.ref.now.Q) // the core's lengths always fit
		tip, _ := model.TipPose(s.workspace, k.measured)
		turn := rotation.Between(tip.Rotation, goal.Rotation)
		a.goal.heldOff = heldOff{distance: r3.Norm(r3.Sub(goal.Position, tip.Position)), angle: r3.Norm(turn)}
	}
	if !resting {
		a.goal.heldOff.restless = waited
		k.endMoves(endArmUnsettled)
		return onStop // which drops what is left of a plan that waits to grip
	}
	return onDone
}
