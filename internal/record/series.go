package record

import (
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/armd/armd/controller"
)

const (
	// stampLayout sorts by time, and suits every file system.
	stampLayout = "20060102T150405.000Z.csv"
	// maxFiles bounds the files of one series, however small they are.
	maxFiles = 1000
	// maxRow is more than the bytes of any row.
	maxRow = 4 << 10
	// retryAfter is the pause between attempts on a failing disk.
	retryAfter = 10 * time.Second
)

// series writes one kind of recording of one arm, to files that together stay
// within a budget. One goroutine at a time uses it.
type series struct {
	dir, prefix string
	joints      []string
	budget      int64 // bytes, of which one file takes at most a third
	log         *slog.Logger
	create      func(path string) (io.WriteCloser, error)

	path    string
	file    io.WriteCloser // nil between files
	writer  *Writer
	stamp   time.Time // in the latest file's name
	retryAt time.Time
}

func filePrefix(kind, arm string) string {
	return kind + "-" + escape(arm, func(r rune) bool {
		return unicode.IsLetter(r) || unicode.IsDigit(r) || strings.ContainsRune("-_.", r)
	}) + "-"
}

// syncedFile reaches the disk when it is closed: after a fault, someone may
// well cut the power.
type syncedFile struct{ *os.File }

func (f syncedFile) Close() error { return errors.Join(f.Sync(), f.File.Close()) }

func createFile(path string) (io.WriteCloser, error) {
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o644)
	if err != nil {
		return nil, err
	}
	return syncedFile{f}, nil
}

func (s *series) fileLimit() int64 { return s.budget / 3 }

// open makes room for a new file and starts it.
func (s *series) open() error {
	if err := os.MkdirAll(s.dir, 0o755); err != nil {
		return err
	}
	if err := s.prune(); err != nil {
		return err
	}
	if now := time.Now().UTC().Truncate(time.Millisecond); now.After(s.stamp) {
		s.stamp = now
	}
	for {
		s.path = filepath.Join(s.dir, s.prefix+s.stamp.Format(stampLayout))
		s.stamp = s.stamp.Add(time.Millisecond)
		file, err := s.create(s.path)
		if err == nil {
			s.file, s.writer = file, NewWriter(file, s.joints)
		}
		if !errors.Is(err, fs.ErrExist) {
			return err
		}
	}
}

// prune deletes the oldest files of the series, and no others, until one more
// fits the budget.
func (s *series) prune() error {
	entries, err := os.ReadDir(s.dir)
	if err != nil {
		return err
	}
	bytes, files := s.fileLimit(), 1
	for _, entry := range slices.Backward(entries) {
		stamp, ours := strings.CutPrefix(entry.Name(), s.prefix)
		if _, err := time.Parse(stampLayout, stamp); !ours || err != nil {
			continue
		}
		info, err := entry.Info()
		if err != nil {
			continue // gone since it was listed
		}
		if bytes, files = bytes+info.Size(), files+1; bytes <= s.budget && files <= maxFiles {
			continue
		}
		if err := os.Remove(filepath.Join(s.dir, entry.Name())); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

// write adds a row, to a new file if there is none or it is full. While the
// disk fails, rows are lost.
func (s *series) write(sample *controller.Sample) {
	if s.file != nil && s.writer.size()+maxRow > s.fileLimit() {
		s.close()
	}
	if s.file == nil {
		if time.Now().Before(s.retryAt) {
			return
		}
		if err := s.open(); err != nil {
			s.fail(err)
			return
		}
	}
	if err := s.writer.Write(sample); err != nil {
		s.fail(err)
	}
}

// flush passes on the rows so far. The header waits for the first.
func (s *series) flush() {
	if s.file == nil || !s.writer.hasRows() {
		return
	}
	if err := s.writer.Flush(); err != nil {
		s.fail(err)
	}
}

// close completes the file, if one is open.
func (s *series) close() {
	if s.file == nil {
		return
	}
	if err := s.writer.Flush(); err != nil {
		s.fail(err)
		return
	}
	err := s.file.Close()
	if s.file = nil; err != nil {
		s.fail(err)
		return
	}
	s.log.Info("saved a recording", "path", s.path)
}

// fail gives up on the file, keeping what reached it.
func (s *series) fail(err error) {
	s.log.Error("cannot record; the arm is not affected", "error", err)
	s.retryAt = time.Now().Add(retryAfter)
	if s.file == nil {
		return
	}
	_ = s.file.Close() // the first error is the one to report
	if s.file = nil; s.writer.flushed == 0 {
		_ = os.Remove(s.path) // or else prune will
	}
}
