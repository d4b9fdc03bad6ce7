package motion

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"testing"
)

// limitSlack is the share by which a test lets a limit be exceeded.
const limitSlack = 1e-6

// uniformLimits returns n equal joints without position limits.
func uniformLimits(n int, velocity, acceleration, jerk float64) []Limits {
	return slices.Repeat([]Limits{{math.Inf(-1), math.Inf(1), velocity, acceleration, jerk, 0}}, n)
}

func mustPlanner(t testing.TB, limits []Limits) *Planner {
	t.Helper()
	p, err := NewPlanner(limits)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// moveTo returns the request for one goal.
func moveTo(from State, goal ...float64) Request {
	return Request{Start: from, Legs: []Leg{{Goals: []Goal{{Q: goal}}}}}
}

func restAt(q ...float64) State {
	s := newState(len(q))
	copy(s.Q, q)
	return s
}

// mustPlan plans r and checks the result against the limits.
func mustPlan(t testing.TB, limits []Limits, r Request) *Trajectory {
	t.Helper()
	plan := new(Trajectory)
	if err := mustPlanner(t, limits).Plan(plan, r); err != nil {
		t.Fatal(err)
	}
	if err := checkPlan(plan, limits, r.Start); err != nil {
		t.Fatal(err)
	}
	return plan
}

func stateAt(plan *Trajectory, seconds float64) State {
	s := newState(len(plan.tracks))
	plan.At(seconds, s)
	return s
}

// checkPlan checks, from the extremes of every piece rather than from samples,
// that the plan starts at from, is continuous, keeps the limits and ends at rest.
func checkPlan(plan *Trajectory, limits []Limits, from State) error {
	for j, track := range plan.tracks {
		if err := checkPieces(track.pieces, limits[j], from.joint(j)); err != nil {
			return fmt.Errorf("joint %d: %w", j, err)
		}
	}
	return nil
}

func checkPieces(pieces []piece, l Limits, from point) error {
	size := 1.0
	for _, p := range pieces {
		size = max(size, math.Abs(p.q))
	}
	room := l.positions().including(from.q)
	reached := from
	for i, p := range pieces {
		late := 1e-15 * p.t // the resolution of time
		if math.Abs(p.q-reached.q) > 1e-8*size || math.Abs(p.v-reached.v) > 1e-8*l.Velocity+late*l.Acceleration || math.Abs(p.a-reached.a) > 1e-8*l.Acceleration+late*l.Jerk {
			return fmt.Errorf("jump from %v to %v at %g s", reached, p.point, p.t)
		}
		if i+1 == len(pieces) {
			break
		}
		h := pieces[i+1].t - p.t
		if h < 0 {
			return fmt.Errorf("time runs backwards at %g s", p.t)
		}
		times, n := p.turns(h)
		for _, t := range append(times[:n], 0, h, interval{0, h}.clamp(-p.a/(p.jerk+1e-300))) {
			x := p.after(t, p.jerk)
			over := max(math.Abs(x.v)/l.Velocity, math.Abs(x.a)/l.Acceleration, math.Abs(p.jerk)/l.Jerk)
			if !(over <= 1+limitSlack) || math.Abs(room.clamp(x.q)-x.q) > 1e-8*size {
				return fmt.Errorf("%v with jerk %g at %g s is outside %+v", x, p.jerk, p.t+t, l)
			}
		}
		reached = p.after(h, p.jerk)
	}
	if end := pieces[len(pieces)-1]; end.v != 0 || end.a != 0 || end.jerk != 0 {
		return fmt.Errorf("ends moving: %v", end)
	}
	return nil
}

// referenceMove is a line of testdata/moves.jsonl. Its time-optimal duration
// was computed with Ruckig 0.17.3.
type referenceMove struct {
	Q, Qd, Qdd, Goal []float64
	Velocity         []float64 `json:"max_velocity"`
	Acceleration     []float64 `json:"max_acceleration"`
	Jerk             []float64 `json:"max_jerk"`
	Optimal          float64   `json:"optimal_seconds"`
}

func (m referenceMove) limits() []Limits {
	limits := make([]Limits, len(m.Q))
	for j := range limits {
		limits[j] = uniformLimits(1, m.Velocity[j], m.Acceleration[j], m.Jerk[j])[0]
	}
	return limits
}

func (m referenceMove) request() Request { return moveTo(State{m.Q, m.Qd, m.Qdd}, m.Goal...) }

func referenceMoves(t testing.TB) []referenceMove {
	t.Helper()
	data, err := os.ReadFile("testdata/moves.jsonl")
	if err != nil {
		t.Fatal(err)
	}
	var moves []referenceMove
	for line := range bytes.Lines(data) {
		var m referenceMove
		if err := json.Unmarshal(line, &m); err != nil {
			t.Fatal(err)
		}
		moves = append(moves, m)
	}
	return moves
}
