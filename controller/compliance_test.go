package controller

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller/internal/impedance"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/sim"
)

// bent has a pose for each arm that is clear of singularities and limits.
var bent = map[string][]float64{
	"arm6":  {0.3, 0.3, 0.1, 0.2, 1, 0},
	"ur5":   {0.3, -1.3, 1.5, -1.7, -1.5, 0},
	"panda": {0.3, -0.4, 0, -2.2, 0, 1.8, 0.8},
}

func springOf(along, about float64) *Compliance {
	return &Compliance{Stiffness: [6]float64{along, along, along, about, about, about}}
}

// touchRig is a rig with a hand on its tip.
type touchRig struct {
	*rig
	hand    r3.Vec
	home    r3.Vec  // the tip at the start
	fastest float64 // the tip's highest speed
}

func newTouchRig(t testing.TB, s setup) *touchRig {
	r := &touchRig{rig: newRig(t, s)}
	r.home = r.position()
	n, w := len(r.q), r.truth.NewWorkspace()
	jacobian := make([]float64, 6*n)
	r.each = func() {
		must(t, r.truth.Jacobian(w, jacobian, r.q))
		push, velocity := sim.Push{Start: r.now, Duration: r.cfg.Period, Torque: make([]float64, n)}, r3.Vec{}
		for i := range n {
			column := r3.Vec{X: jacobian[i], Y: jacobian[n+i], Z: jacobian[2*n+i]}
			push.Torque[i], velocity = r3.Dot(column, r.hand), r3.Add(velocity, r3.Scale(r.qd[i], column))
		}
		r.fastest = max(r.fastest, r3.Norm(velocity))
		must(t, r.arm.Push(push))
	}
	r.run(r.core.settling)
	return r
}

func bentArm(t testing.TB, arm string, plant sim.Config) setup {
	plant.Model, plant.Start = anyArm(t, arm), bent[arm]
	return setup{Config: Config{Model: plant.Model}, plant: plant}
}

func (r *touchRig) position() r3.Vec { return r.tip(r.q).Position }

func (r *touchRig) comply(c *Compliance) {
	r.t.Helper()
	must(r.t, r.SetCompliance(c))
	r.run(easeTime)
}

func (r *touchRig) wantOffset(want r3.Vec, tolerance float64) {
	r.t.Helper()
	if got := r3.Sub(r.position(), r.home); !(r3.Norm(r3.Sub(got, want)) <= tolerance) || r.Fault() != nil {
		r.t.Fatalf("at %v the tip is off by %.4f, want %.4f; fault %v", r.now, got, want, r.Fault())
	}
}

// forTouchArms runs test on three arms with a late and coarse bus, and with all also
// on others.
func forTouchArms(t *testing.T, all bool, test func(*testing.T, setup)) {
	coarse := sensors[1].plant
	inMotor := coarse
	inMotor.MotorFeedback = true
	for _, arm := range []string{"arm6", "ur5", "panda"} {
		for name, plant := range map[string]sim.Config{"exact": {}, "delay-2": {Delay: 2}, "coarse": coarse, "in-motor": inMotor} {
			if usual := name == "coarse"; usual && arm == "arm6" || !testing.Short() && (all || usual) {
				t.Run(arm+"/"+name, func(t *testing.T) { test(t, bentArm(t, arm, plant)) })
			}
		}
	}
}

func TestPushMovesTheTipByHookesLaw(t *testing.T) {
	forTouchArms(t, true, func(t *testing.T, s setup) {
		r := newTouchRig(t, s)
		r.comply(springOf(500, 50))
		for _, r.hand = range []r3.Vec{{X: 10}, {Y: -6, Z: -8}, {}} {
			r.run(1500 * time.Millisecond)
			r.wantOffset(r3.Scale(1./500, r.hand), 0.0007)
			if tip := r.Tip(); r3.Norm(r3.Sub(tip.Force, r.hand)) > 2 || r3.Norm(r3.Sub(tip.Pose.Position, r.position())) > 5e-4 || !tip.Compliant {
				t.Errorf("under %v the tip is %+v", r.hand, tip)
			}
		}
	})
}

