// Package buses is the bus section of a configuration file, and the wiring
// from it to a motor bus or to an emulator of its motors.
package buses

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/mqttconn"
	"github.com/armd/armd/internal/units"
	"github.com/armd/armd/sim"
)

// The values of Config.Type.
const (
	Sim       = "sim"
	Dynamixel = "dynamixel"
	Damiao    = "damiao"
	MQTT      = "mqtt"
)

// Config is the bus section. Its zero value is the simulator.
type Config struct {
	Type string `yaml:"type"`
	// Watchdog is how long the motors keep their torque without a command.
	Watchdog time.Duration `yaml:"watchdog"`

	// For the serial buses.
	Port    string        `yaml:"port"`
	Baud    int           `yaml:"baud"`
	Timeout time.Duration `yaml:"timeout"`
	Motors  []Motor       `yaml:"motors"`

	// For the MQTT bus.
	Broker mqttconn.Config `yaml:"broker"`
}

// Motor is the motor of one joint on a serial bus.
type Motor struct {
	Joint          string      `yaml:"joint"`
	ID             int         `yaml:"id"`
	Model          string      `yaml:"model"`
	Direction      int         `yaml:"direction"`
	Offset         units.Angle `yaml:"offset"`
	Gear           float64     `yaml:"gear"`
	TorqueConstant float64     `yaml:"torque_constant"`
}

// Simulated reports whether the bus is the simulator.
func (c Config) Simulated() bool { return c.Type == "" || c.Type == Sim }

// New validates the section and returns its bus, not yet open. Name is the
// arm's, and plant is the true arm, which only the simulator uses.
func (c Config) New(name string, model *dynamics.Model, plant sim.Config, period time.Duration, log *slog.Logger) (hal.Bus, error) {
	if !c.Simulated() {
		return nil, fmt.Errorf("bus.type is %q, want %s", c.Type, Sim)
	}
	if plant.Model == nil {
		plant.Model = model
	}
	arm, err := sim.New(plant)
	if err != nil {
		return nil, err
	}
	return arm, nil
}
