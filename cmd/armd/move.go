package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/armd/armd/internal/api/client"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/api/discover"
)

type moveCmd struct {
	clientFlags
	Target           []string     `arg:"" optional:"" sep:"none" help:"A value for each joint, JOINT=VALUE pairs, or a move in JSON."`
	Deg              bool         `help:"Angles are in degrees, not radians."`
	Position         string       `placeholder:"X,Y,Z" help:"Move the tip to this point of the root frame, in m."`
	Orientation      string       `placeholder:"X,Y,Z,W" help:"With --position, the tip's orientation as a quaternion."`
	Pose             string       `placeholder:"NAME" help:"Move to this one of the configuration's poses."`
	Relative         string       `placeholder:"FRAME" help:"The target is an offset from the commanded pose, in the frame root or tip."`
	Path             string       `placeholder:"SHAPE" help:"straight, a line in joint space; line, a line of the tip; or free, whatever is quickest."`
	TipSpeed         string       `placeholder:"M/S" help:"On a line, the tip's top speed."`
	TipAngularSpeed  string       `placeholder:"RAD/S" help:"On a line, how fast the tip may turn."`
	Seconds          *secondsFlag `placeholder:"TIME" help:"Arrive after this many seconds."`
	Width            string       `placeholder:"W[,W…]" help:"End anywhere this near the target, on every axis or on each."`
	OrientationWidth string       `placeholder:"W[,W,W]" help:"The same for turns about the tip's axes. Half a turn frees an axis."`
	Speed            string       `placeholder:"SHARE" help:"Share of the limits to use, above 0 and up to 1."`
	Tolerance        string       `placeholder:"ERROR" help:"How near each joint must come."`
}

func (*moveCmd) Help() string {
	return `Prints how the move ended. The exit status is 1 unless it was reached. Ctrl-C stops the arm.

Examples:

    armd move 0.5 -0.3 0 0 0 0
    armd move 0.5,-0.3,0,0,0,0 --speed 0.2
    armd move --deg elbow=45
    armd move --position 0.3,0,0.4
    armd move --position 0,0,0.05 --relative tip --path line --tip-speed 0.1
    armd move --pose home
    armd move '{"waypoints":[{"q":{"elbow":0.5}},{"q":{"elbow":0}}]}'`
}

func (c *moveCmd) Run(ctx context.Context, e *env) error {
	payload, err := client.Move{
		Target: c.Target, Position: c.Position, Orientation: c.Orientation,
		Path: c.Path, Seconds: (*float64)(c.Seconds), Width: c.Width, OrientationWidth: c.OrientationWidth,
		Pose: c.Pose, Relative: c.Relative, TipSpeed: c.TipSpeed, TipAngularSpeed: c.TipAngularSpeed,
		Speed: c.Speed, Tolerance: c.Tolerance, Degrees: c.Deg,
	}.Payload()
	if err != nil {
		return usageError{err}
	}
	return c.move(ctx, e, payload)
}

// move sends a move, waits for its end and prints that. An interrupt stops the arm.
func (f clientFlags) move(ctx context.Context, e *env, payload []byte) error {
	return f.withArm(ctx, func(arm *client.Client, _ discover.Entry) error {
		result, err := arm.Move(ctx, payload)
		if err != nil && ctx.Err() != nil {
			return stopInterrupted(context.WithoutCancel(ctx), e, arm)
		}
		if err != nil {
			return err
		}
		return printResult(e, result, "reached")
	})
}

func stopInterrupted(ctx context.Context, e *env, arm *client.Client) error {
	defer warnUnconfirmed(e.stderr, "the stop")()
	if _, err := arm.Send(ctx, string(command.Stop), nil); err != nil {
		return fmt.Errorf("interrupted, and could not stop the arm: %w", err)
	}
	return errors.New("interrupted, so the arm was told to stop")
}

// printResult prints a result's status, and fails unless it is the wanted one.
func printResult(e *env, result command.Result, want string) error {
	text := client.Printable(strings.TrimSuffix(result.Status+": "+result.Reason, ": "))
	if result.Status != want {
		fmt.Fprintln(e.stdout, client.Printable(result.Status))
		return errors.New(text)
	}
	if result.Chosen != nil {
		text += fmt.Sprintf(" any_of[%d]", *result.Chosen)
	}
	_, err := fmt.Fprintln(e.stdout, text)
	return err
}
