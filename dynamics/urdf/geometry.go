package urdf

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/dynamics/internal/xmltree"
	"github.com/armd/armd/internal/text/textfile"
)

// ShapeOptions say where the files of an arm's shape are.
type ShapeOptions struct {
	// Dir is the folder that the relative name of a mesh starts from.
	Dir string
	// Packages are folders by package name, for package:// and $(find …). Any other
	// package is looked for beside and above Dir, by its folder's name or its package.xml.
	Packages map[string]string
	// SRDF is the path of a file that lists the pairs of links not to check.
	// Without one, collision.NewShape finds them.
	SRDF string
}

// LoadShape reads a file as ParseShape reads data, with its folder as the default Dir.
func LoadShape(path string, model *dynamics.Model, o ShapeOptions) (*collision.Shape, []string, error) {
	text, err := textfile.Read(path, maxBytes)
	if err != nil {
		return nil, nil, err
	}
	if o.Dir == "" {
		o.Dir = filepath.Dir(path)
	}
	shape, warnings, err := ParseShape(text, model, o)
	if err != nil {
		return nil, warnings, fmt.Errorf("%s: %w", path, err)
	}
	return shape, warnings, nil
}

// ParseShape reads the shape of an arm whose model came from the same data. The
// strings are warnings for the user.
//
// Spheres are used as they are. Boxes, cylinders and meshes (STL, OBJ and COLLADA)
// are covered by spheres. Links that are fixed together and have no <collision>
// use their <visual>. If that is missing too, or a mesh's file is, a link gets a
// capsule between its joints. Joints that are not the model's are at zero.
func ParseShape(data []byte, model *dynamics.Model, o ShapeOptions) (*collision.Shape, []string, error) {
	text, err := decode(data)
	if err != nil {
		return nil, nil, err
	}
	t, err := parseTree(text)
	if err != nil {
		return nil, nil, err
	}
	var skip [][2]string
	r := shapeReader{options: o}
	if o.SRDF != "" {
		if skip, err = r.readSRDF(o.SRDF, t); err != nil {
			return nil, nil, err
		}
	}
	parts, err := r.read(t, text, model)
	if err != nil {
		return nil, r.warnings, err
	}
	shape, err := fitShape(model, parts, skip)
	return shape, r.warnings, err
}

// shapeReader turns the geometry of links into spheres.
type shapeReader struct {
	reader
	options   ShapeOptions
	triangles int // in the meshes so far
	fits      int // the solids so far that are not spheres
}

// part is a link while its shape is read.
type part struct {
	*link
	joint  int           // of the model, or −1
	pose   dynamics.Pose // in that joint's frame
	group  *part         // the first of the links that are fixed together
	source *xmltree.Element
	solids []solid
	// These are the solids in the joint's frame: as they are checked, and in detail.
	fitted collision.Link
	fine   []collision.Sphere
	// lacks says why the link needs a capsule, if it does.
	lacks string
	// These are of the whole group, and set in its first.
	hasCollision, hasSolids bool
}

// read returns the parts with their solids and capsules.
func (r *shapeReader) read(t *tree, text []byte, model *dynamics.Model) ([]*part, error) {
	parts, err := r.parts(t, text, model)
	if err != nil {
		return nil, err
	}
	for _, p := range parts {
		if r.readSolids(p); r.err != nil {
			return nil, r.err
		}
		p.group.hasSolids = p.group.hasSolids || len(p.solids) > 0
	}
	radius := capsuleRadius(model)
	for _, p := range parts {
		if p.lacks == "" && !p.group.hasSolids && !p.group.hasCollision {
			p.lacks = "it has no geometry"
		}
		if p.lacks == "" {
			continue
		}
		for _, s := range r.capsules(p, radius) {
			p.solids = append(p.solids, solid{pose: dynamics.Pose{Position: s.Center}, radius: s.Radius})
		}
	}
	return parts, r.err
}

// parts places each link on a joint of the model.
func (r *shapeReader) parts(t *tree, text []byte, model *dynamics.Model) ([]*part, error) {
	// The tree has only what bears on the dynamics, so that odd geometry cannot
	// keep a model from loading.
	whole, err := xmltree.Parse(string(text), "robot")
	if err != nil {
		return nil, err
	}
	sources := map[string]*xmltree.Element{}
	for e := range whole.All("link") {
		sources[e.Get("name")] = e
	}
	parts, names, found := make([]*part, len(t.links)), model.JointNames(), 0
	for i, l := range t.links {
		p := &part{link: l, joint: -1, source: sources[l.name]}
		parts[i], p.group = p, p
		if l.parent != nil {
			parent := parts[l.parent.index]
			p.joint, p.pose = parent.joint, parent.pose.Mul(r.origin(l.joint))
			if j := slices.Index(names, l.joint.get("name")); j == parent.joint+1 {
				p.joint, p.pose, found = j, dynamics.Pose{}, found+1
			} else if !l.movable() {
				p.group = parent.group
			}
		}
		p.group.hasCollision = p.group.hasCollision || p.source.Child("collision") != nil
	}
	if found < len(names) {
		return nil, fmt.Errorf("the model is of another arm: the file has no joint %s in its place", textfile.Quote(names[found]))
	}
	return parts, r.err
}
