package motion

import (
	"math"
	"slices"
	"testing"
	"time"
)

// TestReferenceMoves sees each plan as an outsider would: as positions sampled
// every millisecond, and their differences.
func TestReferenceMoves(t *testing.T) {
	const dt = 1e-3
	var settling, ending []float64
	for i, m := range referenceMoves(t) {
		plan := mustPlan(t, m.limits(), m.request())
		settled, s := 0.0, newState(len(m.Q))
		history := make([][4]float64, len(m.Q)) // position and its three differences
		for k := 0; float64(k-4)*dt < plan.Duration(); k++ {
			plan.At(float64(k)*dt, s)
			for j, q := range s.Q {
				now, bounds := [4]float64{q}, [4]float64{1: m.Velocity[j], m.Acceleration[j], m.Jerk[j]}
				for order := 1; order <= min(k, 3); order++ {
					now[order] = (now[order-1] - history[j][order-1]) / dt
					if math.Abs(now[order]) > bounds[order]*(1+limitSlack) {
						t.Fatalf("move %d, joint %d, sample %d: derivative %d is %g, over %g", i, j, k, order, now[order], bounds[order])
					}
				}
				history[j] = now
				if math.Abs(q-m.Goal[j]) > 1e-3 || math.Abs(s.Qd[j]) > 1e-2 {
					settled = float64(k+1) * dt
				}
			}
		}
		if !slices.Equal(s.Q, m.Goal) {
			t.Errorf("move %d ends at %v, want %v", i, s.Q, m.Goal)
		}
		settling, ending = append(settling, settled/m.Optimal), append(ending, plan.Duration()/m.Optimal)
	}
	for _, c := range []struct {
		name   string
		ratios []float64
	}{{"settling time", settling}, {"duration", ending}} {
		slices.Sort(c.ratios)
		median, worst := c.ratios[len(c.ratios)/2], slices.Max(c.ratios)
		t.Logf("%s / optimal: median %.4f, 90th percentile %.4f, worst %.4f", c.name, median, c.ratios[len(c.ratios)*9/10], worst)
		if median > 1.01 || worst > 1.25 {
			t.Errorf("%s / optimal: median %.4f and worst %.4f, want at most 1.01 and 1.25", c.name, median, worst)
		}
	}
}

// BenchmarkPlan times the seven-joint reference moves. Each move counts with
// its quickest run, so that the quantiles are over moves and not over stalls.
func BenchmarkPlan(b *testing.B) {
	for _, start := range []string{"all", "rest", "moving"} {
		b.Run(start, func(b *testing.B) {
			var planners []*Planner
			var requests []Request
			var plan Trajectory
			for _, m := range referenceMoves(b) {
				if len(m.Q) == 7 && (start == "all" || (start == "rest") == (m.Qd[0] == 0)) {
					planners, requests = append(planners, mustPlanner(b, m.limits())), append(requests, m.request())
				}
			}
			micros := slices.Repeat([]float64{math.Inf(1)}, len(requests))
			run := func(i int) {
				began := time.Now()
				if err := planners[i].Plan(&plan, requests[i]); err != nil {
					b.Fatal(err)
				}
				micros[i] = min(micros[i], time.Since(began).Seconds()*1e6)
			}
			for i := range requests {
				run(i)
			}
			b.ReportAllocs()
			for i := 0; b.Loop(); i++ {
				run(i % len(requests))
			}
			slices.Sort(micros)
			b.ReportMetric(micros[len(micros)/2], "median-µs")
			b.ReportMetric(micros[len(micros)*99/100], "p99-µs")
		})
	}
}
