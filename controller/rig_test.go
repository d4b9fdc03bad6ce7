package controller

import (
	"context"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/sim"
)

// rig is a controller stepped against a simulated arm. It fails the test if a
// torque ever passes its limit.
type rig struct {
	*Controller
	t      testing.TB
	arm    *sim.Arm
	truth  *dynamics.Model
	bus    *faultyBus
	now    time.Duration
	sample Sample
	q, qd  []float64 // the truth
	each   func()    // runs after every cycle
}

// faultyBus lets a test spoil what the simulator reports.
type faultyBus struct {
	*sim.Arm
	real      bool
	spoil     func(*hal.Feedback) error
	writeErr  func() error // a write that fails does not reach the arm
	openErr   error
	opens     int
	onDisable func()
	powered   bool
}

func (b *faultyBus) Info() hal.Info {
	info := b.Arm.Info()
	info.Simulated = !b.real
	return info
}

func (b *faultyBus) Open(ctx context.Context) error {
	if b.opens++; b.openErr != nil {
		return b.openErr
	}
	return b.Arm.Open(ctx)
}

func (b *faultyBus) Enable(ctx context.Context) error { b.powered = true; return b.Arm.Enable(ctx) }

func (b *faultyBus) Disable(ctx context.Context) error {
	if b.powered = false; b.onDisable != nil {
		b.onDisable()
	}
	return b.Arm.Disable(ctx)
}

func (b *faultyBus) Write(now time.Duration, torque []float64) error {
	if b.writeErr != nil {
		if err := b.writeErr(); err != nil {
			return err
		}
	}
	return b.Arm.Write(now, torque)
}

func (b *faultyBus) WriteSetpoints(now time.Duration, setpoints []hal.Setpoint) error {
	if b.writeErr != nil {
		if err := b.writeErr(); err != nil {
			return err
		}
	}
	return b.Arm.WriteSetpoints(now, setpoints)
}

func (b *faultyBus) Read(now time.Duration, fb *hal.Feedback) error {
	if err := b.Arm.Read(now, fb); err != nil || b.spoil == nil {
		return err
	}
	return b.spoil(fb)
}

type setup struct {
	Config
	plant   sim.Config
	real    bool
	openErr error
	loads   bool // SetPayload loads the true arm too
}

func newRig(t testing.TB, s setup) *rig {
	t.Helper()
	if s.Model == nil {
		s.Model = testarms.Own(t, "arm6")
	}
	if s.plant.Model == nil {
		s.plant.Model = s.Model
	}
	arm, err := sim.New(s.plant)
	must(t, err)
	r := &rig{t: t, arm: arm, bus: &faultyBus{Arm: arm, real: s.real, openErr: s.openErr}, truth: s.plant.Model}
	if s.loads {
		s.Plant = arm
	}
	s.Bus = r.bus
	if s.Logger == nil {
		s.Logger = slog.New(slog.DiscardHandler)
	}
	r.Controller, err = New(s.Config)
	must(t, err)
	t.Cleanup(func() { must(t, r.Close()) })
	r.q, r.qd = make([]float64, s.Model.N()), make([]float64, s.Model.N())
	arm.State(r.q, r.qd)
	return r
}

func (r *rig) step() {
	r.Step(r.now)
	r.now += r.cfg.Period
	r.Sample(&r.sample)
	r.arm.State(r.q, r.qd)
	for i, tau := range r.sample.Tau {
		if !(math.Abs(tau) <= r.joints[i].Effort) {
			r.t.Fatalf("at %v joint %d got %v, beyond its limit of %v", r.now, i, tau, r.joints[i].Effort)
		}
	}
	if r.each != nil {
		r.each()
	}
}

func (r *rig) run(d time.Duration) {
	for end := r.now + d; r.now < end; {
		r.step()
	}
}

// until steps until done, and gives how long that took.
func (r *rig) until(patience time.Duration, what string, done func() bool) time.Duration {
	r.t.Helper()
	start := r.now
	for !done() {
		if r.now-start > patience {
			r.t.Fatalf("waited %v for %s; the arm is %v, fault %v", patience, what, r.State(), r.Fault())
		}
		r.step()
	}
	return r.now - start
}

func (r *rig) begin(m Move) *Goal {
	r.t.Helper()
	goal, err := r.Start(m)
	must(r.t, err)
	return goal
}

func (r *rig) finish(goal *Goal) Result {
	r.t.Helper()
	r.until(goal.Plan().Duration+time.Minute, "the move to end", func() bool { return isClosed(goal.Done()) })
	return goal.Result()
}

// reach makes a move, and checks that the true arm arrives.
func (r *rig) reach(m Move) *Goal {
	r.t.Helper()
	goal := r.begin(m)
	if result := r.finish(goal); result.Status != Reached {
		r.t.Fatalf("the move to %.3f ended %v: %s", goal.Plan().Goal, result.Status, result.Reason)
	}
	r.wantAt(goal.Plan().Goal, r.cfg.Tolerance)
	return goal
}

func (r *rig) wantAt(q []float64, tolerance float64) {
	r.t.Helper()
	if d := distance(r.q, q); !(d <= tolerance) {
		r.t.Fatalf("at %v the arm is at %.5f, %.3g from %.5f", r.now, r.q, d, q)
	}
}

