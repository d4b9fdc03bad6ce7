package web

import (
	"bufio"
	"crypto/tls"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/internal/mqtt/access"
	"github.com/armd/armd/internal/mqtt/mqtttest"
)

var metricsStub = http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "armd_up 1") })

type headers = map[string]string

// fetch sends a request such as "POST /api/cmd/move [0, 1]".
func fetch(t *testing.T, s *Server, request string, h headers) (*http.Response, string) {
	t.Helper()
	parts := append(strings.SplitN(request, " ", 3), "")
	r := must(http.NewRequestWithContext(t.Context(), parts[0], s.URL()+parts[1], strings.NewReader(parts[2])))(t)
	for name, value := range h {
		r.Header.Set(name, value)
	}
	r.Host = h["Host"]
	response := must(http.DefaultClient.Do(r))(t)
	body := must(io.ReadAll(response.Body))(t)
	check(t, response.Body.Close())
	return response, string(body)
}

func TestRoutes(t *testing.T) {
	s := serve(t, config.HTTP{}, newSimulatedArm(t))
	for _, c := range []struct {
		request     string
		status      int
		contentType string
		body        string
	}{
		{"GET /", 200, "text/html", "STOP"},
		{"GET /page/main.js", 200, "text/javascript", "import"},
		{"GET /page/absent.js", 404, "text/plain", ""},
		{"GET /metrics", 200, "text/plain", "armd_up"},
		{"GET /api/cmd/stop", 405, "text/plain", ""},
		{`POST /api/cmd/move {"id":"a","q":[0,0,0,0,0,0]}`, 200, "application/json", `{"id":"a","status":"accepted","reason":""}`},
		{"POST /api/cmd/move [0]", 422, "application/json", "the arm has 6 joints"},
		{"POST /api/cmd/move " + strings.Repeat(" ", command.MaxBytes+1), 422, "application/json", "limit of 1 MiB"},
		{"POST /api/cmd/estop {", 200, "application/json", "accepted"},
	} {
		response, body := fetch(t, s, c.request, nil)
		if response.StatusCode != c.status || !strings.HasPrefix(response.Header.Get("Content-Type"), c.contentType) || !strings.Contains(body, c.body) {
			t.Errorf("%.40s: got %s, %s, %.200s", c.request, response.Status, response.Header.Get("Content-Type"), body)
		}
		if !strings.Contains(response.Header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%.40s: no content security policy", c.request)
		}
	}
}

func TestHealthIsOfTheDaemonAndNotTheArm(t *testing.T) {
	arm := newSimulatedArm(t)
	s := serve(t, config.HTTP{}, arm)
	arm.Submit("estop", nil)
	arm.run(1e7)
	if response, body := fetch(t, s, "GET /healthz", nil); response.StatusCode != 200 || body != `{"status":"ok","state":"fault"}`+"\n" {
		t.Errorf("in fault: got %s, %s", response.Status, body)
	}
	arm.mu.Lock()
	arm.problems = []string{"the broker is lost"}
	arm.mu.Unlock()
	if response, body := fetch(t, s, "GET /healthz", nil); response.StatusCode != 503 || !strings.Contains(body, "the broker is lost") {
		t.Errorf("with a problem: got %s, %s", response.Status, body)
	}
	if got := (View{Problems: []string{"the broker is lost"}}).problems(); len(got) != 2 {
		t.Errorf("with a dead loop as well, the problems are %q", got)
	}
}

