// Package dynamixel drives DYNAMIXEL X- and MX-series servos over Protocol 2.0 on a
// serial line, each by current or through its own position loop. It has been run
// only against an emulator, never on hardware.
//
// Open changes each servo's EEPROM where it differs: the operating mode, no return
// delay, and torque that comes on only when asked for.
//
// It zeroes Goal Current, which a change of mode sets to the limit.
// In a position mode it sets a P gain from 800 to 1600, with no I, D or profile. A
// servo announces neither a tripped watchdog nor a restart, so the bus reads every
// Bus Watchdog after a missed sample, and after a pause of half the watchdog's time.
//
// Where the e-Manual is silent, the bus and the emulator assume that:
//   - a silent servo may silence later ones in a group read, so the first is named;
//   - packets for other IDs need not feed a watchdog;
//   - position counts on past a turn in current mode;
//   - reverse mode flips the current too, as the manual says of the X540.
package dynamixel

import (
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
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
	// Model gives the joints' names, and the limits that tell in which turn a
	// servo has woken up.
	Model *dynamics.Model
	// Motors has an entry for each joint, from root to tip.
	Motors []Motor
	// Period is that of the control cycle. New refuses one that is too short
	// for the baud rate.
	Period time.Duration
	// Timeout bounds a Read. It defaults to two periods.
	Timeout time.Duration
	// Watchdog is how long the servos keep their torque without a packet. It
	// is rounded up to 20 ms, and defaults to 100 ms.
	Watchdog time.Duration
	// Logger gets Open's warnings. Nil means slog.Default.
	Logger *slog.Logger
	// Dial, if set, is called by Open instead of opening Port.
	Dial func() (Conn, error)
	// Gripper, if set, is one more servo. Its Effort defaults to a quarter of the
	// servo's stall torque.
	Gripper *hal.GripperMotor
}

// Conn is a line that Config.Dial has opened. It has the Read, Write, Close and
// SetReadTimeout of a go.bug.st/serial Port.
type Conn = serialport.Conn

// Motor is the servo of one joint. Its horn stands at
// Offset ± Gear·position, with a minus if Reverse is set.
type Motor struct {
	ID int
	// Model, such as "XM430-W350", makes Open refuse any other. It may be empty.
	Model   string
	Reverse bool
	// Offset is in rad from count 0, so π for a servo centred at joint zero.
	Offset float64
	// Gear is the reduction after the horn, or its rad/m. Zero means 1.
	Gear float64
	// TorqueConstant is in N·m/A at the horn. Zero means the model's stall
	// torque over its stall current.
	TorqueConstant float64
	// Shadow, if set, is a second servo of the same model on the same joint.
	Shadow *Shadow
	// Feedback runs the servo in extended position mode, and offers its loop to
	// the controller: see [hal.ServoBus]. It then needs no current mode, and holds
	// its position when its watchdog trips.
	Feedback bool
}

// Shadow is a servo that gives half of its joint's torque.
type Shadow struct {
	ID int
	// Opposite says that its position falls as the first servo's rises. That is
	// not so for a mirrored pair whose Drive Modes already differ.
	Opposite bool
}

// New checks cfg and returns a bus that is not yet open.
func New(cfg Config) (*Bus, error) {
	b, err := newBus(cfg)
	if err != nil {
		return nil, fmt.Errorf("dynamixel: %w", err)
	}
	return b, nil
}

