package main

import "github.com/armd/armd/internal/config"

// armFlags choose the arm, for every command that needs one.
type armFlags struct {
	Config string `short:"c" placeholder:"FILE" help:"Configuration file, or the name of a built-in one such as planar2.yaml."`
	URDF   string `name:"urdf" placeholder:"FILE" help:"The arm's description. Without it or --config, the built-in six-joint arm."`
	Tip    string `placeholder:"LINK" help:"Link at the end of the arm, where the URDF has several."`
}

// load reads the configuration, with these flags and those in o over it, and
// logs its warnings.
func (f armFlags) load(e *env, o config.Overrides) (*config.Config, error) {
	o.URDF, o.Tip = f.URDF, f.Tip
	cfg, err := config.Load(f.Config, o)
	if err != nil {
		return nil, err
	}
	for _, warning := range cfg.Warnings {
		e.log.Warn(warning)
	}
	return cfg, nil
}
