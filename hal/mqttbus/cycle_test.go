package mqttbus

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/hal"
)

const period = 4 * time.Millisecond

// wire is an enabled bus of two joints with no broker: the test plays the node.
type wire struct {
	*Bus
	t      testing.TB
	now    time.Duration
	fb     *hal.Feedback
	torque []float64
}

func newWire(t testing.TB) *wire {
	bus, err := New(Config{Broker: Broker{URL: "unused", Topic: "t"}, Joints: []string{"shoulder", "elbow"}, Period: period})
	must(t, err)
	bus.port, bus.want = newPort(), statusOn
	bus.port.link = &link{lost: make(chan struct{})}
	return &wire{Bus: bus, t: t, fb: hal.NewFeedback(2), torque: []float64{1, 2}}
}

// write ends a cycle, and returns an answer whose positions are the time.
func (w *wire) write() feedback {
	must(w.t, w.Write(w.now, w.torque))
	var c command
	w.port.commands.pop(&c)
	f := feedback{header: header{typeFeedback, 0, 2, c.session, c.sequence, toMicros(w.now)}}
	f.joints[0] = jointFeedback{position: float32(w.now / period), status: statusOn}
	f.joints[1] = f.joints[0]
	w.step()
	return f
}

func (w *wire) step()              { w.now += period }
func (w *wire) read() error        { return w.Read(w.now, w.fb) }
func (w *wire) deliver(f feedback) { w.port.receive(nil, f.encode()) }

// expect reads, and wants the sample of the given cycle, or a miss for -1.
func (w *wire) expect(cycle float64) {
	w.t.Helper()
	if err := w.read(); cycle < 0 && !errors.Is(err, hal.ErrMissed) || cycle >= 0 && (err != nil || w.fb.Position[1] != cycle) {
		w.t.Errorf("cycle %d: read %v, %v; want the sample of cycle %v", w.now/period, w.fb.Position, err, cycle)
	}
}

func TestFeedbackTrailsByExactlyDelay(t *testing.T) {
	w := newWire(t)
	w.command.sequence, w.since = math.MaxUint32-20, math.MaxUint32-20
	for cycle := range 3 * history {
		w.expect(float64(cycle - w.Info().Delay))
		w.deliver(w.write())
	}
}

func TestLateRepeatedAndReorderedFeedbackIsDropped(t *testing.T) {
	w := newWire(t)
	late, onTime := w.write(), w.write()
	w.expect(-1)
	w.deliver(late)
	w.deliver(onTime)
	overtaken := w.write()
	w.expect(1)
	w.expect(-1) // no sample is read twice

	w.deliver(w.write())
	w.deliver(overtaken)
	w.deliver(onTime)
	w.expect(-1)
	foreign := w.write()
	w.expect(3)

	foreign.session++
	w.deliver(foreign)
	w.write()
	w.expect(-1)
}

func TestSampleFromBeforeAPauseIsNotFresh(t *testing.T) {
	w := newWire(t)
	w.deliver(w.write())
	w.deliver(w.write())
	w.now += 10 * period
	for range w.Info().Delay {
		w.expect(-1)
		w.deliver(w.write())
	}
	w.expect(12)
}

func TestNetworkJitterDoesNotReachThePosition(t *testing.T) {
	for _, drift := range []float64{-200e-6, 0, 200e-6} {
		w, random := newWire(t), rand.New(rand.NewPCG(1, 2))
		const speed = 2 // rad/s, at which 6 ms of jitter is 0.012 rad
		for cycle := range 2000 {
			want := speed * (w.now - 2*period).Seconds()
			if err := w.read(); cycle >= 2 && (err != nil || math.Abs(w.fb.Position[0]-want) > 2e-4) {
				t.Fatalf("drift %v, cycle %d: position %v, %v; want %v", drift, cycle, w.fb.Position[0], err, want)
			}
			sampled := w.now + time.Duration(cycle%4*random.IntN(2000))*time.Microsecond
			f := w.write()
			f.time = toMicros(time.Hour + sampled + time.Duration(drift*float64(sampled)))
			f.joints[0].position, f.joints[0].velocity = float32(speed*sampled.Seconds()), speed
			w.deliver(f)
		}
	}
}

