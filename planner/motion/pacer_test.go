package motion

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/internal/testing/testmoves"
	"github.com/armd/armd/internal/testing/testscenes"
)

var stopsPerPlan = flag.Int("stops", 0, "stop each plan at so many places, and include the public moves and scenes")

// pacedPlan is a plan to stop and resume.
type pacedPlan struct {
	*Trajectory
	limits []Limits
	arm    *Arm
}

func paced(t testing.TB, limits []Limits, r Request) pacedPlan {
	return pacedPlan{mustPlan(t, limits, r), limits, r.Arm}
}

type planKind struct {
	name  string
	plans []pacedPlan
}

// plansToPace returns plans of every kind.
func plansToPace(t testing.TB) []planKind {
	count := 4
	if *stopsPerPlan > 0 {
		count = 20
	} else if testing.Short() {
		count = 1
	}
	heavy, random := testmoves.HeavyArm6(t), rand.New(rand.NewPCG(3, 4))
	kinds := []planKind{{name: "straight"}, {name: "moving start"}, {name: "waypoints"}, {name: "loaded"}, {name: "obstacles"}, {name: "fixed path"}}
	add := func(kind int, p pacedPlan) { kinds[kind].plans = append(kinds[kind].plans, p) }
	moves := referenceMoves(t)
	shape, problems := testscenes.Named(t, "arm6")
	for i := 0; len(kinds[0].plans) < count || len(kinds[1].plans) < count; i++ {
		m := moves[i*7%len(moves)]
		if kind := map[bool]int{false: 1}[m.request().Start.resting()]; len(kinds[kind].plans) < count {
			add(kind, paced(t, m.limits(), m.request()))
		}
	}
	for i := range count {
		poses := circle(100, 1+i%3)
		if i > 1 {
			poses = nil
			for range 6 {
				poses = append(poses, []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()})
			}
		}
		add(2, paced(t, uniformLimits(3, 2, []float64{10, 4}[i%2], 100), through([]float64{0.01, 0.01, 0.2, 0}[i%4], poses...)))

		r := moveTo(restAt(testarms.RandomPose(heavy, random)...), testarms.RandomPose(heavy, random)...)
		r.Arm, r.Path = asInTheDaemon(heavy), Free
		r.Arm.EffortShare = []float64{0.65, 1}[i%2]
		add(3, paced(t, limitsOf(heavy), r))
		from, to, size := r.Start.Q, r.Legs[0].Goals[0].Q, []float64{0.3, 0.02, 0.1}[i%3]
		r = viaCurve([]int{600, 40, 150, 3000}[i%4], func(u float64) []float64 {
			q := make([]float64, 6)
			for j := range q {
				q[j] = 0.6*from[j] + size*(u*(to[j]-from[j])+math.Sin(u*float64(2+j))/2)
			}
			return q
		})
		model := []*dynamics.Model{shape.Model(), heavy}[i/4%2]
		r.Arm = asInTheDaemon(model)
		add(5, paced(t, limitsOf(model), r))
		if i < len(problems) {
			add(4, paced(t, limitsOf(shape.Model()), sceneRequest(shape, problems[i])))
		}
	}
	if *stopsPerPlan == 0 {
		return kinds
	}
	kinds = append(kinds, planKind{name: "public torque"}, planKind{name: "public scenes"})
	for i, m := range testmoves.Heavy(t) {
		if i%6 == 0 {
			add(6, paced(t, limitsOf(m.Model), heavyMove(m, Free)))
		}
	}
	for _, name := range []string{"panda", "ur5"} {
		shape, problems := testscenes.Named(t, name)
		for i := 0; i < len(problems); i += 24 {
			add(7, paced(t, limitsOf(shape.Model()), sceneRequest(shape, problems[i])))
		}
	}
	return kinds
}