func TestEachAxisHasItsOwnStiffness(t *testing.T) {
	r := newTouchRig(t, bentArm(t, "arm6", sim.Config{}))
	r.comply(&Compliance{Stiffness: [6]float64{250, 1000, 20000, 1000, 1000, 1000}})
	r.hand = r3.Vec{X: 10, Y: 10, Z: 10}
	r.run(2 * time.Second)
	r.wantOffset(r3.Vec{X: 0.04, Y: 0.01, Z: 0.0005}, 1e-4)
}

// Friction holds back part of a push. Where the model knows it, less, and a model that
// has too much must not make the arm shake.
func TestPushAgainstFriction(t *testing.T) {
	forTouchArms(t, false, func(t *testing.T, s setup) {
		s.plant.Model = withFriction(t, s.Model, 0.01)
		var gave []float64
		for _, known := range []float64{0, 1, 1.6} {
			s := s
			s.Model = withFriction(t, s.Model, 0.01*known)
			r := newTouchRig(t, s)
			r.comply(springOf(500, 50))
			r.hand = r3.Vec{Y: 10}
			r.run(1500 * time.Millisecond)
			r.fastest = 0
			r.run(300 * time.Millisecond)
			if gave = append(gave, r.position().Y-r.home.Y); r.fastest > 0.01 {
				t.Errorf("with %v of the friction in the model, the tip still moves at %.3g m/s", known, r.fastest)
			}
		}
		if t.Logf("gave %.4f m", gave); gave[0] < 0.009 || gave[1] < gave[0]+0.001 || slices.Max(gave) > 0.022 {
			t.Errorf("the tip gave %.4f m", gave)
		}
	})
}

// stopped is the joint that meets a stop: one that no spare joint can stand in for.
func stopped(joints int) int { return 3 * (joints - 6) }

// pressedRig has moved its reference 0.15 rad through a rigid stop.
func pressedRig(t *testing.T, s setup, c *Compliance) (*touchRig, Result) {
	joint := stopped(s.Model.N())
	r := newTouchRig(t, s.walled(t, joint, 0.02))
	r.comply(c)
	return r, r.finish(r.begin(Move{Target: Target{Q: r.aside(joint, 0.17)}, Speed: 0.1}))
}

// pressForce gives the mean and the range of the force on the stop, as if at the tip, over d.
func (r *touchRig) pressForce(d time.Duration) (mean, least, most float64) {
	const window = 20 // cycles, over which encoder steps average out
	least, most = math.Inf(1), math.Inf(-1)
	w, statics, weight := r.truth.NewWorkspace(), impedance.NewStatics(r.truth), make([]float64, len(r.q))
	windows := int(d / (window * r.cfg.Period))
	for range windows {
		torque := make([]float64, len(r.q))
		for range window {
			r.step()
			must(r.t, r.truth.Gravity(w, weight, r.q))
			for i := range torque {
				torque[i] += (r.sample.Tau[i] - weight[i]) / window
			}
		}
		statics.At(r.truth, r.q)
		force := r3.Norm(statics.Wrench(torque).Force())
		mean, least, most = mean+force/float64(windows), min(least, force), max(most, force)
	}
	return mean, least, most
}

func TestPressingOnARigidStopIsStableAndBounded(t *testing.T) {
	forTouchArms(t, true, func(t *testing.T, s setup) {
		spring := springOf(500, 50)
		spring.MaxForce = 15
		r, result := pressedRig(t, s, spring)
		if result.Status != Reached || !strings.Contains(result.Reason, "off its goal") {
			t.Errorf("the move ended %+v", result)
		}
		for _, k := range []float64{500, 10000} {
			spring.Stiffness[0], spring.Stiffness[1], spring.Stiffness[2] = k, k, k
			r.comply(spring)
			r.run(500 * time.Millisecond)
			r.fastest = 0
			mean, least, most := r.pressForce(500 * time.Millisecond)
			t.Logf("%v N/m: %.1f N, from %.1f to %.1f; %.4f m/s", k, mean, least, most, r.fastest)
			if joint := stopped(len(r.q)); mean < 12.5 || mean > 16 || most-least > 2.5 || r.fastest > 0.03 || r.q[joint] < s.plant.Start[joint]+0.0199 || r.Fault() != nil {
				t.Errorf("at %v N/m it presses with %.1f to %.1f N and moves at %.3g m/s; fault %v", k, least, most, r.fastest, r.Fault())
			}
		}
	})
}

