package loop

import (
	"bytes"
	"context"
	"encoding/gob"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/configs"
	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/planner/motion"
	"github.com/armd/armd/sim"
)

const patience = 30 * time.Second

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func await[T any](t *testing.T, c <-chan T) (value T) {
	t.Helper()
	select {
	case value = <-c:
	case <-time.After(patience):
		t.Fatalf("nothing happened for %v", patience)
	}
	return value
}

// inProcess is a loop's server that runs inside the test.
type inProcess struct {
	*server
	dir   string
	ended chan struct{}
}

func startServer(t *testing.T, dir string, adjust func(*server)) inProcess {
	setup := Setup{Name: "arm", Controller: controller.Config{Model: must(dynamics.Planar(2)), Period: 2 * time.Millisecond}}
	s := inProcess{must(newServer(must(newLaunch(setup, dir, slog.LevelInfo)), make(logQueue, maxQueuedLogs))), dir, make(chan struct{})}
	adjust(s.server)
	go func() {
		defer close(s.ended)
		if err := s.run(t.Context()); err != nil {
			t.Error(err)
		}
	}()
	t.Cleanup(func() { <-s.ended })
	return s
}

func (s inProcess) attach(t *testing.T, trace func(*controller.Sample)) *Link {
	o := Options{Log: slog.New(slog.DiscardHandler), Trace: trace, Status: func(Status) {}}
	e := running(s.dir)[0]
	link := must(claimLoop(must(dial(t.Context(), e)), e, nil, o))
	t.Cleanup(link.Close)
	return link
}

func ignore[T any](T) {}

func moveRequest(epoch Epoch) Request {
	return Request{Epoch: epoch, Command: command.Command{Verb: command.Move, Move: controller.To(1, -1)}}
}

func TestSetupCrossesUnchanged(t *testing.T) {
	spec := must(dynamics.Planar(2)).Spec()
	spec.Gravity = &r3.Vec{}
	spec.Joints[0].Type = dynamics.Continuous
	spec.Joints[0].Limits.Lower, spec.Joints[0].Limits.Upper = math.Inf(-1), math.Inf(1)
	setups := map[string]Setup{"weightless": {Controller: controller.Config{Model: must(dynamics.New(spec))}}}
	for _, name := range must(fs.Glob(configs.FS, "*.yaml")) {
		cfg := must(config.Load(name, config.Overrides{}))
		setups[name] = Setup{Name: cfg.Name, Controller: cfg.Controller, Sim: cfg.Sim, Bus: cfg.Bus}
	}
	for name, want := range setups {
		got := must(decodeSetup(must(want.encode())))
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s arrives as\n%+v, want\n%+v", name, got, want)
		}
	}
}

func TestOneDeviceUnderTwoPaths(t *testing.T) {
	dir := t.TempDir()
	device, alias := filepath.Join(dir, "ttyUSB0"), filepath.Join(dir, "by-id")
	if err := errors.Join(os.WriteFile(device, nil, 0o600), os.Symlink(device, alias)); err != nil {
		t.Skip(err)
	}
	for _, c := range []struct {
		a, b string
		want bool
	}{{device, alias, true}, {"COM3", "COM3", true}, {device, dir, false}, {"", "", false}} {
		if got := (identity{Device: c.a}).sharesBus(identity{Device: c.b}); got != c.want {
			t.Errorf("%q and %q share a bus: %v, want %v", c.a, c.b, got, c.want)
		}
	}
}

