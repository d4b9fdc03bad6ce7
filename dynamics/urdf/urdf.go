// Package urdf reads an arm from a Unified Robot Description Format file.
//
// The arm is the movable joints on the path from the root link to a tip link.
// Every other joint is locked at zero, and the links behind it count as part of
// the link that carries them. The model needs no mesh; LoadShape reads the geometry.
// Whatever else in a file would change the physics or narrow a limit gets a warning.
//
// A file may have up to 16 MiB, 10,000 links and 64 levels of elements.
package urdf

import (
	"errors"
	"fmt"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/text/textfile"
)

const (
	maxBytes    = 16 << 20
	maxLinks    = 10_000
	maxValue    = 1024 // bytes in a name or a list of numbers
	maxWarnings = 50
)

// Load reads a file as Parse reads data. Its errors name the file.
func Load(path, tip string) (*dynamics.Model, []string, error) {
	text, err := textfile.Read(path, maxBytes)
	if err != nil {
		return nil, nil, err
	}
	model, warnings, err := parseText(text, tip, false)
	if err != nil {
		return nil, warnings, fmt.Errorf("%s: %w", path, err)
	}
	return model, warnings, nil
}

// Parse reads the arm that ends at the link named tip. If tip is empty, it takes
// the obvious one. If only the joints are obvious, the model's CheckTip fails, and
// if they are not either, Parse fails with a list of the candidates. The strings
// are warnings for the user, about what is doubtful but can be used.
//
// If the file lacks masses that the dynamics need, the error matches dynamics.ErrSingular.
func Parse(data []byte, tip string) (*dynamics.Model, []string, error) {
	return parseData(data, tip, false)
}

// ParseWithStandIns is Parse, but makes up the masses that a file lacks, with a
// warning. The model's torques then mean nothing: it suits planning and
// simulation, but must never drive a motor by torque.
func ParseWithStandIns(data []byte, tip string) (*dynamics.Model, []string, error) {
	return parseData(data, tip, true)
}

func parseData(data []byte, tip string, standIns bool) (*dynamics.Model, []string, error) {
	text, err := decode(data)
	if err != nil {
		return nil, nil, err
	}
	return parseText(text, tip, standIns)
}

// decode returns data as UTF-8, unless it is too large.
func decode(data []byte) ([]byte, error) {
	if len(data) > maxBytes {
		return nil, fmt.Errorf("the URDF is larger than the limit of %s", textfile.Size(maxBytes))
	}
	return textfile.Decode(data)
}

func parseText(text []byte, tipName string, standIns bool) (*dynamics.Model, []string, error) {
	t, err := parseTree(text)
	if err != nil {
		return nil, nil, err
	}
	var r reader
	tip, rivals, err := r.findTip(t, tipName)
	if err != nil {
		return nil, nil, err
	}
	// First, so that the limit on warnings cannot hide these.
	r.warnOfIgnored(t, tip)
	spec, err := r.arm(t, tip)
	if err != nil {
		return nil, r.warnings, err
	}
	spec.Name = t.robot.get("name")
	for _, l := range rivals {
		spec.TipCandidates = append(spec.TipCandidates, l.name)
	}
	model, err := dynamics.New(spec)
	switch {
	case !errors.Is(err, dynamics.ErrSingular):
	case standIns:
		model, err = r.withStandIns(spec)
	case massless(spec):
		err = fmt.Errorf("%w: no moving link has a mass, so the file describes only a shape. "+
			"Give each link an <inertial>, from the maker's data or a CAD model", dynamics.ErrSingular)
	}
	return model, r.warnings, err
}

// reader turns elements into numbers. It keeps the first error, so that a run
// of values can be read before one check.
type reader struct {
	warnings []string
	err      error
}

func (r *reader) warn(format string, args ...any) {
	switch n := len(r.warnings); {
	case n < maxWarnings:
		r.warnings = append(r.warnings, fmt.Sprintf(format, args...))
	case n == maxWarnings:
		r.warnings = append(r.warnings, "further warnings are left out")
	}
}

func (r *reader) fail(err error) {
	if r.err == nil {
		r.err = err
	}
}
