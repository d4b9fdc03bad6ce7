package dynamixel

import (
	"math"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/motorbus"
)

// The range of dxl.PositionP that is used, from the usual factory value up. The
// loop has no D gain here, whose time base the manual does not give.
const (
	leastGain = 800
	mostGain  = 1600

	loopPeriod = time.Millisecond // assumed
)

// batch is a Sync Write in the making.
type batch struct {
	register dxl.Register
	ids      []byte
	values   []int
}

func newBatch(r dxl.Register, servos int) batch {
	return batch{r, make([]byte, 0, servos), make([]int, 0, servos)}
}

func (w *batch) add(s *servo, value int) {
	w.ids, w.values = append(w.ids, s.id), append(w.values, value)
}

func (w *batch) send(client *dxl.Client) error {
	ids, values := w.ids, w.values
	if w.ids, w.values = ids[:0], values[:0]; len(ids) == 0 {
		return nil
	}
	return client.WriteAll(ids, w.register, values)
}

// Write sends each servo its Goal Current, or the Goal Position at which it gives
// the same torque, and does not wait.
func (b *Bus) Write(now time.Duration, torque []float64) error {
	return b.WriteSetpoints(now, motorbus.Torques(b.torques, torque))
}

// Servos implements [hal.ServoBus].
func (b *Bus) Servos() []hal.Servo {
	servos := make([]hal.Servo, len(b.torques))
	for i := range servos {
		if j := b.joints[i]; j.mode != dxl.CurrentMode {
			servos[i] = hal.Servo{Min: j.ToJoint(j.gains(leastGain)), Max: j.ToJoint(j.gains(mostGain)), Period: loopPeriod, PositionOnly: true, Fixed: true}
		}
	}
	return servos
}

// Tune implements [hal.ServoBus].
func (b *Bus) Tune(gains []hal.Gains) {
	for i := range min(len(gains), len(b.torques)) {
		j := b.joints[i]
		if j.mode == dxl.CurrentMode {
			gains[i] = hal.Gains{}
			continue
		}
		j.gain = motorbus.Gain(gains[i].Stiffness, j.ToJoint(j.gains(1)).Stiffness, leastGain, mostGain)
		gains[i] = j.ToJoint(j.gains(j.gain))
	}
}

// WriteSetpoints implements [hal.ServoBus].
func (b *Bus) WriteSetpoints(_ time.Duration, setpoints []hal.Setpoint) error {
	if b.fault != nil {
		return b.fault
	}
	if err := motorbus.CheckSetpoints(setpoints, len(b.torques)); err != nil || !b.enabled {
		return err
	}
	lead := b.serial.Lead(b.client.Now() - b.readAt)
	for i, p := range setpoints {
		b.command(b.joints[i], p, lead)
	}
	if b.HasGripper() {
		b.grip(b.joints[len(setpoints)])
	}
	return b.sendGoals()
}

func (b *Bus) sendGoals() error {
	currentErr, positionErr := b.currents.send(b.client), b.positions.send(b.client)
	if currentErr != nil {
		return b.latch(currentErr)
	}
	return b.latch(positionErr)
}

func (b *Bus) command(j *joint, p hal.Setpoint, lead float64) {
	if j.mode == dxl.CurrentMode {
		for _, s := range j.servos {
			b.currents.add(s, s.goal(p.Torque))
		}
		return
	}
	// The goal need be no further off than gives the full PWM.
	stall, gains := j.stall(), j.gains(j.acting)
	angle := j.Angle(j.position)
	b.moveTo(j, angle+motorbus.Clamp(motorbus.Goal(gains, j.ToShaft(p, lead))-angle, 2*stall/gains.Stiffness))
	p.Gains = j.ToJoint(gains)
	j.torque = motorbus.Clamp(motorbus.Spring(p, j.position, j.velocity), stall*math.Abs(j.Ratio))
}

// moveTo adds the Goal Position of each of a joint's servos, for a shaft angle.
func (b *Bus) moveTo(j *joint, angle float64) {
	angle -= j.turns
	for _, s := range j.servos {
		b.positions.add(s, int(math.Round(s.sign*angle/dxl.PositionUnit)))
		angle += j.lag
	}
}

// grip limits the force by Goal Current where the servo has that, and lets the
// goal run far enough ahead to call for it.
func (b *Bus) grip(j *joint) {
	gains := j.gains(j.acting)
	if j.mode == dxl.MultiTurnMode {
		b.command(j, b.jaws.Step(j.Joint, gains, b.gripper.Effort, b.serial.Period), 0)
		return
	}
	const ahead = 4
	b.moveTo(j, j.Angle(b.jaws.Step(j.Joint, gains, ahead*b.gripper.Effort, b.serial.Period).Position))
	s := j.servos[0]
	b.currents.add(s, int(min(b.jaws.Force()*b.gripper.Effort/s.unit, s.limit)))
}
