package controller

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/internal/testing/testmoves"
	"github.com/armd/armd/sim"
)

// peakEffort makes a move on a perfect model, and returns the greatest share of an
// effort limit that was commanded.
func peakEffort(t *testing.T, m testmoves.Move, path Path, change func(*rig)) (peak float64, result Result) {
	r := newRig(t, setup{Config: Config{Model: m.Model}, plant: sim.Config{Start: m.Q}})
	change(r)
	for range 50 {
		r.step()
	}
	goal, err := r.Start(Move{Target: Target{Q: m.Goal}, Path: path})
	must(t, err)
	for end := r.now + goal.Plan().Duration + time.Second; r.now < end && goal.Result().Status == Accepted; {
		r.step()
		for i, j := range r.joints {
			peak = max(peak, math.Abs(r.sample.Tau[i])/j.Effort)
		}
	}
	return peak, goal.Result()
}

// A plan that changes its torque faster than the guard allows falls behind, and
// feedback then takes all the effort that there is.
func TestHeavyPlansAreTrackedWithEffortToSpare(t *testing.T) {
	check := func(t *testing.T, moves []testmoves.Move) (unguarded float64) {
		var worst float64
		for i, m := range moves {
			if testing.Short() && i%10 != 0 {
				continue
			}
			for _, path := range []Path{PathStraight, PathFree} {
				peak, result := peakEffort(t, m, path, func(*rig) {})
				if worst = max(worst, peak); result.Status != Reached || peak > 0.97 {
					t.Errorf("%s, %s: %+v, with %.3f of the effort", m.Name, path, result, peak)
				}
			}
			peak, _ := peakEffort(t, m, PathStraight, func(r *rig) { r.planner.arm.TorqueRate = 0 })
			unguarded = max(unguarded, peak)
		}
		t.Logf("the most effort is %.3f, and %.3f if plans ignore the torque rate", worst, unguarded)
		return unguarded
	}
	t.Run("public", func(t *testing.T) {
		if check(t, testmoves.Heavy(t)) < 1 && !testing.Short() {
			t.Error("these moves no longer show what the limit on the rate prevents")
		}
	})
	t.Run("arm6", func(t *testing.T) {
		model, random := testmoves.HeavyArm6(t), rand.New(rand.NewPCG(1, 1))
		var moves []testmoves.Move
		for range 6 {
			moves = append(moves, testmoves.Move{Model: model, Q: testarms.RandomPose(model, random), Goal: testarms.RandomPose(model, random)})
		}
		check(t, moves)
	})
}

// A loaded arm at speed may have no straight stop within its torque.
func TestMoveThatCannotTakeOverWaitsForTheLast(t *testing.T) {
	model := editModel(t, testmoves.HeavyArm6(t), func(s *dynamics.Spec) {
		for i := range s.Joints {
			s.Joints[i].Limits.Velocity *= 3
		}
	})
	random, waited := rand.New(rand.NewPCG(1, 2)), 0
	for range 18 {
		from, first, second := testarms.RandomPose(model, random), testarms.RandomPose(model, random), testarms.RandomPose(model, random)
		r := newRig(t, setup{Config: Config{Model: model, EffortShare: 0.3}, plant: sim.Config{Start: from}})
		r.watchLimits(true)
		r.run(r.begin(To(first...)).Plan().Duration / 2)
		goal := r.begin(To(second...))
		waited += count(r.core.ref.next != nil)
		if result := r.finish(goal); result.Status != Reached {
			t.Errorf("the move ended %+v", result)
		}
	}
	if waited == 0 {
		t.Error("no move had to wait")
	}
}

func TestMovesWithRegionsAndTimes(t *testing.T) {
	r := newRig(t, setup{})
	run := func(m Move) Plan {
		t.Helper()
		goal, err := r.Start(m)
		must(t, err)
		for i := 0; i < 10000 && goal.Result().Status == Accepted; i++ {
			r.step()
		}
		if result := goal.Result(); result.Status != Reached {
			t.Fatalf("%+v: %+v", m, result)
		}
		return goal.Plan()
	}
	names := r.Model().JointNames()
	before := append([]float64(nil), r.q...)
	plan := run(Move{Target: Target{Joints: map[string]float64{names[0]: before[0] + 1}, Width: []float64{0.25}}})
	if moved := plan.Goal[0] - before[0]; moved < 0.75 || moved > 0.76 || math.Abs(plan.Goal[1]-before[1]) > 1e-8 || plan.Duration >= plan.FirstDuration {
		t.Errorf("from %v, the region is met by %+v", before, plan)
	}
	began := r.now
	run(Move{Target: Target{Q: before}, Duration: 2 * time.Second})
	if took := r.now - began; took < 2*time.Second || took > 2050*time.Millisecond {
		t.Errorf("a move of 2 s took %v", took)
	}

	pose, _ := r.Model().TipPose(r.Model().NewWorkspace(), []float64{0.3, 0.2, 0.9, 2, 1.5, 2})
	straight := run(Move{Target: Target{Position: &pose.Position}})
	run(To(before...))
	free := run(Move{Target: Target{Position: &pose.Position}, Path: PathFree})
	end, _ := r.Model().TipPose(r.Model().NewWorkspace(), free.Goal)
	if off := end.Position; free.Duration >= straight.Duration || math.Hypot(math.Hypot(off.X-pose.Position.X, off.Y-pose.Position.Y), off.Z-pose.Position.Z) > 1e-6 {
		t.Errorf("choosing the spare joints takes %v and ends at %v; the straight move takes %v", free.Duration, off, straight.Duration)
	}
}
