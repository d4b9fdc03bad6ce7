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
	thread, deadline := new(Thread), Now()
	allocations := testing.AllocsPerRun(20, func() {
		deadline += 200 * time.Microsecond
		if woke := thread.SleepUntil(deadline); woke < deadline {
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
		if _, err := Claim(0, []int{cpu}, false); err != nil {
			t.Error(err)
		}
		if err := unix.SchedGetaffinity(0, &after); err != nil || after.Count() != 1 || !after.IsSet(cpu) {
			t.Errorf("the thread may run on %d processors, want only %d (%v)", after.Count(), cpu, err)
		}
	})
}

func TestClaimNamesAllThatIsRefusedInOneLine(t *testing.T) {
	onOwnThread(func() {
		_, err := Claim(100, []int{1023}, false)
		if err == nil || !strings.Contains(err.Error(), "CPUs [1023]") || !strings.Contains(err.Error(), "LimitRTPRIO=100") || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v", err)
		}
	})
}

func TestMemoryIsNotLockedUnderAFiniteLimit(t *testing.T) {
	var limit unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_MEMLOCK, &limit); err != nil {
		t.Fatal(err)
	}
	finite := unix.Rlimit{Cur: min(limit.Cur, 1<<40), Max: limit.Max}
	if err := unix.Setrlimit(unix.RLIMIT_MEMLOCK, &finite); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = unix.Setrlimit(unix.RLIMIT_MEMLOCK, &limit) }) // it was allowed before
	onOwnThread(func() {
		var none [2]unix.CapUserData
		if err := unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]); err != nil {
			t.Error(err)
			return
		}
		if _, err := Claim(0, nil, true); err == nil || !strings.Contains(err.Error(), "the limit is") {
			t.Errorf("got %v", err)
		}
	})
}

func TestSpinningThreadLosesItsPriorityAndGetsItBack(t *testing.T) {
	var refused error
	onOwnThread(func() {
		var thread *Thread
		if thread, refused = Claim(10, nil, false); refused != nil {
			return
		}
		// await spins as Go's runtime does, until the thread has the policy.
		await := func(policy uint32) {
			for deadline := Now() + 30*time.Second; Now() < deadline; {
				if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Policy == policy {
					return
				}
				_, _, _ = unix.RawSyscall(unix.SYS_SCHED_YIELD, 0, 0, 0)
			}
			t.Errorf("the thread never had policy %d", policy)
		}
		thread.SleepUntil(Now())
		await(unix.SCHED_FIFO)
		await(unix.SCHED_NORMAL)
		await(unix.SCHED_FIFO)
		thread.Release()
		if attr, err := unix.SchedGetAttr(0, 0); err != nil || attr.Policy != unix.SCHED_NORMAL {
			t.Errorf("after Release: %+v, %v", attr, err)
		}
	})
	if refused != nil {
		t.Skip(refused)
	}
}
