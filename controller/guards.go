package controller

import (
	"math"
	"time"

	"github.com/armd/armd/hal"
)

const (
	// speedWindow smooths the measured speed, in seconds.
	speedWindow = 0.025
	// loadWindow is how slowly a disturbance must grow to count as the arm's
	// usual load, in seconds. Errors in mass and friction change this slowly.
	loadWindow = 0.5
	// modelDoubt is the share of a change in the model's torque that may be error.
	modelDoubt = 0.5
	// longestStall is the one gap between cycles that is an overrun by itself,
	// unless the arm is at rest.
	longestStall = 250 * time.Millisecond
)

// guards watches for every fault that the cycle can see, and limits the torque.
type guards struct {
	Guards
	period time.Duration
	// torqueWindow smooths the model's torque, in seconds, so that the feedback's
	// first answer to a blow does not raise the threshold above the blow.
	torqueWindow float64
	joints       []jointGuard

	usualLoad    []float64     // the disturbance, smoothed over loadWindow
	relearnUntil time.Duration // until then any disturbance is the usual load
	sampleAge    float64       // seconds since the last good sample
	overruns     float64
	beats        uint64
	beatAt       time.Duration
	ramping      bool // a torque has been sent, which the next must stay near
}

type jointGuard struct {
	lower, upper, margin float64
	velocity, overspeed  float64
	following, collision float64
	effort, slew         float64

	position, speed     float64 // measured; the speed owes nothing to the model
	torque, usualTorque float64 // the model's, smoothed over torqueWindow and loadWindow
	saturated, slewing  float64 // seconds at each limit, less those since
}

func newGuards(cfg Guards, joints []jointInfo, period time.Duration, bandwidth float64) guards {
	g := guards{Guards: cfg, period: period, torqueWindow: 2 / bandwidth, usualLoad: make([]float64, len(joints))}
	for _, j := range joints {
		g.joints = append(g.joints, jointGuard{
			lower: j.Lower, upper: j.Upper, margin: cfg.PositionMargin*j.scale + j.resolution,
			velocity: j.Velocity, overspeed: cfg.Overspeed*j.Velocity + 2*j.resolution/max(speedWindow, period.Seconds()),
			following: cfg.FollowingError * j.scale, collision: cfg.Collision * j.Effort,
			effort: j.Effort, slew: cfg.TorqueRate * j.Effort,
		})
	}
	return g
}

// restart is for an arm at q whose torque has just come on.
func (g *guards) restart(q []float64, relearnUntil time.Duration) {
	for i := range g.joints {
		g.joints[i].position, g.joints[i].speed = q[i], 0
	}
	g.sampleAge, g.ramping = 0, false
	g.forgive(relearnUntil)
}

// forgive forgets what has been counted towards a fault.
func (g *guards) forgive(relearnUntil time.Duration) {
	for i := range g.joints {
		g.joints[i].saturated, g.joints[i].slewing = 0, 0
	}
	g.overruns, g.relearnUntil = 0, relearnUntil
}

func (g *guards) checkFinite(fb *hal.Feedback) trip {
	for i, q := range fb.Position {
		for _, v := range [...]float64{q, fb.Velocity[i], fb.Torque[i]} {
			if !finite(v) {
				return trip{kind: FaultNonFinite, joint: i, value: v}
			}
		}
	}
	return trip{}
}

// check gives the first guard that the arm has tripped. It runs in every state,
// since its filters must keep up.
func (g *guards) check(k *core, gap time.Duration, fresh bool) trip {
	g.sampleAge += gap.Seconds()
	timing, heartbeat := g.checkTiming(k, gap), g.checkHeartbeat(k)
	var motion, contact trip
	if fresh {
		motion, contact = g.checkMotion(k, g.sampleAge), g.checkContact(k, g.sampleAge)
		g.sampleAge = 0
	}
	switch {
	case timing.kind != "":
		return timing
	case contact.kind != "":
		return contact
	case motion.kind != "":
		return motion
	}
	return heartbeat
}

func (g *guards) checkTiming(k *core, gap time.Duration) trip {
	// A read that waited in vain makes its cycle late, but is the bus's fault.
	if k.paused || k.missed > 1 || gap <= g.period+g.period/2 {
		g.overruns = clamp(g.overruns-0.25, 0, g.overruns)
		return trip{}
	}
	if g.overruns++; g.overruns >= float64(g.Overruns) || gap > longestStall && k.state == Moving {
		return trip{kind: FaultOverrun, value: gap.Seconds(), limit: g.period.Seconds()}
	}
	return trip{}
}

