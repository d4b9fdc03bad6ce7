package controller

import (
	"errors"
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
)

// Controller controls one arm.
type Controller struct {
	cfg    Config // with its defaults
	info   hal.Info
	joints []jointInfo
	model  atomic.Pointer[dynamics.Model]
	core   *core

	obstacles obstacles

	// mu is held for the length of a Step or an exec, and guards loop and closed.
	mu     sync.Mutex
	loop   *loop // nil unless Run is running
	closed bool

	closing         atomic.Bool // Run is shutting down
	parkInterrupted atomic.Pointer[error]

	tickets  atomic.Uint64 // numbers the moves as they arrive
	planMu   sync.Mutex    // one plan or change of model at a time; guards the next three
	planner  *movePlanner
	accepted uint64        // the ticket of the last move that was
	grace    time.Duration // what the next plan gets beyond leastGrace

	source streamSource

	newsMu          sync.Mutex
	running         []*Goal // whose Done is still open
	faults, endings atomic.Uint64
}

var errClosed = errors.New("the controller is closed")

// New checks cfg, solves for the holding gains and opens the bus. On a simulated
// bus the arm starts Holding; on any other it starts Disabled. If the motors do not
// answer yet (an error that matches hal.ErrMissed), it starts Faulted, and Run
// keeps trying until they first do.
func New(cfg Config) (*Controller, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	openErr := callBus(cfg.Bus.Open)
	if openErr != nil && !errors.Is(openErr, hal.ErrMissed) {
		return nil, errors.Join(fmt.Errorf("opening %s: %w", cfg.Bus.Info().Name, openErr), cfg.Bus.Close())
	}
	c, err := assemble(cfg, openErr)
	if err != nil {
		return nil, errors.Join(err, cfg.Bus.Close())
	}
	return c, nil
}

// derived is what follows from a Config and its bus's Info, for a Controller and a Planner alike.
type derived struct {
	cfg    Config // with its defaults
	info   hal.Info
	tuning tuning
	moves  *movePlanner
}

func derive(cfg Config) (d derived, err error) {
	if err := cfg.Check(); err != nil {
		return d, err
	}
	d.info = cfg.Bus.Info()
	d.cfg = cfg.withDefaults(d.info)
	joints := describeJoints(d.cfg.Model, d.info)
	if d.tuning, err = tune(d.cfg, joints, d.info.Delay); err != nil {
		return d, err
	}
	d.moves, err = newMovePlanner(describeArm(d.cfg, joints, d.tuning.bandwidth), joints)
	return d, err
}

func assemble(cfg Config, openErr error) (*Controller, error) {
	d, err := derive(cfg) // the bus may know more of itself now
	if err != nil {
		return nil, err
	}
	cfg, info := d.cfg, d.info
	c := &Controller{cfg: cfg, info: info, joints: d.moves.joints, planner: d.moves}
	c.model.Store(cfg.Model)
	c.core = newCore(cfg, info, c.joints, d.tuning)
	var start []float64
	if openErr != nil {
		c.core.cause = trip{kind: FaultBus, detail: openErr}
		c.core.fire(onNoAnswer)
	} else if err := c.core.fitServos(); err != nil {
		return nil, err
	} else if info.Simulated {
		// Reading costs a simulation no time, and lets a move start before any cycle.
		c.core.estimate(0, c.core.read())
		if start = c.core.measured; c.core.mode.state != Faulted {
			if err := c.core.enable(); err != nil {
				return nil, fmt.Errorf("enabling %s: %w", info.Name, err)
			}
		}
	}
	for _, warning := range cfg.Warnings(start) {
		cfg.Logger.Warn(warning)
	}
	c.core.publish(false)
	c.obstacles.arm = c.planner.arm
	c.obstacles.world.Store(cfg.world())
	return c, c.renewChecker()
}

// Model gives the arm, with any default limits and the present payload.
func (c *Controller) Model() *dynamics.Model { return c.model.Load() }

// Step runs one cycle at the host's time now, which should start at zero and
// grow by one period a call. Between steps every command takes effect at once,
// so the same calls give the same run. Step does nothing while Run is running,
// or after Close.
//
// Step allocates and logs only to report a fault. It waits for a lock only if
// another goroutine is handing over a command.
func (c *Controller) Step(now time.Duration) {
	c.mu.Lock()
	if c.loop == nil && !c.closed {
		c.core.cycle(now, 0)
	}
	c.mu.Unlock()
	c.announce()
}

// Close removes torque where the arm is, and closes the bus. To brake and park
// first, end the context of Run and let it return.
func (c *Controller) Close() error {
	c.mu.Lock()
	defer c.announce()
	defer c.mu.Unlock()
	if c.closed {
		return nil
	}
	c.closed = true
	c.core.signals.interrupts.Add(1)
	if c.loop != nil {
		c.loop.halt()
	}
	var err error
	if c.core.mode.powered() {
		err = c.core.disable()
		c.core.publish(false)
	}
	return errors.Join(err, c.cfg.Bus.Close())
}

// exec runs f between two cycles, with the core to itself, and waits for it.
// While torque is on, f must keep to the cycle's rules.
func (c *Controller) exec(f func(*core) error) error {
	c.mu.Lock()
	defer c.announce()
	defer c.mu.Unlock()
	if c.closed {
		return errClosed
	}
	r := &request{run: f}
	if c.loop == nil || !c.loop.send(r) {
		r.serve(c.core)
	}
	return r.err
}

// request is one exec.
type request struct {
	run  func(*core) error
	err  error
	done atomic.Bool
}

func (r *request) serve(k *core) {
	k.takeSignals() // a stop that was sent first acts first
	r.err = r.run(k)
	k.publish(false)
	r.done.Store(true)
}

// announce does what the cycle may not: it wakes those who wait for a move that
// has ended, and logs a new fault.
func (c *Controller) announce() {
	t := &c.core.telemetry
	faults, endings := t.faults.Load(), t.endings.Load()
	if faults == c.faults.Load() && endings == c.endings.Load() {
		return
	}
	c.newsMu.Lock()
	defer c.newsMu.Unlock()
	c.running = slices.DeleteFunc(c.running, func(g *Goal) bool {
		ended := ending(g.ending.Load()) != endNone
		if ended {
			close(g.done)
		}
		return ended
	})
	c.endings.Store(endings) // only now, or another caller could return with a Done still open
	if faults > c.faults.Load() {
		c.faults.Store(faults)
		if f := c.Fault(); f != nil {
			c.cfg.Logger.Error("the arm is in fault", "kind", string(f.Kind), "reason", f.Reason)
		}
	}
}
