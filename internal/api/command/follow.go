package command

import (
	"context"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
)

// parseFollow reads a target: an object, or just a list with a position for each joint.
func parseFollow(c *Command, text []byte, m *dynamics.Model) (f controller.Follow, err error) {
	var p struct {
		streamed
		Q           jointValues `json:"q"`
		Position    *[3]float64 `json:"position"`
		Orientation *[4]float64 `json:"orientation"`
		Pose        *string     `json:"pose"`
	}
	if err := c.read(text, &p, p.Q.readBare); err != nil {
		return f, err
	}
	t := target{Q: p.Q, Position: p.Position, Orientation: p.Orientation, Pose: p.Pose, Unit: p.Unit}
	if err := t.checkRole(alone); err != nil {
		return f, err
	}
	if f.Target, err = t.resolve(m); err != nil {
		return f, err
	}
	f.Continues = p.Continues
	f.Timeout, err = p.timeout()
	return f, err
}

func applyFollow(_ context.Context, arm Arm, f controller.Follow) (Outcome, error) {
	note, err := arm.Controller.Follow(f)
	return Outcome{Reason: note}, err
}
