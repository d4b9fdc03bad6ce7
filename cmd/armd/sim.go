package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/tools/simulate"
	"github.com/armd/armd/sim"
)

type simCommands struct {
	Sim      simCmd      `cmd:"" help:"Run the closed loop on simulated time, and write it as CSV."`
	Plot     plotCmd     `cmd:"" help:"Draw a recording."`
	Identify identifyCmd `cmd:"" help:"Fit friction, damping, armature and payload to a recording."`
}

type simCmd struct {
	Script    string      `arg:"" optional:"" default:"-" help:"Commands, one JSON object a line. By default, standard input."`
	Duration  secondsFlag `required:"" placeholder:"SECONDS" help:"How much time to simulate."`
	Arm       armFlags    `embed:""`
	Start     poseFlag    `placeholder:"Q1,Q2,..." help:"First pose. By default zero, moved inside the limits."`
	PlantURDF string      `name:"plant-urdf" placeholder:"FILE" help:"The true arm, where it differs from the controller's model."`

	Motors bool `help:"Run the configuration's own bus driver against its emulated motors."`

	EncoderBits *int     `placeholder:"N" help:"Encoders with 2^N steps a turn, or 0 for exact ones."`
	Noise       *float64 `placeholder:"RAD" help:"Standard deviation of the noise on positions."`
	Delay       *int     `placeholder:"CYCLES" help:"Cycles by which feedback trails."`
	Seed        *uint64  `placeholder:"N" help:"Seed of the noise."`

	Measured bool `xor:"trace" help:"Write q and qd as the controller sees them, instead of the truth."`
	NoTrace  bool `xor:"trace" help:"Write no CSV, only the commands' results."`
}

func (*simCmd) Help() string {
	return `Each command is what the MQTT API takes, with its verb in "cmd" and its time in "at".
Results go to standard error, as JSON lines. Examples:

    echo '{"at":0.5,"cmd":"move","q":[1,-0.5]}' | armd sim -c planar2.yaml --duration 3 > run.csv
    echo '{"at":0.5,"cmd":"grip","opening":0}' | armd sim --motors -c feetech.yaml --duration 3 > run.csv
    armd sim --urdf arm.urdf --plant-urdf heavier.urdf --duration 20 moves.jsonl > run.csv
    echo '{"at":1,"cmd":"push","duration":0.2,"torque":[0,1]}' |
        armd sim -c planar2.yaml --duration 2 --encoder-bits 14 --delay 2 > push.csv`
}

func (c *simCmd) Validate() error {
	switch {
	case c.EncoderBits != nil && (*c.EncoderBits < 0 || *c.EncoderBits > 48):
		return fmt.Errorf("--encoder-bits is %d, want 0 to 48", *c.EncoderBits)
	case c.Noise != nil && !(*c.Noise >= 0 && *c.Noise <= 1):
		return fmt.Errorf("--noise is %g, want 0 to 1", *c.Noise)
	case c.Motors && (c.EncoderBits != nil || c.Noise != nil || c.Delay != nil):
		return errors.New("--motors brings its own encoders and delay, so leave out --encoder-bits, --noise and --delay")
	case c.Delay != nil && *c.Delay < 0:
		return fmt.Errorf("--delay is %d, but cannot be negative", *c.Delay)
	}
	return nil
}

func (c *simCmd) Run(ctx context.Context, e *env) error {
	if c.Duration == 0 {
		return usageError{errors.New("--duration must be above 0")}
	}
	cfg, err := c.Arm.load(e, config.Overrides{PlantURDF: c.PlantURDF, Start: c.Start})
	if err != nil {
		return err
	}
	run := simulate.Config{
		Controller: cfg.Controller, Arm: c.withSensors(cfg.Sim),
		Duration: simulate.Seconds(float64(c.Duration)), Measured: c.Measured, Results: e.stderr,
	}
	run.Controller.Logger = e.log
	run.Checks = command.Checks{Scene: cfg.Collision.Scene, Shape: cfg.Collision.Source.Load}
	if !c.NoTrace {
		run.Trace = e.stdout
	}
	if run.Script, err = c.readScript(ctx, e, cfg.Model); err != nil {
		return err
	}
	if !c.Motors {
		return simulate.Run(ctx, run)
	}
	cfg.Sim = run.Arm
	if run.Motors, err = cfg.Bus.Rehearse(cfg.Arm(e.log), driver.Faults{}); err != nil {
		return err
	}
	return errors.Join(simulate.Run(ctx, run), run.Motors.Close())
}

// withSensors puts the flags that were given over the configuration's values.
func (c *simCmd) withSensors(arm sim.Config) sim.Config {
	if c.EncoderBits != nil {
		if arm.EncoderStep = 0; *c.EncoderBits > 0 {
			arm.EncoderStep = math.Ldexp(2*math.Pi, -*c.EncoderBits)
		}
	}
	if c.Noise != nil {
		arm.PositionNoise = *c.Noise
	}
	if c.Delay != nil {
		arm.Delay = *c.Delay
	}
	if c.Seed != nil {
		arm.Seed = *c.Seed
	}
	return arm
}

func (c *simCmd) readScript(ctx context.Context, e *env, model *dynamics.Model) (simulate.Script, error) {
	if c.Script == "-" && isDevice(e.stdin) {
		return nil, nil // waiting for a keyboard would look like a hang
	}
	return readFrom(e, c.Script, func(r io.Reader) (simulate.Script, error) { return simulate.ReadScript(ctx, r, model) })
}

func isDevice(r io.Reader) bool {
	file, ok := r.(*os.File)
	if !ok {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode()&os.ModeCharDevice != 0
}
