//go:build !linux

package realtime

import (
	"fmt"
	"runtime"
	"time"
)

func sleep(deadline time.Duration) { time.Sleep(deadline - Now()) }

// Claim reports that this system grants nothing of what is asked for.
func Claim(priority int, cpus []int, lockMemory bool) error {
	if priority <= 0 && len(cpus) == 0 && !lockMemory {
		return nil
	}
	return fmt.Errorf("real-time scheduling needs Linux, and this is %s", runtime.GOOS)
}
