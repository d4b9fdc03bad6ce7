package controller

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/armd/armd/controller/internal/ik"
	"github.com/armd/armd/planner/motion"
)

// maxBranches is how many inverse-kinematics solutions of one pose enter the
// reward mixture. A six-joint arm has up to eight.
const maxBranches = 8

// maxChains bounds the choices of branches that are planned for one move.
const maxChains = 16

// chain is a move's targets as the planner's legs, each a mixture of joint goals.
type chain struct {
	legs []motion.Leg
	// origins gives, for alternatives, the entry of AnyOf that each goal came from.
	origins []int
	// A waypoint on which the next one depends cannot leave its branch to the planner.
	// tried counts its branches that have failed, and forks lists the waypoints that
	// have more.
	tried map[int]int
	forks []int
	// tracks has, for a line, where each leg's poses lie.
	tracks [][]ik.Place
	posture
}

// planTargets gives r the legs to the targets of a valid move, and plans it.
func (p *movePlanner) planTargets(dst *motion.Trajectory, r *motion.Request, m Move, j *junction) (c chain, err error) {
	c.tried = map[int]int{}
	var first error
	for range maxChains {
		c = chain{tried: c.tried, posture: p.postures.recall(j.commanded)}
		if err = p.fill(&c, m, j); err == nil {
			r.Legs = c.legs
			if err = p.motion.Plan(dst, *r); err == nil {
				dst.At(dst.Duration(), motion.State{Q: c.q})
				p.postures.remember(c.posture)
				return c, nil
			}
			c.legs, err = c.legs[:failedLeg(err, len(c.legs))], p.explainChain(err, m, &c)
		}
		if errors.Is(err, motion.ErrCancelled) {
			return c, err
		}
		first = cmp.Or(first, err)
		forks, _ := slices.BinarySearch(c.forks, len(c.legs)+1)
		if forks == 0 {
			break
		}
		c.tried[c.forks[forks-1]]++
	}
	return c, first
}

// failedLeg returns the leg that an error of the planner names, or else the given one.
func failedLeg(err error, otherwise int) int {
	if limit, ok := errors.AsType[*motion.LimitError](err); ok {
		return limit.Leg
	}
	if blocked, ok := errors.AsType[*motion.CollisionError](err); ok {
		return blocked.Leg
	}
	return otherwise
}

// targets returns those that m visits in order.
func (m Move) targets() []Target {
	if m.Waypoints != nil {
		return m.Waypoints
	}
	return []Target{m.Target}
}

// blame names the waypoint in an error, if m has waypoints.
func (m Move) blame(waypoint int, err error) error {
	if m.Waypoints == nil {
		return err
	}
	return fmt.Errorf("waypoints[%d]: %w", waypoint, err)
}

// fill gives c its legs. On an error it has those before the one that failed.
func (p *movePlanner) fill(c *chain, m Move, j *junction) error {
	switch {
	case m.AnyOf != nil:
		return p.alternatives(c, m, j)
	case m.Path == PathLine:
		return p.lines(c, m, j)
	}
	targets, near, kept := m.targets(), j.start.Q, j.commanded
	for i, t := range targets {
		if j.cancelled() {
			return motion.ErrCancelled
		}
		t, err := p.offset(t, m.Path, c.q, p.tipAt(c.q))
		if err != nil {
			return m.blame(i, err)
		}
		goals, err := p.goals(t, m, &c.posture, near, kept, maxBranches)
		if err != nil {
			return m.blame(i, err)
		}
		leg := motion.Leg{Goals: goals}
		if i < len(targets)-1 {
			if p.dependsOn(targets[i+1], goals) {
				branch := min(c.tried[i], len(goals)-1)
				if branch < len(goals)-1 && goals[0].Tip != nil {
					c.forks = append(c.forks, i)
				}
				leg.Goals = goals[branch:][:1]
				leg.Goals[0].Tip, leg.Goals[0].Width = nil, nil
			}
			leg.Radius = p.jointRadius(t, leg.Goals)
		}
		c.legs = append(c.legs, leg)
		c.q = p.wrapped(leg.Goals[0], near)
		near, kept = c.q, nil
	}
	return nil
}

// dependsOn says whether a waypoint needs to know at which goal the one before ends.
func (p *movePlanner) dependsOn(t Target, before []motion.Goal) bool {
	if t.Relative != "" || t.Position == nil {
		return t.Relative != "" || t.Joints != nil && before[0].Tip != nil
	}
	return slices.ContainsFunc(before, func(g motion.Goal) bool { return p.ik.Small(t.region(), g.Q) })
}

// wrapped returns where a goal is for an arm that comes from near.
func (p *movePlanner) wrapped(g motion.Goal, near []float64) []float64 {
	q := slices.Clone(g.Q)
	for i := range q {
		if g.Wrap&(1<<i) != 0 {
			q[i] -= 2 * math.Pi * math.Round((q[i]-near[i])/(2*math.Pi))
		}
	}
	return q
}

// alternatives makes one mixture of all entries. One that is out of reach drops
// out, unless all are.
func (p *movePlanner) alternatives(c *chain, m Move, j *junction) error {
	var mixture []motion.Goal
	var misses []error
	before := c.posture
	for i, t := range m.AnyOf {
		if j.cancelled() {
			return motion.ErrCancelled
		}
		c.posture = before
		goals, err := p.goals(t, m, &c.posture, j.start.Q, j.commanded, min(maxBranches, motion.MaxAlternatives/len(m.AnyOf)))
		if err != nil {
			misses = append(misses, fmt.Errorf("any_of[%d]: %w", i, err))
		}
		for _, g := range goals {
			mixture, c.origins = append(mixture, g), append(c.origins, i)
		}
	}
	if len(mixture) == 0 {
		return errors.Join(misses...)
	}
	c.legs = []motion.Leg{{Goals: mixture}}
	return nil
}
