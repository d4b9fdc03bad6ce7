package record

import (
	"sync"
	"time"
)

// worker is a goroutine that polls. A nil worker has finished.
type worker struct {
	quit func()
	done chan struct{}
}

// startWorker calls poll regularly, and once more before finish when stopped.
func startWorker(poll, finish func()) *worker {
	quit := make(chan struct{})
	w := &worker{quit: sync.OnceFunc(func() { close(quit) }), done: make(chan struct{})}
	go func() {
		defer close(w.done)
		for tick := time.Tick(pollEvery); ; {
			select {
			case <-tick:
				poll()
			case <-quit:
				poll()
				finish()
				return
			}
		}
	}()
	return w
}

// stop reports whether the worker finished in time.
func (w *worker) stop() bool {
	if w != nil {
		w.quit()
		select {
		case <-w.done:
		case <-time.After(diskPatience):
		}
	}
	return w.finished()
}

func (w *worker) finished() bool {
	if w == nil {
		return true
	}
	select {
	case <-w.done:
		return true
	default:
		return false
	}
}
