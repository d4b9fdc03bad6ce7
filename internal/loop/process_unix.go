//go:build unix

package loop

import "syscall"

// detached puts a process in its own session, out of a terminal's reach.
func detached() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setsid: true} }

// shortTempDir is not os.TempDir, which may be as long as the path it replaces.
func shortTempDir() string { return "/tmp" }
