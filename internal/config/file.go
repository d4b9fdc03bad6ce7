package config

import (
	"github.com/armd/armd/internal/record"
	"github.com/armd/armd/internal/text/yamlin"
)

// file is the format of a configuration file, which docs/configuration.md
// describes. A zero or nil field was not written. The embedded types are exported
// only so that the decoder can fill them.
type file struct {
	Version version `yaml:"version"`
	Name    string  `yaml:"name"`

	ArmKeys     `yaml:",inline"`
	ControlKeys `yaml:",inline"`
	PlantKeys   `yaml:",inline"`

	Collision *collisionKeys `yaml:"collision"`

	MQTT     MQTT          `yaml:"mqtt"`
	HTTP     HTTP          `yaml:"http"`
	Recorder record.Config `yaml:"recorder"`
}

// jointVector has a value for each joint, in order or by name.
type jointVector = yamlin.Either[coordinate]
