package motion

import (
	"math"
	"math/rand/v2"
	"testing"
)

// aimed returns a leg planner that is ready for its first E-step.
func aimed(m referenceMove) *legPlanner {
	l := newLegPlanner(m.limits())
	l.speed, l.tolerance = 1, defaultTolerance
	l.prepare(l.aim(m.request().Start, m.Goal))
	return l
}

func (l *legPlanner) logUtility(progress float64) float64 {
	u := l.expect(progress)
	for _, x := range l.axes {
		u -= x.effort(x.intervals)
	}
	return u
}

func TestEMNeverLowersTheUtility(t *testing.T) {
	for i, m := range referenceMoves(t)[:48] {
		for _, progress := range []float64{0, 0.3, 0.6} {
			l := aimed(m)
			l.expect(0)
			before := math.Inf(-1)
			for step := range 5 {
				if !l.improve(rewardTimes-1, progress) {
					t.Fatalf("move %d: M-step %d failed", i, step)
				}
				u := l.logUtility(progress)
				if u < before-1e-5 {
					t.Errorf("move %d, progress %g, step %d: log utility fell from %g to %g", i, progress, step, before, u)
				}
				before = u
			}
		}
	}
}

// TestWeightsDecideTheTrajectory gives the same M-step different weights.
func TestWeightsDecideTheTrajectory(t *testing.T) {
	m := referenceMoves(t)[0]
	for _, c := range []struct {
		time    int // with all the weight
		arrives bool
	}{{inReach, true}, {rewardTimes - 2, false}} {
		l := aimed(m)
		l.pulls[c.time].weight = 1
		if !l.improve(rewardTimes-1, 1) {
			t.Fatal("the M-step failed")
		}
		x := l.axes[0]
		if miss := math.Abs(x.knots[x.rewardAt[inReach]].q - x.goal); (miss < 1e-3) != c.arrives {
			t.Errorf("with the weight at time %d, the goal is %g away at time %d", c.time, miss, inReach)
		}
	}
}

// TestEMFindsTheQuickestMoveOnAnyGrid takes away the knots that the estimate
// suggests, and the landing that it guarantees.
func TestEMFindsTheQuickestMoveOnAnyGrid(t *testing.T) {
	for i, m := range referenceMoves(t)[:96] {
		if m.Qd[0] != 0 {
			continue // a moving start may have no solution without those knots
		}
		l := aimed(m)
		for _, x := range l.axes {
			x.estimate.reset(point{})
			for range 36 {
				x.estimate.add(l.times[rewardTimes-1]/36.5, 0)
			}
			x.placeKnots(&l.times)
			x.setBounds()
		}
		if !l.anneal() {
			t.Fatalf("move %d: an M-step failed", i)
		}
		for _, x := range l.axes {
			if p := x.knots[x.rewardAt[inReach+1]]; math.Abs(p.q-x.goal) > 0.01*x.span {
				t.Errorf("move %d: 5%% after the least time, %v is still short of %g", i, p, x.goal)
			}
		}
	}
}

// TestExpectedRewardMatchesRollouts simulates the noisy closed loop.
func TestExpectedRewardMatchesRollouts(t *testing.T) {
	const rollouts, steps = 4000, 200
	offset := point{q: 0.7, v: -20} // of the nominal from the goal; the width and duration are 1
	var e inference
	e.reset(1, 1)
	random, h, sum := rand.New(rand.NewPCG(1, 2)), e.times[0]/steps, 0.0
	omega := 1 / loopShare
	noise := math.Sqrt(4 * noiseShare * omega * omega * omega * h)
	for range rollouts {
		var q, v float64
		for range steps {
			v += -h*(omega*omega*q+2*omega*v) + noise*random.NormFloat64()
			q += h * v
		}
		q, v = q+offset.q, (v+offset.v)*settleShare
		sum += math.Exp(-(q*q + v*v) / 2)
	}
	got, want := e.logPeak[0]-e.pulls[0].distance(offset.q, offset.v)/2, math.Log(sum/rollouts)
	if math.Abs(got-want) > 0.015 {
		t.Errorf("log expected reward %g, but rollouts give %g", got, want)
	}
}