func TestNoCommandMakesAPressedArmJumpOrPushHarder(t *testing.T) {
	for name, c := range map[string]struct {
		do        func(*touchRig) error
		compliant bool
	}{
		"off":        {func(r *touchRig) error { return r.SetCompliance(nil) }, false},
		"off and on": {func(r *touchRig) error { return errors.Join(r.SetCompliance(nil), r.SetCompliance(springOf(500, 5))) }, true},
		"softer":     {func(r *touchRig) error { return r.SetCompliance(springOf(50, 1)) }, true},
		"stop":       {func(r *touchRig) error { r.Stop(); return r.Reset() }, true},
		"estop":      {func(r *touchRig) error { r.EStop(); return nil }, false},
		"reset":      {func(r *touchRig) error { r.EStop(); return r.Reset() }, false},
		"float":      {func(r *touchRig) error { return r.Float() }, false},
		"shutdown":   {func(r *touchRig) error { return r.exec(func(k *core) error { k.stopSpring(endShutdown); return nil }) }, false},
	} {
		t.Run(name, func(t *testing.T) {
			r, _ := pressedRig(t, bentArm(t, "arm6", sim.Config{Delay: 2}), springOf(200, 5))
			before, _, _ := r.pressForce(100 * time.Millisecond)
			r.fastest = 0
			must(t, c.do(r))
			first, _, _ := r.pressForce(20 * time.Millisecond)
			_, _, most := r.pressForce(1500 * time.Millisecond)
			if math.Abs(first-before) > 0.05*before || most > 1.05*before || r.fastest > 0.03 || r.Tip().Compliant != c.compliant {
				t.Errorf("from %.1f N to %.1f N and up to %.1f N, at up to %.3g m/s; compliant = %v", before, first, most, r.fastest, r.Tip().Compliant)
			}
		})
	}
}

func TestSwitchingUnderAHandIsSmoothAndLearnsNothing(t *testing.T) {
	forTouchArms(t, false, func(t *testing.T, s setup) {
		r := newTouchRig(t, s)
		r.hand = r3.Vec{X: 6, Z: -8}
		r.run(1500 * time.Millisecond) // the stiff arm takes it for its usual load
		for _, k := range []float64{500, 5000} {
			before := r3.Sub(r.position(), r.home)
			must(t, r.SetCompliance(springOf(k, 50)))
			r.run(150 * time.Millisecond)
			r.wantOffset(before, 0.0015)
			r.run(2 * time.Second)
			r.wantOffset(r3.Scale(1/k, r.hand), 0.0007)
		}
		r.hand = r3.Vec{}
		r.run(time.Second)
		r.wantOffset(r3.Vec{}, 0.0007)
	})
}

func TestCompliantArmCarriesAnErrorInItsWeight(t *testing.T) {
	s := bentArm(t, "arm6", sim.Config{})
	s.plant.Model = editModel(t, s.Model, func(s *dynamics.Spec) { s.Gravity = &r3.Vec{Z: -1.15 * 9.81} })
	r := newTouchRig(t, s)
	r.comply(springOf(200, 20))
	r.run(time.Second)
	r.wantOffset(r3.Vec{}, 0.001)
	if result := r.reach(To(poseB...)).Result(); result.Reason != "" {
		t.Errorf("a move that nothing hindered ended %+v", result)
	}
}

func TestPayloadEasesIntoACompliantArm(t *testing.T) {
	r := newTouchRig(t, bentArm(t, "arm6", sim.Config{}))
	r.comply(springOf(500, 50))
	r.hand = r3.Vec{Z: -9.81}
	r.run(1500 * time.Millisecond)
	r.fastest = 0
	must(t, r.SetPayload(dynamics.Inertia{Mass: 1}))
	if r.run(50 * time.Millisecond); r.fastest > 0.003 {
		t.Errorf("the tip starts at %.3g m/s", r.fastest)
	}
	r.run(2 * time.Second)
	r.wantOffset(r3.Vec{}, 2e-4)
}

