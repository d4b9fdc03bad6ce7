package planner_test

import (
	"fmt"
	"math"
	"runtime"
	"testing"
	"time"

	"github.com/armd/armd/planner"
)

// fastest times two functions by turns, and returns the least time of each in µs.
func fastest(b *testing.B, ours, peer func()) (oursTime, peerTime float64) {
	once := func(f func()) float64 {
		began := time.Now()
		f()
		return float64(time.Since(began)) / float64(time.Microsecond)
	}
	oursTime, peerTime = math.Inf(1), math.Inf(1)
	for b.Loop() {
		oursTime, peerTime = min(oursTime, once(ours), once(ours)), min(peerTime, once(peer), once(peer))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(oursTime, "µs")
	b.ReportMetric(peerTime/oursTime, "times-faster")
	return oursTime, peerTime
}

// BenchmarkEStep compares an E-step with the same one on gonum's matrices.
func BenchmarkEStep(b *testing.B) {
	for _, name := range []string{"arm-2", "arm-7"} {
		for _, label := range []string{"q", "square root"} {
			b.Run(name+"/"+label, func(b *testing.B) {
				s := load(b, name)
				peer := newReference(s)
				compare(b, name, s.evaluate(b, inferences[label]), peer.evaluate(), 1e-9)
				_, peerTime := fastest(b, s.solver(b, inferences[label]).EStep(b, s.policy), func() { peer.eStep() })
				b.ReportMetric(peerTime, "gonum-µs")
			})
		}
	}
}

// BenchmarkDecoupled compares joints treated separately with the same arm as one.
func BenchmarkDecoupled(b *testing.B) {
	for _, joints := range []int{7, 32} {
		b.Run(fmt.Sprint("joints=", joints), func(b *testing.B) {
			s := newGenerator(1).servoed(joints, 100)
			together := s.solver(b, planner.Inference{}).EStep(b, s.policy)
			s.Decoupled = true
			fastest(b, s.solver(b, planner.Inference{}).EStep(b, s.policy), together)
		})
	}
}

// BenchmarkHorizon shows the time of an E-step, and all the memory that a solver
// takes, against the horizon.
func BenchmarkHorizon(b *testing.B) {
	for _, label := range []string{"q", "square root", "forward-backward"} {
		for _, steps := range []int{10, 100, 1000, 10_000} {
			if label == "forward-backward" && steps > 1000 {
				continue // takes minutes
			}
			b.Run(fmt.Sprintf("%s/H=%d", label, steps), func(b *testing.B) {
				s := load(b, "arm-2")
				s.Horizon = steps
				var before, after runtime.MemStats
				runtime.ReadMemStats(&before)
				eStep := s.solver(b, inferences[label]).EStep(b, s.policy)
				eStep()
				runtime.ReadMemStats(&after)
				least := time.Duration(math.MaxInt64)
				for b.Loop() {
					began := time.Now()
					eStep()
					least = min(least, time.Since(began))
				}
				b.ReportMetric(float64(least), "ns/op")
				b.ReportMetric(float64(least)/float64(steps), "ns/step")
				b.ReportMetric(float64(after.TotalAlloc-before.TotalAlloc)/1024, "KiB")
			})
		}
	}
}
