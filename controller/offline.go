package controller

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/planner"
	"github.com/armd/armd/planner/motion"
)

// Planner plans moves as a Controller with the same Config would, but runs none, as
// armd plan does. It is for one goroutine at a time.
type Planner struct {
	// Iterations is that of [motion.Request]: a negative number switches EM off.
	Iterations int

	cfg     Config // with its defaults
	moves   *movePlanner
	planned bool
}

// NewPlanner checks cfg as New does. It does not open the bus, and asks it only for its Info.
func NewPlanner(cfg Config) (*Planner, error) {
	d, err := derive(cfg)
	if err != nil {
		return nil, err
	}
	d.moves.setWorld(d.cfg.world())
	return &Planner{cfg: d.cfg, moves: d.moves}, nil
}

// SetScene replaces Config.Shape and Config.Scene, so two nils switch collision checks
// off. After an error nothing has changed.
func (p *Planner) SetScene(shape *collision.Shape, scene *collision.Scene) error {
	if err := checkShape(p.cfg.Model, shape, scene); err != nil {
		return err
	}
	p.cfg.Shape, p.cfg.Scene = shape, scene
	p.moves.setWorld(p.cfg.world())
	return nil
}

// Plan writes to dst the plan of m from a state, whose position counts as the commanded
// pose and whose Qd and Qdd may be nil. It depends on no earlier call, and has no wait
// for a grip. An error is a rejection in the words of Controller.Start, or that of ctx,
// and leaves dst unchanged. A Controller may yet accept a move that is refused for its
// moving start, by planning it again from rest.
func (p *Planner) Plan(ctx context.Context, dst *motion.Trajectory, from motion.State, m Move) error {
	moves := p.moves
	p.planned = false
	m, err := m.resolve(&p.cfg, moves.model, moves.joints)
	if err = cmp.Or(ctx.Err(), err, checkStart(from, m.Path, moves.joints)); err != nil {
		return err
	}
	if m.startsRelative() {
		if m, err = moves.fromCommanded(m, from.Q); err != nil {
			return err
		}
	}
	j := &junction{start: from, commanded: from.Q, cancelled: func() bool { return ctx.Err() != nil }}
	request := moves.request(m, j)
	request.Iterations, moves.postures = p.Iterations, postures{}
	if _, err = moves.planTargets(dst, &request, m, j); errors.Is(err, motion.ErrCancelled) {
		return ctx.Err()
	}
	p.planned = err == nil
	return err
}

// Problem returns the last move as a decision problem, and its plan as the policy, as
// [motion.Planner.Problem] does. It returns false if the last Plan failed.
func (p *Planner) Problem() (planner.Problem, planner.Policy, bool) {
	if !p.planned {
		return planner.Problem{}, planner.Policy{}, false
	}
	return p.moves.motion.Problem()
}

// checkStart allows a position beyond a limit, from which a plan brings the arm back.
func checkStart(from motion.State, path Path, joints []jointInfo) error {
	if len(from.Q) != len(joints) {
		return fmt.Errorf("the start has %d values, but the arm has %d joints (%s)", len(from.Q), len(joints), jointList(joints))
	}
	for i, q := range from.Q {
		if !finite(q) {
			return fmt.Errorf("joint %s: the start %v is not a finite number", joints[i].name, q)
		}
	}
	if path == PathLine && slices.ContainsFunc(slices.Concat(from.Qd, from.Qdd), func(x float64) bool { return x != 0 }) {
		return errors.New("a line of the tip starts at rest, but qd or qdd is not zero")
	}
	return nil
}
