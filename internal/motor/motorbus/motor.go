package motorbus

import (
	"context"
	"fmt"

	"github.com/armd/armd/hal"
)

// Motor is one motor on a line, with the errors that name it.
type Motor struct {
	ID                      byte
	Index                   int // in the order of AddMotor
	ErrSilent, ErrRestarted error

	name, joint string
}

// String is such as "servo 2 (elbow)".
func (m *Motor) String() string { return m.name }

func (m *Motor) setHint(hint string) {
	m.ErrSilent = fmt.Errorf("%w: no valid answer from %v%s", hal.ErrMissed, m, hint)
}

// AddMotor checks that a motor's ID is free and from low to high. Messages call the
// motor by noun.
func (c *Core) AddMotor(noun, joint string, id, low, high int) (*Motor, error) {
	if id < low || id > high {
		return nil, fmt.Errorf("the ID is %d, want %d to %d", id, low, high)
	}
	for _, other := range c.motors {
		if int(other.ID) == id {
			return nil, fmt.Errorf("ID %d is already that of joint %q", id, other.joint)
		}
	}
	m := &Motor{ID: byte(id), Index: len(c.motors), name: fmt.Sprintf("%s %d (%s)", noun, id, joint), joint: joint}
	m.ErrRestarted = fmt.Errorf("%v has restarted: check its power", m)
	m.setHint("")
	c.motors = append(c.motors, m)
	return m, nil
}

// Each takes all motors through one step after another, and names the motor in an
// error.
func Each[M fmt.Stringer](ctx context.Context, motors []M, steps ...func(context.Context, M) error) error {
	for _, step := range steps {
		for _, m := range motors {
			if err := step(ctx, m); err != nil {
				return fmt.Errorf("%v: %w", m, err)
			}
		}
	}
	return nil
}
