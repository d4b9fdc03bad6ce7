package config

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/urdf"
	"github.com/armd/armd/dynamics/xacro"
	"github.com/armd/armd/internal/text/rospath"
	"github.com/armd/armd/internal/text/textfile"
)

const maxURDFBytes = 16 << 20

// description is an arm's file as plain URDF.
type description struct {
	path     string // empty for a shipped file
	dir      string // the folder that the names in it start from
	text     []byte
	warnings []string
	expanded *xacro.Document // nil unless the file is xacro
}

// URDF is an arm's file, without the settings that a configuration puts over it.
type URDF struct {
	Text     []byte // with any xacro expanded
	Warnings []string
	source   description
}

// OpenURDF reads the file o.URDF as the --urdf flag does. Of the configuration,
// if one is named, only packages and xacro_args count.
func OpenURDF(configuration string, o Overrides) (file URDF, err error) {
	l := new(loader)
	if configuration != "" {
		if l, err = open(configuration); err != nil {
			return file, err
		}
	}
	l.setXacroArgs(o.XacroArgs)
	d, err := l.readURDF(o.URDF, "")
	return URDF{d.text, d.warnings, d}, err
}

// Model returns the arm that ends at tip, and all warnings about the file.
func (u URDF) Model(tip string) (*dynamics.Model, []string, error) {
	return u.source.parse(urdf.ParseWithStandIns, tip)
}

// setXacroArgs puts the flags' arguments over the file's.
func (l *loader) setXacroArgs(flags map[string]string) {
	if l.XacroArgs == nil {
		l.XacroArgs = map[string]string{}
	}
	maps.Copy(l.XacroArgs, flags)
}

// readURDF reads the file named by a flag or else by a key. A file on disk wins
// over a shipped one of the same name, except from a shipped configuration.
func (l *loader) readURDF(flag, key string) (description, error) {
	name, onDisk := cmp.Or(flag, key), cmp.Or(flag, l.from.resolve(key))
	if strings.Contains(name, "://") || strings.HasPrefix(name, "$(") {
		dir := l.from.dir
		if flag != "" {
			dir = "."
		}
		var err error
		if onDisk, err = rospath.Resolve(name, dir, l.Packages); err != nil {
			return description{}, err
		}
	}
	text, isShipped := shipped(name, ".urdf")
	if isShipped && flag == "" && l.from.dir == "" {
		return l.plain(description{text: text}), nil
	}
	if _, err := os.Stat(onDisk); isShipped && errors.Is(err, fs.ErrNotExist) {
		if flag == "" {
			l.warn("%s does not exist, so the built-in %s is used", onDisk, path.Base(name))
		}
		return l.plain(description{text: text}), nil
	}
	d := description{path: onDisk, dir: filepath.Dir(onDisk)}
	var err error
	if d.text, err = textfile.Read(onDisk, maxURDFBytes); err != nil {
		return d, err
	}
	// Many a plain URDF keeps a ${…} in a part that is never read.
	if _, _, err := urdf.Parse(d.text, ""); !errors.Is(err, urdf.ErrXacro) && !strings.EqualFold(filepath.Ext(onDisk), ".xacro") {
		return l.plain(d), nil
	}
	if d.expanded, err = xacro.Expand(onDisk, xacro.Options{Args: l.XacroArgs, Packages: l.Packages}); err != nil {
		return d, err
	}
	d.text, d.warnings = d.expanded.Text, d.expanded.Warnings
	return d, nil
}

// plain completes the description of a file that is not xacro.
func (l *loader) plain(d description) description {
	if len(l.XacroArgs) > 0 {
		d.warnings = []string{"the arm's file is not xacro, so these arguments have no effect: " + strings.Join(slices.Sorted(maps.Keys(l.XacroArgs)), ", ")}
	}
	return d
}

// parseURDF makes up missing masses only where no real torque will come of them.
func (l *loader) parseURDF(d description, tip string) (*dynamics.Model, []string, error) {
	if l.Bus.Simulated() || l.Bus.HoldsPosition() {
		return d.parse(urdf.ParseWithStandIns, tip)
	}
	model, warnings, err := d.parse(urdf.Parse, tip)
	if errors.Is(err, dynamics.ErrSingular) {
		err = fmt.Errorf("%w. Real motors get their torque from the masses: only a simulation, or motors that hold position by themselves, can do without", err)
	}
	return model, warnings, err
}

func (d description) parse(read func([]byte, string) (*dynamics.Model, []string, error), tip string) (*dynamics.Model, []string, error) {
	model, warnings, err := read(d.text, tip)
	if d.expanded != nil {
		for i := range warnings {
			warnings[i] = d.expanded.Locate(warnings[i])
		}
		if err != nil && strings.HasPrefix(err.Error(), "line ") {
			return nil, slices.Concat(d.warnings, warnings), errors.New(d.expanded.Locate(err.Error()))
		}
	}
	return model, slices.Concat(d.warnings, warnings), within(d.path, err)
}
