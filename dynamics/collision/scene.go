package collision

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/internal/cover"
	"github.com/armd/armd/internal/text/textfile"
)

// MaxSize is the most that a side, a radius or a length may be, in metres.
const MaxSize = 100.0

// Other limits on a Scene.
const (
	maxObstacles = 4096
	maxCarried   = 8   // of the obstacles
	maxDistance  = 1e3 // m, from the origin on each axis
	maxMargin    = 1.0 // m
	maxName      = 128 // bytes
)

// FloorName is the floor's name in a Pair. No obstacle of a scene with a floor may have it.
const FloorName = "floor"

// Kind is the form of an obstacle.
type Kind int

// The kinds of obstacle.
const (
	KindBox Kind = iota + 1
	KindSphere
	KindCylinder
)

// Obstacle is a solid that the arm must not touch, or one that it carries.
type Obstacle struct {
	Name   string
	Kind   Kind
	Pose   dynamics.Pose // of its centre
	Size   r3.Vec        // a box's full sides
	Radius float64       // of a sphere or a cylinder
	Length float64       // of a cylinder, along z
	// Carried says that Pose is in the tip's frame. The obstacle is then checked
	// as one more link, covered by spheres.
	Carried bool
}

// Settings are what a Scene has besides obstacles.
type Settings struct {
	Margin     float64  // to keep from obstacles and the floor
	SelfMargin float64  // to keep between links
	Floor      *float64 // the height below which all is solid; nil for none
}

// Scene is what stands around an arm. Its methods return a changed copy.
// The zero Scene is empty, and has no margins. A Scene holds up to 4096 obstacles,
// of which the tip may carry 8.
type Scene struct {
	settings  Settings
	obstacles []Obstacle
	carried   []Link // in the tip's frame
	tree      tree
}

// NewScene checks settings and obstacles, and keeps no part of them.
func NewScene(settings Settings, obstacles ...Obstacle) (*Scene, error) {
	for _, m := range [...]struct {
		name  string
		value float64
	}{{"margin", settings.Margin}, {"self margin", settings.SelfMargin}} {
		if !(m.value >= 0 && m.value <= maxMargin) {
			return nil, fmt.Errorf("the %s is %g, but must be from 0 to %g m", m.name, m.value, maxMargin)
		}
	}
	if f := settings.Floor; f != nil && !(math.Abs(*f) <= MaxSize) {
		return nil, fmt.Errorf("the floor is at %g, but must be within %g m of the root", *f, MaxSize)
	}
	return (&Scene{settings: settings.clone()}).Add(obstacles...)
}

func (s Settings) clone() Settings {
	if s.Floor != nil {
		s.Floor = new(*s.Floor)
	}
	return s
}

// margin returns the margin between links, or else that from obstacles.
func (s *Settings) margin(self bool) float64 {
	if self {
		return s.SelfMargin
	}
	return s.Margin
}

// Settings returns a copy of the margins and the floor.
func (s *Scene) Settings() Settings { return s.settings.clone() }

// Obstacles returns a copy of the obstacles, in the order in which they first came.
func (s *Scene) Obstacles() []Obstacle { return slices.Clone(s.obstacles) }

// Add returns the scene with more obstacles. Each replaces any that has its name.
func (s *Scene) Add(obstacles ...Obstacle) (*Scene, error) {
	all, carried := slices.Clone(s.obstacles), slices.Clone(s.carried)
	index, added := make(map[string]int, len(all)), make(map[string]bool, len(obstacles))
	for i, o := range all {
		index[o.Name] = i
	}
	for _, o := range obstacles {
		if err := o.Check(); err != nil {
			return nil, err
		}
		switch {
		case added[o.Name]:
			return nil, fmt.Errorf("two obstacles are named %s", textfile.Quote(o.Name))
		case o.Name == FloorName && s.settings.Floor != nil:
			return nil, fmt.Errorf("the name %q belongs to the scene's floor: give the obstacle another", FloorName)
		}
		added[o.Name] = true
		if i, found := index[o.Name]; found {
			all[i] = o
		} else if all = append(all, o); len(all) > maxObstacles {
			return nil, fmt.Errorf("obstacle %s is past the limit of %d in a scene", textfile.Quote(o.Name), maxObstacles)
		}
	}
	carried = slices.DeleteFunc(carried, func(l Link) bool { return added[l.Name] })
	for _, o := range obstacles {
		if !o.Carried {
			continue
		}
		if len(carried) == maxCarried {
			return nil, fmt.Errorf("obstacle %s is past the limit of %d that the tip carries", textfile.Quote(o.Name), maxCarried)
		}
		carried = append(carried, o.link())
	}
	return s.with(all, carried), nil
}

