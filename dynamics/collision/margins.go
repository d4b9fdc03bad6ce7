package collision

import "math"

// Move is what the clearances of one move depend on. Any field may be nil.
type Move struct {
	Start []float64
	Goals [][]float64
	// Spread is how far each joint may stray from its plan, such as three standard
	// deviations of its tracking error. A link's berth is the root of the sum of
	// squares of each spread times the link's longest lever arm about that joint.
	Spread []float64
}

// SetMove sets the clearance that each pair must keep in Clearances, Point,
// Segment, Cubic, Search and Shorten. It keeps no part of m.
//
// That is the scene's margin plus the berth. A pair that has less at an end of the
// move needs three quarters of what it has there, and the rest comes back with the
// square of the distance from that end in joint space, in full at 0.5 rad (farther
// if more than 25 mm is lacking). A pair that touches at the start may go no deeper,
// to within 0.05 mm. A pair that touches at a goal gets no allowance from it.
//
// Each call allows a little less than its start has, so a stream of small moves
// should declare its start once.
func (c *Checker) SetMove(m Move) {
	settings := &c.scene.settings
	c.bodyMargin, c.pairMargin = resize(c.bodyMargin, len(c.bodies)), resize(c.pairMargin, len(c.pairs))
	for i := range c.bodies {
		c.bodyMargin[i] = settings.Margin + c.bodies[i].berth(m.Spread, 0)
	}
	for i, p := range c.pairs {
		c.pairMargin[i] = min(settings.SelfMargin+c.bodies[p.b].berth(m.Spread, c.bodies[p.a].frame), p.most)
	}
	c.latest = resize(c.latest, len(c.pairs)+len(c.bodies)*len(c.scene.tree.nodes))
	c.allowances, c.ends = append(c.allowances[:0], allowance{}), c.ends[:0]
	for _, mount := range c.mounts {
		c.allow(mount.id, allowance{least: mount.most})
	}
	if m.Start != nil {
		c.addEnd(m.Start, true)
	}
	for _, goal := range m.Goals {
		c.addEnd(goal, false)
	}
}

// pairID numbers the pairs of links, and then each body with each node of the tree.
type pairID int

func (c *Checker) obstacleID(body, node int) pairID {
	return pairID(len(c.pairs) + body*len(c.scene.tree.nodes) + node)
}

// margins is the clearance that each pair must keep.
type margins struct {
	bodyMargin, pairMargin []float64 // in full, from obstacles and between links
	mounts                 []mount
	ends                   []float64 // one configuration after another
	allowances             []allowance
	latest                 []int32 // by pairID, its last allowance; 0 for none
}

// allowance lets a pair keep only least + growth·|q − end|², where that is less
// than in full.
type allowance struct {
	least, growth float64
	slope         float64 // the most that this changes for a unit step of q
	end           int     // an offset in ends
	previous      int32   // of the same pair
}

// The slack at a declared end is at least this many times the resolution, which
// is more than any check asks for.
const endSlack = 6

// berth is how far the spread of the joints from one on may move the body.
func (b *body) berth(spread []float64, from int) float64 {
	sum := 0.0
	for j := from; j < min(len(b.levers), len(spread)); j++ {
		sum += b.levers[j] * spread[j] * b.levers[j] * spread[j]
	}
	if !(sum < MaxSize*MaxSize) {
		return MaxSize
	}
	return math.Sqrt(sum)
}

func (c *Checker) allow(id pairID, a allowance) {
	a.previous, c.latest[id] = c.latest[id], int32(len(c.allowances))
	c.allowances = append(c.allowances, a)
}

func (c *Checker) addEnd(q []float64, start bool) {
	const (
		radius = 0.5  // rad, within which the full margin returns
		rise   = 0.05 // m/rad, the most by which it does so on average
	)
	if !finite(q) {
		return
	}
	end, room := len(c.ends), endSlack*c.resolution
	c.ends = append(c.ends, q...)
	widest := 0.0
	for _, margins := range [...][]float64{c.bodyMargin, c.pairMargin} {
		for _, margin := range margins {
			widest = max(widest, margin)
		}
	}
	for _, m := range c.measure(q, widest+room, math.MaxInt, false) {
		full, margin := c.bodyMargin[m.body], c.scene.settings.margin(m.self)
		if m.self {
			full = c.pairMargin[m.id]
		}
		if m.distance >= full+room || m.distance <= 0 && !start {
			continue
		}
		least := 0.75 * m.distance
		if m.distance >= margin { // only the berth is lacking, if anything
			least = max(least, margin)
		}
		least = min(least, m.distance-room)
		lack := full - least
		if lack <= 0 {
			continue
		}
		r := max(radius, lack/rise)
		c.allow(m.id, allowance{least: least, growth: lack / (r * r), slope: 2 * lack / r, end: end})
	}
}

// fromEnd returns how far joint j is from an end.
func (c *Checker) fromEnd(end, j int, q float64) float64 {
	if c.shape.joints[j].continuous {
		return wrap(q - c.ends[end+j])
	}
	return q - c.ends[end+j]
}

// required returns the clearance that a pair must keep at q, and the allowance
// that makes it less than full, if one does.
func (c *Checker) required(id pairID, full float64, q []float64) (need float64, by *allowance) {
	need = full
	for i := c.latest[id]; i != 0; i = c.allowances[i].previous {
		a := &c.allowances[i]
		allowed := a.least
		if a.growth > 0 {
			for j := range q {
				d := c.fromEnd(a.end, j, q[j])
				allowed += a.growth * d * d
			}
		}
		if allowed < need {
			need, by = allowed, a
		}
	}
	return need, by
}
