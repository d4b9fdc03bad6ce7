package config

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/motor/drivers"
	"github.com/armd/armd/sim"
)

// PlantKeys are the top-level keys of what the controller drives.
type PlantKeys struct {
	Sim     simulator       `yaml:"sim"`
	Bus     drivers.Config  `yaml:"bus"`
	Gripper *driver.Gripper `yaml:"gripper"`
}

// Arm is what a motor driver needs besides the bus section.
func (c *Config) Arm(log *slog.Logger) driver.Arm {
	return driver.Arm{Name: c.Name, Model: c.Model, Period: c.Controller.Period, Plant: c.Sim, Log: log}
}

// bus is the bus section, with the keys outside it that its driver reads.
func (l *loader) bus() drivers.Config {
	bus := l.Bus
	bus.Gripper, bus.Calibration = l.Gripper, l.from.resolve(bus.Calibration)
	return bus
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
	// Object is the opening at which something stops the gripper's jaws.
	Object    amount               `yaml:"object"`
	AllJoints trueJoint            `yaml:"all_joints"`
	Joints    map[string]trueJoint `yaml:"joints"`
}

type push struct {
	At       time.Duration `yaml:"at"`
	Duration span          `yaml:"duration"`
	Torque   jointVector   `yaml:"torque"`
}

// simulator builds the true arm. Described is the controller's model before the
// file's settings, and model after them.
func (l *loader) simulator(described, model *dynamics.Model, o Overrides) (sim.Config, error) {
	s := l.Sim
	cfg := sim.Config{
		Model:         model,
		EncoderStep:   s.EncoderStep.value,
		PositionNoise: s.PositionNoise.value,
		VelocityNoise: s.VelocityNoise.value,
		Delay:         s.Delay,
		Brakes:        s.Brakes,
		Seed:          s.Seed,
		MotorFeedback: l.Bus.MotorFeedback(),
	}
	if l.Gripper != nil {
		cfg.Gripper = &sim.Gripper{Object: float64(s.Object)}
	}
	var err error
	if o.PlantURDF != "" || s.PlantURDF != "" {
		if cfg.Model, err = l.plant(described, model, o); err != nil {
			return cfg, l.blame("sim.plant_urdf", "--plant-urdf", o.PlantURDF != "", err)
		}
	}
	if err := l.actuators(&cfg); err != nil {
		return cfg, err
	}
	if s.Payload != nil {
		if cfg.Model, err = cfg.Model.WithPayload(s.Payload.inertia()); err != nil {
			return cfg, l.doc.At("sim.payload", err)
		}
	}
	if cfg.Start, err = l.start(model, o.Start); err != nil {
		return cfg, err
	}
	for i, p := range s.Pushes {
		torque, err := l.vector(fmt.Sprintf("sim.pushes[%d].torque", i), p.Torque, model, func(dynamics.Joint) float64 { return 0 })
		if err != nil {
			return cfg, err
		}
		cfg.Pushes = append(cfg.Pushes, sim.Push{Start: p.At, Duration: time.Duration(p.Duration), Torque: torque})
	}
	return cfg, nil
}

func (l *loader) start(model *dynamics.Model, flag []float64) ([]float64, error) {
	if len(flag) == 0 {
		nearestZero := func(j dynamics.Joint) float64 { return min(max(0, j.Limits.Lower), j.Limits.Upper) }
		return l.vector("sim.start", l.Sim.Start, model, nearestZero)
	}
	if len(flag) != model.N() {
		return nil, fmt.Errorf("--start %w", wrongLength(len(flag), model))
	}
	return slices.Clone(flag), nil
}

// plant reads a true arm that differs from the model. Its masses, friction and
// damping are its own. It shares the model's gravity and armature, which a URDF
// cannot give, and each limit on which the two URDF files agree.
func (l *loader) plant(described, model *dynamics.Model, o Overrides) (*dynamics.Model, error) {
	modelSpec := model.Spec()
	tip := modelSpec.TipName
	if model.CheckTip() != nil {
		tip = "" // a guess stays one
	}
	d, err := l.readURDF(o.PlantURDF, l.Sim.PlantURDF)
	if err != nil {
		return nil, err
	}
	// Its warnings are dropped: they would repeat the model's, or be intended.
	plant, _, err := l.parseURDF(d, tip)
	if err != nil {
		return nil, err
	}
	if !slices.Equal(plant.JointNames(), model.JointNames()) {
		return nil, fmt.Errorf("the true arm has the joints %s, but the model has %s",
			strings.Join(plant.JointNames(), ", "), strings.Join(model.JointNames(), ", "))
	}
	spec := plant.Spec()
	spec.Gravity = modelSpec.Gravity
	for i := range spec.Joints {
		j, before, after := &spec.Joints[i], described.Joint(i), model.Joint(i)
		if j.Armature == before.Armature {
			j.Armature = after.Armature
		}
		if j.Limits.Effort == before.Limits.Effort {
			j.Limits.Effort = after.Limits.Effort
		}
		if j.Type == before.Type && j.Limits.Lower == before.Limits.Lower && j.Limits.Upper == before.Limits.Upper {
			j.Type, j.Limits.Lower, j.Limits.Upper = after.Type, after.Limits.Lower, after.Limits.Upper
		}
	}
	return dynamics.New(spec)
}
