package dynamics

import (
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/internal/num/rotation"
)

// chain is an arm rewritten, once, into the form that costs least to compute with.
//
// Each link gets a frame whose z is its joint's axis, whose x is square to the
// next axis, and whose origin is level with the next origin. The way from one
// frame to the next is then a step in the x-y plane, a fixed turn about x and the
// joint's motion about or along z. Denavit and Hartenberg's frames cost the same,
// but run off to infinity when two axes are nearly parallel. These never do.
//
// The part of a body that is symmetric about its joint's axis looks the same at
// every angle, so it is counted with the link before (Gautier and Khalil's base
// parameters). That leaves seven of a body's ten numbers, and no mass.
type chain struct {
	links []link
	base  Pose // the frame of the first link, before its joint moves it
	lift  vec  // the acceleration of that frame that stands in for gravity
	tip   Pose // in the last link's frame
}

// link is a joint and its body, in the link's frame.
type link struct {
	twist  turn    // about x, from the frame before
	offset float64 // about z, after that: the angle is offset + turns·q
	turns  float64 // 1, or 0 if the joint slides
	slides bool
	next   flat // the origin of the next link

	moment             flat    // mass times centre of mass
	xx, zz, xy, xz, yz float64 // inertia about the origin; yy is 0
	armature           float64

	// A link that slides also keeps its mass, as a point at (0, 0, height).
	mass, height float64

	frame Pose // the Joint's own frame
}

func newChain(spec *Spec) chain {
	n := len(spec.Joints)
	c := chain{links: make([]link, n)}

	// From the tip back, since each frame depends on the next. Throughout, after
	// is the next link's frame at position zero, in this Joint's frame.
	var after Pose
	var inherited Inertia // from the next link, in its frame
	for i := n - 1; i >= 0; i-- {
		j, l := &spec.Joints[i], &c.links[i]
		own := linkFrame(j.Axis, after)
		l.frame = own.inverse()
		if i+1 < n {
			step := l.frame.Mul(after)
			r, next := step.Rotation, &c.links[i+1]
			l.next = flat{step.Position.X, step.Position.Y}
			next.twist, next.offset = turn{r[2][2], -r[1][2]}, math.Atan2(-r[0][1], r[0][0])
		}
		l.slides, l.armature = j.Type == Prismatic, j.Armature
		if !l.slides {
			l.turns = 1
		}
		inherited = l.setBody(spec.body(i).Add(inherited.Moved(after)).Moved(l.frame))
		after = j.Origin.Mul(own)
	}
	c.links[0].twist = turn{c: 1}
	c.base, c.tip = after, c.links[n-1].frame.Mul(spec.Tip)
	g := rotation.Apply(rotation.Transpose(c.base.Rotation), *spec.Gravity)
	c.lift = vec{-g.X, -g.Y, -g.Z}
	return c
}

// linkFrame returns a link's frame, given its axis and the next link's frame.
func linkFrame(z r3.Vec, next Pose) Pose {
	// Start from any x and y. Turning them within their plane keeps them square
	// to z, however little the next axis leans out of z.
	axes := rotation.AlongZ(z)
	x, y := rotation.Column(axes, 0), rotation.Column(axes, 1)
	nextAxis := rotation.Column(next.axes(), 2)
	s, c := math.Sincos(math.Atan2(r3.Dot(nextAxis, x), -r3.Dot(nextAxis, y)))
	x = r3.Add(r3.Scale(c, x), r3.Scale(s, y))
	return Pose{
		Position: r3.Scale(r3.Dot(next.Position, z), z),
		Rotation: rotation.FromColumns(x, r3.Cross(z, x), z),
	}
}

// setBody keeps the part of a body that the joint moves, and returns the rest.
func (l *link) setBody(b Inertia) (rest Inertia) {
	t := b.about(r3.Vec{})
	l.moment = flat{b.Mass * b.Center.X, b.Mass * b.Center.Y}
	l.xx, l.zz, l.xy, l.xz, l.yz = t[0][0]-t[1][1], t[2][2], t[0][1], t[0][2], t[1][2]

	across := b.Tensor[1][1] + b.Mass*b.Center.X*b.Center.X
	rest.Tensor[0][0], rest.Tensor[1][1] = across, across
	if l.slides {
		l.mass, l.height = b.Mass, b.Center.Z
	} else {
		rest.Mass, rest.Center.Z = b.Mass, b.Center.Z
	}
	return rest
}
