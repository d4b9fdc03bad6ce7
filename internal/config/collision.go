package config

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/dynamics/urdf"
	"github.com/armd/armd/internal/api/scene"
	"github.com/armd/armd/internal/text/rospath"
)

// defaultMargin is in metres.
const defaultMargin = 0.005

// collisionKeys is the collision section, which docs/collision.md describes.
type collisionKeys struct {
	SRDF       string           `yaml:"srdf"`
	Margin     *amount          `yaml:"margin"`
	SelfMargin amount           `yaml:"self_margin"`
	Floor      *float64         `yaml:"floor"`
	Obstacles  []scene.Obstacle `yaml:"obstacles"`
}

// Collision is what collision checks need. It is there even if the file does not
// ask for them, since a scene command may.
type Collision struct {
	// Scene is the one to start with. It is never nil.
	Scene *collision.Scene
	// Shape is nil unless the file switches checks on. Source then gives it.
	Shape  *collision.Shape
	Source ShapeSource
}

// ShapeSource says how to read an arm's shape.
type ShapeSource struct {
	Path    string // of the URDF, for messages; empty for a built-in one
	URDF    []byte // its text
	Options urdf.ShapeOptions
}

// Load reads the meshes and fits the shape, which can take a second. The strings
// are warnings for the user.
func (s ShapeSource) Load(model *dynamics.Model) (*collision.Shape, []string, error) {
	shape, warnings, err := urdf.ParseShape(s.URDF, model, s.Options)
	return shape, warnings, within(s.Path, err)
}

// collision opens no mesh unless the file has the section.
func (l *loader) collision(model *dynamics.Model) (c Collision, err error) {
	var keys collisionKeys
	if l.Collision != nil {
		keys = *l.Collision
	}
	if c.Scene, err = l.scene(keys, model); err != nil {
		return c, err
	}
	d := l.description
	c.Source = ShapeSource{d.path, d.text, urdf.ShapeOptions{Dir: absolute(d.dir), Packages: l.Packages}}
	if keys.SRDF != "" {
		if c.Source.Options.SRDF, err = l.srdf(keys.SRDF); err != nil {
			return c, l.doc.At("collision.srdf", err)
		}
	}
	if l.Collision == nil && !l.hasKey("collision") {
		return c, nil
	}
	var warnings []string
	if c.Shape, warnings, err = c.Source.Load(model); err != nil {
		return c, l.doc.At("collision", err)
	}
	l.warnings = append(l.warnings, warnings...)
	return c, nil
}

// hasKey says whether the file has a top-level key, even one without a value.
func (l *loader) hasKey(key string) bool {
	if l.doc == nil || l.doc.Root() == nil {
		return false
	}
	members := l.doc.Root().Content
	for i := 0; i < len(members); i += 2 {
		if members[i].Value == key {
			return true
		}
	}
	return false
}

func (l *loader) scene(keys collisionKeys, model *dynamics.Model) (*collision.Scene, error) {
	settings := collision.Settings{Margin: defaultMargin, SelfMargin: float64(keys.SelfMargin), Floor: keys.Floor}
	set(&settings.Margin, keys.Margin)
	obstacles := make([]collision.Obstacle, len(keys.Obstacles))
	for i, written := range keys.Obstacles {
		var err error
		if obstacles[i], err = written.Resolve(model); err != nil {
			return nil, l.doc.At(fmt.Sprintf("collision.obstacles[%d]", i), err)
		}
	}
	s, err := collision.NewScene(settings, obstacles...)
	if err != nil {
		return nil, l.doc.At("collision", err)
	}
	return s, nil
}

// srdf returns the path of a file that is named as a URDF is, or by its package.
func (l *loader) srdf(name string) (string, error) {
	if strings.HasPrefix(name, "~/") {
		name = l.from.resolve(name)
	}
	return rospath.Resolve(name, absolute(l.from.dir), l.Packages)
}

// absolute returns a folder by a path that holds in any working directory.
func absolute(dir string) string {
	if path, err := filepath.Abs(dir); err == nil {
		return path
	}
	return dir
}