func (g *guards) checkHeartbeat(k *core) trip {
	if g.Heartbeat == 0 {
		return trip{}
	}
	if beats := k.signals.beats.Load(); beats != g.beats {
		g.beats, g.beatAt = beats, k.clock
	}
	if (k.state == Moving || k.state == Floating) && k.clock-g.beatAt > g.Heartbeat {
		return trip{kind: FaultHeartbeat, limit: g.Heartbeat.Seconds()}
	}
	return trip{}
}

func (g *guards) checkMotion(k *core, dt float64) (found trip) {
	smoothing := 1 / (dt + speedWindow)
	for i := range g.joints {
		j, q, ref := &g.joints[i], k.measured[i], k.ref.now.Q[i]
		j.speed += (q - j.position - dt*j.speed) * smoothing
		j.position = q
		// A reference beyond the limit belongs to a joint that was found there,
		// and can only move back.
		switch e := math.Abs(k.estimator.q[i] - ref); {
		case q < j.lower-j.margin && q < ref-j.margin:
			found = trip{kind: FaultPosition, joint: i, value: q, limit: j.lower}
		case q > j.upper+j.margin && q > ref+j.margin:
			found = trip{kind: FaultPosition, joint: i, value: q, limit: j.upper}
		case math.Abs(j.speed) > j.overspeed:
			found = trip{kind: FaultVelocity, joint: i, value: j.speed, limit: j.velocity}
		case e > j.following && !k.free:
			found = trip{kind: FaultFollowing, joint: i, value: e, limit: j.following}
		}
	}
	return found
}

// checkContact looks for a disturbance that has left the usual load faster than
// an error in the model would. A floating arm is meant to be touched.
func (g *guards) checkContact(k *core, dt float64) (found trip) {
	if k.yielding {
		return found
	}
	share, quick := dt/(dt+loadWindow), dt/(dt+g.torqueWindow)
	if k.clock <= g.relearnUntil {
		share, quick = 1, 1
	}
	if k.free {
		g.relearnUntil = k.clock + k.settling
		copy(g.usualLoad, k.compensation)
		return found
	}
	for i := range g.joints {
		j, load := &g.joints[i], k.observer.disturbance[i]
		j.torque += quick * (k.torque[i] + k.compensation[i] - j.torque)
		g.usualLoad[i] += share * (load - g.usualLoad[i])
		j.usualTorque += share * (j.torque - j.usualTorque)
		sudden, allowed := math.Abs(load-g.usualLoad[i]), j.collision+modelDoubt*math.Abs(j.torque-j.usualTorque)
		if sudden > allowed {
			found = trip{kind: FaultCollision, joint: i, value: sudden, limit: allowed}
		}
	}
	return found
}

// boundLoad limits a disturbance to what a yielding arm may push against: a
// quarter of a collision, either side of its usual load.
func (g *guards) boundLoad(dst, disturbance []float64) {
	for i, usual := range g.usualLoad {
		room := min(g.joints[i].collision, g.joints[i].effort) / 4
		dst[i] = clamp(disturbance[i], usual-room, usual+room)
	}
}

// limit moves torque towards wanted as far as the effort and rate limits allow,
// and trips if a joint has been held back for too long.
func (g *guards) limit(torque, wanted []float64, dt float64) (found trip) {
	patience, period := g.Saturation.Seconds(), g.period.Seconds()
	for i := range g.joints {
		j := &g.joints[i]
		capped := clamp(wanted[i], -j.effort, j.effort)
		if g.ramping {
			torque[i] = clamp(capped, torque[i]-j.slew*dt, torque[i]+j.slew*dt)
		} else {
			torque[i] = capped // the arm's weight must be taken at once
		}
		// A stall says nothing about how long the limit was needed.
		step := clamp(dt, 0, period)
		if tally(&j.slewing, torque[i] != capped, step, step/4) > patience {
			found = trip{kind: FaultTorqueRate, joint: i, limit: j.slew}
		}
		if tally(&j.saturated, capped != wanted[i], step, step) > patience {
			found = trip{kind: FaultTorque, joint: i, value: wanted[i], limit: j.effort}
		}
	}
	g.ramping = true
	return found
}

// tally adds rise to the total while on, and takes fall off it while not. With a
// small fall, an oscillation in and out of a limit counts too.
func tally(total *float64, on bool, rise, fall float64) float64 {
	if on {
		*total += rise
	} else if *total > 0 {
		*total -= fall
	}
	return *total
}
