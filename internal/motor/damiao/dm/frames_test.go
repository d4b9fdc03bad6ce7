package dm

import (
	"encoding/hex"
	"encoding/json"
	"math"
	"os"
	"testing"

	"github.com/armd/armd/internal/motor/can/slcan"
)

// golden frames come from openarm_can and DM_Control_Python.
type golden struct {
	Name, Dir, Hex, SLCAN, Model string
	CANID                        uint32     `json:"can_id"`
	Ranges                       [3]float64 `json:"pmax_vmax_tmax"`
	MotorID                      byte       `json:"motor_id"`
	Driver                       byte       `json:"t_mos"`
	Rotor                        byte       `json:"t_rotor"`
	Status                       Status
	P, V, Kp, Kd, Tau            float64
}

var goldenRequests = map[string][8]byte{
	"enable":                 Enable.Pack(),
	"disable":                Disable.Pack(),
	"set_zero":               SetZero.Pack(),
	"clear_error":            ClearFault.Pack(),
	"refresh_state":          Service{1, Poll, 0, 0}.Pack(),
	"read_tmax":              Service{1, ReadRegister, TMax, 0}.Pack(),
	"read_timeout":           Service{1, ReadRegister, Timeout, 0}.Pack(),
	"write_timeout_2000":     Service{1, WriteRegister, Timeout, 2000}.Pack(),
	"write_tmax_10":          Service{1, WriteRegister, TMax, math.Float32bits(10)}.Pack(),
	"write_mode_mit":         Service{1, WriteRegister, Mode, MITMode}.Pack(),
	"register_reply_tmax":    Service{1, ReadRegister, TMax, math.Float32bits(10)}.Pack(),
	"register_reply_timeout": Service{1, ReadRegister, Timeout, 2000}.Pack(),
}

func TestGoldenFrames(t *testing.T) {
	var frames []golden
	data, err := os.ReadFile("testdata/golden.json")
	if err != nil || json.Unmarshal(data, &frames) != nil || len(frames) == 0 {
		t.Fatal("no golden frames", err)
	}
	for _, g := range frames {
		t.Run(g.Name, func(t *testing.T) {
			raw, _ := hex.DecodeString(g.Hex)
			wire, r := [8]byte(raw), Ranges{g.Ranges[0], g.Ranges[1], g.Ranges[2]}
			if line := slcan.NewFrame(g.CANID, wire).Append(nil); string(line) != g.SLCAN {
				t.Errorf("the line is %q, want %q", line, g.SLCAN)
			}
			if g.Dir == "rx" && IsRegisterReply(wire) != (g.Model == "") {
				t.Error("feedback and register reply are mixed up")
			}
			if g.Model == "" {
				if got := goldenRequests[g.Name]; got != wire {
					t.Errorf("packed %X, want %X", got, wire)
				}
				return
			}
			if m, err := ModelByName(g.Model); err != nil || m.Ranges != r {
				t.Errorf("the model is %v, %v; want ranges %v", m, err, r)
			}
			if g.Dir == "rx" {
				checkFeedback(t, g, UnpackFeedback(wire, r))
			} else if got := (Command{g.P, g.V, g.Kp, g.Kd, g.Tau}).Pack(r); got != wire {
				t.Errorf("packed %X, want %X", got, wire)
			}
		})
	}
}

func checkFeedback(t *testing.T, g golden, f Feedback) {
	miss := max(math.Abs(f.Position-g.P), math.Abs(f.Velocity-g.V), math.Abs(f.Torque-g.Tau))
	if !(miss < 1e-8) || f.ID != g.MotorID || f.Status != g.Status || f.DriverHeat != g.Driver || f.RotorHeat != g.Rotor {
		t.Errorf("unpacked %+v, want %+v", f, g)
	}
}

// With every other field at its top, four torques would spell the special commands.
func TestNoCommandIsASpecialOne(t *testing.T) {
	r := Ranges{12.5, 30, 10}
	for special := ClearFault; special <= SetZero; special++ {
		c := UnpackCommand(special.Pack(), r)
		c.Torque += r.TorqueStep() / 2
		data := c.Refine(r).Pack(r)
		if sent := UnpackCommand(data, r); data == special.Pack() || math.Abs(sent.Torque-c.Torque) > r.TorqueStep() || sent.Kd < 0.999*MaxKd {
			t.Errorf("%+v is sent as %X", c, data)
		}
	}
}

func FuzzFrames(f *testing.F) {
	f.Add(uint64(0x117FFF7FF7FF1E1C), 10.5)
	f.Add(uint64(0), math.Inf(-1))
	f.Fuzz(func(t *testing.T, word uint64, torque float64) {
		r, data := Ranges{12.5, 30, 10}, bytesOf(word)
		if UnpackService(data).Pack() != data {
			t.Errorf("%X does not come back as a service frame", data)
		}
		fb := UnpackFeedback(data, r)
		again := UnpackFeedback(fb.Pack(r), r)
		if math.Abs(fb.Position) > r.Position || again.Status != fb.Status || math.Abs(again.Position-fb.Position) > 1.01*r.PositionStep() {
			t.Errorf("%X is %+v, and then %+v", data, fb, again)
		}
		if math.IsNaN(torque) {
			return
		}
		c := UnpackCommand(Command{Torque: torque}.Pack(r), r)
		if want := min(max(torque, -r.Torque), r.Torque); math.Abs(c.Torque-want) > 1.01*r.TorqueStep() || c.Kp != 0 || c.Kd != 0 {
			t.Errorf("a torque of %g is sent as %+v", torque, c)
		}
	})
}
