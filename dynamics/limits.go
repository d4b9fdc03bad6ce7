package dynamics

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/spatial/r3"
)

// WithDefaultLimits returns the same arm with every unknown limit filled in:
//
//	velocity       3 rad/s, or 0.5 m/s
//	acceleration   10 rad/s², or 2.5 m/s²
//	jerk           full acceleration in 0.1 s
//	effort         twice an estimate of the most that holding and moving the arm takes
//
// They suit a simulation. They know nothing of any real motor.
func (m *Model) WithDefaultLimits() *Model {
	filled := *m
	filled.spec = m.spec.clone()
	for i := range filled.spec.Joints {
		j := &filled.spec.Joints[i]
		velocity, acceleration := 3.0, 10.0
		if j.Type == Prismatic {
			velocity, acceleration = 0.5, 2.5
		}
		l := &j.Limits
		l.Velocity = cmp.Or(l.Velocity, velocity)
		l.Acceleration = cmp.Or(l.Acceleration, acceleration)
		l.Jerk = cmp.Or(l.Jerk, min(10*l.Acceleration, largest))
		l.Effort = cmp.Or(l.Effort, min(math.Ceil(2*filled.spec.load(i)), largest))
	}
	return &filled
}

// load estimates from above the effort of joint i, with the arm beyond it
// stretched out level and the whole arm swinging at the joint's own acceleration.
func (s *Spec) load(i int) float64 {
	j := &s.Joints[i]
	var span, lever, mass, moment, inertia float64
	for k := range s.Joints {
		step := s.Joints[k].travel()
		if k > 0 {
			step += r3.Norm(s.Joints[k].Origin.Position)
		}
		if span += step; k < i {
			continue
		}
		if k > i {
			lever += step
		}
		b := s.body(k)
		radius := lever + r3.Norm(b.Center)
		mass += b.Mass
		moment += b.Mass * radius
		inertia += b.Mass*radius*radius + max(b.Tensor[0][0], b.Tensor[1][1], b.Tensor[2][2], 0)
	}
	acceleration := j.Limits.Acceleration
	own := j.Armature*acceleration + j.Damping*j.Limits.Velocity + j.Friction
	field := r3.Norm(*s.Gravity) + (span-lever)*acceleration
	if j.Type == Prismatic {
		return own + mass*(field+acceleration)
	}
	return own + moment*field + inertia*acceleration
}

// travel is how far a joint can slide from zero, taken as 1 m if it has no end.
func (j *Joint) travel() float64 {
	if j.Type != Prismatic {
		return 0
	}
	if far := max(-j.Limits.Lower, j.Limits.Upper); far <= largest {
		return far
	}
	return 1
}
