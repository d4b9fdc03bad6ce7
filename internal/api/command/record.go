package command

import (
	"context"
	"errors"

	"github.com/armd/armd/dynamics"
)

// parseRecord reads whether to start a recording, or else stop it.
func parseRecord(c *Command, text []byte, _ *dynamics.Model) (bool, error) {
	var r struct {
		envelope
		On *bool `json:"on"`
	}
	if err := c.read(text, &r, bareSwitch(&r.On)); err != nil {
		return false, err
	}
	if r.On == nil {
		return false, errors.New(`record needs {"on":true} or {"on":false}`)
	}
	return *r.On, nil
}

func applyRecord(_ context.Context, arm Arm, on bool) (Outcome, error) {
	if arm.Record == nil {
		return Outcome{}, errors.New("record needs a running daemon")
	}
	path, err := arm.Record(on)
	return Outcome{Reason: path}, err
}
