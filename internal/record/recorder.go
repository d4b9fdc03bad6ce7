package record

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/armd/armd/controller"
)

const (
	defaultSeconds  = 10
	maxSeconds      = 120
	defaultMaxBytes = 1 << 30
	leastMaxBytes   = 1 << 20
	// maxHistory bounds the numbers kept in memory from before a fault.
	maxHistory = 8 << 20

	// aftermath is how much is saved after a fault, to show the reaction.
	aftermath = time.Second
	// backlog is how far the disk may fall behind before samples are lost.
	backlog = 10 * time.Second
	// pollEvery is how often the queues are emptied.
	pollEvery = 50 * time.Millisecond
	// diskPatience is how long Stop and Close wait for the disk.
	diskPatience = 5 * time.Second
)

var errSlowDisk = errors.New("recorder: the disk has not yet taken the last recording")

// Config is the recorder's part of a configuration. Zero means the default.
type Config struct {
	// Dir holds the recordings. The default is systemd's state directory for
	// the service, or else armd in the user's cache directory.
	Dir string `yaml:"dir"`
	// Seconds is how much is saved from before a fault: 10 by default.
	Seconds float64 `yaml:"seconds"`
	// MaxBytes bounds this arm's recordings in Dir: 1 GiB by default. Faults
	// get a quarter and runs the rest, and the oldest of each make room.
	MaxBytes int64 `yaml:"max_bytes"`
	// Always records the whole run without being asked.
	Always bool `yaml:"always"`
}

// Check reports the first value that is out of range.
func (cfg Config) Check() error {
	if !(cfg.Seconds >= 0 && cfg.Seconds <= maxSeconds) {
		return fmt.Errorf("recorder: seconds is %g, want 0 to %d", cfg.Seconds, maxSeconds)
	}
	if cfg.MaxBytes != 0 && cfg.MaxBytes < leastMaxBytes {
		return fmt.Errorf("recorder: max_bytes is %d, want at least %d", cfg.MaxBytes, leastMaxBytes)
	}
	return nil
}

func defaultDir() string {
	if dirs := filepath.SplitList(os.Getenv("STATE_DIRECTORY")); len(dirs) > 0 {
		return dirs[0]
	}
	if cache, err := os.UserCacheDir(); err == nil {
		return filepath.Join(cache, "armd")
	}
	return "armd-recordings"
}

// Recorder is a flight recorder. It saves the seconds around every fault, and
// whole runs on request. Its own goroutines do the writing, so a slow or full
// disk costs samples and a log message, but never holds up Add.
//
// One goroutine at a time calls Add. Any may call the other methods.
type Recorder struct {
	// Samples in history numbered below saveUntil are owed to a fault's file.
	// While any are, saveFaults moves the queue's tail; otherwise Add does,
	// to forget all but the latest.
	history       *queue
	saveUntil     atomic.Uint64
	before, after uint64 // samples saved on each side of a fault
	faulted       bool   // in the last sample
	faults        *series
	faultWriter   *worker

	run       *queue
	recording atomic.Bool
	runs      *series

	mu        sync.Mutex // guards the rest
	runWriter *worker    // of the latest run
	runPath   string
	closed    bool
}

// NewRecorder returns a recorder for the named arm, whose samples come one a
// period. It leaves the disk alone until there is something to save.
func NewRecorder(cfg Config, name string, joints []string, period time.Duration, log *slog.Logger) (*Recorder, error) {
	return newRecorder(cfg, name, joints, period, log, createFile)
}

func newRecorder(cfg Config, name string, joints []string, period time.Duration, log *slog.Logger, create func(string) (io.WriteCloser, error)) (*Recorder, error) {
	if err := cfg.Check(); err != nil {
		return nil, err
	}
	if period < 10*time.Microsecond {
		return nil, fmt.Errorf("recorder: the period is %v, want at least 10µs", period)
	}
	samples := func(seconds float64) int { return int(math.Ceil(seconds * 1e9 / float64(period))) }
	cfg.Seconds = cmp.Or(cfg.Seconds, defaultSeconds)
	before, after, spare := samples(cfg.Seconds), samples(aftermath.Seconds()), samples(backlog.Seconds())
	if most := maxHistory / max(1, len(quantities)*len(joints)); before > most {
		log.Warn("the recorder keeps less than asked, to bound its memory", "seconds", (time.Duration(most) * period).Seconds())
		before = most
	}
	newSeries := func(kind string, quarters int64) *series {
		return &series{
			dir: cmp.Or(cfg.Dir, defaultDir()), prefix: filePrefix(kind, name), joints: joints,
			budget: cmp.Or(cfg.MaxBytes, defaultMaxBytes) / 4 * quarters, log: log, create: create,
		}
	}
	r := &Recorder{
		history: newQueue(before+after+spare, len(joints)), before: uint64(before), after: uint64(after),
		run:    newQueue(spare, len(joints)),
		faults: newSeries("fault", 1), runs: newSeries("run", 3),
	}
	r.faultWriter = startWorker(r.saveFaults, r.faults.close)
	if cfg.Always {
		r.beginRun()
	}
	return r, nil
}

// Add records a sample. It does not block, allocate or keep s.
func (r *Recorder) Add(s *controller.Sample) {
	head, tail := r.history.head.Load(), r.history.tail.Load()
	if tail >= r.saveUntil.Load() && head-tail > r.before {
		r.history.tail.Store(head - r.before)
	}
	r.history.push(s)
	faulted := s.State == controller.Faulted
	if faulted && !r.faulted {
		r.saveUntil.Store(head + 1 + r.after)
	}
	r.faulted = faulted
	if r.recording.Load() {
		r.run.push(s)
	}
}

// saveFaults writes what is owed to a fault's file, and completes the file
// once nothing is. A fault that follows closely goes into the same file.
func (r *Recorder) saveFaults() {
	until := r.saveUntil.Load()
	save(r.faults, r.history, until)
	if r.history.tail.Load() >= until {
		r.faults.close()
		r.faults.retryAt = time.Time{} // the next fault deserves its own attempt
	}
}

func save(to *series, from *queue, until uint64) {
	from.drain(until, to.write)
	to.flush()
	if n := from.dropped.Swap(0); n > 0 {
		to.log.Warn("the disk is too slow, so a recording has a gap", "path", to.path, "lost_samples", n)
	}
}

// Start begins recording every sample, and returns the path of the file. If a
// run is already being recorded, it returns that run's first file.
func (r *Recorder) Start() (path string, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case r.closed:
		return "", errors.New("recorder: closed")
	case r.recording.Load():
		return cmp.Or(r.runPath, r.runs.dir), nil
	case !r.runWriter.finished():
		return "", errSlowDisk
	}
	if err := r.runs.open(); err != nil {
		return "", fmt.Errorf("recorder: %w", err)
	}
	r.runPath = r.runs.path
	r.beginRun()
	return r.runPath, nil
}

func (r *Recorder) beginRun() {
	r.run.tail.Store(r.run.head.Load()) // one may have come in as the last run ended
	r.recording.Store(true)
	r.runWriter = startWorker(func() { save(r.runs, r.run, math.MaxUint64) }, r.runs.close)
}

// Stop ends the run, if there is one, and waits up to 5 s for its file.
func (r *Recorder) Stop() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.recording.Store(false)
	r.runWriter.stop()
}

// Close saves what is outstanding. It gives up on a disk that hangs.
func (r *Recorder) Close() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.closed = true
	r.recording.Store(false)
	if faults, runs := r.faultWriter.stop(), r.runWriter.stop(); !faults || !runs {
		return errSlowDisk
	}
	return nil
}
