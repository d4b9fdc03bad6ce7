package web

import (
	"context"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/internal/config"
	"github.com/armd/armd/internal/mqtt/mqtttest"
)

// browser is one tab of headless Chromium.
type browser struct {
	t   *testing.T
	ctx context.Context
}

func newBrowser(t *testing.T) browser {
	if testing.Short() {
		t.Skip("starts a browser")
	}
	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(mqtttest.Program(t, "chromium")), chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true))
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // or it does not start
	}
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(cancel)
	ctx, cancel = chromedp.NewContext(ctx)
	t.Cleanup(cancel)
	return browser{t, ctx}
}

func (b browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	check(b.t, chromedp.Do(b.ctx, steps...))
}

func evaluate[T any](b browser, expression string) T {
	b.t.Helper()
	return must(chromedp.Run(b.ctx, chromedp.Evaluate[T](expression)))(b.t)
}

// until polls a condition on the page or on the arm.
func (b browser) until(what string, condition func() bool) {
	b.t.Helper()
	for deadline := time.Now().Add(time.Minute); !condition(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.t.Fatalf("waited in vain for %s; the page says:\n%s", what, evaluate[string](b, "document.body.innerText"))
		}
	}
}

// sees waits until an element is visible and holds a text.
func (b browser) sees(selector, text string) {
	b.t.Helper()
	expression := fmt.Sprintf("[...document.querySelectorAll(%q)].some(e => e.checkVisibility() && e.textContent.includes(%q))", selector, text)
	b.until(text+" in "+selector, func() bool { return evaluate[bool](b, expression) })
}

// press clicks with the mouse, at a share of an element's width, without
// scrolling to it.
func (b browser) press(selector string, share float64) {
	b.t.Helper()
	b.sees(selector+":enabled", "")
	box := evaluate[map[string]float64](b, fmt.Sprintf("document.querySelector(%q).getBoundingClientRect().toJSON()", selector))
	b.do(chromedp.MouseClickXY(box["x"]+share*box["width"], box["y"]+box["height"]/2))
}

// screenshot saves a picture, which go test -artifacts keeps.
func (b browser) screenshot(name string) {
	b.t.Helper()
	image := must(chromedp.Run(b.ctx, chromedp.CaptureScreenshot()))(b.t)
	check(b.t, os.WriteFile(filepath.Join(b.t.ArtifactDir(), name+".png"), image, 0o600))
}

// session is a user at the page of an arm.
type session struct {
	browser
	arm    *simulatedArm
	server *Server
}

// command presses a control, and waits until the arm has the command. If the
// machine stalls, the page may rightly be offline just then, so it tries again.
func (s session) command(selector string, share float64, verb string) {
	s.t.Helper()
	before := len(s.arm.verbs())
	var pressed time.Time
	s.until(verb, func() bool {
		arrived := slices.Contains(s.arm.verbs()[before:], verb)
		if !arrived && time.Since(pressed) > 15*time.Second {
			s.press(selector, share)
			pressed = time.Now()
		}
		return arrived
	})
}

func TestInBrowser(t *testing.T) {
	s := session{browser: newBrowser(t), arm: newSimulatedArm(t)}
	s.server = serve(t, config.HTTP{}, s.arm)
	s.do(chromedp.EmulateViewport(1360, 860))
	console := chromedp.Console(s.ctx)
	s.do(chromedp.Navigate(s.server.URL()))
	s.sees("#state", "holding")
	s.sees(".joint span", markupName)

	s.grip()
	s.moveWithSlider()
	s.stopInMidMove()
	s.faultAndReset()
	s.amongObstacles()
	s.keepsTheArmInView()
	evaluate[bool](s.browser, `console.log("done"), true`)
	for message, err := range console {
		if check(t, err); message.Text == "done" {
			break
		}
		t.Errorf("in the console: %+v", message)
	}
	s.moveTip()
	s.stopOnPhone()
	s.loseDaemon()
}

const firstSlider = ".joint:first-child input"