// Only headers differ here: every request goes to the test's own server.
func TestOtherSitesAndNamesAreRefused(t *testing.T) {
	arm := newSimulatedArm(t)
	s := serve(t, config.HTTP{Hosts: []string{"robot.test"}}, arm)
	const post = "POST /api/cmd/heartbeat"
	for _, c := range []struct {
		request string
		headers headers
		allowed bool
	}{
		{post, headers{"Origin": s.URL(), "Sec-Fetch-Site": "same-origin"}, true},
		{post, headers{"Host": "LOCALHOST:80"}, true},
		{post, headers{"Host": "[::1]"}, true},
		{post, headers{"Host": "robot.test", "Origin": "https://robot.test"}, true},
		{post, headers{"Host": "other.test", "Origin": "http://other.test"}, false},
		{post, headers{"Host": "localhost.other.test"}, false},
		{post, headers{"Origin": "http://other.test"}, false},
		{post, headers{"Origin": "http://127.0.0.1:1"}, false},
		{post, headers{"Origin": "null"}, false},
		{post, headers{"Sec-Fetch-Site": "same-site", "Sec-Fetch-Dest": "document"}, false},
		{"GET /api/events", headers{"Origin": "http://other.test"}, false},
		{"GET /metrics", headers{"Host": "other.test"}, false},
		{"GET /", headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "document"}, true},
		{"GET /", headers{"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "iframe"}, false},
	} {
		before := len(arm.verbs())
		response, _ := fetch(t, s, c.request, c.headers)
		if want := map[bool]int{true: 200, false: 403}[c.allowed]; response.StatusCode != want || !c.allowed && len(arm.verbs()) != before {
			t.Errorf("%s with %v: got %s", c.request, c.headers, response.Status)
		}
	}
}

func TestPassword(t *testing.T) {
	arm := newSimulatedArm(t)
	s := serve(t, config.HTTP{Server: access.Server{Username: "u", PasswordFile: mqtttest.File(t, "pw\n")}}, arm)
	for _, request := range []string{"GET /", "GET /api/events", "GET /metrics", "POST /api/cmd/float"} {
		for _, credentials := range []string{"", "Basic dTpw" /* u:p */} {
			if response, _ := fetch(t, s, request, headers{"Authorization": credentials}); response.StatusCode != 401 {
				t.Errorf("%s with %q: got %s", request, credentials, response.Status)
			}
		}
	}
	fetch(t, s, "POST /api/cmd/stop", headers{"Authorization": "Basic dTpwdw==" /* u:pw */})
	if got := arm.verbs(); !slices.Equal(got, []string{"stop"}) {
		t.Errorf("the arm got %q", got)
	}
}

func TestClientCertificate(t *testing.T) {
	authority := mqtttest.NewAuthority(t)
	cert, key := authority.Issue("127.0.0.1")
	s := serve(t, config.HTTP{Server: access.Server{CertFile: cert, KeyFile: key, ClientCAFile: authority.File}}, newSimulatedArm(t))
	roots := must(access.CertPool("ca", authority.File))(t)
	for _, certificates := range [][]tls.Certificate{nil, must(access.KeyPair(authority.Issue("client")))(t)} {
		client := http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots, Certificates: certificates}}}
		response, err := client.Get(s.URL() + "/healthz")
		if err == nil {
			check(t, response.Body.Close())
		}
		if (err == nil) != (certificates != nil) {
			t.Errorf("with %d certificates: got %v", len(certificates), err)
		}
	}
}

func TestListening(t *testing.T) {
	arm := newSimulatedArm(t)
	first := serve(t, config.HTTP{}, arm)
	taken := strings.TrimPrefix(first.URL(), "http://")
	second := serve(t, config.HTTP{Listen: taken}, arm)
	if response, _ := fetch(t, second, "GET /healthz", nil); second.URL() == first.URL() || response.StatusCode != 200 {
		t.Errorf("after a taken default port: %s gave %s", second.URL(), response.Status)
	}
	if _, err := Start(config.HTTP{Listen: taken, Explicit: true}, arm, nil, quiet); err == nil {
		t.Error("a taken port that the user chose was replaced")
	}
	if _, err := Start(config.HTTP{Listen: "127.0.0.1:0", Hosts: []string{"*"}}, arm, nil, quiet); err == nil {
		t.Error("settings that fail validation were served")
	}
	if off := serve(t, config.HTTP{Listen: config.NoHTTP}, arm); off.URL() != "" {
		t.Errorf("switched off, the URL is %q", off.URL())
	}
}

func TestEvents(t *testing.T) {
	arm := newSimulatedArm(t)
	s := serve(t, config.HTTP{}, arm)
	goal := []float64{0.5, 0.2, 0.4, 0, 0.3, 0}
	arm.Submit("move", must(json.Marshal(map[string]any{"id": "a", "q": goal}))(t))

	r := must(http.NewRequestWithContext(mqtttest.Context(t), "GET", s.URL()+"/api/events", nil))(t)
	response := must(http.DefaultClient.Do(r))(t)
	events, name := map[string]string{}, ""
	for lines := bufio.NewScanner(response.Body); len(events) < 5 && lines.Scan(); {
		if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
			events[name] = data
		}
		name = strings.TrimPrefix(lines.Text(), "event: ")
	}
	check(t, response.Body.Close())
	for name, want := range map[string]string{"model": `"name":"left"`, "state": `"loop_alive":true`, "timing": `"cycles":1`, "result": `"id":"a"`} {
		if !strings.Contains(events[name], want) {
			t.Errorf("%s: got %s", name, events[name])
		}
	}
	var plan planEvent
	check(t, json.Unmarshal([]byte(events["plan"]), &plan))
	tip := must(arm.Model().TipPose(arm.Model().NewWorkspace(), goal))(t).Position
	if got := plan.Pose.Points[6]; math.Abs(got[0]-tip.X)+math.Abs(got[1]-tip.Y)+math.Abs(got[2]-tip.Z) > 1e-9 || len(plan.LogUtilities) == 0 {
		t.Errorf("the plan has its tip at %v, want %v, and utilities %v", got, tip, plan.LogUtilities)
	}
}

func TestStateCanBeSentWithoutUsableFeedback(t *testing.T) {
	p := newPoser(newSimulatedArm(t).Model())
	for _, q := range [][]float64{nil, {0, math.NaN(), 0, 0, math.Inf(1), 0}} {
		var view View
		view.Sample.Q = q
		must(json.Marshal(p.stateEvent(view)))(t)
	}
}
