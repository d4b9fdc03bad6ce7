package controller

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
)

// verb is one thing that a client, or the world, does to the arm.
type verb struct {
	name   string
	weight int
	rough  bool // it may cause faults, so calm episodes leave it out
	do     func(*episode) error
}

var verbs = []verb{
	{"move", 10, false, func(e *episode) error { return e.move(Move{Target: e.target()}) }},
	{"move one joint", 6, false, func(e *episode) error {
		i := e.rng.IntN(len(e.joints))
		return e.move(Move{Target: Target{Joints: map[string]float64{e.joints[i].name: e.target().Q[i]}}})
	}},
	{"move to a pose", 1, false, func(e *episode) error {
		return e.move(Move{Target: Target{Position: new(e.tip(e.target().Q).Position)}})
	}},
	{"any_of", 1, false, func(e *episode) error { return e.move(Move{AnyOf: []Target{e.target(), e.target()}}) }},
	{"waypoints", 1, false, func(e *episode) error { return e.move(Move{Waypoints: []Target{e.target(), e.target()}}) }},
	{"line", 3, false, func(e *episode) error {
		v := e.offsets()
		there, back := shift(v[0]/8, v[1]/8, v[2]/8), shift(0, 0, -v[2]/8)
		there.Radius, back.Relative = 0.01, FrameTip
		return e.move(Move{Path: PathLine, Waypoints: []Target{there, back}[:1+e.rng.IntN(2)]})
	}},
	{"mixed move", 3, false, func(e *episode) error { return e.move(e.mixedMove(e.rng)) }},
	{"offset", 2, false, func(e *episode) error {
		v := e.offsets()
		return e.move(Move{Target: []Target{shift(v[0]/20, v[1]/20, v[2]/20), {Q: v, Relative: FrameRoot}}[e.rng.IntN(2)]})
	}},
	{"jog", 6, false, func(e *episode) error {
		return errorOf(e.Jog(Jog{Qd: e.offsets(), Timeout: e.span(time.Second), Continues: e.rng.IntN(4) == 0}))
	}},
	{"jog the tip", 4, false, func(e *episode) error {
		v := e.offsets()
		return errorOf(e.Jog(Jog{Velocity: r3.Vec{X: v[0] / 4, Y: v[1] / 4, Z: v[2] / 4}, InTipFrame: v[0] > 0, Timeout: e.span(time.Second)}))
	}},
	{"follow", 8, false, func(e *episode) error {
		return errorOf(e.Follow(Follow{Target: Target{Q: e.target().Q}, Timeout: e.span(time.Second)}))
	}},
	{"follow a pose", 2, false, func(e *episode) error {
		return errorOf(e.Follow(Follow{Target: Target{Position: new(e.tip(e.target().Q).Position)}}))
	}},
	{"waypoints with grips", 2, false, func(e *episode) error {
		return e.move(pickAndPlace(Target{Q: e.target().Q}, Target{Q: e.target().Q}, e.target()))
	}},
	{"stop", 8, false, func(e *episode) error { e.Stop(); return nil }},
	{"give up", 2, false, func(e *episode) error {
		if len(e.open) == 0 {
			return errNoMove
		}
		return e.exec(func(k *core) error { k.abandon(e.open[e.rng.IntN(len(e.open))]); return nil })
	}},
	{"pause", 12, false, (*episode).Pause},
	{"resume", 12, false, (*episode).Resume},
	{"estop", 6, false, func(e *episode) error { e.EStop(); e.brakesHard(); return nil }},
	{"reset", 18, false, (*episode).Reset},
	{"enable", 12, false, (*episode).Enable},
	{"disable", 2, true, func(e *episode) error { e.mayLoseTorque = true; return e.Disable() }},
	{"float", 5, false, (*episode).Float},
	{"payload", 4, false, func(e *episode) error {
		load := dynamics.Inertia{Mass: 0.2 * e.rng.Float64()}
		err := e.SetPayload(load)
		if err == nil && e.cfg.Plant != nil {
			e.truth, err = e.truth.WithPayload(load)
		}
		return err
	}},
	{"grip", 3, false, func(e *episode) error {
		goal, err := e.StartGrip(e.rng.Float64(), e.rng.Float64())
		if err == nil {
			e.grips = append(e.grips, goal)
		}
		return err
	}},
	{"scene", 6, false, (*episode).changeScene},
	{"compliance", 5, false, func(e *episode) error {
		spring := springOf([]float64{50, 200, 500, 5000}[e.rng.IntN(4)], []float64{2, 20}[e.rng.IntN(2)])
		spring.MaxForce = 60 * e.rng.Float64()
		return e.SetCompliance(spring)
	}},
	{"compliance off", 2, false, func(e *episode) error { return e.SetCompliance(nil) }},
	{"heartbeat", 2, false, func(e *episode) error { e.Heartbeat(); return nil }},

	{"push", 3, true, func(e *episode) error {
		i, d := e.rng.IntN(len(e.joints)), e.span(300*time.Millisecond)
		e.push(i, (2*e.rng.Float64()-1)*e.rng.Float64()*e.joints[i].Effort, d)
		e.disturbedUntil = max(e.disturbedUntil, e.now+d)
		return nil
	}},
	{"lose reads", 2, true, func(e *episode) error { e.spoil(&e.badReads, errSilent); return nil }},
	{"lose writes", 1, true, func(e *episode) error { e.spoil(&e.badWrites, errSilent); return nil }},
	{"motor warning", 1, true, func(e *episode) error { e.spoil(&e.badReads, errVoltage); return nil }},
	{"unplug", 1, true, func(e *episode) error { e.spoil(&e.badReads, errUnplugged); return nil }},
	{"stall", 1, true, func(e *episode) error {
		e.now += e.span(300 * time.Millisecond).Round(e.cfg.Period)
		e.past, e.disturbedUntil = nil, max(e.disturbedUntil, e.now)
		return nil
	}},
}

