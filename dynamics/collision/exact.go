package collision

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// exact is the workspace for one configuration, in double precision.
type exact struct {
	frames  []frame
	bounds  []r3.Vec // the centre of each body's bound
	centers []r3.Vec // of all spheres
	placed  []bool   // whose centers are up to date
	found   []measurement
}

// measurement is a pair at its nearest spheres.
type measurement struct {
	id              pairID
	body, other     int // other is a node, or if self a body
	self            bool
	sphere, against int // of body, and if self of other
	distance, slack float64
	allowance       *allowance // that sets the clearance, if any does
}

func (c *Checker) sizeExact() {
	c.frames = resize(c.frames, len(c.shape.joints)+1)
	c.bounds, c.placed = resize(c.bounds, len(c.bodies)), resize(c.placed, len(c.bodies))
	c.centers = resize(c.centers, c.first[len(c.bodies)])
}

func (c *Checker) centersOf(i int) []r3.Vec {
	centers := c.centers[c.first[i]:c.first[i+1]]
	if b := &c.bodies[i]; !c.placed[i] {
		c.placed[i] = true
		f := &c.frames[b.frame]
		for k := range centers {
			centers[k] = r3.Add(f.turn(b.all[k].Center), f.origin)
		}
	}
	return centers
}

// measure returns the pairs whose slack is under reach, the least first and no
// more than most. Without margins, the slack is the distance. The result lasts
// until the next call.
func (c *Checker) measure(q []float64, reach float64, most int, margins bool) []measurement {
	c.found = c.found[:0]
	if most <= 0 {
		return nil
	}
	c.shape.setFrames(c.frames, q)
	clear(c.placed)
	for i := range c.bodies {
		c.bounds[i] = c.frames[c.bodies[i].frame].place(c.bodies[i].bound.Center)
	}
	keep := func(m *measurement, full float64) {
		m.slack = m.distance
		if margins {
			var need float64
			need, m.allowance = c.required(m.id, full, q)
			m.slack -= need
		} else if c.mounted(m.id, m.distance) {
			return
		}
		if m.slack < reach {
			if c.insert(m, most); len(c.found) == most {
				reach = c.found[most-1].slack
			}
		}
	}
	scale := 0.0
	if margins {
		scale = 1
	}
	t := &c.scene.tree
	for i := len(c.bodies) - 1; i >= 0 && c.bodies[i].frame > 0; i-- {
		b, full := &c.bodies[i], scale*c.bodyMargin[i]
		center, radius := c.bounds[i], full+b.bound.Radius
		for k := t.near(0, center, reach+radius); k < len(t.nodes); k = t.near(k+1, center, reach+radius) {
			m := measurement{id: c.obstacleID(i, k), body: i, other: k, distance: reach + full}
			if c.measureObstacle(&m) {
				keep(&m, full)
			}
		}
	}
	for i := range c.pairs {
		p, full := &c.pairs[i], scale*c.pairMargin[i]
		if !within(c.bounds[p.a], c.bounds[p.b], reach+full+c.bodies[p.a].bound.Radius+c.bodies[p.b].bound.Radius) {
			continue
		}
		m := measurement{id: pairID(i), body: p.b, other: p.a, self: true, distance: reach + full}
		if c.measureLinks(&m) {
			keep(&m, full)
		}
	}
	return c.found
}

func within(a, b r3.Vec, reach float64) bool {
	x, y, z := a.X-b.X, a.Y-b.Y, a.Z-b.Z
	return x*x+y*y+z*z < reach*math.Abs(reach)
}

// measureObstacle looks for a sphere that is nearer than m.distance.
func (c *Checker) measureObstacle(m *measurement) (found bool) {
	b, centers, obstacle := &c.bodies[m.body], c.centersOf(m.body), &c.scene.tree.nodes[m.other]
	for i, g := range b.groups {
		if len(b.groups) > 1 && obstacle.distance(centers[len(b.spheres)+i])-g.bound.Radius >= m.distance {
			continue
		}
		for s := g.from; s < g.to; s++ {
			if d := obstacle.distance(centers[s]) - b.spheres[s].Radius; d < m.distance {
				m.distance, m.sphere, found = d, s, true
			}
		}
	}
	return found
}

// measureLinks looks for spheres that are nearer than m.distance.
func (c *Checker) measureLinks(m *measurement) (found bool) {
	inner, outer := &c.bodies[m.other], &c.bodies[m.body]
	ours, theirs := c.centersOf(m.body), c.centersOf(m.other)
	for g := range outer.groups {
		for h := range inner.groups {
			a, b, bound := &outer.groups[g], &inner.groups[h], theirs[len(inner.spheres)+h]
			if !within(ours[len(outer.spheres)+g], bound, m.distance+a.bound.Radius+b.bound.Radius) {
				continue
			}
			for s := a.from; s < a.to; s++ {
				center, radius := ours[s], outer.spheres[s].Radius
				if !within(center, bound, m.distance+radius+b.bound.Radius) {
					continue
				}
				for k := b.from; k < b.to; k++ {
					if radii := radius + inner.spheres[k].Radius; within(center, theirs[k], m.distance+radii) {
						m.distance, m.sphere, m.against, found = norm(r3.Sub(center, theirs[k]))-radii, s, k, true
					}
				}
			}
		}
	}
	return found
}

func (c *Checker) insert(m *measurement, most int) {
	if len(c.found) < most {
		c.found = append(c.found, *m)
	}
	i := len(c.found) - 1
	for ; i > 0 && c.found[i-1].slack > m.slack; i-- {
		c.found[i] = c.found[i-1]
	}
	c.found[i] = *m
}

// direction returns the centre of a measurement's sphere, and the way in which
// moving it adds most to the distance.
func (c *Checker) direction(m *measurement) (center, away r3.Vec) {
	center = c.centers[c.first[m.body]+m.sphere]
	if !m.self {
		return center, c.scene.tree.nodes[m.other].normal(center)
	}
	away = r3.Sub(center, c.centers[c.first[m.other]+m.against])
	if length := norm(away); length > 0 {
		return center, r3.Scale(1/length, away)
	}
	return center, identity.z
}

func (c *Checker) describe(m *measurement) Pair {
	b := &c.bodies[m.body]
	center, away := c.direction(m)
	p := Pair{
		Link: b.name, Carried: m.body >= len(c.shape.bodies), Self: m.self,
		Distance: m.distance, Berth: max(m.distance-m.slack-c.scene.settings.margin(m.self), 0),
		Point: r3.Sub(center, r3.Scale(b.spheres[m.sphere].Radius, away)),
	}
	if m.self {
		p.Other = c.bodies[m.other].name
	} else {
		p.Other = c.scene.tree.nodes[m.other].name
	}
	return p
}

// gradient sets dst, which is zero, to the gradient of a measurement's slack.
func (c *Checker) gradient(dst []float64, m *measurement, q []float64) {
	center, away := c.direction(m)
	from := 0
	if m.self {
		from = c.bodies[m.other].frame
	}
	for j := from; j < c.bodies[m.body].frame; j++ {
		f := &c.frames[j+1]
		velocity := f.z
		if !c.shape.joints[j].slides {
			velocity = r3.Cross(f.z, r3.Sub(center, f.origin))
		}
		dst[j] = r3.Dot(away, velocity)
	}
	if a := m.allowance; a != nil && a.growth > 0 {
		for j := range dst {
			dst[j] -= 2 * a.growth * c.fromEnd(a.end, j, q[j])
		}
	}
}
