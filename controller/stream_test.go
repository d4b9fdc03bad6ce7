package controller

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/internal/testing/testscenes"
	"github.com/armd/armd/sim"
)

// jog repeats j every 50 ms, and gives the last note.
func (r *rig) jog(j Jog, d time.Duration) (note string) {
	r.t.Helper()
	for end := r.now + d; r.now < end; r.run(50 * time.Millisecond) {
		var err error
		note, err = r.Jog(j)
		must(r.t, err)
	}
	return note
}

func (r *rig) jogOf(joint int, qd float64) Jog {
	j := Jog{Qd: make([]float64, len(r.joints))}
	j.Qd[joint] = qd
	return j
}

func errorOf(_ string, err error) error { return err }

// wave is how the true arm follows a wave: the worst of its joints.
type wave struct {
	lag          time.Duration
	gain         float64
	acceleration float64 // of the reference over the wave's, as root mean squares
}

// followWave sends a 0.5 Hz wave at 50 Hz, each target late by up to jitter or lost.
func (r *rig) followWave(amplitude float64, jitter time.Duration, loss float64) (worst wave) {
	const settle, length, omega = 2 * time.Second, 6 * time.Second, math.Pi
	type target struct{ sent, arrives time.Duration }
	var targets []target
	rng, start, center := rand.New(rand.NewPCG(1, 2)), r.now, slices.Clone(r.q)
	for sent := time.Duration(0); sent < length; sent += 20 * time.Millisecond {
		if late := time.Duration(rng.Float64() * float64(jitter)); rng.Float64() >= loss {
			targets = append(targets, target{sent, sent + late})
		}
	}
	slices.SortFunc(targets, func(a, b target) int { return cmp.Compare(a.arrives, b.arrives) })
	sums, samples := make([]struct{ sin, cos, squares float64 }, len(center)), 0.0
	for r.now < start+length {
		r.step()
		t := r.sample.Time - start
		for ; len(targets) > 0 && targets[0].arrives <= t; targets = targets[1:] {
			q := slices.Clone(center)
			for i := range q {
				q[i] += amplitude * math.Sin(omega*targets[0].sent.Seconds())
			}
			must(r.t, errorOf(r.Follow(Follow{Target: Target{Q: q}})))
		}
		if t >= settle {
			sin, cos := math.Sincos(omega * t.Seconds())
			for i, q := range r.q {
				s, a := &sums[i], r.core.ref.now.Qdd[i]
				s.sin, s.cos, s.squares = s.sin+sin*(q-center[i]), s.cos+cos*(q-center[i]), s.squares+a*a
			}
			samples++
		}
	}
	for _, s := range sums {
		worst.lag = max(worst.lag, time.Duration(-math.Atan2(s.cos, s.sin)/omega*1e9).Round(100*time.Microsecond))
		if gain := 2 * math.Hypot(s.sin, s.cos) / samples / amplitude; worst.gain == 0 || math.Abs(gain-1) > math.Abs(worst.gain-1) {
			worst.gain = gain
		}
		worst.acceleration = max(worst.acceleration, math.Sqrt(2*s.squares/samples)/(amplitude*omega*omega))
	}
	return worst
}