// TestRandomCommands sends every verb at random. ARMD_TEST_COMMANDS sets how many.
func TestRandomCommands(t *testing.T) {
	const perEpisode = 100
	commands := 6000
	if testing.Short() {
		commands = 600
	}
	commands = countFrom(t, "ARMD_TEST_COMMANDS", commands)
	seen, ran := map[string]int{}, 0
	for seed := range commands / perEpisode {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			ran += perEpisode
			newEpisode(t, seed, seen).play(perEpisode)
		})
	}
	t.Log(seen)
	if ran < 6000 {
		return
	}
	for _, v := range verbs {
		if seen[v.name] == 0 {
			t.Errorf("%s was never accepted", v.name)
		}
	}
	for _, m := range poweredModes {
		if seen["cycles "+m.name] == 0 {
			t.Errorf("the arm was never %s", m.name)
		}
	}
}

// episode is one arm's life under random commands.
type episode struct {
	*rig
	rng   *rand.Rand
	rough bool
	seen  map[string]int
	story []string

	badReads, badWrites outage
	disturbedUntil      time.Duration
	mayLoseTorque       bool
	wasPowered          bool
	harmlessAt          time.Duration

	open, grips []*Goal
	ended       map[*Goal]Result
	held        []*heldMove

	past              [][]float64 // the last references
	lower, upper      []float64   // how far beyond its limits the arm has taken the reference
	hardUntil, waited time.Duration
	lastMode          *mode
	lastPhase         phase
	lastEstimate      []float64 // all that a fault from a read has to go by
	wasCompliant      bool
}

// outage spoils a share of the frames until some time.
type outage struct {
	err   error
	share float64
	until time.Duration
}

func newEpisode(t *testing.T, seed int, seen map[string]int) *episode {
	e := &episode{rng: rand.New(rand.NewPCG(uint64(seed), 12)), rough: seed%5 != 0, seen: seen, ended: map[*Goal]Result{}}
	s := builds[seed%len(builds)].make(t)
	s.loads = s.Model == s.plant.Model
	if e.rough {
		s.plant.Brakes = e.rng.IntN(3) > 0
		s.Guards.Heartbeat = time.Duration(e.rng.IntN(2)) * time.Second
		for range e.rng.IntN(4) {
			s = s.walled(t, e.rng.IntN(s.Model.N()), 0.6*e.rng.Float64()-0.3)
		}
	}
	// A limit nearby makes for brakes and hand-overs beside it.
	joint, away := e.rng.IntN(s.Model.N()), 0.6*e.rng.Float64()-0.3
	s.Model = limited(t, s.Model, joint, away, s.plant.Start[joint]+away)

	e.rig = newRig(t, s)
	e.lower, e.upper = slices.Clone(e.q), slices.Clone(e.q)
	e.bus.spoil = func(*hal.Feedback) error { return e.hit(e.badReads) }
	e.bus.writeErr = func() error { return e.hit(e.badWrites) }
	e.each = e.checkCycle
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(builds[seed%len(builds)].name, e.story[max(len(e.story)-12, 0):])
		}
	})
	return e
}

