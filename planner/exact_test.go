package planner_test

import (
	"math"
	"math/big"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/planner"
)

// exact evaluates a policy in high precision, on covariances of z = (s, a). An
// infinite horizon is followed until the discount leaves 1e-30. Next is left out if
// the states are so nearly collinear that a float64 cannot determine it.
func exact(p planner.Problem, policy planner.Policy) planner.Evaluation {
	if p.Horizon == planner.Infinite {
		p.Horizon = int(-69 / math.Log(p.Discount))
	}
	logUtility, slots := exactMoments(p, policy)
	n, k := p.B.Dims()
	total := slots[0]
	for _, m := range slots[1:] {
		total = total.add(m)
	}
	e := planner.Evaluation{
		LogUtility: logUtility, Mass: total.at(0, 0), First: total.dense().RawRowView(0)[1:],
		Second: mat.NewSymDense(n+k, total.slice(1, 1+n+k, 1, 1+n+k).dense().RawMatrix().Data),
	}
	e.Gradient = exactGradient(policy, slots, n, k)
	e.Next = exactMStep(policy, slots, n, k)
	return e
}

func atStep[T any](byStep []T, t int) T { return byStep[min(t, len(byStep)-1)] }

// exactMoments returns the moments of (1, z) for each of the policy's offsets.
func exactMoments(p planner.Problem, policy planner.Policy) (logUtility float64, slots []bigMat) {
	type term struct{ slope, curve bigMat }
	type step struct {
		mean, cov, lift bigMat // lift takes s to the mean of z
		terms           []term
	}
	n, k := p.B.Dims()
	var steps []step
	var logQ []float64
	ab, mean, cov := bigFrom(p.A).beside(bigFrom(p.B)), bigColumn(p.InitialMean), bigFrom(p.InitialCov)
	pad := bigZeros(n, k).over(bigIdentity(k))
	for t := range p.Horizon {
		s := step{lift: bigIdentity(n).over(bigFrom(atStep(policy.K, t)))}
		s.mean = s.lift.mul(mean).add(pad.mul(bigColumn(atStep(policy.M, t))))
		s.cov = s.lift.mul(cov).mul(s.lift.t()).add(pad.mul(pad.t()).times(bigNumber(policy.Variance)))
		for _, c := range p.Reward {
			m, l := bigFrom(c.Projection), bigFrom(c.Cov)
			inverse, logDet, _ := m.mul(s.cov).mul(m.t()).add(l).invert()
			_, logDetL, _ := l.invert()
			e := bigColumn(c.Center).sub(m.mul(s.mean))
			slope := m.t().mul(inverse.mul(e))
			s.terms = append(s.terms, term{slope, slope.mul(slope.t()).sub(m.t().mul(inverse).mul(m))})
			if t+1 < c.First || c.Last > 0 && t+1 > c.Last {
				c.Weight = 0
			}
			logQ = append(logQ, math.Log(c.Weight)+float64(t)*math.Log(p.Discount)+(logDetL-logDet-e.t().mul(inverse).mul(e).at(0, 0))/2)
		}
		steps = append(steps, s)
		mean, cov = ab.mul(s.mean), ab.mul(s.cov).mul(ab.t()).add(bigFrom(p.TransitionCov))
	}

	logUtility = floats.LogSumExp(logQ)
	slots = slices.Repeat([]bigMat{bigZeros(1+n+k, 1+n+k)}, len(policy.M))
	mass, slope, curve := bigNumber(0), bigZeros(n+k, 1), bigZeros(n+k, n+k)
	for t, s := range slices.Backward(steps) {
		for j, term := range s.terms {
			q := bigNumber(math.Exp(logQ[t*len(s.terms)+j] - logUtility))
			mass, slope, curve = new(big.Float).Add(mass, q), slope.add(term.slope.times(q)), curve.add(term.curve.times(q))
		}
		shift := s.cov.mul(slope)
		first := s.mean.times(mass).add(shift)
		second := s.cov.times(mass).add(s.cov.mul(curve).mul(s.cov)).add(first.mul(s.mean.t())).add(s.mean.mul(shift.t()))
		slot := min(t, len(slots)-1)
		slots[slot] = slots[slot].add(bigMat{{mass}}.beside(first.t()).over(first.beside(second)))
		f := s.lift.mul(ab)
		slope, curve = f.t().mul(slope), f.t().mul(curve).mul(f)
	}
	return logUtility, slots
}

func trace(m bigMat) *big.Float {
	sum := bigNumber(0)
	for i := range m {
		sum.Add(sum, m[i][i])
	}
	return sum
}

func exactGradient(policy planner.Policy, slots []bigMat, n, k int) planner.Policy {
	var g planner.Policy
	gains := slices.Repeat([]bigMat{bigZeros(k, n)}, len(policy.K))
	precision, excess := new(big.Float).Quo(bigNumber(1), bigNumber(policy.Variance)), bigZeros(k, k)
	for t, moments := range slots {
		residual := bigZeros(k, 1+n).sub(bigColumn(policy.M[t]).beside(bigFrom(atStep(policy.K, t)))).beside(bigIdentity(k))
		score := residual.mul(moments).times(precision)
		g.M = append(g.M, mat.Col(nil, 0, score.dense()))
		gains[min(t, len(gains)-1)] = atStep(gains, t).add(score.slice(0, k, 1, 1+n))
		excess = excess.add(score.mul(residual.t())).sub(bigIdentity(k).times(moments[0][0]))
	}
	for _, gain := range gains {
		g.K = append(g.K, gain.dense())
	}
	g.Variance, _ = trace(excess.times(precision)).Float64()
	g.Variance /= 2
	return g
}

func exactMStep(policy planner.Policy, slots []bigMat, n, k int) planner.Policy {
	var next planner.Policy
	mass := 0.0
	for group := range slices.Chunk(slots, len(slots)/len(policy.K)) {
		centered, raw := bigZeros(n+k, n+k), bigZeros(n, n)
		var means []bigMat
		for _, m := range group {
			if m.at(0, 0) < 1e-100 {
				return planner.Policy{}
			}
			first := m.slice(1, 1+n+k, 0, 1)
			mean := first.times(new(big.Float).Quo(bigNumber(1), m[0][0]))
			means, mass = append(means, mean), mass+m.at(0, 0)
			centered, raw = centered.add(m.slice(1, 1+n+k, 1, 1+n+k)).sub(first.mul(mean.t())), raw.add(m.slice(1, 1+n, 1, 1+n))
		}
		inverse, _, _ := centered.slice(0, n, 0, n).invert()
		if inverse == nil {
			return planner.Policy{}
		}
		for i := range n {
			if raw.at(i, i)*inverse.at(i, i) > 1e12 {
				return planner.Policy{}
			}
		}
		gain := centered.slice(n, n+k, 0, n).mul(inverse)
		next.K = append(next.K, gain.dense())
		for _, mean := range means {
			next.M = append(next.M, mat.Col(nil, 0, mean[n:].sub(gain.mul(mean[:n])).dense()))
		}
		residual, _ := trace(centered.slice(n, n+k, n, n+k).sub(gain.mul(centered.slice(0, n, n, n+k)))).Float64()
		next.Variance += residual
	}
	next.Variance /= mass * float64(k)
	return next
}
