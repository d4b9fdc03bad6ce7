package controller

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/armd/armd/controller/internal/gains"
	"github.com/armd/armd/hal"
)

const (
	// servoLead is the most by which a motor's own loop is faster than the host's.
	servoLead = 6
	// stepShare is the share of a joint's effort limit that one encoder step may cost
	// in its motor, which filters nothing.
	stepShare = 0.025
	// servoEstimatorLead is the most that estimatorLead may grow to.
	servoEstimatorLead = 8

	// A position servo's gears have play, through which a link can fall while the
	// rotor rests. The host sees only the link. If it answered as to the whole joint, it
	// would throw the link back across the gap, and take the fall for a collision.

	hostDamping = 0.5 // the most that the host adds to such a servo's damping, as a share of it
	playLead    = 0.6 // replaces observerLead
	restLead    = 0.4 // the same for a further lag while it rests, without which it would hunt
)

// servoLoops is the feedback that runs in the motors, as a spring and a damper on
// each joint that has them. They add to the host's gains, which delay keeps too soft
// for a light joint's friction.
//
// The cycle counts their torque as its own, from the estimated state, so the limits,
// the observer and the guards see the whole. It then sends each motor that whole,
// less the part that the motor will add by itself.
type servoLoops struct {
	bus        hal.ServoBus // nil if no joint has a loop
	joints     []servoLoop
	wanted     []hal.Gains
	setpoints  []hal.Setpoint
	everyJoint bool          // has a loop
	unsent     time.Duration // since setpoints last went out
	restShare  float64       // of the disturbance, that a position servo at rest takes up in a cycle
}

type servoLoop struct {
	hal.Gains      // the motor's, in full
	fixed     bool // it cannot soften them, so the host cancels what is not wanted
	// hostCut is the share of its bandwidth that the host gives up on this joint.
	hostCut float64
	// acting is the part of the gains that this cycle's policy wants.
	acting hal.Gains
	// lag and slip are the errors in position and velocity that they act on.
	lag, slip float64
	// ignored is the part of lag that lies within the dead band.
	ignored float64
	// held is the spring's torque from that part, smoothed as the observer smooths.
	held float64
}

// fitServos is for motors that have answered for the first time, since only then does
// the bus know their loops.
func (k *core) fitServos() error {
	t := k.tuning
	servos, err := newServoLoops(k, &t)
	if err == nil {
		k.servos = servos
		k.setFilters(t)
	}
	return err
}

// newServoLoops finds the gains for a bus that is open, and adapts t to them.
func newServoLoops(k *core, t *tuning) (servoLoops, error) {
	bus, ok := k.bus.(hal.ServoBus)
	if !ok || !slices.ContainsFunc(bus.Servos(), func(s hal.Servo) bool { return s.Max.Stiffness > 0 }) {
		return servoLoops{}, nil
	}
	servos, joints, n := bus.Servos(), k.joints, len(k.joints)
	if len(servos) != n {
		return servoLoops{}, fmt.Errorf("%s describes %d servos for %d joints", bus.Info().Name, len(servos), n)
	}
	s := servoLoops{bus: bus, everyJoint: true, joints: make([]servoLoop, n), wanted: make([]hal.Gains, n), setpoints: make([]hal.Setpoint, n)}
	// The motors' dampers are counted from the estimated velocity, and would magnify the
	// noise of a quicker estimator.
	t.estimator = min(t.estimator, servoEstimatorLead*t.bandwidth)
	for i, inertia := range largestInertias(k.linearizer.Model(), joints) {
		if servos[i].Max.Stiffness == 0 {
			s.everyJoint = false
			continue
		}
		if j := &s.joints[i]; servos[i].PositionOnly {
			j.fixed, j.hostCut = true, max(0, 1-hostDamping*servos[i].Max.Damping/(inertia*t.hold.Kd))
			t.observer, s.restShare = playLead*t.bandwidth, restLead*t.bandwidth*k.period.Seconds()
		}
		var err error
		if s.wanted[i], err = servoGains(servos[i], joints[i], inertia, t.bandwidth, s.hostGains(i, t.hold)); err != nil {
			return s, fmt.Errorf("gains for the motor of joint %s: %w", joints[i].name, err)
		}
	}
	return s, nil
}

// servoGains solves for the holding gains at the highest bandwidth whose damping
// motor and host can give together, and returns what the host's lack of them.
func servoGains(servo hal.Servo, j jointInfo, inertia, bandwidth float64, host gains.Gains) (hal.Gains, error) {
	// Kd grows in proportion to the bandwidth, and Kp to its square.
	w := min(topBandwidth, servoLead*bandwidth, math.Sqrt(stepShare*j.Effort/(j.resolution*inertia)+host.Kp))
	top, err := gains.Hold(servo.Period, 0, w)
	if err != nil {
		return hal.Gains{}, err
	}
	g, err := gains.Hold(servo.Period, 0, w*min(1, (servo.Max.Damping/inertia+host.Kd)/top.Kd))
	return hal.Gains{
		Stiffness: clamp(inertia*(g.Kp-host.Kp), servo.Min.Stiffness, servo.Max.Stiffness),
		Damping:   clamp(inertia*(g.Kd-host.Kd), servo.Min.Damping, servo.Max.Damping),
	}, err
}

