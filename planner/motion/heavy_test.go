package motion

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/internal/testing/testmoves"
)

func limitsOf(model *dynamics.Model) (limits []Limits) {
	for j := range model.N() {
		limits = append(limits, Limits(model.Joint(j).Limits))
	}
	return limits
}

// asInTheDaemon returns the arm as a controller with its defaults describes it.
func asInTheDaemon(model *dynamics.Model) *Arm {
	return &Arm{Model: model, EffortShare: 0.65, TorqueRate: 160, Bandwidth: 80}
}

func heavyMove(m testmoves.Move, path Path) Request {
	r := moveTo(State{Q: m.Q}, m.Goal...)
	r.Arm, r.Path = asInTheDaemon(m.Model), path
	return r
}

// checkEffort sees a plan as an outsider would, as positions at a fixed step. It
// checks the torque, and its rate, that their differences need.
func checkEffort(plan *Trajectory, arm *Arm) error {
	model, n := arm.Model, arm.Model.N()
	dt := max(5e-4, plan.Duration()/2000)
	vector := func() []float64 { return make([]float64, n) }
	w, qd, qdd, tau, before, gravity, friction := model.NewWorkspace(), vector(), vector(), vector(), vector(), vector(), vector()
	q := [3][]float64{stateAt(plan, 0).Q, stateAt(plan, 0).Q, stateAt(plan, dt).Q}
	for k := 1; float64(k-2)*dt < plan.Duration(); k++ {
		q = [3][]float64{q[1], q[2], q[0]}
		plan.At(float64(k+1)*dt, State{Q: q[2]})
		for j := range n {
			qd[j], qdd[j] = (q[2][j]-q[0][j])/(2*dt), (q[2][j]-2*q[1][j]+q[0][j])/(dt*dt)
		}
		_, _, _ = model.Inverse(w, tau, q[1], qd, qdd), model.Gravity(w, gravity, q[1]), model.Friction(friction, qd)
		for j := range n {
			effort, carried := model.Joint(j).Limits.Effort, math.Abs(gravity[j])+math.Abs(friction[j])
			allowed := min(effort, max(arm.EffortShare*effort, carried+(effort-carried)/4))
			if need := math.Abs(tau[j] + friction[j]); !(need <= allowed*(1+1e-4)) {
				return fmt.Errorf("at %.4f s joint %d needs %.5g, and may use %.5g", float64(k)*dt, j, need, allowed)
			}
			// The planner's own samples are coarser, and the share of the rate leaves room for that.
			if rate := math.Abs(tau[j]-before[j]) / dt / effort; k > 1 && arm.TorqueRate > 0 && rate > 1.1*arm.TorqueRate {
				return fmt.Errorf("at %.4f s joint %d's torque changes by %.4g limits a second", float64(k)*dt, j, rate)
			}
		}
		copy(before, tau)
	}
	return nil
}

// quantiles describes some ratios, and returns their median, mean and worst.
func quantiles(t testing.TB, name string, ratios []float64) (median, mean, worst float64) {
	t.Helper()
	ratios = slices.Sorted(slices.Values(ratios))
	for _, r := range ratios {
		mean += r / float64(len(ratios))
	}
	median, worst = ratios[len(ratios)/2], slices.Max(ratios)
	t.Logf("%s: median %.4g, mean %.4g, 90th percentile %.4g, worst %.4g, of %d", name, median, mean, ratios[len(ratios)*9/10], worst, len(ratios))
	return median, mean, worst
}

func TestHeavyMoves(t *testing.T) {
	var first, straight, free []float64
	for i, m := range testmoves.Heavy(t) {
		if testing.Short() && i%8 != 0 {
			continue
		}
		limits := limitsOf(m.Model)
		line, bent := mustPlan(t, limits, heavyMove(m, Straight)), mustPlan(t, limits, heavyMove(m, Free))
		for _, plan := range []*Trajectory{line, bent} {
			if err := checkEffort(plan, asInTheDaemon(m.Model)); err != nil {
				t.Errorf("%s: %v", m.Name, err)
			}
		}
		if off := offLine(line); off > 1e-9 || bent.Duration() > line.Duration() {
			t.Errorf("%s: the straight plan takes %g s and is %g off its line, and the free one takes %g s", m.Name, line.Duration(), off, bent.Duration())
		}
		seconds, _ := line.First()
		first = append(first, seconds/m.Reference.Straight)
		straight, free = append(straight, line.Duration()/m.Reference.Straight), append(free, bent.Duration()/m.Reference.Straight)
	}
	quantiles(t, "first policy", first)
	if median, _, worst := quantiles(t, "straight", straight); median > 1.05 || worst > 1.2 {
		t.Errorf("straight: median %.3f and worst %.3f, want at most 1.05 and 1.2", median, worst)
	}
	if median, _, _ := quantiles(t, "free", free); median > 0.92 && !testing.Short() {
		t.Errorf("free: median %.3f, want at most 0.92", median)
	}
}

