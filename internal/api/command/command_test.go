package command

import (
	"encoding/json"
	"fmt"
	"math"
	"reflect"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/api/scene"
	"github.com/armd/armd/planner/motion"
	"github.com/armd/armd/sim"
)

// twoJoints is an arm with a turning joint, épaule, and a sliding one, slide.
func twoJoints(t testing.TB) *dynamics.Model {
	t.Helper()
	body := dynamics.Inertia{Mass: 1, Center: r3.Vec{X: 0.2}}
	m, err := dynamics.New(dynamics.Spec{Joints: []dynamics.Joint{
		{Name: "épaule", Type: dynamics.Revolute, Axis: r3.Vec{Z: 1}, Body: body, Armature: 0.1, Limits: dynamics.Limits{Lower: -2, Upper: 2}},
		{Name: "slide", Type: dynamics.Prismatic, Axis: r3.Vec{X: 1}, Body: body, Limits: dynamics.Limits{Lower: -0.5, Upper: 0.5}},
	}})
	if err != nil {
		t.Fatal(err)
	}
	return m
}

type targets = []controller.Target

var moves = map[string]controller.Move{
	`{"q":{"e\u0301paule":90},"unit":"deg"}`: {Target: controller.Target{Joints: map[string]float64{"épaule": math.Pi / 2}}},
	`{"q":[90,0.25],"unit":"deg","tolerance":45,"speed":"0.5","absolute":true}`: {
		Target: controller.Target{Q: []float64{math.Pi / 2, 0.25}}, Tolerance: math.Pi / 4, Speed: 0.5, Absolute: true,
	},
	`{"position":[1,2,3],"orientation":[0.1,0.3,0.5,0.8],"unit":"deg"}`: {Target: controller.Target{
		Position: &r3.Vec{X: 1, Y: 2, Z: 3}, Orientation: &quat.Number{Imag: 0.1, Jmag: 0.3, Kmag: 0.5, Real: 0.8},
	}},
	`{"any_of":[{"q":[1,0]},{"q":[2,0],"weight":3}]}`: {AnyOf: targets{{Q: []float64{1, 0}}, {Q: []float64{2, 0}, Weight: 3}}},
	`{"unit":"deg","waypoints":[{"q":[90,0],"radius":45},{"position":[1,0,0],"radius":0.1},{"q":[1,0],"unit":"rad"},[180,0]]}`: {Waypoints: targets{
		{Q: []float64{math.Pi / 2, 0}, Radius: math.Pi / 4}, {Position: &r3.Vec{X: 1}, Radius: 0.1}, {Q: []float64{1, 0}}, {Q: []float64{math.Pi, 0}},
	}},
}

func TestMoves(t *testing.T) {
	m := twoJoints(t)
	for payload, want := range moves {
		if c, err := Parse("move", []byte(payload), m); err != nil || !reflect.DeepEqual(c.Move, want) {
			t.Errorf("%s: got %+v, %v", payload, c.Move, err)
		}
	}
}

func TestOneMoveAsPeopleSendIt(t *testing.T) {
	m := twoJoints(t)
	for _, payload := range []string{
		`[0.5, -0.3]`, "[0.5,-0.3]\r\n", `["0.5"," -0.3"]`, `[.5 -.3]`, `(0.5, -0.3)`,
		`0.5 -0.3`, "0.5,-0.3\n", `0.5; −0.3`, `'[0.5,-0.3]'`, "[0.5,-0.3]\x00",
		"\ufeff{\"q\":[0.5,-0.3]}", `{"q":"0.5 -0.3"}`, `"{\"q\":[0.5,-0.3]}"`,
		"\xff\xfe.\x005\x00 \x00-\x00.\x003\x00",
	} {
		if c, err := Parse("move", []byte(payload), m); err != nil || !reflect.DeepEqual(c.Move, controller.To(0.5, -0.3)) {
			t.Errorf("%q: got %+v, %v", payload, c.Move, err)
		}
	}
}