func TestFaultsAreNamedAndLatched(t *testing.T) {
	for want, change := range map[string]func(*wire, *feedback){
		"elbow: its torque is off":           func(_ *wire, f *feedback) { f.joints[1].status = statusOff },
		"elbow: its node's watchdog":         func(_ *wire, f *feedback) { f.joints[1].status = statusWatchdog },
		"elbow: its encoder":                 func(_ *wire, f *feedback) { f.joints[1].status = statusEncoder },
		"elbow: its motor reports a fault":   func(_ *wire, f *feedback) { f.joints[1].status = 1000 },
		"shoulder: its node reports a value": func(_ *wire, f *feedback) { f.joints[0].velocity = float32(math.NaN()) },
		"joints beyond this arm's 2":         func(_ *wire, f *feedback) { f.first = 1 },
		"shoulder: two nodes":                func(w *wire, f *feedback) { w.deliver(*f); f.time++ },
	} {
		w := newWire(t)
		f := w.write()
		change(w, &f)
		w.deliver(f)
		for _, err := range []error{w.read(), w.Write(w.now, w.torque), w.read(), w.Enable(t.Context())} {
			expectFault(t, err, want)
		}
	}
}

func expectFault(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || errors.Is(err, hal.ErrMissed) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want a fault with %q", err, want)
	}
}

func TestCycleDoesNotAllocate(t *testing.T) {
	w := newWire(t)
	var f feedback
	reads := 0
	allocations := testing.AllocsPerRun(100, func() {
		if w.read() == nil {
			reads++
		}
		if f = w.write(); f.sequence%10 != 0 { // so that misses are counted too
			w.port.feedback.push(&f)
		}
	})
	if allocations != 0 || reads < 80 {
		t.Errorf("%v allocations a cycle, with %d good reads", allocations, reads)
	}
}

func TestBadConfigurationsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*Config){
		"0 joints":             func(c *Config) { c.Joints = nil },
		"period is 0s":         func(c *Config) { c.Period = 0 },
		"delay is 17":          func(c *Config) { c.Delay = 17 },
		"delay is -1":          func(c *Config) { c.Delay = -1 },
		"expiry is 8ms":        func(c *Config) { c.Expiry = 2 * period },
		"watchdog is 10ms":     func(c *Config) { c.Watchdog = 10 * time.Millisecond },
		"watchdog is 1m0s":     func(c *Config) { c.Watchdog = time.Minute },
		"2 values for 1":       func(c *Config) { c.Resolution = []float64{0, 0} },
		"joint elbow is NaN":   func(c *Config) { c.Resolution = []float64{math.NaN()} },
		`topic is "motors/#"`:  func(c *Config) { c.Broker.Topic = "motors/#" },
		`topic is ""`:          func(c *Config) { c.Broker.Topic = "" },
		"not hold credentials": func(c *Config) { c.Broker.URL = "tcp://user:password@unused" },
	} {
		cfg := Config{Broker: Broker{URL: "unused", Topic: "t"}, Joints: []string{"elbow"}, Period: period}
		change(&cfg)
		_, err := New(cfg)
		expectFault(t, err, want)
	}
	for _, counts := range [][]int{{2}, {2, 2}, {3, 0}, {4, -1}} {
		_, err := newNodes(counts, 3)
		expectFault(t, err, "adding up to 3")
	}
}

// BenchmarkCycle is Read and Write alone, without paho.
func BenchmarkCycle(b *testing.B) {
	w := newWire(b)
	var f feedback
	for b.Loop() {
		_ = w.read() // the first two are missed
		f = w.write()
		w.port.feedback.push(&f)
	}
}
