package motorbus

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/motor/serialport"
)

// Serial holds the settings that every serial bus has, as their Configs describe them.
type Serial struct {
	Port                      string
	Baud                      int
	Model                     *dynamics.Model
	Period, Timeout, Watchdog time.Duration
	Logger                    *slog.Logger
	Dial                      func() (serialport.Conn, error)
}

// USBDelay is the assumed round trip through a USB adapter.
const USBDelay = time.Millisecond

// Resolve checks the settings for a number of motors, and fills in the defaults.
func (s Serial) Resolve(motors, defaultBaud int) (Serial, error) {
	switch {
	case s.Port == "":
		return s, errors.New("no port is set, such as /dev/ttyUSB0")
	case s.Model == nil:
		return s, errors.New("no model is set")
	case motors != s.Model.N():
		return s, fmt.Errorf("%d motors are listed, but the arm has %d joints", motors, s.Model.N())
	}
	s.Baud, s.Logger = cmp.Or(s.Baud, defaultBaud), cmp.Or(s.Logger, slog.Default())
	return s.resolveTimes()
}

func (s Serial) resolveTimes() (Serial, error) {
	const longestWatchdog = 2540 * time.Millisecond // a DYNAMIXEL's, and plenty for any motor
	if s.Period <= 0 || s.Period > 100*time.Millisecond {
		return s, fmt.Errorf("the period is %v, want above 0 and up to 100ms", s.Period)
	}
	if s.Timeout = cmp.Or(s.Timeout, 2*s.Period); s.Timeout < s.Period || s.Timeout > 10*s.Period {
		return s, fmt.Errorf("timeout is %v, want one to ten periods (%v to %v)", s.Timeout, s.Period, 10*s.Period)
	}
	// One lost reply must not trip the watchdog.
	shortest := 2 * (s.Period + s.Timeout)
	if s.Watchdog = cmp.Or(s.Watchdog, max(100*time.Millisecond, shortest)); s.Watchdog < shortest || s.Watchdog > longestWatchdog {
		return s, fmt.Errorf("watchdog is %v, want %v to %v", s.Watchdog, shortest, longestWatchdog)
	}
	return s, nil
}

// Line says how to reach the port.
func (s Serial) Line() serialport.Options {
	return serialport.Options{Path: s.Port, Baud: s.Baud, Dial: s.Dial, Logger: s.Logger}
}

// CheckRate refuses a period shorter than the time that one cycle spends on the
// line, which is described as in "6 motors at 57600 baud".
func (s Serial) CheckRate(cycle time.Duration, line string) error {
	if cycle <= s.Period {
		return nil
	}
	return fmt.Errorf("a rate of %.6g Hz is too high for %s: a cycle takes %v on the line, so the rate that fits is at most %d Hz",
		1/s.Period.Seconds(), line, cycle.Round(10*time.Microsecond), time.Second/cycle)
}

// latencyHint is for the end of an error about a missed answer. If the line's
// replies have been slow enough to be the cause, it says so, and logs a warning.
func (s Serial) latencyHint(line *serialport.Line) string {
	trip := line.RoundTrip()
	if trip < s.Timeout*3/4 {
		return ""
	}
	hint := fmt.Sprintf("replies take %v and the timeout is %v, most likely because the USB adapter holds them back: "+
		"set its latency timer to 1 ms, or lower the rate", trip.Round(100*time.Microsecond), s.Timeout)
	s.Logger.Warn(hint)
	return "; " + hint
}
