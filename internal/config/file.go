package config

import (
	"time"

	"github.com/armd/armd/internal/buses"
	"github.com/armd/armd/internal/record"
	"github.com/armd/armd/internal/yamlin"
)

// file is the format of a configuration file, which docs/configuration.md
// describes. A zero or nil field was not written.
type file struct {
	Version version `yaml:"version"`
	Name    string  `yaml:"name"`

	URDF      string                   `yaml:"urdf"`
	Tip       string                   `yaml:"tip"`
	Gravity   *[3]float64              `yaml:"gravity"`
	Payload   *payload                 `yaml:"payload"`
	AllJoints jointSettings            `yaml:"all_joints"`
	Joints    map[string]jointSettings `yaml:"joints"`

	Rate      period      `yaml:"rate"`
	Tolerance extent      `yaml:"tolerance"`
	Bandwidth extent      `yaml:"bandwidth"`
	Park      jointVector `yaml:"park"`
	Guards    guards      `yaml:"guards"`
	RealTime  realTime    `yaml:"real_time"`

	Sim      simulator     `yaml:"sim"`
	Bus      buses.Config  `yaml:"bus"`
	MQTT     MQTT          `yaml:"mqtt"`
	HTTP     HTTP          `yaml:"http"`
	Recorder record.Config `yaml:"recorder"`
}

// jointVector has a value for each joint, in order or by name.
type jointVector = yamlin.Either[coordinate]

type payload struct {
	Mass    amount        `yaml:"mass"`
	Center  [3]float64    `yaml:"center"`
	Inertia [3][3]float64 `yaml:"inertia"`
}

type jointSettings struct {
	Lower        *coordinate `yaml:"lower"`
	Upper        *coordinate `yaml:"upper"`
	Velocity     *extent     `yaml:"velocity"`
	Acceleration *extent     `yaml:"acceleration"`
	Jerk         *extent     `yaml:"jerk"`
	Effort       *positive   `yaml:"effort"`
	Armature     *amount     `yaml:"armature"`
	Damping      *amount     `yaml:"damping"`
	Friction     *amount     `yaml:"friction"`
}

// guards refuses zeros: someone who writes one means "off", and would get the
// controller's default instead.
type guards struct {
	PositionMargin extent        `yaml:"position_margin"`
	Overspeed      positive      `yaml:"overspeed"`
	FollowingError extent        `yaml:"following_error"`
	Collision      positive      `yaml:"collision"`
	TorqueRate     positive      `yaml:"torque_rate"`
	Saturation     span          `yaml:"saturation"`
	Heartbeat      time.Duration `yaml:"heartbeat"`
	MissedReads    count         `yaml:"missed_reads"`
	Overruns       count         `yaml:"overruns"`
}

type realTime struct {
	Priority   int   `yaml:"priority"`
	CPUs       []int `yaml:"cpus"`
	LockMemory *bool `yaml:"lock_memory"`
}

type simulator struct {
	Start         jointVector `yaml:"start"`
	EncoderStep   coordinate  `yaml:"encoder_step"`
	PositionNoise coordinate  `yaml:"position_noise"`
	VelocityNoise coordinate  `yaml:"velocity_noise"`
	Delay         int         `yaml:"delay"`
	Seed          uint64      `yaml:"seed"`
	Brakes        bool        `yaml:"brakes"`
	PlantURDF     string      `yaml:"plant_urdf"`
	Payload       *payload    `yaml:"payload"`
	Pushes        []push      `yaml:"pushes"`
}

type push struct {
	At       time.Duration `yaml:"at"`
	Duration span          `yaml:"duration"`
	Torque   jointVector   `yaml:"torque"`
}
