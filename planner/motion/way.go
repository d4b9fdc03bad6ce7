package motion

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/dynamics/collision"
)

// way is a line of straight segments, along each of which the arm can go if it
// goes slowly enough. Stopping at its corners is a safe first policy.
type way struct {
	polyline
	safe, segment Trajectory
	other         polyline
	state         State
}

func newWay(n int) way {
	return way{polyline: polyline{joints: n}, other: polyline{joints: n}, state: newState(n)}
}

func (w *way) setLine(from, to []float64) {
	w.clear()
	w.add(from, 0)
	w.add(to, 0)
}

// offerWay offers the policy that stops at each corner of p.way, on closed forms
// that are slowed until the motors can deliver them.
func (p *Planner) offerWay(c *component) error {
	const tries = 40
	w := &p.way
	w.safe.reset(p.limits)
	for i := 1; i < w.count(); i++ {
		copy(w.state.Q, w.point(i-1))
		p.closed.aim(w.state, w.point(i), false)
		if err := p.closed.write(&w.segment, 0); err != nil {
			return err
		}
		if !p.slow(&w.segment, tries, 1) {
			return p.load.whyNoPace()
		}
		w.safe.splice(w.safe.duration, &w.segment)
	}
	p.leg.trial.setMotion(&w.safe, p.limits)
	_, err := p.evaluate(c, !p.leg.from.resting(), true)
	return err
}

var errNoWay = errors.New("no way")

const (
	// draws is how many sampled paths compete for each start of EM.
	draws = 3
	// cornerCut is how far the guess passes from a way's corners, in joint space.
	cornerCut = 0.1
)

// findWay fills p.way with one from a pose to a goal of c, and gives another for
// each start.
func (p *Planner) findWay(c *component, from, goal []float64, start int) error {
	if _, blocked := p.space.blocksLine(from, goal); !blocked {
		return p.findFoldedWay(from, goal)
	}
	// A sampled path costs far less than EM does, so the quickest of a few is taken.
	w, quickest, heavy := &p.way, math.Inf(1), false
	p.space.goals = append(p.space.goals[:0], goal)
	for draw := range draws {
		options := collision.SearchOptions{Seed: uint64(start*draws + draw), Weights: p.space.weights, Cancelled: p.request.Cancelled}
		if start > 0 || draw > 0 {
			options.Budget = 20_000 // a small part of the default
		}
		path, err := p.space.checker.Search(from, p.space.goals, options)
		if errors.Is(err, collision.ErrCancelled) {
			return ErrCancelled
		}
		if err != nil {
			break
		}
		options.Budget = 0
		if !p.adopt(p.space.checker.Shorten(path, options).Points, goal, c.wrap) {
			heavy = true
			continue
		}
		copy(w.state.Q, from)
		if w.other.blend(p.limits, p.request.Speed, w.state); w.other.guess.Duration() < quickest {
			quickest = w.other.guess.Duration()
			w.polyline, w.other = w.other, w.polyline
		}
	}
	switch {
	case quickest < math.Inf(1):
		return nil
	case heavy:
		return p.findFoldedWay(from, goal)
	}
	return errNoWay
}

// adopt puts a sampled path in p.way.other, and reports whether the motors can
// carry the arm along it to the goal. Only the joints in wrap may end whole turns
// from there.
func (p *Planner) adopt(points [][]float64, goal []float64, wrap uint32) bool {
	line := &p.way.other
	line.clear()
	for i, q := range points {
		if line.add(q, cornerCut); i > 0 {
			if _, ok := p.load.carries(points[i-1], q); !ok {
				return false
			}
		}
	}
	end := line.point(line.count() - 1)
	for j, q := range goal {
		if math.Abs(end[j]-q) < 1e-9 {
			end[j] = q
		} else if wrap&(1<<j) == 0 {
			return false
		}
	}
	return true
}

// findFoldedWay looks for a way on which the motors can carry the arm. It sets some joints
// to random positions, moves the others, and sets the first to their goals. That is
// how an arm folds, swings and unfolds.
func (p *Planner) findFoldedWay(from, goal []float64) error {
	const tries, enough = 600, 12
	w, shortest, found := &p.way, math.Inf(1), 0
	for try := 0; try < tries && found < enough; try++ {
		if p.cancelled() {
			return ErrCancelled
		}
		line := &w.other
		line.clear()
		for _, q := range [...][]float64{from, from, goal, goal} {
			line.add(q, cornerCut)
		}
		reach := math.Pi * (0.2 + 0.8*p.random.Float64())
		for j, l := range p.limits {
			if p.random.IntN(2) == 0 {
				q := l.positions().clamp((from[j]+goal[j])/2 + reach*(2*p.random.Float64()-1))
				line.point(1)[j], line.point(2)[j] = q, q
			}
		}
		_, open := p.load.holds(line.point(1))
		if open {
			_, open = p.load.holds(line.point(2))
		}
		length := 0.0
		for i := 1; i < line.count(); i++ {
			length += floats.Distance(line.point(i-1), line.point(i), 2)
		}
		for _, i := range [...]int{2, 1, 3} {
			if a, b := line.point(i-1), line.point(i); open && length < shortest && !slices.Equal(a, b) {
				if _, open = p.load.carries(a, b); open {
					_, blocked := p.space.blocksLine(a, b)
					open = !blocked
				}
			}
		}
		if open && length < shortest {
			shortest, found = length, found+1
			w.polyline, w.other = w.other, w.polyline
		}
	}
	if found == 0 {
		return errNoWay
	}
	return nil
}
