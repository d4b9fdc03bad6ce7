package collision

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision/internal/simd"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/internal/text/textfile"
)

// MaxSpheres is the most spheres in a Shape.
const MaxSpheres = 4096

const maxLinks = 128

// Sphere is a part of a link.
type Sphere struct {
	Center r3.Vec
	Radius float64
}

// Link is a rigid part of the arm. Several may move with one joint.
type Link struct {
	Name    string
	Joint   int      // the last joint that moves it, or −1 for the fixed base
	Spheres []Sphere // in that joint's frame, or the root's
	// Overshoot is the most by which the spheres stand out of the geometry that
	// they were fitted to. It is only a report.
	Overshoot float64
	// Guessed says that the link lacks geometry, so the spheres may not cover it.
	Guessed bool
}

// Shape is an arm as spheres.
type Shape struct {
	model  *dynamics.Model
	links  []Link
	joints []joint
	packed []simd.Joint
	bodies []body // for links, in their order
	pairs  []linkPair
	reach  float64   // no sphere goes farther from the root's origin
	poses  [][]frame // the frames at configurations drawn from the joints' ranges
}

// joint has a frame whose z is its axis. Frame 0 is the root's, and j+1 is joint j's.
type joint struct {
	origin       frame // in the frame before
	own          frame // this frame, in that of the dynamics.Joint
	slides       bool
	continuous   bool
	lower, upper float64
}

// body is a link as it is checked.
type body struct {
	name    string
	frame   int
	spheres []Sphere
	bound   Sphere
	groups  []group
	all     []Sphere     // the spheres, and then the bounds of the groups
	packed  []simd.Local // the same
	// levers bounds, for each joint that moves the body, the speed that a unit
	// speed of the joint gives any of its centres.
	levers []float64
	reach  float64
}

// group is a run of a body's spheres that lie together.
type group struct {
	bound    Sphere
	from, to int
}

// linkPair is two bodies to keep apart, of which a is nearer the root.
type linkPair struct {
	a, b int
	// most is the largest clearance to ask of them. Links that the arm's build
	// holds close could never keep a wide margin.
	most float64
}

// NewShape checks links and builds their Shape. It keeps no part of its arguments.
//
// Skip names the pairs of links that are not checked against each other, and may
// name links that have no spheres. If it is nil, they are the links on either side
// of a joint, and those that touch in most of a seeded sample of configurations.
// Links that move as one, or touch in nearly all of that sample, are always skipped.
func NewShape(model *dynamics.Model, links []Link, skip [][2]string) (*Shape, error) {
	s := &Shape{model: model, links: cloneLinks(links)}
	s.links = slices.DeleteFunc(s.links, func(l Link) bool { return len(l.Spheres) == 0 })
	if err := checkLinks(s.links, model.N()); err != nil {
		return nil, err
	}
	slices.SortStableFunc(s.links, func(a, b Link) int { return a.Joint - b.Joint })
	s.setJoints()
	for _, l := range s.links {
		b := s.newBody(l)
		s.bodies, s.reach = append(s.bodies, b), max(s.reach, b.reach)
	}
	s.drawPoses()
	s.choosePairs(skip)
	return s, nil
}

// Model returns the arm that the Shape was built for. The Shape serves any model
// with the same joint frames and ranges, such as one with another payload.
func (s *Shape) Model() *dynamics.Model { return s.model }

// Links returns a copy of the links that have spheres, from the root outwards.
func (s *Shape) Links() []Link { return cloneLinks(s.links) }

// Pairs returns the names of the pairs of links that are checked against each other.
func (s *Shape) Pairs() [][2]string {
	names := make([][2]string, len(s.pairs))
	for i, p := range s.pairs {
		names[i] = [2]string{s.links[p.a].Name, s.links[p.b].Name}
	}
	return names
}

func cloneLinks(links []Link) []Link {
	links = slices.Clone(links)
	for i := range links {
		links[i].Spheres = slices.Clone(links[i].Spheres)
	}
	return links
}

func checkLinks(links []Link, joints int) error {
	if len(links) > maxLinks {
		return fmt.Errorf("%d links have a shape, but the limit is %d", len(links), maxLinks)
	}
	if !slices.ContainsFunc(links, func(l Link) bool { return l.Joint >= 0 }) {
		return errors.New("no moving link has a shape")
	}
	count := 0
	for i, l := range links {
		name := textfile.Quote(l.Name)
		if slices.ContainsFunc(links[:i], func(other Link) bool { return other.Name == l.Name }) {
			return fmt.Errorf("two links are named %s", name)
		}
		if l.Joint < -1 || l.Joint >= joints {
			return fmt.Errorf("link %s is on joint %d, but the joints are 0 to %d, and -1 is the base", name, l.Joint, joints-1)
		}
		for _, s := range l.Spheres {
			if err := errors.Join(checkSize("a sphere's radius", s.Radius), checkPosition(s.Center, MaxSize)); err != nil {
				return fmt.Errorf("link %s: %w", name, err)
			}
		}
		count += len(l.Spheres)
	}
	if count > MaxSpheres {
		return fmt.Errorf("the arm has %d spheres, but the limit is %d", count, MaxSpheres)
	}
	return nil
}

