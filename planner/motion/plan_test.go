package motion

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// offLine returns how far a plan strays from the line between its ends.
func offLine(plan *Trajectory) float64 {
	start, direction := stateAt(plan, 0).Q, stateAt(plan, plan.Duration()).Q
	floats.Sub(direction, start)
	lead, _ := normalize(direction)
	off := 0.0
	for i := range 100 {
		q := stateAt(plan, plan.Duration()*float64(i)/100).Q
		floats.Sub(q, start)
		floats.AddScaled(q, -q[lead], direction)
		off = max(off, floats.Norm(q, 2))
	}
	return off
}

// peaks returns joint j's extremes of position, velocity and acceleration from
// the given time on.
func peaks(plan *Trajectory, j int, from float64) (q interval, v, a float64) {
	q = interval{math.Inf(1), math.Inf(-1)}
	for i := range 1001 {
		p := stateAt(plan, from+(plan.Duration()-from)*float64(i)/1000).joint(j)
		q, v, a = q.including(p.q), max(v, math.Abs(p.v)), max(a, math.Abs(p.a))
	}
	return q, v, a
}

func TestMoveFromRestIsStraight(t *testing.T) {
	for i, m := range referenceMoves(t) {
		if m.Qd[0] != 0 {
			continue
		}
		plan := mustPlan(t, m.limits(), m.request())
		// Sending the same goal again, slower, keeps the line too.
		again := moveTo(stateAt(plan, plan.Duration()/3), m.Goal...)
		again.Speed = 0.5
		if off := max(offLine(plan), offLine(mustPlan(t, m.limits(), again))); off > 1e-9 {
			t.Errorf("move %d strays %g from its line", i, off)
		}
	}
}

func TestMoveToTheStartTakesNoTime(t *testing.T) {
	plan := mustPlan(t, uniformLimits(2, 2, 10, 100), moveTo(State{Q: []float64{1, 2}}, 1, 2))
	if got := stateAt(plan, 1).Q; plan.Duration() != 0 || !slices.Equal(got, []float64{1, 2}) || plan.Chosen(0) != 0 || plan.Chosen(1) != -1 {
		t.Errorf("duration %g, position %v, chosen %d", plan.Duration(), got, plan.Chosen(0))
	}
}

func TestAtClampsTime(t *testing.T) {
	plan := mustPlan(t, uniformLimits(1, 2, 10, 100), moveTo(restAt(1), 2))
	for seconds, want := range map[float64]float64{-1: 1, math.NaN(): 1, math.Inf(1): 2} {
		if got := stateAt(plan, seconds).joint(0); got != (point{q: want}) {
			t.Errorf("At(%g) = %v, want rest at %g", seconds, got, want)
		}
	}
}

func TestSpeedScalesTheLimits(t *testing.T) {
	r := moveTo(restAt(0), 1)
	r.Speed = 0.25
	_, v, a := peaks(mustPlan(t, uniformLimits(1, 2, 10, 100), r), 0, 0)
	if v > 0.5 || v < 0.499 || a > 2.5 {
		t.Errorf("peak velocity %g and acceleration %g, want 0.5 and at most 2.5", v, a)
	}
}

func TestLowerSpeedTakesEffectPromptly(t *testing.T) {
	r := moveTo(State{[]float64{0, 0}, []float64{1.5, -2}, []float64{10, 0}}, 3, -3)
	r.Speed = 0.05
	plan := mustPlan(t, uniformLimits(2, 2, 10, 100), r)
	for j := range 2 {
		// At the full limits, slowing down takes under 0.4 s.
		if _, v, a := peaks(plan, j, 0.4); v > 0.1 || a > 0.5 {
			t.Errorf("joint %d still has velocity %g and acceleration %g", j, v, a)
		}
	}
}

func TestJointWithTimeToSpareDoesNotOvershoot(t *testing.T) {
	plan := mustPlan(t, uniformLimits(2, 2, 10, 100), moveTo(State{Q: []float64{0, 0}, Qd: []float64{0, 2}}, 10, 0.5))
	if q, _, _ := peaks(plan, 1, 0); q.high > 0.5+1e-9 {
		t.Errorf("joint 1 goes to %g, past its goal of 0.5", q.high)
	}
}

