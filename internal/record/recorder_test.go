package record

import (
	"bytes"
	"errors"
	"io"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/armd/armd/controller"
)

const period = 10 * time.Millisecond

func sampleAt(cycle int, state controller.State, joints int) *controller.Sample {
	values := slices.Repeat([]float64{math.Sqrt(float64(cycle))}, joints)
	return &controller.Sample{Time: time.Duration(cycle) * period, State: state, Q: values, Qd: values, Ref: values, Tau: values}
}

// flight is a recorder, fed on the fake clock of a synctest bubble.
type flight struct {
	*Recorder
	t     *testing.T
	dir   string
	log   bytes.Buffer
	cycle int
}

func fly(t *testing.T, cfg Config, create func(string) (io.WriteCloser, error), test func(*testing.T, *flight)) {
	synctest.Test(t, func(t *testing.T) {
		f := &flight{t: t, dir: filepath.Join(t.TempDir(), "recordings")}
		cfg.Dir = f.dir
		var err error
		f.Recorder, err = newRecorder(cfg, "=a/b", []string{"x", "y"}, period, slog.New(slog.NewTextHandler(&f.log, nil)), create)
		must(t, err)
		defer func() { must(t, f.Close()) }()
		test(t, f)
	})
}

func (f *flight) spend(cycles int, state controller.State) {
	for range cycles {
		f.Add(sampleAt(f.cycle, state, 2))
		f.cycle++
		time.Sleep(period)
	}
	synctest.Wait()
}

// saved returns the first and last cycle in each file, and their total size.
func (f *flight) saved(kind string) (spans [][2]int, size int) {
	paths, err := filepath.Glob(filepath.Join(f.dir, kind+"-%3Da%2Fb-2*Z.csv"))
	must(f.t, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		must(f.t, err)
		rec := read(f.t, string(data))
		first := int(math.Round(rec.Time[0] / period.Seconds()))
		for i, q := range rec.Joints[1].Tau {
			if q != math.Sqrt(float64(first+i)) {
				f.t.Fatalf("%s: row %d is not cycle %d", path, i, first+i)
			}
		}
		spans, size = append(spans, [2]int{first, first + len(rec.Time) - 1}), size+len(data)
	}
	return spans, size
}

func (f *flight) expect(kind string, want ...[2]int) {
	f.t.Helper()
	if got, _ := f.saved(kind); !slices.Equal(got, want) {
		f.t.Errorf("the %s files hold cycles %v, want %v", kind, got, want)
	}
}

func TestFaultsAreSaved(t *testing.T) {
	fly(t, Config{Seconds: 2}, createFile, func(t *testing.T, f *flight) {
		f.spend(5000, controller.Moving)
		if _, err := os.Stat(f.dir); err == nil {
			t.Error("the disk was touched before a fault")
		}
		f.spend(1000, controller.Faulted)
		f.expect("fault", [2]int{4800, 5100})

		for range 2 { // close together, so they share a file
			f.spend(20, controller.Holding)
			f.spend(20, controller.Faulted)
		}
		f.spend(500, controller.Holding)
		f.spend(1, controller.Faulted)
		must(t, f.Close())
		f.expect("fault", [2]int{4800, 5100}, [2]int{5820, 6160}, [2]int{6380, 6580})
		f.expect("run")
	})
}

func TestFaultIsSavedThoughSamplesCease(t *testing.T) {
	fly(t, Config{}, createFile, func(_ *testing.T, f *flight) {
		f.spend(10, controller.Moving)
		f.spend(1, controller.Faulted)
		time.Sleep(time.Second)
		f.expect("fault", [2]int{0, 10})
	})
}

func TestRunsOnRequest(t *testing.T) {
	fly(t, Config{}, createFile, func(t *testing.T, f *flight) {
		f.Stop() // with none to stop
		for range 2 {
			f.spend(100, controller.Holding)
			path, err := f.Start()
			must(t, err)
			f.spend(3000, controller.Moving)
			if again, err := f.Start(); again != path || err != nil || filepath.Dir(path) != f.dir {
				t.Errorf("Start gave %q, and then %q, %v", path, again, err)
			}
			f.Stop()
		}
		f.expect("run", [2]int{100, 3099}, [2]int{3200, 6199})
	})
}

func TestGripperColumnWhenTheFirstSampleIsLate(t *testing.T) {
	fly(t, Config{}, createFile, func(t *testing.T, f *flight) {
		path, err := f.Start()
		must(t, err)
		time.Sleep(3 * pollEvery)
		s := sampleAt(0, controller.Holding, 2)
		s.Gripper, s.HasGripper = 0.25, true
		f.Add(s)
		f.Stop()
		data, err := os.ReadFile(path)
		must(t, err)
		if got := read(t, string(data)).Gripper; !slices.Equal(got, []float64{0.25}) {
			t.Errorf("got the openings %v", got)
		}
	})
}