// rejections maps a verb and its payload to a part of the reason.
var rejections = map[string]string{
	`move `:                                    "empty",
	`move {}`:                                  "exactly one of",
	`move []`:                                  "length 0, but the arm has 2 joints: épaule, slide",
	`move [0.1]`:                               "length 1",
	`move {"q":{}}`:                            "names no joint",
	`move {"q":{"slid":0}}`:                    `unknown joint "slid"; did you mean "slide"?`,
	`move {"q":{"slide":0,"slide":1}}`:         "given twice",
	`move {"q":[0,0],"sped":1}`:                `unknown field "sped"; did you mean "speed"?`,
	`move [NaN,0]`:                             "not a finite number",
	`move {"q":[0,"Infinity"]}`:                `q[1]: "Infinity" is not a finite number`,
	`move [1e999,0]`:                           "not a finite number",
	`move nan 0`:                               "not a finite number",
	`move [null,0]`:                            "found null",
	`move 0,5`:                                 "decimal comma",
	`move 0,5 -0,3`:                            "decimal comma",
	`move [0,5,-0,3]`:                          "decimal comma",
	`move ["0,5","0"]`:                         "decimal comma",
	`move {"position":[0,5, 1]}`:               "decimal comma",
	`move {"q":[0,0],"speed":0}`:               "speed is 0",
	`move {"q":[0,0],"speed":50}`:              "speed is 50",
	`move {"q":[0,0],"speed":null}`:            "speed: expected a number",
	`move {"q":[0,0],"tolerance":0}`:           "tolerance is 0",
	`move {"q":[0,0],"unit":"mm"}`:             `"mm" is not "rad" or "deg"`,
	`move {"q":[0,0],"position":[0,0,0]}`:      "exactly one of",
	`move {"q":[0,0],"weight":2}`:              `belongs on a target in "any_of"`,
	`move {"q":[0,0],"expires_at":"soon"}`:     "expires_at",
	`move {"q":[0,0],"id":{}}`:                 "id: expected text or a number",
	`move {"position":[0,0]}`:                  "position: needs 3 values",
	`move {"any_of":[]}`:                       "has 0 targets",
	`move {"any_of":[{"q":[0,0],"weight":0}]}`: "any_of[0]: weight is 0",
	`move {"any_of":[{"q":[0,0],"radius":1}]}`: `belongs on a target in "waypoints"`,
	`move {"waypoints":[[0,0],{}]}`:            "waypoints[1]: a target needs",
	`move {"waypoints":[{"waypoints":[]}]}`:    `waypoints[0]: unknown field "waypoints"`,
	`move {"q":[0,0],"orientation":[0,0,0,1]}`: `needs a "position"`,
	`mvoe [0,0]`:                               `unknown command "mvoe"; did you mean "move"?`,
	`enable false`:                             "not a switch",
	`enable {"on":false}`:                      `unknown field "on"`,
	`payload {}`:                               "needs its mass",
	`payload -1`:                               "cannot be negative",
	`payload 0,5`:                              "decimal comma",
	`record `:                                  "record needs",
}

func TestRejections(t *testing.T) {
	m := twoJoints(t)
	for input, want := range rejections {
		verb, payload, _ := strings.Cut(input, " ")
		c, err := Parse(verb, []byte(payload), m)
		if err == nil || !strings.Contains(err.Error(), want) || !reflect.DeepEqual(c, Command{Verb: Verb(verb)}) {
			t.Errorf("%s: got %+v, %v; want %s", input, c, err, want)
		}
	}
}

func TestOtherVerbs(t *testing.T) {
	for input, want := range map[string]Command{
		`enable `:                        {},
		`reset 1700000000000`:            {}, // what Node-RED's inject node sends
		`float {"id":12345678901234567}`: {ID: "12345678901234567"},
		`stop {"id":"s",`:                {ID: "s"},
		"estop \xff\x00{":                {},
		`record {"id":"r","on":true}`:    {ID: "r", Args: true},
		`scene {"checks":true}`:          {Args: scene.Edit{}},
		`scene {"checks":false}`:         {Args: scene.Edit{Off: true}},
		`record off`:                     {Args: false},
		`payload 0.5`:                    {Args: dynamics.Inertia{Mass: 0.5}},
		`payload {"mass":1,"center":[0,0,0.1],"inertia":[[1,0,0],[0,2,0],[0,0,3]]}`: {
			Args: dynamics.Inertia{Mass: 1, Center: r3.Vec{Z: 0.1}, Tensor: [3][3]float64{{1}, {1: 2}, {2: 3}}},
		},
	} {
		verb, payload, _ := strings.Cut(input, " ")
		want.Verb = Verb(verb)
		if got, err := Parse(verb, []byte(payload), nil); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v", input, got, err)
		}
	}
}

func TestExpiry(t *testing.T) {
	want := time.Date(2030, 1, 31, 12, 0, 0, 5e8, time.UTC)
	for _, text := range []string{`1896091200.5`, `1896091200500`, `"1896091200.5"`, `"2030-01-31T13:00:00.5+01:00"`} {
		if c, err := Parse("enable", []byte(`{"expires_at":`+text+`}`), nil); err != nil || !c.Expires.Equal(want) {
			t.Errorf("%s: got %v, %v", text, c.Expires, err)
		}
	}
}

