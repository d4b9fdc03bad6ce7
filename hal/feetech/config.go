// Package feetech drives Feetech STS3215 servos, as in the SO-100 and SO-101, through
// their own position loops. It has been run only against an emulator, never on
// hardware.
//
// The servos have no torque mode and no watchdog: if the host dies, they hold their
// last goals. Open saves nothing in them, and Close puts back their loops' settings.
//
// A goal switches a servo's torque on. So the bus sends none while disabled, nor
// after 50 ms of silence until it knows that no servo has restarted.
package feetech

import (
	"cmp"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/feetech/sts"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// DefaultBaud is the baud rate of a Config that sets none.
const DefaultBaud = 1_000_000

// Config describes the servos on one line.
type Config struct {
	// Port is the serial device, best by a name under /dev/serial/by-id, which
	// survives a replug.
	Port string
	// Baud is the rate that the servos are set to.
	Baud int
	// Model gives the joints' names and limits.
	Model *dynamics.Model
	// Motors has an entry for each joint, from root to tip.
	Motors []Motor
	// Period is that of the control cycle. New refuses one that is too short
	// for the baud rate.
	Period time.Duration
	// Timeout bounds a Read. It defaults to two periods.
	Timeout time.Duration
	// Logger gets Open's warnings. Nil means slog.Default.
	Logger *slog.Logger
	// Dial, if set, is called by Open instead of opening Port.
	Dial func() (Conn, error)
	// Gripper, if set, is one more servo. Its angles default to the ends of its
	// calibrated range, and its Effort to a third of its stall torque.
	Gripper *hal.GripperMotor
	// Calibrations, by ID, replace those that the servos hold. If there are any,
	// every servo needs one.
	Calibrations map[int]Calibration
}

// Conn is a line that Config.Dial has opened. It has the Read, Write, Close and
// SetReadTimeout of a go.bug.st/serial Port.
type Conn = serialport.Conn

// Calibration is what LeRobot measures of a servo, in ticks of 1/4096 turn.
type Calibration struct {
	// HomingOffset is what the servo takes off its encoder's count.
	HomingOffset int
	// RangeMin and RangeMax are the ends of its travel, with that offset taken off.
	RangeMin, RangeMax int
}

// Motor is the servo of one joint. It reports the angle Offset ± Gear·position, with
// a minus if Reverse is set. That wraps after a turn, so it must not pass 0 within the
// joint's limits.
type Motor struct {
	// ID is from 0 to 253.
	ID int
	// Model is "STS3215" or "STS3215-12V". If it is empty, the supply tells which.
	Model   string
	Reverse bool
	// Offset is in rad from tick 0. Zero means the middle of its calibrated range,
	// as in LeRobot, which is π for a new servo.
	Offset float64
	// Gear is the reduction after the horn, or its rad/m. Zero means 1.
	Gear float64
	// TorqueConstant is in N·m/A at the horn. Zero means the model's.
	TorqueConstant float64
}

// New checks cfg and returns a bus that is not yet open.
func New(cfg Config) (*Bus, error) {
	b, err := newBus(cfg)
	if err != nil {
		return nil, fmt.Errorf("feetech: %w", err)
	}
	return b, nil
}

func newBus(cfg Config) (b *Bus, err error) {
	b = new(Bus)
	b.core, err = motorbus.NewCore(motorbus.Serial{
		Port: cfg.Port, Baud: cfg.Baud, Model: cfg.Model, Period: cfg.Period, Timeout: cfg.Timeout, Logger: cfg.Logger, Dial: cfg.Dial,
	}, len(cfg.Motors), DefaultBaud, motorbus.Steps{Connect: b.connect, Check: b.check, Configure: b.configure, Release: b.release})
	if err != nil {
		return nil, err
	}
	if !slices.Contains(sts.Bauds, b.core.Baud) {
		return nil, fmt.Errorf("baud is %d, want one of %v", b.core.Baud, sts.Bauds)
	}
	b.calibrations = maps.Clone(cfg.Calibrations)
	for j, m := range cfg.Motors {
		mount, err := motorbus.NewJoint(cfg.Model.Joint(j), m.Reverse, m.Offset, m.Gear)
		if err != nil {
			return nil, err
		}
		if err := b.addServo(mount, m); err != nil {
			return nil, fmt.Errorf("joint %q: %w", mount.Name, err)
		}
	}
	if g := cfg.Gripper; g != nil {
		spec, m := *g, Motor{ID: g.ID, Model: g.Model, Offset: cmp.Or(g.Closed, g.Open)}
		if m.Offset == 0 {
			spec.Open = 1 // until Open has read its range
		}
		jaws, mount, err := motorbus.NewJaws(spec)
		if err != nil {
			return nil, err
		}
		if err := b.addServo(mount, m); err != nil {
			return nil, fmt.Errorf("joint %q: %w", mount.Name, err)
		}
		b.core.Jaws = jaws
	}
	b.replies, b.values = make([]sts.Reply, len(b.servos)), make([]int, len(b.servos))
	return b, b.checkRate()
}

func (b *Bus) addServo(mount motorbus.Joint, m Motor) error {
	motor, err := b.core.AddMotor("servo", mount.Name, m.ID, 0, sts.MaxID)
	if err != nil {
		return err
	}
	s := newServo(motor, mount, m)
	b.servos, b.ids = append(b.servos, s), append(b.ids, s.ID)
	if m.TorqueConstant != 0 && !(m.TorqueConstant >= 0.1 && m.TorqueConstant <= 10) {
		return fmt.Errorf("the torque constant is %g, want 0.1 to 10 N·m/A", m.TorqueConstant)
	}
	if m.Model != "" {
		if s.model, err = sts.ModelByName(m.Model); err != nil {
			return err
		}
	}
	if _, listed := b.calibrations[m.ID]; len(b.calibrations) > 0 && !listed {
		return fmt.Errorf("the calibration has no servo with ID %d", m.ID)
	}
	if m.Offset == 0 {
		return nil // Open finds it
	}
	return s.avoidWrap(s.Index == b.core.Joints())
}

// checkRate refuses a period too short for a group read and a group write.
func (b *Bus) checkRate() error {
	const span = 2 // bytes of address and size
	n := len(b.servos)
	wire := serialport.ByteTime(2*(sts.Overhead+span)+n*(2+sts.Goal.Size+sts.Overhead+sts.State.Size), b.core.Baud)
	return b.core.CheckRate(wire+motorbus.USBDelay+time.Duration(n)*sts.Turnaround, fmt.Sprintf("%d servos at %d baud", n, b.core.Baud))
}
