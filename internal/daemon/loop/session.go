package loop

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/internal/api/command"
)

const watchdogInterval = 50 * time.Millisecond

// session is one front's time in control. Reading, working and writing each
// have a goroutine, so that a halt waits neither for a plan nor for the socket.
type session struct {
	caller
	server *server

	stops, estops, lapses atomic.Uint64
	silent                atomic.Bool  // the front has hung or gone
	quiet                 atomic.Int64 // the watchdog's ticks since the last order

	answering sync.Mutex // held from taking a request to sending its answer
	requests  chan job
	events    chan Event
	last      chan error    // the end of the loop process, for write
	closed    chan struct{} // closed when the connection is
	done      chan struct{} // closed when the session no longer acts on the arm

	// For write alone.
	status Status
	report report
	sent   sentScene

	move *controller.Goal // the latest, for work alone
}

// job is a request in the loop process. Its context ends when it is withdrawn or
// overtaken.
type job struct {
	*Request
	ctx    context.Context
	cancel context.CancelFunc
}

func newJob(r *Request) job {
	ctx, cancel := context.WithCancel(context.Background())
	return job{r, ctx, cancel}
}

func startSession(server *server, c caller) *session {
	s := &session{
		caller: c, server: server,
		requests: make(chan job, 1), events: make(chan Event), last: make(chan error, 1),
		closed: make(chan struct{}), done: make(chan struct{}),
	}
	var running sync.WaitGroup
	running.Go(s.read)
	running.Go(s.watchdog)
	running.Go(s.work)
	running.Go(s.write)
	go func() { running.Wait(); close(s.done) }()
	return s
}

func (s *session) epoch() Epoch {
	return Epoch{Stops: s.stops.Load(), EStops: s.estops.Load(), Lapses: s.lapses.Load()}
}

// read obeys halts and heartbeats at once, and passes requests on.
func (s *session) read() {
	latest := newJob(new(Request))
	defer func() {
		latest.cancel()
		s.lapse()
		hangUp(s.conn)
		close(s.closed)
	}()
	arm := s.server.arm
	var o order
	for before := o; ; before = o {
		if o = (order{}); s.in.Decode(&o) != nil {
			return
		}
		s.quiet.Store(0)
		s.silent.Store(false)
		// Each count goes up before its halt, which execute relies on.
		if s.estops.Swap(o.EStops) != o.EStops {
			arm.EStop()
		}
		if s.stops.Swap(o.Stops) != o.Stops {
			arm.Stop()
		}
		if o.Heartbeats != before.Heartbeats {
			arm.Heartbeat()
		}
		if o.Shutdowns != before.Shutdowns {
			s.server.interrupt()
		}
		if o.Request != nil {
			latest = newJob(o.Request)
			select {
			case s.requests <- latest:
			default:
				return // the front sends one at a time
			}
		}
		if o.Withdraw != 0 && o.Withdraw == latest.Seq || s.epoch().Overtakes(latest.Epoch, latest.Command.Verb) != "" {
			latest.cancel()
		}
	}
}

// watchdog brakes the arm when the front falls silent. It counts ticks, which
// unlike a clock stand still while this process is the one that stalls.
func (s *session) watchdog() {
	ticker := time.NewTicker(watchdogInterval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			if s.quiet.Add(1) == int64(FrontTimeout/watchdogInterval) {
				s.lapse()
				s.server.log.Warn("the front fell silent, so the arm braked and held", "timeout", FrontTimeout)
			}
		case <-s.closed:
			return
		}
	}
}

// lapse brakes the arm for a front that has hung or gone.
func (s *session) lapse() {
	s.silent.Store(true)
	s.lapses.Add(1)
	if s.server.closing.Err() == nil { // else it would cut parking short
		s.server.arm.Stop()
	}
}

func (s *session) work() {
	for {
		select {
		case j := <-s.requests:
			s.answering.Lock()
			answer, goal := s.execute(j.ctx, j.Request)
			j.cancel()
			s.send(answer)
			s.answering.Unlock()
			if goal != nil {
				go s.watch(j.Request, goal)
			}
		case <-s.closed:
			return
		}
	}
}

// execute carries out r, unless a halt has overtaken it.
func (s *session) execute(ctx context.Context, r *Request) (Event, *controller.Goal) {
	answer := func(status controller.Status, reason string) Event {
		return Event{Seq: r.Seq, Result: controller.Result{Status: status, Reason: reason}}
	}
	arm, verb := s.server.arm, r.Command.Verb
	if reason := s.epoch().Overtakes(r.Epoch, verb); reason != "" {
		return answer(controller.Cancelled, reason), nil
	}
	outcome, err := r.Command.Apply(ctx, command.Arm{Controller: arm, Checks: s.server.checks(r)})
	goal := outcome.Goal
	// A halt since the check may have reached the controller before r did.
	now := s.epoch()
	overtaken := now.Overtakes(r.Epoch, verb)
	if overtaken != "" && now.EStops != r.Epoch.EStops {
		arm.EStop()
	} else if overtaken != "" {
		arm.Stop()
	}
	switch {
	case err != nil && overtaken != "":
		return answer(controller.Cancelled, overtaken), nil
	case errors.Is(err, context.Canceled):
		return Event{Seq: r.Seq, Withdrawn: true, Result: controller.Result{Status: controller.Cancelled}}, nil
	case err != nil:
		rejection := answer(controller.Rejected, err.Error())
		rejection.Blocked = blockedBy(err)
		return rejection, nil
	case goal != nil:
		if verb == command.Move {
			s.move = goal
		}
		return Event{Seq: r.Seq, Result: controller.Result{Status: controller.Accepted, Chosen: goal.Result().Chosen}, Plan: goal.Plan()}, goal
	}
	accepted := answer(controller.Accepted, outcome.Reason)
	if verb == command.Scene && s.move != nil && s.move.Result().Status == controller.Accepted {
		accepted.Plan = s.move.Plan()
	}
	return accepted, nil
}

// watch reports the ending of r, a move or a grip.
func (s *session) watch(r *Request, goal *controller.Goal) {
	select {
	case <-goal.Done():
		result := goal.Result()
		if result.Status == controller.Cancelled && s.lapses.Load() != r.Epoch.Lapses {
			result.Reason = lapseReason
		}
		s.send(Event{Seq: r.Seq, Ending: true, Result: result, Blocked: goal.Blocked()})
	case <-s.closed:
	}
}

func (s *session) send(e Event) {
	select {
	case s.events <- e:
	case <-s.closed:
	}
}
