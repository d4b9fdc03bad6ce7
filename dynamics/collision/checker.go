package collision

import (
	"math"
	"slices"

	"github.com/armd/armd/dynamics"
)

// Checker answers questions about a Shape in a Scene. One goroutine may use it at
// a time. Once its buffers have grown, only Search and Shorten allocate, and
// SetScene for a scene in which the tip carries something new.
type Checker struct {
	shape *Shape
	scene *Scene
	// These are the shape's, and then those of what the tip carries.
	bodies []body
	pairs  []linkPair
	first  []int // each body's first place among all spheres, and then their number
	// resolution is well above the error of a distance in single precision.
	resolution float64

	margins
	exact
	batch
	search
}

// NewChecker returns a Checker with no move set.
func NewChecker(shape *Shape, scene *Scene) *Checker {
	c := &Checker{shape: shape}
	c.SetScene(scene)
	return c
}

// Shape returns the arm.
func (c *Checker) Shape() *Shape { return c.shape }

// Scene returns the scene.
func (c *Checker) Scene() *Scene { return c.scene }

// SetScene changes the scene, and forgets the move.
func (c *Checker) SetScene(scene *Scene) {
	if scene != c.scene {
		// A Scene's copies share the spheres of what they carry.
		same := c.scene != nil && slices.EqualFunc(c.scene.carried, scene.carried, func(a, b Link) bool { return &a.Spheres[0] == &b.Spheres[0] })
		if c.scene = scene; !same {
			c.setBodies()
		}
		c.sizeExact()
		c.sizeBatch()
		c.findMounts()
	}
	c.SetMove(Move{})
}

func (c *Checker) setBodies() {
	s := c.shape
	c.bodies, c.pairs = append(c.bodies[:0], s.bodies...), append(c.pairs[:0], s.pairs...)
	reach := s.reach
	for _, l := range c.scene.Carried(s.model) {
		b := s.newBody(l)
		for a := range s.bodies {
			if s.bodies[a].frame == b.frame {
				break
			}
			if most, ok := s.survey(&s.bodies[a], &b, false); ok {
				c.pairs = append(c.pairs, linkPair{a, len(c.bodies), most})
			}
		}
		c.bodies, reach = append(c.bodies, b), max(reach, b.reach)
	}
	c.first = append(c.first[:0], 0)
	for i := range c.bodies {
		c.first = append(c.first, c.first[i]+len(c.bodies[i].all))
	}
	c.resolution = 4e-6 * max(reach, 2)
}

// resize returns n zero elements, in the storage of s if it is large enough.
func resize[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

// Clearance is a pair's slack, and how the joints change it.
type Clearance struct {
	Pair
	Slack    float64
	Gradient [dynamics.MaxJoints]float64 // of Slack, by joint
}

// Nearest returns the pair with the least distance at q, whatever the margins and
// the move. If there is no pair, the distance is +Inf. If q is not finite, it is −Inf.
func (c *Checker) Nearest(q []float64) Pair {
	if !finite(q) {
		return Pair{Distance: math.Inf(-1)}
	}
	for _, m := range c.measure(q, math.Inf(1), 1, false) {
		return c.describe(&m)
	}
	return Pair{Distance: math.Inf(1)}
}

// Clearances appends to dst the pairs whose slack at q is under reach, the least
// first and no more than most of them. Each is measured at its nearest spheres.
// Segment and Cubic need a slack of about 0.02 mm, and are quicker with more.
func (c *Checker) Clearances(dst []Clearance, q []float64, reach float64, most int) []Clearance {
	found := c.measure(q, reach, most, true)
	for i := range found {
		m := &found[i]
		dst = append(dst, Clearance{Pair: c.describe(m), Slack: m.slack})
		c.gradient(dst[len(dst)-1].Gradient[:len(q)], m, q)
	}
	return dst
}

func finite(values []float64) bool {
	sum := 0.0
	for _, v := range values {
		sum += 0 * v
	}
	return sum == 0
}
