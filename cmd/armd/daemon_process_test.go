//go:build unix

package main

import (
	"fmt"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/armd/armd/internal/api"
	"github.com/armd/armd/internal/mqtt/mqtttest"
)

func TestKilledFrontLeavesTheArmHeldForTheNext(t *testing.T) {
	h := newDaemonHost(t)
	args := []string{"--config", h.config(), "--broker", mqtttest.Embedded(t)}
	first := h.run(args...)
	u := first.user()
	u.reach("out", 0.6, -0.4)
	u.crawl("cut short")
	first.signal(syscall.SIGKILL)
	first.wantExit(-1) // which needs the end of its output, so the loop does not share that
	u.status(api.Offline)

	// A front that fails after it has taken control must not drop the arm.
	failed := h.run(append(args, "--http", strings.TrimPrefix(args[3], "tcp://"))...)
	failed.wantExit(1)
	failed.says("the front was lost")

	second := h.run(args...)
	if was, is := first.online().LoopPID, second.online().LoopPID; was != is {
		t.Fatalf("the loop process is %d, want %d still", is, was)
	}
	if s := u.rest(); daemonDistance(s.Q, []float64{0.6, -0.4}) > 0.1 {
		t.Errorf("the arm is at %v, want it held where its front died", s.Q)
	}
	u.reach("again", 0.5, -0.3)
	second.signal(syscall.SIGTERM)
	second.wantExit(0)
	h.awaitNoLoop()
}

func TestOnlyTheSameArmAdoptsALoop(t *testing.T) {
	h, broker := newDaemonHost(t), "--broker="+mqtttest.Embedded(t)
	config := "--config=" + h.config()
	first := h.run(config, broker)
	orphan := first.online().LoopPID
	first.signal(syscall.SIGKILL)
	first.wantExit(-1)
	for _, args := range [][]string{
		{config, broker, "--name=other"},
		{config, daemonAnyPort},
		{"--config=" + h.config("rate: 500"), broker},
	} {
		p := h.run(args...)
		if p.online().LoopPID == orphan {
			t.Errorf("armd run %q adopted another arm's loop", args)
		}
		p.signal(syscall.SIGTERM)
		p.wantExit(0)
	}
}

func TestOneNameRunsOnTwoBrokers(t *testing.T) {
	h := newDaemonHost(t)
	config := h.config()
	a := h.run("--config", config, daemonAnyPort).user()
	b := h.run("--config", config, daemonAnyPort).user()
	a.reach("a", 0.2, 0)
	b.reach("b", -0.2, 0)
	if s := a.rest(); daemonDistance(s.Q, []float64{0.2, 0}) > 1e-3 {
		t.Errorf("the first arm has moved to %v", s.Q)
	}
}

// daemonHang suspends the front for longer than the loop tolerates, by the
// clock of another arm, and calls meanwhile during that time.
func daemonHang(t *testing.T, p *daemonProcess, meanwhile func()) {
	p.suspend()
	meanwhile()
	h := newDaemonHost(t)
	h.run("--config", h.config(), daemonAnyPort).user().state("1.5 s old", func(s api.State) bool { return s.T > 1.5 })
}

func TestHungFrontRegainsControlAndRunsNoStaleMove(t *testing.T) {
	mqtttest.EachBroker(t, func(t *testing.T, url string) {
		h := newDaemonHost(t)
		p := h.run("--config", h.config(), "--name", mqtttest.UniqueName(), "--broker", url)
		u := p.user()
		u.crawl("running")
		daemonHang(t, p, func() { u.send("move", `{"id":"stale","q":[-1,1]}`) })
		p.signal(syscall.SIGCONT)
		daemonWantText(t, u.want("running", "cancelled").Reason, "hung")
		daemonWantText(t, u.want("stale", "rejected").Reason, "hung")
		p.says("the front fell silent")
		if s := u.rest(); daemonDistance(s.Q, []float64{0, 0}) > 0.1 {
			t.Errorf("the arm is at %v, want it held near its start", s.Q)
		}
		daemonPoll(t, "a command to be accepted", func() bool {
			u.send("enable", "")
			return u.next("").Status == "accepted"
		})
		u.reach("fresh", 0.2, 0.1)
	})
}

func TestNewFrontTakesOverFromAHungOne(t *testing.T) {
	h := newDaemonHost(t)
	args := []string{"--config", h.config(), "--broker", mqtttest.Embedded(t)}
	hung := h.run(args...)
	u := hung.user()
	u.reach("out", 0.3, 0.2)
	hung.suspend()
	if was, is := hung.online().LoopPID, h.run(args...).online().LoopPID; was != is {
		t.Fatalf("the loop process is %d, want %d still", is, was)
	}
	hung.signal(syscall.SIGCONT)
	hung.wantExit(1)
	hung.says("another has taken control")
	u.status(api.Offline)
	u.status(api.Online)
	u.reach("again", 0.2, 0.1)
}

