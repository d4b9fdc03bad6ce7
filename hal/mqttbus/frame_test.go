package mqttbus

import (
	"bytes"
	"encoding/hex"
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
)

// The manual's examples, worked out with Python's struct and zlib.
const (
	goldenCommand  = "01030002 01eeffc0 07000000 90d00300 0000c03f 00a00f00 000080be 00a00f00 25947073"
	goldenFeedback = "01800101 01eeffc0 07000000 80610f00 0000003f 000000c0 000080be 01000000 db4f2dff"
)

func fromHex(t testing.TB, text string) []byte {
	t.Helper()
	data, err := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	must(t, err)
	return data
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestGoldenFrames(t *testing.T) {
	c := command{header{typeTorque, 0, 2, 0xc0ffee01, 7, 250000}, [maxJoints]jointCommand{{1.5, 1024000}, {-0.25, 1024000}}}
	var gotCommand command
	if want := fromHex(t, goldenCommand); !bytes.Equal(c.encode(), want) || gotCommand.decode(want) != nil || gotCommand != c {
		t.Errorf("command: encoded %x, decoded %+v", c.encode(), gotCommand)
	}
	f := feedback{header{typeFeedback, 1, 1, 0xc0ffee01, 7, 1008000}, [maxJoints]jointFeedback{{0.5, -2, -0.25, statusOn}}}
	var gotFeedback feedback
	if want := fromHex(t, goldenFeedback); !bytes.Equal(f.encode(), want) || gotFeedback.decode(want) != nil || gotFeedback != f {
		t.Errorf("feedback: encoded %x, decoded %+v", f.encode(), gotFeedback)
	}
	manual, err := os.ReadFile("../../docs/mqtt-bus.md")
	must(t, err)
	if !bytes.Contains(manual, []byte(goldenCommand)) || !bytes.Contains(manual, []byte(goldenFeedback)) {
		t.Error("the manual shows other frames")
	}
}

func decodes(data []byte) bool {
	return new(command).decode(data) == nil || new(feedback).decode(data) == nil
}

func TestDamagedFramesAreRefused(t *testing.T) {
	for _, golden := range []string{goldenCommand, goldenFeedback} {
		frame := fromHex(t, golden)
		for bit := range 8 * len(frame) {
			damaged := slices.Clone(frame)
			damaged[bit/8] ^= 1 << (bit % 8)
			if decodes(damaged) || decodes(frame[:bit/8]) {
				t.Errorf("%x passes with bit %d flipped, or cut there", frame, bit)
			}
		}
		// These have a right checksum: the sender is at fault.
		body := frame[:len(frame)-checksumSize]
		for _, change := range []struct{ at, to byte }{{0, 2}, {1, 0}, {1, 4}, {2, 32}, {3, 0}, {3, 3}, {3, 255}} {
			wrong := slices.Clone(body)
			wrong[change.at] = change.to
			if decodes(seal(wrong)) {
				t.Errorf("%x passes", wrong)
			}
		}
	}
	c := command{header: header{kind: typeTorque, count: 1}}
	c.joints[0].torque = float32(math.Inf(1))
	if err := c.decode(c.encode()); !errors.Is(err, errCorrupt) {
		t.Errorf("an infinite torque gives %v", err)
	}
}

// FuzzFrame adds the checksum itself, which the fuzzer would never guess. What
// decodes must encode to the same bytes, and must not upset a node or the bus.
func FuzzFrame(f *testing.F) {
	for _, golden := range []string{goldenCommand, goldenFeedback} {
		frame := fromHex(f, golden)
		f.Add(frame[:len(frame)-checksumSize])
	}
	f.Fuzz(func(t *testing.T, body []byte) {
		frame := seal(slices.Clone(body))
		var c command
		if c.decode(frame) == nil {
			if !bytes.Equal(c.encode(), frame) {
				t.Errorf("command %x comes back as %x", frame, c.encode())
			}
			n := node{first: 1, count: 1}
			if n.obey(&c, 0); n.torque[0] != 0 {
				t.Errorf("%x gives torque to a node that was off", frame)
			}
		}
		var fb feedback
		if fb.decode(frame) == nil && !bytes.Equal(fb.encode(), frame) {
			t.Errorf("feedback %x comes back as %x", frame, fb.encode())
		}
		w := newWire(t)
		w.command.session, w.command.sequence = 0xc0ffee01, 6
		w.write()
		w.port.receive(nil, body)
		w.port.receive(nil, frame)
		w.step()
		if w.read() == nil && math.IsNaN(0*w.fb.Position[0]*w.fb.Position[1]) {
			t.Errorf("%x is read as %v", frame, w.fb.Position)
		}
	})
}
