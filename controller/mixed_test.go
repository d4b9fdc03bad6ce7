package controller

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/sim"
)

func oneOf[T any](rng *rand.Rand, values ...T) T { return values[rng.IntN(len(values))] }

// mixedMove combines a move's options at random, with targets that often repeat the
// one before or all but do.
func (r *rig) mixedMove(rng *rand.Rand) Move {
	q := r.aside(0, 0)
	target := func() (t Target) {
		step, reach := make([]float64, len(q)), oneOf(rng, 0, 1e-9, 1e-4, 0.05, 0.2, 0.2)
		for i, j := range r.joints {
			step[i] = clamp(q[i]+reach*(2*rng.Float64()-1), j.Lower, j.Upper) - q[i]
			q[i] += step[i]
		}
		switch tip := r.tipAt(q); rng.IntN(7) {
		case 0:
			t.Joints = map[string]float64{r.joints[0].name: q[0]}
		case 1:
			t.Position = &tip.Position
		case 2:
			t.Position, t.Orientation = &tip.Position, new(tip.Quat())
		case 3:
			t.Position, t.Relative = &r3.Vec{X: step[0] / 4, Y: step[1] / 4, Z: step[2] / 4}, oneOf(rng, FrameRoot, FrameTip)
		case 4:
			t.Q, t.Relative = step, FrameRoot
		default:
			t.Q = slices.Clone(q)
		}
		t.Width = oneOf(rng, nil, nil, nil, nil, []float64{0.02})
		return t
	}
	m := Move{Path: oneOf(rng, "", PathStraight, PathFree, PathLine), Duration: oneOf(rng, 0, 0, 0, 2*time.Second), Speed: oneOf(rng, 1, 0.5)}
	switch kind := rng.IntN(6); {
	case kind == 0:
		m.Target = target()
	case kind == 1 && m.Path != PathLine:
		m.AnyOf = []Target{target(), target()}
	default:
		for range 1 + rng.IntN(4) {
			t := target()
			if t.Radius = oneOf(rng, 0, 1e-3, 0.05); t.Radius == 0 && r.HasGripper() {
				t.Grip = oneOf(rng, nil, &Grip{Opening: 0.95, Force: 0.5})
			}
			m.Waypoints = append(m.Waypoints, t)
		}
	}
	return m
}

// Each move interrupts another, and may be paused. ARMD_TEST_MOVES sets how many.
func TestMixedMoves(t *testing.T) {
	moves, accepted, ran := countFrom(t, "ARMD_TEST_MOVES", 60), 0, 0
	for seed := range moves {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng, s := rand.New(rand.NewPCG(uint64(seed), 11)), setup{}
			s.plant.Start = bentPose
			if ran++; seed%4 == 0 {
				s = among(t, append([]float64{0.4}, bentPose[1:]...), post)
			}
			s.Period, s.plant.Gripper = 2*time.Millisecond, new(sim.Gripper)
			r := newRig(t, s)
			r.watchLimits(true)
			_, _ = r.Start(r.mixedMove(rng))
			r.run(oneOf(rng, 0, 50*time.Millisecond, 300*time.Millisecond))
			m := r.mixedMove(rng)
			goal, err := r.Start(m)
			if r.Fault() != nil {
				t.Fatal(r.Fault())
			}
			if err != nil {
				t.Log(err)
				return
			}
			accepted++
			if rng.IntN(3) == 0 && len(goal.grips.waiting) == 0 {
				r.run(oneOf(rng, 0, 10*time.Millisecond, 100*time.Millisecond))
				if err := r.Pause(); errors.Is(err, errHandOver) {
					return
				}
				r.run(oneOf(rng, 10*time.Millisecond, time.Second))
				_ = r.Resume() // fails if the move had ended
			}
			poses := r.gripPoses(goal)
			if result := goal.Result(); result.Status != Reached {
				t.Fatalf("the move ended %+v", result)
			}
			for _, w := range m.Waypoints {
				if w.grips() {
					r.wantOn(poses[0], w)
					poses = poses[1:]
				}
			}
			if m.AnyOf == nil {
				r.wantOn(r.sample.Ref, m.targets()[len(m.targets())-1])
			}
		})
	}
	if ran == moves && accepted < moves*2/3 {
		t.Errorf("only %d of %d moves were accepted", accepted, moves)
	}
}

// wantOn checks a pose against a target that is not an offset.
func (r *rig) wantOn(q []float64, t Target) {
	r.t.Helper()
	var miss float64
	switch {
	case t.Relative != "":
	case t.Position != nil:
		v := r3.Sub(r.tipAt(q).Position, *t.Position)
		miss = distance([]float64{v.X, v.Y, v.Z}, make([]float64, 3))
	case t.Q != nil:
		miss = distance(q, t.Q)
	default:
		miss = distance(q[:1], []float64{t.Joints[r.joints[0].name]})
	}
	if width := append(t.Width, 0)[0]; miss > width+2e-4 {
		r.t.Errorf("the pose %.4f misses its target by %.3g, with a width of %v", q, miss, width)
	}
}
