package motion

import (
	"cmp"
	"math"
	"slices"
)

const (
	// choiceDiscount is −log γ^t at the mean estimated duration of a leg's
	// alternatives. A goal three times as heavy is then worth a delay of just
	// over half that mean, whatever the scale of the move.
	choiceDiscount = 2.0
	// maxRuns bounds the components for which EM is run to the end.
	maxRuns = 6
)

// mixture is the reward of one leg: a Gaussian component at each usable goal.
type mixture struct {
	components []component
	centres    []float64 // storage for the components' q
	winner     component
}

type component struct {
	index     int // in Leg.Goals
	q         []float64
	logWeight float64
	estimate  float64 // of the duration
}

func newMixture(joints int) mixture {
	return mixture{components: make([]component, 0, MaxAlternatives), centres: make([]float64, MaxAlternatives*joints)}
}

// setComponents makes a component of each goal that is in range and can be
// held. If there is none, it returns what is wrong with the first.
func (p *Planner) setComponents(goals []Goal) error {
	n := len(p.limits)
	p.components = p.components[:0]
	var first LimitError
	for i, g := range goals {
		q := p.centres[i*n : (i+1)*n]
		refusal, ok := p.resolve(q, g, p.lastPose())
		if ok {
			refusal, ok = p.load.holds(q)
		}
		if ok {
			p.components = append(p.components, component{index: i, q: q, logWeight: math.Log(cmp.Or(g.Weight, 1))})
		} else if i == 0 {
			first = refusal
		}
	}
	if len(p.components) == 0 {
		return new(first)
	}
	return nil
}

// resolve writes to dst the pose that g means after the pose before.
func (p *Planner) resolve(dst []float64, g Goal, before []float64) (refusal LimitError, ok bool) {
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
			return LimitError{Joint: j, Kind: GoalPosition, Value: g.Q[j], Min: l.Lower, Max: l.Upper}, false
		}
		dst[j] = q
	}
	return LimitError{}, true
}

// nearestTurn returns q plus the whole turns that bring it nearest to near,
// inside room if there are any that do.
func nearestTurn(q, near float64, room interval) float64 {
	const turn = 2 * math.Pi
	turns := interval{math.Ceil((room.low - q) / turn), math.Floor((room.high - q) / turn)}
	return q + turn*turns.clamp(math.Round((near-q)/turn))
}

// choose plans from p.from, and leaves the best plan in p.best and its
// component in p.winner.
//
// EM is local: once the reward is narrow, all of q(t, j) lies on one component
// j. So EM is run with q confined to each component in turn, most promising
// first, until no other could have the greater utility. A plan that rests on
// goal j from time T has a utility proportional to w_j·γ^T.
func (p *Planner) choose() error {
	rate := 0.0
	if len(p.components) > 1 {
		rate = p.rank()
	}
	var firstErr error
	best, runs := math.Inf(-1), 0
	for _, c := range p.components {
		if runs == maxRuns || c.logWeight-rate*c.estimate <= best {
			break
		}
		if err := p.load.plan(&p.trial, p.leg, p.from, c.q); err != nil {
			firstErr = cmp.Or(firstErr, err)
			continue
		}
		runs++
		if utility := c.logWeight - rate*p.trial.duration; utility > best {
			best, p.winner = utility, c
			p.best.copyFrom(&p.trial, p.limits)
		}
	}
	if runs == 0 {
		return firstErr
	}
	return nil
}

// rank sorts the components by the utility that their estimates promise, and
// returns the discount rate, −log γ per second.
func (p *Planner) rank() (rate float64) {
	mean := 0.0
	for i := range p.components {
		c := &p.components[i]
		c.estimate = p.leg.aim(p.from, c.q)
		mean += c.estimate / float64(len(p.components))
	}
	if mean > 0 {
		rate = choiceDiscount / mean
	}
	slices.SortStableFunc(p.components, func(a, b component) int {
		return cmp.Compare(b.logWeight-rate*b.estimate, a.logWeight-rate*a.estimate)
	})
	return rate
}
