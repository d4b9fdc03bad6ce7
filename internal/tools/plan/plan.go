// Package plan is the file format of `armd plan`: a move a line in, and a
// plan a line out, both as JSON.
package plan

import (
	"context"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"time"

	"github.com/armd/armd/internal/text/jsonin"
	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/internal/tools/solve"
	"github.com/armd/armd/planner"
	"github.com/armd/armd/planner/motion"
)

const (
	maxLine = 1 << 20
	// maxValues bounds samples times joints for one move.
	maxValues = 20_000_000
)

// Options say what to plan for, and what to write.
type Options struct {
	// Arm is the configured arm. Without it each line has its own limits.
	Arm *Arm
	// Step, if positive, adds the positions every so many seconds.
	Step float64
	// Problem adds the move as a problem file, and its utility.
	Problem bool
	// Iterations is motion.Request's.
	Iterations int
}

// result is one line of output.
type result struct {
	Name json.RawMessage `json:"name,omitempty"`
	*planned
	Error string `json:"error,omitempty"`
}

type planned struct {
	Seconds    float64         `json:"seconds"`
	First      float64         `json:"first_seconds"`
	Iterations int             `json:"iterations"`
	Compute    float64         `json:"compute_seconds"`
	LogUtility *float64        `json:"log_utility,omitempty"`
	Problem    json.RawMessage `json:"problem,omitempty"`
	Q          [][]float64     `json:"q,omitempty"`
}

// Run plans each move in r, and writes its result to w before it reads the next.
// Without an arm it stops at the first move that cannot be planned, and the error
// gives its line. With one, that move's result has the reason, and the error a count.
func Run(ctx context.Context, r io.Reader, w io.Writer, o Options) error {
	out := json.NewEncoder(w)
	out.SetEscapeHTML(false)
	var plan motion.Trajectory
	var first error
	moves, failures := 0, 0
	for line, err := range textfile.Lines(ctx, r, maxLine) {
		if err != nil {
			return err
		}
		var m move
		var res result
		if err = jsonin.WithoutLine(jsonin.Unmarshal(line.Text, &m)); err == nil {
			res.planned, err = o.plan(ctx, &plan, &m)
		}
		if moves++; err != nil && ctx.Err() != nil {
			return ctx.Err()
		}
		if json.Valid(m.Name) {
			res.Name = m.Name
		}
		if err != nil {
			if failures++; first == nil {
				first = fmt.Errorf("line %d: %w", line.Number, err)
			}
			if res.planned, res.Error = nil, err.Error(); o.Arm == nil {
				return first
			}
		}
		if err := out.Encode(res); err != nil {
			return err
		}
	}
	if failures > 0 {
		return fmt.Errorf("%d of %d moves have no plan; the first is %w", failures, moves, first)
	}
	return nil
}

// job is a move that is ready to be planned.
type job struct {
	plan    func(dst *motion.Trajectory) error
	problem func() (planner.Problem, planner.Policy, bool)
}

func (o Options) plan(ctx context.Context, plan *motion.Trajectory, m *move) (*planned, error) {
	var j job
	var err error
	if o.Arm != nil {
		j, err = o.Arm.prepare(ctx, m, o.Iterations)
	} else {
		j, err = m.withOwnLimits(ctx, o.Iterations)
	}
	if err != nil {
		return nil, err
	}
	began := time.Now()
	if err := j.plan(plan); err != nil {
		return nil, err
	}
	res := &planned{Compute: time.Since(began).Seconds(), Seconds: plan.Duration(), Iterations: plan.Iterations()}
	var logUtility float64
	res.First, logUtility = plan.First()
	if o.Problem {
		if all := plan.LogUtilities(); len(all) > 0 {
			logUtility = all[len(all)-1]
		}
		problem, policy, _ := j.problem()
		if res.Problem, err = solve.Export(problem, policy); err != nil {
			return nil, err
		}
		res.LogUtility = &logUtility
	}
	if o.Step > 0 {
		res.Q, err = sample(plan, len(m.Q), o.Step)
	}
	return res, err
}

// sample returns the positions at 0, step, 2·step and so on, up to the first of
// those times at which the plan is at rest.
func sample(plan *motion.Trajectory, joints int, step float64) ([][]float64, error) {
	steps := math.Ceil(plan.Duration() / step)
	if steps*step < plan.Duration() {
		steps++
	}
	if (steps+1)*float64(joints) > maxValues {
		return nil, fmt.Errorf("sampling %.6g s every %g s gives more than %d values: use a longer step", plan.Duration(), step, maxValues)
	}
	rows := make([][]float64, int(steps)+1)
	values := make([]float64, len(rows)*joints)
	for k := range rows {
		rows[k] = values[k*joints : (k+1)*joints]
		plan.At(float64(k)*step, motion.State{Q: rows[k]})
	}
	return rows, nil
}