// Remove returns the scene without the named obstacles, which must all be in it.
func (s *Scene) Remove(names ...string) (*Scene, error) {
	known, gone := make([]string, len(s.obstacles)), make(map[string]bool, len(s.obstacles))
	for i, o := range s.obstacles {
		known[i], gone[o.Name] = o.Name, false
	}
	for _, name := range names {
		if _, found := gone[name]; !found {
			if near := textfile.Suggest(name, known); near != "" {
				return nil, fmt.Errorf("the scene has no obstacle named %s; did you mean %s?", textfile.Quote(name), textfile.Quote(near))
			}
			return nil, fmt.Errorf("the scene has no obstacle named %s", textfile.Quote(name))
		}
		gone[name] = true
	}
	return s.with(
		slices.DeleteFunc(slices.Clone(s.obstacles), func(o Obstacle) bool { return gone[o.Name] }),
		slices.DeleteFunc(slices.Clone(s.carried), func(l Link) bool { return gone[l.Name] }),
	), nil
}

// Clear returns the scene with no obstacles. The floor and the margins stay.
func (s *Scene) Clear() *Scene { return s.with(nil, nil) }

func (s *Scene) with(obstacles []Obstacle, carried []Link) *Scene {
	return &Scene{s.settings, obstacles, carried, newTree(obstacles, s.settings.Floor)}
}

// Check says what is wrong with the obstacle, if anything.
func (o Obstacle) Check() error {
	switch {
	case strings.TrimSpace(o.Name) == "":
		return errors.New("an obstacle needs a name")
	case len(o.Name) > maxName:
		return fmt.Errorf("the obstacle name %s is longer than the limit of %d bytes", textfile.Quote(o.Name), maxName)
	case !utf8.ValidString(o.Name) || strings.ContainsFunc(o.Name, unicode.IsControl):
		return fmt.Errorf("the obstacle name %s has a character that cannot be shown", textfile.Quote(o.Name))
	}
	if err := o.checkForm(); err != nil {
		return fmt.Errorf("obstacle %s: %w", textfile.Quote(o.Name), err)
	}
	return nil
}

func (o Obstacle) checkForm() error {
	limit := maxDistance
	if o.Carried {
		limit = MaxSize
	}
	if err := checkPosition(o.Pose.Position, limit); err != nil {
		return err
	}
	f := frameOf(o.Pose)
	if off := math.Abs(norm(f.x)-1) + math.Abs(norm(f.y)-1) + math.Abs(r3.Dot(f.x, f.y)) + norm(r3.Sub(r3.Cross(f.x, f.y), f.z)); !(off < 1e-6) {
		return fmt.Errorf("the orientation %v is not a rotation", o.Pose.Rotation)
	}
	switch o.Kind {
	case KindBox:
		return checkSize("a side of the box", o.Size.X, o.Size.Y, o.Size.Z)
	case KindSphere:
		return checkSize("the radius", o.Radius)
	case KindCylinder:
		if err := checkSize("the radius", o.Radius); err != nil {
			return err
		}
		return checkSize("the length", o.Length)
	}
	return errors.New("it must be a box, a sphere or a cylinder")
}

func checkSize(what string, sizes ...float64) error {
	for _, size := range sizes {
		if !(size > 0 && size <= MaxSize) {
			return fmt.Errorf("%s is %g, but must be above 0 and at most %g m", what, size, MaxSize)
		}
	}
	return nil
}

func checkPosition(p r3.Vec, limit float64) error {
	if !(max(math.Abs(p.X), math.Abs(p.Y), math.Abs(p.Z)) <= limit) {
		return fmt.Errorf("the position [%g, %g, %g] must be within %g m of the origin on each axis", p.X, p.Y, p.Z, limit)
	}
	return nil
}

func (o Obstacle) solid() solid {
	s := solid{frame: frameOf(o.Pose)}
	switch o.Kind {
	case KindBox:
		s.half = r3.Scale(0.5, o.Size)
	case KindSphere:
		s.round = o.Radius
	case KindCylinder:
		s.half, s.cylinder = r3.Vec{X: o.Radius, Y: o.Radius, Z: o.Length / 2}, true
	}
	return s
}

// link covers a carried obstacle with spheres, in the tip's frame.
func (o Obstacle) link() Link {
	goal := cover.Goal{Tolerance: 0.005, Most: 64}
	fit := cover.Result{Spheres: []cover.Sphere{{Radius: o.Radius}}}
	switch o.Kind {
	case KindBox:
		fit = cover.Box(o.Size, goal)
	case KindCylinder:
		fit = cover.Cylinder(o.Radius, o.Length, goal)
	}
	l, f := Link{Name: o.Name, Overshoot: fit.Overshoot}, frameOf(o.Pose)
	for _, s := range fit.Spheres {
		l.Spheres = append(l.Spheres, Sphere{f.place(s.Center), s.Radius})
	}
	return l
}

// Carried returns the obstacles that the tip carries as they are checked: as links
// on the last joint of model.
func (s *Scene) Carried(model *dynamics.Model) []Link {
	if len(s.carried) == 0 {
		return nil
	}
	links, tip := cloneLinks(s.carried), frameOf(model.Spec().Tip)
	for i := range links {
		links[i].Joint = model.N() - 1
		for k, sphere := range links[i].Spheres {
			links[i].Spheres[k].Center = tip.place(sphere.Center)
		}
	}
	return links
}
