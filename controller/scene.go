package controller

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/planner/motion"
)

// world is an arm's shape in a scene. It never changes.
type world struct {
	shape *collision.Shape
	scene *collision.Scene
}

// checker gives a checker for w, or nil if w is. It reuses old if it can.
func (w *world) checker(old *collision.Checker) *collision.Checker {
	switch {
	case w == nil:
		return nil
	case old == nil || old.Shape() != w.shape:
		return collision.NewChecker(w.shape, w.scene)
	}
	old.SetScene(w.scene)
	return old
}

// obstacles is what a Controller keeps for collision checks.
type obstacles struct {
	world atomic.Pointer[world] // nil while checks are off
	// mu is held to change the world, and to choose a junction or offer a plan. Its
	// holder can so read the plans that the cycle has, without waiting for the
	// planner. It is taken after Controller.planMu, and guards spare.
	mu    sync.Mutex
	spare *collision.Checker // trades places with the cycle's
	arm   motion.Arm         // for its berth alone
}

// world gives nil if cfg leaves checks off.
func (cfg Config) world() *world {
	switch {
	case cfg.Shape == nil:
		return nil
	case cfg.Scene == nil:
		return &world{cfg.Shape, new(collision.Scene)}
	}
	return &world{cfg.Shape, cfg.Scene}
}

// checkShape refuses a scene without a shape, and the shape of another arm.
func checkShape(model *dynamics.Model, shape *collision.Shape, scene *collision.Scene) error {
	if shape == nil {
		if scene != nil {
			return errors.New("a scene needs the arm's shape; see urdf.LoadShape")
		}
		return nil
	}
	other := shape.Model()
	if other.N() != model.N() {
		return fmt.Errorf("the shape is that of an arm with %d joints, but this one has %d", other.N(), model.N())
	}
	for i := range model.N() {
		a, b := model.Joint(i), other.Joint(i)
		if a.Name != b.Name || a.Type != b.Type || !nearlyEqual(a.Origin, b.Origin) {
			return fmt.Errorf("the shape is that of another arm: joint %s differs", a.Name)
		}
		if b.Limits.Lower < a.Limits.Lower || b.Limits.Upper > a.Limits.Upper { // a way around an obstacle keeps to the shape's
			return fmt.Errorf("the shape gives joint %s a wider range than the arm has; load it for the controller's model", a.Name)
		}
	}
	return nil
}

func nearlyEqual(a, b dynamics.Pose) bool {
	p, q := a.Position, b.Position
	return math.Abs(p.X-q.X)+math.Abs(p.Y-q.Y)+math.Abs(p.Z-q.Z) < 1e-9
}

// Scene gives the arm's shape and what stands around it. Both are nil while
// collision checks are off. It does not block.
func (c *Controller) Scene() (*collision.Shape, *collision.Scene) {
	if w := c.obstacles.world.Load(); w != nil {
		return w.shape, w.scene
	}
	return nil, nil
}

// SetScene replaces the scene, and switches collision checks on. A nil
// shape keeps the present one. After an error nothing has changed.
//
// If the scene blocks the running move, SetScene plans that again before it
// returns. Where the move's Path allows no other way, or there is none, the arm
// brakes and the move ends as Failed.
func (c *Controller) SetScene(shape *collision.Shape, scene *collision.Scene) error {
	if scene == nil {
		return errors.New("the scene is nil; an empty one is new(collision.Scene)")
	}
	held, err := c.changeWorld(shape, scene)
	if held != nil {
		c.replan(held)
	}
	return err
}

// DropScene undoes SetScene: it forgets shape and scene, and switches collision checks
// off. It refuses if they are those of Config.Shape, which no command may switch off.
func (c *Controller) DropScene() error {
	if c.cfg.Shape != nil {
		return errors.New("the configuration asks for collision checks, so they stay on")
	}
	c.obstacles.mu.Lock()
	defer c.obstacles.mu.Unlock()
	c.obstacles.world.Store(nil)
	return c.exec(func(k *core) error {
		k.checker = nil
		return nil
	})
}

// changeWorld is SetScene without the planning, so it waits for no planner.
func (c *Controller) changeWorld(shape *collision.Shape, scene *collision.Scene) (*heldMove, error) {
	o := &c.obstacles
	o.mu.Lock()
	defer o.mu.Unlock()
	if shape == nil {
		shape, _ = c.Scene()
	}
	if err := checkShape(c.Model(), shape, scene); err != nil {
		return nil, err
	}
	w := &world{shape, scene}
	o.spare = w.checker(o.spare)
	held := c.holdIfBlocked(o.spare)
	if err := c.installChecker(w); err != nil {
		return nil, err
	}
	o.world.Store(w)
	return held, nil
}

// choose has the cycle run f, which chooses a junction, and gives the planner the
// present world. The caller holds planMu.
func (c *Controller) choose(f func(*core) error) error {
	c.obstacles.mu.Lock()
	w, err := c.obstacles.world.Load(), c.exec(f)
	c.obstacles.mu.Unlock()
	c.planner.setWorld(w)
	return err
}

// offer has the cycle run f, which takes plan, unless the scene has since changed to
// one that blocks it. The caller holds planMu.
func (c *Controller) offer(plan *motion.Trajectory, f func(*core) error) error {
	o, p := &c.obstacles, c.planner
	o.mu.Lock()
	defer o.mu.Unlock()
	if w := o.world.Load(); w != p.world && w != nil {
		p.setWorld(w)
		if _, blocked := plan.Blocked(p.checker, &o.arm, 0); blocked {
			return errSceneChanged
		}
	}
	return c.exec(f)
}

// renewChecker makes the present pose the start of the cycle's clearances. A
// stream does that once, since each start allows a little less than it has.
func (c *Controller) renewChecker() error {
	c.obstacles.mu.Lock()
	defer c.obstacles.mu.Unlock()
	if w := c.obstacles.world.Load(); w != nil {
		return c.installChecker(w)
	}
	return nil
}

// installChecker hands the cycle a checker for w whose buffers have grown. The caller
// holds obstacles.mu.
func (c *Controller) installChecker(w *world) error {
	o := &c.obstacles
	o.spare = w.checker(o.spare)
	var now Sample
	c.Sample(&now)
	o.spare.SetMove(collision.Move{Start: now.Ref, Spread: o.arm.Spread()})
	o.spare.Clearances(nil, now.Ref, math.Inf(1), cycleClearances)
	o.spare.Point(now.Ref)
	return c.exec(func(k *core) error {
		o.spare, k.checker = k.checker, o.spare
		return nil
	})
}

// cycleClearances is how many pairs the cycle may ask its checker for at once.
const cycleClearances = 16

// touching says what the arm touches at q, or gives nil.
func (w *world) touching(q []float64) error {
	if w != nil {
		if pair := w.checker(nil).Nearest(q); pair.Distance <= 0 {
			return errors.New(pair.String())
		}
	}
	return nil
}