func TestComplianceInMotion(t *testing.T) {
	forTouchArms(t, false, func(t *testing.T, s setup) {
		r := newTouchRig(t, s)
		r.comply(springOf(500, 50))
		r.hand = r3.Vec{Z: 10}
		r.run(time.Second)
		goal := r.begin(Move{Target: Target{Q: r.aside(0, 1)}, Speed: 0.3})
		for range 4 {
			r.run(goal.Plan().Duration / 4)
			r.home = r.tip(r.sample.Ref).Position
			r.wantOffset(r3.Vec{Z: 0.02}, 0.002)
		}
	})
}

func TestSwitchingOffInMotion(t *testing.T) {
	for _, c := range []struct {
		name          string
		before, after r3.Vec
		want          Status
	}{{"free", r3.Vec{}, r3.Vec{}, Reached}, {"held", r3.Vec{Z: 10}, r3.Vec{Z: 10}, Cancelled}, {"then held", r3.Vec{}, r3.Vec{Z: 15}, Cancelled}} {
		t.Run(c.name, func(t *testing.T) {
			r := newTouchRig(t, bentArm(t, "arm6", sim.Config{}))
			r.comply(&Compliance{Stiffness: springOf(500, 50).Stiffness, MaxForce: 12})
			r.hand = c.before
			goal := r.begin(Move{Target: Target{Q: r.aside(0, 1)}, Speed: 0.15})
			r.run(500 * time.Millisecond)
			must(t, r.SetCompliance(nil))
			r.hand = c.after
			if result := r.finish(goal); result.Status != c.want || r.Tip().Compliant {
				t.Errorf("the move ended %+v, and compliant = %v", result, r.Tip().Compliant)
			}
			r.run(500 * time.Millisecond)
			r.wantState(Holding)
		})
	}
}

func TestMoveFailsIfACompliantArmNeverRests(t *testing.T) {
	r := newTouchRig(t, bentArm(t, "arm6", sim.Config{}))
	r.comply(springOf(500, 50))
	goal := r.begin(To(r.aside(0, 0.1)...))
	r.until(time.Minute, "the move to end", func() bool {
		r.hand.Y = 5 * math.Sin(10*r.now.Seconds())
		return isClosed(goal.Done())
	})
	if result := goal.Result(); result.Status != Failed || !strings.Contains(result.Reason, "did not come to rest") {
		t.Errorf("the move ended %+v", result)
	}
}

func TestGuardsWatchACompliantArm(t *testing.T) {
	start := func(t *testing.T, s setup) *touchRig {
		r := newTouchRig(t, s)
		r.comply(springOf(500, 50))
		return r
	}
	t.Run("a force that grows slowly is no load", func(t *testing.T) {
		s := bentArm(t, "arm6", sim.Config{})
		s.Model = limited(t, s.Model, 0, 1, s.plant.Start[0]+0.03)
		r := start(t, s)
		var torque float64
		r.until(10*time.Second, "a fault", func() bool {
			torque += 0.005
			r.push(0, torque, r.cfg.Period)
			return r.State() == Faulted
		})
		if r.wantFault(FaultCollision, true); torque > 0.42*r.joints[0].Effort {
			t.Errorf("%v at %.1f N·m", r.Fault(), torque)
		}
	})
	t.Run("a reference that leaves the arm behind", func(t *testing.T) {
		r := start(t, bentArm(t, "arm6", sim.Config{}).walled(t, 0, 0.02))
		r.begin(Move{Target: Target{Q: r.aside(0, 1.5)}, Speed: 0.2})
		r.untilFault(5 * time.Second)
		r.wantFault(FaultFollowing, true, "0.6")
		if r.run(r.letGo()); r.pressing(0) > pressShare {
			t.Errorf("it presses on with %.2f of its effort", r.pressing(0))
		}
	})
}

