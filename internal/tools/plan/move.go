package plan

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/api/scene"
	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/planner/motion"
)

// move is one line of input.
type move struct {
	Name      json.RawMessage  `json:"name"`
	Q         []float64        `json:"q"`
	Qd        []float64        `json:"qd"`
	Qdd       []float64        `json:"qdd"`
	Goal      []float64        `json:"goal"`
	Width     command.Widths   `json:"width"`
	Path      string           `json:"path"`
	Seconds   *float64         `json:"seconds"`
	Speed     *float64         `json:"speed"`
	Tolerance *float64         `json:"tolerance"`
	Obstacles []scene.Obstacle `json:"obstacles"`

	Velocity     []float64 `json:"max_velocity"`
	Acceleration []float64 `json:"max_acceleration"`
	Jerk         []float64 `json:"max_jerk"`
	Lower        []float64 `json:"min_position"`
	Upper        []float64 `json:"max_position"`

	Optimal   json.RawMessage `json:"optimal_seconds"` // ignored
	Reference json.RawMessage `json:"reference"`       // ignored
}

// list is a key with a number for each joint.
type list struct {
	key      string
	values   []float64
	optional bool
}

func (m *move) limitLists() []list {
	return []list{
		{"max_velocity", m.Velocity, false}, {"max_acceleration", m.Acceleration, false}, {"max_jerk", m.Jerk, false},
		{"min_position", m.Lower, true}, {"max_position", m.Upper, true},
	}
}

func (m *move) checkLengths(lists ...list) error {
	for _, list := range lists {
		switch n := len(list.values); {
		case list.values == nil && list.optional:
		case n == 0:
			return fmt.Errorf("%s is missing or empty: it needs one number a joint", list.key)
		case n != len(m.Q):
			return fmt.Errorf("%s has %d values, but q has %d%s", list.key, n, len(m.Q), textfile.CommaHint(n, len(m.Q)))
		}
	}
	return nil
}

// withOwnLimits prepares a move that has no configuration.
func (m *move) withOwnLimits(ctx context.Context, iterations int) (job, error) {
	r, err := m.request()
	switch err = cmp.Or(err, m.checkLengths(m.limitLists()...)); {
	case err != nil:
		return job{}, err
	case len(m.Obstacles) > 0:
		return job{}, errors.New("obstacles need the arm's shape: pass --config")
	case m.path() == "line":
		return job{}, errors.New("a line of the tip needs the arm's model: pass --config")
	}
	r.Iterations, r.Cancelled = iterations, func() bool { return ctx.Err() != nil }
	limits := make([]motion.Limits, len(m.Q))
	for j := range limits {
		l := motion.Limits{Lower: math.Inf(-1), Upper: math.Inf(1), Velocity: m.Velocity[j], Acceleration: m.Acceleration[j], Jerk: m.Jerk[j]}
		if m.Lower != nil {
			l.Lower = m.Lower[j]
		}
		if m.Upper != nil {
			l.Upper = m.Upper[j]
		}
		limits[j] = l
	}
	planner, err := motion.NewPlanner(limits)
	return job{func(dst *motion.Trajectory) error { return planner.Plan(dst, r) }, planner.Problem}, err
}

// request checks what any move has. It refuses a written 0, which the planner would
// take for the default.
func (m *move) request() (r motion.Request, err error) {
	if len(m.Width) == 1 {
		m.Width = slices.Repeat(m.Width, len(m.Q))
	}
	err = m.checkLengths(list{"q", m.Q, false}, list{"qd", m.Qd, true}, list{"qdd", m.Qdd, true}, list{"goal", m.Goal, false}, list{"width", m.Width, true})
	if err != nil {
		return r, err
	}
	r.Start = motion.State{Q: m.Q, Qd: m.Qd, Qdd: m.Qdd}
	r.Legs = []motion.Leg{{Goals: []motion.Goal{{Q: m.Goal, Width: m.Width}}}}
	for _, c := range []struct {
		key, most    string
		written, dst *float64
	}{{"speed", " and at most 1", m.Speed, &r.Speed}, {"tolerance", "", m.Tolerance, &r.Tolerance}, {"seconds", "", m.Seconds, &r.Seconds}} {
		if c.written == nil {
			continue
		}
		if *c.dst = *c.written; *c.dst <= 0 {
			return r, fmt.Errorf("%s is %g, and must be above 0%s", c.key, *c.dst, c.most)
		}
	}
	var known bool
	paths := map[string]motion.Path{"": motion.DefaultPath, "straight": motion.Straight, "free": motion.Free, "line": motion.Straight}
	if r.Path, known = paths[m.path()]; !known {
		return r, fmt.Errorf(`path is %s, and must be "straight", "free" or "line"`, textfile.Quote(m.Path))
	}
	return r, nil
}

func (m *move) path() string { return strings.ToLower(strings.TrimSpace(m.Path)) }
