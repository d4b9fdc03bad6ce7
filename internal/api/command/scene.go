package command

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/internal/api/scene"
)

// Checks is what a scene command needs if it finds collision checks off.
type Checks struct {
	Scene *collision.Scene // to start from
	// Shape may take a second. The strings are warnings for the user.
	Shape func(*dynamics.Model) (*collision.Shape, []string, error)
}

func parseScene(c *Command, text []byte, m *dynamics.Model) (scene.Edit, error) {
	var p struct {
		envelope
		scene.Change
		Checks *bool `json:"checks"`
	}
	if err := c.read(text, &p, nil); err != nil {
		return scene.Edit{}, err
	}
	if p.Checks != nil && !*p.Checks {
		if p.Add != nil || p.Remove != nil {
			return scene.Edit{}, errors.New(`"checks":false drops the whole scene, so it takes no "add" or "remove"`)
		}
		return scene.Edit{Off: true}, nil
	}
	if p.Checks == nil && !p.Clear && p.Add == nil && p.Remove == nil {
		return scene.Edit{}, errors.New(`scene needs "add", "remove" or "clear", as in {"add":[{"name":"ball","sphere":0.05,"position":[0.4,0,0.2]}]}`)
	}
	return p.Resolve(m)
}

func applyScene(_ context.Context, arm Arm, edit scene.Edit) (Outcome, error) {
	if edit.Off {
		return Outcome{}, arm.Controller.DropScene()
	}
	model := arm.Controller.Model()
	shape, present := arm.Controller.Scene()
	if shape == nil {
		if present = arm.Checks.Scene; present == nil {
			return Outcome{}, errors.New("scene needs the arm's URDF, for its shape")
		}
	}
	next, err := edit.Apply(present)
	if err != nil {
		return Outcome{}, err
	}
	var warnings []string
	if shape == nil {
		if shape, warnings, err = arm.Checks.Shape(model); err != nil {
			return Outcome{}, fmt.Errorf("reading the arm's shape: %w", err)
		}
	}
	return Outcome{Reason: strings.Join(warnings, "; ")}, arm.Controller.SetScene(shape, next)
}
