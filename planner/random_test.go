package planner_test

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/planner"
)

// sample is a problem and a policy for it.
type sample struct {
	planner.Problem
	policy planner.Policy
}

// generator draws samples.
type generator struct{ *rand.Rand }

func newGenerator(seed int) generator { return generator{rand.New(rand.NewPCG(uint64(seed), 7))} }

func (g generator) between(low, high float64) float64 { return low + (high-low)*g.Float64() }

func (g generator) decades(low, high float64) float64 { return math.Pow(10, g.between(low, high)) }

func (g generator) vector(n int, size float64) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = g.between(-size, size)
	}
	return v
}

func (g generator) matrix(rows, cols int, size float64) *mat.Dense {
	return mat.NewDense(rows, cols, g.vector(rows*cols, size))
}

// covariance has exactly the rank given, if that is below n.
func (g generator) covariance(n, rank int, size float64) *mat.Dense {
	root := mat.NewDense(n, max(rank, 1), nil)
	if rank > 0 {
		root.Apply(func(int, int, float64) float64 { return float64(g.IntN(17)-8) / 8 }, root)
	}
	var cov mat.Dense
	cov.Mul(root, root.T())
	if rank >= n {
		cov.Add(&cov, scaledIdentity(n, 0.125))
	}
	cov.Scale(math.Exp2(math.Round(math.Log2(size))), &cov)
	return &cov
}

func (g generator) diagonal(n int, most float64) *mat.DiagDense {
	d := mat.NewDiagDense(n, nil)
	for i := range n {
		d.SetDiag(i, g.between(0, most))
	}
	return d
}

func scaledIdentity(n int, size float64) *mat.Dense {
	m := mat.NewDense(n, n, nil)
	for i := range n {
		m.Set(i, i, size)
	}
	return m
}

// general is a small dense problem with a mixture reward, for which A + B·K has
// the spectral radius given.
func (g generator) general(radius float64) sample {
	n, k := 1+g.IntN(4), 1+g.IntN(2)
	closed, b, gain := g.matrix(n, n, 1), g.matrix(n, k, 1), g.matrix(k, n, 1)
	var eigen mat.Eigen
	eigen.Factorize(closed, mat.EigenNone)
	largest := 0.0
	for _, v := range eigen.Values(nil) {
		largest = max(largest, math.Hypot(real(v), imag(v)))
	}
	closed.Scale(radius/largest, closed)
	var a mat.Dense
	a.Mul(b, gain)
	a.Sub(closed, &a)
	s := sample{
		Problem: planner.Problem{
			Horizon: 1 + g.IntN(25), Discount: g.between(0.7, 1), A: &a, B: b,
			TransitionCov: g.covariance(n, n, 0.05), InitialMean: g.vector(n, 1), InitialCov: g.covariance(n, n, 0.2),
		},
		policy: planner.Stationary(gain, g.vector(k, 1), g.between(0.1, 1)),
	}
	for range 1 + g.IntN(3) {
		rows := 1 + g.IntN(n+k)
		s.Reward = append(s.Reward, planner.Component{
			Weight: g.decades(-1, 1), Center: g.vector(rows, 1), Projection: g.matrix(rows, n+k, 1), Cov: g.covariance(rows, rows, 1),
		})
	}
	return s
}

// arm is the manipulator of section 5.2, with gains up to the size given.
func (g generator) arm(joints, steps int, gain float64) sample {
	const dt = 0.1
	n := 2 * joints
	a, b, center := scaledIdentity(n, 1), mat.NewDense(n, joints, nil), make([]float64, 3*joints)
	for j := range joints {
		a.Set(j, joints+j, dt)
		b.Set(j, j, dt*dt/2)
		b.Set(joints+j, j, dt)
		center[j] = g.between(math.Pi/4, 3*math.Pi/4)
	}
	return sample{
		Problem: planner.Problem{
			Horizon: steps, Discount: 1, A: a, B: b,
			TransitionCov: g.diagonal(n, 0.05), InitialMean: make([]float64, n), InitialCov: g.diagonal(n, 0.05),
			Reward: []planner.Component{{Weight: 1, Center: center, Projection: scaledIdentity(3*joints, 1), Cov: g.diagonal(3*joints, 0.05)}},
		},
		policy: planner.Stationary(g.matrix(joints, n, gain), g.vector(joints, 1), g.between(1, 2)),
	}
}

