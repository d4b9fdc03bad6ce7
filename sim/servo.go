package sim

import (
	"slices"
	"time"

	"github.com/armd/armd/hal"
)

// servoStep is how often the motors' springs and the gears' friction are
// worked out anew. Their dampers act all the time.
const servoStep = time.Millisecond

var _ hal.ServoBus = (*Arm)(nil)

// Servos implements [hal.ServoBus], for a Config with MotorFeedback. The motors
// take any gains.
func (a *Arm) Servos() []hal.Servo {
	if !a.motorFeedback {
		return nil
	}
	const plenty = 1e9
	return slices.Repeat([]hal.Servo{{Max: hal.Gains{Stiffness: plenty, Damping: plenty}, Period: servoStep}}, len(a.motor))
}

// Tune implements [hal.ServoBus].
func (*Arm) Tune([]hal.Gains) {}

// WriteSetpoints implements [hal.ServoBus]. The motors read their encoders without
// delay or noise, and their whole torque is cut to the effort limits. Without
// Config.MotorFeedback they take only the Torque. It does not allocate.
func (a *Arm) WriteSetpoints(now time.Duration, setpoints []hal.Setpoint) error {
	if len(setpoints) != len(a.motor) {
		return errLength
	}
	for _, p := range setpoints {
		if !finite(p.Position) || !finite(p.Velocity) || !finite(p.Torque) || !finite(p.Stiffness) || !finite(p.Damping) {
			return errNotFinite
		}
	}
	if err := a.advance(now); err != nil || !a.enabled {
		return err
	}
	for j, p := range setpoints {
		if !a.motorFeedback {
			p = hal.Setpoint{Torque: p.Torque}
		}
		a.setpoints[j] = p
	}
	a.writtenAt = a.now
	a.runServos()
	return nil
}

// runServos sets each motor's torque from its setpoint, and reports whether any
// will change as the arm moves.
func (a *Arm) runServos() (varies bool) {
	age := (a.now - a.writtenAt).Seconds()
	for j, p := range a.setpoints {
		t, torque := a.trains[j], p.Torque
		if p.Gains != (hal.Gains{}) {
			varies = true
			torque += p.Stiffness*(p.Position+p.Velocity*age-a.sensors.round(t.output(a.body.q))) + p.Damping*(p.Velocity-a.body.qd[t.rotor])
		}
		a.motor[j] = clamp(torque, -a.effort[j], a.effort[j])
	}
	return varies
}

// applyMotors adds the motors' torques to the body's outside ones, and sets its
// damping and friction to match. It reports whether they hold only for a servoStep.
func (a *Arm) applyMotors() (varies bool) {
	b := a.body
	varies = a.runServos()
	if a.loadFriction {
		_ = b.model.Inverse(b.ws, b.force, b.q, b.qd, b.zero) // the lengths are the model's own
	}
	if len(b.q) > len(a.trains) {
		_ = b.model.Mass(b.ws, b.system.matrix, b.q) // likewise
	}
	for j, t := range a.trains {
		if t.bearing > 0 { // it takes half the link's speed in a step, if it can
			varies = true
			inertia := b.system.row(t.link)[t.link]
			t.push(b.torque, clamp(-inertia*t.output(b.qd)/(2*servoStep.Seconds()), -t.bearing, t.bearing))
		}
		speed, damper := b.qd[t.rotor], max(a.setpoints[j].Damping, 0)
		if t.Stribeck+t.Load+t.LoadStribeck > 0 {
			varies = true
			load := a.motor[j] - (b.torque[t.rotor] - b.force[t.rotor])
			b.joints[t.rotor].friction = t.friction + t.Gear.friction(speed, max(load, -load))
		}
		// The integrator takes the damper as the joint's own, which it keeps stable.
		b.setDamping(t.rotor, t.damping+damper)
		b.torque[t.rotor] += a.motor[j] + damper*speed
	}
	return varies
}
