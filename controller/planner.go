package controller

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/armd/armd/controller/internal/ik"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/planner/motion"
)

// movePlanner turns moves into trajectories, off the cycle. Controller.planMu guards it.
type movePlanner struct {
	joints    []jointInfo
	motion    *motion.Planner
	ik        *ik.Solver
	model     *dynamics.Model
	arm       motion.Arm
	workspace *dynamics.Workspace
	world     *world // that plans are made for; nil while checks are off
	checker   *collision.Checker

	// The cycle follows one trajectory and may have one waiting, while the third
	// is being planned.
	trajectories [3]motion.Trajectory
	// lead is how much of the controller's clock a plan has lately needed.
	lead time.Duration

	start, end motion.State
	commanded  []float64
	postures   postures
}

const (
	// defaultEffortShare leaves torque for feedback, and for what the model lacks.
	defaultEffortShare = 0.65
	// rateShare is how much of the torque rate guard a plan may use. One that
	// changes its torque faster is cut by the guard, falls behind, and then needs
	// all the effort to catch up.
	rateShare = 0.8
)

// describeArm gives what the planner must know of the arm and its loop. The
// configuration must have its defaults.
func describeArm(cfg Config, joints []jointInfo, bandwidth float64) motion.Arm {
	guards := cfg.Guards.withDefaults(cfg.Period, bandwidth)
	arm := motion.Arm{
		Model: cfg.Model, EffortShare: cmp.Or(cfg.EffortShare, defaultEffortShare), TorqueRate: rateShare * guards.TorqueRate, Bandwidth: bandwidth,
	}
	for _, j := range joints {
		arm.Resolution = append(arm.Resolution, j.resolution)
	}
	return arm
}

func newMovePlanner(arm motion.Arm, joints []jointInfo) (*movePlanner, error) {
	n, model := len(joints), arm.Model
	m, err := motion.NewPlanner(motionLimits(joints))
	if err != nil {
		return nil, err
	}
	return &movePlanner{
		joints: joints, motion: m, ik: ik.New(model), model: model, arm: arm, workspace: model.NewWorkspace(),
		start: newMotionState(n), end: newMotionState(n),
		commanded: make([]float64, n),
	}, nil
}

// setModel takes a model that differs only in its payload.
func (p *movePlanner) setModel(model *dynamics.Model) { p.model, p.arm.Model = model, model }

// setWorld makes the plans from now on for w.
func (p *movePlanner) setWorld(w *world) { p.world, p.checker = w, w.checker(p.checker) }

// learnLead rises at once after a slow plan, and falls gradually.
func (p *movePlanner) learnLead(took time.Duration) {
	const longest = 100 * time.Millisecond // a rare long plan must not slow a stream
	p.lead = min(max(took+took/4, p.lead-p.lead/8), longest)
}

// plan plans m from the junction, into a trajectory that the cycle is not using.
func (p *movePlanner) plan(m Move, j *junction) (*motion.Trajectory, *Goal, error) {
	t := p.unused(j)
	request := p.request(m, j)
	c, err := p.planTargets(t, &request, m, j)
	if err != nil {
		return nil, nil, err
	}
	goal, err := p.newGoal(t, course{request: request, origins: c.origins, waypoints: m.Waypoints != nil})
	if err == nil {
		goal.grips.waiting = planGrips(m, &c)
	}
	return t, goal, err
}

// request has all of m but its targets.
func (p *movePlanner) request(m Move, j *junction) motion.Request {
	return motion.Request{
		Start: j.start, Path: paths[m.Path], Seconds: m.Duration.Seconds(), Speed: m.Speed, Tolerance: m.Tolerance,
		Arm: &p.arm, Obstacles: p.checker, Cancelled: j.cancelled,
	}
}

func (p *movePlanner) unused(j *junction) *motion.Trajectory {
	t := &p.trajectories[0]
	for i := 1; slices.Contains(j.inUse[:], t); i++ {
		t = &p.trajectories[i]
	}
	return t
}

// newGoal describes t, which was planned for c.
func (p *movePlanner) newGoal(t *motion.Trajectory, c course) (*Goal, error) {
	if t.Duration() > longestMove.Seconds() {
		return nil, fmt.Errorf("the move would take %.3g s, and the longest allowed is %v", t.Duration(), longestMove)
	}

	t.At(t.Duration(), p.end)
	goal := &Goal{
		plan:   Plan{Goal: slices.Clone(p.end.Q), Duration: ceilDuration(t.Duration()), LogUtilities: slices.Clone(t.LogUtilities())},
		joints: p.joints, tolerance: c.request.Tolerance, course: c, done: make(chan struct{}),
	}
	first, logUtility := t.First()
	goal.plan.FirstDuration, goal.plan.FirstLogUtility = ceilDuration(min(first, 1e9)), logUtility
	goal.plan.Path = samplePath(t, len(p.joints), len(c.request.Legs))
	if c.origins != nil {
		goal.chosen = c.origins[t.Chosen(0)]
	}
	return goal, nil
}

// samplePath gives poses along t, at even times.
func samplePath(t *motion.Trajectory, joints, legs int) [][]float64 {
	const interval = 30 * time.Millisecond
	count := 2 + min(int(t.Duration()/interval.Seconds()), 40+4*legs, 1000)
	path := slices.Collect(slices.Chunk(make([]float64, count*joints), joints))
	for i, q := range path {
		t.At(t.Duration()*float64(i)/float64(count-1), motion.State{Q: q})
	}
	return path
}

const longestMove = 24 * time.Hour

// explain words a broken limit with the joint's name, and names the waypoint.
func (p *movePlanner) explain(err error, m Move) error {
	if blocked, ok := errors.AsType[*motion.CollisionError](err); ok {
		return m.blame(blocked.Leg, err)
	}
	limit, ok := errors.AsType[*motion.LimitError](err)
	if !ok {
		return err
	}
	err = jointError{p.joints[limit.Joint].name, limit}
	if limit.Kind == motion.PathTorque && m.Path != PathFree {
		err = fmt.Errorf(`%w; "path":"free" may find a way`, err)
	}
	return m.blame(limit.Leg, err)
}

// jointError is a LimitError that has its joint's name.
type jointError struct {
	name  string
	limit *motion.LimitError
}

func (e jointError) Error() string { return "joint " + e.name + ": " + e.limit.Reason() }
func (e jointError) Unwrap() error { return e.limit }

// checkHold refuses a pose whose weight a motor cannot carry.
func checkHold(model *dynamics.Model, joints []jointInfo, q []float64) error {
	g := make([]float64, len(joints))
	if err := model.Gravity(model.NewWorkspace(), g, q); err != nil {
		return err
	}
	for i, j := range joints {
		if need := math.Abs(g[i]); !(need <= j.Effort) {
			return fmt.Errorf("joint %s needs %.4g %s to hold the arm, and its limit is %.4g", j.name, need, j.effortUnit, j.Effort)
		}
	}
	return nil
}
