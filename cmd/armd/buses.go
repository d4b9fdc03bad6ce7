package main

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/motor/drivers"
	"github.com/armd/armd/internal/motor/emulator"
)

type busCommands struct {
	Scan      scanCmd      `cmd:"" help:"List the motors on a serial port, as a configuration to start from."`
	Calibrate calibrateCmd `cmd:"" help:"Read the motors' zero offsets from a known pose."`
	Motors    motorsCmd    `cmd:"" help:"Emulate a configuration's motors on a simulated arm."`
}

type scanCmd struct {
	Port    string `required:"" placeholder:"DEVICE" help:"The serial port, or a CAN interface such as can0."`
	Type    string `placeholder:"TYPE" help:"Look only for the motors of this bus.type."`
	Baud    int    `placeholder:"N" help:"Try only this baud rate."`
	Bitrate int    `placeholder:"N" help:"CAN bit rate of Damiao motors, if not 1000000."`
}

func (*scanCmd) Help() string {
	return `Changes nothing in the motors. Finding none takes about half a minute.

Examples:

    armd scan --port /dev/ttyUSB0 > arm.yaml
    armd scan --port /dev/ttyUSB0 --type dynamixel --baud 57600`
}

func (c *scanCmd) Run(ctx context.Context, e *env) error {
	if c.Baud < 0 {
		return usageError{fmt.Errorf("--baud is %d, want a rate such as 1000000", c.Baud)}
	}
	if types := drivers.SerialTypes(); c.Type != "" && !slices.Contains(types, c.Type) {
		return usageError{fmt.Errorf("--type is %q, want one of %s", c.Type, strings.Join(types, ", "))}
	}
	survey, err := drivers.Config{Type: c.Type, Port: c.Port, Baud: c.Baud, Bitrate: c.Bitrate}.Scan(ctx, e.log)
	if err != nil {
		return err
	}
	_, err = io.WriteString(e.stdout, survey.YAML())
	return err
}

type calibrateCmd struct {
	Arm  armFlags `embed:""`
	Port string   `placeholder:"DEVICE" help:"The serial port, instead of the file's."`
	Pose poseFlag `placeholder:"Q1,Q2,..." help:"Where the joints are, in rad or m. The default is all zero."`
}

func (*calibrateCmd) Help() string {
	return `Hold the arm still in the pose, with its torque off and armd not running.
Prints the file's bus.motors with new offsets, and changes nothing in the motors.

Examples:

    armd calibrate --config arm.yaml
    armd calibrate --config arm.yaml --pose=0,-1.5708,1.2,0`
}

func (c *calibrateCmd) Run(ctx context.Context, e *env) error {
	cfg, err := c.Arm.load(e, config.Overrides{Port: c.Port})
	if err != nil {
		return err
	}
	pose := c.Pose
	if pose == nil {
		pose = make([]float64, cfg.Model.N())
	}
	yaml, err := cfg.Bus.Calibrate(ctx, cfg.Model, pose, e.log)
	if err != nil {
		return err
	}
	_, err = io.WriteString(e.stdout, yaml)
	return err
}

type motorsCmd struct {
	Arm       armFlags         `embed:""`
	Port      string           `placeholder:"PATH" help:"Where to link the pseudo-terminal of a serial bus, instead of the file's port."`
	Broker    string           `placeholder:"URL" help:"Broker of an MQTT bus. The default is the file's, or else the running daemon's."`
	Name      string           `placeholder:"NAME" help:"The arm's name, for an MQTT bus."`
	Start     poseFlag         `placeholder:"Q1,Q2,..." help:"Where the arm rests at first."`
	PlantURDF string           `name:"plant-urdf" placeholder:"FILE" help:"The true arm, where it differs from the controller's model."`
	Loss      float64          `placeholder:"SHARE" help:"Share of frames to lose, such as 0.01."`
	Corrupt   float64          `placeholder:"SHARE" help:"Share of frames to damage."`
	Seed      uint64           `placeholder:"N" help:"Selects which frames those are."`
	Latency   time.Duration    `placeholder:"TIME" help:"How long a serial adapter holds replies back, such as 15ms."`
	Inject    []emulator.Event `placeholder:"TIME:EVENT" help:"At a time from the start: unplug, plug, silence:ID, mend:ID, restart:ID or fail:ID:FAULT."`
}

func (*motorsCmd) Help() string {
	return `Runs until interrupted. Start armd run with the same file beside it.

Examples:

    armd motors --config configs/dynamixel.yaml --port /tmp/motors
    armd motors --config configs/damiao.yaml --loss 0.01 --inject 20s:fail:2:overload
    armd motors --config configs/dynamixel.yaml --inject 10s:unplug,12s:plug
    armd motors --config configs/mqtt-bus.yaml --broker tcp://127.0.0.1:1883`
}

func (c *motorsCmd) Run(ctx context.Context, e *env) error {
	cfg, err := c.Arm.load(e, config.Overrides{Name: c.Name, Port: c.Port, Broker: c.Broker, PlantURDF: c.PlantURDF, Start: c.Start})
	if err != nil {
		return err
	}
	if c.Broker != "" || cfg.Bus.Broker.URL == "" {
		cfg.Bus.Broker = cfg.MQTT.Client
	}
	faults := driver.Faults{Noise: emulator.Noise{Loss: c.Loss, Corruption: c.Corrupt, Seed: c.Seed, Latency: c.Latency}, Events: c.Inject}
	return cfg.Bus.Emulate(ctx, cfg.Arm(e.log), faults)
}
