package main

import (
	"context"
	"fmt"

	"github.com/armd/armd/internal/tools/teach"
)

type teachCmd struct {
	clientFlags
	Recording string       `arg:"" help:"A recording made while the arm floated, or - for standard input."`
	Play      bool         `xor:"use" help:"Move a running arm and wait, instead of printing the move."`
	At        *secondsFlag `xor:"use" placeholder:"TIME" help:"Print a line for armd sim, which plays the move at this time."`
	Speed     float64      `placeholder:"SHARE" help:"Share of the limits to use. Default: 0.25, or 1 with --seconds."`
	Seconds   secondsFlag  `placeholder:"TIME" help:"Take this long, without the time that the gripper needs."`
	Tolerance float64      `placeholder:"RAD" help:"How far the move may stray from the recorded path. Default: 0.01."`
	Force     float64      `placeholder:"SHARE" help:"Force of the grips, up to 1. Default: 0.5."`
	NoGripper bool         `help:"Leave the gripper out."`
}

func (*teachCmd) Help() string {
	return `The arm goes straight to where the recording began, and then repeats its path and its grips.

Examples:

    armd teach lesson.csv --play
    armd teach lesson.csv --speed 0.5 > move.json
    armd teach lesson.csv --at 0 | armd sim -c arm.yaml --duration 20 > replay.csv`
}

func (c *teachCmd) Validate() error {
	switch {
	case !(c.Speed >= 0 && c.Speed <= 1):
		return fmt.Errorf("--speed is %g, but is a share of the limits: above 0 and at most 1", c.Speed)
	case !(c.Force >= 0 && c.Force <= 1):
		return fmt.Errorf("--force is %g, but must be a share from 0 to 1", c.Force)
	}
	return nil
}

func (c *teachCmd) Run(ctx context.Context, e *env) error {
	options := teach.Options{
		Tolerance: c.Tolerance, Speed: c.Speed, Seconds: float64(c.Seconds), Force: c.Force, NoGripper: c.NoGripper, At: (*float64)(c.At),
	}
	rec, err := readRecording(ctx, e, c.Recording)
	if err != nil {
		return err
	}
	payload, err := teach.Payload(rec, options)
	if err != nil {
		return err
	}
	if c.Play {
		return c.move(ctx, e, payload)
	}
	_, err = fmt.Fprintf(e.stdout, "%s\n", payload)
	return err
}
