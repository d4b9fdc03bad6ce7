package config

import (
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/motor/actuator"
	"github.com/armd/armd/sim"
)

// trueJoint is how a true joint's motor and gears differ from the model's.
type trueJoint struct {
	// Model names a set of defaults for the other keys.
	Model         string `yaml:"actuator"`
	DriveKeys     `yaml:",inline"`
	Stribeck      *amount     `yaml:"stribeck"`
	StribeckSpeed *amount     `yaml:"stribeck_speed"`
	LoadFriction  *amount     `yaml:"load_friction"`
	LoadStribeck  *amount     `yaml:"load_stribeck"`
	Backlash      *coordinate `yaml:"backlash"`
}

// actuators applies sim.all_joints, and then sim.joints, to the true arm.
func (l *loader) actuators(cfg *sim.Config) error {
	if l.Sim.AllJoints == (trueJoint{}) && len(l.Sim.Joints) == 0 {
		return nil
	}
	keys, err := jointKeys(l, "sim.joints", l.Sim.Joints, cfg.Model)
	if err != nil {
		return err
	}
	spec := cfg.Model.Spec()
	cfg.Gears = make([]sim.Gear, len(keys))
	for i, key := range keys {
		if err := l.Sim.AllJoints.apply(&spec.Joints[i], &cfg.Gears[i]); err != nil {
			return l.doc.At("sim.all_joints.actuator", err)
		}
		if err := l.Sim.Joints[key].apply(&spec.Joints[i], &cfg.Gears[i]); err != nil {
			return l.doc.At("sim.joints."+key+".actuator", err)
		}
	}
	cfg.Model, err = dynamics.New(spec)
	return err
}

func (a trueJoint) apply(j *dynamics.Joint, gear *sim.Gear) error {
	if a.Model != "" {
		m, err := actuator.ByName(a.Model)
		if err != nil {
			return err
		}
		j.Armature, j.Damping, j.Friction, *gear = m.Armature, m.Damping, m.Friction, m.Gear
	}
	a.DriveKeys.apply(j)
	set(&gear.Stribeck, a.Stribeck)
	set(&gear.StribeckSpeed, a.StribeckSpeed)
	set(&gear.Load, a.LoadFriction)
	set(&gear.LoadStribeck, a.LoadStribeck)
	set(&gear.Backlash, a.Backlash)
	return nil
}
