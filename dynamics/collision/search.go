package collision

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision/internal/simd"
)

// Errors of Search.
var (
	ErrBlocked   = errors.New("an end of the move is blocked")
	ErrNoPath    = errors.New("found no way around the obstacles")
	ErrCancelled = errors.New("the search was cancelled")
)

// The budgets, in units of work, where the options give none.
const (
	defaultSearchBudget  = 500_000
	defaultShortenBudget = 500
)

// SearchOptions steer Search and Shorten. The same options give the same path.
type SearchOptions struct {
	Seed uint64
	// Budget is the work after which to stop, or 0 for the default: at present
	// 500,000 for Search and 500 for Shorten. A unit is a check of eight
	// configurations, or about as much other work.
	Budget int
	// Weights scale each joint's part in the length of a path, such as one over its
	// top speed. Only their ratios matter. Nil means all alike.
	Weights []float64
	// Cancelled, if not nil, is called often, and ends the work by returning true.
	Cancelled func() bool
}

// Path is a line of straight segments in joint space, each of which passes Segment.
type Path struct {
	// Points run from the start to a goal. A continuous joint may end whole turns
	// from where the goal has it.
	Points [][]float64
	Goal   int // which of the goals
	Work   int // spent so far
}

// search is the workspace of Search and Shorten.
type search struct {
	trees   [2]searchTree // from the start, and from the goals
	random  rand.PCG
	weights []float64
	options SearchOptions
	wraps   bool // some joint is continuous
}

// Steps of the search, as weighted lengths in joint space.
const (
	longestStep = 1.0
	sampleStep  = 1.0 / 8 // between the points at which a new edge is tried
)

// Search finds a path from start to any of the goals by RRT-Connect, within the
// joints' ranges. It is the straight line to the nearest goal that has one. Goals
// that are blocked are left out. Call SetMove first, and Shorten afterwards.
//
// Edges are tried only at points while the trees grow. Those of a path that joins
// them are then checked in full, and one that fails is cut off with its branch.
func (c *Checker) Search(start []float64, goals [][]float64, o SearchOptions) (Path, error) {
	if err := c.beginSearch(o, defaultSearchBudget); err != nil {
		return Path{}, err
	}
	open, err := c.openGoals(start, goals)
	if err != nil {
		return Path{}, err
	}
	for _, g := range open {
		if end := c.nearestTurn(slices.Clone(goals[g]), start); c.clear(start, end) {
			return Path{[][]float64{slices.Clone(start), end}, g, c.work}, nil
		}
	}
	for i := range c.trees {
		c.trees[i].reset(c.shape.joints, c.weights)
	}
	c.trees[0].add(start, -1)
	for _, g := range open {
		c.trees[1].add(goals[g], -1)
	}
	var lower, upper, buffer [dynamics.MaxJoints]float64
	for j := range start {
		lower[j], upper[j] = c.sampledRange(j, start, goals, open)
	}
	for sample := buffer[:len(start)]; c.work < c.options.Budget; {
		if c.cancelled() {
			return Path{Work: c.work}, ErrCancelled
		}
		for j := range sample {
			sample[j] = lower[j] + (upper[j]-lower[j])*c.uniform()
		}
		if ends, joined := c.grow(sample); joined && c.verify(ends) {
			points, root := c.join(ends)
			return Path{points, open[root], c.work}, nil
		}
	}
	return Path{Work: c.work}, ErrNoPath
}

func (c *Checker) beginSearch(o SearchOptions, budget int) error {
	n := len(c.shape.joints)
	if o.Weights != nil && (len(o.Weights) != n || !finite(o.Weights) || slices.Min(o.Weights) <= 0) {
		return fmt.Errorf("the weights %v must be %d numbers above 0", o.Weights, n)
	}
	o.Budget = cmp.Or(o.Budget, budget)
	c.options, c.work = o, 0
	c.random.Seed(o.Seed, 0x9e3779b97f4a7c15)
	c.wraps = slices.ContainsFunc(c.shape.joints, func(j joint) bool { return j.continuous })
	c.weights = resize(c.weights, n)
	mean := 0.0
	for _, w := range o.Weights {
		mean += w / float64(n)
	}
	for j := range c.weights {
		if c.weights[j] = 1; o.Weights != nil {
			c.weights[j] = o.Weights[j] / mean
		}
	}
	return nil
}