func (s *Shape) setJoints() {
	var back dynamics.Pose // the dynamics.Joint's frame before, in ours
	for i := range s.model.N() {
		j := s.model.Joint(i)
		own := dynamics.Pose{Rotation: rotation.AlongZ(j.Axis)}
		o := frameOf(back.Mul(j.Origin).Mul(own))
		back.Rotation = rotation.Transpose(own.Rotation)
		s.joints = append(s.joints, joint{
			origin: o, own: frameOf(own), lower: j.Limits.Lower, upper: j.Limits.Upper,
			slides: j.Type == dynamics.Prismatic, continuous: j.Type == dynamics.Continuous,
		})
		packed := simd.Joint{HalfTurn: 0.5}
		if j.Type == dynamics.Prismatic {
			packed = simd.Joint{Slide: 1}
		}
		for k, v := range [...]r3.Vec{o.x, o.y, o.z, o.origin} {
			*(*[3]float32)(packed.Origin[3*k:]) = single(v)
		}
		s.packed = append(s.packed, packed)
	}
}

// span returns the joint's range, which is cut to about a turn where it has no end.
func (j *joint) span() (lower, upper float64) {
	lower, upper = j.lower, j.upper
	if math.IsInf(lower, 0) {
		lower = min(upper, math.Pi) - 2*math.Pi
	}
	if math.IsInf(upper, 0) {
		upper = max(lower, -math.Pi) + 2*math.Pi
	}
	return lower, upper
}

// stroke returns the middle and half the length of a slide's range, with room for
// an arm that has overrun it.
func (j *joint) stroke() (middle, half float64) {
	lower, upper := j.span()
	return (lower + upper) / 2, 0.6 * (upper - lower)
}

func (s *Shape) newBody(l Link) body {
	b := body{name: l.Name, frame: l.Joint + 1, levers: make([]float64, l.Joint+1)}
	for _, sphere := range l.Spheres {
		if l.Joint >= 0 {
			sphere.Center = s.joints[l.Joint].own.local(sphere.Center)
		}
		b.spheres = append(b.spheres, sphere)
		// Going inwards, the centre stays within spread of center whatever the joints do.
		center, spread := sphere.Center, 0.0
		for i := l.Joint; i >= 0; i-- {
			if j := &s.joints[i]; j.slides {
				middle, half := j.stroke()
				center.Z, spread, b.levers[i] = center.Z+middle, spread+half, 1
			} else {
				center, spread = r3.Vec{Z: center.Z}, spread+math.Hypot(center.X, center.Y)
				b.levers[i] = max(b.levers[i], spread)
			}
			center = s.joints[i].origin.place(center)
		}
		b.reach = max(b.reach, norm(center)+spread+sphere.Radius)
	}
	b.bound = enclose(b.spheres)
	b.addGroups(0, len(b.spheres))
	for _, g := range b.groups {
		b.all = append(b.all, g.bound)
	}
	b.all = slices.Concat(b.spheres, b.all)
	for _, sphere := range b.all {
		b.packed = append(b.packed, sphere.pack(b.frame))
	}
	return b
}

// addGroups sorts a run of spheres, and halves it until the parts are small.
func (b *body) addGroups(from, to int) {
	const most = 12
	run := b.spheres[from:to]
	if len(run) <= most {
		b.groups = append(b.groups, group{enclose(run), from, to})
		return
	}
	box := r3.Box{Min: run[0].Center, Max: run[0].Center}
	for _, s := range run {
		box = union(box, r3.Box{Min: s.Center, Max: s.Center})
	}
	axis := longestAxis(box)
	slices.SortFunc(run, func(a, b Sphere) int { return cmp.Compare(r3.Dot(a.Center, axis), r3.Dot(b.Center, axis)) })
	b.addGroups(from, (from+to)/2)
	b.addGroups((from+to)/2, to)
}

func (s Sphere) pack(frame int) simd.Local {
	return simd.Local{Center: single(s.Center), Radius: float32(s.Radius), Frame: int32(frame)}
}

// setFrames sets frames, of which there is one more than joints.
func (s *Shape) setFrames(frames []frame, q []float64) {
	frames[0] = identity
	for i := range s.joints {
		j, from, to := &s.joints[i], &frames[i], &frames[i+1]
		x, y := from.turn(j.origin.x), from.turn(j.origin.y)
		to.z, to.origin = from.turn(j.origin.z), from.place(j.origin.origin)
		if j.slides {
			to.x, to.y, to.origin = x, y, r3.Add(to.origin, r3.Scale(q[i], to.z))
			continue
		}
		sin, cos := math.Sincos(q[i])
		to.x, to.y = r3.Add(r3.Scale(cos, x), r3.Scale(sin, y)), r3.Sub(r3.Scale(cos, y), r3.Scale(sin, x))
	}
}