func TestFollowsAWave(t *testing.T) {
	arms := slices.Clone(builds)
	for name, start := range map[string][]float64{"ur5": {0.3, -1.2, 1.5, -1.6, -1.4, 0.2}, "panda": {0.2, -0.3, 0.1, -2, 0.1, 1.8, 0.6}} {
		arms = append(arms, build{name, func(t testing.TB) setup {
			return setup{Config: Config{Model: testarms.Shared(t, name)}, plant: sim.Config{Start: start}}
		}}, build{name + " geared", func(t testing.TB) setup {
			model := editModel(t, testarms.Shared(t, name), func(s *dynamics.Spec) {
				for i := range s.Joints {
					s.Joints[i].Armature = s.Joints[i].Limits.Effort / 500
				}
			})
			plant := sensors[1].plant
			plant.Model, plant.Start = wrongPlant(t, model, 1.1, 0.3), start
			return setup{Config: Config{Model: model}, plant: plant}
		}})
	}
	if testing.Short() {
		arms = arms[2:3]
	}
	for _, b := range arms {
		t.Run(b.name, func(t *testing.T) {
			follow := func(jitter time.Duration, loss float64) wave {
				r := newRig(t, b.make(t))
				r.run(r.core.settling)
				r.watchLimits(true)
				w := r.followWave(0.3, jitter, loss)
				r.until(time.Second, "the stream to end", func() bool { return r.State() == Holding })
				t.Logf("with %v of jitter: lag %v, gain %.3f, acceleration %.2f", jitter, w.lag, w.gain, w.acceleration)
				return w
			}
			if w := follow(0, 0); w.lag > 40*time.Millisecond || math.Abs(w.gain-1) > 0.05 || w.acceleration > 1.05 {
				t.Errorf("a steady stream gives %+v", w)
			}
			if w := follow(20*time.Millisecond, 0.1); w.lag > 80*time.Millisecond || math.Abs(w.gain-1) > 0.15 || w.acceleration > 1.25 {
				t.Errorf("a stream with jitter and losses gives %+v", w)
			}
		})
	}
}

func TestJogBrakesWhenTheCommandsStop(t *testing.T) {
	forBuilds(t, func(t *testing.T, s setup) {
		r := newRig(t, s)
		r.run(r.core.settling)
		r.watchLimits(true)
		for _, timeout := range []time.Duration{0, 600 * time.Millisecond} {
			j, start := r.jogOf(1, -0.3), r.sample.Ref[1]
			j.Timeout = timeout
			must(t, errorOf(r.Jog(j)))
			r.wantState(Moving)
			timeout = cmp.Or(timeout, 250*time.Millisecond)
			if r.run(timeout - r.cfg.Period); math.Abs(r.core.ref.now.Qd[1]+0.3) > 0.01 {
				t.Errorf("just before its timeout the joint moves at %v", r.core.ref.now.Qd[1])
			}
			r.until(200*time.Millisecond, "rest", func() bool { return r.State() == Holding })
			if went := r.sample.Ref[1] - start; math.Abs(went+0.3*timeout.Seconds()) > 0.01 {
				t.Errorf("in %v the joint went %v", timeout, went)
			}
		}
	})
}

func TestStreamsAndMovesHandOverWithoutAStep(t *testing.T) {
	r := newRig(t, builds[1].make(t))
	r.run(r.core.settling)
	r.watchLimits(true)
	goal := r.begin(To(poseB...))
	r.run(300 * time.Millisecond)
	r.jog(r.jogOf(0, 1), 50*time.Millisecond)
	if result := goal.Result(); result.Status != Replaced {
		t.Errorf("the move ended %+v", result)
	}
	r.jog(r.jogOf(0, 1), 600*time.Millisecond)
	must(t, errorOf(r.Follow(Follow{Target: Target{Q: poseB}, Timeout: time.Minute})))
	r.run(300 * time.Millisecond)
	r.jog(Jog{Velocity: r3.Vec{Z: 0.1}, Timeout: time.Minute}, 100*time.Millisecond)
	r.reach(To(poseA...))
	must(t, errorOf(r.Follow(Follow{Target: Target{Q: poseB}, Timeout: time.Minute})))
	r.run(3 * time.Second)
	r.wantAt(poseB, r.cfg.Tolerance)
}