func TestJointBeyondItsLimitMayOnlyMoveBack(t *testing.T) {
	limits := []Limits{{-1, 1, 2, 10, 100, 0}}
	for _, goal := range []float64{0, 1, 1.1, 1.2} {
		plan := mustPlan(t, limits, moveTo(restAt(1.2), goal))
		if q, _, _ := peaks(plan, 0, 0); q.high != 1.2 || math.Abs(q.low-goal) > 1e-12 {
			t.Errorf("on the way to %g the joint visits %v", goal, q)
		}
	}
	err := mustPlanner(t, limits).Plan(new(Trajectory), moveTo(restAt(1.2), 1.21))
	if limit, ok := errors.AsType[*LimitError](err); !ok || limit.Kind != GoalPosition || limit.Value != 1.21 {
		t.Errorf("going further out: got %v", err)
	}
}

func TestJointBoundToCrossALimitComesBack(t *testing.T) {
	var plan Trajectory
	r := moveTo(State{Q: []float64{0.9}, Qd: []float64{2}}, 0.95)
	r.Speed = 0.1
	if err := mustPlanner(t, []Limits{{-1, 1, 2, 10, 100, 0}}).Plan(&plan, r); err != nil {
		t.Fatal(err)
	}
	if err := checkPlan(&plan, uniformLimits(1, 2, 10, 100), r.Start); err != nil {
		t.Error(err)
	}
	// The shortest possible stop covers 0.29583.
	if q, _, _ := peaks(&plan, 0, 0); q.high < 1.195 || q.high > 1.196 {
		t.Errorf("the joint turns at %g, want 1.19583", q.high)
	}
}

func TestKeepAndWrap(t *testing.T) {
	limits := uniformLimits(3, 2, 10, 100)
	limits[2].Lower, limits[2].Upper = -4, 4
	r := Request{Start: restAt(0.3, 6, 3), Legs: []Leg{
		{Goals: []Goal{{Q: []float64{math.NaN(), 0.1, -2}, Keep: 0b001, Wrap: 0b110}}},
		{Goals: []Goal{{Q: []float64{1, 0, 0}, Keep: 0b110}}},
	}}
	plan := mustPlan(t, limits, r)
	// For joint 2 the short way, to 4.28, is out of range.
	if got, want := stateAt(plan, plan.Duration()).Q, []float64{1, 0.1 + 2*math.Pi, -2}; !floats.EqualApprox(got, want, 1e-12) {
		t.Errorf("ends at %v, want %v", got, want)
	}
}

// TestStream replans every 10 ms from the running plan, towards a target that
// keeps moving and then stops.
func TestStream(t *testing.T) {
	limits := uniformLimits(6, 2, 10, 200)
	p, state, target := mustPlanner(t, limits), newState(6), make([]float64, 6)
	var plan Trajectory
	for tick := range 350 {
		seconds := float64(min(tick, 300)) / 100
		for j := range target {
			target[j] = 0.1 * float64(j+1) * (1 - math.Cos(2*seconds+float64(j)*seconds/10))
		}
		if err := p.Plan(&plan, moveTo(state, target...)); err != nil {
			t.Fatalf("tick %d: %v", tick, err)
		}
		if err := checkPlan(&plan, limits, state); err != nil {
			t.Fatalf("tick %d: %v", tick, err)
		}
		plan.At(0.01, state)
		// The target moves at up to 1.5 rad/s, from which a stop covers 0.15.
		if lag := floats.Distance(state.Q, target, math.Inf(1)); lag > 0.16 {
			t.Fatalf("tick %d: %g behind the target", tick, lag)
		}
	}
	if !slices.Equal(state.Q, target) {
		t.Errorf("half a second after the target stopped at %v, the arm is at %v", target, state.Q)
	}
}

func TestBadRequestsAreRefusedAndLeaveThePlan(t *testing.T) {
	limits := uniformLimits(2, 2, 10, 100)
	plan := mustPlan(t, limits, moveTo(restAt(0, 0), 1, 1))
	duration := plan.Duration()
	for want, spoil := range map[string]func(*Request){
		"speed is NaN":                   func(r *Request) { r.Speed = math.NaN() },
		"speed is 1.5":                   func(r *Request) { r.Speed = 1.5 },
		"tolerance is -1":                func(r *Request) { r.Tolerance = -1 },
		"start position: 0 values for 2": func(r *Request) { r.Start.Q = nil },
		"start velocity: joint 1 is NaN": func(r *Request) { r.Start.Qd[1] = math.NaN() },
		"0 legs":                         func(r *Request) { r.Legs = nil },
		"1001 legs":                      func(r *Request) { r.Legs = slices.Repeat(r.Legs, MaxLegs+1) },
		"65 alternative goals":           func(r *Request) { r.Legs[0].Goals = slices.Repeat(r.Legs[0].Goals, MaxAlternatives+1) },
		"radius is +Inf":                 func(r *Request) { r.Legs[0].Radius = math.Inf(1) },
		"goal: weight is -1":             func(r *Request) { r.Legs[0].Goals[0].Weight = -1 },
		"goal: joint 0 is +Inf":          func(r *Request) { r.Legs[0].Goals[0].Q[0] = math.Inf(1) },
		"leg 1: goal: 1 values for 2":    func(r *Request) { r.Legs = append(r.Legs, Leg{Goals: []Goal{{Q: []float64{1}}}}) },
	} {
		r := moveTo(restAt(0, 0), 2, 2)
		spoil(&r)
		if err := mustPlanner(t, limits).Plan(plan, r); err == nil || !strings.Contains(err.Error(), want) || plan.Duration() != duration {
			t.Errorf("got %v and a plan of %g s, want %q and %g s", err, plan.Duration(), want, duration)
		}
	}
}

