package drivers_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"slices"
	"strconv"
	"testing"
	"time"

	"gonum.org/v1/gonum/interp"
	"gonum.org/v1/gonum/spatial/r3"
	"gonum.org/v1/gonum/stat"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/motor/actuator"
	"github.com/armd/armd/internal/motor/dynamixel/dxl"
	"github.com/armd/armd/internal/motor/dynamixel/dxlemu"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/motor/serialport"
	"github.com/armd/armd/sim"
)

const degree = math.Pi / 180

func readRecording(t *testing.T, name string) []byte {
	data, err := os.ReadFile("../../../../shared/recordings/" + name)
	if err != nil {
		t.Skip("the public recording is absent:", err)
	}
	return data
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

func rmsDifference(a, b []float64) (rms float64) {
	for i := range a {
		rms += (a[i] - b[i]) * (a[i] - b[i]) / float64(len(a))
	}
	return math.Sqrt(rms)
}

// lag is the delay of the target, in ms, that best fits the positions but for an offset.
func lag(times, targets, positions []float64) (best int) {
	var target interp.PiecewiseLinear
	_ = target.Fit(times, targets) // it panics instead
	least, misses := math.Inf(1), make([]float64, len(times))
	for ms := range 250 {
		for i, at := range times {
			misses[i] = positions[i] - target.Predict(at-float64(ms)/1000)
		}
		if v := stat.Variance(misses, nil); v < least {
			least, best = v, ms
		}
	}
	return best
}

// The log gives neither gains, supply nor load. These are LeRobot's gains, the emulator's
// 6 V, the maker's masses and the identified gears. The supply matters: the lags are 132 to
// 145 ms at 5 V, and 92 to 102 ms at 7.4 V.
func TestEmulatedSO101LagsAsARealOne(t *testing.T) {
	rows, err := csv.NewReader(bytes.NewReader(readRecording(t, "so101-wobble.csv"))).ReadAll()
	emutest.Must(t, err)
	column := func(name string, scale float64) (values []float64) {
		i := slices.Index(rows[0], name)
		for _, row := range rows[1:] {
			x, err := strconv.ParseFloat(row[i], 64)
			emutest.Must(t, err)
			values = append(values, scale*x)
		}
		return values
	}
	cfg := realArms[len(realArms)-1].load(t, 1)
	servo, err := actuator.ByName("STS3215")
	emutest.Must(t, err)
	cfg.Sim.Model = edited(t, cfg.Model, func(_ int, j *dynamics.Joint) {
		j.Armature, j.Damping, j.Friction, j.Limits = servo.Armature, servo.Damping, servo.Friction, dynamics.Limits{}
	})
	times, n := column("time", 1), cfg.Model.N()
	targets, recorded, emulated := make([][]float64, n), make([][]float64, n), make([][]float64, n)
	for j := range n {
		targets[j], recorded[j] = column("target_"+strconv.Itoa(j+1), 1), column("robot_actual_"+strconv.Itoa(j+1), degree)
		cfg.Sim.Start, cfg.Sim.Gears = append(cfg.Sim.Start, recorded[j][0]), append(cfg.Sim.Gears, servo.Gear)
	}
	arm, goal := newLeRobot(t, cfg), make([]float64, n)
	for i, at := range times {
		arm.rig.Cycle(seconds(at), time.Microsecond)
		for j := range n {
			emulated[j], goal[j] = append(emulated[j], arm.rig.Q[j]), targets[j][i]
		}
		arm.send(goal)
	}
	const start = 120  // rows, in which the arm comes out of its rest
	for j := range 4 { // the fifth joint hardly moves
		want, got := lag(times[start:], targets[j][start:], recorded[j][start:]), lag(times[start:], targets[j][start:], emulated[j][start:])
		miss := rmsDifference(recorded[j][start:], emulated[j][start:]) / degree
		t.Logf("joint %d lags by %d ms, and the real one by %d; they differ by %.2f° RMS", j+1, got, want, miss)
		if got < want-30 || got > want+30 {
			t.Fail()
		}
	}
}

func TestEmulatedXL330MovesAsARealOne(t *testing.T) {
	for _, name := range []string{"lift_and_drop", "sin_sin", "sin_time_square", "up_and_down"} {
		var log struct {
			Mass, Length, Vin float64
			Kp                int
			Entries           []struct {
				Position, Timestamp float64
				Goal                float64 `json:"goal_position"`
				On                  bool    `json:"torque_enable"`
			}
		}
		emutest.Must(t, json.Unmarshal(readRecording(t, "bam-xl330/"+name+".json"), &log))
		gears, err := actuator.ByName("XL330")
		emutest.Must(t, err)
		pendulum, err := dynamics.New(dynamics.Spec{Joints: []dynamics.Joint{{
			Axis: r3.Vec{Y: 1}, Body: dynamics.Inertia{Mass: log.Mass, Center: r3.Vec{Z: -log.Length}},
			Armature: gears.Armature, Damping: gears.Damping, Friction: gears.Friction,
		}}})
		emutest.Must(t, err)
		model, err := dxl.ModelByName("XL330-M288")
		emutest.Must(t, err)
		rig, err := emulator.New(sim.Config{Model: pendulum, Gears: []sim.Gear{gears.Gear}}, emulator.Noise{}, func(r *emulator.Rig) (emulator.Device, error) {
			return dxlemu.New(r, 1_000_000, []dxlemu.Servo{{
				ID: 1, Model: model, Mount: motorbus.Joint{Offset: math.Pi, Ratio: 1}, EEPROM: map[dxl.Register]int{dxl.InputVoltage: int(math.Round(10 * log.Vin))},
			}})
		})
		emutest.Must(t, err)
		client, err := dxl.Open(serialport.Options{Dial: rig.Dial})
		emutest.Must(t, err)
		write := func(r dxl.Register, value int) {
			emutest.Must(t, client.WriteAll([]byte{1}, r, []int{value}))
		}
		write(dxl.PositionP, log.Kp)
		var recorded, emulated, goals []float64
		for _, e := range log.Entries {
			rig.AdvanceTo(seconds(e.Timestamp))
			recorded, emulated, goals = append(recorded, e.Position), append(emulated, rig.Q[0]), append(goals, e.Goal)
			write(dxl.GoalPosition, int(math.Round((e.Goal+math.Pi)/dxl.PositionUnit)))
			write(dxl.TorqueEnable, map[bool]int{true: 1}[e.On])
		}
		miss, ideal := rmsDifference(recorded, emulated)/degree, rmsDifference(recorded, goals)/degree
		if t.Logf("%s: the emulator is %.1f° RMS from the real servo, and the goal %.1f°", name, miss, ideal); miss > ideal/2 {
			t.Fail()
		}
	}
}
