package controller

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/planner/motion"
	"github.com/armd/armd/sim"
)

// handPath is where a hand means to be after some seconds: on an arc to a block, at rest
// there from 2 to 4 s, and then back, forth and back along a line.
func handPath(from []float64, t float64) []float64 {
	q, arc, line := slices.Clone(from), 1.5*(1-math.Cos(math.Pi*min(t, 2)/2)), 0.15*(1-math.Cos(math.Pi*clamp(t-4, 0, 3)))
	q[0], q[1], q[2] = q[0]+0.3*math.Sin(arc), q[1]-0.15*(1-math.Cos(arc)), q[2]+line
	return q
}

// lesson is handPath with tremor and 12-bit encoders. The jaws close on the block at
// 2.5 s, and open at 7.2 s.
func lesson(from []float64) (samples []Sample) {
	const step = 2 * math.Pi / 4096
	for i := range 1600 {
		t := float64(i) / 200
		q := handPath(from, t)
		for j := range q {
			q[j] = step * math.Round((q[j]+0.004*math.Sin(2*math.Pi*9*t+float64(j)))/step)
		}
		opening := 0.9 - 0.5*clamp((t-2.5)/0.4, 0, 1) + 0.4*clamp((t-7.2)/0.3, 0, 1)
		samples = append(samples, Sample{Time: time.Duration(i) * 5 * time.Millisecond, Q: q, Gripper: opening, HasGripper: true})
	}
	return samples
}

func TestTaughtMoveRepeatsThePathAndTheGrips(t *testing.T) {
	r := gripperRig(t, 0.4)
	from := r.aside(0, 0)
	m, err := Teach(lesson(from), 0)
	must(t, err)
	var meant [][]float64
	for i := range 1401 {
		meant = append(meant, handPath(from, float64(i)/200))
	}
	block, end := handPath(from, 3), meant[len(meant)-1]
	if len(m.Waypoints) > 40 {
		t.Errorf("the tremor is still there: %d waypoints", len(m.Waypoints))
	}

	// The arm must come near every pose of the path in turn, and never leave it.
	const tolerance = 1.5 * defaultTeachTolerance
	goal, passed, opening := r.begin(m), 0, 0.9
	r.until(2*time.Second, "the first grip", func() bool { return len(goal.grips.waiting) == 2 })
	r.watchLimits(true)
	limits := r.each
	r.each = func() {
		limits()
		near := func(q []float64) bool { return floats.Distance(q, r.q, 2) < tolerance }
		for passed < len(meant) && near(meant[passed]) {
			passed++
		}
		if !slices.ContainsFunc(meant[max(passed-700, 0):], near) {
			t.Fatalf("at %v the arm is off the path, at %.3f", r.now, r.q)
		}
		if math.Abs(r.sample.Gripper-opening) > gripTolerance {
			if where := map[bool][]float64{true: block, false: end}[r.sample.Gripper < opening]; !near(where) {
				t.Fatalf("the jaws go from %.2f to %.2f at %.3f", opening, r.sample.Gripper, r.q)
			}
			opening = r.sample.Gripper
		}
		if holds := math.Abs(r.sample.Gripper-0.4) < 0.01 && r.core.gripper.target < 0.35; passed > 900 && passed < 1200 && !holds {
			t.Fatalf("the block is not held: the jaws are at %.2f, and go to %.2f", r.sample.Gripper, r.core.gripper.target)
		}
	}
	if result := r.finish(goal); result.Status != Reached || passed < len(meant) || math.Abs(r.sample.Gripper-0.8) > gripTolerance {
		t.Errorf("the move ended %+v, after %d poses and with the jaws at %.2f", result, passed, r.sample.Gripper)
	}
}