func TestTraceCarriesEveryCycleFromADeepDirectory(t *testing.T) {
	s := startServer(t, filepath.Join(t.TempDir(), strings.Repeat("x", maxSocketPath)), ignore)
	var samples uint64
	link := s.attach(t, func(sample *controller.Sample) {
		if samples++; len(sample.Q) != 2 || len(sample.Tau) != 2 {
			t.Errorf("sample %+v", sample)
		}
	})
	link.Send(moveRequest(link.Epoch()))
	if e := await(t, link.Events()); e.Result.Status != controller.Accepted || e.Plan.Duration <= 0 {
		t.Fatalf("answer %+v", e)
	}
	if e := await(t, link.Events()); !e.Ending || e.Result.Status != controller.Reached {
		t.Fatalf("ending %+v", e)
	}
	link.ShutDown()
	await(t, link.Done())
	status, alive := link.Status()
	if !errors.Is(link.Err(), ErrShutDown) || alive || samples+status.LostSamples < status.Timing.Cycles {
		t.Errorf("ended with %v, alive %v, and %d+%d samples of %d cycles", link.Err(), alive, samples, status.LostSamples, status.Timing.Cycles)
	}
	for _, dir := range s.registration.dirs {
		if exists(dir.Path) {
			t.Errorf("%s is left", dir.Path)
		}
	}
}

func TestSceneGivesThePlanOfTheMoveAndNotOfALaterGrip(t *testing.T) {
	model := must(dynamics.Planar(2))
	bus := must(sim.New(sim.Config{Model: model, Gripper: &sim.Gripper{}}))
	s := &session{server: &server{arm: must(controller.New(controller.Config{Model: model, Bus: bus}))}}
	s.server.arm.Step(0)
	var last Event
	for _, c := range [][2]string{{"move", "[1, -1]"}, {"grip", "0"}, {"scene", `{"checks":false}`}} {
		last, _ = s.execute(t.Context(), &Request{Command: must(command.Parse(c[0], []byte(c[1]), model))})
	}
	if last.Result.Status != controller.Accepted || last.Plan.Duration <= 0 {
		t.Errorf("answer %+v", last)
	}
}

// However the two race, a move received before a halt never outlasts it.
func TestHaltOvertakesARequest(t *testing.T) {
	link := startServer(t, t.TempDir(), ignore).attach(t, ignore)
	for i := range 100 {
		r := moveRequest(link.Epoch())
		if i%4 == 0 {
			link.Stop()
		}
		link.Send(r)
		if i%4 != 0 {
			time.Sleep(time.Duration(i) * 5 * time.Microsecond) // varies the race
			link.Stop()
		}
		e := await(t, link.Events())
		if e.Result.Status == controller.Accepted && i%4 != 0 {
			e = await(t, link.Events())
		}
		if e.Result.Status != controller.Cancelled {
			t.Fatalf("round %d: %+v, want cancelled", i, e)
		}
	}
}

// racingContext runs race at the last look before a command reaches the controller.
type racingContext struct {
	context.Context
	race func()
}

func (c racingContext) Err() error {
	c.race()
	return nil
}

func TestHaltIsRepeatedAfterARequestThatItRaced(t *testing.T) {
	for _, c := range []struct {
		request command.Command
		estop   bool
		want    controller.State
	}{
		{moveRequest(Epoch{}).Command, false, controller.Holding},
		{command.Command{Verb: "float"}, false, controller.Holding},
		{command.Command{Verb: "reset"}, true, controller.Faulted},
	} {
		model := must(dynamics.Planar(2))
		arm := must(controller.New(controller.Config{Model: model, Bus: must(sim.New(sim.Config{Model: model})), Logger: slog.New(slog.DiscardHandler)}))
		s := &session{server: &server{arm: arm}}
		count, halt := &s.stops, arm.Stop
		if c.estop {
			count, halt = &s.estops, arm.EStop
		}
		s.execute(racingContext{t.Context(), sync.OnceFunc(func() { count.Add(1); halt() })}, &Request{Command: c.request})
		if arm.Step(0); arm.State() != c.want {
			t.Errorf("after %s the arm is %v, want %v", c.request.Verb, arm.State(), c.want)
		}
	}
}

