package main

import (
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func checkFile(t *testing.T, settings string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "arm.yaml")
	if err := os.WriteFile(path, []byte("version: 1\nurdf: planar2.urdf\n"+settings), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestCheckShowsWhatWasUnderstood(t *testing.T) {
	status, stdout, stderr := armd(t.Context(), "", "check", "--config", "planar3.yaml")
	stdout = strings.Join(strings.Fields(stdout), " ")
	for _, want := range []string{"3 joints, tip tool, payload 0.2 kg", "sim at 1000 Hz", "wrist -2.8 2.8 2.0944 10 100 6 0.005", "OK"} {
		if status != 0 || stderr != "" || !strings.Contains(stdout, want) {
			t.Errorf("got status %d, %s%s; want %q", status, stdout, stderr, want)
		}
	}
}

func TestCheckNamesTheFileAndTheCause(t *testing.T) {
	for settings, want := range map[string]string{
		"guards:\n  colision: 0.5": `line 4: guards: unknown key "colision"; did you mean "collision"?`,
		"park: [9, 0]":             "park pose",
	} {
		path := checkFile(t, settings)
		if status, stdout, stderr := armd(t.Context(), "", "check", "--config", path); status != 1 || stdout != "" || !strings.Contains(stderr, path+": "+want) {
			t.Errorf("%q: got status %d, %s%s", settings, status, stdout, stderr)
		}
	}
}

func TestCheckWarnsOfADanger(t *testing.T) {
	for want, config := range map[string]string{
		"no park pose":               "dynamixel.yaml",
		"watchdog has no effect":     withKeys(t, "feetech.yaml", "  watchdog: 100ms\n"),
		"cannot hold the start pose": checkFile(t, "all_joints: {effort: 0.1}"),
	} {
		if status, _, stderr := armd(t.Context(), "", "check", "--config", config); status != 0 || !strings.Contains(stderr, want) {
			t.Errorf("got status %d, %s; want a warning with %q", status, stderr, want)
		}
	}
}

func TestCheckPassesWhileItsPortsAreInUse(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	address := taken.Addr().String()
	status, _, stderr := armd(t.Context(), "", "check", "--config", checkFile(t, "http: {listen: "+address+"}\nmqtt: {embedded: {listen: "+address+"}}"))
	if err := taken.Close(); status != 0 || err != nil {
		t.Errorf("got status %d, %s, %v", status, stderr, err)
	}
}