func (e *episode) play(commands int) {
	e.step()
	for range commands {
		v := e.pick()
		e.story = append(e.story, fmt.Sprintf("\n%v, %s: %s", e.now, e.core.mode.name, v.name))
		if v.do(e) == nil {
			e.seen[v.name]++
		}
		if e.rng.IntN(3) == 0 {
			e.replanHeld()
		}
		e.checkState()
		switch dice := e.rng.IntN(100); {
		case dice < 35: // the next comes in the same cycle
		case dice < 75:
			e.run(e.span(20 * time.Millisecond))
		case dice < 98:
			e.run(e.span(300 * time.Millisecond))
		default:
			e.run(e.letGo() + 400*time.Millisecond)
		}
	}
	e.mayLoseTorque = true
	must(e.t, e.Close())
	e.checkState()
	if slices.ContainsFunc(e.grips, func(g *Goal) bool { return !isClosed(g.Done()) }) {
		e.t.Error("a grip never ended")
	}
	for goal, result := range e.ended {
		if e.seen[result.Status.String()]++; goal.Result() != result {
			e.t.Errorf("a move ended %+v, and then %+v", result, goal.Result())
		}
	}
}

func (e *episode) pick() verb {
	for {
		if v := verbs[e.rng.IntN(len(verbs))]; e.rng.IntN(20) < v.weight && (e.rough || !v.rough) {
			return v
		}
	}
}

func (e *episode) span(longest time.Duration) time.Duration {
	return 1 + time.Duration(e.rng.Int64N(int64(longest)))
}

func (e *episode) target() Target {
	q, reach := slices.Clone(e.sample.Ref), []float64{0.02, 0.3, 1}[e.rng.IntN(3)]
	for i, j := range e.joints {
		q[i] = clamp(q[i]+reach*(2*e.rng.Float64()-1), j.Lower, j.Upper)
	}
	return Target{Q: q, Radius: 0.1 * float64(e.rng.IntN(2))}
}

// offsets gives a velocity for each joint, which is sometimes beyond its limit.
func (e *episode) offsets() []float64 {
	qd := e.target().Q
	for i := range qd {
		qd[i] = 4 * (qd[i] - e.sample.Ref[i])
	}
	return qd
}

func (e *episode) move(m Move) error {
	m.Speed = []float64{1, 1, 0.3, 0.05}[e.rng.IntN(4)]
	goal, err := e.Start(m)
	if err == nil {
		e.open = append(e.open, goal)
	}
	return err
}

func (e *episode) spoil(o *outage, err error) {
	*o = outage{err, []float64{0.3, 0.8, 1}[e.rng.IntN(3)], e.now + e.span(200*time.Millisecond)}
	e.disturbedUntil = max(e.disturbedUntil, o.until)
}

func (e *episode) hit(o outage) error {
	if e.now >= o.until || e.rng.Float64() >= o.share {
		return nil
	}
	e.mayLoseTorque = e.mayLoseTorque || o.err != errVoltage //nolint:errorlint // one of the test's own values
	return o.err
}

// brakesHard lifts the jerk limit for the brake that has just begun.
func (e *episode) brakesHard() {
	e.hardUntil = max(e.core.ref.end, e.core.clock) + 4*e.cfg.Period
}

