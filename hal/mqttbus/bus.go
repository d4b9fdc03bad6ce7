package mqttbus

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	mqtt "github.com/eclipse/paho.mqtt.golang"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/motor/motorbus"
)

const (
	// answerTimeout is how long the nodes get to confirm a change of state.
	answerTimeout = time.Second
	// silentTimeout replaces it once a node has stopped answering.
	silentTimeout = 50 * time.Millisecond
	// repeatInterval is the time between requests for it.
	repeatInterval = 20 * time.Millisecond
)

var (
	errClosed = errors.New("the MQTT bus is not open")
	errLength = errors.New("the MQTT bus was given the wrong number of joints")
	errTorque = errors.New("the MQTT bus was given a torque that is not finite")
)

// Bus is a [hal.Bus] to motor nodes behind a broker.
//
// Read and Write never wait and never allocate; paho's own goroutines do both.
// Write asks for the sample that Read returns Delay cycles later, so the first
// Delay Reads after Open, or after any pause in the cycle, are missed.
type Bus struct {
	jaws  *motorbus.Jaws // nil without a gripper
	mount motorbus.Joint // of the gripper

	cfg     Config
	options mqtt.ClientOptions
	port    *port   // nil unless open
	joints  []joint // those of the arm, and then any gripper

	command command          // the latest sent
	written [history]request // by sequence number
	want    status           // what the nodes were last told to be
	since   sequence         // the last command before they were told
	fault   error            // latched until Open
	scratch feedback

	errUnasked, errStranger error
}

// request records that the cycle sent a command.
type request struct {
	sequence sequence
	at       time.Duration
	waiting  bool // for a Read to take its answers
}

var _ hal.Bus = (*Bus)(nil)

// New checks cfg and returns a bus that is not yet open.
func New(cfg Config) (*Bus, error) {
	cfg = cfg.withDefaults()
	cfg.Resolution = slices.Clone(cfg.Resolution)
	options, err := cfg.Broker.options()
	if err == nil {
		err = cfg.check()
	}
	if err != nil {
		return nil, fmt.Errorf("MQTT bus: %w", err)
	}
	b := &Bus{
		cfg: cfg, options: options,
		errUnasked:  fmt.Errorf("no sample was asked for %d cycles ago: %w", cfg.Delay, hal.ErrMissed),
		errStranger: fmt.Errorf("a node on %s has joints beyond this arm's %d", cfg.Broker.Topic, len(cfg.Joints)),
	}
	for _, name := range cfg.Joints {
		b.joints = append(b.joints, newJoint(name, cfg))
	}
	if cfg.Gripper != nil {
		if b.jaws, b.mount, err = cfg.Gripper.newJaws(); err != nil {
			return nil, fmt.Errorf("MQTT bus: %w", err)
		}
		b.cfg.Gripper, b.joints = new(*cfg.Gripper), append(b.joints, newJoint(b.mount.Name, cfg))
	}
	b.command.header = header{count: len(b.joints), session: rand.Uint32(), time: toMicros(cfg.Watchdog)}
	return b, nil
}

// Info implements [hal.Bus].
func (b *Bus) Info() hal.Info {
	return hal.Info{
		Name:   fmt.Sprintf("mqtt on %s at %s", b.cfg.Broker.Topic, b.options.Servers[0].Host),
		Joints: len(b.cfg.Joints), Delay: b.cfg.Delay, Resolution: b.cfg.Resolution,
	}
}

// Open implements [hal.Bus]. It makes a new connection, so that nothing queued
// on an earlier one can reach the motors. It fails if another controller has
// their torque on. If the broker or a joint's node does not answer, the error
// matches [hal.ErrMissed].
func (b *Bus) Open(ctx context.Context) error {
	b.disconnect()
	port, err := openPort(ctx, b.options, b.cfg.Broker.Topic)
	if err != nil {
		return absent{err}
	}
	b.port, b.fault, b.written = port, nil, [history]request{}
	for j := range b.joints {
		b.joints[j].forget()
	}
	// The nodes of a controller that was just killed are busy until their watchdogs trip.
	if err := b.change(ctx, typeOff, b.obeyed, answerTimeout+b.cfg.Watchdog); err != nil {
		b.disconnect()
		return err
	}
	return nil
}

// Enable implements [hal.Bus]. If one joint fails, it switches the rest off again.
func (b *Bus) Enable(ctx context.Context) error {
	if err := b.poll(); err != nil {
		return err
	}
	err := b.change(ctx, typeEnable, b.obeyed, answerTimeout)
	if err != nil {
		b.order(typeOff)
	}
	if b.HasGripper() {
		b.jaws.Measure(b.mount.Position(float64(b.joints[len(b.cfg.Joints)].newest.position)), 0)
		b.jaws.Stay()
	}
	return err
}

// Disable implements [hal.Bus]. It also works after a fault, as far as the link
// allows. Nodes that it cannot reach are left to their watchdogs, and one that has
// already fallen silent is hardly waited for.
func (b *Bus) Disable(ctx context.Context) error {
	if b.port == nil {
		return errClosed
	}
	timeout, overdue := answerTimeout, b.command.sequence-sequence(b.cfg.Delay+1)
	for j := range b.joints {
		if !b.joints[j].answered(overdue) {
			timeout = silentTimeout
		}
	}
	return b.change(ctx, typeOff, (*joint).released, timeout)
}

// Close implements [hal.Bus].
func (b *Bus) Close() error {
	var err error
	if b.port != nil && b.want == statusOn {
		err = b.Disable(context.Background())
	}
	b.disconnect()
	return err
}

func (b *Bus) disconnect() {
	if b.port != nil {
		b.port.close()
		b.port = nil
	}
}

// change repeats a command until check passes for every joint's answer to it.
func (b *Bus) change(ctx context.Context, kind frameType, check func(*joint) error, timeout time.Duration) error {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	repeat := time.NewTicker(repeatInterval)
	defer repeat.Stop()
	b.order(kind)
	for {
		select {
		case <-b.port.link.lost:
			return b.port.link.err
		case <-ctx.Done():
			return b.unconfirmed(check)
		case <-repeat.C:
			b.send(kind, nil)
		case <-b.port.answered:
			if err := b.collect(); err != nil {
				return err
			}
			if b.unconfirmed(check) == nil {
				return nil
			}
		}
	}
}

// order tells the nodes, once, to switch torque on or off.
func (b *Bus) order(kind frameType) {
	b.want, b.since = statusOff, b.command.sequence
	if kind == typeEnable {
		b.want = statusOn
	}
	b.send(kind, nil)
}

// obeyed returns the fault, if any, that a joint's newest sample shows.
func (b *Bus) obeyed(j *joint) error { return j.check(b.want) }

// unconfirmed says which joint has not confirmed the last order, and why.
func (b *Bus) unconfirmed(check func(*joint) error) error {
	for j := range b.joints {
		if !b.joints[j].answered(b.since) {
			return b.silence(b.joints[j].name)
		}
		if err := check(&b.joints[j]); err != nil {
			return err
		}
	}
	return nil
}

func (b *Bus) silence(joint string) error {
	hint := "start the nodes, or emulate them with 'armd motors'"
	if b.port.otherVersion.Load() {
		hint = fmt.Sprintf("a node there sends frames of a version other than %d", version)
	}
	return absent{fmt.Errorf("joint %s: no motor node answers on %s at %s: %s", joint, b.cfg.Broker.Topic, b.options.Servers[0].Host, hint)}
}

// absent is the error for a broker or node that may yet be started.
type absent struct{ error }

func (a absent) Unwrap() []error { return []error{a.error, hal.ErrMissed} }
