package controller

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/planner/motion"
)

// Blends of any size, on any arm, keep to the lines and never make the arm crawl.
func TestRandomBlends(t *testing.T) {
	count := countFrom(t, "ARMD_LINES", min(movesPerArm(), 4))
	for _, name := range []string{"arm6", "planar3", "ur5", "panda", "so101", "open_manipulator_x"} {
		t.Run(name, func(t *testing.T) {
			r, random := rigAt(t, testarms.Named(t, name), nil), rand.New(rand.NewPCG(9, 10))
			var ratios []float64
			rejected := 0
			for len(ratios) < count {
				q, from, _ := randomLine(r.Model(), random, 1)
				m, corners := r.randomBlends(random, q)
				plan, goal, err := r.planAt(q, m)
				if err != nil {
					if rejected++; !strings.Contains(err.Error(), "along the line") || rejected > count+4 {
						t.Fatal(err)
					}
					continue
				}
				for s := 0.0; s < plan.Duration(); s += plan.Duration() / 500 {
					plan.At(s, motion.State{Q: r.q})
					tip, excess := r.tipAt(r.q).Position, math.Inf(1)
					for i, w := range m.Waypoints {
						off, _ := offSegment(corners[i], corners[i+1], tip)
						excess = min(excess, off, r3.Norm(r3.Sub(tip, corners[i+1]))-w.Radius)
					}
					if excess > 1e-4 {
						t.Fatalf("line %d from %v: at %.3f s the tip is %.2g m off", len(ratios), from.Position, s, excess)
					}
				}
				for i := range m.Waypoints {
					m.Waypoints[i].Radius = 0
				}
				if _, stopping, err := r.planAt(q, m); err == nil {
					ratios = append(ratios, goal.plan.Duration.Seconds()/stopping.plan.Duration.Seconds())
					if ratio := ratios[len(ratios)-1]; ratio > 1.2 { // a very tight blend can be a little slower
						t.Errorf("line %d takes %.2f of the time that it does with stops: %v from %v in %d iterations", len(ratios)-1, ratio, goal.plan.Duration, goal.plan.FirstDuration, len(goal.plan.LogUtilities))
					}
				}
			}
			slices.Sort(ratios)
			t.Logf("blends take from %.3f to %.3f, median %.3f, of the time with stops; rejected: %v", ratios[0], ratios[count-1], ratios[count/2], rejected)
		})
	}
}

// randomBlends draws a few waypoints that the arm can reach from q, and gives the corners too.
func (r *rig) randomBlends(random *rand.Rand, q []float64) (m Move, corners []r3.Vec) {
	decades := func(from, to float64) float64 { return math.Pow(10, from+(to-from)*random.Float64()) }
	m = Move{Path: PathLine, Speed: min(1, decades(-1, 1))}
	if random.IntN(3) == 0 {
		m.TipSpeed = decades(-2, 0)
	}
	q, corners = slices.Clone(q), []r3.Vec{r.tipAt(q).Position}
	for range 2 + random.IntN(4) {
		before, reach := r.tipAt(q), decades(-2.5, -0.3)
		for i, j := range r.joints {
			q[i] = clamp(q[i]+reach*random.NormFloat64(), j.Lower, j.Upper)
		}
		tip := r.tipAt(q)
		if len(q) >= 6 && random.IntN(3) == 0 {
			tip.Rotation = before.Rotation
		}
		w := poseTarget(tip)
		w.Radius = decades(-4.5, -1)
		m.Waypoints, corners = append(m.Waypoints, w), append(corners, tip.Position)
	}
	return m, corners
}
