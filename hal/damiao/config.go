// Package damiao drives Damiao actuators in MIT mode, through an SLCAN adapter
// such as a CANable, Damiao's own serial adapter, or SocketCAN. It has been run
// only against an emulator, never on hardware.
//
// Open sets each motor's mode and timeout until it next loses power, and saves
// nothing to its flash.
//
// The protocol is taken from Damiao's manuals and open drivers. Where they are
// silent, the bus assumes that position wraps at ±PMAX, as OpenArm's calibration
// tool does. It relies neither on polls feeding the timeout, nor on the adapter
// acknowledging lines. While the adapter answers nothing it sends no commands, so
// that none waits in the adapter's queue.
package damiao

import (
	"cmp"
	"fmt"
	"log/slog"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/can"
	"github.com/armd/armd/internal/motor/damiao/dm"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// DefaultBitrate is the CAN bit rate of a Config that sets none: 1 Mbit/s.
const DefaultBitrate = can.DefaultBitrate

// Config describes the motors behind one adapter.
type Config struct {
	// Port is the serial device, best by a name under /dev/serial/by-id, which
	// survives a replug; or a SocketCAN interface such as can0.
	Port string
	// Baud is the rate of an adapter that has a real UART. Leave it zero for
	// one with native USB, which no baud rate limits.
	Baud int
	// Bitrate is the CAN bit rate that the motors are set to.
	Bitrate int
	// Model gives the joints' names, and the limits that tell in which turn a
	// motor has woken up.
	Model *dynamics.Model
	// Motors has an entry for each joint, from root to tip.
	Motors []Motor
	// Period is that of the control cycle. New refuses one that is too short
	// for the bit rate or the baud rate.
	Period time.Duration
	// Timeout bounds a Read. It defaults to two periods.
	Timeout time.Duration
	// Watchdog is how long the motors keep their torque without a command. It
	// defaults to 100 ms.
	Watchdog time.Duration
	// Logger gets Open's warnings. Nil means slog.Default.
	Logger *slog.Logger
	// Dial, if set, is called by Open instead of opening Port.
	Dial func() (Conn, error)
	// Adapter is "slcan", "damiao" or "socketcan". The default is "socketcan"
	// for a Port such as can0, and otherwise "slcan".
	Adapter string
	// FD is for motors that are set to CAN FD, which needs SocketCAN.
	FD bool
	// Gripper, if set, is one more motor. Its Effort defaults to half of the
	// motor's rated torque.
	Gripper *hal.GripperMotor
}

// Conn is a line that Config.Dial has opened. It has the Read, Write, Close and
// SetReadTimeout of a go.bug.st/serial Port.
type Conn = serialport.Conn

// Motor is the motor of one joint. Its shaft stands at Offset ± Gear·position,
// with a minus if Reverse is set. Its ranges and master ID are read from it.
type Motor struct {
	// ID is its CAN ID, from 1 to 15.
	ID      int
	Reverse bool
	// Offset is in rad from the motor's own zero.
	Offset float64
	// Gear is the reduction after the shaft, or its rad/m. Zero means 1.
	Gear float64
	// TorqueConstant is the true torque for each N·m that the motor claims.
	// Zero means 1.
	TorqueConstant float64
	// Model, such as "DM4310", gives its rated and peak torque. If it is empty,
	// it is guessed from the motor's ranges.
	Model string
	// Feedback offers the motor's own loop to the controller: see [hal.ServoBus].
	Feedback bool
}

// New checks cfg and returns a bus that is not yet open.
func New(cfg Config) (*Bus, error) {
	b, err := newBus(cfg)
	if err != nil {
		return nil, fmt.Errorf("damiao: %w", err)
	}
	return b, nil
}

func newBus(cfg Config) (b *Bus, err error) {
	b = new(Bus)
	b.core, err = motorbus.NewCore(motorbus.Serial{
		Port: cfg.Port, Baud: cfg.Baud, Model: cfg.Model, Period: cfg.Period, Timeout: cfg.Timeout, Watchdog: cfg.Watchdog, Logger: cfg.Logger, Dial: cfg.Dial,
	}, len(cfg.Motors), 0, motorbus.Steps{Connect: b.connect, Check: b.check, Configure: b.configure, Release: b.Disable})
	if err != nil {
		return nil, err
	}
	if cfg.Baud != 0 && (cfg.Baud < 9600 || cfg.Baud > 12_000_000) {
		return nil, fmt.Errorf("baud is %d, want 9600 to 12000000, or none for an adapter with native USB", cfg.Baud)
	}
	if b.link, err = (can.Link{Adapter: cfg.Adapter, Bitrate: cfg.Bitrate, FD: cfg.FD}).Resolve(cfg.Port); err != nil {
		return nil, err
	}
	for j, m := range cfg.Motors {
		mount, err := motorbus.NewJoint(cfg.Model.Joint(j), m.Reverse, m.Offset, m.Gear)
		if err != nil {
			return nil, err
		}
		if err := b.addMotor(mount, m); err != nil {
			return nil, fmt.Errorf("joint %q: %w", mount.Name, err)
		}
	}
	if g := cfg.Gripper; g != nil {
		jaws, mount, err := motorbus.NewJaws(*g)
		if err != nil {
			return nil, err
		}
		if err := b.addMotor(mount, Motor{ID: g.ID, Model: g.Model, Feedback: true}); err != nil {
			return nil, fmt.Errorf("joint %q: %w", mount.Name, err)
		}
		b.core.Jaws = jaws
	}
	b.replies = make([]dm.Reply, len(b.motors))
	return b, b.checkRate()
}

func (b *Bus) addMotor(mount motorbus.Joint, m Motor) error {
	motor, err := b.core.AddMotor("motor", mount.Name, m.ID, 1, dm.MaxID)
	if err != nil {
		return err
	}
	scale := cmp.Or(m.TorqueConstant, 1)
	if !(scale >= 0.1 && scale <= 10) {
		return fmt.Errorf("the torque constant is %g, want 0.1 to 10 true N·m for each that the motor claims", scale)
	}
	j := newJoint(motor, mount, scale)
	if j.feedback = m.Feedback; m.Model != "" {
		j.model, err = dm.ModelByName(m.Model)
	}
	b.joints, b.motors = append(b.joints, j), append(b.motors, dm.Motor{ID: motor.ID})
	return err
}

// cycleTime is that of a command and a reply a motor. They share the CAN bus, but
// have a wire each on a UART.
func (b *Bus) cycleTime() time.Duration {
	cycle := 2 * time.Duration(len(b.motors)) * b.link.FrameTime()
	if b.core.Baud == 0 {
		return cycle
	}
	return max(cycle, serialport.ByteTime(len(b.motors)*b.link.FrameSize(), b.core.Baud))
}

func (b *Bus) checkRate() error {
	line := fmt.Sprintf("%d motors on CAN at %d bit/s", len(b.motors), b.link.Bitrate)
	if b.core.Baud != 0 {
		line += fmt.Sprintf(", behind %d baud", b.core.Baud)
	}
	return b.core.CheckRate(b.cycleTime(), line)
}