func TestLimits(t *testing.T) {
	m := twoJoints(t)
	list := func(key string, n int) string {
		return fmt.Sprintf(`{"id":"big","%s":[%s{"q":[0,0]}]}`, key, strings.Repeat(`{"q":[0,0]},`, n-1))
	}
	for payload, want := range map[string]string{
		list("waypoints", motion.MaxLegs):                             "",
		list("waypoints", motion.MaxLegs+1):                           "the limit is 1 to 1000",
		list("any_of", motion.MaxAlternatives):                        "",
		list("any_of", motion.MaxAlternatives+1):                      "the limit is 1 to 64",
		`{"id":"big","q":[0,0]` + strings.Repeat(" ", MaxBytes) + `}`: "limit of 1 MiB",
		`{"id":"big","q":` + strings.Repeat("[", 1e5):                 "limit of 16 levels",
		`{"q":[0,0],"` + strings.Repeat("x", 1e5) + `":1,"id":"big"}`: "unknown field",
	} {
		c, err := Parse("move", []byte(payload), m)
		if c.ID != "big" || (err == nil) != (want == "") || err != nil && (!strings.Contains(err.Error(), want) || len(err.Error()) > 500) {
			t.Errorf("%.40s: got id %q and %.200v, want %q", payload, c.ID, err, want)
		}
	}
	if _, err := Parse("move", []byte(`{"q":[0,0],"id":"`+strings.Repeat("x", MaxIDBytes+1)+`"}`), m); err == nil {
		t.Error("an id beyond the limit was accepted")
	}
}

func TestParseTimed(t *testing.T) {
	m := twoJoints(t)
	at, c, err := ParseTimed([]byte(`{"at":"0.3","cmd":"move","id":7,"q":[0.5,-0.3],"expires_at":1}`), m)
	if want := (Command{Verb: Move, ID: "7", Move: controller.To(0.5, -0.3)}); at != 300*time.Millisecond || !reflect.DeepEqual(c, want) || err != nil {
		t.Errorf("got %v, %+v, %v", at, c, err)
	}
	at, c, err = ParseTimed([]byte(`{"at":2,"cmd":"Move","id":"a","q":[1]}`), m)
	if at != 2*time.Second || c.Verb != Move || c.ID != "a" || err == nil {
		t.Errorf("a rejection: got %v, %+v, %v", at, c, err)
	}
	for line, want := range map[string]string{
		`{"at":-1,"cmd":"stop"}`:   "not a time",
		`{"at":0,5,"cmd":"stop"}`:  "decimal comma",
		`{"at":1}`:                 `"cmd" must be`,
		`{"at":1,"cmd":"sotp"}`:    `did you mean "stop"?`,
		`{"time":1,"cmd":"estop"}`: `"at"`,
		`[1]`:                      "expected an object",
	} {
		if _, c, err := ParseTimed([]byte(line), m); c.Verb != "" || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %+v, %v; want %s", line, c, err, want)
		}
	}
}

func TestApply(t *testing.T) {
	m := twoJoints(t)
	bus, err := sim.New(sim.Config{Model: m})
	if err != nil {
		t.Fatal(err)
	}
	arm, err := controller.New(controller.Config{Model: m, Bus: bus})
	if err != nil {
		t.Fatal(err)
	}
	var now time.Duration
	var sample controller.Sample
	for _, step := range []struct{ verb, payload, state, rejection string }{
		{"move", `{"q":[1,0],"expires_at":0}`, "holding", "expired"},
		{"move", `[3, 0]`, "holding", "limit"},
		{"float", "", "floating", ""},
		{"stop", "", "holding", ""},
		{"disable", "", "disabled", ""},
		{"enable", "", "holding", ""},
		{"estop", `{"expires_at":0}`, "fault", ""},
		{"reset", "", "holding", ""},
		{"payload", "0.01", "holding", ""},
		{"heartbeat", "", "holding", ""},
		{"record", "on", "holding", "needs a running daemon"},
		{"move", `[1, 0]`, "moving", ""},
	} {
		c, err := Parse(step.verb, []byte(step.payload), m)
		if err == nil {
			_, err = c.Apply(t.Context(), Arm{Controller: arm})
		}
		for range 50 {
			arm.Step(now)
			now += time.Millisecond
		}
		arm.Sample(&sample)
		if sample.State.String() != step.state || (err == nil) != (step.rejection == "") || err != nil && !strings.Contains(err.Error(), step.rejection) {
			t.Fatalf("%+v: got state %v and %v", step, sample.State, err)
		}
	}
	if err := arm.Close(); err != nil {
		t.Error(err)
	}
}

func FuzzParse(f *testing.F) {
	for payload := range moves {
		f.Add("move", []byte(payload))
	}
	for input := range rejections {
		verb, payload, _ := strings.Cut(input, " ")
		f.Add(verb, []byte(payload))
	}
	f.Add("estop", []byte(`{"at":1,"cmd":"payload","id":1,"mass":2}`))
	m := twoJoints(f)
	f.Fuzz(func(t *testing.T, verb string, payload []byte) {
		c, err := Parse(verb, payload, m)
		if err != nil && (c.Verb == Stop || c.Verb == EStop || len(err.Error()) > 4096) {
			t.Errorf("%s failed with %v", verb, err)
		}
		at, timed, _ := ParseTimed(payload, m)
		// Encoding fails on a number that is not finite.
		if _, err := json.Marshal([]any{c.Move, c.Args, timed.Move}); err != nil || at < 0 || len(c.ID) > MaxIDBytes {
			t.Errorf("got %+v, and %+v at %v: %v", c, timed, at, err)
		}
	})
}
