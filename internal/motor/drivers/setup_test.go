package drivers_test

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/motor/drivers"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/emulator/emutest"
	"github.com/armd/armd/internal/text/units"
)

// loadText loads a configuration for the arm of a shipped one.
func loadText(t *testing.T, text string, like *config.Config) *config.Config {
	t.Helper()
	path := filepath.Join(t.TempDir(), "arm.yaml")
	emutest.Must(t, os.WriteFile(path, []byte(text), 0o600))
	urdf := map[string]string{"dynamixel": "desk4.urdf", "damiao": "light6.urdf", "feetech": "desk5.urdf"}[like.Bus.Type]
	cfg, err := config.Load(path, config.Overrides{URDF: "../../../configs/" + urdf})
	emutest.Must(t, err)
	emutest.Must(t, cfg.Check(emutest.Quiet))
	return cfg
}

// An owner's path: scan, calibrate, and paste the one's output into the other's.
func TestScanAndCalibrateGiveAWorkingFile(t *testing.T) {
	eachSerialFile(t, func(t *testing.T, truth *config.Config) {
		pose := []float64{0.3, -0.2, 0.5, 0, 0, -2}[:truth.Model.N()]
		truth.Sim.Start = pose
		if truth.Bus.Type != "feetech" {
			truth.Bus.Gripper = nil // which scan would list with the joints' motors
		}
		for j := range truth.Bus.Motors {
			if truth.Bus.Motors[j].Offset += units.Angle(j) - 2.5; truth.Bus.Type == "feetech" {
				truth.Bus.Motors[j].Offset = 3 + units.Angle(j)/10
			}
		}
		if truth.Bus.Type == "dynamixel" {
			truth.Bus.Baud, truth.Bus.Motors[1].Shadow = 3_000_000, new(9)
		} else if truth.Bus.Type == "feetech" {
			truth.Bus.Baud = 500_000
		} else if truth.Bus.Feedback == driver.InMotor {
			truth.Bus.Adapter = "damiao"
		}
		lockStep(t, &truth.Bus, truth.Sim, driver.Faults{})

		unknown := drivers.Config{Port: "/dev/ttyUSB0", Dial: truth.Bus.Dial}
		survey, err := unknown.Scan(t.Context(), emutest.Quiet)
		emutest.Must(t, err)
		cfg := loadText(t, survey.YAML(), truth)
		cfg.Bus.Dial = truth.Bus.Dial
		motors, err := cfg.Bus.Calibrate(t.Context(), cfg.Model, pose, emutest.Quiet)
		emutest.Must(t, err)
		head, _, _ := strings.Cut(survey.YAML(), "  motors:")
		got := loadText(t, head+motors, truth).Bus

		if got.Type != truth.Bus.Type || got.Baud != truth.Bus.Baud || got.Adapter != truth.Bus.Adapter || (got.Gripper == nil) != (truth.Bus.Gripper == nil) {
			t.Errorf("found %s at %d baud", got.Type, got.Baud)
		}
		for j, want := range truth.Bus.Motors {
			m := got.Motors[j]
			miss := math.Remainder(float64(m.Offset-want.Offset), 2*math.Pi)
			if m.Joint != want.Joint || *m.ID != *want.ID || math.Abs(miss) > 1e-3 || (m.Shadow == nil) != (want.Shadow == nil) {
				t.Errorf("got %+v, want %+v", m, want)
			}
		}
	})
}

func TestScanChoosesFeedbackInTheMotor(t *testing.T) {
	bus := drivers.Config{Type: "dynamixel", Port: "p", Motors: []driver.Motor{{ID: new(4), Model: "XL430-W250"}, {ID: new(5)}}}
	rig := lockStep(t, &bus, emutest.Flywheels(t, 0, 0, 0), driver.Faults{Events: []emulator.Event{{Kind: emulator.Fail, Motor: 5, Fault: "encoder"}}})
	survey, err := bus.Scan(t.Context(), emutest.Quiet)
	emutest.Must(t, err)
	for _, want := range []string{"feedback: motor", "{id: 4, model: XL430-W250", "{id: 5, model: XM430-W350", "FAULT: encoder"} {
		if !strings.Contains(survey.YAML(), want) {
			t.Errorf("no %q in\n%s", want, survey.YAML())
		}
	}
	rig.Noise.Loss = 1
	_, err = bus.Scan(t.Context(), emutest.Quiet)
	emutest.WantError(t, err, "no motor answers on p")
}

