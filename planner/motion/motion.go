// Package motion plans the moves of a feedback-linearised arm by expectation
// maximisation, after Furmston and Barber, "Efficient Inference in Markov
// Control Problems". Equation numbers are that paper's.
//
// A move is a [planner.Problem]: the linearised arm, the noise of its loop, and a
// discounted mixture of Gaussian rewards with a component at each goal. EM starts
// from a policy that is safe to run. Its E-step is package planner's Q-inference,
// and its M-step improves the nominal trajectory within the limits, the motors'
// torque and the clearance from obstacles. A [Planner] does this away from the
// control cycle, and the cycle reads the resulting [Trajectory]. A [Brake] stops
// the arm from within the cycle, in closed form and without EM, and a [Pacer] stops
// and resumes it there without leaving the plan's path.
//
// Units are SI: radians for a revolute joint and metres for a prismatic one.
// Slices hold one value a joint. No function keeps or changes a slice that it
// is given, except a destination named dst.
package motion

// To read the source, start with planner.go, which splits a move into legs. Then:
//
//	a leg's goals, and the choice     leg, mixture, region
//	first policies                    reach, closedform, axis, profile, way
//	EM                                em, estep, mstep, spline, knots
//	the M-step's constraints          torque, clearance, window
//	exact checks                      inspect, load
//	waypoints that the arm passes     route, polyline
//	a fixed path, which is only timed via, timing, timingstep
//	in the control cycle              trajectory, brake, stop, pacer, retiming, headroom

import (
	"slices"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
)

// Sizes beyond which a request is refused.
const (
	MaxJoints       = 32
	MaxAlternatives = 64   // goals in one leg
	MaxLegs         = 1000 // legs in one request
)

// Limits are those of one joint. Lower and Upper may be infinite. Velocity,
// Acceleration and Jerk must be positive and finite. Effort is the largest
// torque or force, and 0 means that there is no such limit.
type Limits struct {
	Lower, Upper, Velocity, Acceleration, Jerk, Effort float64
}

// State holds the joints' positions, velocities and accelerations.
type State struct {
	Q, Qd, Qdd []float64
}

// Goal is a pose at which a leg may end: one component of its reward.
type Goal struct {
	Q []float64
	// Weight is the worth of this goal beside its alternatives. 0 means 1.
	Weight float64
	// Bit j of Keep holds joint j where the leg before ended, or where the
	// move started, whatever Q[j] is. Bit j of Wrap takes Q[j] modulo 2π and
	// goes the shortest way that the position limits allow.
	Keep, Wrap uint32

	// Width, if not nil, makes the goal a region: each joint may end within its
	// width of Q.
	Width []float64
	// Tip, if not nil, says that Q is just one way to put the tip somewhere. EM may
	// end anywhere in that region, and on a free path it chooses the spare joints.
	// It needs Request.Arm, and does not go with Width.
	Tip *TipRegion
}

// TipRegion is a set of poses of the tip, in the root's frame.
type TipRegion struct {
	Position    r3.Vec
	Orientation *quat.Number // nil leaves it free
	// Width is how far the tip may be from Position along the root's axes, and
	// OrientationWidth how far it may turn about its own. π frees an axis.
	Width, OrientationWidth [3]float64
}

// FreeAxis is the orientation width from which an axis is free: π, as people round it.
const FreeAxis = 3.14

// Path says what shape a move may take.
type Path int

// The paths. An arm that is moving off the line joins it in a curve.
const (
	// DefaultPath is Straight, unless an obstacle blocks that, and then Free.
	DefaultPath Path = iota
	// Straight is a line in joint space, or a refusal.
	Straight
	// Free is whatever is quickest.
	Free
)

// Arm is what a plan must know of a real arm besides its limits.
type Arm struct {
	// Model gives the torque, with friction, and the tip's pose.
	Model *dynamics.Model
	// EffortShare is the share of each effort limit that a plan may use, which
	// leaves the rest for feedback. Where gravity and friction take much of it,
	// a plan may use those and a quarter of what remains. 0 means 1.
	EffortShare float64
	// TorqueRate is how fast a planned torque may change, in effort limits a
	// second, friction's steps aside. 0 means that there is no such limit.
	TorqueRate float64
	// Bandwidth is that of the feedback loop, in rad/s, and Resolution the step of
	// each joint's encoder, or nil. They give the problem its noise. With a
	// bandwidth of 0 the arm follows its plan exactly.
	Bandwidth  float64
	Resolution []float64
}

// Leg is one part of a move. It ends at whichever of its Goals pays best,
// counting the time to get there.
type Leg struct {
	Goals []Goal
	// Radius, if positive, lets the arm pass within that Euclidean distance in
	// joint space without stopping. The last leg always ends at rest.
	Radius float64

	// Via, if not nil, fixes the path: a cubic spline from the start through these
	// poses to the one goal. They should be close together, as samples of a smooth
	// curve, and do not count as legs. The leg starts and ends at rest, and a place
	// where the arm cannot go gives a [*ViaError].
	Via [][]float64
	// TipSpeed and TipAngularSpeed, if positive, limit the tip along Via, in m/s and
	// rad/s. They need Request.Arm.
	TipSpeed, TipAngularSpeed float64
}

// Request describes a move.
type Request struct {
	// Start is where the move begins. A nil Qd or Qdd means zero.
	Start State
	Legs  []Leg
	// Speed is the share of the velocity, acceleration and jerk limits to use,
	// up to 1. 0 means 1.
	Speed float64
	// Tolerance is the distance from a goal that counts as arrival, and the
	// width of a point goal's reward. 0 means 1e-3. A plan ends exactly on such a
	// goal whatever the tolerance.
	Tolerance float64
	// Torque writes to tau the torques that the motion needs. It must be
	// affine in qdd, as inverse dynamics is. If nil, Arm gives the torques, and
	// without either Effort is not enforced.
	Torque func(tau, q, qd, qdd []float64)
	Arm    *Arm
	// Obstacles, if not nil, is what the arm must keep clear of. Plan uses the
	// checker, and sets its move.
	Obstacles *collision.Checker

	Path Path
	// Seconds, if positive, is when to arrive. If that is too soon, Plan returns
	// a [*DurationError].
	Seconds float64
	// Iterations is the most M-steps from one first policy. Zero means as many as
	// raise the utility, up to a built-in budget, and a negative number none.
	Iterations int
	// Cancelled, if not nil, is asked often while planning. Once it says true,
	// Plan returns [ErrCancelled].
	Cancelled func() bool
}

// newState returns a zero state of n joints.
func newState(n int) State {
	return State{Q: make([]float64, n), Qd: make([]float64, n), Qdd: make([]float64, n)}
}

// resting reports whether every joint is at rest.
func (s State) resting() bool {
	return !slices.ContainsFunc(s.Qd, func(v float64) bool { return !point{v: v}.atRest() }) &&
		!slices.ContainsFunc(s.Qdd, func(a float64) bool { return !point{a: a}.atRest() })
}

// joint returns joint j's part of s.
func (s State) joint(j int) point {
	p := point{q: s.Q[j]}
	if j < len(s.Qd) {
		p.v = s.Qd[j]
	}
	if j < len(s.Qdd) {
		p.a = s.Qdd[j]
	}
	return p
}

// set stores p as joint j, in those of s's slices that have room for it.
func (s State) set(j int, p point) {
	if j < len(s.Q) {
		s.Q[j] = p.q
	}
	if j < len(s.Qd) {
		s.Qd[j] = p.v
	}
	if j < len(s.Qdd) {
		s.Qdd[j] = p.a
	}
}
