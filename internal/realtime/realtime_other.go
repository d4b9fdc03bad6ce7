//go:build !linux

package realtime

import (
	"fmt"
	"os/exec"
	"runtime"
	"time"
)

func sleep(deadline time.Duration) { time.Sleep(deadline - Now()) }

// StartQuiet starts a process.
func StartQuiet(process *exec.Cmd) error { return process.Start() }

// Thread is the thread of a loop.
type Thread struct{}

func (*Thread) expect(time.Duration) {}

// Release does nothing on this system.
func (*Thread) Release() {}

// Claim reports that this system grants nothing of what is asked for.
func Claim(priority int, cpus []int, lockMemory bool) (*Thread, error) {
	if priority <= 0 && len(cpus) == 0 && !lockMemory {
		return new(Thread), nil
	}
	return new(Thread), fmt.Errorf("real-time scheduling needs Linux, and this is %s", runtime.GOOS)
}
