package ik

import (
	"math"
	"sort"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
)

const (
	// unseen is a departure from the lines, in m, that nobody will notice. A blend that
	// keeps within it may begin outside its radius.
	unseen = 5e-5
	// blendSteps is how many poses a blend gets at least, unless it is even.
	blendSteps = 10
	// growth is how much longer a step may be for each unit of distance from a blend.
	growth = 0.25
	// These are sines of half a turn: up to which a corner may sample a curve, and
	// from which it is too sharp to blend.
	gentle, reversal = 0.15, 0.97
)

// course is the tip's way through some poses: lines on which it turns evenly, with
// smooth blends between them. Its parameter is a length in m, in
// which a turn counts as the arc at a lever.
type course struct {
	lever    float64
	segments []segment
}

// segment is one line of a course.
type segment struct {
	corner        int // the index of the one that it leads to
	from          dynamics.Pose
	shift, twist  r3.Vec // in the root's frame
	start, length float64
	// The blend with the next segment takes blend of each, in steps of at most step.
	blend, step float64
	// An even blend has one curvature throughout. It is for a corner that, with its
	// neighbours, samples a curve: easing in and out of each would shake the arm.
	even bool
}

func (c *course) newSegment(corner int, from, to dynamics.Pose) segment {
	s := segment{
		corner: corner, from: from, start: c.length(), step: math.Inf(1),
		shift: r3.Sub(to.Position, from.Position),
		twist: rotation.Between(from.Rotation, to.Rotation),
	}
	s.length = math.Hypot(r3.Norm(s.shift), c.lever*r3.Norm(s.twist))
	return s
}

func (c *course) length() float64 {
	if len(c.segments) == 0 {
		return 0
	}
	last := &c.segments[len(c.segments)-1]
	return last.start + last.length
}

// add blends next into the course, and reports whether the corner allows that.
func (c *course) add(next segment, radius float64) bool {
	if n := len(c.segments); n > 0 {
		last := &c.segments[n-1]
		cosine := (r3.Dot(last.shift, next.shift) + c.lever*c.lever*r3.Dot(last.twist, next.twist)) / (last.length * next.length)
		sine := math.Sqrt(max(0, 1-cosine) / 2) // of half the turn
		if sine > reversal || radius < unseen/10 && sine > 1e-3 {
			return false
		}
		cut := sine / 2 // the most by which a blend of length 1 misses the corner
		last.blend = min(max(radius, min(radius, unseen)/(cut+1e-300)), last.length/2, next.length/2)
		last.step = 2 * last.blend / blendSteps
		if last.even = sine < gentle && last.blend > 0.4*max(last.length, next.length); last.even {
			last.step = 2 * last.blend / math.Ceil(math.Sqrt(cut*last.blend/unseen)+1e-9)
		}
	}
	c.segments = append(c.segments, next)
	return true
}

// ease rises from rest at 0 to 1 at 1, where its slope is 2. Unless the blend is even,
// it has no curvature at either end.
func (s *segment) ease(x float64) float64 {
	if s.even {
		return x * x
	}
	return x * x * x * (2 - x)
}

// find returns the index of the segment that holds u.
func (c *course) find(u float64) int {
	return sort.Search(len(c.segments)-1, func(i int) bool { return c.segments[i+1].start > u })
}

// at returns the pose at u.
func (c *course) at(u float64) dynamics.Pose {
	i := c.find(u)
	if i > 0 && u < c.segments[i].start+c.segments[i-1].blend {
		i--
	}
	s := &c.segments[i]
	past := u - (s.start + s.length - s.blend)
	if s.blend == 0 || past <= 0 {
		return s.advance(s.from, u-s.start)
	}
	x := past / (2 * s.blend)
	return c.segments[i+1].advance(s.advance(s.from, s.length-s.blend*s.ease(1-x)), s.blend*s.ease(x))
}

// advance returns p moved as a length of the segment moves it.
func (s *segment) advance(p dynamics.Pose, length float64) dynamics.Pose {
	share := length / s.length
	p.Position = r3.Add(p.Position, r3.Scale(share, s.shift))
	if angle := r3.Norm(s.twist); angle > 0 {
		p.Rotation = rotation.Mul(rotation.About(r3.Scale(1/angle, s.twist), share*angle), p.Rotation)
	}
	return p
}

// longestStep returns how long a step from u may be, so that steps shorten
// gradually before a blend.
func (c *course) longestStep(u, most float64) float64 {
	for _, s := range c.segments[max(c.find(u)-1, 0):] {
		apart := math.Abs(s.start+s.length-u) - s.blend
		if s.start > u && growth*(s.start-u) > most {
			break
		}
		most = min(most, s.step+growth*max(0, apart))
	}
	return most
}