// playLoaded plans a chain of moves of every kind for a loaded arm, each of which
// interrupts the one before. It returns each plan's duration over its first policy's.
func playLoaded(model *dynamics.Model, seed int) (gains []float64, refused int, err error) {
	s := &scene{Rand: rand.New(rand.NewPCG(uint64(seed), 9)), limits: limitsOf(model)}
	if model, err = model.WithPayload(dynamics.Inertia{Mass: s.between(0, 2) * model.Spec().Payload.Mass}); err != nil {
		return nil, 0, err
	}
	p, err := NewPlanner(s.limits)
	if err != nil {
		return nil, 0, err
	}
	arm := asInTheDaemon(model)
	arm.EffortShare, s.state = s.between(0.3, 0.9), restAt(testarms.RandomPose(model, s.Rand)...)
	var plan Trajectory
	var goal []float64
	for move := range movesPerScene {
		goal = s.goal(goal)
		r := moveTo(s.state, goal...)
		r.Arm, r.Path = arm, Path(s.IntN(3))
		switch s.IntN(8) {
		case 0:
			r.Speed = s.logBetween(0.1, 1)
		case 1:
			r.Seconds = s.logBetween(0.5, 5)
		case 2:
			r.Legs[0].Goals[0].Width = slices.Repeat([]float64{s.logBetween(0.01, 0.5)}, model.N())
		}
		err := p.Plan(&plan, r)
		limit, limited := errors.AsType[*LimitError](err)
		if limited && limit.Kind == StopTorque { // the controller then lets the last plan run out
			plan.At(plan.Duration(), s.state)
		}
		if _, hurried := errors.AsType[*DurationError](err); limited || hurried {
			refused++
			continue
		}
		if err == nil {
			err = cmp.Or(checkPlan(&plan, s.limits, s.state), checkEffort(&plan, arm), checkEnd(&plan, r))
		}
		if err != nil {
			return nil, 0, fmt.Errorf("move %d: %w", move, err)
		}
		if first, _ := plan.First(); plan.Iterations() > 1 {
			gains = append(gains, plan.Duration()/first)
		}
		plan.At(s.moment(plan.Duration()), s.state)
	}
	return gains, refused, nil
}

// checkEnd checks that a plan ends in its one goal and on time, and that its utility never fell.
func checkEnd(plan *Trajectory, r Request) error {
	g, end := r.Legs[0].Goals[0], stateAt(plan, plan.Duration()).Q
	for j, q := range g.Q {
		if g.Width == nil && end[j] != q || g.Width != nil && math.Abs(end[j]-q) > g.Width[j]+1e-9 {
			return fmt.Errorf("ends at %v, outside %+v", end, g)
		}
	}
	if r.Seconds > 0 && math.Abs(plan.Duration()-r.Seconds) > 1e-8 {
		return fmt.Errorf("takes %g s, not %g", plan.Duration(), r.Seconds)
	}
	if _, first := plan.First(); !slices.IsSorted(append([]float64{first}, plan.LogUtilities()...)) {
		return fmt.Errorf("the log utility goes from %g through %v", first, plan.LogUtilities())
	}
	return nil
}

// TestLoadedSoak is TestSoak with torque, friction, free paths, regions and set times.
func TestLoadedSoak(t *testing.T) {
	moves := 300
	if testing.Short() {
		moves = 30
	}
	moves = cmp.Or(*soakMoves/10, moves)
	models := []*dynamics.Model{testmoves.HeavyArm6(t)}
	if *soakMoves > 0 {
		heavy := testmoves.Heavy(t)
		models = append(models, heavy[0].Model, heavy[30].Model, heavy[60].Model, heavy[90].Model)
	}
	var gains []float64
	refused := 0
	for seed := range moves / movesPerScene {
		more, count, err := playLoaded(models[seed%len(models)], seed)
		if err != nil {
			t.Errorf("seed %d, %v", seed, err)
		}
		gains, refused = append(gains, more...), refused+count
	}
	t.Logf("%d moves, of which %d were refused", moves, refused)
	quantiles(t, "where EM had work, duration over the first policy's", gains)
	if refused > moves/4 || len(gains) < moves/4 {
		t.Errorf("of %d moves, %d were refused and EM worked on %d", moves, refused, len(gains))
	}
}

// In these chains a move takes over at the torque limit, and at full jerk in other joints.
func TestTorqueDoesNotBulgeAfterAMovingStart(t *testing.T) {
	model := testmoves.Heavy(t)[30].Model
	for _, seed := range []int{387, 697} {
		if _, _, err := playLoaded(model, seed); err != nil {
			t.Errorf("seed %d, %v", seed, err)
		}
	}
}

func TestSlowTorqueRateBindsWhereTorqueDoesNot(t *testing.T) {
	model := testarms.Own(t, "arm6").WithDefaultLimits()
	r := moveTo(restAt(tucked...), stretched...)
	r.Arm = asInTheDaemon(model)
	quick := mustPlan(t, limitsOf(model), r)
	r.Arm.TorqueRate = 0.5
	plan := mustPlan(t, limitsOf(model), r)
	if first, _ := plan.First(); checkEffort(quick, r.Arm) == nil || plan.Duration() > 0.9*first {
		t.Errorf("the rate does not bind, or EM leaves %g of %g s", plan.Duration(), first)
	}
	if err := checkEffort(plan, r.Arm); err != nil {
		t.Error(err)
	}
}
