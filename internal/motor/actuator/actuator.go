// Package actuator holds the mechanical figures of some motors, for the simulator
// and for armd scan.
package actuator

import (
	"maps"
	"math"
	"slices"

	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/sim"
)

// Model is the mechanical side of a kind of motor, at its output shaft.
type Model struct {
	Armature, Damping, Friction float64 // as in a dynamics.Joint
	Gear                        sim.Gear
}

const degree = math.Pi / 180

// The figures of the STS3215, MX and XL330 were identified on real servos by Rhoban's
// BAM project. The others are rough values from their users' simulations and reports.
var models = map[string]Model{
	"STS3215":     {0.0284, 0.0591, 0.0524, sim.Gear{Backlash: degree}},
	"STS3215-12V": {0.0325, 0.0305, 0.196, sim.Gear{Backlash: degree}},
	"MX-64":       {0.0110, 0.0148, 0.0616, sim.Gear{Stribeck: 0.0239, LoadStribeck: 0.234, StribeckSpeed: 1.52, StribeckShape: 1.33, Backlash: 0.33 * degree}},
	"MX-106":      {0.0246, 0.0510, 0, sim.Gear{Stribeck: 0.105, Load: 0.009, LoadStribeck: 0.222, StribeckSpeed: 1.62, StribeckShape: 1.32, Backlash: 0.33 * degree}},
	"XL330":       {0.0019, 0.0046, 0.0088, sim.Gear{Load: 0.068, LoadStribeck: 0.074, StribeckSpeed: 2.56, StribeckShape: 0.76}},
	"XM430":       {0.012, 0.05, 0.15, sim.Gear{Backlash: 0.25 * degree}},
	"DM4310":      {0.0018, 0.01, 0.1, sim.Gear{}},
	"DM4340":      {0.032, 0.1, 0.5, sim.Gear{}},
}

// ByName returns the model of a name such as STS3215.
func ByName(name string) (Model, error) {
	names := slices.Sorted(maps.Keys(models))
	if i := textfile.IndexName(names, name); i >= 0 {
		return models[names[i]], nil
	}
	return Model{}, textfile.Unknown("actuator", name, names)
}
