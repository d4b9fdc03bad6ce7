// Package serialport is a serial line fit for a control cycle: locked against
// other programs, read against a deadline and written without blocking.
package serialport

import (
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	released "github.com/armd/armd/internal/serialport"
)

// Conn is an open serial port. Read returns 0 and no error when its timeout
// passes, and only polls if the timeout is 0.
//
// A Conn that also has a method Now() time.Duration keeps the line's time,
// which is how an emulator runs a bus on simulated time.
type Conn = released.Conn

// Options says how to reach a line.
type Options struct {
	Path string
	Baud int
	// Dial, if set, is called instead of opening Path.
	Dial func() (Conn, error)
	// Logger, if set, is warned of an adapter that slows the line.
	Logger *slog.Logger
}

// ErrTimeout means that the deadline passed.
var ErrTimeout = errors.New("no answer")

// Line is an open line. One goroutine at a time uses it. Only Open and Close
// allocate. Every error but ErrTimeout means that the line is gone.
type Line struct {
	conn    Conn
	now     func() time.Duration
	latency time.Duration

	deadline time.Duration
	expired  bool
	sentAt   time.Duration     // of the last Send, or -1 once something has come after it
	trips    [15]time.Duration // from a Send to the first bytes after it, as a ring
	answers  int               // that have been timed
	buf      [1024]byte

	errLost, errStalled error
}

// epoch is shared by all lines, so that a time from one still holds after the port
// has been opened again.
var epoch = time.Now()

// Open opens a line and discards what was waiting in it.
func Open(o Options) (*Line, error) {
	dial := o.Dial
	if dial == nil {
		dial = func() (Conn, error) { return openDevice(o.Path, o.Baud) }
	}
	conn, err := dial()
	if err != nil {
		return nil, err
	}
	l := &Line{
		conn:       conn,
		sentAt:     -1,
		now:        func() time.Duration { return time.Since(epoch) },
		latency:    latencyTimer(sysfsPorts, o.Path),
		errLost:    fmt.Errorf("port %s was unplugged", o.Path),
		errStalled: fmt.Errorf("port %s has stopped taking data", o.Path),
	}
	if clock, ok := conn.(interface{ Now() time.Duration }); ok {
		l.now = clock.Now
	}
	l.warnOfLatency(o.Logger)
	return l, nil
}

// Close frees the line.
func (l *Line) Close() error { return l.conn.Close() }

// Now is the line's monotonic time.
func (l *Line) Now() time.Duration { return l.now() }

// Allow sets the deadline of Receive to d from now, plus the time for which the
// adapter holds received bytes back.
func (l *Line) Allow(d time.Duration) {
	l.deadline, l.expired = l.now()+d+l.latency, false
}

// Left is the time until the deadline, negative once it has passed.
func (l *Line) Left() time.Duration { return l.deadline - l.now() }

// Send writes p in one piece, so that no pause can fall inside a packet.
func (l *Line) Send(p []byte) error {
	l.sentAt = l.now()
	n, err := l.conn.Write(p)
	switch {
	case err != nil:
		return l.errLost
	case n < len(p):
		return l.errStalled
	}
	return nil
}

// Receive waits for bytes, which stay valid until the next call. Past the
// deadline it looks once more, so that a stall of this process loses nothing
// and endless noise holds nobody up, and then returns ErrTimeout.
func (l *Line) Receive() ([]byte, error) {
	if l.expired {
		return nil, ErrTimeout
	}
	left := max(l.Left(), 0)
	data, err := l.read(left)
	l.expired = left == 0 || len(data) == 0
	if len(data) > 0 && l.sentAt >= 0 {
		l.trips[l.answers%len(l.trips)] = l.now() - l.sentAt
		l.answers, l.sentAt = l.answers+1, -1
	}
	if err == nil && len(data) == 0 {
		return nil, ErrTimeout
	}
	return data, err
}

// RoundTrip is the median time that the latest answers took to start, less any
// latency that Allow already allows for.
func (l *Line) RoundTrip() time.Duration {
	trips := l.trips
	slices.Sort(trips[:])
	return trips[len(trips)/2] - l.latency
}

// Discard drops the bytes that have arrived so far.
func (l *Line) Discard() error {
	const most = 8 // buffers; a terminal holds four
	for range most {
		if data, err := l.read(0); len(data) == 0 {
			return err
		}
	}
	return nil
}

// Wait lets d pass on the line's clock, and drops what arrives meanwhile.
func (l *Line) Wait(d time.Duration) (err error) {
	for l.Allow(d); err == nil; {
		_, err = l.Receive()
	}
	if errors.Is(err, ErrTimeout) {
		return nil
	}
	return err
}

func (l *Line) read(timeout time.Duration) ([]byte, error) {
	if l.conn.SetReadTimeout(timeout) != nil {
		return nil, l.errLost
	}
	n, err := l.conn.Read(l.buf[:])
	if err != nil {
		return nil, l.errLost
	}
	return l.buf[:n], nil
}

// ByteTime is how long n bytes take on an 8N1 line.
func ByteTime(n, baud int) time.Duration {
	return time.Duration(n) * 10 * time.Second / time.Duration(baud)
}
