package config

import (
	"io/fs"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding/unicode"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/configs"
	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/sim"
)

var quiet = slog.New(slog.DiscardHandler)

// testURDF has a joint of each type.
const testURDF = `<robot name="test">
<link name="base"/>
<link name="a"><inertial><mass value="1"/><inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial></link>
<link name="b"><inertial><mass value="1"/><inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial></link>
<link name="c"><inertial><mass value="1"/><inertia ixx="0.1" iyy="0.1" izz="0.1" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="épaule" type="revolute"><parent link="base"/><child link="a"/><axis xyz="0 0 1"/>
  <limit lower="-2" upper="2" effort="30" velocity="1"/><dynamics damping="0.1" friction="0.2"/></joint>
<joint name="slide" type="prismatic"><parent link="a"/><child link="b"/><axis xyz="1 0 0"/>
  <limit lower="0" upper="0.5" effort="40" velocity="1"/></joint>
<joint name="roll" type="continuous"><parent link="b"/><child link="c"/><axis xyz="1 0 0"/></joint>
</robot>`

const preamble = "version: 1\nurdf: test.urdf\n"

// write saves a configuration with test.urdf beside it, and returns its path.
func write(t testing.TB, text string) string {
	t.Helper()
	dir := t.TempDir()
	writeFile(t, filepath.Join(dir, "test.urdf"), testURDF)
	return writeFile(t, filepath.Join(dir, "arm.yaml"), text)
}

func writeFile(t testing.TB, path, text string) string {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func load(t *testing.T, path string, o Overrides) *Config {
	t.Helper()
	cfg, err := Load(path, o)
	if err != nil {
		t.Fatal(err)
	}
	return cfg
}

func equal[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

const full = preamble + `
name: gauche
gravity: [0, -9.81, 0]
payload: {mass: 0.5, center: [0, 0, 0.1]}
rate: 0.5 kHz
tolerance: 0.002
bandwidth: 30 rad/s
park: {roll: 45°, slide: 0.1, épaule: -90 deg}
all_joints: {acceleration: 4, jerk: 40, armature: 0.01}
joints:
  épaule: {upper: 90°, velocity: 45 deg/s, effort: 20, armature: 0.3, friction: 0}
  roll: {lower: -180 deg, upper: 180 deg}
guards: {position_margin: 0.01, overspeed: 1.5, following_error: 45 deg, collision: 0.4, torque_rate: 100,
  saturation: 100 ms, heartbeat: 1s, missed_reads: 7, overruns: 8}
real_time: {priority: 70, cpus: [0,1], lock_memory: yes}
sim:
  start: [1, 0.2, 3]
  encoder_step: 0.001
  position_noise: 0.002
  velocity_noise: 0.003
  delay: 2
  seed: 9
  brakes: true
  pushes: [{at: 1s, duration: 50ms, torque: {slide: 5}}]
mqtt: {broker: {url: "tls://broker.test", ca_file: tls/ca.pem}}
http: {listen: "127.0.0.1:9000", hosts: [robot.test], username: u, password_file: secret}
recorder: {dir: logs, seconds: 5}
`

func TestEverySetting(t *testing.T) {
	path := write(t, full)
	cfg, dir := load(t, path, Overrides{}), filepath.Dir(path)
	spec := cfg.Model.Spec()
	equal(t, "name", cfg.Name, "gauche")
	equal(t, "gravity", *spec.Gravity, r3.Vec{Y: -9.81})
	equal(t, "payload", spec.Payload, dynamics.Inertia{Mass: 0.5, Center: r3.Vec{Z: 0.1}})
	first, last := spec.Joints[0], spec.Joints[2]
	equal(t, "limits", first.Limits, dynamics.Limits{Lower: -2, Upper: math.Pi / 2, Velocity: math.Pi / 4, Acceleration: 4, Jerk: 40, Effort: 20})
	equal(t, "motors", []float64{first.Armature, first.Damping, first.Friction, last.Armature}, []float64{0.3, 0.1, 0, 0.01})
	equal(t, "a continuous joint with limits", []any{last.Type, last.Limits.Upper}, []any{dynamics.Revolute, math.Pi})
	equal(t, "controller", cfg.Controller, controller.Config{
		Model: cfg.Model, Period: 2 * time.Millisecond, Tolerance: 0.002, Bandwidth: 30, Park: []float64{-math.Pi / 2, 0.1, math.Pi / 4},
		RealTime: controller.RealTime{Priority: 70, CPUs: []int{0, 1}, LockMemory: true},
		Guards: controller.Guards{
			PositionMargin: 0.01, Overspeed: 1.5, FollowingError: math.Pi / 4, Collision: 0.4, TorqueRate: 100,
			Saturation: 100 * time.Millisecond, Heartbeat: time.Second, MissedReads: 7, Overruns: 8,
		},
	})
	equal(t, "sim", cfg.Sim, sim.Config{
		Model: cfg.Model, Start: []float64{1, 0.2, 3}, EncoderStep: 0.001, PositionNoise: 0.002, VelocityNoise: 0.003, Delay: 2, Seed: 9, Brakes: true,
		Pushes: []sim.Push{{Start: time.Second, Duration: 50 * time.Millisecond, Torque: []float64{0, 5, 0}}},
	})
	equal(t, "paths", []string{cfg.MQTT.Client.CAFile, cfg.HTTP.PasswordFile, cfg.Recorder.Dir},
		[]string{filepath.Join(dir, "tls", "ca.pem"), filepath.Join(dir, "secret"), filepath.Join(dir, "logs")})
	equal(t, "a chosen port", cfg.HTTP.Explicit, true)
}

func TestFileAsWindowsSavesIt(t *testing.T) {
	path := write(t, full)
	want := load(t, path, Overrides{})
	text, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(full, "\n", "  \r\n"))
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "UTF-16 with CRLF", load(t, writeFile(t, path, text), Overrides{}), want)
}