func TestCalibrateRefuses(t *testing.T) {
	eachSerialFile(t, func(t *testing.T, cfg *config.Config) {
		a := newSerialArm(t, cfg, emulator.Noise{})
		pose := make([]float64, cfg.Model.N())
		calibrate := func(pose []float64) error {
			_, err := cfg.Bus.Calibrate(t.Context(), cfg.Model, pose, emutest.Quiet)
			return err
		}
		emutest.WantError(t, calibrate(pose[1:]), "values")
		emutest.WantError(t, calibrate(append([]float64{90}, pose[1:]...)), `"waist" at 90`)
		emutest.WantError(t, calibrate(pose), "torque is on")
		emutest.Must(t, a.Disable())
		a.run(80 * time.Millisecond)
		emutest.WantError(t, calibrate(pose), "is moving")
		cfg.Bus.Motors[0].ID = new(257) // whose low byte is a motor's ID
		emutest.WantError(t, calibrate(pose), "motor 257 (waist): no motor can have that ID")
	})
}

func TestSerialSectionIsChecked(t *testing.T) {
	eachSerialFile(t, func(t *testing.T, cfg *config.Config) {
		for want, edit := range map[string]func(*drivers.Config){
			`did you mean "damiao"`:           func(c *drivers.Config) { c.Type = "damio" },
			"no bus.type":                     func(c *drivers.Config) { c.Type = "" },
			`no motor for joint "waist"`:      func(c *drivers.Config) { c.Motors = c.Motors[1:] },
			`did you mean "elbow"`:            func(c *drivers.Config) { c.Motors[2].Joint = "elbwo" },
			`"waist" already has motor 1`:     func(c *drivers.Config) { c.Motors[1].Joint = "waist" },
			"the arm has only":                func(c *drivers.Config) { c.Motors = append(c.Motors, driver.Motor{ID: new(9)}) },
			"entry 2: it has no id":           func(c *drivers.Config) { c.Motors[1].ID = nil },
			"direction is 2":                  func(c *drivers.Config) { c.Motors[0].Direction = 2 },
			"shadow_direction, but no shadow": func(c *drivers.Config) { c.Motors[0].ShadowDirection = -1 },
			"bus.delay is for the mqtt bus":   func(c *drivers.Config) { c.Delay = 2 },
			"as armd scan prints":             func(c *drivers.Config) { *c = drivers.Config{Type: drivers.Sim, Port: "p"} },
			"unknown model":                   func(c *drivers.Config) { c.Motors[0].Model = "AK80-9" },
			"the rate that fits":              func(c *drivers.Config) { c.Baud = 115200 },
		} {
			bus := cfg.Bus
			bus.Motors = slices.Clone(bus.Motors)
			edit(&bus)
			_, err := bus.New(cfg.Name, cfg.Model, cfg.Sim, cfg.Controller.Period, emutest.Quiet)
			emutest.WantError(t, err, want)
		}
	})
}

func TestSerialManualsExamples(t *testing.T) {
	eachSerialFile(t, func(t *testing.T, like *config.Config) {
		page, err := os.ReadFile("../../../docs/" + like.Bus.Type + ".md")
		emutest.Must(t, err)
		_, example, _ := strings.Cut(string(page), "```yaml\n")
		example, _, _ = strings.Cut(example, "```")
		const limits = "version: 1\nall_joints: {effort: 1.5, velocity: 1, acceleration: 3, jerk: 30, armature: 0.01, damping: 0.05}\ntolerance: 0.005\n"
		if like.Bus.Type == "damiao" {
			example += "joints: {waist: {effort: 6}, shoulder: {effort: 9}, elbow: {effort: 6}}\n"
		}
		newSerialArm(t, loadText(t, limits+example, like), emulator.Noise{}).reach(0, nil)
	})
}