// servoed is an arm with a stable feedback on each joint, and none between them.
func (g generator) servoed(joints, steps int) sample {
	s := g.arm(joints, steps, 0)
	for j := range joints {
		s.policy.K[0].Set(j, j, -g.between(0.8, 1.2))
		s.policy.K[0].Set(j, joints+j, -g.between(1.3, 1.7))
	}
	return s
}

// varying gives the policy an offset for each step, and perhaps a gain too.
func (g generator) varying(s sample, gains bool) sample {
	k, n := s.policy.K[0].Dims()
	for range s.Horizon - 1 {
		s.policy.M = append(s.policy.M, g.vector(k, 1))
		if gains {
			gain := g.matrix(k, n, 0.1)
			gain.Add(gain, s.policy.K[0])
			s.policy.K = append(s.policy.K, gain)
		}
	}
	return s
}

func (g generator) infinite() sample {
	s := g.general(g.between(0.1, 0.8))
	s.Horizon, s.Discount = planner.Infinite, g.between(0.4, 0.7)
	return s
}

func (g generator) singular(s sample) sample {
	n := len(s.InitialMean)
	s.TransitionCov, s.InitialCov = g.covariance(n, g.IntN(n), 0.05), g.covariance(n, g.IntN(n), 0.2)
	return s
}

func (g generator) narrow(s sample) sample {
	for j, c := range s.Reward {
		s.Reward[j].Cov = g.covariance(len(c.Center), len(c.Center), g.decades(-12, -2))
	}
	return s
}

// families are the kinds of problem that the solver must get right.
var families = map[string]func(g generator) sample{
	"stable":            func(g generator) sample { return g.general(g.between(0.2, 1)) },
	"unstable":          func(g generator) sample { return g.general(g.between(1, 2)) },
	"paper's arm":       func(g generator) sample { return g.arm(2, 100, 1) },
	"exploding arm":     func(g generator) sample { return g.arm(2, 60, g.between(2, 10)) },
	"singular":          func(g generator) sample { return g.singular(g.general(g.between(0.2, 1.5))) },
	"noiseless arm":     func(g generator) sample { return g.singular(g.arm(2, 40, 1)) },
	"narrow reward":     func(g generator) sample { return g.narrow(g.general(g.between(0.2, 1.2))) },
	"varying offsets":   func(g generator) sample { return g.varying(g.general(g.between(0.2, 1.3)), false) },
	"varying gains":     func(g generator) sample { return g.varying(g.general(g.between(0.2, 1.3)), true) },
	"infinite":          generator.infinite,
	"infinite narrow":   func(g generator) sample { return g.narrow(g.infinite()) },
	"infinite singular": func(g generator) sample { return g.singular(g.infinite()) },
	"infinite spans": func(g generator) sample {
		s := g.infinite()
		s.Reward[0].First = g.IntN(20)
		s.Reward[0].Last = g.IntN(2) * (s.Reward[0].First + 1 + g.IntN(40))
		return s
	},
	"converging": func(g generator) sample {
		s := g.general(g.between(0.1, 0.6))
		s.Horizon = 60
		return s
	},
	"vague start": func(g generator) sample {
		s := g.general(g.between(0.2, 1))
		s.InitialCov = g.covariance(len(s.InitialMean), len(s.InitialMean), g.decades(2, 10))
		return s
	},
	"far goal": func(g generator) sample {
		s, size := g.servoed(2, 40), g.decades(-5, -3)
		s.TransitionCov, s.InitialCov, s.policy.Variance = scaledIdentity(4, size/100), scaledIdentity(4, size/100), size
		s.Reward[0].Cov = scaledIdentity(6, size)
		return s
	},
	"late reward": func(g generator) sample {
		s := g.arm(2, 80, 2)
		s.Reward[0].First = 70
		return s
	},
	"quiet policy": func(g generator) sample {
		s := g.general(g.between(0.2, 1.5))
		s.policy.Variance = g.decades(-12, -4)
		return s
	},
}
