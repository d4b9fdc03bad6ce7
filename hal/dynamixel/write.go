package dynamixel

import (
	"cmp"
	"math"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
)

// The range of dxl.PositionP that is used, from the usual factory value up. The
// loop has no D gain here, whose time base the manual does not give.
const (
	leastGain = 800
	mostGain  = 1600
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
	w.ids, w.values = append(w.ids, s.ID), append(w.values, value)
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
	return b.WriteSetpoints(now, b.core.Setpoints(torque))
}

// Servos implements [hal.ServoBus].
func (b *Bus) Servos() []hal.Servo {
	servos := make([]hal.Servo, b.core.Joints())
	for i := range servos {
		if j := b.joints[i]; j.mode != dxl.CurrentMode {
			servos[i] = j.loop.Describe(j.Joint)
		}
	}
	return servos
}

// Tune implements [hal.ServoBus].
func (b *Bus) Tune(gains []hal.Gains) {
	for i := range min(len(gains), b.core.Joints()) {
		if j := b.joints[i]; j.mode == dxl.CurrentMode {
			gains[i] = hal.Gains{}
		} else {
			gains[i] = j.loop.Tune(j.Joint, gains[i])
		}
	}
}

// WriteSetpoints implements [hal.ServoBus].
func (b *Bus) WriteSetpoints(_ time.Duration, setpoints []hal.Setpoint) error {
	if err := b.core.CheckWrite(setpoints); err != nil || !b.core.Enabled {
		return err
	}
	lead := b.core.Lead()
	for i, p := range setpoints {
		b.command(b.joints[i], p, lead)
	}
	if b.HasGripper() {
		b.grip(b.joints[len(setpoints)])
	}
	return b.sendGoals()
}

func (b *Bus) sendGoals() error {
	return b.core.Latch(cmp.Or(b.currents.send(b.client), b.positions.send(b.client)))
}

func (b *Bus) command(j *joint, p hal.Setpoint, lead float64) {
	if j.mode == dxl.CurrentMode {
		for _, s := range j.servos {
			b.currents.add(s, s.goal(p.Torque))
		}
		return
	}
	goal, torque := j.loop.Goal(j.Joint, p, lead, j.position, j.velocity)
	b.moveTo(j, goal)
	j.torque = torque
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
	jaws, gains := b.core.Jaws, j.loop.Gains()
	if j.mode == dxl.MultiTurnMode {
		b.command(j, jaws.Step(j.Joint, gains, b.core.Period), 0)
		return
	}
	const ahead = 4 // times as far as the spring alone would need
	gains.Stiffness /= ahead
	b.moveTo(j, j.Angle(jaws.Step(j.Joint, gains, b.core.Period).Position))
	s := j.servos[0]
	b.currents.add(s, int(min(jaws.Torque()/s.unit, s.limit)))
}
