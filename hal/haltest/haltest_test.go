package haltest_test

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/armd/armd/hal"
	"github.com/armd/armd/hal/haltest"
	"github.com/armd/armd/sim"
)

const flawVariable = "HALTEST_FLAW"

var errCut = fmt.Errorf("the link is cut: %w", hal.ErrMissed)

// bus is the simulator behind a link that can be cut, with at most one flaw.
type bus struct {
	*sim.Arm
	flaw   string
	cut    bool
	reads  int // since Open
	copied []float64
}

func (b *bus) Info() hal.Info {
	info := b.Arm.Info()
	if b.flaw == "hides its delay" {
		info.Delay = 0
	}
	return info
}

func (b *bus) Open(ctx context.Context) error {
	b.reads = 0
	if err := b.Arm.Open(ctx); err != nil || b.flaw != "opens enabled" {
		return err
	}
	return b.Enable(ctx)
}

func (b *bus) Disable(ctx context.Context) error {
	if b.flaw == "cannot disable" {
		return nil
	}
	return b.Arm.Disable(ctx)
}

func (b *bus) Read(now time.Duration, fb *hal.Feedback) error {
	if b.cut && b.flaw != "never goes stale" {
		return errCut
	}
	err := b.Arm.Read(now, fb)
	if b.reads++; err == nil && b.reads == 1 {
		return hal.ErrMissed // as from a bus whose Write asks for the next sample
	}
	if b.flaw == "wraps" {
		fb.Position[0] = math.Remainder(fb.Position[0], 2*math.Pi)
	}
	return err
}

func (b *bus) Write(now time.Duration, torque []float64) error {
	switch {
	case b.cut:
		return errCut
	case b.flaw == "swaps joints":
		slices.Reverse(torque)
	case b.flaw == "takes NaN" && slices.ContainsFunc(torque, math.IsNaN):
		return nil
	case b.flaw == "overflows" && math.Abs(torque[0]) > 1e9:
		clear(torque)
	case b.flaw == "allocates":
		b.copied = slices.Clone(torque)
	}
	return b.Arm.Write(now, torque)
}

func (b *bus) Servos() []hal.Servo {
	if b.flaw == "hides its loops" {
		return nil
	}
	return b.Arm.Servos()
}

func TestBus(t *testing.T) {
	haltest.Run(t, 3, func(t *testing.T, plant sim.Config) haltest.Rig {
		plant.Delay, plant.MotorFeedback = 1, true
		arm, err := sim.New(plant)
		if err != nil {
			t.Fatal(err)
		}
		b := &bus{Arm: arm, flaw: os.Getenv(flawVariable)}
		return haltest.Rig{Bus: b, Period: 20 * time.Millisecond, Cut: func() func() {
			b.cut = true
			return func() { b.cut = false }
		}}
	})
}

// A failure cannot be undone, so each flawed bus is tested in another process.
func TestEachFlawIsFound(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts a process for each flaw")
	}
	for flaw, check := range map[string]string{
		"hides its delay":  "FeedbackIsNoLaterThanDelay",
		"opens enabled":    "OpenLeavesTorqueOff",
		"cannot disable":   "DisableRemovesTorque",
		"never goes stale": "OpenRecoversALostLink",
		"wraps":            "PositionDoesNotWrap",
		"swaps joints":     "TorqueMovesEachJoint",
		"takes NaN":        "BadTorqueIsRefused",
		"overflows":        "HugeTorqueIsClamped",
		"hides its loops":  "SetpointsAreFollowed",
		"allocates":        "CycleDoesNotAllocate",
	} {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestBus$/^"+check+"$")
		child.Env = append(os.Environ(), flawVariable+"="+flaw)
		if out, err := child.CombinedOutput(); !strings.Contains(string(out), "--- FAIL: TestBus/"+check) {
			t.Errorf("a bus that %s passes %s: %v\n%s", flaw, check, err, out)
		}
	}
}
