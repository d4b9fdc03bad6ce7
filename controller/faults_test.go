package controller

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/sim"
)

// faultCase is one row of the table in docs/safety.md. Each fault is injected in
// the middle of a move.
type faultCase struct {
	kind    FaultKind
	prepare func(*testing.T, *setup)
	inject  func(*rig)
	within  time.Duration
	reason  string
	holds   bool
	mend    func(*rig)
}

func spoilWith(spoil func(*hal.Feedback) error) func(*rig) {
	return func(r *rig) { r.bus.spoil = spoil }
}

var faultCases = []faultCase{
	{
		kind: FaultEStop, within: 0, reason: "emergency stop", holds: true,
		inject: func(r *rig) { r.EStop() },
	},
	{
		kind: FaultCollision, within: 20 * time.Millisecond, reason: "unexpected", holds: true,
		inject: func(r *rig) { r.push(1, 0.8*r.joints[1].Effort, 100*time.Millisecond) },
	},
	{
		kind: FaultFollowing, within: 50 * time.Millisecond, reason: "from its reference", holds: true,
		prepare: func(_ *testing.T, s *setup) { s.Guards = Guards{Collision: 100, Overspeed: 100} },
		inject:  func(r *rig) { r.push(0, -1.3*r.joints[0].Effort, 200*time.Millisecond) },
	},
	{
		kind: FaultVelocity, within: 30 * time.Millisecond, reason: "rad/s", holds: true,
		prepare: func(_ *testing.T, s *setup) { s.Guards = Guards{Collision: 100, FollowingError: 10} },
		inject:  func(r *rig) { r.push(0, 2*r.joints[0].Effort, 100*time.Millisecond) },
	},
	{
		kind: FaultPosition, within: 150 * time.Millisecond, reason: "beyond its limit of 1.25", holds: true,
		prepare: func(t *testing.T, s *setup) {
			s.Guards = Guards{Collision: 100, FollowingError: 10, Overspeed: 100, Saturation: time.Minute}
			s.plant.Model = testarms.Own(t, "arm6")
			s.Model = editModel(t, s.plant.Model, func(spec *dynamics.Spec) { spec.Joints[0].Limits.Upper = 1.25 })
		},
		inject: func(r *rig) { r.push(0, 1.3*r.joints[0].Effort, 300*time.Millisecond) },
	},
	{
		kind: FaultTorque, within: 520 * time.Millisecond, reason: "kept needing more", holds: true,
		prepare: func(_ *testing.T, s *setup) { s.Guards = Guards{Collision: 100, FollowingError: 10, Overspeed: 100} },
		inject:  func(r *rig) { r.push(0, -1.05*r.joints[0].Effort, 550*time.Millisecond) },
	},
	{
		kind: FaultTorqueRate, within: 700 * time.Millisecond, reason: "kept changing", holds: true,
		prepare: func(_ *testing.T, s *setup) { s.Guards = Guards{Collision: 100} },
		inject: func(r *rig) {
			rattle := 2e-4
			r.bus.spoil = func(fb *hal.Feedback) error {
				rattle = -rattle
				fb.Position[0] += rattle
				return nil
			}
		},
	},
	{
		kind: FaultNonFinite, within: time.Millisecond, reason: "NaN", holds: true,
		inject: spoilWith(func(fb *hal.Feedback) error { fb.Position[2] = math.NaN(); return nil }),
	},
	{
		kind: FaultOverrun, within: 100 * time.Millisecond, reason: "cannot hold its period", holds: true,
		inject: func(r *rig) { r.now += time.Millisecond; r.each = func() { r.now += time.Millisecond } },
		mend:   func(r *rig) { r.each = nil },
	},
	{
		kind: FaultHeartbeat, within: 202 * time.Millisecond, reason: "no heartbeat for 200ms", holds: true,
		prepare: func(_ *testing.T, s *setup) { s.Guards.Heartbeat = 200 * time.Millisecond },
		inject:  func(r *rig) { r.each = nil },
		mend:    func(r *rig) { r.each = r.Heartbeat },
	},
	{
		kind: FaultPlanner, within: 0, reason: "panicked", holds: true,
		inject: func(r *rig) {
			r.planner.motion = nil
			_, err := r.Start(To(poseB...))
			wantError(r.t, err, "panicked")
		},
	},
	{
		kind: FaultWarning, within: time.Millisecond, reason: "low supply", holds: true,
		inject: func(r *rig) { r.failReads(errVoltage) },
	},
	{
		kind: FaultLossy, within: 400 * time.Millisecond, reason: "more than half", holds: true,
		inject: func(r *rig) {
			r.bus.spoil = func(*hal.Feedback) error {
				return []error{errSilent, errSilent, errSilent, errSilent, nil}[r.core.cycles%5]
			}
		},
	},
	{
		kind: FaultStale, within: 101 * time.Millisecond, reason: "motor 3 is silent",
		inject: spoilWith(func(*hal.Feedback) error { return fmt.Errorf("motor 3 is silent: %w", hal.ErrMissed) }),
	},
	{
		kind: FaultBus, within: time.Millisecond, reason: "unplugged",
		inject: spoilWith(func(*hal.Feedback) error { return errors.New("unplugged") }),
	},
	{
		kind: FaultInternal, within: time.Millisecond, reason: "panic: a bug in the bus",
		inject: spoilWith(func(*hal.Feedback) error { panic("a bug in the bus") }),
	},
}