func TestNothingRevivesAStream(t *testing.T) {
	for name, end := range map[string]func(*rig){
		"stop":    func(r *rig) { r.Stop() },
		"estop":   func(r *rig) { r.EStop(); must(t, r.Reset()) },
		"disable": func(r *rig) { must(t, r.Disable()); must(t, r.Enable()) },
		"float":   func(r *rig) { must(t, r.Float()) },
		"move":    func(r *rig) { r.begin(To(poseA...)) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, builds[0].make(t))
			j := r.jogOf(0, -0.3)
			j.Timeout = time.Minute
			r.jog(j, 300*time.Millisecond)
			j.Continues = true
			r.jog(j, 50*time.Millisecond)
			before := r.epoch()
			end(r)
			wantError(t, errorOf(r.Jog(j)), "ended the stream")
			wantError(t, errorOf(r.Follow(Follow{Target: Target{Q: poseB}, Continues: true})), "ended the stream")
			if name != "move" { // as if it had waited for a lock
				wantError(t, errorOf(r.feed(before, false, 0, func(*core) {})), "ended the stream")
			}
			if r.run(1500 * time.Millisecond); r.State() == Moving || math.Abs(r.qd[0]) > 1e-3 {
				t.Errorf("the arm is %v, at %v rad/s", r.State(), r.qd[0])
			}
		})
	}
}

func TestJogWaitsForAHardBrake(t *testing.T) {
	r := newRig(t, builds[0].make(t))
	r.jog(r.jogOf(0, -1), 500*time.Millisecond)
	r.EStop()
	took := r.core.ref.end - r.core.clock
	if want := time.Duration(1e9 / r.joints[0].Acceleration); took > want+r.cfg.Period {
		t.Errorf("the emergency stop takes %v, want %v", took, want)
	}
	r.run(took * 9 / 10)
	must(t, r.Reset())
	r.each = func() {
		if qd := r.core.ref.now.Qd[0]; qd > 0 {
			t.Fatalf("the joint is thrown back at %v rad/s", qd)
		}
	}
	r.jog(r.jogOf(0, -0.01), 500*time.Millisecond)
}

func TestStreamsStopShortOfObstacles(t *testing.T) {
	for name, push := range map[string]func(*rig) (string, error){
		"joint":  func(r *rig) (string, error) { return r.Jog(r.jogOf(0, -9)) },
		"tip":    func(r *rig) (string, error) { return r.Jog(Jog{Velocity: r3.Vec{Z: -0.5}}) },
		"follow": func(r *rig) (string, error) { return r.Follow(Follow{Target: Target{Q: right}}) },
	} {
		t.Run(name, func(t *testing.T) {
			r := newRig(t, among(t, left, post))
			r.step()
			r.watchLimits(true)
			r.watchScene()
			var note string
			for range 3 { // pressing again takes it no nearer
				for range 50 {
					var err error
					note, err = push(r)
					must(t, err)
					r.run(20 * time.Millisecond)
				}
				r.Stop()
			}
			gap := r.core.checker.Nearest(r.sample.Ref)
			if gap.Distance < 0.005 || gap.Distance > 0.012 || !strings.Contains(note, gap.Other) {
				t.Errorf("%v, and the note is %q", gap, note)
			}
			if at := r.tip(r.q).Position; name == "tip" {
				if r.jog(Jog{Velocity: r3.Vec{X: 0.05}}, 500*time.Millisecond); r.tip(r.q).Position.X < at.X+0.02 {
					t.Errorf("along the floor, the tip went from %v to %v", at, r.tip(r.q).Position)
				}
			}
			must(t, errorOf(r.Follow(Follow{Target: Target{Q: left}, Timeout: time.Minute})))
			r.run(2 * time.Second)
			r.wantAt(left, 1e-3)
		})
	}
}

func TestStreamHeedsANewObstacle(t *testing.T) {
	r := newRig(t, among(t, left))
	j := r.jogOf(0, -1)
	j.Timeout = time.Minute
	r.jog(j, 200*time.Millisecond)
	must(t, r.SetScene(nil, onFloor(t, post)))
	r.watchScene()
	r.run(1500 * time.Millisecond)
}