func (c *Checker) cancelled() bool { return c.options.Cancelled != nil && c.options.Cancelled() }

func (c *Checker) uniform() float64 { return float64(c.random.Uint64()>>11) / (1 << 53) }

// openGoals returns the goals that are not blocked, the nearest first.
func (c *Checker) openGoals(start []float64, goals [][]float64) (open []int, err error) {
	check := func(what string, q []float64) error {
		if len(q) != len(c.shape.joints) || !finite(q) {
			return fmt.Errorf("the %s %v must be %d finite numbers", what, q, len(c.shape.joints))
		}
		if p, blocked := c.Point(q); blocked {
			return fmt.Errorf("%w: at the %s, %v", ErrBlocked, what, p)
		}
		return nil
	}
	if err := check("start", start); err != nil {
		return nil, err
	}
	for g, goal := range goals {
		switch problem := check("goal", goal); {
		case problem == nil:
			open = append(open, g)
		case !errors.Is(problem, ErrBlocked):
			return nil, problem
		case err == nil:
			err = problem
		}
	}
	if len(open) == 0 {
		return nil, cmp.Or(err, errors.New("the search has no goal"))
	}
	slices.SortStableFunc(open, func(a, b int) int { return cmp.Compare(c.apart(start, goals[a]), c.apart(start, goals[b])) })
	return open, nil
}

// sampledRange is a joint's range, but no more than half a turn beyond the ends.
func (c *Checker) sampledRange(j int, start []float64, goals [][]float64, open []int) (lower, upper float64) {
	joint := &c.shape.joints[j]
	lower, upper = start[j], start[j]
	for _, g := range open {
		if !joint.continuous {
			lower, upper = min(lower, goals[g][j]), max(upper, goals[g][j])
		}
	}
	inRange := func(q float64) float64 { return min(max(q, joint.lower), joint.upper) }
	if joint.upper-joint.lower <= 2.1*math.Pi {
		return joint.lower, joint.upper
	}
	return inRange(lower - math.Pi), inRange(upper + math.Pi)
}

// nearestTurn moves the continuous joints of q by whole turns, to be nearest to other.
func (c *Checker) nearestTurn(q, other []float64) []float64 {
	for j := range q {
		if c.wraps && c.shape.joints[j].continuous {
			q[j] -= 2 * math.Pi * math.RoundToEven((q[j]-other[j])/(2*math.Pi))
		}
	}
	return q
}

// length is the weighted length of a segment.
func (c *Checker) length(a, b []float64) float64 {
	sum := 0.0
	for j, w := range c.weights {
		d := w * (a[j] - b[j])
		sum += d * d
	}
	return math.Sqrt(sum)
}

// apart is the length of the shortest way between two configurations.
func (c *Checker) apart(a, b []float64) float64 {
	var q [dynamics.MaxJoints]float64
	return c.length(a, c.nearestTurn(q[:copy(q[:], b)], a))
}

// searchPad is so far above Segment's that what passes here passes there, whichever
// points each happens to try.
const searchPad = 3

// clear checks a segment in full.
func (c *Checker) clear(from, to []float64) bool {
	c.setLine(from, to)
	if !c.boundSpeeds() {
		return false
	}
	c.setPad(searchPad)
	_, blocked := c.sweep(false)
	return !blocked
}

