//go:build unix

package main

import (
	"testing"

	"github.com/armd/armd/internal/api"
)

func TestOneArmFollowsAnotherUntilItIsStopped(t *testing.T) {
	if testing.Short() {
		t.Skip("starts two daemons")
	}
	h := newDaemonHost(t)
	start := func(name string) *daemonUser {
		return h.run("--mqtt-listen=127.0.0.1:0", "--config", h.config("name: "+name, "rate: 250")).user()
	}
	leader, follower := start("leader"), start("follower")
	h.start("follow", "leader", "--name", "leader").wantExit(2)

	follow := h.start("follow", "leader", "--name", "follower")
	follow.says("follower follows leader")
	h.start("jog", "-0.4", "0.2", "--seconds", "500ms", "--name", "leader").wantExit(0)
	at := leader.rest().Q
	if at[0] > -0.02 || at[1] < 0.01 {
		t.Errorf("the jog took the leader to %v", at)
	}
	follower.state("the leader's pose", func(s api.State) bool { return daemonDistance(s.Q, at) < 2e-3 })

	follower.send("stop", "")
	follow.wantExit(1)
	follow.says("a stop")
	follower.rest()
}