// checkPaced samples a pacer from one time to another. It checks the limits, that the
// derivatives are the positions' own, and that the arm goes forwards along the plan.
func (p pacedPlan) checkPaced(pacer *Pacer, from, to float64, hard bool) error {
	const slack = 1 + 2e-4 // the limits are checked at a dozen places in each step
	n, dt := len(p.limits), max((to-from)/400, 1e-5)
	before, now, onPlan, tau, friction := newState(n), newState(n), newState(n), make([]float64, n), make([]float64, n)
	pacer.At(from, before)
	for at := from + dt; at < to+dt; at += dt {
		pacer.At(at, now)
		p.At(pacer.Progress(at), onPlan)
		if step := pacer.Progress(at) - pacer.Progress(at-dt); step < -1e-12 || step > dt*slack || !slices.Equal(now.Q, onPlan.Q) {
			return fmt.Errorf("at %.5f s the plan's clock steps by %g in %g s, or the arm is off it", at, step, dt)
		}
		if p.arm != nil {
			_, _ = p.arm.Model.Inverse(pacer.search.room.load.workspace, tau, now.Q, now.Qd, now.Qdd), p.arm.Model.Friction(friction, now.Qd)
		}
		for j, l := range p.limits {
			x, y := before.joint(j), now.joint(j)
			for _, c := range []struct {
				name         string
				value, limit float64
			}{
				{"velocity", y.v, l.Velocity},
				{"acceleration", y.a, l.Acceleration},
				{"jerk", (y.a - x.a) / dt, map[bool]float64{false: l.Jerk, true: math.Inf(1)}[hard]},
				{"torque", tau[j] + friction[j], cmp.Or(l.Effort, 1)},
				{"change of velocity", (y.v - x.v) / dt, l.Acceleration},
				{"error of velocity", (y.q-x.q)/dt - (x.v+y.v)/2, l.Acceleration * dt},
			} {
				if !(math.Abs(c.value) <= c.limit*slack) {
					return fmt.Errorf("at %.5f s joint %d's %s is %.6g, beyond %.6g", at, j, c.name, c.value, c.limit)
				}
			}
		}
		before, now = now, before
	}
	return nil
}

// travel returns the length of a motion's path between two times.
func travel(c curve, n int, from, to float64) (length float64) {
	before, now := make([]float64, n), make([]float64, n)
	c.At(from, State{Q: before})
	for i := range 50 {
		c.At(from+(to-from)*float64(i+1)/50, State{Q: now})
		length += floats.Distance(before, now, 2)
		before, now = now, before
	}
	return length
}

// resume calls Resume in each cycle until the arm is at the plan's pace, checking the
// motion, and returns that time.
func (p pacedPlan) resume(pacer *Pacer, at float64) (float64, error) {
	for goes := 0; pacer.last().v < fullRate; goes++ {
		if goes == 200 {
			return at, fmt.Errorf("the rate is still %g at %g s", pacer.last().v, at)
		}
		pacer.Resume(at)
		end := max(at, pacer.last().t) + 1e-3
		if err := p.checkPaced(pacer, at, end, false); err != nil {
			return at, err
		}
		at = end
	}
	return at, nil
}

