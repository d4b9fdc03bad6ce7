package motion

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// ViaError says where on a leg's Via the arm cannot go.
type ViaError struct {
	Pose int   // the index of the nearest in Leg.Via, or its length for the goal
	Err  error // a *LimitError or a *CollisionError
}

// Error gives the reason.
func (e *ViaError) Error() string { return e.Err.Error() }

// Unwrap returns Err.
func (e *ViaError) Unwrap() error { return e.Err }

// planVia adds to p.whole a leg from p.leg.from along a fixed path, and leaves that
// at its end. Only its timing is left to EM.
func (p *Planner) planVia(leg *Leg) error {
	const tries = 40
	l, m := &p.leg, &p.timing
	if m.set(l.from.Q, leg.Via, leg.Goals[0].Q); len(m.places) < 2 {
		return p.planLeg(leg.Goals, l.from.Q, Straight)
	}
	for i, q := range leg.Via {
		if why, ok := p.resolve(l.end, &Goal{Q: q}, l.from.Q); !ok {
			return &ViaError{i, why.err()}
		}
		if worst, ok := p.load.holds(q); !ok {
			worst.Kind = PathTorque
			return &ViaError{i, new(worst)}
		}
	}
	m.begin(p, leg)
	m.write(&l.trial)
	l.begin()
	if err := p.setComponents(leg.Goals, l.from.Q); err != nil {
		return &ViaError{len(leg.Via), err}
	}
	p.estep.discountOver(max(l.trial.duration, p.earliest()))
	if err := p.keepClear(p.mixture.components); err != nil {
		return err
	}
	if !p.checkTiming(tries) {
		return p.load.whyNoPace()
	}
	if err := p.blockedVia(&l.trial); err != nil {
		return err
	}
	c := &p.mixture.components[0]
	first, err := p.evaluate(c, false, true)
	if err == nil && p.request.Iterations >= 0 && !p.onTime() {
		_, err = p.iterate(c, ascent{via: true}, first)
	}
	if err != nil {
		return err
	}
	// Every policy has the same path but for rounding, so only the last is checked again.
	if err := p.blockedVia(&l.best); err != nil {
		return err
	}
	p.appendLeg()
	return nil
}

// checkTiming writes p.timing to p.leg.trial, slowed by whatever its rows
// have missed, and reports whether that keeps every limit at every instant.
func (p *Planner) checkTiming(tries int) bool {
	t := &p.leg.trial
	p.timing.write(t)
	return p.slow(t, tries, max(p.timing.slowdown(), t.slowdown(p.limits, planShare*p.request.Speed)))
}

// blockedVia checks t, which p.timing wrote, against the obstacles.
func (p *Planner) blockedVia(t *Trajectory) error {
	if p.space.cuts = p.space.cuts[:0]; !p.space.blocks(t) {
		return nil
	}
	at := p.space.cuts[0] * t.duration
	node := pieceAt(t.tracks[0].pieces, at)
	pose, _ := slices.BinarySearch(p.timing.places, p.timing.nodes[node])
	return &ViaError{p.timing.origins[pose], &CollisionError{Kind: LineBlocked, Pair: p.space.first.Pair}}
}

// path is a cubic spline through some poses, by the length of its chords in joint
// space. Its ends are parabolas.
type path struct {
	start, end []float64
	places     []float64 // of the poses
	origins    []int     // their indices in Leg.Via
	// These have a value for each joint of each pose: its offset from the start, and
	// the second derivative.
	offsets, bends []float64
	ratios         []float64
	// at sets these: the offset and its first three derivatives.
	q, d1, d2, d3 []float64
}

func newPath(n int) path {
	vector := func() []float64 { return make([]float64, n) }
	return path{start: vector(), end: vector(), q: vector(), d1: vector(), d2: vector(), d3: vector()}
}

func (c *path) row(values []float64, k int) []float64 { return values[k*len(c.q):][:len(c.q)] }

func (c *path) length() float64 { return c.places[len(c.places)-1] }

// set fits the spline, and leaves out poses that repeat.
func (c *path) set(start []float64, via [][]float64, end []float64) {
	const leastChord = 1e-8
	copy(c.start, start)
	copy(c.end, end)
	clear(c.q)
	c.places, c.origins, c.offsets = append(c.places[:0], 0), append(c.origins[:0], 0), append(c.offsets[:0], c.q...)
	for i := range len(via) + 1 {
		pose := end
		if i < len(via) {
			pose = via[i]
		}
		floats.SubTo(c.q, pose, start)
		last := c.row(c.offsets, len(c.places)-1)
		if chord := floats.Distance(c.q, last, 2); chord > leastChord {
			c.places, c.origins, c.offsets = append(c.places, c.length()+chord), append(c.origins, i), append(c.offsets, c.q...)
		} else if i == len(via) && len(c.places) > 1 {
			copy(last, c.q)
		}
	}
	c.fit()
}

// fit solves the tridiagonal system for the bends.
func (c *path) fit() {
	n := len(c.places) - 1
	c.bends = slices.Grow(c.bends[:0], len(c.offsets))[:len(c.offsets)]
	clear(c.bends)
	if n < 2 {
		return
	}
	c.ratios = append(c.ratios[:0], -1)
	for k := 1; k < n; k++ {
		before, after := c.places[k]-c.places[k-1], c.places[k+1]-c.places[k]
		pivot := 2*(before+after) - before*c.ratios[k-1]
		c.ratios = append(c.ratios, after/pivot)
		for j, q := range c.row(c.offsets, k) {
			kink := (c.row(c.offsets, k+1)[j]-q)/after - (q-c.row(c.offsets, k-1)[j])/before
			c.row(c.bends, k)[j] = (6*kink - before*c.row(c.bends, k-1)[j]) / pivot
		}
	}
	floats.ScaleTo(c.row(c.bends, n), 1/(1+c.ratios[n-1]), c.row(c.bends, n-1))
	for k := n - 1; k >= 0; k-- {
		floats.AddScaled(c.row(c.bends, k), -c.ratios[k], c.row(c.bends, k+1))
	}
}

// at evaluates the cubic after pose k at place s.
func (c *path) at(k int, s float64) {
	h, x := c.places[k+1]-c.places[k], s-c.places[k]
	for j, q := range c.row(c.offsets, k) {
		bend, next := c.row(c.bends, k)[j], c.row(c.bends, k+1)[j]
		c.d3[j] = (next - bend) / h
		p := point{q, (c.row(c.offsets, k+1)[j]-q)/h - h*(2*bend+next)/6, bend}.after(x, c.d3[j])
		c.q[j], c.d1[j], c.d2[j] = p.q, p.v, p.a
	}
}

// state writes the arm's state at the last place evaluated, for a squared speed b
// and its slope along the path.
func (c *path) state(dst State, b, slope float64) {
	speed := math.Sqrt(b)
	for j, q := range c.q {
		dst.Q[j], dst.Qd[j], dst.Qdd[j] = c.start[j]+q, c.d1[j]*speed, c.d1[j]*slope/2+c.d2[j]*b
	}
}
