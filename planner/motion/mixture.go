package motion

import (
	"cmp"
	"errors"
	"math"
	"slices"
)

const (
	// choiceDiscount is −log γ^t at the mean estimated duration of a leg's
	// alternatives. A goal three times as heavy is then worth a delay of just
	// over half that mean, whatever the scale of the move.
	choiceDiscount = 2.0
	leastDuration  = 1e-6
	// maxRuns bounds the components for which EM is run, and maxSearches those to
	// which no way is found.
	maxRuns, maxSearches = 6, 3
)

// mixture is the reward of one leg: a Gaussian component at each usable goal.
type mixture struct {
	components []component
	poses      []float64    // storage for the components' q and centre
	paying     []*component // those in the last E-step
}

func newMixture(joints int) mixture {
	return mixture{components: make([]component, 0, MaxAlternatives), poses: make([]float64, 2*MaxAlternatives*joints)}
}

// refusal is why a goal is of no use. It becomes an error only if no other is.
type refusal struct {
	limit   LimitError
	blocked CollisionError
	touches bool
}

func (r refusal) err() error {
	if r.touches {
		return new(r.blocked)
	}
	return new(r.limit)
}

// setComponents makes a component of each goal that is in range, can be held and
// touches nothing, best first. If there is none, it returns what is wrong with
// the first.
func (p *Planner) setComponents(goals []Goal, before []float64) error {
	n, m := len(p.limits), &p.mixture
	m.components = m.components[:0]
	var first refusal
	for i := range goals {
		g := &goals[i]
		c := component{
			index: i, q: m.poses[2*i*n:][:n], centre: m.poses[(2*i+1)*n:][:n],
			width: g.Width, tip: g.Tip, wrap: g.Wrap, logWeight: math.Log(cmp.Or(g.Weight, 1)),
		}
		why, ok := p.resolve(c.q, g, before)
		if ok {
			copy(c.centre, c.q)
			why, ok = p.usable(c.q)
			ok = ok || p.findRoom(c)
		}
		if ok {
			m.components = append(m.components, c)
		} else if i == 0 {
			first = why
		}
	}
	if len(m.components) == 0 {
		return first.err()
	}
	p.rank()
	return nil
}

// resolve writes to dst the pose that g means after the pose before.
func (p *Planner) resolve(dst []float64, g *Goal, before []float64) (why refusal, ok bool) {
	for j, l := range p.limits {
		if g.Keep&(1<<j) != 0 {
			dst[j] = before[j]
			continue
		}
		q := g.Q[j]
		if g.Wrap&(1<<j) != 0 {
			q = nearestTurn(q, before[j], l.positions())
		}
		// A joint beyond a limit may go part of the way back.
		if l.positions().including(before[j]).clamp(q) != q {
			return refusal{limit: LimitError{Joint: j, Kind: GoalPosition, Value: g.Q[j], Min: l.Lower, Max: l.Upper}}, false
		}
		dst[j] = q
	}
	return why, true
}

// nearestTurn returns q plus the whole turns that bring it nearest to near,
// inside room if there are any that do.
func nearestTurn(q, near float64, room interval) float64 {
	const turn = 2 * math.Pi
	turns := interval{math.Ceil((room.low - q) / turn), math.Floor((room.high - q) / turn)}
	return q + turn*turns.clamp(math.Round((near-q)/turn))
}

// usable reports whether the arm may rest at q.
func (p *Planner) usable(q []float64) (why refusal, ok bool) {
	if why.limit, ok = p.load.holds(q); !ok {
		return why, false
	}
	why.blocked.Pair, why.touches = p.space.touches(p.leg.from.Q, q)
	return why, !why.touches
}