func TestFollowsPosesAndNamedJoints(t *testing.T) {
	r := newRig(t, builds[0].make(t))
	follow := func(target Target) {
		must(t, errorOf(r.Follow(Follow{Target: target, Timeout: time.Minute})))
	}
	follow(Target{Joints: map[string]float64{r.joints[0].name: 1}})
	follow(Target{Joints: map[string]float64{r.joints[1].name: 0.3}})
	r.run(1500 * time.Millisecond)
	r.wantAt(append([]float64{1, 0.3}, poseA[2:]...), 1e-3)
	pose := r.tip(poseA)
	follow(Target{Position: &pose.Position, Orientation: new(pose.Quat())})
	r.run(1500 * time.Millisecond)
	r.wantAt(poseA, 1e-3)
}

func TestOnlyTheFirstPoseMayChangeTheBranch(t *testing.T) {
	r, rng := newRig(t, setup{}), rand.New(rand.NewPCG(5, 6))
	r.step()
	follow := func(q []float64) error {
		pose := r.tip(q)
		return errorOf(r.Follow(Follow{Target: Target{Position: &pose.Position, Orientation: new(pose.Quat())}}))
	}
	refused := 0
	for range 30 {
		q := r.randomPose(rng)
		r.Stop()
		must(t, follow(q))
		r.Stop()
		must(t, errorOf(r.Follow(Follow{Target: Target{Q: r.sample.Ref}})))
		if follow(q) == nil {
			continue
		}
		for refused++; refused == 1 && r.now < time.Second; r.run(100 * time.Millisecond) {
			wantError(t, follow(q), "out of reach from here")
		}
	}
	if refused == 0 {
		t.Error("no pose lay on another branch")
	}
	r.Stop()
	wantError(t, follow([]float64{0, 0, 0, 1.4, 0.01, -1.4}), "small step", "joint ")
}

func TestBadStreamsAreRejected(t *testing.T) {
	r := newRig(t, builds[0].make(t))
	for want, err := range map[string]error{
		"has 2 values":      errorOf(r.Jog(Jog{Qd: []float64{1, 1}})),
		"velocity NaN":      errorOf(r.Jog(r.jogOf(2, math.NaN()))),
		"[+Inf, 0, 0]":      errorOf(r.Jog(Jog{AngularVelocity: r3.Vec{X: math.Inf(1)}})),
		"mixes":             errorOf(r.Jog(Jog{Qd: poseA, Velocity: r3.Vec{X: 1}})),
		"timeout is -1s":    errorOf(r.Jog(Jog{Qd: poseA, Timeout: -time.Second})),
		"beyond its limits": errorOf(r.Follow(Follow{Target: Target{Q: r.aside(1, 9)}})),
		"unreachable":       errorOf(r.Follow(Follow{Target: Target{Position: &r3.Vec{X: 5}}})),
		"not relative":      errorOf(r.Follow(Follow{Target: Target{Q: poseA, Relative: "root"}})),
		"has only":          errorOf(r.Follow(Follow{Target: Target{Q: poseA, Radius: 1}})),
	} {
		wantError(t, err, want)
	}
	r.wantState(Holding)
}

func streamingCycles(t testing.TB) map[string]func() *rig {
	start := func(give func(*rig) (string, error)) func() *rig {
		return func() *rig {
			r := newRig(t, among(t, left, post))
			must(t, errorOf(give(r)))
			return r
		}
	}
	return map[string]func() *rig{
		"joints": start(func(r *rig) (string, error) { return r.Jog(Jog{Qd: []float64{-1, 0, 0, 0, 0, 1}, Timeout: time.Hour}) }),
		"tip":    start(func(r *rig) (string, error) { return r.Jog(Jog{Velocity: r3.Vec{Z: -0.2}, Timeout: time.Hour}) }),
		"follow": start(func(r *rig) (string, error) { return r.Follow(Follow{Target: Target{Q: right}, Timeout: time.Hour}) }),
	}
}

func TestStreamsDoNotAllocateInTheCycle(t *testing.T) {
	for name, start := range streamingCycles(t) {
		r := start()
		r.step()
		if n := testing.AllocsPerRun(1, func() { r.run(600 * time.Millisecond) }); n > 0 || r.State() != Moving {
			t.Errorf("%s: %v allocations, and the arm is %v", name, n, r.State())
		}
	}
}

