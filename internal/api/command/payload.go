package command

import (
	"context"
	"errors"
	"fmt"

	"github.com/armd/armd/dynamics"
)

// parsePayload reads the load in the tip's frame: an object, or just a mass in kg.
func parsePayload(c *Command, text []byte, _ *dynamics.Model) (load dynamics.Inertia, err error) {
	var p struct {
		envelope
		Mass    *float64      `json:"mass"`
		Center  [3]float64    `json:"center"`
		Inertia [3][3]float64 `json:"inertia"`
	}
	switch err = c.read(text, &p, bareNumber(&p.Mass)); {
	case err != nil:
		return load, err
	case p.Mass == nil:
		return load, errors.New(`a payload needs its mass in kg, as in {"mass":0.5,"center":[0,0,0.05]}`)
	case *p.Mass < 0:
		return load, fmt.Errorf("mass is %g kg, but cannot be negative", *p.Mass)
	}
	return dynamics.Inertia{Mass: *p.Mass, Center: vector(p.Center), Tensor: p.Inertia}, nil
}

func applyPayload(_ context.Context, arm Arm, load dynamics.Inertia) (Outcome, error) {
	return Outcome{}, arm.Controller.SetPayload(load)
}
