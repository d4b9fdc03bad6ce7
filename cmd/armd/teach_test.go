package main

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestTeachPlaysBackInTheSimulator(t *testing.T) {
	t.Chdir(t.TempDir())
	simWrite(t, "arm.yaml", "version: 1\nurdf: planar2.urdf\nall_joints: {armature: 0.02}\ngripper: {}\nsim: {object: 0.4}\n")
	lesson, _ := armdExits(t, 0, `{"at":0,"cmd":"move","q":[0.3,0.2]}
{"at":1,"cmd":"float"}
{"at":1.5,"cmd":"push","duration":0.3,"torque":[0.3,0]}
{"at":3.5,"cmd":"grip","opening":0}
{"at":5,"cmd":"push","duration":0.3,"torque":[0,-0.3]}`, "sim -c arm.yaml --duration 7 --encoder-bits 14 --measured")
	script, _ := armdExits(t, 0, lesson, "teach - --at 0.1 --speed 0.5")
	replay, results := armdExits(t, 0, script+`{"at":0.4,"cmd":"pause"}
{"at":1,"cmd":"resume"}`, "sim -c arm.yaml --duration 7")
	if strings.Count(results, "accepted") != 3 || !strings.Contains(results, "reached") {
		t.Fatalf("results:\n%s", results)
	}
	want, got := simRead(t, lesson), simRead(t, replay)
	if !slices.Contains(got.State, "paused") || math.Abs(got.Gripper[6999]-0.4) > 0.01 {
		t.Errorf("the replay was never paused, or ends with the jaws at %g", got.Gripper[6999])
	}
	for j, track := range want.Joints {
		if end := track.Q[6999]; math.Abs(got.Joints[j].Q[6999]-end) > 0.01 || math.Abs(end-track.Q[1400]) < 0.05 {
			t.Errorf("%s went from %g to %g, and the replay to %g", track.Label, track.Q[1400], end, got.Joints[j].Q[6999])
		}
	}
	if move, _ := armdExits(t, 0, lesson, "teach - --no-gripper"); !strings.HasPrefix(move, `{"speed":0.25,"waypoints":[{"q":{"elbow":0.2`) || strings.Contains(move, "grip") {
		t.Errorf("the move is %.200s", move)
	}
}

func TestTeachKeepsTheJointsNames(t *testing.T) {
	move, _ := armdExits(t, 0, "t,q.a%20b,q.c%3Bd%09,q.5% e%3B\n0,0,0,0\n1,1,1,1\n", "teach -")
	for _, want := range []string{`"a%20b":`, `"c;d\t":`, `"5% e;":`} {
		if !strings.Contains(move, want) {
			t.Errorf("%s lacks %s", move, want)
		}
	}
}

func TestTeachMistakes(t *testing.T) {
	for _, c := range []struct {
		status            int
		stdin, line, want string
	}{
		{1, "t,state,q.a\n0,holding,0\n1,moving,1\n", "teach -", "never floats"},
		{1, "t,q.a\n0,0\n1,0\n", "teach -", "never moved"},
		{1, "t,q.a,qd.b\n0,0,0\n1,1,0\n", "teach -", "no column q.b"},
		{1, "t,q.a\n0,0\n1,1\n", "teach - --tolerance=-1", "tolerance"},
		{2, "", "teach - --speed 2", "--speed is 2"},
		{2, "", "teach - --play --at 0", "--at"},
	} {
		if _, stderr := armdExits(t, c.status, c.stdin, c.line); !strings.Contains(stderr, c.want) {
			t.Errorf("%s: got %q, want %q", c.line, stderr, c.want)
		}
	}
}
