package realtime

import (
	"runtime"
	"sync/atomic"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// When a goroutine leaves a system call while the collector or the scheduler is
// looking at it, Go's runtime spins until they have finished. A SCHED_FIFO thread
// that has just preempted them on the same processor spins until the kernel
// throttles it, which takes a second. A rescuer is a second thread that notices
// the spin, and takes the priority away until the other thread has had its turn.
//
// It must not depend on the runtime itself, so to Go its whole life is one system
// call. It shares the priority of its charge, whose spin yields to it, and wakes
// only when a cycle is overdue.
type rescuer struct {
	timer    int // a timerfd
	charge   int // the id of the thread
	priority int32
	quit     uint32
	done     chan struct{}
}

const (
	// overdue is how long after its deadline a cycle is first looked at.
	overdue = 1500 * time.Microsecond
	// lookAgain is the time between looks while it stays overdue.
	lookAgain = time.Millisecond
	// glance is the length of one look, and respite that of one demotion.
	glance  = 100 * time.Microsecond
	respite = 700 * time.Microsecond
)

// The runtime promises to keep these two: go.dev/issue/67401.

//go:linkname entersyscallblock runtime.entersyscallblock
func entersyscallblock()

//go:linkname exitsyscall runtime.exitsyscall
func exitsyscall()

// startRescuer starts one for the calling thread, which is to have this priority.
func startRescuer(priority int) (*rescuer, error) {
	timer, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_CLOEXEC)
	if err != nil {
		return nil, err
	}
	r := &rescuer{timer: timer, charge: unix.Gettid(), priority: int32(priority), done: make(chan struct{})}
	started := make(chan struct{})
	go func() {
		defer close(r.done)
		runtime.LockOSThread() // never unlocked, so that the thread ends with it
		close(started)
		r.serve()
	}()
	<-started
	return r, nil
}

// expect says that the next cycle starts at deadline, on the system's clock.
func (r *rescuer) expect(deadline time.Duration) {
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(deadline + overdue)), Interval: unix.NsecToTimespec(int64(lookAgain))}
	_ = unix.TimerfdSettime(r.timer, unix.TFD_TIMER_ABSTIME, &spec, nil) // the timer is open and the time valid
}

func (r *rescuer) stop() {
	atomic.StoreUint32(&r.quit, 1)
	r.expect(0)
	<-r.done
	_ = unix.Close(r.timer) // nothing was written
}

// serve and all that it calls must not grow the stack or enter the runtime. Its
// own priority is high only in between, so that it never spins itself. If the
// system refuses that priority, raise is refused it too and stops the rescuer.
//
//go:nosplit
//go:norace
func (r *rescuer) serve() {
	look, rest := unix.NsecToTimespec(int64(glance)), unix.NsecToTimespec(int64(respite))
	var expiries uint64
	entersyscallblock()
	_ = schedule(0, unix.SCHED_FIFO, r.priority)
	for {
		_, _, errno := syscall.RawSyscall6(unix.SYS_READ, uintptr(r.timer), uintptr(unsafe.Pointer(&expiries)), 8, 0, 0, 0)
		if r.quit != 0 || errno != 0 && errno != unix.EINTR {
			break
		}
		// A cycle that waits for its bus is overdue too, but uses no processor.
		before := r.processorTime()
		nap(&look)
		if r.processorTime()-before > int64(glance)*3/4 {
			_ = schedule(r.charge, unix.SCHED_NORMAL, 0)
			nap(&rest)
			_ = schedule(r.charge, unix.SCHED_FIFO, r.priority)
		}
	}
	_ = schedule(0, unix.SCHED_NORMAL, 0)
	exitsyscall()
}

// processorTime gives the nanoseconds for which the charge has run.
//
//go:nosplit
//go:norace
func (r *rescuer) processorTime() int64 {
	const threadClock = 6 // with the id's complement above it, as in pthread_getcpuclockid
	var ts unix.Timespec
	_, _, _ = syscall.RawSyscall6(unix.SYS_CLOCK_GETTIME, uintptr(^r.charge<<3|threadClock), uintptr(unsafe.Pointer(&ts)), 0, 0, 0, 0)
	return int64(ts.Sec)*1e9 + int64(ts.Nsec) //nolint:unconvert // the fields have 32 bits on arm
}

//go:nosplit
//go:norace
func nap(length *unix.Timespec) {
	_, _, _ = syscall.RawSyscall6(unix.SYS_NANOSLEEP, uintptr(unsafe.Pointer(length)), 0, 0, 0, 0, 0)
}

// schedule sets the policy of a thread, or with 0 of the calling one.
//
//go:nosplit
//go:norace
func schedule(thread int, policy uintptr, priority int32) syscall.Errno {
	_, _, errno := syscall.RawSyscall6(unix.SYS_SCHED_SETSCHEDULER, uintptr(thread), policy|unix.SCHED_RESET_ON_FORK, uintptr(unsafe.Pointer(&priority)), 0, 0, 0)
	return errno
}
