package command

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"regexp"
	"time"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/text/jsonin"
	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/planner/motion"
)

// move is a move as it is written. Pointers tell a zero from an absent field,
// which the controller's types do not.
type move struct {
	envelope
	target
	AnyOf     []json.RawMessage `json:"any_of"`
	Waypoints []json.RawMessage `json:"waypoints"`
	Path      string            `json:"path"`
	Seconds   *float64          `json:"seconds"`
	Speed     *float64          `json:"speed"`
	Tolerance *float64          `json:"tolerance"`
	Absolute  bool              `json:"absolute"`

	TipSpeed        *float64 `json:"tip_speed"`
	TipAngularSpeed *float64 `json:"tip_angular_speed"`
}

func parseMove(c *Command, text []byte, m *dynamics.Model) (err error) {
	var written move
	if len(text) == 0 {
		return errEmptyMove
	}
	if err := c.read(text, &written, written.Q.readBare); err != nil {
		return err
	}
	c.Move, err = written.resolve(m)
	return err
}

func applyMove(ctx context.Context, arm Arm, c Command) (Outcome, error) {
	goal, err := arm.Controller.StartContext(ctx, c.Move)
	return Outcome{Goal: goal}, err
}

var twoWholeNumbers = regexp.MustCompile(`^[-+]?\d+,\d+$`)

// parseBareList reads joint targets as JSON or as people type them: [.5, -.3],
// (0.5, -0.3) or 0.5 -0.3.
func parseBareList(text []byte) (list []float64, err error) {
	inside := func(left, right byte) bool { return text[0] == left && text[len(text)-1] == right }
	switch {
	case len(text) == 0:
		return nil, errEmptyMove
	case text[0] == '[':
		err = jsonin.Unmarshal(text, &list)
		if errors.Is(err, jsonin.ErrSyntax) && inside('[', ']') {
			if typed, typedErr := textfile.ParseFloats(string(text[1 : len(text)-1])); typedErr == nil {
				return typed, nil
			}
		}
		return list, err
	case inside('(', ')'):
		text = text[1 : len(text)-1]
	case twoWholeNumbers.Match(text):
		return nil, fmt.Errorf("%w, or [%s] for two numbers", textfile.DecimalComma(string(text)), bytes.Replace(text, []byte(","), []byte(", "), 1))
	}
	return textfile.ParseFloats(string(text))
}

const needsTarget = `a move needs exactly one of "q", "position", "any_of" and "waypoints", or a "pose" by name`

var errEmptyMove = errors.New("the payload is empty; " + needsTarget)

func (w move) resolve(m *dynamics.Model) (out controller.Move, err error) {
	if err := w.checkRole(alone); err != nil {
		return out, err
	}
	kinds := w.kinds()
	for _, present := range []bool{w.AnyOf != nil, w.Waypoints != nil} {
		if present {
			kinds++
		}
	}
	if kinds != 1 {
		return out, errors.New(needsTarget)
	}
	if w.TipSpeed != nil {
		if out.TipSpeed = *w.TipSpeed; !(out.TipSpeed > 0) {
			return out, fmt.Errorf("tip_speed is %g, but must be above 0", *w.TipSpeed)
		}
	}
	if w.TipAngularSpeed != nil {
		if out.TipAngularSpeed = w.Unit.angle(*w.TipAngularSpeed); !(out.TipAngularSpeed > 0) {
			return out, fmt.Errorf("tip_angular_speed is %g, but must be above 0", *w.TipAngularSpeed)
		}
	}
	if w.Speed != nil {
		if out.Speed = *w.Speed; !(out.Speed > 0 && out.Speed <= 1) {
			return out, fmt.Errorf("speed is %g, but is a share of the limits: above 0 and at most 1", out.Speed)
		}
	}
	if w.Tolerance != nil {
		if out.Tolerance = w.Unit.distance(*w.Tolerance, m); !(out.Tolerance > 0) {
			return out, fmt.Errorf("tolerance is %g, but must be above 0", *w.Tolerance)
		}
	}
	if w.Seconds != nil {
		const day = 86400
		if !(*w.Seconds > 0 && *w.Seconds <= day) {
			return out, fmt.Errorf("seconds is %g, but must be above 0 and at most %d", *w.Seconds, day)
		}
		out.Duration = time.Duration(math.Ceil(*w.Seconds * float64(time.Second)))
	}
	if (w.AnyOf != nil || w.Waypoints != nil) && (w.Width != nil || w.OrientationWidth != nil) {
		return out, errors.New("a width belongs on a target of the list, not on the move")
	}
	out.Absolute, out.Path = w.Absolute, controller.Path(word(w.Path))
	inherited := target{Unit: w.Unit, Relative: w.Relative}
	switch {
	case w.AnyOf != nil:
		out.AnyOf, err = resolveAll(w.AnyOf, alternative, motion.MaxAlternatives, inherited, m)
	case w.Waypoints != nil:
		out.Waypoints, err = resolveAll(w.Waypoints, waypoint, motion.MaxLegs, inherited, m)
	default:
		out.Target, err = w.target.resolve(m)
	}
	return out, err
}

// resolveAll reads a list of targets, each an object or a plain list of joint
// values. They have the move's unit and relative unless they give their own.
func resolveAll(items []json.RawMessage, r role, most int, inherited target, m *dynamics.Model) ([]controller.Target, error) {
	if len(items) == 0 || len(items) > most {
		return nil, fmt.Errorf("%s has %d targets; the limit is 1 to %d", r, len(items), most)
	}
	targets := make([]controller.Target, len(items))
	for i, item := range items {
		t := inherited
		if t.Relative != nil {
			t.Relative = new(*t.Relative)
		}
		var err error
		if item[0] == '[' {
			err = jsonin.Unmarshal(item, &t.Q)
		} else {
			err = jsonin.Unmarshal(item, &t)
		}
		if err == nil {
			err = t.checkRole(r)
		}
		if err == nil {
			targets[i], err = t.resolve(m)
		}
		if err != nil {
			return nil, fmt.Errorf("%s[%d]: %w", r, i, jsonin.WithoutLine(err))
		}
	}
	return targets, nil
}
