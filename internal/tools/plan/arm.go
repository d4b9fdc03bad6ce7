package plan

import (
	"context"
	"fmt"
	"log/slog"
	"math"
	"slices"
	"time"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/internal/api/scene"
	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/planner/motion"
)

// Arm plans for a configuration as its daemon would.
type Arm struct {
	planner   *controller.Planner
	model     *dynamics.Model
	collision config.Collision
	shape     *collision.Shape // once the configuration or a line has needed it
	log       *slog.Logger
}

// NewArm opens no port.
func NewArm(cfg *config.Config, log *slog.Logger) (*Arm, error) {
	settings := cfg.Controller
	var err error
	if settings.Bus, err = cfg.Bus.New(cfg.Name, cfg.Model, cfg.Sim, settings.Period, log); err != nil {
		return nil, err
	}
	a := &Arm{model: settings.Model, collision: cfg.Collision, shape: cfg.Collision.Shape, log: log}
	a.planner, err = controller.NewPlanner(settings)
	return a, err
}

func (a *Arm) prepare(ctx context.Context, m *move, iterations int) (job, error) {
	if i := slices.IndexFunc(m.limitLists(), func(l list) bool { return l.values != nil }); i >= 0 {
		return job{}, fmt.Errorf("%s is given, but the limits are the configuration's", m.limitLists()[i].key)
	}
	r, err := m.request()
	if err != nil {
		return job{}, err
	}
	if err := a.setScene(m.Obstacles); err != nil {
		return job{}, err
	}
	const century = 3e9 // s, which a Duration holds and a move refuses
	asked := controller.Move{
		Target: controller.Target{Q: m.Goal, Width: m.Width}, Path: controller.Path(m.path()), Speed: r.Speed, Tolerance: r.Tolerance,
		Duration: time.Duration(math.Ceil(min(r.Seconds, century) * float64(time.Second))),
	}
	a.planner.Iterations = iterations
	return job{func(dst *motion.Trajectory) error { return a.planner.Plan(ctx, dst, r.Start, asked) }, a.planner.Problem}, nil
}

// setScene gives the planner the configuration's scene with more obstacles. Even an
// empty list of them switches collision checks on.
func (a *Arm) setScene(obstacles []scene.Obstacle) error {
	if obstacles == nil && a.collision.Shape == nil {
		return a.planner.SetScene(nil, nil)
	}
	all := a.collision.Scene
	if len(obstacles) > 0 {
		var err error
		if all, err = (scene.Change{Add: obstacles}).Apply(all, a.model); err != nil {
			return fmt.Errorf("obstacles: %w", err)
		}
	}
	if a.shape == nil {
		shape, warnings, err := a.collision.Source.Load(a.model)
		if err != nil {
			return err
		}
		for _, warning := range warnings {
			a.log.Warn(warning)
		}
		a.shape = shape
	}
	return a.planner.SetScene(a.shape, all)
}
