package controller

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/armd/armd/controller/internal/gains"
	"github.com/armd/armd/controller/internal/impedance"
	"github.com/armd/armd/dynamics"
)

// Compliance is a spring between the tip and its commanded pose.
type Compliance struct {
	// Stiffness is along the root's x, y and z in N/m, and then about them in
	// N·m/rad. Zero leaves an axis free.
	Stiffness [6]float64
	// MaxForce and MaxMoment bound the spring's pull. The defaults are 50 N and
	// 10 N·m. It also stays below what would be a collision on any joint.
	MaxForce, MaxMoment float64
}

const (
	defaultMaxForce, defaultMaxMoment = 50, 10
	// mostCompliantJoints bounds the law's time in the cycle, which grows with their cube.
	mostCompliantJoints = 12
	// wallZone is how far inside its limits a compliant joint meets its wall, in rad.
	wallZone = 0.02
)

var errFloating = errors.New("the arm is floating; stop it first")

// SetCompliance makes the tip give way to outside forces, at rest and in motion. The
// arm eases to the new spring over a second. Stop leaves the spring as it is; a fault,
// Float and Disable end it.
//
// A nil spring makes the arm stiff again. It then holds where it is, which cancels a
// move that it is being held back from.
//
// While the arm is compliant, a move is Reached once the arm has come to rest. If that
// is not within the tolerance, Result.Reason says how far off the tip is held.
func (c *Controller) SetCompliance(spring *Compliance) error {
	if spring == nil {
		return c.exec(func(k *core) error { k.stiffen(); return nil })
	}
	if c.closing.Load() {
		return errClosing
	}
	model := c.Model()
	if err := cmp.Or(model.CheckTip(), spring.check()); err != nil {
		return err
	}
	to := impedance.Spring{
		Stiffness: spring.Stiffness,
		MaxForce:  cmp.Or(spring.MaxForce, defaultMaxForce), MaxMoment: cmp.Or(spring.MaxMoment, defaultMaxMoment),
	}
	var servos []servoLoop
	var hold gains.Gains
	spare := make([]servoLoop, 0, len(c.joints))
	err := c.exec(func(k *core) error {
		servos, hold = append(spare, k.servos.joints...), k.tuning.hold
		return k.allowsCompliance()
	})
	if err != nil {
		return c.explain(err)
	}
	most, err := c.stiffest(servos, hold)
	if err = cmp.Or(err, c.checkStiffness(to, most), c.checkWeight(to)); err != nil {
		return err
	}
	return c.explain(c.exec(func(k *core) error {
		if c.closing.Load() {
			return errClosing
		}
		return k.soften(to, most)
	}))
}

var axisNames = [...]string{"x", "y", "z", "rx", "ry", "rz"}

func (s *Compliance) check() error {
	err := errors.Join(checkAmount("the bound on force", s.MaxForce), checkAmount("the bound on moment", s.MaxMoment))
	for axis, k := range s.Stiffness {
		err = cmp.Or(err, checkAmount("the stiffness in "+axisNames[axis], k))
	}
	return err
}

// stiffest gives the stiffness, on each axis, beyond which the spring would ask more of
// every joint than the gains that hold it.
func (c *Controller) stiffest(servos []servoLoop, hold gains.Gains) (most [6]float64, err error) {
	if len(c.joints) > mostCompliantJoints {
		return most, fmt.Errorf("compliance is for arms of up to %d joints, and this has %d", mostCompliantJoints, len(c.joints))
	}
	var along, about float64
	for i, inertia := range largestInertias(c.cfg.Model, c.joints) {
		k, lever := inertia*hold.Kp, impedance.Reach(c.cfg.Model, i)/2 // as in a bent arm
		if i < len(servos) {
			if servos[i].fixed {
				return most, fmt.Errorf("joint %s has a position servo, which cannot be made soft; compliance needs motors that take a torque", c.joints[i].name)
			}
			k += servos[i].Stiffness
		}
		if c.joints[i].kind == dynamics.Prismatic {
			k *= lever * lever
		}
		along, about = max(along, k/(lever*lever)), max(about, k)
	}
	return [...]float64{along, along, along, about, about, about}, nil
}

func (c *Controller) checkStiffness(s impedance.Spring, most [6]float64) error {
	for axis, k := range s.Stiffness {
		if k > most[axis] {
			return fmt.Errorf("the stiffness in %s is %g %s; with a period of %v, a delay of %d cycles and these encoders, this arm is stable up to %.0f",
				axisNames[axis], k, [...]string{"N/m", "N·m/rad"}[axis/3], c.cfg.Period, c.info.Delay, math.Floor(most[axis]))
		}
	}
	return nil
}

// checkWeight refuses a spring that could not carry what hangs on the tip.
func (c *Controller) checkWeight(s impedance.Spring) error {
	if weight := c.Tip().weight(c.Model()); weight > s.MaxForce {
		return fmt.Errorf("%.3g N that the model lacks pull the tip down, and the spring may pull with only %g; declare the payload, or raise the bound", weight, s.MaxForce)
	}
	return nil
}

func newImpedance(model *dynamics.Model, joints []jointInfo, g Guards, hold gains.Gains) *impedance.Law {
	limits := make([]impedance.Joint, len(joints))
	for i, j := range joints {
		most, zone := springShare*min(g.Collision, 1)*j.Effort, min(wallZone*j.scale, (j.Upper-j.Lower)/10)
		limits[i] = impedance.Joint{MaxTorque: most, Lower: j.Lower + zone, Upper: j.Upper - zone, Wall: most / (wallZone * j.scale)}
	}
	return impedance.New(model, limits, hold)
}

// heldOff is where a compliant move ended, if not on its goal.
type heldOff struct {
	distance, angle float64
	restless        time.Duration // for how long it was waited for in vain
}

func (h heldOff) reason() string {
	if h == (heldOff{}) {
		return ""
	}
	text := fmt.Sprintf("the compliant tip is held %.3g m and %.3g rad off its goal", h.distance, h.angle)
	if h.restless > 0 {
		text += fmt.Sprintf(", and did not come to rest in %v", h.restless.Round(time.Second))
	}
	return text
}