// The full run is: go test ./planner/motion -run Pacer -stops 30 -v
func TestPacerStopsAndResumesOnThePath(t *testing.T) {
	for _, kind := range plansToPace(t) {
		var seconds, distance [2][]float64
		var lost, taken []float64
		random := rand.New(rand.NewPCG(1, 2))
		for i, p := range kind.plans {
			n, pacer, brake := len(p.limits), NewPacer(p.limits, p.arm), NewBrake(p.limits)
			for range cmp.Or(*stopsPerPlan, 4) {
				at := p.Duration() * random.Float64()
				check := func(what string, err error) {
					if err != nil {
						t.Errorf("%s %d, %s from %v s: %v", kind.name, i, what, at, err)
					}
				}
				for way, hard := range []bool{true, false} {
					pacer.Follow(p.Trajectory, 0, p.Duration())
					pacer.Stop(at, hard)
					taken = append(taken, pacer.Duration()-at)
					check(fmt.Sprint("stop, hard ", hard), p.checkPaced(pacer, at, pacer.Duration()+1e-3, hard))
					brake.Start(stateAt(p.Trajectory, at), p.Trajectory, hard)
					if brake.Duration() > 0.02 {
						seconds[1-way] = append(seconds[1-way], (pacer.Duration()-at)/brake.Duration())
						distance[1-way] = append(distance[1-way], travel(pacer, n, at, pacer.Duration())/travel(brake, n, 0, brake.Duration()))
					}
				}
				rested, stopped := pacer.Duration()+0.1, *pacer.last()
				if stopped.q >= p.Duration() {
					continue
				}
				end, err := p.resume(pacer, rested)
				check("resume", err)
				lost = append(lost, pacer.Duration()-rested-(p.Duration()-stopped.q))

				// A stop in the middle of resuming.
				pacer.clock = append(pacer.clock[:0], stopped)
				pacer.Resume(rested)
				again := rested + random.Float64()*(min(end, pacer.last().t)-rested)
				pacer.Stop(again, false)
				check("second stop", p.checkPaced(pacer, again, pacer.Duration()+1e-3, false))
			}
		}
		for way, name := range []string{"stop", "hard stop"} {
			if median, _, _ := quantiles(t, kind.name+": "+name+"'s time over the Brake's", seconds[way]); median > 1.25 && len(seconds[way]) > 10 {
				t.Errorf("%s: a %s takes %.2f times as long as the Brake's", kind.name, name, median)
			}
			quantiles(t, kind.name+": "+name+"'s distance over the Brake's", distance[way])
		}
		if len(lost) == 0 {
			continue
		}
		if median, _, _ := quantiles(t, kind.name+": seconds lost in resuming", lost); median > 0.4 {
			t.Errorf("%s: resuming loses %.2f s", kind.name, median)
		}
		quantiles(t, kind.name+": seconds to stop", taken)
	}
}

func TestStraightEndsAtTheNextRest(t *testing.T) {
	limits, corner := uniformLimits(2, 2, 10, 200), [][]float64{{1, 0.5}, {1, 2}}
	stopping, passing := mustPlan(t, limits, through(0, corner...)), mustPlan(t, limits, through(0.1, corner...))
	for _, at := range []float64{0.001, 0.3, 1} {
		if !stopping.Straight(at) {
			t.Errorf("at %v s a line to a rest is not straight", at)
		}
	}
	if passing.Straight(0.3) {
		t.Error("a path that rounds a corner is straight")
	}
}

func loadedSwing(t testing.TB) (pacedPlan, *Pacer) {
	model := testmoves.HeavyArm6(t)
	r := moveTo(restAt(-1.5, 0.8, 0.3, 1, -1, 0), 1.5, -0.5, 1, -1, 1, 2)
	r.Arm, r.Path = asInTheDaemon(model), Free
	p := paced(t, limitsOf(model), r)
	return p, NewPacer(p.limits, p.arm)
}

func TestPacerAllocatesNothing(t *testing.T) {
	p, pacer := loadedSwing(t)
	state := newState(6)
	if n := testing.AllocsPerRun(5, func() {
		pacer.Follow(p.Trajectory, 0, p.Duration())
		p.Straight(0.2)
		pacer.Stop(0.2, false)
		pacer.Stop(0.21, true)
		pacer.Resume(2)
		pacer.At(2.01, state)
		pacer.Stop(2.01, false)
	}); n > 0 {
		t.Errorf("%v allocations", n)
	}
}

func BenchmarkPacerStop(b *testing.B) {
	p, pacer := loadedSwing(b)
	for i := 0; b.Loop(); i++ {
		pacer.Follow(p.Trajectory, 0, p.Duration())
		pacer.Stop(p.Duration()*float64(i%100)/100, false)
	}
}

func TestStopThatRunsOutOfWorkIsContinued(t *testing.T) {
	limits := uniformLimits(3, 2, 10, 100)
	plan, pacer := mustPlan(t, limits, through(1e-3, circle(100, 1)...)), NewPacer(limits, nil)
	pacer.search.budget = 2
	pacer.Follow(plan, 0, plan.Duration())
	pacer.Stop(0.5, true)
	goes := 0
	for at := 0.5; at < pacer.Duration(); at += 1e-3 {
		if pacer.FinishStop(at) {
			goes++
		}
	}
	if goes == 0 || pacer.Duration() > 1 {
		t.Errorf("after %d more goes the arm rests at %g s", goes, pacer.Duration())
	}
}
