// Package teach turns a recording of an arm that was guided by hand into the payload
// of a move.
package teach

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/record"
	"github.com/armd/armd/internal/text/textfile"
)

// Options shape the move. Zero leaves each as controller.Teach has it.
type Options struct {
	Tolerance, Speed, Seconds, Force float64
	NoGripper                        bool
	// At, if not nil, makes the payload a line of a simulation's script.
	At *float64
}

type payload struct {
	At        *float64   `json:"at,omitempty"`
	Cmd       string     `json:"cmd,omitempty"`
	Speed     float64    `json:"speed,omitempty"`
	Seconds   float64    `json:"seconds,omitempty"`
	Waypoints []waypoint `json:"waypoints"`
}

type waypoint struct {
	Q      map[string]float64 `json:"q"`
	Radius float64            `json:"radius,omitempty"`
	Grip   map[string]float64 `json:"grip,omitempty"`
}

// Payload gives the move that repeats the rows of rec in which the arm floated, or all
// of them if the recording has no states. Joints go by name.
func Payload(rec *record.Recording, o Options) ([]byte, error) {
	samples, err := demonstration(rec, !o.NoGripper)
	if err != nil {
		return nil, err
	}
	move, err := controller.Teach(samples, o.Tolerance)
	if err != nil {
		return nil, err
	}
	out := payload{At: o.At, Speed: o.Speed, Seconds: o.Seconds}
	if o.Speed == 0 && o.Seconds == 0 {
		out.Speed = move.Speed
	}
	if o.At != nil {
		out.Cmd = string(command.Move)
	}
	for _, t := range move.Waypoints {
		w := waypoint{Q: map[string]float64{}, Radius: t.Radius}
		for j, track := range rec.Joints {
			w.Q[record.JointName(track.Label)] = round(t.Q[j], 1e6)
		}
		if t.Grip != nil {
			if w.Grip = map[string]float64{"opening": round(t.Grip.Opening, 1e3), "force": t.Grip.Force}; o.Force != 0 {
				w.Grip["force"] = o.Force
			}
		}
		out.Waypoints = append(out.Waypoints, w)
	}
	text, err := json.Marshal(out)
	if len(text) > command.MaxBytes {
		return nil, fmt.Errorf("the move is over the limit of %s for a command; raise the tolerance", textfile.Size(command.MaxBytes))
	}
	return text, err
}

func round(x, per float64) float64 { return math.Round(x*per) / per }

// demonstration gives the rows to learn from, but for those with an empty cell.
func demonstration(rec *record.Recording, gripper bool) (samples []controller.Sample, _ error) {
	for _, track := range rec.Joints {
		if track.Q == nil {
			return nil, fmt.Errorf("the recording has no column q.%s", track.Label)
		}
	}
	floating := controller.Floating.String()
	stateless := !slices.ContainsFunc(rec.State, func(s string) bool { return s != "" })
	if !stateless && !slices.Contains(rec.State, floating) {
		return nil, errors.New("the arm never floats in this recording; record while it does, or delete the state column to use every row")
	}
	gripper = gripper && slices.ContainsFunc(rec.Gripper, func(x float64) bool { return !math.IsNaN(x) })
	for i, t := range rec.Time {
		if !stateless && rec.State[i] != floating {
			continue
		}
		s := controller.Sample{Time: time.Duration(min(t-rec.Time[0], 1e9) * float64(time.Second)), HasGripper: gripper}
		for _, track := range rec.Joints {
			s.Q = append(s.Q, track.Q[i])
		}
		if gripper {
			s.Gripper = rec.Gripper[i]
		}
		if !slices.ContainsFunc(s.Q, math.IsNaN) && !math.IsNaN(s.Gripper) {
			samples = append(samples, s)
		}
	}
	return samples, nil
}