func TestDiskUseIsBounded(t *testing.T) {
	fly(t, Config{MaxBytes: leastMaxBytes, Always: true, Seconds: 3}, createFile, func(t *testing.T, f *flight) {
		must(t, os.MkdirAll(f.dir, 0o755))
		others := []string{"notes.csv", "run-%3Da%2Fb-2-19990101T000000.000Z.csv", "run-%3Da%2Fb-keep.csv"}
		for _, name := range others {
			must(t, os.WriteFile(filepath.Join(f.dir, name), []byte("t,q.x,tau.y\n0,0,0\n"), 0o644))
		}
		for range 20 {
			f.spend(400, controller.Moving)
			f.spend(200, controller.Faulted)
		}
		must(t, f.Close())
		for _, name := range others {
			must(t, os.Remove(filepath.Join(f.dir, name)))
		}
		runs, runBytes := f.saved("run")
		faults, faultBytes := f.saved("fault")
		if total := runBytes + faultBytes; total > leastMaxBytes || total < leastMaxBytes/2 {
			t.Errorf("the recordings take %d bytes of %d", total, leastMaxBytes)
		}
		if runs[len(runs)-1][1] != 11999 || runs[0][1]+1 != runs[1][0] || faults[len(faults)-1] != [2]int{11500, 11900} {
			t.Errorf("kept runs %v and faults %v, want the newest", runs, faults)
		}
	})
}

// disk is a file whose writes first call a hook.
type disk struct {
	io.WriteCloser
	hook func() error
}

func (d disk) Write(p []byte) (int, error) {
	if err := d.hook(); err != nil {
		return 0, err
	}
	return d.WriteCloser.Write(p)
}

func onDisk(hook func() error) func(string) (io.WriteCloser, error) {
	return func(path string) (io.WriteCloser, error) {
		file, err := createFile(path)
		return disk{file, hook}, err
	}
}

func TestFullDisk(t *testing.T) {
	var freedAt time.Time
	full := func() error {
		if freedAt.IsZero() || time.Now().Before(freedAt) {
			return errors.New("no space left")
		}
		return nil
	}
	fly(t, Config{Seconds: 1}, onDisk(full), func(t *testing.T, f *flight) {
		freedAt = time.Now().Add(4 * time.Second)
		for range 2 {
			f.spend(200, controller.Moving)
			f.spend(200, controller.Faulted)
		}
		must(t, f.Close())
		f.expect("fault", [2]int{500, 700})
		if n := strings.Count(f.log.String(), "no space left"); n != 1 {
			t.Errorf("the error was logged %d times", n)
		}
	})
}

func TestHungDisk(t *testing.T) {
	wake := make(chan struct{})
	fly(t, Config{Always: true}, onDisk(func() error { <-wake; return nil }), func(t *testing.T, f *flight) {
		wake = make(chan struct{}) // in the bubble, so that its clock runs on
		start := time.Now()
		f.spend(3000, controller.Faulted)
		if took := time.Since(start); took != 3000*period {
			t.Errorf("adding took %v", took-3000*period)
		}
		f.Stop()
		if _, err := f.Start(); !errors.Is(err, errSlowDisk) {
			t.Errorf("Start returned %v", err)
		}
		if err := f.Close(); !errors.Is(err, errSlowDisk) {
			t.Errorf("Close returned %v", err)
		}
		close(wake)
		must(t, f.Close())
		if !strings.Contains(f.log.String(), "lost_samples") {
			t.Errorf("the gap was not reported:\n%s", &f.log)
		}
	})
}

func TestAddDoesNotAllocate(t *testing.T) {
	fly(t, Config{Always: true}, createFile, func(t *testing.T, f *flight) {
		s := sampleAt(0, controller.Faulted, 2)
		if n := testing.AllocsPerRun(100, func() { f.Add(s) }); n != 0 {
			t.Errorf("Add allocates %v times", n)
		}
	})
}

func TestConfigCheck(t *testing.T) {
	for _, cfg := range []Config{{Seconds: -1}, {Seconds: math.NaN()}, {Seconds: 121}, {MaxBytes: 1000}, {MaxBytes: -1}} {
		if _, err := NewRecorder(cfg, "arm", nil, period, slog.Default()); err == nil {
			t.Errorf("%+v was accepted", cfg)
		}
	}
}
