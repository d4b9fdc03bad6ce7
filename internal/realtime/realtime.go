// Package realtime gives a loop absolute monotonic deadlines and, on Linux, the
// scheduling that meets them. Other systems get Go's own timers.
package realtime

import "time"

var epoch = time.Now()

// Now gives the monotonic time since the process started. It does not allocate.
func Now() time.Duration { return time.Since(epoch) }

// SleepUntil blocks until Now has reached deadline, and returns Now. It does not
// allocate.
func (t *Thread) SleepUntil(deadline time.Duration) time.Duration {
	t.expect(deadline)
	for {
		if now := Now(); now >= deadline {
			return now
		}
		sleep(deadline)
	}
}
