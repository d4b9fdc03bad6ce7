package serialport

import (
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

const sysfsPorts = "/sys/bus/usb-serial/devices"

// latencyTimer is the time beyond the unavoidable millisecond for which an
// FTDI adapter holds received bytes back. It is 0 for any other device.
func latencyTimer(sysfs, port string) time.Duration {
	device, err := filepath.EvalSymlinks(port)
	if err != nil {
		return 0
	}
	text, err := os.ReadFile(filepath.Join(sysfs, filepath.Base(device), "latency_timer"))
	if err != nil {
		return 0
	}
	ms, err := strconv.Atoi(strings.TrimSpace(string(text)))
	if err != nil || ms <= 1 {
		return 0
	}
	return time.Duration(ms-1) * time.Millisecond
}

// warnOfLatency logs a warning if the adapter's latency timer slows the line.
func (l *Line) warnOfLatency(log *slog.Logger) {
	if l.latency == 0 || log == nil {
		return
	}
	timer := l.latency + time.Millisecond
	log.Warn("the USB adapter's latency timer holds every reply back",
		"timer", timer, "highest_rate_hz", int(time.Second/timer),
		"remedy", "write 1 to "+sysfsPorts+"/DEVICE/latency_timer, or install armd's udev rule")
}
