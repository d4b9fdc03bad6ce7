package planner

import (
	"fmt"
	"time"
)

// Method is a way to improve a policy.
type Method int

const (
	// EM is Expectation Maximisation (section 1.1). An update takes one E-step.
	EM Method = iota
	// Gradient is steepest ascent along (8), with a line search.
	Gradient
	// QuasiNewton takes a few EM steps and then runs limited-memory BFGS on (8).
	// It usually needs by far the fewest E-steps.
	QuasiNewton
)

// Options are an optimiser's method and budget. The zero value is EM with the
// defaults.
type Options struct {
	Method Method
	// Iterations is the most updates of the policy. Zero means 1000, and a
	// negative number none: the start is only evaluated.
	Iterations int
	// ESteps and Time, if positive, also end the run. They are checked before
	// each E-step but the first; a context's deadline interrupts one as well.
	ESteps int
	Time   time.Duration
	// Tolerance is the gain in log-utility at which an update counts as none.
	// Zero means 1e-10, and with a negative one the budget is always spent.
	Tolerance float64
	// Progress, if set, is called for the start and after each update.
	Progress func(Progress)
}

func (o Options) withDefaults() (Options, error) {
	if o.Method < EM || o.Method > QuasiNewton {
		return o, fmt.Errorf("method %d is unknown", o.Method)
	}
	if !finite(o.Tolerance) {
		return o, fmt.Errorf("tolerance is %v; it must be finite", o.Tolerance)
	}
	if o.Iterations == 0 {
		o.Iterations = 1000
	}
	if o.Tolerance == 0 {
		o.Tolerance = 1e-10
	}
	return o, nil
}

// Progress is the state of a run.
type Progress struct {
	InitialLogUtility, LogUtility float64
	Iterations                    int // updates of the policy
	ESteps                        int // all of them: the start's and rejected trials too
	Elapsed                       time.Duration
}

// Result is the best policy of a run, the work done, and why the run ended.
type Result[P any] struct {
	Policy P
	Progress
	Status Status
}

// Status is the reason why a run ended.
type Status string

// The reasons.
const (
	Converged      Status = "converged"
	IterationLimit Status = "iteration limit"
	EStepLimit     Status = "E-step limit"
	TimeLimit      Status = "time limit"
	Cancelled      Status = "cancelled" // the context ended
	// Stalled means that no better policy nearby could be evaluated, as at the
	// edge of stability with an infinite horizon.
	Stalled Status = "stalled"
)
