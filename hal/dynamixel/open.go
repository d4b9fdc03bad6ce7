package dynamixel

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// Open finds the servos, switches their torque off and sets their modes. It reboots
// a servo that has a hardware error. It changes nothing else unless every servo is
// present and fit. If it fails after that, it switches them all off.
func (b *Bus) Open(ctx context.Context) error { return b.core.Open(ctx) }

func (b *Bus) connect(o serialport.Options) (_ *serialport.Line, err error) {
	if b.client, err = dxl.Open(o); err != nil {
		return nil, err
	}
	return b.client.Line, nil
}

func (b *Bus) check(ctx context.Context) error {
	if err := motorbus.Each(ctx, b.servos, b.identify, b.checkSecondaryID); err != nil {
		return err
	}
	if err := b.chooseRead(ctx); err != nil {
		return err
	}
	// A servo with a hardware error may misreport its position until it is rebooted.
	if err := motorbus.Each(ctx, b.servos, b.clearError, b.checkRestart); err != nil {
		return err
	}
	if err := b.readStates(ctx); err != nil {
		return err
	}
	for _, j := range b.joints {
		// A change of mode may yet drop whole turns.
		if err := j.checkLag(math.Remainder(j.measureLag(b.replies), 2*math.Pi)); err != nil {
			return err
		}
	}
	return nil
}

func (b *Bus) configure(ctx context.Context) error {
	if err := motorbus.Each(ctx, b.servos, b.configureServo); err != nil {
		return err
	}
	if err := b.readStates(ctx); err != nil {
		return err
	}
	for _, j := range b.joints {
		if err := j.locate(b.replies); err != nil {
			return err
		}
		if !b.located {
			j.Warn(b.core.Logger, j.mostTorque())
		}
	}
	b.next, b.located = ping, true
	return nil
}

func (b *Bus) readStates(ctx context.Context) error {
	if err := b.client.GetAll(ctx, b.replies, dxl.SyncRead, b.ids, dxl.State); err != nil {
		return fmt.Errorf("reading the servos' state: %w", err)
	}
	return nil
}

// checkRestart notes a servo that has restarted, which sets its watchdog back to 0.
func (b *Bus) checkRestart(ctx context.Context, s *servo) error {
	watchdog, err := b.client.Get(ctx, s.ID, dxl.BusWatchdog)
	if err == nil && watchdog == 0 {
		s.counting = false
	}
	return err
}

func (b *Bus) identify(ctx context.Context, s *servo) error {
	const watchdogFirmware = 38
	s.configured = false
	who, err := b.client.Identify(ctx, s.ID)
	if errors.Is(err, serialport.ErrTimeout) {
		return fmt.Errorf("no answer on %s at %d baud: check its power, cable and ID, or run armd scan", b.core.Port, b.core.Baud)
	}
	if err != nil {
		return err
	}
	if s.model, err = dxl.ModelByNumber(who.Number); err != nil {
		return err
	}
	if err := s.model.CheckTorqueMode(); err != nil && s.joint.mode == dxl.CurrentMode {
		return err
	}
	want := s.joint.model
	if want == "" {
		want = s.joint.servos[0].model.Name
	}
	if s.model.Name != want {
		return fmt.Errorf("it is an %s, not an %s", s.model.Name, want)
	}
	if s.firmware = who.Firmware; s.firmware < watchdogFirmware {
		return fmt.Errorf("its firmware %d has no bus watchdog: update it to %d or later", s.firmware, watchdogFirmware)
	}
	if err := b.enableReplies(s); err != nil {
		return err
	}
	return b.readRatings(ctx, s)
}

// readRatings works out what a servo's commands give, and the most that it takes.
func (b *Bus) readRatings(ctx context.Context, s *servo) (err error) {
	constant := cmp.Or(s.joint.torqueConstant, s.model.TorqueConstant())
	if s.unit = s.model.CurrentUnit * constant; s.unit != 0 {
		limit, err := b.client.Get(ctx, s.ID, dxl.CurrentLimit)
		if s.limit = float64(limit); err != nil {
			return err
		}
	}
	if s.joint.mode == dxl.CurrentMode {
		return nil
	}
	if s.pwmLimit, err = b.client.Get(ctx, s.ID, dxl.PWMLimit); err != nil {
		return err
	}
	supply, err := b.client.Get(ctx, s.ID, dxl.InputVoltage)
	if err != nil {
		return err
	}
	volts := float64(supply) * dxl.VoltageUnit
	if volts < s.model.Volts/2 {
		return fmt.Errorf("its supply is %.1f V, but it is rated for %g V: check its power", volts, s.model.Volts)
	}
	if j := s.joint; s == j.servos[0] {
		perVolt, damping := s.model.Electrics()
		scale := float64(len(j.servos)) * constant / s.model.TorqueConstant()
		stall := scale * perVolt * volts
		j.loop.Drive, j.loop.Peak, j.loop.Damping = stall, stall, scale*damping
		j.loop.Unit = stall * s.model.GainUnit() / (dxl.FullPWM * dxl.PositionUnit)
	}
	if !b.HasGripper() || s.joint != b.joints[b.core.Joints()] {
		return nil
	}
	if s.unit == 0 {
		s.joint.mode = dxl.MultiTurnMode
	}
	return b.core.Jaws.Rate(s.model.GripTorque(), s.model.StallTorque/2)
}

