package driver

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/serialport"
	"github.com/armd/armd/internal/mqtt/mqttconn"
	"github.com/armd/armd/internal/text/units"
)

// Where the feedback runs.
const (
	InHost  = "host"
	InMotor = "motor"
)

// SerialKeys are the keys that the serial buses share.
var SerialKeys = []string{"port", "baud", "timeout", "motors"}

// Section is the bus section of a configuration file. Its zero value is the
// simulator.
type Section struct {
	Type     string `yaml:"type"`
	Feedback string `yaml:"feedback"`
	// Watchdog is how long the motors obey their last command.
	Watchdog time.Duration `yaml:"watchdog"`

	Port    string        `yaml:"port"`
	Baud    int           `yaml:"baud"`
	Timeout time.Duration `yaml:"timeout"`
	Motors  []Motor       `yaml:"motors"`

	Adapter string `yaml:"adapter"`
	Bitrate int    `yaml:"bitrate"`
	FD      bool   `yaml:"fd"`

	// Calibration is the path of LeRobot's file.
	Calibration string `yaml:"calibration"`

	Broker mqttconn.Config `yaml:"broker"`
	// Topic is the prefix of the bus's topics; the default is armd-motors/NAME.
	Topic  string        `yaml:"topic"`
	Delay  int           `yaml:"delay"`
	Expiry time.Duration `yaml:"expiry"`
	// Resolution is the encoders' step.
	Resolution units.Angle `yaml:"resolution"`
	// Nodes is each emulated node's number of joints. The bus need not know.
	Nodes []int `yaml:"nodes"`

	// Gripper is the file's top-level key of that name.
	Gripper *Gripper `yaml:"-"`
	// Dial, if set, replaces Port.
	Dial func() (serialport.Conn, error) `yaml:"-" json:"-"`
}

// Gripper is a motor that moves jaws, beside those of the joints.
type Gripper struct {
	ID    *int   `yaml:"id"`
	Model string `yaml:"model"`
	// Closed and Open are angles of the motor.
	Closed units.Angle `yaml:"closed"`
	Open   units.Angle `yaml:"open"`
	// Effort is the motor's torque at full force. Zero means the bus's default.
	Effort float64 `yaml:"effort"`
}

// ForBus returns the gripper as a bus takes it, and nil for nil.
func (g *Gripper) ForBus() *hal.GripperMotor {
	if g == nil {
		return nil
	}
	return &hal.GripperMotor{ID: *cmp.Or(g.ID, new(0)), Model: g.Model, Closed: float64(g.Closed), Open: float64(g.Open), Effort: g.Effort}
}

// Line says how to reach the section's port.
func (s Section) Line(log *slog.Logger) serialport.Options {
	return serialport.Options{Path: s.Port, Baud: s.Baud, Dial: s.Dial, Logger: log}
}

// AtBauds returns the section at each of the baud rates, unless it names one.
func (s Section) AtBauds(bauds ...int) (tries []Section) {
	if s.Baud != 0 {
		return []Section{s}
	}
	for _, s.Baud = range bauds {
		tries = append(tries, s)
	}
	return tries
}
