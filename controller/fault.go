package controller

import (
	"fmt"
	"time"
)

// FaultKind names the guard that stopped the arm.
type FaultKind string

// The guards. After FaultBus, FaultStale and FaultInternal torque is off. After
// the others the arm brakes and holds.
const (
	FaultEStop      FaultKind = "estop"
	FaultPosition   FaultKind = "position"
	FaultVelocity   FaultKind = "velocity"
	FaultTorque     FaultKind = "torque"
	FaultTorqueRate FaultKind = "torque_rate"
	FaultFollowing  FaultKind = "following_error"
	FaultCollision  FaultKind = "collision"
	FaultNonFinite  FaultKind = "non_finite_feedback"
	FaultOverrun    FaultKind = "overrun"
	FaultPlanner    FaultKind = "planner"
	FaultHeartbeat  FaultKind = "heartbeat"
	FaultStale      FaultKind = "stale_feedback"
	FaultBus        FaultKind = "bus"
	FaultInternal   FaultKind = "internal"
)

// Fault says why the arm is in the state Faulted.
type Fault struct {
	Kind   FaultKind
	Reason string // names the joint, the value and the limit, where there are any
	// Powered says that torque is still on, and the arm is braking or holding.
	Powered bool
}

// Error gives the kind and the reason.
func (f *Fault) Error() string { return string(f.Kind) + ": " + f.Reason }

// trip is a fault as the cycle records it, without allocating. It becomes text
// off the cycle.
type trip struct {
	kind         FaultKind // empty if there is no fault
	joint        int
	value, limit float64
	detail       any // the bus's error or a panic's value
}

// fault words t, or gives nil if t is no fault.
func (t trip) fault(joints []jointInfo) *Fault {
	if t.kind == "" {
		return nil
	}
	return &Fault{Kind: t.kind, Reason: t.reason(joints[t.joint])}
}

func (t trip) reason(j jointInfo) string {
	switch t.kind {
	case FaultEStop:
		return "an emergency stop was commanded"
	case FaultPosition:
		return fmt.Sprintf("joint %s is at %.4g %s, beyond its limit of %.4g", j.name, t.value, j.unit, t.limit)
	case FaultVelocity:
		return fmt.Sprintf("joint %s moved at %.4g %s/s; its limit is %.4g", j.name, t.value, j.unit, t.limit)
	case FaultTorque:
		return fmt.Sprintf("joint %s kept needing more than its limit of %.4g %s, last %.4g", j.name, t.limit, j.effortUnit, t.value)
	case FaultTorqueRate:
		return fmt.Sprintf("the torque of joint %s kept changing faster than %.4g %s/s; check its armature and the payload, or lower the bandwidth",
			j.name, t.limit, j.effortUnit)
	case FaultFollowing:
		return fmt.Sprintf("joint %s is %.4g %s from its reference; %.4g is allowed", j.name, t.value, j.unit, t.limit)
	case FaultCollision:
		return fmt.Sprintf("joint %s met an unexpected %.4g %s; %.4g is allowed", j.name, t.value, j.effortUnit, t.limit)
	case FaultNonFinite:
		return fmt.Sprintf("the bus reported %v for joint %s", t.value, j.name)
	case FaultOverrun:
		return fmt.Sprintf("the loop cannot hold its period of %v: the last cycle came after %v", seconds(t.limit), seconds(t.value))
	case FaultPlanner:
		return fmt.Sprintf("the planner panicked: %v", t.detail)
	case FaultHeartbeat:
		return fmt.Sprintf("no heartbeat for %v", seconds(t.limit))
	case FaultStale:
		return fmt.Sprintf("no feedback for %.0f cycles, so torque is off: %v", t.value, t.detail)
	default:
		return fmt.Sprintf("%v; torque is off", t.detail)
	}
}

func seconds(s float64) time.Duration {
	return time.Duration(s * float64(time.Second)).Round(time.Microsecond)
}

// removesTorque says whether the fault leaves no way to hold the arm.
func (t trip) removesTorque() bool {
	return t.kind == FaultBus || t.kind == FaultStale || t.kind == FaultInternal
}

// suggestsContact says whether something may be in the arm's way.
func (t trip) suggestsContact() bool {
	return t.kind == FaultCollision || t.kind == FaultFollowing || t.kind == FaultTorque || t.kind == FaultTorqueRate
}

// leftReference says whether the arm may be far from its reference.
func (t trip) leftReference() bool {
	return t.kind == FaultPosition || t.kind == FaultVelocity || t.kind == FaultOverrun
}
