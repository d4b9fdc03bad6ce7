package motion

import (
	"cmp"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/armd/armd/planner"
)

const defaultTolerance = 1e-3

// Planner plans moves for one set of limits. It is for one goroutine at a time.
type Planner struct {
	limits  []Limits
	request Request // during Plan

	closed, frame closedForm // for first policies, and for the M-step's axes
	load          load
	space         space
	regions       regions
	estep         inference
	mstep         maximizer
	torqueRows    torqueRows

	mixture mixture
	leg     leg
	way     way
	route   route
	timing  timing
	source  rand.PCG
	random  *rand.Rand

	// whole is the move so far, and excess how much longer than its first policy
	// it was after each stretch that was optimised.
	whole   Trajectory
	excess  []float64
	stopped float64 // when the stop ends, if whole begins with one
	planned bool
}

// NewPlanner returns a planner for an arm with the given limits, one a joint.
func NewPlanner(limits []Limits) (*Planner, error) {
	if err := checkLimits(limits); err != nil {
		return nil, err
	}
	limits = slices.Clone(limits)
	n := len(limits)
	p := &Planner{
		limits: limits, closed: newClosedForm(limits), frame: newClosedForm(limits), load: newLoad(limits), space: newSpace(limits),
		regions: newRegions(limits), estep: newInference(limits), mstep: newMaximizer(n), torqueRows: newTorqueRows(n),
		mixture: newMixture(n), leg: newLeg(limits), way: newWay(n), route: newRoute(n), timing: newTiming(n),
	}
	p.random = rand.New(&p.source)

	// A move to where the arm is builds the E-step's solver, so the first real one need not.
	q := make([]float64, n)
	_ = p.Plan(new(Trajectory), Request{Start: State{Q: q}, Legs: []Leg{{Goals: []Goal{{Q: q}}}}})
	p.planned = false
	return p, nil
}

// Plan writes to dst a trajectory that starts at r.Start and ends exactly at
// rest in a goal of the last leg. On error dst is unchanged. A move that the
// limits rule out gives a [*LimitError], and one that obstacles do a
// [*CollisionError].
//
// The limits hold at every instant, with one exception: a start that is beyond
// a limit, or bound to cross it, is brought back as the other limits allow.
//
// Plan takes a tenth of a millisecond where a closed form is optimal, and tens of
// milliseconds a leg where it is not, so it does not belong in the control cycle.
// Its budgets count work and not time, so a request always gives the same plan.
// Once p and dst have grown to the size of a move, a successful Plan allocates only
// to search for a way around obstacles.
func (p *Planner) Plan(dst *Trajectory, r Request) error {
	p.planned = false
	if err := r.check(len(p.limits)); err != nil {
		return err
	}
	p.use(r)
	defer p.use(Request{})

	if err := p.planLegs(false); err != nil {
		return err
	}
	if err := p.takeTime(); err != nil {
		return err
	}
	if err := p.settle(); err != nil {
		return err
	}
	dst.copyFrom(&p.whole, p.limits)
	p.planned = true
	return nil
}

// Problem returns the last move as a decision problem, and its plan as the
// policy. Evaluating that gives the plan's log utility. The problem of a move with
// waypoints has only the last goal, since the others are constraints. It returns
// false if the last Plan failed.
func (p *Planner) Problem() (planner.Problem, planner.Policy, bool) {
	if !p.planned {
		return planner.Problem{}, planner.Policy{}, false
	}
	problem, policy := p.estep.export()
	return problem, policy, true
}

func (p *Planner) use(r Request) {
	r.Speed = cmp.Or(r.Speed, 1)
	p.request, p.closed.speed, p.frame.speed = r, r.Speed, r.Speed
	p.load.use(&r)
	p.space.checker = r.Obstacles
	p.estep.arm, p.estep.tolerance = r.Arm, cmp.Or(r.Tolerance, defaultTolerance)
	if r.Arm != nil {
		p.regions.model, p.regions.workspace = r.Arm.Model, p.load.workspace
	}
	p.source.Seed(1, 2)
}

func (p *Planner) cancelled() bool { return p.request.Cancelled != nil && p.request.Cancelled() }

