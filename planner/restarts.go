package planner

import (
	"context"
	"fmt"
	"runtime"
	"sync"
	"sync/atomic"
)

// Restarts calls attempt for each i from 0 to count−1, on up to GOMAXPROCS
// goroutines, and returns the result with the best utility: of equals, the first.
// Its Iterations and ESteps are totals over all results.
//
// Each attempt needs a solver of its own, and should derive its start from i, so
// that the outcome repeats. Attempts that fail are skipped, unless all do. Once
// ctx ends no more are begun, and the status is Cancelled.
func Restarts[P any](ctx context.Context, count int, attempt func(ctx context.Context, i int) (Result[P], error)) (Result[P], error) {
	if count < 1 {
		return Result[P]{}, fmt.Errorf("restarts is %d; it must be at least 1", count)
	}
	var (
		next    atomic.Int64
		workers sync.WaitGroup
		board   = scoreboard[P]{winner: -1}
	)
	for range min(count, runtime.GOMAXPROCS(0)) {
		workers.Go(func() {
			for i := int(next.Add(1) - 1); i < count && (i == 0 || ctx.Err() == nil); i = int(next.Add(1) - 1) {
				result, err := attempt(ctx, i)
				board.enter(i, result, err)
			}
		})
	}
	workers.Wait()
	if board.winner < 0 {
		return Result[P]{}, board.firstErr
	}
	board.best.Iterations, board.best.ESteps = board.iterations, board.eSteps
	if ctx.Err() != nil {
		board.best.Status = Cancelled
	}
	return board.best, nil
}

type scoreboard[P any] struct {
	mu                 sync.Mutex
	winner             int
	best               Result[P]
	iterations, eSteps int
	firstErr           error
}

func (s *scoreboard[P]) enter(i int, r Result[P], err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if err != nil {
		if i == 0 {
			s.firstErr = err
		}
		return
	}
	s.iterations, s.eSteps = s.iterations+r.Iterations, s.eSteps+r.ESteps
	if s.winner < 0 || r.LogUtility > s.best.LogUtility || r.LogUtility == s.best.LogUtility && i < s.winner {
		s.winner, s.best = i, r
	}
}
