package daemon

import (
	"context"
	"log/slog"
	"time"
)

const (
	maxQueuedLogs   = 1024
	logFlushTimeout = time.Second
)

// queuedHandler hands records to a goroutine, and drops those that do not fit,
// so that a terminal or pipe that is not being read cannot hold up a command.
type queuedHandler struct {
	slog.Handler
	writes chan func()
}

// queueLog returns a logger that never blocks. Its end waits a moment for the
// last records to be written.
func queueLog(log *slog.Logger) (queued *slog.Logger, end func()) {
	writes, ending, done := make(chan func(), maxQueuedLogs), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for {
			select {
			case write := <-writes:
				write()
			case <-ending:
				if len(writes) == 0 {
					return
				}
			}
		}
	}()
	return slog.New(queuedHandler{log.Handler(), writes}), func() {
		close(ending)
		select {
		case <-done:
		case <-time.After(logFlushTimeout):
		}
	}
}

func (h queuedHandler) Handle(ctx context.Context, r slog.Record) error {
	r = r.Clone()
	select {
	case h.writes <- func() { _ = h.Handler.Handle(ctx, r) }: // a log that fails has nowhere to say so
	default:
	}
	return nil
}

func (h queuedHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return queuedHandler{h.Handler.WithAttrs(attrs), h.writes}
}

func (h queuedHandler) WithGroup(name string) slog.Handler {
	return queuedHandler{h.Handler.WithGroup(name), h.writes}
}

// leastLevel returns the least severe of the named levels that log shows.
func leastLevel(log *slog.Logger) slog.Level {
	for _, level := range []slog.Level{slog.LevelDebug, slog.LevelInfo, slog.LevelWarn} {
		if log.Enabled(context.Background(), level) {
			return level
		}
	}
	return slog.LevelError
}