func TestFrontReportsTheDeathOfTheLoop(t *testing.T) {
	for signal, cause := range map[syscall.Signal]string{syscall.SIGKILL: "killed", syscall.SIGABRT: "SIGABRT", syscall.SIGSTOP: "not answered"} {
		t.Run(signal.String(), func(t *testing.T) {
			if signal == syscall.SIGSTOP && testing.Short() {
				t.Skip("the front waits five seconds")
			}
			h := newDaemonHost(t)
			p := h.run("--config", h.config(), daemonAnyPort)
			u := p.user()
			u.crawl("running")
			daemonSignal(t, p.online().LoopPID, signal)
			s := u.state("in fault", func(s api.State) bool { return s.State == "fault" })
			daemonWantText(t, s.Fault.Kind+": "+s.Fault.Reason, "loop: ", cause)
			daemonWantText(t, u.want("running", "failed").Reason, cause)
			u.status(api.Offline)
			p.wantExit(1)
			p.says("lost the loop process")
			if faults, _ := filepath.Glob(filepath.Join(h.dir, "*fault*.csv")); len(faults) != 1 {
				t.Errorf("recordings of the last seconds: %q, want one", faults)
			}
		})
	}
}

func TestSignalsParkTheArmBeforeTorqueGoes(t *testing.T) {
	park := []float64{-0.4, 0.3}
	for name, end := range map[string]func(*daemonProcess){
		"Ctrl-C":          func(p *daemonProcess) { p.signal(syscall.SIGINT) },
		"SIGTERM":         func(p *daemonProcess) { p.signal(syscall.SIGTERM) },
		"SIGHUP":          func(p *daemonProcess) { p.signal(syscall.SIGHUP) },
		"SIGTERM to loop": func(p *daemonProcess) { daemonSignal(p.t, p.online().LoopPID, syscall.SIGTERM) },
	} {
		t.Run(name, func(t *testing.T) {
			h := newDaemonHost(t)
			p := h.run("--config", h.config(fmt.Sprintf("park: [%g, %g]", park[0], park[1])), daemonAnyPort)
			u := p.user()
			u.crawl("running")
			end(p)
			s := u.state("without torque", func(s api.State) bool { return s.State == "disabled" })
			if daemonDistance(s.Q, park) > 0.01 {
				t.Errorf("torque went at %v, want %v", s.Q, park)
			}
			u.want("running", "cancelled")
			u.status(api.Offline)
			p.wantExit(0)
			h.awaitNoLoop()
		})
	}
}

// daemonMotors starts the emulated motors of a shipped serial configuration, and
// returns the flags of their daemon.
func daemonMotors(h *daemonHost, bus string) []string {
	config, port := "--config=../../configs/"+bus+".yaml", "--port="+filepath.Join(h.dir, "motors")
	h.start("motors", config, port).says("ready")
	return []string{config, port, daemonAnyPort}
}

func TestRealBusHasOneOwner(t *testing.T) {
	h := newDaemonHost(t)
	args := daemonMotors(h, "dynamixel")
	first := h.run(args...)
	info := first.online()
	loop := info.LoopPID
	// While it locks its memory, a new loop can be slow to hear a front, or to miss one.
	daemonPoll(t, "the loop to run", func() bool { return info.metrics(t)["armd_cycles_total"] >= 100 })

	rival := h.run(args...)
	rival.wantExit(1)
	rival.says(fmt.Sprint("already running as process ", first.cmd.Process.Pid))

	first.signal(syscall.SIGKILL)
	first.wantExit(-1)
	other := h.run(append(args, "--name=other")...)
	other.wantExit(1)
	daemonWantText(t, other.says("another name or configuration"), fmt.Sprint("kill ", loop))

	if is := h.run(args...).online().LoopPID; is != loop {
		t.Errorf("the loop process is %d, want %d still", is, loop)
	}
}

func TestLoopEndsWithTheBrokerOfItsBus(t *testing.T) {
	h := newDaemonHost(t)
	listen := mqtttest.FreeAddress(t)
	p := h.run("--config=mqtt-bus.yaml", "--mqtt-listen", listen)
	h.start("motors", "--config=mqtt-bus.yaml", "--broker", listen)
	p.user().state("disabled", func(s api.State) bool { return s.State == "disabled" })
	p.says("lose torque if this process dies")
	p.signal(syscall.SIGKILL)
	h.awaitNoLoop()
}
