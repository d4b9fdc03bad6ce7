// Package motorbus holds what the serial buses share: their settings, the order of
// opening and closing, the mapping between a motor's shaft and its joint, and the
// laws of a position servo and of a gripper.
package motorbus

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/serialport"
)

// Errors of the cycle, made beforehand.
var (
	errClosed    = errors.New("the bus is not open")
	errLength    = errors.New("a slice does not have one value a joint")
	errNotFinite = errors.New("a torque or setpoint is not finite")
)

// Lasts reports whether err is a fault that lasts until Open.
func Lasts(err error) bool {
	return err != nil && !errors.Is(err, hal.ErrMissed) && !errors.Is(err, hal.ErrWarning)
}

// Steps are the parts of opening and closing that depend on the make of motor.
type Steps struct {
	// Connect opens the line.
	Connect func(serialport.Options) (*serialport.Line, error)
	// Check finds the motors and refuses any that is unfit. It leaves the torque and
	// settings of sound motors alone.
	Check func(context.Context) error
	// Configure switches the motors off and sets them up.
	Configure func(context.Context) error
	// Release switches off those that it can reach, also after a failed Configure.
	Release func(context.Context) error
}

// Core is the part of a serial bus that does not depend on the make of motor. A bus
// holds it in a named field, since embedding would export its methods.
//
// Its joints are numbered from the root, and any gripper comes after the arm's.
type Core struct {
	Serial
	Jaws    *Jaws // nil without a gripper
	Fault   error // lasts until Open
	Enabled bool
	ReadAt  time.Duration // when the last Read began, on the line's clock
	ErrLate error

	steps   Steps
	line    *serialport.Line // nil while closed
	motors  []*Motor
	torques []hal.Setpoint // for Write, one a joint of the arm
}

// NewCore checks the settings for a number of joints, and returns a closed bus's core.
func NewCore(s Serial, joints, defaultBaud int, steps Steps) (*Core, error) {
	s, err := s.Resolve(joints, defaultBaud)
	if err != nil {
		return nil, err
	}
	c := &Core{Serial: s, Fault: errClosed, steps: steps, torques: make([]hal.Setpoint, joints)}
	c.makeErrors("")
	return c, nil
}

// Joints is the number of the arm's joints, and so the index of any gripper.
func (c *Core) Joints() int { return len(c.torques) }

// Open is hal.Bus.Open. If it fails, it has either stopped at the check, or released
// all motors, so that it leaves no arm half set up.
func (c *Core) Open(ctx context.Context) error {
	_ = c.Close() // the old line may be dead, which is why it is opened again
	line, err := c.steps.Connect(c.Line())
	if err != nil {
		return err
	}
	if err := c.steps.Check(ctx); err != nil {
		return errors.Join(err, line.Close())
	}
	c.line = line
	if err := c.steps.Configure(ctx); err != nil {
		return errors.Join(err, c.Close())
	}
	c.makeErrors(c.latencyHint(line))
	c.Fault = nil
	return nil
}

// makeErrors makes the errors for missed answers, which end in hint.
func (c *Core) makeErrors(hint string) {
	c.ErrLate = fmt.Errorf("%w: the motors' answer came too late to use%s", hal.ErrMissed, hint)
	for _, m := range c.motors {
		m.setHint(hint)
	}
}

// Connected reports whether there is a line, even one that has failed.
func (c *Core) Connected() bool { return c.line != nil }

// closeTimeout is how long Close goes on trying to switch the motors off.
const closeTimeout = 250 * time.Millisecond

// Close is hal.Bus.Close.
func (c *Core) Close() error {
	if c.line == nil {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), closeTimeout)
	defer cancel()
	_ = c.steps.Release(ctx) // a motor that it does not reach is left to its watchdog, or holds
	err := c.line.Close()
	c.line, c.Fault = nil, errClosed
	return err
}

// Latch keeps err if it is a lasting fault, and returns it.
func (c *Core) Latch(err error) error {
	if Lasts(err) {
		c.Fault = err
	}
	return err
}

// BeginRead checks the argument of a Read, and sets the line's deadline for it.
func (c *Core) BeginRead(fb *hal.Feedback) error {
	if c.Fault != nil {
		return c.Fault
	}
	if n := c.Joints(); len(fb.Position) != n || len(fb.Velocity) != n || len(fb.Torque) != n {
		return errLength
	}
	c.ReadAt = c.line.Now()
	c.line.Allow(c.Timeout)
	return nil
}

// Report passes on a sample of joint i, to fb unless it is the gripper's.
func (c *Core) Report(fb *hal.Feedback, i int, position, velocity, torque float64) {
	if c.Measure(i, position, velocity); i < c.Joints() {
		fb.Position[i], fb.Velocity[i], fb.Torque[i] = position, velocity, torque
	}
}

// Measure notes where joint i is.
func (c *Core) Measure(i int, position, velocity float64) {
	if i == c.Joints() {
		c.Jaws.Measure(position, velocity)
		return
	}
	c.torques[i].Position, c.torques[i].Velocity = position, velocity
}

// Setpoints turns the argument of a Write into that of a WriteSetpoints. They have
// the measured positions and velocities, at which a position servo gives just that
// torque.
func (c *Core) Setpoints(torque []float64) []hal.Setpoint {
	if len(torque) != c.Joints() {
		return nil // which CheckWrite refuses
	}
	for i, t := range torque {
		c.torques[i].Torque = t
	}
	return c.torques
}

// CheckWrite returns any fault, and checks the argument of a WriteSetpoints.
func (c *Core) CheckWrite(setpoints []hal.Setpoint) error {
	if c.Fault != nil {
		return c.Fault
	}
	if len(setpoints) != c.Joints() {
		return errLength
	}
	for _, p := range setpoints {
		for _, x := range [...]float64{p.Position, p.Velocity, p.Torque, p.Stiffness, p.Damping} {
			if !(math.Abs(x) <= math.MaxFloat64) {
				return errNotFinite
			}
		}
	}
	return nil
}

// Lead is how many seconds to carry a setpoint along its velocity for a motor that
// holds it still: to the middle of the period in which it acts.
func (c *Core) Lead() float64 {
	return (min(c.line.Now()-c.ReadAt, c.Timeout) + c.Period/2).Seconds()
}
