package daemon

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/internal/api"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/daemon/loop"
	"github.com/armd/armd/internal/daemon/metrics"
	"github.com/armd/armd/internal/daemon/web"
)

// faultLoop is the kind of fault that the front reports for a lost loop.
const faultLoop controller.FaultKind = "loop"

// View implements web.Arm.
func (d *daemon) View() web.View {
	status, alive := d.status()
	view := web.View{Sample: status.Sample, Fault: status.Fault, Timing: status.Timing, LoopAlive: alive}
	view.Scene, view.Blocked = (*web.Scene)(d.link.Scene()), d.viewers.blocked.Load()
	if plan := d.viewers.plan.Load(); plan != nil {
		view.Plan = *plan
	}
	if status.ParkInterrupted != "" {
		view.Problems = append(view.Problems, howToFinish)
	}
	if !d.bridge.outbox.isOnline() {
		view.Problems = append(view.Problems, "not connected to the broker at "+d.addresses.Broker.URL)
	}
	if other, ok := d.bridge.twin.present(); ok {
		view.Problems = append(view.Problems, fmt.Sprintf("another daemon has the same name: %v", other))
	}
	return view
}

// status is the loop's latest report, in fault if the loop has been lost since.
func (d *daemon) status() (_ loop.Status, alive bool) {
	status, alive := d.link.Status()
	if fault := d.loopFault(); fault != nil {
		status.Sample.State, status.Fault = controller.Faulted, fault
	}
	return status, alive
}

// loopFault is nil unless the loop has been lost.
func (d *daemon) loopFault() *controller.Fault {
	err := d.link.Err()
	if err == nil || errors.Is(err, loop.ErrShutDown) || errors.Is(err, loop.ErrTakenOver) {
		return nil
	}
	return &controller.Fault{Kind: faultLoop, Reason: err.Error()}
}

// state is the payload of the state topic.
func (d *daemon) state() api.State {
	status, _ := d.status()
	state := api.NewState(status.Sample, status.Fault)
	state.SetTip(status.Tip)
	return state
}

func (d *daemon) snapshot() metrics.Snapshot {
	status, alive := d.status()
	_, twin := d.bridge.twin.present()
	hangs, _ := d.hangDetector.look(time.Now())
	return metrics.Snapshot{
		State: status.Sample.State, Timing: status.Timing, LoopAlive: alive,
		BrokerConnected: d.bridge.outbox.isOnline(), NameTaken: twin,
		LostSamples: status.LostSamples, Hangs: hangs, IgnoredCommands: d.bridge.ignored.Load(),
	}
}

// statusWatcher returns what to do with each of the loop's reports.
func (d *daemon) statusWatcher() func(loop.Status) {
	var last controller.Fault
	var held string
	return func(status loop.Status) {
		notify(d.bridge.newState)
		var fault controller.Fault
		if status.Fault != nil {
			fault = *status.Fault
		}
		if fault.Kind != last.Kind && status.Fault != nil {
			d.metrics.Fault(fault.Kind)
		}
		if held == "" && status.ParkInterrupted != "" {
			d.log.Warn(howToFinish)
		}
		last, held = fault, status.ParkInterrupted
	}
}

// Submit implements web.Arm.
func (d *daemon) Submit(verb string, payload []byte) command.Result {
	reply := make(chan command.Result, 1)
	_, waking := d.hangDetector.look(time.Now())
	d.gate.receive(message{verb: verb, payload: payload, stale: waking, reply: reply})
	return <-reply
}

// Results implements web.Arm.
func (d *daemon) Results(ctx context.Context) <-chan command.Result { return d.viewers.join(ctx) }

// publish sends a result to all who may want it.
func (d *daemon) publish(verb command.Verb, r command.Result) {
	outbox, halt := d.bridge.outbox, verb.Row().Route == command.Halt
	if halt && d.halts.outbox.isOnline() {
		outbox = d.halts.outbox
	}
	if halt && outbox.full() { // nothing else bounds the number of halts
		d.bridge.ignored.Add(1)
	} else {
		outbox.add(r)
	}
	d.viewers.tell(r)
	d.metrics.Result(verb, r.Status)
	d.log.Debug("result", "verb", verb, "id", r.ID, "status", r.Status, "reason", r.Reason)
}

func (d *daemon) record(on bool) (path string, err error) {
	if on {
		return d.recorder.Start()
	}
	d.recorder.Stop()
	return "", nil
}