func TestFaults(t *testing.T) {
	for _, c := range faultCases {
		t.Run(string(c.kind), func(t *testing.T) {
			var log bytes.Buffer
			s := setup{Config: Config{Logger: slog.New(slog.NewTextHandler(&log, nil))}, plant: sim.Config{Brakes: true}}
			if c.prepare != nil {
				c.prepare(t, &s)
			}
			r := newRig(t, s)
			r.each = r.Heartbeat
			r.run(300 * time.Millisecond)
			goal := r.begin(To(poseA...))
			r.run(goal.Plan().Duration / 2)

			c.inject(r)
			t.Log("detected after", r.until(c.within, "the fault", func() bool { return r.State() == Faulted }))
			if f := r.Fault(); f.Kind != c.kind || !strings.Contains(f.Reason, c.reason) || f.Powered != c.holds || r.bus.powered != c.holds {
				t.Fatalf("fault %#v, want %s with %q and torque on = %v", f, c.kind, c.reason, c.holds)
			}
			if result := goal.Result(); !isClosed(goal.Done()) || result.Status == Reached || !strings.Contains(result.Reason, string(c.kind)) {
				t.Errorf("the move ended %+v", result)
			}
			if !strings.Contains(log.String(), "kind="+string(c.kind)) {
				t.Errorf("the log lacks the fault: %s", &log)
			}

			r.bus.spoil = nil
			if c.mend != nil {
				c.mend(r)
			}
			r.run(2 * time.Second)
			r.wantState(Faulted)
			if speed := distance(r.qd, make([]float64, 6)); speed > 1e-3 {
				t.Errorf("the arm still moves at %v rad/s", speed)
			}
			_, err := r.Start(To(poseB...))
			wantError(t, err, "reset", string(c.kind))

			stopped := slices.Clone(r.q)
			must(t, r.Reset())
			if !c.holds {
				r.wantState(Disabled)
				must(t, r.Enable())
			}
			for range 500 {
				r.step()
				r.wantAt(stopped, 1e-3)
			}
			r.wantState(Holding)
			r.reach(To(poseB...))
		})
	}
}

func TestManualListsEveryFault(t *testing.T) {
	page, err := os.ReadFile("../docs/safety.md")
	must(t, err)
	_, faults, _ := strings.Cut(string(page), "## Faults")
	for _, c := range faultCases {
		row := regexp.MustCompile("(?m)^\\| `" + string(c.kind) + "` \\|.*$").FindString(faults)
		if want := fmt.Sprintf("| %d ms |", c.within.Milliseconds()); !strings.Contains(row, want) {
			t.Errorf("the row of %s is %q; it should have %q", c.kind, row, want)
		}
	}
}

func TestLastingNonFiniteFeedbackRemovesTorque(t *testing.T) {
	r := newRig(t, setup{})
	r.run(10 * time.Millisecond)
	r.bus.spoil = func(fb *hal.Feedback) error { fb.Velocity[0] = math.Inf(1); return nil }
	r.run(101 * time.Millisecond)
	if f := r.Fault(); f.Kind != FaultStale || r.bus.powered || !strings.Contains(f.Reason, "not finite") {
		t.Errorf("fault %v, torque on = %v", f, r.bus.powered)
	}
}

func TestResetKeepsTheFaultWhileTheBusIsDown(t *testing.T) {
	r := newRig(t, setup{})
	r.bus.spoil = func(*hal.Feedback) error { return errors.New("unplugged") }
	r.step()
	r.bus.openErr = errors.New("no such port")
	wantError(t, r.Reset(), "no such port")
	wantError(t, r.Enable(), "reset", "unplugged")
	r.wantState(Faulted)
}

func TestLostSamplesAndStallsAreRiddenThrough(t *testing.T) {
	r := newRig(t, setup{plant: sensors[1].plant})
	reads := 0
	r.bus.spoil = func(fb *hal.Feedback) error {
		if reads++; reads%7 == 0 || reads%500 > 470 {
			fb.Position[0] = 99 // a lost sample must not be looked at
			return hal.ErrMissed
		}
		return nil
	}
	r.each = func() {
		if reads%300 == 0 {
			r.now += 30 * time.Millisecond
		}
	}
	r.reach(To(poseA...))
	r.reach(To(poseB...))
	if r.Timing().MissedReads == 0 {
		t.Error("no missed read was counted")
	}
}

func TestMotorsThatAnswerLateAreControlledTheSame(t *testing.T) {
	for name, answer := range map[string]func(*rig) error{
		"by themselves": func(r *rig) error { return r.exec((*core).connect) },
		"after a reset": func(r *rig) error { return r.Reset() },
	} {
		t.Run(name, func(t *testing.T) {
			var torques [2][]float64
			for i, openErr := range []error{nil, errSilent} {
				s := builds[3].make(t)
				s.real, s.openErr = true, openErr
				r := newRig(t, s)
				if r.bus.openErr = nil; openErr != nil {
					must(t, answer(r))
				}
				r.step()
				must(t, r.Enable())
				r.step()
				r.each = func() { torques[i] = append(torques[i], r.sample.Tau...) }
				r.reach(To(r.aside(0, 0.2)...))
			}
			if !slices.Equal(torques[0], torques[1]) {
				t.Error("the torques differ from those of an arm whose motors answered at once")
			}
		})
	}
}