func TestBadLimitsAreRefused(t *testing.T) {
	for want, limits := range map[string][]Limits{
		"0 joints":                  nil,
		"33 joints":                 uniformLimits(MaxJoints+1, 1, 1, 1),
		"range 1 to -1":             {{1, -1, 1, 1, 1, 0}},
		"range NaN to 1":            {{math.NaN(), 1, 1, 1, 1, 0}},
		"velocity limit is 0":       uniformLimits(1, 0, 1, 1),
		"acceleration limit is NaN": uniformLimits(1, 1, math.NaN(), 1),
		"jerk limit is +Inf":        uniformLimits(1, 1, 1, math.Inf(1)),
		"effort limit is -1":        {{-1, 1, 1, 1, 1, -1}},
	} {
		if _, err := NewPlanner(limits); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNothingAllocatesAfterSetUp(t *testing.T) {
	limits := slices.Repeat(pendulumLimits, 2)
	goal := func(q ...float64) Goal { return Goal{Q: q} }
	r := Request{
		Start:  State{[]float64{0, 0}, []float64{1, -1}, []float64{0, 2}},
		Legs:   []Leg{{Goals: []Goal{goal(1, 1), goal(-1, 2)}, Radius: 0.1}, {Goals: []Goal{goal(2, 0)}}},
		Torque: func(tau, _, _, qdd []float64) { tau[0], tau[1] = 4*qdd[0]+qdd[1], qdd[0]+3*qdd[1] },
	}
	p, brake, other, state := mustPlanner(t, limits), NewBrake(limits), NewBrake(limits), newState(2)
	var plan Trajectory
	if n := testing.AllocsPerRun(5, func() {
		if err := p.Plan(&plan, r); err != nil {
			t.Fatal(err)
		}
		plan.At(0.3, state)
		brake.Start(state, &plan, false)
		other.CopyFrom(brake)
		other.At(0.1, state)
	}); n != 0 {
		t.Errorf("%g allocations, want none", n)
	}
}

// FuzzPlan checks that whatever is accepted gives a plan that is continuous and
// ends on its goal, however absurd the numbers.
func FuzzPlan(f *testing.F) {
	f.Add(0.0, 1.0, -3.0, 2.0, 2.0, 10.0, 100.0, 1.0)
	f.Add(1e9, -1e6, 1e12, 0.0, 1e-9, 1e12, 1e-9, 1e-6)
	f.Add(0.0, 1e-300, 0.0, 1e-12, 1e12, 1e12, 1e12, 0.0)
	f.Fuzz(func(t *testing.T, q, v, a, goal, velocity, acceleration, jerk, speed float64) {
		p, err := NewPlanner(append(uniformLimits(1, velocity, acceleration, jerk), uniformLimits(1, 2, 10, 100)...))
		if err != nil {
			return
		}
		var plan Trajectory
		r := moveTo(State{[]float64{q, 0}, []float64{v, 0}, []float64{a, 0}}, goal, 1)
		if r.Speed = speed; p.Plan(&plan, r) != nil {
			return
		}
		if end := stateAt(&plan, plan.Duration()).Q; end[0] != goal || end[1] != 1 {
			t.Fatalf("ends at %v", end)
		}
		before := stateAt(&plan, math.Nextafter(plan.Duration(), 0)).Q
		if visited, _, _ := peaks(&plan, 0, 0); !(math.Abs(before[0]-goal) <= 1e-6*(1+max(visited.high, -visited.low))) {
			t.Fatalf("jumps to the goal from %v", before)
		}
	})
}
