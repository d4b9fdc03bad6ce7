package realtime

import (
	"runtime"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"
)

// onOwnThread runs f on a thread that ends with it.
func onOwnThread(f func()) {
	done := make(chan struct{})
	go func() {
		defer close(done)
		runtime.LockOSThread()
		f()
	}()
	<-done
}

func TestSleepUntilNeverWakesEarlyOrAllocates(t *testing.T) {
	deadline := Now()
	allocations := testing.AllocsPerRun(20, func() {
		deadline += 200 * time.Microsecond
		if woke := SleepUntil(deadline); woke < deadline {
			t.Errorf("woke at %v, before %v", woke, deadline)
		}
	})
	if allocations != 0 {
		t.Errorf("%v allocations a sleep", allocations)
	}
}

func TestClaimPinsTheThread(t *testing.T) {
	onOwnThread(func() {
		var before, after unix.CPUSet
		if err := unix.SchedGetaffinity(0, &before); err != nil {
			t.Error(err)
			return
		}
		cpu := 0
		for !before.IsSet(cpu) {
			cpu++
		}
		if err := Claim(0, []int{cpu}, false); err != nil {
			t.Error(err)
		}
		if err := unix.SchedGetaffinity(0, &after); err != nil || after.Count() != 1 || !after.IsSet(cpu) {
			t.Errorf("the thread may run on %d processors, want only %d (%v)", after.Count(), cpu, err)
		}
	})
}

func TestClaimNamesAllThatIsRefusedInOneLine(t *testing.T) {
	onOwnThread(func() {
		err := Claim(100, []int{1023}, false)
		if err == nil || !strings.Contains(err.Error(), "CPUs [1023]") || !strings.Contains(err.Error(), "LimitRTPRIO=100") || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v", err)
		}
	})
}
