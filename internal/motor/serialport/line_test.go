//go:build unix

package serialport

import (
	"bytes"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/creack/pty"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantError(t *testing.T, err error, words string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), words) {
		t.Errorf("got the error %v, want one with %q", err, words)
	}
}

// openPair returns a line, its path and its far end.
func openPair(t *testing.T) (*Line, string, *os.File) {
	far, near, err := pty.Open()
	must(t, err)
	line, err := Open(Options{Path: near.Name(), Baud: 1_000_000})
	must(t, errors.Join(err, near.Close()))
	t.Cleanup(func() { _, _ = line.Close(), far.Close() }) // a test may have closed the far end
	return line, near.Name(), far
}

func TestSecondProgramIsKeptOut(t *testing.T) {
	_, path, _ := openPair(t)
	alias := filepath.Join(t.TempDir(), "alias")
	must(t, os.Symlink(path, alias))
	_, err := Open(Options{Path: alias, Baud: 57600})
	wantError(t, err, "in use")
}

func TestOpenExplains(t *testing.T) {
	file := filepath.Join(t.TempDir(), "file")
	_, err := Open(Options{Path: file})
	wantError(t, err, "does not exist")
	must(t, os.WriteFile(file, nil, 0o600))
	_, err = Open(Options{Path: file})
	wantError(t, err, "Invalid serial port")
}

func TestDeadlineAndUnplug(t *testing.T) {
	line, path, far := openPair(t)
	line.Allow(time.Millisecond)
	if _, err := line.Receive(); !errors.Is(err, ErrTimeout) || line.Left() > 0 {
		t.Errorf("a silent line gave %v with %v left", err, line.Left())
	}
	must(t, far.Close())
	line.Allow(time.Minute)
	_, err := line.Receive()
	wantError(t, err, path+" was unplugged")
	wantError(t, line.Send([]byte{1}), "unplugged")
}

func TestFullPortDoesNotBlock(t *testing.T) {
	line, _, _ := openPair(t)
	var err error
	for err == nil {
		err = line.Send(make([]byte, 1000))
	}
	wantError(t, err, "stopped taking data")
}

// babbler is a port that never falls silent.
type babbler struct{ Conn }

func (babbler) Read(p []byte) (int, error)         { return len(p), nil }
func (babbler) SetReadTimeout(time.Duration) error { return nil }

func TestEndlessNoiseEndsAtTheDeadline(t *testing.T) {
	line, err := Open(Options{Dial: func() (Conn, error) { return babbler{}, nil }})
	must(t, errors.Join(err, line.Discard()))
	must(t, line.Wait(time.Millisecond))
}

func TestLatencyTimer(t *testing.T) {
	sysfs := t.TempDir()
	device, byID := filepath.Join(sysfs, "ttyUSB0"), filepath.Join(sysfs, "usb-FTDI")
	must(t, errors.Join(os.Mkdir(device, 0o700), os.Symlink(device, byID)))
	for timer, want := range map[string]string{"16\n": "timer=16ms highest_rate_hz=62", "1\n": "", "?": ""} {
		must(t, os.WriteFile(filepath.Join(device, "latency_timer"), []byte(timer), 0o600))
		var log bytes.Buffer
		(&Line{latency: latencyTimer(sysfs, byID)}).warnOfLatency(slog.New(slog.NewTextHandler(&log, nil)))
		if got := log.String(); !strings.Contains(got, want) || (got == "") != (want == "") {
			t.Errorf("a timer of %q logged %q", timer, got)
		}
	}
}

// A bus keeps times from one Open to the next.
func TestClockRunsOnFromAnEarlierLine(t *testing.T) {
	options := Options{Dial: func() (Conn, error) { return nil, nil }}
	first, err := Open(options)
	must(t, err)
	second, err := Open(options)
	must(t, err)
	for range 100 {
		if before, after := first.Now(), second.Now(); after < before {
			t.Fatalf("the time went from %v back to %v", before, after)
		}
	}
}
