package command

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/internal/text/jsonin"
	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/internal/text/units"
)

// target is one place to go, as it is written.
type target struct {
	Q                jointValues     `json:"q"`
	Position         *[3]float64     `json:"position"`
	Orientation      *[4]float64     `json:"orientation"` // x, y, z, w
	Pose             *string         `json:"pose"`
	Relative         *string         `json:"relative"`
	Width            Widths          `json:"width"`
	OrientationWidth Widths          `json:"orientation_width"`
	Unit             unit            `json:"unit"`
	Weight           *float64        `json:"weight"`
	Radius           *float64        `json:"radius"`
	Grip             json.RawMessage `json:"grip"`
}

// role is where a target stands in a move: the key of its list.
type role string

const (
	alone       role = ""
	alternative role = "any_of"
	waypoint    role = "waypoints"
)

// checkRole refuses fields that would have no effect.
func (t target) checkRole(r role) error {
	switch {
	case t.Weight != nil && r != alternative:
		return errors.New(`"weight" belongs on a target in "any_of"`)
	case t.Radius != nil && r != waypoint:
		return errors.New(`"radius" belongs on a target in "waypoints"`)
	case t.Grip != nil && r != waypoint:
		return errors.New(`"grip" belongs on a target in "waypoints"`)
	case t.Orientation != nil && t.Position == nil && (t.Relative == nil || t.Q.given() || t.Pose != nil):
		return errors.New(`"orientation" needs a "position" beside it`)
	case t.OrientationWidth != nil && t.Orientation == nil && t.Pose == nil:
		return errors.New(`"orientation_width" needs an "orientation" beside it`)
	}
	return nil
}

func (t target) resolve(m *dynamics.Model) (out controller.Target, err error) {
	if t.kinds() != 1 {
		return out, errors.New(`a target needs either "q" or "position", or else a "pose" by name`)
	}
	if t.Relative != nil {
		if out.Relative = controller.Frame(word(*t.Relative)); out.Relative != controller.FrameRoot && out.Relative != controller.FrameTip {
			return out, fmt.Errorf(`relative is %s, but must be "root" or "tip"`, textfile.Quote(*t.Relative))
		}
	}
	if t.Weight != nil {
		if out.Weight = *t.Weight; !(out.Weight > 0) {
			return out, fmt.Errorf("weight is %g, but must be above 0", out.Weight)
		}
	}
	if t.Radius != nil {
		if out.Radius = *t.Radius; out.Radius < 0 {
			return out, fmt.Errorf("radius is %g, but cannot be negative", out.Radius)
		}
	}
	if t.Grip != nil {
		g, err := parseGrip(new(Command), t.Grip, m)
		if err != nil {
			return out, fmt.Errorf("grip: %w", err)
		}
		out.Grip = &g
	}
	for _, w := range t.OrientationWidth {
		out.OrientationWidth = append(out.OrientationWidth, t.Unit.angle(w))
	}
	if t.Pose != nil {
		return t.named(out)
	}
	if !t.Q.given() {
		if t.Position != nil {
			out.Position = new(vector(*t.Position))
		}
		if o := t.Orientation; o != nil {
			out.Orientation = new(rotation.FromXYZW(*o))
		}
		out.Width = t.Width
		return out, nil
	}
	if out.Width = t.Width; len(out.Width) == 1 {
		out.Width = slices.Repeat(out.Width, m.N())
	}
	for i := range min(len(out.Width), m.N()) {
		out.Width[i] = t.Unit.position(out.Width[i], m.Joint(i))
	}
	out.Radius = t.Unit.distance(out.Radius, m)
	if t.Q.named != nil {
		out.Joints, err = t.Q.byName("q", t.Unit, m)
	} else {
		out.Q, err = t.Q.inOrder("q", t.Unit, m)
	}
	return out, err
}

// kinds counts the ways in which t says where to go. A relative turn is one.
func (t target) kinds() (n int) {
	for _, present := range [...]bool{t.Q.given(), t.Position != nil || t.Orientation != nil, t.Pose != nil} {
		if present {
			n++
		}
	}
	return n
}

