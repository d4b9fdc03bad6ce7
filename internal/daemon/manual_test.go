package daemon

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/internal/testing/testscenes"
	"github.com/armd/armd/internal/text/jsonin"
	"github.com/armd/armd/planner/motion"
	"github.com/armd/armd/sim"
)

func readManual(t *testing.T) string {
	text, err := os.ReadFile("../../docs/mqtt-api.md")
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestManualsPayloadsAreAccepted(t *testing.T) {
	model := testarms.Own(t, "arm6")
	bus, err := sim.New(sim.Config{Model: model, Gripper: &sim.Gripper{}})
	if err != nil {
		t.Fatal(err)
	}
	arm, err := controller.New(controller.Config{Model: model, Bus: bus})
	if err != nil {
		t.Fatal(err)
	}
	arm.Step(0)
	rows := regexp.MustCompile("(?m)^\\| (?:`(\\w+)` \\| )?`([\\[{][^`]*)` \\|").FindAllStringSubmatch(readManual(t), -1)
	if len(rows) != 13 {
		t.Errorf("found %d examples, want 13", len(rows))
	}
	// The scene comes last, since the moves are for an arm without collision checks.
	i := slices.IndexFunc(rows, func(row []string) bool { return row[1] == "scene" })
	rows = slices.Concat(rows[:i], rows[i+1:], rows[i:i+1])
	checks := command.Checks{Scene: new(collision.Scene), Shape: func(*dynamics.Model) (*collision.Shape, []string, error) {
		return testscenes.OwnShape(t, "arm6"), nil, nil
	}}
	for _, row := range rows {
		verb, payload := row[1], row[2]
		if verb == "" {
			verb = "move"
		}
		c, err := command.Parse(verb, []byte(payload), model)
		if err == nil && c.Verb.Row().Route != command.Front {
			_, err = c.Apply(t.Context(), command.Arm{Controller: arm, Checks: checks})
		}
		if err != nil {
			t.Errorf("%s %s: %v", verb, payload, err)
		}
	}
}

func TestManualListsEveryVerb(t *testing.T) {
	for _, verb := range command.Verbs() {
		if !strings.Contains(readManual(t), fmt.Sprintf("\n| `%s` |", verb)) {
			t.Errorf("docs/mqtt-api.md has no row for %s", verb)
		}
	}
}

func TestManualStatesTheLimits(t *testing.T) {
	manual := strings.ReplaceAll(readManual(t), ",000", "000")
	for _, want := range []string{
		fmt.Sprintf("%d MiB, nested %d deep", command.MaxBytes>>20, jsonin.MaxDepth),
		fmt.Sprintf("%d bytes. The last %d are remembered for %g minutes", command.MaxIDBytes, maxRememberedIDs, idLifetime.Minutes()),
		fmt.Sprintf("%d and %d targets", motion.MaxLegs, motion.MaxAlternatives),
		fmt.Sprintf("%d commands a second, in bursts of up to %d", maxRate, maxWaiting),
		fmt.Sprintf("%d commands or %d MiB, for %g s each", maxWaiting, maxWaitingBytes>>20, maxWait.Seconds()),
		fmt.Sprintf("At most %.0f moves a second", 1/planInterval.Seconds()),
		fmt.Sprintf("While %d results wait", maxBacklog),
		fmt.Sprintf("the last %d results", maxOfflineResults),
	} {
		if !strings.Contains(manual, want) {
			t.Errorf("docs/mqtt-api.md does not say %q", want)
		}
	}
}
