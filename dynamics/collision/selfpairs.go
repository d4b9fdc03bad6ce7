package collision

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"
)

// drawPoses makes the sample from which the pairs of links, and the mounts, are chosen.
func (s *Shape) drawPoses() {
	random, q := rand.New(rand.NewPCG(1, 1)), make([]float64, len(s.joints))
	s.poses = make([][]frame, 200)
	for k := range s.poses {
		for i := range q {
			lower, upper := s.joints[i].span()
			q[i] = lower + (upper-lower)*random.Float64()
		}
		s.poses[k] = make([]frame, len(q)+1)
		s.setFrames(s.poses[k], q)
	}
}

// choosePairs sets the pairs of links to check, as NewShape describes.
func (s *Shape) choosePairs(skip [][2]string) {
	skipped := map[[2]string]bool{}
	for _, names := range skip {
		skipped[names], skipped[[2]string{names[1], names[0]}] = true, true
	}
	for b := range s.bodies {
		outer := &s.bodies[b]
		inner := slices.IndexFunc(s.bodies, func(other body) bool { return other.frame == outer.frame })
		for a := range inner {
			neighbours := s.bodies[a].frame == s.bodies[inner-1].frame
			if skipped[[2]string{s.bodies[a].name, outer.name}] || skip == nil && neighbours {
				continue
			}
			if most, ok := s.survey(&s.bodies[a], outer, skip == nil); ok {
				s.pairs = append(s.pairs, linkPair{a, b, most})
			}
		}
	}
}

// ample is a distance, in metres, from which a pair is taken to be able to keep any margin.
const ample = 0.1

// survey measures two bodies in the sample of poses. It returns the most clearance
// to ask of them, and false if they touch too often to be checked: in nearly all
// poses, or if lenient in half.
func (s *Shape) survey(a, b *body, lenient bool) (most float64, ok bool) {
	var near []float64
	for _, frames := range s.poses {
		from, to := &frames[b.frame], &frames[a.frame]
		least := ample
		for _, outer := range b.spheres {
			center := to.local(from.place(outer.Center))
			if norm(r3.Sub(center, a.bound.Center))-a.bound.Radius-outer.Radius >= least {
				continue
			}
			for _, inner := range a.spheres {
				if radii := inner.Radius + outer.Radius; within(center, inner.Center, least+radii) {
					least = norm(r3.Sub(center, inner.Center)) - radii
				}
			}
		}
		near = append(near, least)
	}
	slices.Sort(near)
	median := near[len(near)/2]
	if median == ample {
		return math.Inf(1), true
	}
	return max(median/2, 0), median > 0 || !lenient && near[len(near)*19/20] > 0
}
