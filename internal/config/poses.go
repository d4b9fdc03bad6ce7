package config

import (
	"maps"
	"slices"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
)

// pose is an entry of poses: a target as a move has it, or bare joint values as park has them.
type pose struct {
	Q           jointVector `yaml:"q"`
	Position    *[3]float64 `yaml:"position"`
	Orientation *[4]float64 `yaml:"orientation"` // x, y, z, w
}

// Form implements yamlin.Forms.
func (p *pose) Form(keys []string) any {
	if slices.ContainsFunc(keys, func(key string) bool { return key == "q" || key == "position" || key == "orientation" }) {
		type plain pose
		return (*plain)(p)
	}
	return &p.Q
}

func (l *loader) poses(model *dynamics.Model) (map[string]controller.Target, error) {
	var poses map[string]controller.Target
	for _, name := range slices.Sorted(maps.Keys(l.Poses)) {
		t, err := l.target("poses."+name, l.Poses[name], model)
		if err != nil {
			return nil, err
		}
		if poses == nil {
			poses = map[string]controller.Target{}
		}
		poses[name] = t
	}
	return poses, nil
}

func (l *loader) target(path string, p pose, model *dynamics.Model) (t controller.Target, err error) {
	if t.Q, err = l.vector(path, p.Q, model, func(dynamics.Joint) float64 { return 0 }); err != nil {
		return t, err
	}
	if p.Q.Named != nil { // the other joints stay where they are
		keys, _ := jointKeys(l, path, p.Q.Named, model) // vector has checked them
		t.Joints = map[string]float64{}
		for i, key := range keys {
			if key != "" {
				t.Joints[model.Joint(i).Name] = t.Q[i]
			}
		}
		t.Q = nil
	}
	if p.Position != nil {
		t.Position = new(vector(*p.Position))
	}
	if o := p.Orientation; o != nil {
		t.Orientation = new(rotation.FromXYZW(*o))
	}
	if err := (controller.Move{Target: t}).Check(model); err != nil {
		return t, l.doc.At(path, err)
	}
	return t, nil
}
