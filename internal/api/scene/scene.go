// Package scene has obstacles as they are written: in a configuration, in the scene
// command and its topic, and in the input of armd plan.
package scene

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"golang.org/x/text/unicode/norm"
	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/internal/text/textfile"
)

// Obstacle has one of Box, Sphere and Cylinder.
type Obstacle struct {
	Name        string      `json:"name" yaml:"name"`
	Box         *[3]float64 `json:"box,omitempty" yaml:"box"`
	Sphere      *float64    `json:"sphere,omitempty" yaml:"sphere"`
	Cylinder    *Cylinder   `json:"cylinder,omitempty" yaml:"cylinder"`
	Position    *[3]float64 `json:"position" yaml:"position"`
	Orientation *[4]float64 `json:"orientation,omitempty" yaml:"orientation"` // x, y, z, w
	Frame       string      `json:"frame,omitempty" yaml:"frame"`             // root, or tip
}

// Cylinder lies along z.
type Cylinder struct {
	Radius float64 `json:"radius" yaml:"radius"`
	Length float64 `json:"length" yaml:"length"`
}

// Resolve checks the obstacle, for an arm.
func (o Obstacle) Resolve(m *dynamics.Model) (collision.Obstacle, error) {
	out := collision.Obstacle{Name: canonical(o.Name)}
	if out.Name == "" {
		return out, errors.New(`an obstacle needs a "name"`)
	}
	if err := errors.Join(o.setForm(&out), o.setPlace(&out, m)); err != nil {
		return out, fmt.Errorf("obstacle %s: %s", textfile.Quote(out.Name), strings.ReplaceAll(err.Error(), "\n", "; "))
	}
	return out, out.Check()
}

// canonical makes a name match however its accents are composed.
func canonical(name string) string { return norm.NFC.String(strings.TrimSpace(name)) }

func (o Obstacle) setForm(out *collision.Obstacle) error {
	forms := 0
	if b := o.Box; b != nil {
		out.Kind, out.Size, forms = collision.KindBox, r3.Vec{X: b[0], Y: b[1], Z: b[2]}, forms+1
	}
	if o.Sphere != nil {
		out.Kind, out.Radius, forms = collision.KindSphere, *o.Sphere, forms+1
	}
	if c := o.Cylinder; c != nil {
		out.Kind, out.Radius, out.Length, forms = collision.KindCylinder, c.Radius, c.Length, forms+1
	}
	if forms != 1 {
		return fmt.Errorf(`needs one of "box", "sphere" and "cylinder", but has %d`, forms)
	}
	return nil
}

func (o Obstacle) setPlace(out *collision.Obstacle, m *dynamics.Model) error {
	if o.Position == nil {
		return errors.New(`needs a "position"`)
	}
	out.Pose.Position = r3.Vec{X: o.Position[0], Y: o.Position[1], Z: o.Position[2]}
	if v := o.Orientation; v != nil {
		q := rotation.FromXYZW(*v)
		if length := quat.Abs(q); !(math.Abs(length-1) <= 0.1) {
			return fmt.Errorf("the orientation %v has length %.4g; a rotation is a quaternion x, y, z, w of length 1", *v, length)
		}
		out.Pose.Rotation = rotation.FromQuat(q)
	}
	switch strings.ToLower(strings.TrimSpace(o.Frame)) {
	case "", "root":
		return nil
	case "tip":
		out.Carried = true
		return m.CheckTip()
	}
	return textfile.Unknown("frame", o.Frame, []string{"root", "tip"})
}

// obstaclesOf writes the obstacles of a scene. It is never nil.
func obstaclesOf(s *collision.Scene) []Obstacle {
	list := []Obstacle{}
	for _, o := range s.Obstacles() {
		p := o.Pose.Position
		out := Obstacle{Name: o.Name, Position: &[3]float64{p.X, p.Y, p.Z}}
		if q := o.Pose.Quat(); q != (quat.Number{Real: 1}) {
			out.Orientation = new(rotation.XYZW(q))
		}
		switch o.Kind {
		case collision.KindBox:
			out.Box = &[3]float64{o.Size.X, o.Size.Y, o.Size.Z}
		case collision.KindSphere:
			out.Sphere = &o.Radius
		case collision.KindCylinder:
			out.Cylinder = &Cylinder{o.Radius, o.Length}
		}
		if o.Carried {
			out.Frame = "tip"
		}
		list = append(list, out)
	}
	return list
}

// Change is the payload of the scene command.
type Change struct {
	Clear  bool       `json:"clear,omitempty"`
	Remove []string   `json:"remove,omitempty"`
	Add    []Obstacle `json:"add,omitempty"`
}

// Edit is a Change that has been checked.
type Edit struct {
	Off    bool // drop the scene, and switch checks off
	Clear  bool
	Remove []string
	Add    []collision.Obstacle
}

// Resolve checks the change, for an arm.
func (c Change) Resolve(m *dynamics.Model) (Edit, error) {
	e := Edit{Clear: c.Clear}
	for _, name := range c.Remove {
		e.Remove = append(e.Remove, canonical(name))
	}
	for _, o := range c.Add {
		added, err := o.Resolve(m)
		if err != nil {
			return Edit{}, err
		}
		e.Add = append(e.Add, added)
	}
	return e, nil
}

// Apply is Resolve, and then the Edit's Apply.
func (c Change) Apply(s *collision.Scene, m *dynamics.Model) (*collision.Scene, error) {
	e, err := c.Resolve(m)
	if err != nil {
		return nil, err
	}
	return e.Apply(s)
}

// Apply returns the scene after clearing, removing and adding, in that order.
func (e Edit) Apply(s *collision.Scene) (_ *collision.Scene, err error) {
	if e.Clear {
		s = s.Clear()
	} else if len(e.Remove) > 0 {
		if s, err = s.Remove(e.Remove...); err != nil {
			return nil, err
		}
	}
	return s.Add(e.Add...)
}
