package motion

import (
	"cmp"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

var soakMoves = flag.Int("soak", 0, "number of random moves in TestSoak, instead of the short run")

// scene is a random arm, and the state that its last plan or stop left it in.
type scene struct {
	*rand.Rand
	limits []Limits
	state  State
}

func (s *scene) between(low, high float64) float64 { return low + (high-low)*s.Float64() }

func (s *scene) logBetween(low, high float64) float64 {
	return math.Exp(s.between(math.Log(low), math.Log(high)))
}

// newScene returns an arm at rest. For one seed in three, its limits differ up
// to a thousandfold from joint to joint, each independently of the others.
func newScene(seed int) *scene {
	s := &scene{Rand: rand.New(rand.NewPCG(uint64(seed), 4))}
	n := []int{1, 2, 2, 3, 6, 6, 7, 7}[s.IntN(8)]
	if s.IntN(100) == 0 {
		n = MaxJoints
	}
	spread := []float64{2, 2, math.Sqrt(1000)}[seed%3]
	s.state = newState(n)
	for j := range n {
		near := func(x float64) float64 { return s.logBetween(x/spread, x*spread) }
		l := Limits{math.Inf(-1), math.Inf(1), near(2), near(10), near(150), 0}
		if s.IntN(5) > 0 {
			l.Lower = s.between(-3, 1)
			l.Upper = l.Lower + s.logBetween(0.05, 6)
		}
		s.limits = append(s.limits, l)
		s.state.Q[j] = s.position(j)
	}
	return s
}

// position returns a position of joint j, which is often on a limit.
func (s *scene) position(j int) float64 {
	l := s.limits[j]
	if math.IsInf(l.Lower, -1) {
		return s.between(-6, 6)
	}
	return l.positions().clamp(l.Lower + (l.Upper-l.Lower)*s.between(-0.2, 1.2))
}

// goal returns a pose anywhere, or close to or on the present one, or the
// previous goal.
func (s *scene) goal(previous []float64) []float64 {
	kind, size := s.IntN(10), s.logBetween(1e-14, 0.1)
	if kind == 0 && previous != nil {
		return previous
	}
	goal := make([]float64, len(s.limits))
	for j, l := range s.limits {
		switch {
		case kind == 1, kind == 2 && s.IntN(2) == 0:
			goal[j] = s.state.Q[j]
		case kind == 3:
			goal[j] = s.state.Q[j] + size*s.NormFloat64()
		case kind == 4 && previous != nil:
			goal[j] = previous[j] + size*s.NormFloat64()
		default:
			goal[j] = s.position(j)
		}
		goal[j] = l.positions().clamp(goal[j])
	}
	return goal
}

// launch puts each joint that has the room at full speed or acceleration.
func (s *scene) launch() {
	for j, l := range s.limits {
		side := float64(2*s.IntN(2) - 1)
		p := point{q: s.state.Q[j], v: side * l.Velocity}
		if s.IntN(2) == 0 {
			p.a = side * min(l.Acceleration, math.Sqrt(2*l.Jerk*l.Velocity))
			p.v -= p.a * math.Abs(p.a) / (2 * l.Jerk)
		}
		var stop profile
		stop.reset(p)
		stop.reach(0, l.envelope())
		if l.positions().excess(stop.extent(0)) == 0 {
			s.state.set(j, p)
		}
	}
}

// moment returns a time in a motion, which is often close to one of its ends.
func (s *scene) moment(duration float64) float64 {
	switch s.IntN(6) {
	case 0:
		return duration * s.logBetween(1e-7, 1)
	case 1:
		return duration * (1 - s.logBetween(1e-7, 1))
	}
	return duration * s.between(0, 1.1)
}

// checkBrake checks a stop as checkPlan does a plan.
func checkBrake(b *Brake, limits []Limits, from State) error {
	for j, stop := range b.joints {
		pieces := append(slices.Clone(stop.pieces[:stop.n]), piece{t: stop.duration, point: stop.end})
		if err := checkPieces(pieces, limits[j], from.joint(j)); err != nil {
			return fmt.Errorf("brake, joint %d: %w", j, err)
		}
	}
	return nil
}

// movesPerScene is the length of a chain of moves, each of which interrupts
// the one before, or a stop from it.
const movesPerScene = 10

// play plans a chain of moves.
func (s *scene) play(p *Planner) (err error) {
	var plan Trajectory
	var goal []float64
	brake := NewBrake(s.limits)
	if s.IntN(3) == 0 {
		s.launch()
	}
	for move := range movesPerScene {
		goal = s.goal(goal)
		r := moveTo(s.state, goal...)
		r.Path = Path(s.IntN(3))
		if s.IntN(4) == 0 {
			r.Speed = s.logBetween(0.01, 1)
		}
		if s.IntN(4) == 0 {
			r.Tolerance = s.logBetween(1e-9, 0.1)
		}
		if err = p.Plan(&plan, r); err == nil {
			err = checkPlan(&plan, s.limits, s.state)
		}
		if err == nil && !slices.Equal(stateAt(&plan, plan.Duration()).Q, goal) {
			err = fmt.Errorf("ends at %v", stateAt(&plan, plan.Duration()).Q)
		}
		if err != nil {
			return fmt.Errorf("move %d: %w", move, err)
		}

		plan.At(s.moment(plan.Duration()), s.state)
		brake.Start(s.state, &plan, false)
		if err := checkBrake(brake, s.limits, s.state); err != nil {
			return fmt.Errorf("move %d: %w", move, err)
		}
		if s.IntN(5) == 0 {
			brake.At(s.moment(brake.Duration()), s.state)
		}
	}
	return nil
}

// TestSoak plans random moves and stops, and checks every instant of each.
func TestSoak(t *testing.T) {
	moves := 3000
	if testing.Short() {
		moves = 300
	}
	moves = cmp.Or(*soakMoves, moves)
	for seed := range moves / movesPerScene {
		s := newScene(seed)
		if err := s.play(mustPlanner(t, s.limits)); err != nil {
			t.Errorf("seed %d, %v", seed, err)
		}
	}
}