func TestWithdrawnMoveLeavesTheRunningOne(t *testing.T) {
	link := startServer(t, t.TempDir(), ignore).attach(t, ignore)
	running := moveRequest(link.Epoch())
	running.Seq, running.Command.Move.Speed = 1, 0.001
	link.Send(running)
	await(t, link.Events())
	// One order carries both, so the plan cannot finish first.
	slow := Request{Seq: 2, Command: command.Command{Verb: command.Move}}
	for i := range motion.MaxLegs {
		slow.Command.Move.Waypoints = append(slow.Command.Move.Waypoints, controller.Target{Q: []float64{float64(i % 2), float64(i%3) / 2}, Radius: 0.1})
	}
	link.order(func(o *order) { o.Request, o.Withdraw = &slow, slow.Seq })
	e := await(t, link.Events())
	if status, _ := link.Status(); e.Seq != 2 || !e.Withdrawn || status.Sample.State != controller.Moving {
		t.Errorf("answer %+v while %v, want it withdrawn and the arm moving on", e.Result, status.Sample.State)
	}
}

func TestSimulatedOrphanEndsByItself(t *testing.T) {
	s := startServer(t, t.TempDir(), func(s *server) { s.linger = 50 * time.Millisecond })
	await(t, s.ended)
	if left := running(s.dir); len(left) > 0 {
		t.Errorf("still registered: %+v", left)
	}
}

func TestOrphanStaysOnlyWhileItHoldsARealArm(t *testing.T) {
	s := startServer(t, t.TempDir(), func(s *server) { s.setup.Bus.Type = "real" })
	if !s.holdsRealArm() {
		t.Error("a holding arm would be dropped")
	}
	link := s.attach(t, ignore)
	link.EStop()
	link.Send(moveRequest(link.Epoch()))
	if await(t, link.Events()); !s.holdsRealArm() {
		t.Error("an arm that holds after an emergency stop would be dropped")
	}
	if err := s.arm.Disable(); err != nil || s.holdsRealArm() {
		t.Errorf("a loop without torque would stay for ever (%v)", err)
	}
}

// Reporting is all that the loop process does besides the cycle, at rest.
func TestReportingMakesLittleGarbage(t *testing.T) {
	s := startServer(t, t.TempDir(), ignore)
	reporter := &session{server: s.server, caller: caller{out: gob.NewEncoder(io.Discard)}}
	report := func() {
		if err := reporter.writeStatus(); err != nil {
			t.Fatal(err)
		}
	}
	report()
	const reports, mostBytes = 1000, 2048
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	for range reports {
		report()
	}
	runtime.ReadMemStats(&after)
	if each := (after.TotalAlloc - before.TotalAlloc) / reports; each > mostBytes {
		t.Errorf("a report allocates %d bytes, want at most %d", each, mostBytes)
	}
}

func TestOpenReportsALoopThatDiesAtOnce(t *testing.T) {
	setup := Setup{Controller: controller.Config{Model: must(dynamics.Planar(1))}}
	o := Options{Command: []string{os.Args[0], "-test.no-such-flag"}, Dir: t.TempDir(), Log: slog.New(slog.DiscardHandler)}
	if _, err := Open(context.Background(), setup, o); err == nil || !strings.Contains(err.Error(), "died while starting") {
		t.Errorf("Open gives %v", err)
	}
}

func TestLogRecordsCrossWithTheirFields(t *testing.T) {
	queue := make(logQueue, 1)
	log := queue.logger(slog.LevelInfo)
	log.Warn("late", "by", 3*time.Millisecond, "cycles", 12345678, "error", errors.New("slow"))
	log.Warn("dropped, since the queue is full")
	var text bytes.Buffer
	relay(slog.New(slog.NewTextHandler(&text, nil)), <-queue)
	if want := "level=WARN msg=late by=3ms cycles=12345678 error=slow process=loop\n"; !strings.HasSuffix(text.String(), want) {
		t.Errorf("got %q, want it to end in %q", &text, want)
	}
}
