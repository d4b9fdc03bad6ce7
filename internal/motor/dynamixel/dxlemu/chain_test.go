package dxlemu

import (
	"bytes"
	"encoding/hex"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
)

// host talks to the manual's example servos: IDs 1 and 2, at counts 166 and 2079.
type host struct {
	*dxl.Client
	t   *testing.T
	rig *emulator.Rig
}

func newHost(t *testing.T, firmware int) host {
	model, _ := dxl.ModelByNumber(1030)
	plant := emutest.Flywheels(t, 0, 166*dxl.PositionUnit, 2079*dxl.PositionUnit+2*math.Pi)
	rig, err := emulator.New(plant, emulator.Noise{}, func(r *emulator.Rig) (emulator.Device, error) {
		return New(r, 57600, []Servo{
			{ID: 2, Model: model, Firmware: firmware, Joint: 1, Mount: motorbus.Joint{Ratio: 1}},
			{ID: 1, Model: model, Firmware: firmware, Joint: 0, Mount: motorbus.Joint{Ratio: 1}},
		})
	})
	emutest.Must(t, err)
	client, err := dxl.Open(serialport.Options{Dial: rig.Dial})
	emutest.Must(t, err)
	return host{client, t, rig}
}

// exchange sends hex digits, and returns what comes back within 20 ms.
func (h host) exchange(request string) string {
	data, _ := hex.DecodeString(request)
	emutest.Must(h.t, h.Send(data))
	var got []byte
	for h.Allow(20 * time.Millisecond); h.Left() > 0; {
		data, _ := h.Receive()
		got = append(got, data...)
	}
	return strings.ToUpper(hex.EncodeToString(got))
}

func (h host) set(r dxl.Register, value int) error { return h.Set(h.t.Context(), 1, r, value) }

func (h host) want(r dxl.Register, want int) {
	h.t.Helper()
	if got, err := h.Get(h.t.Context(), 1, r); err != nil || got != want {
		h.t.Errorf("register %d is %d, %v; want %d", r.Address, got, err, want)
	}
}

func TestTheManualsExchanges(t *testing.T) {
	const done = "FFFFFD000104005500A10C"
	h := newHost(t, 38)
	for _, c := range []struct{ name, request, reply string }{
		{"ping", "FFFFFD0001030001194E", "FFFFFD000107005500060426655D"},
		{"ping all", "FFFFFD00FE0300013142", "FFFFFD000107005500060426655DFFFFFD0002070055000604266F6D"},
		{"read", "FFFFFD0001070002840004001D15", "FFFFFD000108005500A60000008CC0"},
		{"write", "FFFFFD0001090003740000020000CA89", done},
		{"stuffed write", "FFFFFD00010A00037400FFFFFDFDFF23E5", done},
		{"reg write", "FFFFFD00010900046800C8000000AE8E", done},
		{"action", "FFFFFD000103000502CE", done},
		{"action again", "FFFFFD000103000502CE", "FFFFFD000104005502AE8C"},
		{"clear", "FFFFFD00010800100144584C22B1DC", done},
		{"sync read", "FFFFFD00FE090082840004000102CEFA", "FFFFFD000108005500A60000008CC0FFFFFD0002080055001F080000BABE"},
		{"sync write", "FFFFFD00FE11008374000400019600000002AA0000008287", ""},
		{"broadcast write", "FFFFFD00FE0600034000002E16", ""},
		{"bad CRC", "FFFFFD0001030001194F", "FFFFFD000104005503AB0C"},
		{"half a ping", "FFFFFD000103", ""},
		{"its other half, after a gap", "0001194E", ""},
		{"noise and a ping", "00FFFF12FFFFFFFD0001030001194E", "FFFFFD000107005500060426655D"},
		{"reboot", "FFFFFD00010300082F4E", done},
		{"ping while it boots", "FFFFFD0001030001194E", ""},
	} {
		if got := h.exchange(c.request); got != c.reply {
			t.Errorf("%s: got %s, want %s", c.name, got, c.reply)
		}
	}
}

func TestBulkInstructions(t *testing.T) {
	h := newHost(t, 0)
	h.exchange(hex.EncodeToString(dxl.Append(nil, dxl.Broadcast, dxl.BulkWrite, []byte{2, 65, 0, 1, 0, 1, 1, 102, 0, 2, 0, 7, 0})))
	h.want(dxl.GoalCurrent, 7)
	want := dxl.Append(dxl.Append(nil, 1, dxl.Status, []byte{0, 120, 0}), 2, dxl.Status, []byte{0, 30})
	if got, _ := hex.DecodeString(h.exchange("FFFFFD00FE0D0092019000020002920001001A05")); !bytes.Equal(got, want) {
		t.Errorf("got %X, want %X", got, want)
	}
}

