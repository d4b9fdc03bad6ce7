package daemon

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// soon is enough for a plan to be withdrawn and a few quick requests.
const soon = planGrace + 5*planTime

func TestDisableAndFloatEndAPlan(t *testing.T) {
	for _, verb := range []string{"disable", "float"} {
		withRig(t, func(r *rig) {
			r.move("slow1")
			time.Sleep(time.Second)
			r.plain("enable", "enable")
			r.move("slow2")
			r.plain(verb, verb)
			r.move("after")
			time.Sleep(soon)
			r.wantExecuted("enable", verb, "after")
			r.wantStories(map[string]string{"slow1": cancelled, "slow2": cancelled, verb: accepted, "after": accepted})
		})
	}
}

func TestNewerMoveEndsAPlan(t *testing.T) {
	withRig(t, func(r *rig) {
		r.move("running")
		r.settle()
		r.move("slow")
		time.Sleep(time.Second)
		r.plain("enable", "enable")
		r.wantStories(map[string]string{"running": accepted, "slow": ""})
		r.move("newer")
		time.Sleep(soon)
		r.wantExecuted("running", "enable", "newer")
		r.wantStories(map[string]string{"running": replaced, "slow": replaced, "newer": accepted})
	})
}

func TestPlanEndedByARejectedMoveIsMadeAgain(t *testing.T) {
	withRig(t, func(r *rig) {
		r.move("slow")
		time.Sleep(time.Second)
		r.move("bad")
		time.Sleep(soon)
		r.wantStories(map[string]string{"slow": "", "bad": rejected})
		r.arrive()
		r.wantStories(map[string]string{"slow": reached})
	})
}

// Were the plan ended for the move that is then rejected, it would be made again
// after the command between, and undo that.
func TestCommandThatSteersTheArmStaysBehindASlowPlan(t *testing.T) {
	for verb, fields := range map[string]string{"pause": "", "resume": "", "jog": `,"qd":[0,0]`, "follow": `,"q":[0,0]`} {
		withRig(t, func(r *rig) {
			r.move("slow")
			time.Sleep(slowPlanTime - 200*time.Millisecond)
			r.send(verb, `{"id":"between"`+fields+`}`)
			r.move("bad")
			r.settle()
			r.wantExecuted("slow", "between")
		})
	}
}

func TestPlanThatANewerMoveBuildsOnIsFinished(t *testing.T) {
	withRig(t, func(r *rig) {
		r.move("slow")
		time.Sleep(time.Second)
		r.send("move", fmt.Sprintf(`{"id":"one","q":{%q:0.3}}`, r.model.JointNames()[0]))
		time.Sleep(slowPlanTime - time.Second + soon)
		r.wantExecuted("slow", "one")
	})
}

func TestStreamOfSlowPlansStillMovesTheArm(t *testing.T) {
	withRig(t, func(r *rig) {
		for i := range 4 * slowPlanTime / (100 * time.Millisecond) {
			r.move(fmt.Sprint("slow", int(i)))
			time.Sleep(100 * time.Millisecond)
		}
		r.locked(func() {
			if len(r.executed) == 0 || !strings.HasPrefix(r.executed[0], "slow") {
				t.Errorf("the loop carried out %q", r.executed)
			}
		})
		r.settle()
	})
}

func TestShutdownLeavesOnlyHaltsAndDisable(t *testing.T) {
	withRig(t, func(r *rig) {
		r.move("slow")
		time.Sleep(time.Second)
		r.gate.shutDown()
		for _, verb := range []string{"reset", "enable", "float", "estop", "disable"} {
			r.plain(verb, verb)
		}
		time.Sleep(soon)
		r.wantExecuted("disable")
		r.wantStories(map[string]string{"reset": rejected, "enable": rejected, "float": rejected, "estop": accepted})
	})
}
