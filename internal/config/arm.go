package config

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/text/textfile"
)

// ArmKeys are the top-level keys that describe the arm.
type ArmKeys struct {
	URDF      string                   `yaml:"urdf"`
	Tip       string                   `yaml:"tip"`
	Packages  map[string]string        `yaml:"packages"`
	XacroArgs map[string]string        `yaml:"xacro_args"`
	Gravity   *[3]float64              `yaml:"gravity"`
	Payload   *payload                 `yaml:"payload"`
	AllJoints jointSettings            `yaml:"all_joints"`
	Joints    map[string]jointSettings `yaml:"joints"`
}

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
	DriveKeys    `yaml:",inline"`
}

// DriveKeys are the keys that a joint of the model and one of the true arm share.
type DriveKeys struct {
	Armature *amount `yaml:"armature"`
	Damping  *amount `yaml:"damping"`
	Friction *amount `yaml:"friction"`
}

func (d DriveKeys) apply(j *dynamics.Joint) {
	set(&j.Armature, d.Armature)
	set(&j.Damping, d.Damping)
	set(&j.Friction, d.Friction)
}

// describedArm is the arm as its URDF has it.
func (l *loader) describedArm(o Overrides) (*dynamics.Model, error) {
	if o.URDF == "" && l.URDF == "" {
		return nil, errors.New(`the configuration names no arm: add "urdf: FILE", or pass --urdf`)
	}
	l.setXacroArgs(o.XacroArgs)
	var model *dynamics.Model
	var warnings []string
	var err error
	if l.description, err = l.readURDF(o.URDF, l.URDF); err == nil {
		model, warnings, err = l.parseURDF(l.description, cmp.Or(o.Tip, l.Tip))
	}
	if err != nil && o.URDF == "" && !l.from.implied {
		err = l.doc.At("urdf", err)
	}
	l.warnings = append(l.warnings, warnings...)
	return model, err
}

// model applies the file's settings to the described arm.
func (l *loader) model(described *dynamics.Model) (*dynamics.Model, error) {
	spec := described.Spec()
	if l.Gravity != nil {
		spec.Gravity = new(vector(*l.Gravity))
	}
	if l.Payload != nil {
		spec.Payload = l.Payload.inertia()
	}
	if l.from.implied { // --tip may have cut joints off the default arm
		maps.DeleteFunc(l.Joints, func(name string, _ jointSettings) bool {
			return !slices.Contains(described.JointNames(), name)
		})
	}
	keys, err := jointKeys(l, "joints", l.Joints, described)
	if err != nil {
		return nil, err
	}
	for i := range spec.Joints {
		if err := l.applyJoint(&spec.Joints[i], keys[i]); err != nil {
			return nil, err
		}
	}
	return dynamics.New(spec)
}

// jointKeys returns, for each joint, its key in a mapping, or "".
func jointKeys[T any](l *loader, path string, named map[string]T, m *dynamics.Model) ([]string, error) {
	names := m.JointNames()
	keys := make([]string, len(names))
	for _, key := range slices.Sorted(maps.Keys(named)) {
		i := textfile.IndexName(names, key)
		if i < 0 {
			return nil, l.doc.At(path+"."+key, textfile.Unknown("joint", key, names))
		}
		if keys[i] != "" {
			return nil, l.doc.At(path+"."+key, errors.New("the joint is given twice"))
		}
		keys[i] = key
	}
	return keys, nil
}

// applyJoint sets on j what the file has under its key, or else for all joints.
func (l *loader) applyJoint(j *dynamics.Joint, key string) error {
	s, path := l.Joints[key].over(l.AllJoints), "all_joints"
	if key != "" {
		path = "joints." + key
	}
	if j.Type == dynamics.Prismatic && s.angular() {
		return l.doc.At(path, fmt.Errorf("joint %s slides, so its limits are in metres and not an angle", j.Name))
	}
	if missing := s.missingForMotors(); len(missing) > 0 && !l.Bus.Simulated() {
		return l.doc.At("bus.type", fmt.Errorf("real motors need limits that someone chose, not a URDF's or a default: "+
			"set %s for joint %s, under joints or all_joints", strings.Join(missing, ", "), j.Name))
	}
	described := j.Limits
	s.apply(j)
	switch limits := j.Limits; {
	case !(limits.Lower < limits.Upper):
		return l.doc.At(path, fmt.Errorf("joint %s has lower %g, which is not below upper %g", j.Name, limits.Lower, limits.Upper))
	case math.IsInf(limits.Lower, 0) != math.IsInf(limits.Upper, 0):
		return l.doc.At(path, fmt.Errorf("joint %s has no position limits in the URDF, so set both lower and upper", j.Name))
	case limits.Lower < described.Lower-1e-3 || limits.Upper > described.Upper+1e-3:
		l.warn("joint %s: the range %.4g to %.4g is wider than the URDF's %.4g to %.4g; is the unit deg missing?",
			j.Name, limits.Lower, limits.Upper, described.Lower, described.Upper)
	case j.Type == dynamics.Continuous && s.Lower != nil:
		j.Type = dynamics.Revolute
	}
	return nil
}