// checkState runs after every command and every cycle.
func (e *episode) checkState() {
	state, fault, k := e.State(), e.Fault(), e.core
	powered := state != Disabled && (fault == nil || fault.Powered)
	// To a spring, what the model lacks is a push. It may also keep the elbow on its old side.
	e.rough = e.rough || e.wasCompliant && fault != nil && fault.Kind == FaultFollowing && e.cfg.Plant == nil
	switch {
	case (state == Faulted) != (fault != nil) || powered != e.bus.powered:
		e.t.Fatalf("the arm is %v with fault %v, and torque on = %v", state, fault, e.bus.powered)
	case e.wasPowered && !powered && !e.mayLoseTorque:
		e.t.Fatalf("torque went for no good reason: %v", fault)
	case !e.rough && fault != nil && fault.Kind != FaultEStop:
		e.t.Fatalf("commands alone caused the fault %v", fault)
	}
	e.wasPowered, e.mayLoseTorque = powered, false
	if state != Faulted {
		e.harmlessAt = e.now
	}

	e.open = slices.DeleteFunc(e.open, func(g *Goal) bool {
		result := g.Result()
		if isClosed(g.Done()) != (result.Status != Accepted) {
			e.t.Fatalf("a move is %+v, and done = %v", result, isClosed(g.Done()))
		}
		if result.Status != Accepted {
			e.ended[g] = result
		}
		return result.Status != Accepted
	})
	// A move stays open until its successor's junction, which may be where it comes to rest.
	waiting := k.arrival.goal != nil && k.arrival.next != nil && k.ref.join > k.clock
	if want := count(state.inMove() && k.mode != streaming) + count(waiting); len(e.open) != want {
		e.t.Fatalf("the arm is %v, with %d moves open", state, len(e.open))
	}

	if e.wasCompliant && !k.spring.on && e.bus.powered { // the reference may have gone to the arm
		e.past = nil
		e.brakesHard()
		e.hardUntil += 4 * e.cfg.Period
		if d := min(distance(k.ref.now.Q, k.estimator.q), distance(k.ref.now.Q, e.lastEstimate)); d > 2*k.tolerance+e.joints[0].Velocity*e.cfg.Period.Seconds() && k.estimator.phase == driven {
			e.t.Fatalf("the arm is stiff again %.3g from its reference", d)
		}
	}
	e.lastEstimate = append(e.lastEstimate[:0], k.estimator.q...)
	if e.wasCompliant = k.spring.on; k.spring.on && (!powered || state == Faulted || state == Floating) {
		e.t.Fatalf("the arm is %v and compliant", state)
	}

	// The reference may leave its course only to go to the arm, and only for these reasons.
	loose := func(m *mode) bool { return m == floating || m == yielding || !m.powered() }
	last, changed := cmp.Or(e.lastMode, disabled), k.mode != e.lastMode
	anchoring := e.lastPhase != driven
	if e.lastMode, e.lastPhase = k.mode, k.estimator.phase; loose(k.mode) || loose(last) || anchoring && !k.mode.state.inMove() ||
		changed && (k.mode == softHolding || last == softHolding || k.trip.event() == onRunaway) {
		e.past = nil
		e.brakesHard()
		kept := anchoring && last.state.inMove() && k.nearReference() // by a motion that ended in its first cycle
		if !loose(k.mode) && !kept && distance(k.ref.now.Q, k.estimator.q) > 1e-4+e.joints[0].resolution && k.estimator.phase == driven {
			e.t.Fatalf("the reference went to %.4f, and the arm is at %.4f", k.ref.now.Q, k.estimator.q)
		}
		e.hardUntil += 4 * e.cfg.Period
	}
}

func (e *episode) checkCycle() {
	e.checkState()
	e.seen["cycles "+e.core.mode.name]++
	if waited := e.core.now - e.core.clock; waited != e.waited && e.core.servos.everyJoint {
		e.past, e.waited = nil, waited // for motors that got no setpoints
	}
	e.checkReference()

	if e.core.cycles%20 == 0 {
		e.checkPressing()
	}
}

// checkPressing gives a faulted arm that is left alone some time to let go.
func (e *episode) checkPressing() {
	var most float64
	if e.bus.powered && e.core.mode.state == Faulted && e.now > e.disturbedUntil {
		for i := range e.joints {
			most = max(most, e.pressing(i))
		}
	}
	switch {
	case most <= 0.1:
		e.harmlessAt = e.now
	case e.now-e.harmlessAt > e.letGo():
		e.t.Fatalf("the faulted arm (%s) presses on with %.0f %% of its effort", e.core.mode.name, 100*most)
	}
}

func (e *episode) checkReference() {
	e.past = append(e.past[max(len(e.past)-3, 0):], slices.Clone(e.sample.Ref))
	hard, dt := e.core.clock <= e.hardUntil, e.cfg.Period.Seconds()
	for i, j := range e.joints {
		q := e.sample.Ref[i]
		if hard && e.rough || len(e.past) == 1 {
			e.lower[i], e.upper[i] = q, q // an arm that is caught too fast cannot stop in time
		}
		if q < min(j.Lower, e.lower[i])-1e-9 || q > max(j.Upper, e.upper[i])+1e-9 {
			e.t.Fatalf("at %v the reference of joint %d is at %v, beyond %v to %v", e.now, i, q, j.Lower, j.Upper)
		}
		var rates [4]float64
		for n, ref := range e.past {
			rates[n] = ref[i]
		}
		for order, limit := range []float64{j.Velocity, j.Acceleration, j.Jerk}[:min(len(e.past)-1, 3-count(hard))] {
			for n := range len(e.past) - 1 - order {
				rates[n] = (rates[n+1] - rates[n]) / dt
			}
			if share := math.Abs(rates[len(e.past)-2-order]) / limit; share > 1+1e-4 {
				e.t.Fatalf("at %v, %s, derivative %d of joint %d's reference is %v of its limit", e.now, e.core.mode.name, order+1, i, share)
			}
		}
	}
}