func (r *rig) wantState(want State) {
	r.t.Helper()
	if got := r.State(); got != want {
		r.t.Fatalf("the arm is %v (fault %v), want %v", got, r.Fault(), want)
	}
}

// watchLimits fails the test if the reference passes a limit from now on.
func (r *rig) watchLimits(jerk bool) {
	var past [][]float64
	dt := r.cfg.Period.Seconds()
	r.each = func() {
		if past = append(past, slices.Clone(r.sample.Ref)); len(past) < 4 {
			return
		}
		past = past[len(past)-4:]
		for i, j := range r.joints {
			a, b, c, d := past[0][i], past[1][i], past[2][i], past[3][i]
			shares := []float64{(d - c) / dt / j.Velocity, (d - 2*c + b) / (dt * dt) / j.Acceleration}
			if jerk {
				shares = append(shares, (d-3*c+3*b-a)/(dt*dt*dt)/j.Jerk)
			}
			if distance(shares, make([]float64, 3)) > 1+1e-5 || d < j.Lower-1e-9 || d > j.Upper+1e-9 {
				r.t.Fatalf("at %v the reference of joint %d is at %v and uses %v of its limits", r.now, i, d, shares)
			}
		}
	}
}

func (r *rig) push(joint int, torque float64, d time.Duration) {
	push := sim.Push{Start: r.now, Duration: d, Torque: make([]float64, len(r.q))}
	push.Torque[joint] = torque
	must(r.t, r.arm.Push(push))
}

// pressing gives the share of its effort with which an arm at rest presses a joint
// on something, beyond what friction could take.
func (r *rig) pressing(joint int) float64 {
	weight := make([]float64, len(r.q))
	must(r.t, r.truth.Gravity(r.truth.NewWorkspace(), weight, r.q))
	return (math.Abs(r.sample.Tau[joint]-weight[joint]) - r.truth.Joint(joint).Friction) / r.joints[joint].Effort
}

func (r *rig) wantMode(want *mode) {
	r.t.Helper()
	if got := r.core.mode; got != want {
		r.t.Fatalf("at %v the mode is %s (fault %v), want %s", r.now, got.name, r.Fault(), want.name)
	}
}

func (r *rig) wantFault(kind FaultKind, powered bool, reason ...string) {
	r.t.Helper()
	f := r.Fault()
	if f == nil || f.Kind != kind || f.Powered != powered || r.bus.powered != powered {
		r.t.Fatalf("at %v the fault is %v and torque on = %v, want %s and %v", r.now, f, r.bus.powered, kind, powered)
	}
	wantError(r.t, f, reason...)
}

func (r *rig) untilFault(patience time.Duration) {
	r.t.Helper()
	r.until(patience, "a fault", func() bool { return r.State() == Faulted })
}

// aside gives the commanded pose with one joint turned.
func (r *rig) aside(joint int, by float64) []float64 {
	r.Sample(&r.sample)
	q := slices.Clone(r.sample.Ref)
	q[joint] += by
	return q
}

func (r *rig) randomPose(rng *rand.Rand) []float64 {
	q := make([]float64, len(r.joints))
	for i, j := range r.joints {
		lower, upper := max(j.Lower, -2*math.Pi), min(j.Upper, 2*math.Pi)
		q[i] = lower + rng.Float64()*(upper-lower)
	}
	return q
}

func editModel(t testing.TB, m *dynamics.Model, edit func(*dynamics.Spec)) *dynamics.Model {
	t.Helper()
	spec := m.Spec()
	edit(&spec)
	edited, err := dynamics.New(spec)
	must(t, err)
	return edited
}

func distance(a, b []float64) (d float64) {
	for i := range a {
		d = max(d, math.Abs(a[i]-b[i]))
	}
	return d
}

func isClosed(c <-chan struct{}) bool {
	select {
	case <-c:
		return true
	default:
		return false
	}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// countFrom gives the number in an environment variable, or usual if that is not set.
func countFrom(t testing.TB, variable string, usual int) int {
	t.Helper()
	text := os.Getenv(variable)
	if text == "" {
		return usual
	}
	n, err := strconv.Atoi(text)
	must(t, err)
	return n
}

func wantError(t testing.TB, err error, parts ...string) {
	t.Helper()
	if err == nil {
		t.Fatalf("got no error, want one with %q", parts)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("error %q lacks %q", err, part)
		}
	}
}

// Poses of the six-joint arm.
var (
	poseA = []float64{1.2, 0.5, -0.8, 0.6, 0.7, -1}
	poseB = []float64{-1, -0.4, 0.9, -0.5, -0.6, 1}
)

// logBuffer is a log that a test may read while it is being written.
type logBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (s *setup) logged() *logBuffer {
	log := new(logBuffer)
	s.Logger = slog.New(slog.NewTextHandler(log, nil))
	return log
}

func (l *logBuffer) Write(p []byte) (int, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.Write(p)
}

func (l *logBuffer) String() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.text.String()
}

func (l *logBuffer) has(part string) bool { return strings.Contains(l.String(), part) }
