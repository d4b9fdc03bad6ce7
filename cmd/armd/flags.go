package main

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/internal/text/units"
	"github.com/armd/armd/internal/tools/simulate"
)

// armFlags choose the arm, for every command that needs one.
type armFlags struct {
	Config    string `short:"c" placeholder:"FILE" help:"Configuration file, or the name of a built-in one such as planar2.yaml."`
	URDF      string `name:"urdf" placeholder:"FILE" help:"The arm's URDF or xacro file. Without it or --config, the built-in six-joint arm."`
	URDFFlags `embed:""`
}

// URDFFlags say how to read an arm's file. The name is exported for the flag parser.
type URDFFlags struct {
	Tip      string     `placeholder:"LINK" help:"Link at the end of the arm, where the URDF has several."`
	XacroArg []xacroArg `sep:"none" placeholder:"NAME=VALUE" help:"An argument of a xacro file. Repeat it for several."`
}

// xacroArg is NAME=VALUE, or NAME:=VALUE as ROS has it.
type xacroArg struct{ name, value string }

func (a *xacroArg) UnmarshalText(text []byte) error {
	name, value, found := strings.Cut(string(text), "=")
	if a.name, a.value = strings.TrimSpace(strings.TrimSuffix(name, ":")), value; !found || a.name == "" {
		return fmt.Errorf("%s is not NAME=VALUE", textfile.Quote(string(text)))
	}
	return nil
}

// over returns o with these flags, and the name of the arm's file.
func (f URDFFlags) over(o config.Overrides, file string) config.Overrides {
	o.URDF, o.Tip, o.XacroArgs = file, f.Tip, map[string]string{}
	for _, a := range f.XacroArg {
		o.XacroArgs[a.name] = a.value
	}
	return o
}

// load reads the configuration, with these flags and those in o over it, and
// logs its warnings.
func (f armFlags) load(e *env, o config.Overrides) (*config.Config, error) {
	cfg, err := config.Load(f.Config, f.over(o, f.URDF))
	if err != nil {
		return nil, err
	}
	for _, warning := range cfg.Warnings {
		e.log.Warn(warning)
	}
	return cfg, nil
}

// readFrom calls read on a file, or on standard input for "-", and names the
// source in its error.
func readFrom[T any](e *env, path string, read func(io.Reader) (T, error)) (result T, err error) {
	name, r := "standard input", e.stdin
	if path != "-" {
		file, err := os.Open(path)
		if err != nil {
			return result, err
		}
		defer file.Close() //nolint:errcheck // it was only read
		name, r = path, file
	}
	if result, err = read(r); err != nil {
		err = fmt.Errorf("%s: %w", name, err)
	}
	return result, err
}

// secondsFlag is a time in seconds, or with a unit as in 500ms.
type secondsFlag float64

func (s *secondsFlag) UnmarshalText(text []byte) error {
	value, err := textfile.ParseFloat(string(text))
	if withUnit, unitErr := units.ParseDuration(string(text)); err != nil && unitErr == nil {
		value, err = withUnit.Seconds(), nil
	}
	if err == nil && (value < 0 || value > simulate.MaxSeconds) {
		err = fmt.Errorf("%g is not a time from 0 to %g seconds", value, simulate.MaxSeconds)
	}
	*s = secondsFlag(value)
	return err
}

// poseFlag is a position for each joint, with or without brackets around them.
type poseFlag []float64

func (p *poseFlag) UnmarshalText(text []byte) (err error) {
	if len(text) > 0 { // as from a script's unset variable
		*p, err = textfile.ParseFloats(strings.Trim(string(text), "[] "))
	}
	return err
}
