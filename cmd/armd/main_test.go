package main

import (
	"os"
	"testing"
)

// asArmdEnv makes the test binary behave as armd itself.
const asArmdEnv = "ARMD_TEST_AS_ARMD"

// TestMain lets tests start armd as a process, and lets a daemon that runs
// inside a test start its loop process.
func TestMain(m *testing.M) {
	if os.Getenv(asArmdEnv) != "" || len(os.Args) == 2 && os.Args[1] == "loop" {
		main()
	}
	os.Exit(m.Run())
}