// findRoom looks for a usable pose in a region whose centre is not one.
func (p *Planner) findRoom(c component) bool {
	const tries = 100
	if !c.wide() && !p.regions.spare(&c) {
		return false
	}
	q := p.leg.end
	for try := range tries {
		for j, l := range p.limits {
			reach := 2 * float64(try+1) / tries
			if c.tip == nil {
				reach = c.width[j]
			}
			q[j] = l.positions().including(c.q[j]).clamp(c.q[j] + reach*(2*p.random.Float64()-1))
		}
		if !p.regions.project(&c, q) {
			continue
		}
		if _, ok := p.usable(q); ok {
			copy(c.q, q)
			return true
		}
	}
	return false
}

// rank sets the discount, and sorts the components by the utility that their
// estimates promise.
func (p *Planner) rank() {
	components, mean := p.mixture.components, 0.0
	for i := range components {
		c := &components[i]
		c.estimate = p.closed.aim(p.leg.from, c.q, p.request.Path == Free)
		mean += c.estimate / float64(len(components))
	}
	p.estep.discountOver(max(mean, p.earliest()))
	slices.SortStableFunc(components, func(a, b component) int {
		return cmp.Or(cmp.Compare(p.promise(&b, b.estimate), p.promise(&a, a.estimate)), cmp.Compare(a.estimate, b.estimate))
	})
}

// discountOver sets the discount for a move that is expected to take so long.
func (e *inference) discountOver(seconds float64) {
	e.rate = choiceDiscount / max(seconds, leastDuration)
}

// earliest returns the time before which the leg's reward does not pay.
func (p *Planner) earliest() float64 {
	if len(p.request.Legs) > 1 {
		return 0
	}
	return p.request.Seconds
}

// promise returns the most log utility that reaching c in the given time can have.
func (p *Planner) promise(c *component, seconds float64) float64 {
	return c.logWeight - p.estep.rate*max(seconds, p.earliest())
}

// choose leaves the best plan for the mixture in p.leg.
//
// EM is local: the weights q(t, j) of a policy lie on the components in which it
// ends. So EM starts from a policy for each component in turn, most promising
// first, until no other could have the greater utility.
func (p *Planner) choose(path Path) error {
	p.leg.begin()
	components := p.mixture.components
	if err := p.keepClear(components); err != nil {
		return err
	}
	var firstErr error
	runs, searches := 0, 0
	for i := range components {
		c := &components[i]
		if runs == maxRuns || searches == maxSearches {
			break
		}
		if p.promise(c, p.bound(c, path)) <= p.leg.logUtility && !p.leg.late(p.earliest()) {
			continue
		}
		err := p.reach(c, path)
		if errors.Is(err, ErrCancelled) {
			return err
		}
		if err == nil {
			runs++
		} else if blocked, ok := errors.AsType[*CollisionError](err); ok && blocked.Kind == NoWayAround {
			searches++
		}
		firstErr = cmp.Or(firstErr, err)
	}
	if p.leg.winner == nil {
		return firstErr
	}
	return nil
}

// bound returns about the least time in which the arm could be in c.
func (p *Planner) bound(c *component, path Path) float64 {
	const spareGain = 0.7 // of the estimate, by choosing a pose's spare joints
	switch {
	case c.wide():
		return 0
	case path == Free && p.regions.spare(c):
		return spareGain * c.estimate
	}
	return c.estimate
}

// infer runs the E-step on t, which was planned for c and ends at end. Any other
// component that holds the end pays too. The branches of one pose count once.
func (p *Planner) infer(t *Trajectory, c *component, end []float64) error {
	m := &p.mixture
	m.paying = append(m.paying[:0], c)
	for i := range m.components {
		o := &m.components[i]
		counted := slices.ContainsFunc(m.paying, func(c *component) bool { return c == o || c.tip != nil && c.tip == o.tip })
		if !counted && (o.wide() || o.tip != nil) && p.regions.contains(o, end) {
			m.paying = append(m.paying, o)
		}
	}
	return p.estep.infer(t, p.earliest(), end, m.paying, &p.regions)
}

// heaviest returns the component with the greatest weight in the last E-step.
func (p *Planner) heaviest() *component {
	weights := p.estep.posterior.Weights.RawRowView(steps)
	return p.mixture.paying[slices.Index(weights, slices.Max(weights))]
}
