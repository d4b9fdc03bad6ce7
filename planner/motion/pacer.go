package motion

import (
	"cmp"
	"math"
	"slices"
)

const (
	// fullRate is the rate of the clock from which a resumed plan is left to run.
	fullRate = 0.995
	// longestDelay is how many seconds a stop may wait for a resumption to ease off.
	longestDelay = 0.1
)

// Pacer runs a plan on a clock of its own, q(s(t)), which it can slow to a stop and
// speed up again. The arm so stays on the plan's path, and never runs faster than
// the plan. Like a [Brake] it belongs in the control cycle and is not EM: no method
// allocates or blocks, and Stop and Resume take some tens of microseconds.
//
// Times are seconds since Follow, and those given to Stop and Resume must
// not fall. At, Progress and Duration only read; the others need exclusive use.
type Pacer struct {
	plan *Trajectory
	end  float64 // of the part that it follows
	// clock has s and its derivatives. Its last piece runs on at a constant rate.
	clock  []piece
	search retiming
	// resumeShare is how much of the missing rate Resume next tries to gain.
	resumeShare float64
	unfinished  bool // the last stop ends before the arm is at rest
}

// NewPacer returns a pacer for limits that [NewPlanner] accepts. If arm is not nil,
// it keeps to the motors' torque too, and may use a third of what EffortShare leaves.
// It keeps arm, whose Model may be given another payload between calls.
func NewPacer(limits []Limits, arm *Arm) *Pacer {
	return &Pacer{clock: make([]piece, 0, 2*maxSteps+2), search: newRetiming(slices.Clone(limits), arm)}
}

// Follow runs the part of a plan between two of its times, at its own pace. The plan
// must be at rest at the second, and must not change meanwhile.
func (p *Pacer) Follow(plan *Trajectory, from, to float64) {
	p.plan, p.end, p.resumeShare, p.unfinished = plan, to, 1, false
	p.clock = append(p.clock[:0], piece{point: point{q: from, v: 1}})
}

// Stop brings the arm to rest on the path, from the given time on, within the limits.
// A hard stop ignores those on jerk and on the torque's rate. So does one for which
// the search finds nothing else, since a stop cannot wait.
func (p *Pacer) Stop(seconds float64, hard bool) {
	if last := p.last(); last.v == 0 && (!hard || seconds >= last.t) {
		return
	}
	p.unfinished = false
	from := piece{t: seconds, point: p.point(seconds)}
	// An arm that is speeding up may already be easing off as fast as it can. It then
	// keeps to that for a step or a few.
	now := pieceAt(p.clock, seconds)
	for next, start := now, from; !hard && start.t <= seconds+longestDelay; start = p.clock[next] {
		if p.search.run(p.plan, p.end, start, pace{share: 1}) {
			p.clock = append(append(p.clock[:0], p.clock[now:next]...), p.search.steps...)
			return
		}
		if next == len(p.clock)-1 || next-now >= maxSteps/2 {
			break
		}
		next = min(next+max(1, next-now), len(p.clock)-1)
	}
	p.search.run(p.plan, p.end, from, pace{share: 1, hard: true})
	p.clock = append(p.clock[:0], p.search.steps...)
	p.unfinished = p.last().v > 0
}

// FinishStop finishes a hard stop whose search ran out of work before the arm was at
// rest. Call it in every cycle. It reports whether it has changed the motion.
func (p *Pacer) FinishStop(seconds float64) bool {
	if !p.unfinished || seconds < p.last().t {
		return false
	}
	p.Stop(seconds, true)
	return true
}

// Resume speeds up towards the plan's own pace, within the share of the limits that
// the plan was given. Call it in every cycle: it lets a stop end first, and may
// need several goes. It reports whether it has changed the motion.
func (p *Pacer) Resume(seconds float64) bool {
	if last := p.last(); seconds < last.t || last.v >= fullRate {
		return false
	}
	from := piece{t: seconds, point: p.point(seconds)}
	want := pace{rate: 1 - (1-p.resumeShare)*(1-from.v), share: cmp.Or(p.plan.speed, 1) * math.Sqrt(p.resumeShare)}
	if !p.search.run(p.plan, p.end, from, want) {
		if p.resumeShare /= 2; p.resumeShare < 1e-3 {
			p.resumeShare = 1
		}
		return false
	}
	p.resumeShare, p.unfinished = 1, false
	p.clock = append(p.clock[:0], p.search.steps...)
	return true
}

func (p *Pacer) last() *piece { return &p.clock[len(p.clock)-1] }

func (p *Pacer) point(seconds float64) point { return evaluate(p.clock, max(seconds, p.clock[0].t)) }

// Progress returns the time of the plan that the arm has reached at the given time.
func (p *Pacer) Progress(seconds float64) float64 { return min(p.point(seconds).q, p.end) }

// Duration returns the time at which the arm comes to rest, by a stop or at the part's end.
func (p *Pacer) Duration() float64 {
	last := p.last()
	if last.v == 0 {
		return last.t
	}
	return last.t + max(0, p.end-last.q)/last.v
}

// At writes to dst the state at the given time. A nil slice in dst is skipped.
func (p *Pacer) At(seconds float64, dst State) {
	s := p.point(seconds)
	s.q = interval{0, p.end}.clamp(s.q)
	for j := range p.plan.tracks {
		track := &p.plan.tracks[j]
		x := evaluate(track.pieces, s.q)
		dst.set(j, point{track.room.clamp(x.q), x.v * s.v, x.a*s.v*s.v + x.v*s.a})
	}
}