const serialBus = "bus: {type: dynamixel}\n"

// mistakes maps settings, which start on line 3, to a part of their error.
var mistakes = map[string]string{
	"tolerence: 0.01":                                      `line 3: unknown key "tolerence"; did you mean "tolerance"?`,
	"joints:\n  slide:\n    velocty: 1":                    `line 5: joints.slide: unknown key "velocty"; did you mean "velocity"?`,
	"joints:\n  slid: {}":                                  `line 4: joints.slid: unknown joint "slid"; did you mean "slide"?`,
	"bus:\n  motors:\n  - ofset: 0":                        `line 5: bus.motors[0]: unknown key "ofset"; did you mean "offset"?`,
	"http:\n  password: hunter2":                           `line 4: http: unknown key "password"; did you mean "password_file"?`,
	"mqtt: {broker: 'u:hunter2@x.test'}":                   "with the keys url",
	"tolerance: 0,001":                                     `line 3: tolerance: "0,001" seems to have a decimal comma`,
	"park: [0,5, 1]":                                       `line 3: park: "0,5" seems to have a decimal comma`,
	"gravity: [0, 0, -9,81]":                               "decimal comma",
	"rate: 1,000":                                          "comma",
	"rate: 1.000":                                          "1 Hz is outside the range",
	"park: [0, 0]":                                         "line 3: park: has 2 values, but the arm has 3 joints",
	"park: {slide: 0}":                                     "joint épaule is missing",
	"park: [0, 10 deg, 0]":                                 "joint slide slides",
	"all_joints: {velocity: 90 deg/s}":                     "line 3: all_joints: joint slide slides",
	"joints: {épaule: {lower: 2}}":                         "not below upper",
	"joints: {roll: {upper: 1}}":                           "set both lower and upper",
	"all_joints: {effort: 0}":                              `all_joints.effort: "0" must be above 0`,
	"all_joints: {damping: -1}":                            "cannot be negative",
	"all_joints: {jerk: inf}":                              "not a finite number",
	"guards: {collision: 0}":                               "must be above 0",
	"guards: {heartbeat: 500}":                             "needs a unit",
	"name: a/b":                                            "line 3: name:",
	"tip: d":                                               "line 2: urdf:",
	"sim: {plant_urdf: absent.urdf}":                       "line 3: sim.plant_urdf:",
	serialBus + "all_joints: {acceleration: 1, jerk: 9}":   "set effort (the torque limit) for joint épaule",
	serialBus + "joints: {épaule: {effort: 1, jerk: 9}}":   "set acceleration for joint épaule",
	"# " + strings.Repeat("x", MaxBytes):                   "limit of 1 MiB",
	"park: [9, 0, 0]":                                      "park pose",
	"guards: {overspeed: 0.5}":                             "overspeed",
	"sim: {delay: -1}":                                     "delay",
	"bus: {type: can}":                                     "",
	"http: {listen: ':8080'}":                              "http: listening on :8080",
	"http: {hosts: ['http://robot.test']}":                 "bare name",
	"mqtt: {embedded: {listen: '0.0.0.0:1883'}}":           "mqtt.embedded: listening on",
	"mqtt: {broker: {url: 'tcp://u:hunter2@broker.test'}}": "mqtt.broker:",
	"recorder: {seconds: -1}":                              "seconds",
}

