// Package emulator puts emulated motors on a simulated arm, behind a serial
// line that takes time and can fail. Each make of motor provides a Device.
//
// A Rig runs either on the wall clock behind a pseudo-terminal, or in
// lock-step with a bus in the same goroutine, where a run repeats exactly.
package emulator

import (
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/armd/armd/sim"
)

// Device is all the motors on a line. No method allocates on the paths that a
// control cycle takes.
type Device interface {
	// Receive takes bytes from the host, and answers through its Rig.
	Receive(data []byte)
	// Step runs the motors' timers and loops, which drive their Shafts. It
	// reports whether any motor is driving.
	Step() (driving bool)
	// Motor returns the motor with an ID, or nil.
	Motor(id int) Motor
}

// Motor is one motor's side of fault injection.
type Motor interface {
	// Silence cuts its data cable, or mends it.
	Silence(silent bool)
	// Restart cuts its power for a moment.
	Restart()
	// Faults names the faults that it can have.
	Faults() []string
	// Fail gives it one of them.
	Fail(name string)
}

// Noise is how a line mistreats frames, in both directions.
type Noise struct {
	Loss, Corruption float64 // the share of frames, from 0 to 1
	Seed             uint64
	// Echo returns the host's own bytes to it, as a one-wire line may.
	Echo bool
	// Latency is how long the adapter holds received bytes back.
	Latency time.Duration
}

// Tick is the longest time between two calls of Device.Step.
const Tick = time.Millisecond

// Rig is an arm, its motors and their line. One goroutine at a time uses it.
// The arm rests where it starts until a motor first drives it.
type Rig struct {
	// Now is the time, and Q and Qd are the arm's true state at that time.
	Now   time.Duration
	Q, Qd []float64
	// Noise may be changed at any time, but for its Seed.
	Noise Noise

	// Arm is the true arm, on a clock that stands still while the rig is paused.
	Arm *sim.Arm

	plants  []*plant // the arm, and any jaws
	gripper *sim.Gripper
	epoch   time.Duration // Now when the arm's clock read 0
	device  Device
	driving bool
	err     error // from the simulator

	random  *rand.Rand
	outbox  outbox
	freeAt  time.Duration // when the line falls silent
	events  []Event       // yet to happen, by time
	plugged bool
	plugs   int // counts replugs, which outdate a connection
}

// New builds a rig. It calls build once Q holds the arm's first pose.
func New(cfg sim.Config, noise Noise, build func(*Rig) (Device, error)) (*Rig, error) {
	if !(noise.Loss >= 0 && noise.Corruption >= 0 && noise.Loss+noise.Corruption <= 1) {
		return nil, fmt.Errorf("loss is %g and corruption %g, want shares from 0 that add up to at most 1", noise.Loss, noise.Corruption)
	}
	if noise.Latency < 0 || noise.Latency > time.Second {
		return nil, fmt.Errorf("latency is %v, want 0 to 1s", noise.Latency)
	}
	arm, err := newPlant(cfg)
	if err != nil {
		return nil, err
	}
	r := &Rig{
		Q: arm.q, Qd: arm.qd, Noise: noise, Arm: arm.arm,
		plants: []*plant{arm}, gripper: cfg.Gripper, random: rand.New(rand.NewPCG(noise.Seed, 0)), plugged: true,
	}
	if r.device, err = build(r); err != nil {
		return nil, err
	}
	return r, nil
}

// Driving reports whether any motor is on.
func (r *Rig) Driving() bool { return r.driving }

// move takes the arm on to now under the torque it has.
func (r *Rig) move(now time.Duration) {
	r.Now = now
	for _, p := range r.plants {
		r.keep(p.arm.WriteSetpoints(max(now-r.epoch, 0), p.drive))
		p.arm.State(p.q, p.qd)
	}
}

// step lets events happen and the motors set their torque.
func (r *Rig) step() {
	for len(r.events) > 0 && r.events[0].At <= r.Now-r.epoch {
		r.apply(r.events[0])
		r.events = r.events[1:]
	}
	for _, p := range r.plants {
		clear(p.drive)
	}
	r.driving = r.device.Step()
	for _, p := range r.plants {
		r.keep(p.power(r.driving))
	}
	r.move(r.Now)
}

func (r *Rig) keep(err error) {
	if r.err == nil {
		r.err = err
	}
}

// receive hands the host's bytes to the motors.
func (r *Rig) receive(data []byte) {
	if r.Noise.Echo {
		r.outbox.push(r.Now+r.Noise.Latency, data)
	}
	r.device.Receive(data)
}
