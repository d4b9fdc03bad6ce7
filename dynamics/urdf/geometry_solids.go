package urdf

import (
	"errors"
	"fmt"
	"io/fs"
	"math"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/internal/cover"
	"github.com/armd/armd/dynamics/internal/mesh"
	"github.com/armd/armd/dynamics/internal/xmltree"
	"github.com/armd/armd/internal/text/rospath"
	"github.com/armd/armd/internal/text/textfile"
)

const (
	maxSolidSize    = 20.0 // m; a mesh past this is in other units
	maxFits         = 512
	maxAllTriangles = 3 * mesh.MaxTriangles
)

// solid is one <collision> or <visual>.
type solid struct {
	pose   dynamics.Pose                 // in the link's frame
	fit    func(cover.Goal) cover.Result // nil for a sphere
	size   r3.Vec                        // of the box around it
	radius float64                       // of a sphere
}

// readSolids sets a part's solids, and lacks if some cannot be had.
func (r *shapeReader) readSolids(p *part) {
	tag := "collision"
	if !p.group.hasCollision {
		tag = "visual"
	}
	for source := range p.source.All(tag) {
		s, err := r.solid(source, p.element)
		switch missing, isMissing := errors.AsType[*fs.PathError](err); {
		case err == nil:
			p.solids = append(p.solids, s)
		case isMissing && errors.Is(err, fs.ErrNotExist):
			p.lacks = missing.Path + " does not exist"
		case tag == "visual":
			p.lacks = fmt.Sprintf("it has no <collision>, and its <visual> cannot be used: %v", err)
		default:
			r.fail(err)
			return
		}
	}
}

// adopt turns an element and its children into the kind that a reader takes.
func (r *reader) adopt(source *xmltree.Element, parent *element) *element {
	e := &element{tag: source.Tag, line: source.Line, parent: parent}
	r.fail(e.setAttributes(source.Attributes))
	for _, child := range source.Children {
		e.children = append(e.children, r.adopt(child, e))
	}
	return e
}

func (r *shapeReader) solid(source *xmltree.Element, link *element) (solid, error) {
	var values reader
	e := values.adopt(source, link)
	geometry := e.child("geometry")
	if geometry == nil || len(geometry.children) != 1 {
		return solid{}, e.errorf("needs a <geometry> with one of <box>, <cylinder>, <sphere> and <mesh>")
	}
	form, s := geometry.children[0], solid{pose: values.origin(e)}
	size := func(name string, x float64) float64 {
		if !form.has(name) {
			values.fail(form.errorf("needs a %s", name))
		} else if !(x >= 0 && x <= maxSolidSize) {
			values.fail(form.errorf("%s is %g, but must be from 0 to %g m", name, x, maxSolidSize))
		}
		return x
	}
	if form.tag != "sphere" {
		if r.fits++; r.fits > maxFits {
			return solid{}, form.errorf("is past the limit of %d boxes, cylinders and meshes", maxFits)
		}
	}
	switch form.tag {
	case "sphere":
		s.radius = size("radius", values.number(form, "radius"))
	case "box":
		v := values.vector(form, "size", r3.Vec{})
		v = r3.Vec{X: size("size", v.X), Y: size("size", v.Y), Z: size("size", v.Z)}
		s.size, s.fit = v, func(goal cover.Goal) cover.Result { return cover.Box(v, goal) }
	case "cylinder", "capsule":
		radius, length := size("radius", values.number(form, "radius")), size("length", values.number(form, "length"))
		caps := 0.0
		if form.tag == "capsule" { // not in the standard; the cylinder around it will do
			caps = 2 * radius
		}
		s.size = r3.Vec{X: 2 * radius, Y: 2 * radius, Z: length}
		s.fit = func(goal cover.Goal) cover.Result {
			fit := cover.Cylinder(radius, length+caps, goal)
			fit.Overshoot += (math.Sqrt2 - 1) * caps / 2
			return fit
		}
	case "mesh":
		scale := values.vector(form, "scale", r3.Vec{X: 1, Y: 1, Z: 1})
		if values.err != nil {
			break
		}
		triangles, extent, err := r.mesh(form, scale)
		if err != nil {
			return solid{}, form.errorf("%w", err)
		}
		s.size, s.fit = extent, func(goal cover.Goal) cover.Result { return cover.Mesh(triangles, goal) }
	default:
		return solid{}, form.errorf("%w", textfile.Unknown("geometry", form.tag, []string{"box", "cylinder", "sphere", "mesh"}))
	}
	return s, values.err
}

// mesh returns the scaled triangles of a <mesh>, and the size of the box around them.
func (r *shapeReader) mesh(e *element, scale r3.Vec) (triangles []r3.Triangle, size r3.Vec, err error) {
	if e.get("filename") == "" {
		return nil, size, errors.New("needs a filename")
	}
	if scale.X*scale.Y*scale.Z == 0 {
		return nil, size, fmt.Errorf("the scale %s flattens the mesh", textfile.Quote(e.get("scale")))
	}
	path, err := rospath.Resolve(e.get("filename"), r.options.Dir, r.options.Packages)
	if err != nil {
		return nil, size, err
	}
	m, err := mesh.Load(path)
	if err != nil {
		return nil, size, err
	}
	if r.triangles += len(m.Triangles); r.triangles > maxAllTriangles {
		return nil, size, fmt.Errorf("with %s the meshes pass the limit of %d triangles in all: simplify them", path, maxAllTriangles)
	}
	if m.UpAxis != "" {
		r.warn("%s has the up axis %s; as in ROS, it is used with the axes that it has", path, textfile.Quote(m.UpAxis))
	}
	low, high := r3.Vec{X: math.Inf(1), Y: math.Inf(1), Z: math.Inf(1)}, r3.Vec{X: math.Inf(-1), Y: math.Inf(-1), Z: math.Inf(-1)}
	for i := range m.Triangles {
		for k, v := range m.Triangles[i] {
			v = r3.Vec{X: scale.X * v.X, Y: scale.Y * v.Y, Z: scale.Z * v.Z}
			m.Triangles[i][k] = v
			low = r3.Vec{X: min(low.X, v.X), Y: min(low.Y, v.Y), Z: min(low.Z, v.Z)}
			high = r3.Vec{X: max(high.X, v.X), Y: max(high.Y, v.Y), Z: max(high.Z, v.Z)}
		}
	}
	size = r3.Sub(high, low)
	if far := max(size.X, size.Y, size.Z, high.X, high.Y, high.Z, -low.X, -low.Y, -low.Z); !(far <= maxSolidSize) {
		return nil, size, fmt.Errorf(`%s spans %.4g m, but the limit is %g: if it is in millimetres, add scale="0.001 0.001 0.001"`, path, far, maxSolidSize)
	}
	return m.Triangles, size, nil
}
