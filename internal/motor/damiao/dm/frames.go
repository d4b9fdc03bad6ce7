// Package dm speaks to Damiao actuators in MIT mode: their CAN frames, and
// requests through an adapter.
package dm

import (
	"encoding/binary"
	"fmt"
	"math"
	"time"
)

const (
	// MaxID is the highest motor ID that fits beside the status in feedback.
	MaxID = 15
	// ServiceID is the CAN ID of register requests and polls.
	ServiceID = 0x7FF

	// MaxKp ends the range of the stiffness.
	MaxKp = 500
	// MaxKd ends that of the damping.
	MaxKd = 5
)

// Ranges are the magnitudes that a motor's fields span. They are settings of
// the motor, and using others would rescale every value without a sign.
type Ranges struct{ Position, Velocity, Torque float64 }

// PositionStep is the unit of a position, in rad.
func (r Ranges) PositionStep() float64 { return 2 * r.Position / (1<<16 - 1) }

// TorqueStep is the unit of a torque, in N·m.
func (r Ranges) TorqueStep() float64 { return 2 * r.Torque / (1<<12 - 1) }

// Command asks for the torque Kp·(Position − p) + Kd·(Velocity − v) + Torque.
type Command struct{ Position, Velocity, Kp, Kd, Torque float64 }

// Pack clamps each field to its range and packs it. No field may be NaN.
func (c Command) Pack(r Ranges) [8]byte {
	return bytesOf(pack(c.Position, -r.Position, r.Position, 16)<<48 |
		pack(c.Velocity, -r.Velocity, r.Velocity, 12)<<36 |
		pack(c.Kp, 0, MaxKp, 12)<<24 |
		pack(c.Kd, 0, MaxKd, 12)<<12 |
		pack(c.Torque, -r.Torque, r.Torque, 12))
}

// Refine moves into Torque what packing would lose of the other fields, and into
// Position any torque beyond the range, so that the motor gives the same sum. The
// result never packs as a Special, which a command with every field at its top would.
func (c Command) Refine(r Ranges) Command {
	if c.Kp < 1 {
		return c
	}
	c.Position += (c.Torque - min(max(c.Torque, -r.Torque), r.Torque)) / c.Kp
	c.Torque = min(max(c.Torque, -r.Torque), r.Torque)
	sent := UnpackCommand(c.Pack(r), r)
	c.Torque += sent.Kp*(c.Position-sent.Position) + sent.Kd*(c.Velocity-sent.Velocity)
	if sent.Position == r.Position {
		c.Kd = min(c.Kd, 0.9999*MaxKd) // one step below the top
	}
	return c
}

// UnpackCommand is the inverse of Command.Pack.
func UnpackCommand(data [8]byte, r Ranges) Command {
	word := binary.BigEndian.Uint64(data[:])
	return Command{
		Position: unpack(word>>48, -r.Position, r.Position, 16),
		Velocity: unpack(word>>36, -r.Velocity, r.Velocity, 12),
		Kp:       unpack(word>>24, 0, MaxKp, 12),
		Kd:       unpack(word>>12, 0, MaxKd, 12),
		Torque:   unpack(word, -r.Torque, r.Torque, 12),
	}
}

// Special is a command that switches something, by its last byte.
type Special byte

// The special commands.
const (
	ClearFault Special = 0xFB + iota
	Enable
	Disable
	SetZero
)

// Pack returns the command's data.
func (s Special) Pack() [8]byte { return [8]byte{0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, 0xFF, byte(s)} }

// Status is a motor's state. Any but Off and On is a fault.
type Status byte

// The states that have a meaning here.
const (
	Off      Status = 0
	On       Status = 1
	TimedOut Status = 0xD
)

// FaultNames names the faults by their Status.
var FaultNames = [16]string{
	0x2: "sensor-2", 0x3: "sensor-3", 0x4: "sensor-4",
	0x8: "overvoltage", 0x9: "undervoltage", 0xA: "overcurrent", 0xB: "driver-overheating",
	0xC: "rotor-overheating", TimedOut: "communication-lost", 0xE: "overload",
}