// named completes a target that names a pose. Only the controller knows whether that
// is of the joints or of the tip, and so whether a distance is an angle.
func (t target) named(out controller.Target) (controller.Target, error) {
	switch {
	case *t.Pose == "":
		return out, errors.New(`"pose" is empty`)
	case t.Unit.degrees && (t.Width != nil || t.Radius != nil):
		return out, errors.New(`give the width or radius of a named pose in rad or m, with "unit":"rad" on that target`)
	}
	out.Pose, out.Width = *t.Pose, t.Width
	return out, nil
}

func word(text string) string { return strings.ToLower(strings.TrimSpace(text)) }

// Widths is a number for all axes, or a list with one for each.
type Widths []float64

// UnmarshalJSON implements json.Unmarshaler.
func (w *Widths) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		*w = make(Widths, 1)
		return jsonin.Unmarshal(data, &(*w)[0])
	}
	err := jsonin.Unmarshal(data, (*[]float64)(w))
	if err == nil && len(*w) == 0 {
		return errors.New("the list is empty")
	}
	return err
}

// jointValues is a list with every joint, or an object with some by name.
type jointValues struct {
	list  []float64
	named map[string]float64
}

func (v *jointValues) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '{':
		return jsonin.Unmarshal(data, &v.named)
	case '"':
		text, err := unwrap(data)
		if err == nil {
			err = v.readBare(text)
		}
		return jsonin.WithoutLine(err)
	}
	return jsonin.Unmarshal(data, &v.list)
}

func (v *jointValues) readBare(text []byte) (err error) {
	v.list, err = parseBareList(text)
	return err
}

func (v jointValues) given() bool { return v.list != nil || v.named != nil }

func (v jointValues) inOrder(key string, u unit, m *dynamics.Model) ([]float64, error) {
	if len(v.list) != m.N() {
		return nil, fmt.Errorf("%s has length %d%s, but the arm has %d joints: %s",
			key, len(v.list), textfile.CommaHint(len(v.list), m.N()), m.N(), strings.Join(m.JointNames(), ", "))
	}
	for i, x := range v.list {
		v.list[i] = u.position(x, m.Joint(i))
	}
	return v.list, nil
}

func (v jointValues) byName(key string, u unit, m *dynamics.Model) (map[string]float64, error) {
	if len(v.named) == 0 {
		return nil, fmt.Errorf("%s names no joint", key)
	}
	names := m.JointNames()
	values := map[string]float64{}
	for _, key := range slices.Sorted(maps.Keys(v.named)) {
		i := textfile.IndexName(names, key)
		if i < 0 {
			return nil, textfile.Unknown("joint", key, names)
		}
		if _, twice := values[names[i]]; twice {
			return nil, fmt.Errorf("joint %q is given twice", names[i])
		}
		values[names[i]] = u.position(v.named[key], m.Joint(i))
	}
	return values, nil
}

// unit is the unit of a move's angles. Lengths are always in metres.
type unit struct{ degrees bool }

func (u *unit) UnmarshalText(text []byte) error {
	switch word := word(string(text)); word {
	case "deg", "degree", "degrees", "°":
		u.degrees = true
	case "rad", "radian", "radians":
		u.degrees = false
	default:
		return fmt.Errorf(`%s is not "rad" or "deg"; lengths are always in metres`, textfile.Quote(word))
	}
	return nil
}

// angle converts an angle, or the rate of one.
func (u unit) angle(x float64) float64 {
	if u.degrees {
		return units.Radians(x)
	}
	return x
}

// position converts the value of one joint.
func (u unit) position(x float64, j dynamics.Joint) float64 {
	if j.Type == dynamics.Prismatic {
		return x
	}
	return u.angle(x)
}

// distance converts a distance in joint space, which is an angle unless every
// joint slides.
func (u unit) distance(x float64, m *dynamics.Model) float64 {
	for i := range m.N() {
		if m.Joint(i).Type != dynamics.Prismatic {
			return u.angle(x)
		}
	}
	return x
}

func vector(v [3]float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }
