package api

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"github.com/armd/armd/dynamics"
)

func TestUnsafeNamesAreRefused(t *testing.T) {
	for _, name := range []string{"", "a/b", "+", "#", "*", ">", "$SYS", "a b", "a\x00", "\xff", "..", "-v", "a\u202e", strings.Repeat("a", 65)} {
		if CheckName(name) == nil {
			t.Errorf("%q was accepted", name)
		}
	}
}

func TestTopics(t *testing.T) {
	arm := Topics("left")
	got := strings.Join([]string{arm.Command("move"), arm.Result(), arm.State(), arm.Model(), arm.Status()}, " ")
	if want := "armd/left/cmd/move armd/left/result armd/left/state armd/left/model armd/left/status"; got != want {
		t.Errorf("got %s", got)
	}
	if verb, ok := arm.Verb("armd/left/cmd/estop"); verb != "estop" || !ok {
		t.Errorf("Verb = %q, %v", verb, ok)
	}
	if _, ok := arm.Verb("armd/right/cmd/estop"); ok {
		t.Error("took another arm's command")
	}
}

func TestStateSurvivesNumbersThatJSONLacks(t *testing.T) {
	state := State{T: 1.5, State: "fault", Q: Vector{0.1, math.NaN()}, Qd: Vector{math.Inf(-1), 1e-30}, Fault: &Fault{"feedback", "not finite"}}
	got, err := json.Marshal(state)
	want := `{"t":1.5,"state":"fault","q":[0.1,null],"qd":[null,1e-30],"tau":[],"ref":[],"fault":{"kind":"feedback","reason":"not finite"}}`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}

func TestModel(t *testing.T) {
	joint := dynamics.Joint{Name: "turn", Type: dynamics.Continuous, Armature: 1, Limits: dynamics.Limits{Velocity: 1, Acceleration: 2, Jerk: 3, Effort: 4}}
	joint.Axis.Z = 1
	m, err := dynamics.New(dynamics.Spec{TipName: "tool", Joints: []dynamics.Joint{joint}})
	if err != nil {
		t.Fatal(err)
	}
	got, err := json.Marshal(NewModel(m))
	want := `{"joints":["turn"],"types":["continuous"],"limits":[{"lower":null,"upper":null,"velocity":1,"acceleration":2,"jerk":3,"effort":4}],"tip":"tool"}`
	if err != nil || string(got) != want {
		t.Errorf("got %s, %v", got, err)
	}
}