func newBus(cfg Config) (b *Bus, err error) {
	b = new(Bus)
	b.core, err = motorbus.NewCore(motorbus.Serial{
		Port: cfg.Port, Baud: cfg.Baud, Model: cfg.Model, Period: cfg.Period, Timeout: cfg.Timeout, Watchdog: cfg.Watchdog, Logger: cfg.Logger, Dial: cfg.Dial,
	}, len(cfg.Motors), DefaultBaud, motorbus.Steps{Connect: b.connect, Check: b.check, Configure: b.configure, Release: b.Disable})
	if err != nil {
		return nil, err
	}
	if !slices.Contains(dxl.Bauds, b.core.Baud) {
		return nil, fmt.Errorf("baud is %d, want one of %v", b.core.Baud, dxl.Bauds)
	}
	b.watchdog = int((b.core.Watchdog + dxl.WatchdogUnit - 1) / dxl.WatchdogUnit)
	for j, m := range cfg.Motors {
		mount, err := motorbus.NewJoint(cfg.Model.Joint(j), m.Reverse, m.Offset, m.Gear)
		if err != nil {
			return nil, err
		}
		if err := b.addJoint(mount, m); err != nil {
			return nil, fmt.Errorf("joint %q: %w", mount.Name, err)
		}
	}
	if g := cfg.Gripper; g != nil {
		jaws, mount, err := motorbus.NewJaws(*g)
		if err != nil {
			return nil, err
		}
		if err := b.addJoint(mount, Motor{ID: g.ID, Model: g.Model, Feedback: true}); err != nil {
			return nil, fmt.Errorf("joint %q: %w", mount.Name, err)
		}
		b.core.Jaws = jaws
		b.joints[len(cfg.Motors)].mode = dxl.CurrentLimitedMode
	}
	n := len(b.servos)
	b.replies, b.health = make([]dxl.Reply, n), make([]dxl.Reply, n)
	b.currents, b.positions = newBatch(dxl.GoalCurrent, n), newBatch(dxl.GoalPosition, n)
	return b, b.checkRate(dxl.FastSyncRead)
}

func (b *Bus) addJoint(mount motorbus.Joint, m Motor) error {
	j := &joint{Joint: mount, torqueConstant: m.TorqueConstant, loop: motorbus.PositionLoop{Least: leastGain, Most: mostGain, Next: leastGain}}
	if b.joints = append(b.joints, j); m.Feedback {
		j.mode = dxl.MultiTurnMode
	}
	if !(m.TorqueConstant == 0 || m.TorqueConstant >= 1e-3 && m.TorqueConstant <= 100) {
		return fmt.Errorf("the torque constant is %g, want 0.001 to 100 N·m/A", m.TorqueConstant)
	}
	if m.Model != "" {
		model, err := dxl.ModelByName(m.Model)
		if err == nil && !m.Feedback {
			err = model.CheckTorqueMode()
		}
		if err != nil {
			return err
		}
		j.model = model.Name
	}
	if err := b.addServo(j, m.ID, 1); err != nil || m.Shadow == nil {
		return err
	}
	if m.Shadow.Opposite {
		return b.addServo(j, m.Shadow.ID, -1)
	}
	return b.addServo(j, m.Shadow.ID, 1)
}

func (b *Bus) addServo(j *joint, id int, sign float64) error {
	m, err := b.core.AddMotor("servo", j.Name, id, 0, dxl.MaxID)
	if err != nil {
		return err
	}
	s := newServo(m, j, sign)
	j.servos = append(j.servos, s)
	b.servos, b.ids = append(b.servos, s), append(b.ids, s.ID)
	return nil
}

// checkRate refuses a period too short for the Sync Writes and the given read.
func (b *Bus) checkRate(read byte) error {
	const span = 4 // bytes of address and size
	n := len(b.servos)
	var currents, positions int
	for _, s := range b.servos {
		if s.joint.mode != dxl.MultiTurnMode {
			currents += 1 + dxl.GoalCurrent.Size
		}
		if s.joint.mode != dxl.CurrentMode {
			positions += 1 + dxl.GoalPosition.Size
		}
	}
	requests := (1+min(currents, 1)+min(positions, 1))*(dxl.Overhead+span) + currents + positions + n
	packets, replies := n, n*(dxl.Overhead+1+dxl.State.Size)
	line := fmt.Sprintf("%d servos at %d baud", n, b.core.Baud)
	if read == dxl.FastSyncRead {
		packets, replies = 1, dxl.Overhead-2+n*(4+dxl.State.Size)
	} else {
		line += " without Fast Sync Read"
	}
	wire := serialport.ByteTime(requests+replies, b.core.Baud)
	return b.core.CheckRate(wire+motorbus.USBDelay+time.Duration(packets)*dxl.Turnaround, line)
}