// enableReplies has a servo confirm writes and answer reads, whatever it was set to.
func (b *Bus) enableReplies(s *servo) error {
	return b.client.WriteAll([]byte{s.ID}, dxl.ReturnLevel, []int{dxl.ReplyToAll})
}

// checkSecondaryID refuses a servo that would also obey another's commands,
// unless they are the same commands.
func (b *Bus) checkSecondaryID(ctx context.Context, s *servo) error {
	id, err := b.client.Get(ctx, s.ID, dxl.SecondaryID)
	i := slices.Index(b.ids, byte(id))
	if err != nil || i < 0 {
		return err
	}
	if other := b.servos[i]; other.joint != s.joint || other.sign != s.sign {
		return fmt.Errorf("its Secondary ID makes it obey the commands of %s too, which differ from its own", other)
	}
	s.linked = i != s.Index
	return nil
}

// chooseRead takes Fast Sync Read if every servo should know it, and does.
func (b *Bus) chooseRead(ctx context.Context) error {
	b.read = dxl.SyncRead
	if !slices.ContainsFunc(b.servos, func(s *servo) bool { return s.firmware < s.model.FastFirmware() }) {
		err := b.client.GetAll(ctx, b.replies, dxl.FastSyncRead, b.ids, dxl.State)
		if err != nil && !errors.Is(err, serialport.ErrTimeout) {
			return err
		}
		if err == nil && !slices.ContainsFunc(b.replies, func(r dxl.Reply) bool { return r.Refusal != 0 }) {
			b.read = dxl.FastSyncRead
		}
	}
	return b.checkRate(b.read)
}

// clearError reboots a servo that has a hardware error, as nothing else clears it.
func (b *Bus) clearError(ctx context.Context, s *servo) error {
	who, err := b.client.Identify(ctx, s.ID)
	if err != nil || !who.Alert {
		return err
	}
	b.core.Logger.Warn("rebooting a servo to clear its hardware error", "id", s.ID, "joint", s.joint.Name)
	if who, err = b.client.Restart(ctx, s.ID); err != nil {
		return err
	}
	if err := b.enableReplies(s); err != nil || !who.Alert {
		return err
	}
	bits, err := b.client.Get(ctx, s.ID, dxl.HardwareError)
	if err != nil {
		return err
	}
	return fmt.Errorf("a reboot did not help: %w", s.hardwareError(byte(bits)))
}

// configureServo leaves a servo in its mode, with torque off and no current as its goal.
// The goal comes after the mode, whose change sets it to the current limit.
func (b *Bus) configureServo(ctx context.Context, s *servo) error {
	if err := b.set(ctx, s, setting{dxl.TorqueEnable, 0}, setting{dxl.BusWatchdog, 0}); err != nil {
		return err
	}
	const all = 0xFF
	eeprom := []bits{{dxl.DriveMode, dxl.TorqueOnGoal, 0}, {dxl.OperatingMode, all, s.joint.mode}, {dxl.ReturnDelay, all, 0}}
	if s.model.HasStartup(s.firmware) {
		eeprom = append(eeprom, bits{dxl.Startup, dxl.TorqueOnStart, 0})
	}
	for _, x := range eeprom {
		if err := b.setBits(ctx, s, x); err != nil {
			return err
		}
	}
	if s.configured = true; s.joint.mode == dxl.MultiTurnMode {
		return b.set(ctx, s, setting{dxl.BusWatchdog, b.watchdog})
	}
	return b.set(ctx, s, setting{dxl.GoalCurrent, 0}, setting{dxl.BusWatchdog, b.watchdog})
}

type setting struct {
	dxl.Register
	value int
}

func (b *Bus) set(ctx context.Context, s *servo, settings ...setting) error {
	for _, x := range settings {
		if err := b.client.Set(ctx, s.ID, x.Register, x.value); err != nil {
			return err
		}
	}
	return nil
}

// bits is a value for part of a register.
type bits struct {
	dxl.Register
	mask, value int
}

// setBits writes EEPROM only if it must, as that wears out, and reads it back.
func (b *Bus) setBits(ctx context.Context, s *servo, x bits) error {
	r := x.Register
	old, err := b.client.Get(ctx, s.ID, r)
	if err != nil || old&x.mask == x.value {
		return err
	}
	want := old&^x.mask | x.value
	if err := b.client.Set(ctx, s.ID, r, want); err != nil {
		return err
	}
	b.core.Logger.Info("changed a servo's EEPROM", "id", s.ID, "register", r.Address, "from", old, "to", want)
	got, err := b.client.Get(ctx, s.ID, r)
	if err == nil && got != want {
		return fmt.Errorf("register %d stays at %d, want %d", r.Address, got, want)
	}
	return err
}
