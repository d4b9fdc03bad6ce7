package command

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/text/textfile"
)

// parseJog reads a velocity: an object, or just a list with one for each joint.
func parseJog(c *Command, text []byte, m *dynamics.Model) (jog controller.Jog, err error) {
	var p struct {
		streamed
		Qd              jointValues `json:"qd"`
		Velocity        *[3]float64 `json:"velocity"`
		AngularVelocity *[3]float64 `json:"angular_velocity"`
		Frame           string      `json:"frame"`
	}
	err = c.read(text, &p, p.Qd.readBare)
	frame := word(p.Frame)
	switch {
	case err != nil:
		return jog, err
	case p.Qd.given() == (p.Velocity != nil || p.AngularVelocity != nil):
		return jog, errors.New(`a jog needs either "qd", or the tip's "velocity" and "angular_velocity"`)
	case frame != "" && frame != "root" && frame != "tip":
		return jog, textfile.Unknown("frame", p.Frame, []string{"root", "tip"})
	case frame != "" && p.Qd.given():
		return jog, errors.New(`"frame" belongs with the tip's velocity, not with "qd"`)
	}
	if p.Velocity != nil {
		jog.Velocity = vector(*p.Velocity)
	}
	if p.AngularVelocity != nil {
		jog.AngularVelocity = r3.Scale(p.Unit.angle(1), vector(*p.AngularVelocity))
	}
	if p.Qd.given() {
		if jog.Qd, err = p.Qd.velocities(p.Unit, m); err != nil {
			return jog, err
		}
	}
	jog.InTipFrame, jog.Continues = frame == "tip", p.Continues
	jog.Timeout, err = p.timeout()
	return jog, err
}

// velocities gives a value for every joint, which is zero for one that is not named.
func (v jointValues) velocities(u unit, m *dynamics.Model) ([]float64, error) {
	if v.named == nil {
		return v.inOrder("qd", u, m)
	}
	named, err := v.byName("qd", u, m)
	qd := make([]float64, m.N())
	for i, name := range m.JointNames() {
		qd[i] = named[name]
	}
	return qd, err
}

func applyJog(_ context.Context, arm Arm, jog controller.Jog) (Outcome, error) {
	note, err := arm.Controller.Jog(jog)
	return Outcome{Reason: note}, err
}
