package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/armd/armd/internal/api/client"
	"github.com/armd/armd/internal/api/discover"
)

type jogCmd struct {
	clientFlags
	Joints          []string    `arg:"" optional:"" sep:"none" help:"A velocity for each joint, or JOINT=VALUE pairs, in rad/s or m/s."`
	Deg             bool        `help:"Angles are in degrees, not radians."`
	Velocity        string      `placeholder:"X,Y,Z" help:"The tip's velocity, in m/s."`
	AngularVelocity string      `placeholder:"X,Y,Z" help:"How fast the tip turns about each axis, in rad/s."`
	Frame           string      `placeholder:"FRAME" help:"Whose axes those are: root or tip. Default: root."`
	Seconds         secondsFlag `default:"1" placeholder:"TIME" help:"For how long to jog. Default: 1."`
}

func (*jogCmd) Help() string {
	return `The arm slows before limits, obstacles and singularities. Ctrl-C stops it.

Examples:

    armd jog --deg elbow=10 --seconds 3
    armd jog --velocity 0,0,0.05 --frame tip`
}

var errJogged = errors.New("the jog's time is up")

func (c *jogCmd) Run(ctx context.Context, e *env) error {
	payload, err := client.Jog{Joints: c.Joints, Velocity: c.Velocity, AngularVelocity: c.AngularVelocity, Frame: c.Frame, Degrees: c.Deg}.Payload()
	if err != nil {
		return usageError{err}
	}
	if c.Seconds == 0 || c.Seconds > 86400 {
		return usageError{fmt.Errorf("--seconds is %g, but must be above 0 and up to 86400", c.Seconds)}
	}
	return c.withArm(ctx, func(arm *client.Client, _ discover.Entry) error {
		var end time.Time
		err := stream(ctx, e, arm, "jog", func() ([]byte, error) {
			if end.IsZero() {
				end = time.Now().Add(time.Duration(float64(c.Seconds) * float64(time.Second)))
				return payload, nil
			}
			if time.Sleep(min(time.Until(end), 40*time.Millisecond)); time.Until(end) <= 0 {
				return nil, errJogged
			}
			return payload, ctx.Err()
		})
		if !errors.Is(err, errJogged) {
			return err
		}
		result, err := arm.Send(ctx, "jog", []byte(`{"velocity":[0,0,0],"timeout":0.001,"continues":true}`))
		if err != nil {
			return err
		}
		return printResult(e, result, "accepted")
	})
}

type followCmd struct {
	clientFlags
	Leader       string `arg:"" help:"The name of the arm to follow."`
	LeaderBroker string `placeholder:"URL" help:"Its broker. Default: --broker, or else that of its daemon on this computer."`
}

func (*followCmd) Help() string {
	return `Sends the leader's joint positions to the arm, which first goes to where the leader is.
It runs until Ctrl-C, or until either arm faults or anyone stops the follower.

Examples:

    armd float --name leader
    armd follow leader --name follower`
}

func (c *followCmd) Run(ctx context.Context, e *env) error {
	leaderFlags := c.clientFlags
	leaderFlags.Name, leaderFlags.Broker = c.Leader, cmp.Or(c.LeaderBroker, c.Broker)
	return c.withArm(ctx, func(arm *client.Client, follower discover.Entry) error {
		return leaderFlags.withArm(ctx, func(leader *client.Client, entry discover.Entry) error {
			if entry.Name == follower.Name && entry.Broker.URL == follower.Broker.URL {
				return usageError{fmt.Errorf("arm %q cannot follow itself: choose the follower with --name", entry.Name)}
			}
			next, err := client.Targets(ctx, leader, arm)
			if err != nil {
				return err
			}
			fmt.Fprintf(e.stderr, "%s follows %s; Ctrl-C stops it\n", follower.Name, entry.Name)
			return stream(ctx, e, arm, "follow", next)
		})
	})
}

// stream runs a stream of commands, and stops the arm if it is interrupted.
func stream(ctx context.Context, e *env, arm *client.Client, verb string, next func() ([]byte, error)) error {
	err := arm.Stream(ctx, verb, next, func(note string) { fmt.Fprintln(e.stderr, note) })
	if ctx.Err() != nil {
		return stopInterrupted(context.WithoutCancel(ctx), e, arm)
	}
	return err
}
