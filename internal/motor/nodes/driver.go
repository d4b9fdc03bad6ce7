// Package nodes is the row of the MQTT bus in the table of buses.
package nodes

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/mqttbus"
	"github.com/armd/armd/internal/api/discover"
	"github.com/armd/armd/internal/motor/driver"
	"github.com/armd/armd/internal/motor/emulator"
	"github.com/armd/armd/internal/motor/motorbus"
	"github.com/armd/armd/internal/mqtt/broker"
	"github.com/armd/armd/internal/mqtt/mqttconn"
	"github.com/armd/armd/sim"
)

// Name is the bus.type.
const Name = "mqtt"

// Driver is the row.
var Driver = driver.Driver{
	Name: Name, Keys: []string{"topic", "delay", "expiry", "resolution", "nodes"}, Feedback: driver.InHost,
	New:   func(s driver.Section, arm driver.Arm) (hal.Bus, error) { return driver.Bus(newBus(s, arm)) },
	Serve: serve, Rehearse: rehearse,
}

func newBus(s driver.Section, arm driver.Arm) (*mqttbus.Bus, error) {
	if s.Feedback != driver.InHost {
		return nil, errors.New("bus.feedback: the frames of the MQTT bus carry only torques, so its feedback runs in the host")
	}
	// A configuration is also checked without a daemon to supply the URL.
	s.Broker.URL = cmp.Or(s.Broker.URL, broker.DefaultListen)
	shared, err := busBroker(s, arm.Name)
	if err != nil {
		return nil, err
	}
	cfg := mqttbus.Config{
		Broker: shared, Joints: arm.Model.JointNames(), Period: arm.Period,
		Delay: s.Delay, Expiry: s.Expiry, Watchdog: s.Watchdog,
		Resolution: slices.Repeat([]float64{float64(s.Resolution)}, arm.Model.N()),
	}
	if g := s.Gripper.ForBus(); g != nil {
		cfg.Gripper = &mqttbus.Gripper{Closed: g.Closed, Open: g.Open, Effort: g.Effort}
	}
	return mqttbus.New(cfg)
}

// countMotors counts the joints in a frame: the arm's, and any gripper.
func countMotors(s driver.Section, arm driver.Arm) int {
	if s.Gripper != nil {
		return arm.Model.N() + 1
	}
	return arm.Model.N()
}

func busBroker(s driver.Section, name string) (mqttbus.Broker, error) {
	options, err := s.Broker.Options("")
	if err != nil {
		return mqttbus.Broker{}, fmt.Errorf("bus.broker: %w", err)
	}
	return mqttbus.Broker{Options: options, Topic: cmp.Or(s.Topic, "armd-motors/"+name)}, nil
}

// serve runs the motor nodes until ctx ends. With no broker URL it uses the broker
// of the daemon of the arm's name, waiting for one to start.
func serve(ctx context.Context, s driver.Section, arm driver.Arm, faults driver.Faults) error {
	script, err := scriptFaults(faults, countMotors(s, arm))
	if err != nil {
		return err
	}
	if s.Broker.URL == "" {
		if s.Broker = awaitDaemon(ctx, arm.Name, arm.Log); ctx.Err() != nil {
			return nil
		}
	}
	motors, _, err := newEmulator(s, arm, script[0].faults)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go play(ctx, script[1:], motors)
	return motors.Run(ctx)
}

// rehearse joins bus and nodes through a broker of their own, on a free loopback port.
func rehearse(s driver.Section, arm driver.Arm, faults driver.Faults) (*driver.Rehearsal, error) {
	script, err := scriptFaults(faults, countMotors(s, arm))
	if err != nil {
		return nil, err
	}
	arm.Log = slog.New(slog.DiscardHandler) // its port would differ from run to run
	private, err := broker.Start(broker.Config{Listen: "127.0.0.1:0", Explicit: true}, arm.Log)
	if err != nil {
		return nil, err
	}
	s.Broker = private.Client()
	bus, busErr := newBus(s, arm)
	motors, plant, err := newEmulator(s, arm, script[0].faults)
	if err = cmp.Or(busErr, err); err != nil {
		return nil, errors.Join(err, private.Close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	r, ended := &driver.Rehearsal{Bus: motors.Lockstep(bus), Plant: plant}, make(chan error, 1)
	go func() { ended <- motors.Run(ctx) }()
	r.Advance = func(now time.Duration) time.Duration {
		for ; len(script) > 1 && script[1].at <= now; script = script[1:] {
			_ = motors.SetFaults(script[1].faults) // scriptFaults has checked them
		}
		motors.AdvanceTo(now)
		return now
	}
	r.Close = func() error {
		cancel()
		return errors.Join(<-ended, private.Close())
	}
	return r, nil
}

func newEmulator(s driver.Section, arm driver.Arm, faults mqttbus.Faults) (*mqttbus.Emulator, *sim.Arm, error) {
	arm.Plant.EncoderStep = cmp.Or(arm.Plant.EncoderStep, float64(s.Resolution))
	arm.Plant.Delay = 0 // the broker brings its own
	plant, err := sim.New(arm.Plant)
	if err != nil {
		return nil, nil, err
	}
	cfg := mqttbus.EmulatorConfig{Nodes: s.Nodes, Logger: arm.Log}
	if cfg.Broker, err = busBroker(s, arm.Name); err != nil {
		return nil, nil, err
	}
	if cfg.Gripper, err = newJaws(s, arm.Plant); err != nil {
		return nil, nil, err
	}
	motors, err := mqttbus.NewEmulator(plant, cfg)
	if err != nil {
		return nil, nil, err
	}
	return motors, plant, motors.SetFaults(faults)
}

func newJaws(s driver.Section, plant sim.Config) (*sim.Arm, error) {
	g := s.Gripper.ForBus()
	if g == nil {
		return nil, nil
	}
	mount, err := motorbus.GripperJoint(*g)
	if err != nil {
		return nil, err
	}
	jaws, err := emulator.Jaws(mount, cmp.Or(g.Effort, 1), plant.Gripper)
	if err != nil {
		return nil, err
	}
	return sim.New(jaws)
}

// awaitDaemon returns the broker of the named daemon, unless ctx ends first.
func awaitDaemon(ctx context.Context, name string, log *slog.Logger) mqttconn.Config {
	poll := time.NewTicker(100 * time.Millisecond)
	defer poll.Stop()
	for first := true; ; first = false {
		if daemons := discover.Find(name); len(daemons) > 0 {
			return daemons[0].Broker
		}
		if first {
			log.Info("waiting for 'armd run' to start, to use its broker; or give --broker", "name", name)
		}
		select {
		case <-ctx.Done():
			return mqttconn.Config{}
		case <-poll.C:
		}
	}
}