// over fills what s lacks from base.
func (s jointSettings) over(base jointSettings) jointSettings {
	return jointSettings{
		Lower:        cmp.Or(s.Lower, base.Lower),
		Upper:        cmp.Or(s.Upper, base.Upper),
		Velocity:     cmp.Or(s.Velocity, base.Velocity),
		Acceleration: cmp.Or(s.Acceleration, base.Acceleration),
		Jerk:         cmp.Or(s.Jerk, base.Jerk),
		Effort:       cmp.Or(s.Effort, base.Effort),
		DriveKeys:    DriveKeys{cmp.Or(s.Armature, base.Armature), cmp.Or(s.Damping, base.Damping), cmp.Or(s.Friction, base.Friction)},
	}
}

// angular reports whether any limit was written with a unit of angle.
func (s jointSettings) angular() bool {
	return s.Lower != nil && s.Lower.angular || s.Upper != nil && s.Upper.angular ||
		slices.ContainsFunc([]*extent{s.Velocity, s.Acceleration, s.Jerk}, func(e *extent) bool { return e != nil && e.angular })
}

// missingForMotors lists the limits that a real bus needs and s lacks. A URDF's
// effort is too often a placeholder to drive motors by.
func (s jointSettings) missingForMotors() (keys []string) {
	if s.Effort == nil {
		keys = append(keys, "effort (the torque limit)")
	}
	if s.Acceleration == nil {
		keys = append(keys, "acceleration")
	}
	if s.Jerk == nil {
		keys = append(keys, "jerk")
	}
	return keys
}

func (s jointSettings) apply(j *dynamics.Joint) {
	set(&j.Limits.Lower, s.Lower)
	set(&j.Limits.Upper, s.Upper)
	set(&j.Limits.Velocity, s.Velocity)
	set(&j.Limits.Acceleration, s.Acceleration)
	set(&j.Limits.Jerk, s.Jerk)
	set(&j.Limits.Effort, s.Effort)
	s.DriveKeys.apply(j)
}

// vector orders a value for each joint, and gives nil if none was written. By
// name, every joint is needed unless there is a fallback for the others.
func (l *loader) vector(path string, v jointVector, m *dynamics.Model, fallback func(dynamics.Joint) float64) ([]float64, error) {
	if v.List == nil && v.Named == nil {
		return nil, nil
	}
	if v.List != nil && len(v.List) != m.N() {
		return nil, l.doc.At(path, wrongLength(len(v.List), m))
	}
	keys, err := jointKeys(l, path, v.Named, m)
	if err != nil {
		return nil, err
	}
	values := make([]float64, m.N())
	for i := range values {
		j := m.Joint(i)
		c, ok := v.Named[keys[i]]
		switch {
		case v.List != nil:
			c = v.List[i]
		case !ok && fallback == nil:
			return nil, l.doc.At(path, fmt.Errorf("joint %s is missing", j.Name))
		case !ok:
			c.value = fallback(j)
		}
		if c.angular && j.Type == dynamics.Prismatic {
			return nil, l.doc.At(path, fmt.Errorf("joint %s slides, so its value is in metres and not an angle", j.Name))
		}
		values[i] = c.value
	}
	return values, nil
}

func wrongLength(got int, m *dynamics.Model) error {
	return fmt.Errorf("has %d values%s, but the arm has %d joints: %s",
		got, textfile.CommaHint(got, m.N()), m.N(), strings.Join(m.JointNames(), ", "))
}

func (p payload) inertia() dynamics.Inertia {
	return dynamics.Inertia{Mass: float64(p.Mass), Center: vector(p.Center), Tensor: p.Inertia}
}

func vector(v [3]float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }
