package command

import (
	"context"
	"errors"
	"fmt"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
)

// defaultForce is that of a grip that names none.
const defaultForce = 0.5

// parseGrip reads an object, or just an opening.
func parseGrip(c *Command, text []byte, _ *dynamics.Model) (g controller.Grip, err error) {
	p := struct {
		envelope
		Opening *float64 `json:"opening"`
		Force   float64  `json:"force"`
	}{Force: defaultForce}
	switch err = c.read(text, &p, bareNumber(&p.Opening)); {
	case err != nil:
		return g, err
	case p.Opening == nil:
		return g, errors.New(`a grip needs its opening, from 0 (closed) to 1, as in {"opening":0,"force":0.5}`)
	case *p.Opening < 0 || *p.Opening > 1:
		return g, fmt.Errorf("opening is %g, but must be from 0 (closed) to 1", *p.Opening)
	case p.Force < 0 || p.Force > 1:
		return g, fmt.Errorf("force is %g, but must be a share from 0 to 1", p.Force)
	}
	return controller.Grip{Opening: *p.Opening, Force: p.Force}, nil
}

func applyGrip(_ context.Context, arm Arm, g controller.Grip) (Outcome, error) {
	goal, err := arm.Controller.StartGrip(g.Opening, g.Force)
	return Outcome{Goal: goal}, err
}