// advance tries a segment at evenly spaced points, and returns the fraction of it
// that comes before the last clear one.
func (c *Checker) advance(from, to []float64, length float64) float64 {
	c.setLine(from, to)
	c.span = simd.Lanes{}
	points := simd.Width * int(math.Ceil(length/(simd.Width*sampleStep)))
	for done := 0; done < points; done += simd.Width {
		for l := range c.at {
			c.at[l] = float64(done+l+1) / float64(points)
		}
		if c.evaluate(3); c.blocked != 0 {
			// Stop one short, since a vertex against an obstacle is of little use.
			return float64(max(done+bits.TrailingZeros8(c.blocked)-1, 0)) / float64(points)
		}
	}
	return 1
}

// extend grows a tree from a vertex towards target by up to limit. It returns the
// new vertex, or −1, and whether that is at the target.
func (c *Checker) extend(t *searchTree, from int, target []float64, limit float64) (vertex int, arrived bool) {
	var buffer [dynamics.MaxJoints]float64
	origin := t.point(from)
	q := c.nearestTurn(buffer[:copy(buffer[:], target)], origin)
	length := c.length(origin, q)
	if length > limit {
		interpolate(q, origin, q, limit/length)
	}
	part := c.advance(origin, q, min(length, limit))
	if part == 0 {
		return -1, false
	}
	if part < 1 {
		interpolate(q, origin, q, part)
	}
	return t.add(q, from), part == 1 && length <= limit
}

func interpolate(dst, from, to []float64, part float64) {
	for j := range dst {
		dst[j] = from[j] + part*(to[j]-from[j])
	}
}

// grow extends the smaller tree towards sample, and then the other towards that.
// If they meet, it returns the vertex of each at which they do.
func (c *Checker) grow(sample []float64) (ends [2]int, joined bool) {
	side := 0
	if c.trees[1].alive <= c.trees[0].alive {
		side = 1
	}
	if c.random.Uint64()%16 == 0 { // a tree that cannot grow must not starve the other
		side = 1 - side
	}
	t, other := &c.trees[side], &c.trees[1-side]
	c.setPad(searchPad)
	if ends[side], _ = c.extend(t, c.closest(t, sample), sample, longestStep); ends[side] < 0 {
		return ends, false
	}
	target := t.point(ends[side])
	for from := c.closest(other, target); ; from = ends[1-side] {
		before := c.apart(other.point(from), target)
		if ends[1-side], joined = c.extend(other, from, target, longestStep); joined || ends[1-side] < 0 {
			return ends, joined
		}
		if before-c.apart(other.point(ends[1-side]), target) < 0.999*longestStep || c.work >= c.options.Budget {
			return ends, false
		}
	}
}

// verify checks in full the edges that lead to ends, and cuts off the first that fails.
func (c *Checker) verify(ends [2]int) bool {
	for side := len(ends) - 1; side >= 0; side-- {
		t := &c.trees[side]
		for v := ends[side]; t.vertices[v].parent >= 0; v = t.vertices[v].parent {
			if t.vertices[v].verified {
				continue
			}
			if !c.clear(t.point(t.vertices[v].parent), t.point(v)) {
				t.cut(v)
				return false
			}
			t.vertices[v].verified = true
		}
	}
	return true
}

// join returns the points of the path through ends, and the root at which it ends.
func (c *Checker) join(ends [2]int) (points [][]float64, root int) {
	for v := ends[0]; v >= 0; v = c.trees[0].vertices[v].parent {
		points = append(points, slices.Clone(c.trees[0].point(v)))
	}
	slices.Reverse(points)
	t := &c.trees[1]
	for root = ends[1]; t.vertices[root].parent >= 0; {
		root = t.vertices[root].parent
		points = append(points, c.nearestTurn(slices.Clone(t.point(root)), points[len(points)-1]))
	}
	return points, root
}

// closest returns the vertex of a tree that is nearest to q.
func (c *Checker) closest(t *searchTree, q []float64) int {
	var buffer [2 * dynamics.MaxJoints]float32
	v := simd.Closest(t.keys, t.key(buffer[:0], q))
	c.work += len(t.keys) / 2048
	return v
}
