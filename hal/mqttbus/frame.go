package mqttbus

import (
	"encoding/binary"
	"errors"
	"hash/crc32"
	"math"
	"time"

	"github.com/armd/armd/dynamics"
)

// The layout of frames, which docs/mqtt-bus.md gives byte by byte.
const (
	version      = 1
	headerSize   = 16
	commandSize  = 8  // of one joint's entry
	feedbackSize = 16 // likewise
	checksumSize = 4
	maxJoints    = dynamics.MaxJoints
)

// The last level of the two topics.
const (
	commandTopic  = "/command"
	feedbackTopic = "/feedback"
)

type frameType uint8

const (
	typeOff      frameType = 1 // remove torque, and clear a latched fault
	typeEnable   frameType = 2 // switch torque on, at zero
	typeTorque   frameType = 3
	typeFeedback frameType = 0x80
)

// status is the state of one joint's motor.
type status uint32

const (
	statusOff status = iota
	statusOn
	statusWatchdog
	statusBusy // torque is on for another session
	statusOverheated
	statusOverloaded
	statusSupply
	statusEncoder
	statusFault // any other; larger values mean this too
)

// micros is a clock that counts microseconds and wraps after 71 minutes.
type micros uint32

func toMicros(d time.Duration) micros { return micros(d.Microseconds()) }

// since returns m − earlier, which must be within 35 minutes either way.
func (m micros) since(earlier micros) time.Duration {
	return time.Duration(int32(m-earlier)) * time.Microsecond
}

// sequence numbers the commands of a session. It wraps.
type sequence uint32

func (s sequence) after(other sequence) bool { return int32(s-other) > 0 }

type header struct {
	kind         frameType
	first, count int // the joints that the frame covers
	session      uint32
	sequence     sequence
	time         micros // in a command the watchdog's timeout, in feedback the node's clock
}

// command goes from the controller to every node.
type command struct {
	header
	joints [maxJoints]jointCommand
}

type jointCommand struct {
	torque   float32
	deadline micros // on the clock of the joint's node
}

// feedback is one node's answer to a command.
type feedback struct {
	header
	joints [maxJoints]jointFeedback // from header.first on
}

type jointFeedback struct {
	position, velocity, torque float32
	status                     status
}

var (
	errCorrupt = errors.New("corrupt frame")
	errVersion = errors.New("frame of another version")
)

var le = binary.LittleEndian

func (c *command) encode() []byte {
	data := c.begin(commandSize)
	for _, j := range c.joints[:c.count] {
		data = le.AppendUint32(appendFloat(data, j.torque), uint32(j.deadline))
	}
	return seal(data)
}

func (c *command) decode(data []byte) error {
	entries, err := c.open(data, commandSize)
	if err != nil {
		return err
	}
	if c.kind < typeOff || c.kind > typeTorque || c.first != 0 {
		return errCorrupt
	}
	for i := range c.count {
		entry := entries[i*commandSize:]
		c.joints[i] = jointCommand{float(entry), micros(le.Uint32(entry[4:]))}
		if !finite(c.joints[i].torque) {
			return errCorrupt
		}
	}
	return nil
}

func (f *feedback) encode() []byte {
	data := f.begin(feedbackSize)
	for _, j := range f.joints[:f.count] {
		data = appendFloat(appendFloat(appendFloat(data, j.position), j.velocity), j.torque)
		data = le.AppendUint32(data, uint32(j.status))
	}
	return seal(data)
}

func (f *feedback) decode(data []byte) error {
	entries, err := f.open(data, feedbackSize)
	if err != nil {
		return err
	}
	if f.kind != typeFeedback {
		return errCorrupt
	}
	for i := range f.count {
		entry := entries[i*feedbackSize:]
		f.joints[i] = jointFeedback{float(entry), float(entry[4:]), float(entry[8:]), status(le.Uint32(entry[12:]))}
	}
	return nil
}

// begin returns a new buffer that holds the header and has room for the rest.
func (h *header) begin(entrySize int) []byte {
	data := make([]byte, 0, headerSize+h.count*entrySize+checksumSize)
	data = append(data, version, byte(h.kind), byte(h.first), byte(h.count))
	data = le.AppendUint32(data, h.session)
	data = le.AppendUint32(data, uint32(h.sequence))
	return le.AppendUint32(data, uint32(h.time))
}

func seal(data []byte) []byte { return le.AppendUint32(data, crc32.ChecksumIEEE(data)) }

// open checks a frame, reads its header and returns its entries.
func (h *header) open(data []byte, entrySize int) (entries []byte, err error) {
	end := len(data) - checksumSize
	if end < headerSize || crc32.ChecksumIEEE(data[:end]) != le.Uint32(data[end:]) {
		return nil, errCorrupt
	}
	if data[0] != version {
		return nil, errVersion
	}
	*h = header{
		kind: frameType(data[1]), first: int(data[2]), count: int(data[3]),
		session: le.Uint32(data[4:]), sequence: sequence(le.Uint32(data[8:])), time: micros(le.Uint32(data[12:])),
	}
	if h.count == 0 || h.first+h.count > maxJoints || end != headerSize+h.count*entrySize {
		return nil, errCorrupt
	}
	return data[headerSize:end], nil
}

func appendFloat(data []byte, x float32) []byte { return le.AppendUint32(data, math.Float32bits(x)) }

func float(data []byte) float32 { return math.Float32frombits(le.Uint32(data)) }

func finite(x float32) bool { return x-x == 0 }