// Outstretched and with a straight wrist, some motions of the joints leave the tip still.
func TestCompliantArmKeepsItsPostureAtASingularity(t *testing.T) {
	s := bentArm(t, "arm6", sim.Config{})
	s.plant.Start = make([]float64, 6)
	r := newTouchRig(t, s)
	r.comply(springOf(500, 50))
	r.push(3, 0.5, 500*time.Millisecond)
	r.run(2 * time.Second)
	r.wantAt(s.plant.Start, 1e-3)
}

func TestComplianceRefusals(t *testing.T) {
	s := bentArm(t, "arm6", sim.Config{Delay: 2})
	r := newTouchRig(t, s)
	wantError(t, r.SetCompliance(springOf(1e6, 50)), "1e+06 N/m", "delay of 2", "stable up to")
	wantError(t, r.SetCompliance(springOf(500, 1e5)), "rx", "N·m/rad")
	wantError(t, r.SetCompliance(springOf(-1, 50)), "stiffness in x is -1")
	wantError(t, r.SetCompliance(springOf(500, math.NaN())), "NaN")
	wantError(t, r.SetCompliance(&Compliance{MaxForce: math.Inf(1)}), "bound on force")
	r.hand = r3.Vec{Z: -10}
	r.run(500 * time.Millisecond)
	wantError(t, r.SetCompliance(&Compliance{MaxForce: 5}), "10 N", "payload")
	r.core.servos.joints = []servoLoop{{fixed: true}}
	wantError(t, r.SetCompliance(springOf(500, 50)), "waist", "position servo")
	if r.core.servos.joints = nil; r.Tip().Compliant {
		t.Error("a refusal made the arm compliant")
	}
	forModes(t, allModes, s, func(t *testing.T, r *rig, m *mode) {
		allowed := m.state == Holding || m.state.inMove()
		if err := r.SetCompliance(springOf(500, 50)); (err == nil) != allowed || r.Tip().Compliant != allowed {
			t.Errorf("it gives %v", err)
		}
		must(t, r.SetCompliance(nil))
	})
}

func TestCompliantCycleAllocatesNothing(t *testing.T) {
	r := newRig(t, bentArm(t, "arm6", sensors[1].plant))
	must(t, r.SetCompliance(springOf(500, 50)))
	r.begin(To(r.aside(0, 0.1)...))
	r.push(1, 3, time.Minute)
	allocations := testing.AllocsPerRun(1, func() {
		for range 2000 {
			r.core.cycle(r.now, 0)
			r.now += time.Millisecond
		}
	})
	if r.wantState(Holding); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}

func BenchmarkCompliantCycle(b *testing.B) {
	for name, spring := range map[string]*Compliance{"stiff": nil, "compliant": springOf(500, 50)} {
		b.Run(name, func(b *testing.B) {
			r := newRig(b, bentArm(b, "panda", sim.Config{}))
			must(b, r.SetCompliance(spring))
			for b.Loop() {
				r.core.cycle(r.now, 0)
				r.now += time.Millisecond
			}
		})
	}
}

// withFriction adds Coulomb friction of a share of each effort limit.
func withFriction(t testing.TB, model *dynamics.Model, share float64) *dynamics.Model {
	return editModel(t, model, func(s *dynamics.Spec) {
		for i := range s.Joints {
			s.Joints[i].Friction += share * s.Joints[i].Limits.Effort
		}
	})
}

func TestStiffestSpringAndThenNoneOnARigidStop(t *testing.T) {
	forTouchArms(t, false, func(t *testing.T, s setup) {
		r, _ := pressedRig(t, s, &Compliance{Stiffness: springOf(500, 50).Stiffness, MaxForce: 15})
		most, err := r.stiffest(r.core.servos.joints, r.core.tuning.hold)
		must(t, err)
		for _, spring := range []*Compliance{{Stiffness: most, MaxForce: 15, MaxMoment: 2}, nil} {
			r.comply(spring)
			r.run(time.Second)
			r.fastest = 0
			mean, _, peak := r.pressForce(time.Second)
			if t.Logf("%.1f N, at most %.1f; %.4f m/s", mean, peak, r.fastest); mean > 20 || r.fastest > 0.04 || r.Fault() != nil {
				t.Errorf("with %v it presses with %.1f N and moves at %.3g m/s; fault %v", spring, mean, r.fastest, r.Fault())
			}
		}
	})
}