// hostGains is the part of g that the host runs on joint i.
func (s *servoLoops) hostGains(i int, g gains.Gains) gains.Gains {
	if s.bus == nil {
		return g
	}
	share := 1 - s.joints[i].hostCut
	return gains.Gains{Kp: share * share * g.Kp, Kd: share * g.Kd}
}

// tune gives the motors their gains for the next Enable.
func (s *servoLoops) tune() {
	if s.bus == nil {
		return
	}
	granted := slices.Clone(s.wanted)
	s.bus.Tune(granted)
	for i, g := range granted {
		s.joints[i].Gains = g
	}
}

// has says whether the motor of joint i runs gains.
func (s *servoLoops) has(i int) bool { return s.bus != nil && s.joints[i].Stiffness > 0 }

// load is what the host should cancel of the disturbance on joint i, given what it has
// cancelled so far. What the spring holds within the dead band is left to the spring.
func (s *servoLoops) load(i int, disturbance, cancelled float64, resting bool) float64 {
	if s.bus == nil {
		return disturbance
	}
	j := &s.joints[i]
	if j.fixed && resting {
		return cancelled + s.restShare*(disturbance+j.held-cancelled)
	}
	return disturbance + j.held
}

// engage has the motor of joint i pull towards the reference in this cycle, with
// shares of its gains. A policy that does not call it leaves the joint free. A position
// servo keeps half its damping, since to cancel more than it really has would make the
// joint run away.
func (s *servoLoops) engage(i int, stiffness, damping, ignored float64) {
	if !s.has(i) {
		return
	}
	j := &s.joints[i]
	if j.fixed {
		damping = max(damping, 0.5)
	}
	j.acting, j.ignored = hal.Gains{Stiffness: stiffness * j.Stiffness, Damping: damping * j.Damping}, ignored
}

// free is the state before a policy runs.
func (s *servoLoops) free() {
	for i := range s.joints {
		s.engage(i, 0, 0, 0)
	}
}

// add adds the motors' expected torques to the host's.
func (s *servoLoops) add(k *core) {
	for i := range s.joints {
		j := &s.joints[i]
		j.lag, j.slip = k.ref.now.Q[i]-k.estimator.q[i], k.ref.now.Qd[i]-k.estimator.qd[i]
		if k.reads.inARow == 0 {
			// The motor's own velocity is coarse, but the first to show an impact.
			surprise, noise := k.feedback.Velocity[i]-k.estimator.qd[i], k.joints[i].resolution/k.period.Seconds()+k.joints[i].Velocity/20
			j.slip -= surprise - clamp(surprise, -noise, noise)
		}
		j.lag += j.slip * k.period.Seconds() / 2 // its mean over the coming cycle
		k.wanted[i] += j.acting.Stiffness*j.lag + j.acting.Damping*j.slip
		j.held += k.observer.gain * (j.acting.Stiffness*j.ignored - j.held)
		if s.has(i) {
			// The estimator comes next. It would take a blocked joint's action for speed.
			k.accel[i] = clamp(k.accel[i], -k.joints[i].Acceleration, k.joints[i].Acceleration)
		}
	}
}

// planTime is how much of a gap between cycles passes for the reference. Motors that
// get no setpoints wait at their last, and would snap to one that had run on without
// them. So after a few periods the reference waits too, and the arm keeps to its path.
func (s *servoLoops) planTime(gap, period time.Duration) time.Duration {
	if !s.everyJoint {
		return gap
	}
	const grace = 3 // periods
	passed := min(gap, max(grace*period-s.unsent, 0))
	s.unsent += gap
	return passed
}

// write sends the cycle's torque. Before the policy has run since torque came on,
// position servos are left where Enable put them.
func (s *servoLoops) write(k *core) error {
	if s.bus == nil || k.estimator.phase != driven {
		s.unsent = 0
		return k.bus.Write(k.now, k.torque)
	}
	for i := range s.joints {
		j := &s.joints[i]
		g := j.acting
		if j.fixed {
			g = j.Gains
		}
		s.setpoints[i] = hal.Setpoint{
			Position: k.ref.now.Q[i], Velocity: k.ref.ahead.Qd[i], Gains: g,
			Torque: k.torque[i] - g.Stiffness*j.lag - g.Damping*j.slip,
		}
	}
	err := s.bus.WriteSetpoints(k.now, s.setpoints)
	if !errors.Is(err, hal.ErrMissed) {
		s.unsent = 0
	}
	return err
}
