// Package driver is what a make of motor provides to become a bus.type, and the
// section of the configuration that it reads. Package drivers lists the makes.
package driver

import (
	"context"
	"io"
	"log/slog"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/actuator"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/sim"
)

// Driver is one row of the table of buses.
type Driver struct {
	// Name is its bus.type.
	Name string
	// Keys are those of the section that it reads, besides type, watchdog,
	// feedback and broker, which every bus accepts.
	Keys []string
	// Feedback is the default of bus.feedback.
	Feedback string
	// PositionServos says that motors which run the feedback hold a position
	// with no help from the model.
	PositionServos bool
	// New checks the section and returns its bus, not yet open.
	New func(Section, Arm) (hal.Bus, error)

	// A bus on a serial line has these three.

	// Device emulates its motors on a rig.
	Device func(Section, *emulator.Rig, []Mounted) (emulator.Device, error)
	// Probe opens the line, for scan and calibrate.
	Probe func(Section, *slog.Logger) (Probe, error)
	// Guesses fills in what a scan leaves open in each likely way, likeliest first.
	Guesses func(Section) []Section

	// Any other has these two.

	// Serve emulates its motors on the wall clock until the context ends.
	Serve func(context.Context, Section, Arm, Faults) error
	// Rehearse joins its bus to emulated motors on simulated time.
	Rehearse func(Section, Arm, Faults) (*Rehearsal, error)
}

// Arm is what a driver is told besides its section.
type Arm struct {
	Name   string
	Model  *dynamics.Model
	Period time.Duration
	// Plant is the true arm, for the simulator and the emulators.
	Plant sim.Config
	Log   *slog.Logger
}

// Faults is what an emulator does wrong on purpose.
type Faults struct {
	Noise  emulator.Noise
	Events []emulator.Event
}

// Rehearsal is a bus in lock-step with its emulated motors.
type Rehearsal struct {
	Bus hal.Bus
	// Plant is the true arm. It may be pushed, loaded and looked at between cycles.
	Plant *sim.Arm
	// Advance takes the motors on to the cycle at now, and returns that time. If
	// the bus has waited beyond it, the cycle is a whole number of periods later.
	// The first call starts the arm's clock, so opening and enabling take no time.
	Advance func(now time.Duration) time.Duration
	// Close ends the emulation, after the bus has been closed.
	Close func() error
}

// Probe looks at the motors of a serial bus, and changes nothing.
type Probe interface {
	io.Closer
	Wait(time.Duration) error
	// List finds the motors.
	List(context.Context) (*Survey, error)
	// Shaft reads a motor's angle, and whether its torque is on.
	Shaft(ctx context.Context, id int) (angle float64, on bool, err error)
}

// Survey is what a Probe has found.
type Survey struct {
	Bus     Section // without motors
	Motors  []Found
	Gripper *Gripper // if one of the motors is known to be that
	Notes   []string // about motors that cannot be used
	// Actuator holds the motors' identified figures, if the make has them.
	Actuator *actuator.Model
}

// Found is one motor of a Survey.
type Found struct {
	Motor
	Effort float64 // a gentle limit for it, N·m
	Note   string
}

// Bus keeps a nil pointer out of the interface.
func Bus[B hal.Bus](bus B, err error) (hal.Bus, error) {
	if err != nil {
		return nil, err
	}
	return bus, nil
}
