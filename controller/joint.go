package controller

import (
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/planner/motion"
)

// jointInfo is what stays fixed about a joint while the controller lives.
type jointInfo struct {
	dynamics.Limits
	name             string
	kind             dynamics.JointType
	unit, effortUnit string
	scale            float64 // turns a threshold in rad into the joint's unit
	resolution       float64
}

// metresPerRadian scales angular thresholds for a prismatic joint: the travel
// at the end of a short link.
const metresPerRadian = 0.25

func describeJoints(model *dynamics.Model, info hal.Info) []jointInfo {
	joints := make([]jointInfo, model.N())
	for i := range joints {
		j := model.Joint(i)
		joints[i] = jointInfo{Limits: j.Limits, name: j.Name, kind: j.Type, unit: "rad", effortUnit: "N·m", scale: 1}
		if j.Type == dynamics.Prismatic {
			joints[i].unit, joints[i].effortUnit, joints[i].scale = "m", "N", metresPerRadian
		}
		if i < len(info.Resolution) {
			joints[i].resolution = info.Resolution[i]
		}
	}
	return joints
}

func motionLimits(joints []jointInfo) []motion.Limits {
	limits := make([]motion.Limits, len(joints))
	for i, j := range joints {
		limits[i] = motion.Limits(j.Limits)
	}
	return limits
}

func newMotionState(joints int) motion.State {
	return motion.State{Q: make([]float64, joints), Qd: make([]float64, joints), Qdd: make([]float64, joints)}
}