// BenchmarkStreamingCycle includes the simulated arm and the collision checks.
func BenchmarkStreamingCycle(b *testing.B) {
	for name, start := range streamingCycles(b) {
		b.Run(name, func(b *testing.B) {
			r := start()
			for b.Loop() {
				if r.step(); r.now > time.Second {
					b.StopTimer()
					r = start()
					b.StartTimer()
				}
			}
		})
	}
}

func TestRandomStreamsKeepClearOfTheScene(t *testing.T) {
	commands := 60
	if testing.Short() {
		commands = 10
	}
	commands = countFrom(t, "ARMD_TEST_COMMANDS", commands)
	r, rng := newRig(t, among(t, left, post)), rand.New(rand.NewPCG(3, 4))
	r.step()
	r.watchScene()
	dense, nearest := testscenes.NewDense(r.Scene()), math.Inf(1)
	for range commands {
		switch q := r.randomPose(rng); rng.IntN(8) {
		case 0, 1:
			must(t, errorOf(r.Jog(Jog{Qd: q, Timeout: time.Second})))
		case 2, 3:
			must(t, errorOf(r.Jog(Jog{Velocity: r3.Vec{X: q[0] / 4, Y: q[3] / 4, Z: -0.3}, Timeout: time.Second})))
		case 4, 5:
			must(t, errorOf(r.Follow(Follow{Target: Target{Q: [][]float64{q, left, right}[rng.IntN(3)]}, Timeout: time.Second})))
		case 6:
			r.EStop()
			must(t, r.Reset())
		default:
			must(t, r.SetScene(nil, onFloor(t, post)))
		}
		for range rng.IntN(20) {
			r.run(25 * time.Millisecond)
			nearest = min(nearest, dense.At(r.sample.Ref).Scene.Distance)
		}
	}
	if nearest < 0.005 || nearest > 0.01 && commands >= 60 {
		t.Errorf("the reference came within %v m of the scene, whose margin is 0.005", nearest)
	}
}

func TestStreamHoldsItsCourseWhileAMoveIsPlanned(t *testing.T) {
	r := newRig(t, builds[0].make(t))
	r.jog(r.jogOf(0, -1), 200*time.Millisecond)
	j := &junction{interrupts: r.epoch().interrupts, start: newMotionState(6), commanded: make([]float64, 6)}
	must(t, r.exec(j.choose))
	r.run(time.Second)
	r.wantAt(j.start.Q, 1e-4)
}

func TestJogLeavesAPoseInsideTheMargin(t *testing.T) {
	s := among(t, left)
	r := newRig(t, s)
	r.step()
	for r.jog(Jog{Velocity: r3.Vec{Z: -0.2}}, 3*time.Second); r.State() == Moving; {
		r.step()
	}
	low := r.tip(r.sample.Ref)
	low.Position.Z -= r.core.checker.Nearest(r.sample.Ref).Distance - 0.002
	r.reach(Move{Target: Target{Position: &low.Position, Orientation: new(low.Quat())}})
	if note := r.jog(Jog{Velocity: r3.Vec{Z: 0.1}}, 500*time.Millisecond); r.tip(r.q).Position.Z < low.Position.Z+0.03 {
		t.Errorf("the tip rose from %v to %v: %s", low.Position, r.tip(r.q).Position, note)
	}
}

func TestEmergencyStopOfAJogAsksNoMoreThanTheMotorsHave(t *testing.T) {
	s := builds[0].make(t)
	s.Model = editModel(t, s.Model, func(s *dynamics.Spec) { s.Joints[0].Limits.Effort /= 30 })
	s.plant.Model = s.Model
	r := newRig(t, s)
	r.jog(r.jogOf(0, -1), time.Second)
	r.EStop()
	r.each = func() { r.wantAt(r.sample.Ref, 0.005) }
	r.run(time.Second)
}
