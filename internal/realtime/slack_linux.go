package realtime

import (
	"os/exec"
	"runtime"
	"time"

	"golang.org/x/sys/unix"
)

// StartQuiet starts a process whose timers may be a millisecond late, except on a
// thread that Claim has been called on. Beside a thread that keeps sleeping in a
// system call, Go's monitor otherwise wakes 3,000 times a second, which costs
// more than the cycle does.
func StartQuiet(process *exec.Cmd) error {
	runtime.LockOSThread() // the child inherits this thread's setting
	defer runtime.UnlockOSThread()
	// Refusal only costs processor time. Zero restores the thread's default.
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, uintptr(time.Millisecond), 0, 0, 0)
	defer func() { _ = unix.Prctl(unix.PR_SET_TIMERSLACK, 0, 0, 0, 0) }()
	return process.Start()
}