func (s session) grip() {
	s.sees("#jaws", "100 % open")
	s.command("#opening", 0.5, "grip")
	s.arm.run(time.Second)
	s.sees("#jaws", "50 % open")
}

func (s session) moveWithSlider() {
	s.command(firstSlider, 0.75, "move")
	s.arm.run(time.Second)
	s.sees("#state", "moving")
	s.sees("#utility-note", "iteration")
	s.screenshot("desktop")
	s.pauseAndResume()
	s.arm.run(10 * time.Second)
	view, upper := s.arm.View(), s.arm.Model().Joint(0).Limits.Upper
	if q := view.Sample.Q; math.Abs(q[0]-upper/2) > 0.1*upper || math.Abs(q[0]-view.Plan.Goal[0]) > 1e-3 || math.Abs(q[1]-0.3) > 1e-3 {
		s.t.Errorf("the slider at three quarters took the arm to %v", q)
	}
	s.sees(".joint output", fmt.Sprintf("%.3f rad", view.Sample.Q[0]))
}

func (s session) pauseAndResume() {
	s.sees("#resume:disabled", "")
	s.command("#pause", 0.5, "pause")
	s.arm.run(10 * time.Second)
	s.sees("#state", "paused")
	s.sees("#sliders:disabled", "")
	if view := s.arm.View(); view.Sample.Q[0] > view.Plan.Goal[0]-0.1 {
		s.t.Errorf("after pause, the arm went on to %v", view.Sample.Q)
	}
	s.command("#resume", 0.5, "resume")
}

func (s session) stopInMidMove() {
	s.command(firstSlider, 0.1, "move")
	s.arm.run(500 * time.Millisecond)
	s.sees("#state", "moving")
	s.command("#stop", 0.5, "stop")
	s.arm.run(10 * time.Second)
	s.sees("#state", "holding")
	if view := s.arm.View(); view.Sample.Q[0] < view.Plan.Goal[0]+1 {
		s.t.Errorf("after stop, the arm went on to %v", view.Sample.Q)
	}
}

func (s session) faultAndReset() {
	s.command("#estop", 0.5, "estop")
	s.arm.run(time.Second)
	s.sees("#state", "fault")
	s.sees("#fault", s.arm.View().Fault.Reason)
	s.sees("#sliders:disabled", "")
	s.screenshot("fault")
	s.command("#reset", 0.5, "reset")
	s.arm.run(time.Second)
	s.sees("#state", "holding")
}

func (s session) moveTip() {
	enter := func(x string) {
		for id, text := range map[string]string{"#x": x, "#y": "0.1", "#z": "0.4"} {
			s.do(chromedp.Focus(id))
			evaluate[bool](s.browser, "document.activeElement.select(), true")
			s.do(chromedp.KeyEvent(text))
		}
		s.command("#go", 0.5, "move")
	}
	enter("0,3")
	s.sees("#refusal", "decimal comma")
	s.sees("#results", "rejected")
	enter("0.3")
	s.arm.run(20 * time.Second)
	s.sees("#tip", "0.300, 0.100, 0.400")
}

func (s session) stopOnPhone() {
	s.do(chromedp.EmulateViewport(375, 720))
	if width := evaluate[int](s.browser, "document.documentElement.scrollWidth"); width > 375 {
		s.t.Errorf("on a phone the page is %d pixels wide", width)
	}
	s.screenshot("phone")
	evaluate[bool](s.browser, "scrollTo(0, 700), true")
	s.command("#estop", 0.5, "estop")
	if s.arm.run(time.Second); s.arm.View().Sample.State != controller.Faulted {
		s.t.Error("the arm is not in fault")
	}
	s.sees("#fault", "estop")
}

func (s session) loseDaemon() {
	check(s.t, s.server.Close())
	s.sees("#lost", "No connection")
	s.press("#stop", 0.5)
	s.sees("#refusal", "did not reply")
	s.screenshot("lost")
	serve(s.t, config.HTTP{Listen: strings.TrimPrefix(s.server.URL(), "http://"), Explicit: true}, s.arm)
	s.sees("#state", "fault")
}
