package motion

import "math"

// leg is the search for the best policy from one state to a mixture of goals.
type leg struct {
	from State

	// The best checked policy so far.
	best       Trajectory
	logUtility float64
	winner     *component // nil until there is one
	chosen     int
	bent       bool // whether it had to leave the straight line
	inferred   bool // whether the last E-step was its own
	offers     int  // how many policies have been the best
	history

	// A moving arm may stop first, at rest, and go on from there.
	brake *Brake
	stop  Trajectory
	rest  State

	trial, joined, guess Trajectory
	end, found           []float64
}

func newLeg(limits []Limits) leg {
	n := len(limits)
	return leg{from: newState(n), rest: newState(n), brake: NewBrake(limits), end: make([]float64, n), found: make([]float64, n)}
}

func (l *leg) begin() {
	l.logUtility, l.winner, l.bent = math.Inf(-1), nil, false
	l.history = history{logUtilities: l.logUtilities[:0]}
}

// late reports whether the best policy misses a time that was asked for.
func (l *leg) late(seconds float64) bool {
	return l.winner != nil && misses(&l.best, seconds)
}

// timeSlack is the ratio within which two durations differ only by rounding.
const timeSlack = 1 + 1e-9

func misses(t *Trajectory, seconds float64) bool {
	return seconds > 0 && t.duration > seconds*timeSlack
}

// iterated counts an iteration of EM.
func (l *leg) iterated() {
	l.iterations++
	if l.winner != nil {
		l.logUtilities = append(l.logUtilities, l.logUtility)
	}
}

// evaluate runs the E-step on p.leg.trial, which was planned for c, after a stop
// if it begins at rest and the leg does not. If the trial has passed the checks
// and has the greatest utility yet, it becomes the best policy.
func (p *Planner) evaluate(c *component, afterStop, checked bool) (logUtility float64, err error) {
	l := &p.leg
	t := &l.trial
	if afterStop {
		t = &l.joined
		t.setMotion(&l.stop, p.limits)
		t.splice(t.duration, &l.trial)
	}
	t.At(t.duration, State{Q: l.end})
	if err := p.infer(t, c, l.end); err != nil {
		return 0, err
	}
	logUtility, l.inferred = p.estep.posterior.LogUtility, false
	// A policy that arrives in the time asked for beats any that does not.
	better := logUtility > l.logUtility
	if seconds := p.earliest(); l.late(seconds) {
		better = t.duration < l.best.duration
	} else if l.winner != nil && misses(t, seconds) {
		better = false
	}
	if !checked || !better {
		return logUtility, nil
	}
	if l.winner == nil || logUtility < l.logUtility {
		l.firstDuration, l.firstLogUtility, l.logUtilities = t.duration, logUtility, l.logUtilities[:0]
	}
	l.best.setMotion(t, p.limits)
	l.logUtility, l.winner, l.chosen, l.inferred = logUtility, c, p.heaviest().index, true
	l.offers++
	return logUtility, nil
}
