package dxl

import (
	"bytes"

	"github.com/armd/armd/internal/motor/serialport"
)

// Client sends requests over a line. The methods in this file are for the
// control cycle: each tries once, waits until the deadline that the caller has
// set on the line, and does not allocate.
//
// A reply does not name its request. These methods tell replies apart only by
// sender and size, so after a timeout the caller must not repeat a request and
// trust the answer to be new.
type Client struct {
	*serialport.Line
	decoder        Decoder
	params, packet []byte
}

// Open opens a line.
func Open(o serialport.Options) (*Client, error) {
	line, err := serialport.Open(o)
	if err != nil {
		return nil, err
	}
	return &Client{Line: line, params: make([]byte, 0, MaxPacket), packet: make([]byte, 0, 2*MaxPacket)}, nil
}

// Reply is one servo's status.
type Reply struct {
	Seen    bool
	Alert   bool
	Refusal Refusal // if not 0, Data means nothing
	Data    [10]byte
}

func (r *Reply) set(errorByte byte, data []byte) {
	*r = Reply{Seen: true, Alert: errorByte&Alert != 0, Refusal: Refusal(errorByte &^ Alert)}
	copy(r.Data[:], data)
}

// pingSize is the size of the reply to a Ping. No register has it, so a Ping's
// reply marks the place in the stream up to which all replies are old.
const pingSize = 3

// PingOnce pings a servo.
func (c *Client) PingOnce(id byte) (Reply, error) { return c.ask(id, Ping, nil, pingSize) }

// ReadOnce reads a register of one servo.
func (c *Client) ReadOnce(id byte, r Register) (Reply, error) {
	return c.ask(id, Read, c.span(r), r.Size)
}

// ReadAll reads a register of several servos with instruction SyncRead or
// FastSyncRead. After a timeout, dst shows which servos answered.
func (c *Client) ReadAll(dst []Reply, instruction byte, ids []byte, r Register) error {
	clear(dst)
	if err := c.request(Broadcast, instruction, append(c.span(r), ids...)); err != nil {
		return err
	}
	return c.collect(dst, ids, r.Size)
}

// WriteAll writes values[i] to servo ids[i]. No servo confirms it.
func (c *Client) WriteAll(ids []byte, r Register, values []int) error {
	params := c.span(r)
	for i, id := range ids {
		params = AppendValue(append(params, id), r.Size, values[i])
	}
	return c.Send(Append(c.packet, Broadcast, SyncWrite, params))
}

func (c *Client) span(r Register) []byte {
	return AppendValue(AppendValue(c.params, 2, r.Address), 2, r.Size)
}

func (c *Client) ask(id, instruction byte, params []byte, size int) (Reply, error) {
	var reply [1]Reply
	err := c.request(id, instruction, params)
	if err == nil {
		err = c.collect(reply[:], []byte{id}, size)
	}
	return reply[0], err
}

func (c *Client) request(id, instruction byte, params []byte) error {
	if err := c.Discard(); err != nil {
		return err
	}
	c.decoder.Reset()
	return c.Send(Append(c.packet, id, instruction, params))
}

// collect waits until each servo has sent size bytes or a refusal.
func (c *Client) collect(dst []Reply, ids []byte, size int) error {
	for waiting := len(ids); waiting > 0; {
		p, err := c.nextStatus()
		if err != nil {
			return err
		}
		if p.ID == Broadcast && splitFastStatus(dst, p.Params, ids, size) {
			return nil
		}
		errorByte, data := p.Params[0], p.Params[1:]
		refusal := Refusal(errorByte &^ Alert)
		i := bytes.IndexByte(ids, p.ID)
		if i < 0 || refusal == BadCRC || (refusal == 0 && len(data) != size) {
			continue
		}
		if !dst[i].Seen {
			waiting--
		}
		dst[i].set(errorByte, data)
	}
	return nil
}

// nextStatus skips noise, and the echo of our own packets on a one-wire line.
func (c *Client) nextStatus() (Packet, error) {
	for {
		p, ok := c.decoder.Next()
		if ok && p.Instruction == Status && len(p.Params) > 0 {
			return p, nil
		}
		if !ok {
			data, err := c.Receive()
			if err != nil {
				return Packet{}, err
			}
			c.decoder.Feed(data)
		}
	}
}

// splitFastStatus fills dst if params holds a block from each servo, in order.
func splitFastStatus(dst []Reply, params, ids []byte, size int) bool {
	stride := 2 + size + crcSize
	if len(params) != len(ids)*stride-crcSize {
		return false
	}
	for i, id := range ids {
		if params[i*stride+1] != id {
			return false
		}
	}
	for i := range ids {
		dst[i].set(params[i*stride], params[i*stride+2:][:size])
	}
	return true
}