func TestTeachKeepsWholeTurnsAndRests(t *testing.T) {
	var samples []Sample
	for i, q := range []float64{0, 7, 7, 9} {
		samples = append(samples, Sample{Time: time.Duration(i) * time.Second, Q: []float64{q}})
	}
	m, err := Teach(samples, 0)
	must(t, err)
	var stops []float64
	for i, w := range m.Waypoints {
		if i > 0 && math.Abs(w.Q[0]-m.Waypoints[i-1].Q[0]) >= math.Pi || w.Grip != nil {
			t.Errorf("waypoint %d is %+v, after %v", i, w, m.Waypoints[i-1].Q)
		}
		if w.Radius == 0 {
			stops = append(stops, w.Q[0])
		}
	}
	if !floats.EqualApprox(stops, []float64{0, 7, 9}, 1e-9) {
		t.Errorf("it stops at %v", stops)
	}
}

func TestTeachRefuses(t *testing.T) {
	at := func(seconds time.Duration, q ...float64) Sample { return Sample{Time: seconds * time.Second, Q: q} }
	var scribble []Sample
	random := rand.New(rand.NewPCG(1, 1))
	for i := range time.Duration(motion.MaxLegs) {
		scribble = append(scribble, at(i, random.Float64(), random.Float64()))
	}
	for want, samples := range map[string][]Sample{
		"two samples": {at(0, 1)}, "never moved": {at(0, 1), at(1, 1.001)}, "2 positions": {at(0, 1), at(1, 1, 2)},
		"NaN": {at(0, 1), at(1, math.NaN())}, "follows": {at(1, 1), at(0, 2)}, "may last": {at(0, 1), at(1e6, 2)},
		"try a tolerance of": scribble,
	} {
		_, err := Teach(samples, 0)
		wantError(t, err, want)
	}
}

// pickAndPlace closes the jaws at one pose, and opens them at a second on the way to a third.
func pickAndPlace(first, second, third Target) Move {
	first.Grip, second.Grip = &Grip{Force: 0.5}, &Grip{Opening: 1, Force: 0.5}
	return Move{Waypoints: []Target{first, second, third}}
}

func TestWhatHappensDuringAGripAtAWaypoint(t *testing.T) {
	for name, c := range map[string]struct {
		meanwhile func(*rig)
		status    Status
	}{
		"nothing": {func(*rig) {}, Reached},
		"pause": {func(r *rig) {
			must(r.t, r.Pause())
			at := r.aside(0, 0)
			r.run(2 * time.Second)
			r.wantAt(at, 1e-3)
			must(r.t, r.Resume())
		}, Reached},
		"another grip": {func(r *rig) { r.startGrip(0.1) }, Cancelled},
		"stop":         {(*rig).Stop, Cancelled},
		"a new move":   {func(r *rig) { r.reach(To(r.aside(1, 0.1)...)) }, Replaced},
	} {
		t.Run(name, func(t *testing.T) {
			r := gripperRig(t, 0.3)
			r.watchLimits(true)
			m := pickAndPlace(Target{Q: r.aside(0, -0.2)}, Target{Q: r.aside(0, -0.4)}, Target{Q: r.aside(0, -0.6)})
			goal := r.begin(m)
			r.until(time.Second, "the grip", func() bool { return goal.grips.begun })
			r.run(50 * time.Millisecond)
			r.wantAt(m.Waypoints[0].Q, 1e-3)
			c.meanwhile(r)
			result := r.finish(goal)
			r.run(time.Second)
			if done := distance(r.q, m.Waypoints[2].Q) < 1e-3 && r.sample.Gripper > 0.98; result.Status != c.status || done != (c.status == Reached) {
				t.Errorf("the move ended %+v at %.3f, with the jaws at %.2f", result, r.q, r.sample.Gripper)
			}
			r.wantState(Holding)
		})
	}
}

// gripPoses runs a move to its end, and gives where the reference was at each grip.
func (r *rig) gripPoses(goal *Goal) (poses [][]float64) {
	left := len(goal.grips.waiting)
	r.until(time.Minute, "the move's end", func() bool {
		if len(goal.grips.waiting) == left && goal.grips.begun {
			poses, left = append(poses, slices.Clone(r.sample.Ref)), left-1
		}
		return isClosed(goal.Done())
	})
	return poses
}