// planLegs fills p.whole, after a stop if that is asked for. Legs that the arm
// passes are planned together with the next one at which it rests.
func (p *Planner) planLegs(stopFirst bool) error {
	p.whole.reset(p.limits)
	p.excess = p.excess[:0]
	for j := range p.limits {
		p.leg.from.set(j, p.request.Start.joint(j))
	}
	if stopFirst {
		if err := p.planStop(); err != nil {
			return err
		}
		p.whole.setMotion(&p.leg.stop, p.limits)
		p.whole.firstDuration, p.stopped = p.whole.duration, p.whole.duration
		p.whole.At(p.whole.duration, p.leg.from)
	}
	legs := p.request.Legs
	for first, last := 0, 0; first < len(legs); first = last + 1 {
		p.whole.arrive(first)
		for last = first; last < len(legs)-1 && legs[last].Radius > 0; {
			last++
		}
		if last > first {
			if err := p.planRoute(first, last); err != nil {
				return err
			}
			continue
		}
		before := p.leg.from.Q
		if first == 0 {
			before = p.request.Start.Q
		}
		var err error
		if legs[first].Via != nil {
			err = p.planVia(&legs[first])
		} else {
			err = p.planLeg(legs[first].Goals, before, p.request.Path)
		}
		if err != nil {
			return inLeg(err, first)
		}
		p.whole.chosen = append(p.whole.chosen, p.leg.chosen)
		p.whole.mark(p.leg.from.Q, 0)
	}
	p.whole.arrive(len(legs))
	p.whole.speed = p.request.Speed
	return nil
}

// planLeg adds to p.whole a leg from p.leg.from, and leaves that at its end.
// The goals' Keep and Wrap refer to the pose before.
func (p *Planner) planLeg(goals []Goal, before []float64, path Path) error {
	if err := p.setComponents(goals, before); err != nil {
		return err
	}
	if err := p.choose(path); err != nil {
		return err
	}
	p.appendLeg()
	return nil
}

// appendLeg adds the leg's best policy to p.whole, and leaves p.leg.from at its end.
func (p *Planner) appendLeg() {
	p.whole.splice(p.whole.duration, &p.leg.best)
	p.whole.firstDuration += max(p.leg.firstDuration, p.leg.best.duration)
	p.noteProgress()
	p.whole.At(p.whole.duration, p.leg.from)
}

func (p *Planner) noteProgress() {
	p.whole.iterations += p.leg.iterations
	p.excess = append(p.excess, p.whole.duration-p.whole.firstDuration)
}

// inLeg records the leg in an error that has room for it.
func inLeg(err error, leg int) error {
	if limit, ok := errors.AsType[*LimitError](err); ok {
		limit.Leg = leg
	}
	if blocked, ok := errors.AsType[*CollisionError](err); ok {
		blocked.Leg = leg
	}
	return err
}

// takeTime makes p.whole last as long as the request says. A motion from rest is
// slowed evenly. A moving arm stops first if there is time, and else waits at the goal.
func (p *Planner) takeTime() error {
	seconds, rested := p.request.Seconds, 0.0
	switch {
	case seconds == 0:
		return nil
	case misses(&p.whole, seconds):
		return &DurationError{Asked: seconds, Needed: p.whole.duration}
	case p.whole.duration*timeSlack < seconds && !p.request.Start.resting():
		err := p.planLegs(true)
		if errors.Is(err, ErrCancelled) {
			return err
		}
		if err != nil || p.whole.duration > seconds {
			// Planning again, rather than going back, leaves the leg's records right.
			rested = math.Inf(1)
			if err := p.planLegs(false); err != nil {
				return err
			}
		} else {
			rested = p.stopped
		}
	}
	if p.whole.duration > rested && p.whole.duration*timeSlack < seconds {
		p.whole.stretch(rested, (seconds-rested)/(p.whole.duration-rested))
	}
	p.whole.duration = max(p.whole.duration, seconds)
	p.leg.inferred = false
	return nil
}

// settle completes p.whole with its history, and leaves its problem in the E-step.
func (p *Planner) settle() error {
	t := &p.whole
	t.easing = 1 - p.load.brakingShare(t)
	single := len(p.request.Legs) == 1
	if !single {
		p.estep.discountOver(max(t.firstDuration, p.request.Seconds))
	}
	if !single || !p.leg.inferred {
		t.At(t.duration, State{Q: p.leg.end})
		if err := p.infer(t, p.leg.winner, p.leg.end); err != nil {
			return err
		}
	}
	logUtility := p.estep.posterior.LogUtility
	if single {
		t.set(&p.leg.history)
		t.firstDuration, t.firstLogUtility = max(t.firstDuration, p.request.Seconds), min(t.firstLogUtility, logUtility)
		for i, before := range t.logUtilities { // stretching the plan may have changed the last digits
			t.logUtilities[i] = min(before, logUtility)
		}
		if n := len(t.logUtilities); n > 0 {
			t.logUtilities[n-1] = logUtility
		}
		return nil
	}
	at := func(excess float64) float64 {
		return logUtility - p.estep.rate*max(0, t.firstDuration+excess-t.duration)
	}
	t.firstLogUtility = at(0)
	for _, excess := range p.excess {
		t.logUtilities = append(t.logUtilities, at(excess))
	}
	return nil
}