// Miscalibrated reports a fault of the motor's calibration or sensors. It cannot
// be trusted to know its angle, even if the fault clears.
func (s Status) Miscalibrated() bool { return s >= 2 && s <= 4 }

func (s Status) String() string {
	switch {
	case s == Off:
		return "off"
	case s == On:
		return "on"
	case FaultNames[s&15] != "":
		return FaultNames[s&15]
	}
	return fmt.Sprintf("status %X", byte(s))
}

// Feedback is a motor's reply to a command or a poll.
type Feedback struct {
	ID                         byte
	Status                     Status
	Position, Velocity, Torque float64
	DriverHeat, RotorHeat      byte // °C
}

// Pack clamps each field to its range and packs it.
func (f Feedback) Pack(r Ranges) [8]byte {
	return bytesOf(uint64(byte(f.Status)<<4|f.ID&15)<<56 |
		pack(f.Position, -r.Position, r.Position, 16)<<40 |
		pack(f.Velocity, -r.Velocity, r.Velocity, 12)<<28 |
		pack(f.Torque, -r.Torque, r.Torque, 12)<<16 |
		uint64(f.DriverHeat)<<8 | uint64(f.RotorHeat))
}

// UnpackFeedback is the inverse of Feedback.Pack.
func UnpackFeedback(data [8]byte, r Ranges) Feedback {
	word := binary.BigEndian.Uint64(data[:])
	return Feedback{
		ID: data[0] & 15, Status: Status(data[0] >> 4),
		Position:   unpack(word>>40, -r.Position, r.Position, 16),
		Velocity:   unpack(word>>28, -r.Velocity, r.Velocity, 12),
		Torque:     unpack(word>>16, -r.Torque, r.Torque, 12),
		DriverHeat: data[6], RotorHeat: data[7],
	}
}

// Operations of a Service frame.
const (
	ReadRegister  = 0x33
	WriteRegister = 0x55
	Save          = 0xAA
	Poll          = 0xCC
)

// Registers, and their values and units.
const (
	MasterID = 7 // the CAN ID on which the motor replies
	MotorID  = 8
	Timeout  = 9
	Mode     = 10
	PMax     = 21 // the three Ranges, as float32
	VMax     = 22
	TMax     = 23
	Bitrate  = 35

	MITMode     = 1
	TimeoutUnit = 50 * time.Microsecond
)

// Service is a request on ServiceID, or the reply to a register request.
type Service struct {
	ID                  uint16
	Operation, Register byte
	Value               uint32
}

// Pack returns the frame's data.
func (s Service) Pack() (data [8]byte) {
	binary.LittleEndian.PutUint16(data[:], s.ID)
	data[2], data[3] = s.Operation, s.Register
	binary.LittleEndian.PutUint32(data[4:], s.Value)
	return data
}

// UnpackService is the inverse of Service.Pack.
func UnpackService(data [8]byte) Service {
	return Service{binary.LittleEndian.Uint16(data[:]), data[2], data[3], binary.LittleEndian.Uint32(data[4:])}
}

// IsRegisterReply tells a register reply from feedback, which has the same CAN
// ID. Feedback could look like one only from a motor that is off, at the very
// end of its position range, and turning backwards at over half its top speed.
func IsRegisterReply(data [8]byte) bool {
	s := UnpackService(data)
	return s.ID <= MaxID && (s.Operation == ReadRegister || s.Operation == WriteRegister) && s.Register <= Bitrate
}

// Float is the value of a float32 register.
func Float(value uint32) float64 { return float64(math.Float32frombits(value)) }

func pack(x, low, high float64, bits int) uint64 {
	return uint64((min(max(x, low), high) - low) / (high - low) * float64(int(1)<<bits-1))
}

func unpack(word uint64, low, high float64, bits int) float64 {
	top := uint64(1)<<bits - 1
	return low + float64(word&top)/float64(top)*(high-low)
}

func bytesOf(word uint64) (data [8]byte) {
	binary.BigEndian.PutUint64(data[:], word)
	return data
}
