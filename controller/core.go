package controller

import (
	"sync/atomic"
	"time"

	"github.com/armd/armd/controller/internal/gains"
	"github.com/armd/armd/controller/internal/impedance"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/linearize"
)

// core is everything that the cycle reads and writes. One goroutine owns it at
// a time: Run's loop, or else whoever holds Controller.mu. Others reach it
// through Controller.exec, and see it through signals and telemetry.
type core struct {
	bus        hal.Bus
	joints     []jointInfo
	period     time.Duration
	delay      int
	linearizer *linearize.Linearizer
	tuning     tuning        // before the motors' own loops are known
	soft       gains.Gains   // at half the bandwidth, for an arm that may be in contact
	settling   time.Duration // for the loop to absorb a change

	signals   signals
	telemetry telemetry

	now        time.Duration // the host's time
	clock      time.Duration // like now, but from zero and never backwards
	cycles     uint64        // begun so far
	switchedAt uint64        // cycles, when the bus last kept the loop waiting

	reads, writes losses
	resync        int // counts down the samples that a stall has put in doubt

	mode            *mode
	modeSince       time.Duration
	dampUntil       time.Duration // the end of yielding
	trip            trip          // the latched fault
	cause           trip          // the fault that is being reacted to
	arrival         arrival
	faults, endings uint64 // how many so far

	ref       reference
	stream    streamer
	estimator estimator
	observer  observer
	gripper   gripper
	servos    servoLoops
	tolerance float64 // of a move that names none
	guards    guards
	contact   contactGuard
	afloat    []floatingJoint
	spring    spring

	// checker is the cycle's own, with its move set. It is nil while checks are off.
	checker *collision.Checker

	plant     Plant
	plantLoad *dynamics.Inertia // waits for the next cycle

	feedback     *hal.Feedback
	measured     []float64 // the last good position
	accel        []float64 // the policy's action
	wanted       []float64 // torque before its limits
	torque       []float64 // as sent
	compensation []float64 // the disturbance that is being cancelled
	felt         []float64 // the disturbance as it is reported
	friction     []float64
	momentum     []float64
	drift        []float64
	scratch      []float64
	still        []float64 // zeros
}

// signals reach the cycle from any goroutine, past every queue and lock.
type signals struct {
	halt atomic.Uint32 // haltStop and haltEStop, until the cycle takes them
	// interrupts counts whatever ends a move that is still being planned.
	interrupts atomic.Uint64
	beats      atomic.Uint64
}

const (
	haltStop = 1 << iota
	haltEStop
)

func newCore(cfg Config, info hal.Info, joints []jointInfo, t tuning) *core {
	n := len(joints)
	vector := func() []float64 { return make([]float64, n) }
	thresholds := cfg.Guards.withDefaults(cfg.Period, t.bandwidth)
	k := &core{
		bus: cfg.Bus, joints: joints, period: cfg.Period, delay: info.Delay,
		linearizer: linearize.New(cfg.Model),
		tuning:     t,
		soft:       gains.Gains{Kp: t.hold.Kp / 4, Kd: t.hold.Kd / 2},
		settling:   ceilDuration(20 / t.bandwidth),
		mode:       disabled,
		tolerance:  cfg.Tolerance,
		plant:      cfg.Plant,

		ref:     newReference(joints, describeArm(cfg, joints, t.bandwidth)),
		stream:  newStreamer(cfg),
		guards:  newGuards(thresholds, joints, cfg.Period),
		contact: newContactGuard(thresholds.Collision, joints, t.bandwidth),
		gripper: newGripper(cfg.Bus),
		afloat:  make([]floatingJoint, n),
		spring:  newSpring(cfg.Model, newImpedance(cfg.Model, joints, thresholds, t.hold)),

		feedback: hal.NewFeedback(n),
		measured: vector(), accel: vector(), wanted: vector(), torque: vector(),
		compensation: vector(), friction: vector(), momentum: vector(), drift: vector(),
		scratch: vector(), still: vector(), felt: vector(),
	}
	k.setFilters(t)
	k.telemetry.init(n, cfg.TraceCycles)
	k.telemetry.statics = impedance.NewStatics(cfg.Model)
	return k
}

// setFilters starts the estimator and the observer afresh, at the bandwidths of t.
func (k *core) setFilters(t tuning) {
	n, period := len(k.joints), k.period.Seconds()
	k.estimator, k.observer = newEstimator(n, t.estimator, period, k.delay), newObserver(n, t.observer, period)
	k.contact.leak = min(easeRate/t.observer, mostLeak)
}