// Neither Load nor Check opens a socket, so no address here is ever used.
func TestMistakes(t *testing.T) {
	for settings, want := range mistakes {
		cfg, err := Load(write(t, preamble+settings), Overrides{})
		if err == nil {
			err = cfg.Check(quiet)
		}
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%.60q: got %v, want %s", settings, err, want)
		}
	}
}

func TestNewerVersionIsReportedBeforeItsKeys(t *testing.T) {
	_, err := Load(write(t, "teleport: true\nversion: 2"), Overrides{})
	if err == nil || !strings.Contains(err.Error(), "line 2: version: the file has format version 2") {
		t.Errorf("got %v", err)
	}
}

func TestURDFInPlaceOfAConfiguration(t *testing.T) {
	if _, err := Load(write(t, testURDF), Overrides{}); err == nil || !strings.Contains(err.Error(), "--urdf") {
		t.Errorf("got %v", err)
	}
}

func TestWarnings(t *testing.T) {
	for text, want := range map[string]string{
		"urdf: test.urdf":                          "no format version",
		"version: 1\nurdf: planar2.urdf":           "the built-in planar2.urdf is used",
		preamble + "joints: {épaule: {upper: 90}}": "is the unit deg missing?",
	} {
		if got := strings.Join(load(t, write(t, text), Overrides{}).Warnings, "\n"); !strings.Contains(got, want) {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestFlagsOverrideTheFile(t *testing.T) {
	path := write(t, full)
	cfg := load(t, path, Overrides{Name: "n", MQTTListen: "127.0.0.1:0", HTTP: NoHTTP, Start: []float64{0, 0, 1}})
	equal(t, "overridden", []any{cfg.Name, cfg.MQTT.Client.URL, cfg.MQTT.Embedded.Explicit, cfg.HTTP.Listen, cfg.Sim.Start},
		[]any{"n", "", true, NoHTTP, []float64{0, 0, 1}})
	cfg = load(t, path, Overrides{Broker: "tls://other.test"})
	equal(t, "broker", []string{cfg.MQTT.Client.URL, filepath.Base(cfg.MQTT.Client.CAFile)}, []string{"tls://other.test", "ca.pem"})
	for want, o := range map[string]Overrides{
		"--start has 1 values": {Start: []float64{0}},
		"--port needs":         {Port: "ttyUSB0"},
		"--name:":              {Name: "#"},
		"give only one":        {Broker: "a", MQTTListen: "b"},
		"but the model has":    {PlantURDF: "planar2.urdf", Tip: "tool", URDF: "planar3.urdf"},
	} {
		if _, err := Load("", o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", o, err, want)
		}
	}
}

func TestLoadConnectionNeedsNoArm(t *testing.T) {
	path := write(t, "name: left\nurdf: absent.urdf\nmqtt: {broker: {url: broker.test, password_file: secret}}")
	name, mqtt, err := LoadConnection(path)
	equal(t, "connection", []any{name, mqtt.Client.URL, mqtt.Client.PasswordFile, err},
		[]any{"left", "broker.test", filepath.Join(filepath.Dir(path), "secret"), nil})
}

func TestDefaults(t *testing.T) {
	cfg := load(t, "", Overrides{})
	equal(t, "default", []any{cfg.Name, cfg.Model.N(), cfg.Model.Joint(2).Armature, cfg.Controller.Period, cfg.HTTP.Explicit, cfg.MQTT.Embedded.Explicit},
		[]any{"arm", 6, 0.05, time.Millisecond, false, false})
	equal(t, "joints up to another tip", load(t, "", Overrides{Tip: "upper_arm"}).Model.N(), 2)
	equal(t, "armature with only --urdf", load(t, "", Overrides{URDF: "planar2.urdf"}).Model.Joint(1).Armature, 0)
}

func TestShippedFilesWorkAnywhereUnlessOneIsOnDisk(t *testing.T) {
	t.Chdir(filepath.Dir(write(t, "")))
	names, err := fs.Glob(configs.FS, "*.yaml")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range append(names, "configs/planar2.yaml", "planar3") {
		cfg := load(t, name, Overrides{})
		if err := cfg.Check(quiet); err != nil || len(cfg.Warnings) > 0 {
			t.Errorf("%s: %v, with warnings %q", name, err, cfg.Warnings)
		}
	}
	if _, err := Load("mine/planar2.yaml", Overrides{}); err == nil || !strings.Contains(err.Error(), "planar3.yaml") {
		t.Errorf("a missing file: got %v", err)
	}
	equal(t, "joints from disk", load(t, writeFile(t, "planar2.yaml", preamble), Overrides{}).Model.N(), 3)
}

func TestPlantKeepsWhatItsURDFChanges(t *testing.T) {
	path := write(t, preamble+"gravity: [0, 0, -1]\nall_joints: {armature: 0.5, friction: 0.7, effort: 10}\nsim: {payload: {mass: 2}}")
	changes := strings.NewReplacer(`mass value="1"`, `mass value="1.2"`, `friction="0.2"`, `friction="0.9"`, `effort="40"`, `effort="5"`)
	cfg := load(t, path, Overrides{PlantURDF: writeFile(t, path+".urdf", changes.Replace(testURDF))})
	plant, model := cfg.Sim.Model.Spec(), cfg.Model.Spec()
	j := plant.Joints
	equal(t, "its own", []float64{j[0].Body.Mass, j[0].Friction, j[0].Damping, j[1].Friction, j[1].Limits.Effort, plant.Payload.Mass}, []float64{1.2, 0.9, 0.1, 0, 5, 2})
	equal(t, "shared", []float64{j[0].Armature, j[0].Limits.Effort, plant.Gravity.Z}, []float64{0.5, 10, -1})
	equal(t, "the model", []float64{model.Joints[0].Body.Mass, model.Joints[0].Friction, model.Payload.Mass}, []float64{1, 0.7, 0})
}

func FuzzParse(f *testing.F) {
	f.Add([]byte(full))
	f.Add([]byte(preamble + "joints: {roll: &a {jerk: 1}, slide: {<<: *a}}"))
	for settings := range mistakes {
		f.Add([]byte(preamble + settings[:min(len(settings), 200)]))
	}
	dir := filepath.Dir(write(f, ""))
	// The flags keep a fuzzed path from being opened.
	arm := filepath.Join(dir, "test.urdf")
	f.Fuzz(func(t *testing.T, text []byte) {
		l, err := parse(text, origin{dir: dir})
		if err != nil {
			return
		}
		cfg, err := l.build(Overrides{URDF: arm, PlantURDF: arm})
		if err == nil && (cfg.Controller.Period <= 0 || cfg.Sim.Model.N() != cfg.Model.N()) {
			t.Errorf("got %+v", cfg)
		}
	})
}

func TestRealMotorsLockMemoryUnlessToldOtherwise(t *testing.T) {
	motors := preamble + "all_joints: {effort: 20, velocity: 1, acceleration: 4, jerk: 40}\nbus: {type: mqtt}\n"
	for text, want := range map[string]bool{preamble: false, motors: true, motors + "real_time: {lock_memory: false}": false} {
		equal(t, text, load(t, write(t, text), Overrides{}).Controller.RealTime.LockMemory, want)
	}
}
