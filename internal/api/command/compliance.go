package command

import (
	"context"
	"errors"
	"fmt"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
)

type compliance struct {
	On     bool
	Spring controller.Compliance
}

// parseCompliance reads a spring, or a switch that says off.
func parseCompliance(c *Command, text []byte, _ *dynamics.Model) (args compliance, err error) {
	var p struct {
		envelope
		On        *bool     `json:"on"`
		Stiffness []float64 `json:"stiffness"`
		MaxForce  *float64  `json:"max_force"`
		MaxMoment *float64  `json:"max_moment"`
	}
	switch err = c.read(text, &p, bareSwitch(&p.On)); {
	case err != nil || p.On != nil && !*p.On:
		return args, err
	case p.Stiffness == nil:
		return args, errors.New(`compliance needs {"stiffness":[x,y,z,rx,ry,rz]} in N/m and N·m/rad, or {"on":false}`)
	case len(p.Stiffness) != len(args.Spring.Stiffness):
		return args, fmt.Errorf("stiffness has %d numbers, but needs 6: x, y and z in N/m, and rx, ry and rz in N·m/rad", len(p.Stiffness))
	}
	args.On, args.Spring.Stiffness = true, [6]float64(p.Stiffness)
	return args, errors.Join(bound(&args.Spring.MaxForce, "max_force", p.MaxForce), bound(&args.Spring.MaxMoment, "max_moment", p.MaxMoment))
}

// bound refuses a zero, which the controller would take for its default.
func bound(dst *float64, key string, given *float64) error {
	if given == nil {
		return nil
	}
	if *dst = *given; *given <= 0 {
		return fmt.Errorf("%s is %g, but must be above 0", key, *given)
	}
	return nil
}

func applyCompliance(_ context.Context, arm Arm, args compliance) (Outcome, error) {
	if !args.On {
		return Outcome{}, arm.Controller.SetCompliance(nil)
	}
	return Outcome{}, arm.Controller.SetCompliance(&args.Spring)
}
