//go:build peers

package peers

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/internal/testing/testmoves"
	"github.com/armd/armd/internal/testing/testscenes"
	"github.com/armd/armd/internal/tools/bench"
	"github.com/armd/armd/planner/motion"
	"github.com/armd/armd/sim"
)

// job plans one move. Its setUp, which may be nil, is not timed.
type job struct {
	setUp func() error
	plan  func(*motion.Trajectory) error
}

// daemonPlanner plans as a controller with its defaults would.
func daemonPlanner(b *testing.B, model *dynamics.Model) *controller.Planner {
	arm, err := sim.New(sim.Config{Model: model})
	if err != nil {
		b.Fatal(err)
	}
	p, err := controller.NewPlanner(controller.Config{Model: model, Bus: arm})
	if err != nil {
		b.Fatal(err)
	}
	return p
}

func daemonJob(b *testing.B, p *controller.Planner, from, goal []float64, path controller.Path) job {
	m := controller.Move{Target: controller.Target{Q: goal}, Path: path}
	return job{plan: func(dst *motion.Trajectory) error { return p.Plan(b.Context(), dst, motion.State{Q: from}, m) }}
}

func kinematicJobs(b *testing.B) (jobs []job) {
	data, err := os.ReadFile("../../../../planner/motion/testdata/moves.jsonl")
	if err != nil {
		b.Fatal(err)
	}
	for line := range bytes.Lines(data) {
		var m struct {
			Q, Qd, Qdd, Goal []float64
			Velocity         []float64 `json:"max_velocity"`
			Acceleration     []float64 `json:"max_acceleration"`
			Jerk             []float64 `json:"max_jerk"`
		}
		if err := json.Unmarshal(line, &m); err != nil {
			b.Fatal(err)
		}
		var limits []motion.Limits
		for i, v := range m.Velocity {
			limits = append(limits, motion.Limits{Lower: math.Inf(-1), Upper: math.Inf(1), Velocity: v, Acceleration: m.Acceleration[i], Jerk: m.Jerk[i]})
		}
		p, err := motion.NewPlanner(limits)
		if err != nil {
			b.Fatal(err)
		}
		r := motion.Request{Start: motion.State{Q: m.Q, Qd: m.Qd, Qdd: m.Qdd}, Legs: []motion.Leg{{Goals: []motion.Goal{{Q: m.Goal}}}}}
		jobs = append(jobs, job{plan: func(dst *motion.Trajectory) error { return p.Plan(dst, r) }})
	}
	return jobs
}

func heavyJobs(path controller.Path) func(*testing.B) []job {
	return func(b *testing.B) (jobs []job) {
		planners := map[dynamics.Joint]*controller.Planner{}
		for _, m := range testmoves.Heavy(b) {
			arm := m.Model.Joint(0)
			if planners[arm] == nil {
				planners[arm] = daemonPlanner(b, m.Model)
			}
			jobs = append(jobs, daemonJob(b, planners[arm], m.Q, m.Goal, path))
		}
		return jobs
	}
}

func sceneJobs(b *testing.B) (jobs []job) {
	for _, name := range []string{"panda", "ur5"} {
		shape, problems := testscenes.Named(b, name)
		planner := daemonPlanner(b, shape.Model())
		for _, p := range problems {
			j := daemonJob(b, planner, p.Start, p.Goal, "")
			j.setUp = func() error { return planner.SetScene(shape, p.Scene) }
			jobs = append(jobs, j)
		}
	}
	return jobs
}

// BenchmarkPlans times every move of each set, in units of KDL's inverse dynamics of
// the Panda. A move counts with its quickest run, and KDL with its fastest batch.
func BenchmarkPlans(b *testing.B) {
	panda := testarms.Shared(b, "panda")
	kdl, free := KDL(panda)
	defer free()
	yardstick := kdl.Inverse.On(bench.States(panda))
	for _, set := range []struct {
		name string
		jobs func(*testing.B) []job
	}{{"kinematic", kinematicJobs}, {"torque-straight", heavyJobs(controller.PathStraight)}, {"torque-free", heavyJobs(controller.PathFree)}, {"scenes", sceneJobs}} {
		b.Run(set.name, func(b *testing.B) {
			jobs, unit := set.jobs(b), math.Inf(1)
			times := slices.Repeat([]float64{math.Inf(1)}, len(jobs))
			var plan motion.Trajectory
			for b.Loop() {
				ns, err := bench.Fastest(b.Context(), 20*time.Millisecond, yardstick)
				if err != nil {
					b.Fatal(err)
				}
				unit = min(unit, ns[0])
				for i, j := range jobs {
					if j.setUp != nil {
						if err := j.setUp(); err != nil {
							b.Fatal(err)
						}
					}
					began := time.Now()
					if err := j.plan(&plan); err != nil {
						b.Fatal(err)
					}
					times[i] = min(times[i], float64(time.Since(began)))
				}
			}
			slices.Sort(times)
			b.ReportMetric(times[len(times)/2], "ns/op")
			b.ReportMetric(unit, "KDL-ns/op")
			b.ReportMetric(times[len(times)/2]/unit, "median-xKDL")
			b.ReportMetric(times[len(times)*99/100]/unit, "p99-xKDL")
		})
	}
}