func TestWritesAreChecked(t *testing.T) {
	h := newHost(t, 0)
	emutest.WantError(t, h.set(dxl.PresentPosition, 0), "no access")
	emutest.WantError(t, h.set(dxl.OperatingMode, 2), "out of range")
	emutest.WantError(t, h.set(dxl.CurrentLimit, 1194), "out of range")
	emutest.WantError(t, h.set(span(dxl.GoalCurrent.Address, 1), 0), "too short")
	emutest.WantError(t, h.set(dxl.GoalCurrent, -1194), "beyond a limit")
	emutest.Must(t, h.set(dxl.GoalCurrent, 5))
	emutest.Must(t, h.set(dxl.OperatingMode, dxl.CurrentMode))
	h.want(dxl.GoalCurrent, 1193)
	emutest.Must(t, h.set(dxl.TorqueEnable, 1))
	emutest.WantError(t, h.set(dxl.ReturnDelay, 0), "no access")
}

func TestCurrentFallsWithSpeed(t *testing.T) {
	h := newHost(t, 0)
	emutest.Must(t, h.set(dxl.OperatingMode, dxl.CurrentMode))
	emutest.Must(t, h.set(dxl.TorqueEnable, 1))
	h.rig.AdvanceTo(time.Second)
	// 3 N·m·(1 − ω / 77 rpm) meets the damping of 0.25 N·m·s.
	if want := 3 / (0.25 + 3/(77*math.Pi/30)); math.Abs(h.rig.Qd[0]-want) > 0.02 {
		t.Errorf("the speed is %g, want %g", h.rig.Qd[0], want)
	}
}

func TestWatchdog(t *testing.T) {
	h := newHost(t, 0)
	emutest.Must(t, h.set(dxl.OperatingMode, dxl.CurrentMode))
	emutest.Must(t, h.set(dxl.GoalCurrent, 50))
	emutest.Must(t, h.set(dxl.BusWatchdog, 5))
	h.rig.AdvanceTo(time.Second) // with torque off
	emutest.Must(t, h.set(dxl.TorqueEnable, 1))
	for range 3 {
		h.rig.AdvanceTo(h.rig.Now + 80*time.Millisecond)
		h.want(dxl.PresentCurrent, 50)
	}
	h.rig.AdvanceTo(h.rig.Now + 110*time.Millisecond)
	h.want(dxl.BusWatchdog, dxl.Tripped)
	h.want(dxl.PresentCurrent, 0)
	emutest.WantError(t, h.set(dxl.GoalCurrent, 1), "out of range")
	emutest.Must(t, h.set(dxl.BusWatchdog, 0))
	emutest.Must(t, h.set(dxl.GoalCurrent, 1))
}

func TestRepliesTakeTheirTime(t *testing.T) {
	h := newHost(t, 0)
	_, err := h.Identify(t.Context(), 1)
	emutest.Must(t, err)
	// 24 bytes at 57600 baud, the factory's return delay, and the turnaround.
	if want := 4717 * time.Microsecond; (h.rig.Now - want).Abs() > time.Microsecond {
		t.Errorf("a ping takes %v, want %v", h.rig.Now, want)
	}
}

func FuzzInstructions(f *testing.F) {
	for _, instruction := range []byte{dxl.Read, dxl.Write, dxl.RegWrite, dxl.SyncRead, dxl.SyncWrite, dxl.FastSyncRead, dxl.BulkRead, dxl.BulkWrite} {
		f.Add(byte(dxl.Broadcast), instruction, []byte{102, 0, 2, 0, 1, 2, 1})
	}
	f.Fuzz(func(t *testing.T, id, instruction byte, params []byte) {
		h := newHost(t, 0)
		h.exchange(hex.EncodeToString(dxl.Append(dxl.Append(nil, id, instruction, params), id, dxl.Action, nil)))
		h.rig.AdvanceTo(h.rig.Now + bootTime)
		if found, err := h.Discover(t.Context(), 9600); len(params) < 20 && (err != nil || len(found) == 0) {
			t.Errorf("no servo answers afterwards: %v", err)
		}
	})
}