func TestGripsKeepTheirPlaces(t *testing.T) {
	t.Run("on lines, in a set time", func(t *testing.T) {
		s := setup{}
		s.plant.Start, s.plant.Gripper = bentPose, new(sim.Gripper)
		r, blended := newRig(t, s), shift(0, 0.05, 0)
		blended.Radius = 0.01
		m := pickAndPlace(shift(0, 0, -0.05), shift(0, 0, 0.05), shift(0, 0.05, 0))
		m.Waypoints, m.Path, m.Duration = slices.Insert(m.Waypoints, 0, blended), PathLine, 3*time.Second
		from, poses := r.tipAt(bentPose).Position, r.gripPoses(r.begin(m))
		for i, z := range []float64{-0.05, 0} {
			if at := r.tipAt(poses[i]).Position; math.Hypot(at.Y-from.Y-0.05, at.Z-from.Z-z) > 1e-5 {
				t.Errorf("grip %d is at %v, from %v", i, at, from)
			}
		}
	})
	for name, more := range map[string][]Target{"on a line of no length": nil, "on one that others follow": {shift(0, 0.05, 0)}} {
		t.Run(name, func(t *testing.T) {
			s := setup{}
			s.plant.Start, s.plant.Gripper = bentPose, new(sim.Gripper)
			r, down, same := newRig(t, s), shift(0, 0, -0.05), shift(0, 0, 0)
			down.Radius, same.Grip = 0.01, &Grip{Force: 0.5}
			poses := r.gripPoses(r.begin(Move{Path: PathLine, Waypoints: append([]Target{down, same}, more...)}))
			if from, at := r.tipAt(bentPose).Position, r.tipAt(poses[0]).Position; math.Hypot(at.Y-from.Y, at.Z-from.Z+0.05) > 1e-5 {
				t.Errorf("the grip is at %v, from %v", at, from)
			}
		})
	}
	for _, when := range []time.Duration{50 * time.Millisecond, 600 * time.Millisecond} {
		t.Run("when planned again", func(t *testing.T) {
			s := among(t, left)
			s.plant.Gripper = new(sim.Gripper)
			r := newRig(t, s)
			m := pickAndPlace(Target{Q: r.aside(0, 0.2)}, Target{Q: right}, Target{Q: append([]float64{-1.2}, right[1:]...)})
			goal := r.begin(m)
			r.run(when)
			r.put(post)
			poses := r.gripPoses(goal)
			if goal.again.Load() == nil || goal.Result().Status != Reached || len(poses) != 2 || distance(poses[0], m.Waypoints[0].Q)+distance(poses[1], right) > 1e-5 {
				t.Errorf("the move ended %+v, with grips at %.3f", goal.Result(), poses)
			}
		})
	}
}

func TestGripAtAWaypointIsRefused(t *testing.T) {
	r, here := gripperRig(t, 0), poseA
	for want, m := range map[string]Move{
		"belongs on a waypoint":    {Target: Target{Q: here, Grip: &Grip{}}},
		"cannot have a radius":     {Waypoints: []Target{{Q: here, Grip: &Grip{}, Radius: 0.1}}},
		"waypoints[0]: opening is": {Waypoints: []Target{{Q: here, Grip: &Grip{Opening: 30}}}},
	} {
		_, err := r.Start(m)
		wantError(t, err, want)
	}
	_, err := newRig(t, setup{}).Start(Move{Waypoints: []Target{{Q: here, Grip: &Grip{}}}})
	wantError(t, err, "no gripper")
}

func TestGivingUpAMoveHaltsItsGrip(t *testing.T) {
	r := gripperRig(t, 0)
	goal := r.begin(pickAndPlace(Target{Q: r.aside(0, -0.2)}, Target{Q: r.aside(0, -0.4)}, Target{Q: r.aside(0, -0.6)}))
	r.until(2*time.Second, "closing jaws", func() bool { return goal.grips.begun && r.sample.Gripper < 0.8 })
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := r.wait(ended, goal); !errors.Is(err, context.Canceled) {
		t.Errorf("got the error %v", err)
	}
	if r.run(2 * time.Second); r.sample.Gripper < 0.7 {
		t.Errorf("the jaws closed on, to %.2f", r.sample.Gripper)
	}
}
