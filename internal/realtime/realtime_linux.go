package realtime

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"golang.org/x/sys/unix"
)

// origin is CLOCK_MONOTONIC at the zero of Now, which runs on the same clock. It
// is the least of several readings, each of which can only be too late.
var origin = func() time.Duration {
	least := time.Duration(math.MaxInt64)
	for range 8 {
		var ts unix.Timespec
		now := Now()
		_ = unix.ClockGettime(unix.CLOCK_MONOTONIC, &ts) // every Linux has this clock
		least = min(least, time.Duration(ts.Nano())-now)
	}
	return least
}()

func sleep(deadline time.Duration) {
	ts := unix.NsecToTimespec(int64(origin + deadline))
	_ = unix.ClockNanosleep(unix.CLOCK_MONOTONIC, unix.TIMER_ABSTIME, &ts, nil) // SleepUntil repeats an interrupted sleep
}

// Claim gives the calling thread, which must be locked to its goroutine, a
// SCHED_FIFO priority (if above 0) and a set of CPUs (if any), and locks the
// process's memory if asked. It takes what it can get. The error is one line that
// names all that was refused, with the remedy.
func Claim(priority int, cpus []int, lockMemory bool) error {
	_ = unix.Prctl(unix.PR_SET_TIMERSLACK, 1, 0, 0, 0) // helps only where SCHED_FIFO is refused
	var refused []string
	if lockMemory {
		if err := unix.Mlockall(unix.MCL_CURRENT | unix.MCL_FUTURE); err != nil {
			refused = append(refused, fmt.Sprintf("locked memory (%v; needs ulimit -l unlimited, or LimitMEMLOCK=infinity)", err))
		}
	}
	if len(cpus) > 0 {
		var set unix.CPUSet
		for _, cpu := range cpus {
			set.Set(cpu)
		}
		if err := unix.SchedSetaffinity(0, &set); err != nil {
			refused = append(refused, fmt.Sprintf("CPUs %v (%v; check that they exist and are allowed)", cpus, err))
		}
	}
	if priority > 0 {
		attr := unix.SchedAttr{Policy: unix.SCHED_FIFO, Priority: uint32(priority), Flags: unix.SCHED_FLAG_RESET_ON_FORK}
		if err := unix.SchedSetAttr(0, &attr, 0); err != nil {
			refused = append(refused, fmt.Sprintf("SCHED_FIFO priority %d (%v; needs ulimit -r %[1]d, or LimitRTPRIO=%[1]d)", priority, err))
		}
	}
	if refused == nil {
		return nil
	}
	return errors.New(strings.Join(refused, ", "))
}
