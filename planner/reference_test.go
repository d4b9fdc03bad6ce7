package planner_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/planner"
)

// reference is Algorithm 1 as section 4 writes it, with its misprints corrected, on
// gonum's matrices. It is the recursion to read first, and the one against which
// the solver's speed is measured, so it reuses all its buffers. It needs a finite
// horizon, a stationary policy and well-conditioned covariances.
type reference struct {
	sample
	f, noise, firstCov *mat.Dense // F, Σ̄ and Σ₁
	drift, firstMean   *mat.VecDense
	steps              []referenceStep
	rewards            []*referenceReward
	logQ               []float64

	meanQ, sumMean, offset, shifted  *mat.VecDense
	squareQ, sumSquare, fCov, gT, sq *mat.Dense
	chol                             mat.Cholesky
	sumMass                          float64
}

type referenceStep struct {
	mean    *mat.VecDense
	cov     *mat.Dense
	sym     *mat.SymDense   // shares cov's storage
	meanR   []*mat.VecDense // of q(z | t, j)
	squareR []*mat.Dense
}

type referenceReward struct {
	planner.Component
	center, miss, scaled *mat.VecDense
	mCov, gainT, s       *mat.Dense
	sym                  *mat.SymDense // shares s's storage
	chol                 mat.Cholesky
	logDetL              float64
}

func newReference(s sample) *reference {
	n, k := s.B.Dims()
	d := n + k
	square, vector := func() *mat.Dense { return mat.NewDense(d, d, nil) }, func() *mat.VecDense { return mat.NewVecDense(d, nil) }
	r := &reference{
		sample: s, f: square(), noise: square(), firstCov: square(), firstMean: vector(),
		drift: mat.NewVecDense(d, slices.Concat(make([]float64, n), s.policy.M[0])),
		meanQ: vector(), sumMean: vector(), offset: vector(), shifted: vector(),
		squareQ: square(), sumSquare: square(), fCov: square(), gT: square(), sq: square(),
	}
	var lift, ab mat.Dense
	lift.Stack(scaledIdentity(n, 1), s.policy.K[0])
	ab.Augment(s.A, s.B)
	r.f.Mul(&lift, &ab)
	r.noise.Product(&lift, s.TransitionCov, lift.T())
	r.firstCov.Product(&lift, s.InitialCov, lift.T())
	for i := n; i < d; i++ {
		r.noise.Set(i, i, r.noise.At(i, i)+s.policy.Variance)
		r.firstCov.Set(i, i, r.firstCov.At(i, i)+s.policy.Variance)
	}
	r.firstMean.MulVec(&lift, mat.NewVecDense(n, s.InitialMean))
	r.firstMean.AddVec(r.firstMean, r.drift)
	for range s.Horizon {
		step := referenceStep{mean: vector(), cov: square()}
		step.sym = mat.NewSymDense(d, step.cov.RawMatrix().Data)
		for range s.Reward {
			step.meanR, step.squareR = append(step.meanR, vector()), append(step.squareR, square())
		}
		r.steps = append(r.steps, step)
	}
	for _, c := range s.Reward {
		r.rewards = append(r.rewards, newReferenceReward(c, d))
	}
	return r
}

func newReferenceReward(c planner.Component, d int) *referenceReward {
	p := len(c.Center)
	r := &referenceReward{
		Component: c, center: mat.NewVecDense(p, c.Center), miss: mat.NewVecDense(p, nil), scaled: mat.NewVecDense(p, nil),
		mCov: mat.NewDense(p, d, nil), gainT: mat.NewDense(p, d, nil), s: mat.NewDense(p, p, nil),
	}
	r.sym = mat.NewSymDense(p, r.s.RawMatrix().Data)
	r.logDetL, _ = mat.LogDet(c.Cov)
	return r
}

// eStep returns the log-utility, and leaves the sums over all Q-functions.
func (r *reference) eStep() float64 {
	r.forward()
	logUtility := floats.LogSumExp(r.logQ)
	r.sumMass = 0
	r.sumMean.Zero()
	r.sumSquare.Zero()
	r.meanQ.Zero()
	r.squareQ.Zero()
	mass := 0.0
	for t, step := range slices.Backward(r.steps) {
		if t+1 < len(r.steps) {
			r.reverse(step, r.steps[t+1], mass)
		}
		for j := range r.rewards {
			q := math.Exp(r.logQ[t*len(r.rewards)+j] - logUtility)
			mass += q
			r.meanQ.AddScaledVec(r.meanQ, q, step.meanR[j])
			r.sq.Scale(q, step.squareR[j])
			r.squareQ.Add(r.squareQ, r.sq)
		}
		r.sumMass += mass
		r.sumMean.AddVec(r.sumMean, r.meanQ)
		r.sumSquare.Add(r.sumSquare, r.squareQ)
	}
	return logUtility
}

func (r *reference) forward() {
	r.logQ = r.logQ[:0]
	r.steps[0].mean.CopyVec(r.firstMean)
	r.steps[0].cov.Copy(r.firstCov)
	for t, step := range r.steps {
		if t > 0 {
			step.mean.MulVec(r.f, r.steps[t-1].mean)
			step.mean.AddVec(step.mean, r.drift)
			r.fCov.Mul(r.f, r.steps[t-1].cov)
			step.cov.Mul(r.fCov, r.f.T())
			step.cov.Add(step.cov, r.noise)
		}
		for j, c := range r.rewards {
			r.logQ = append(r.logQ, float64(t)*math.Log(r.Discount)+c.condition(step, step.meanR[j], step.squareR[j]))
		}
	}
}

// condition finds the raw moments of z given the reward, and returns the log of
// the expected reward.
func (c *referenceReward) condition(step referenceStep, mean *mat.VecDense, square *mat.Dense) float64 {
	c.mCov.Mul(c.Projection, step.cov)
	c.s.Mul(c.mCov, c.Projection.T())
	c.s.Add(c.s, c.Cov)
	c.miss.MulVec(c.Projection, step.mean)
	c.miss.SubVec(c.center, c.miss)
	if !c.chol.Factorize(c.sym) || c.chol.SolveTo(c.gainT, c.mCov) != nil || c.chol.SolveVecTo(c.scaled, c.miss) != nil {
		return math.NaN()
	}
	mean.MulVec(c.gainT.T(), c.miss)
	mean.AddVec(mean, step.mean)
	square.Mul(c.gainT.T(), c.mCov)
	square.Sub(step.cov, square)
	square.RankOne(square, 1, mean, mean)
	return math.Log(c.Weight) + (c.logDetL-c.chol.LogDet()-mat.Dot(c.miss, c.scaled))/2
}

// reverse passes the moments of the next Q-function, which has the given mass,
// through the reversed dynamics z = G·z' + b + noise: (22) and (23).
func (r *reference) reverse(step, next referenceStep, mass float64) {
	r.fCov.Mul(r.f, step.cov)
	if !r.chol.Factorize(next.sym) || r.chol.SolveTo(r.gT, r.fCov) != nil {
		r.sumMass = math.NaN()
		return
	}
	g, b := r.gT.T(), r.offset
	b.MulVec(g, next.mean)
	b.SubVec(step.mean, b)
	r.shifted.MulVec(g, r.meanQ)
	r.meanQ.AddScaledVec(r.shifted, mass, b)

	r.sq.Mul(g, r.squareQ)
	r.squareQ.Mul(r.sq, r.gT)
	r.sq.Mul(g, r.fCov)
	r.sq.Sub(step.cov, r.sq) // the covariance of the noise
	r.sq.Scale(mass, r.sq)
	r.squareQ.Add(r.squareQ, r.sq)
	r.squareQ.RankOne(r.squareQ, 1, r.meanQ, b) // with mass·bbᵀ
	r.squareQ.RankOne(r.squareQ, 1, b, r.shifted)
}

func (r *reference) evaluate() planner.Evaluation {
	logUtility := r.eStep()
	return planner.Evaluation{
		LogUtility: logUtility, Mass: r.sumMass, First: r.sumMean.RawVector().Data,
		Second: mat.NewSymDense(r.sumMean.Len(), r.sumSquare.RawMatrix().Data),
	}
}

func TestSolverEqualsTheReadableRecursion(t *testing.T) {
	want, _ := answer(t, "arm-2")
	compare(t, "arm-2", want, newReference(load(t, "arm-2")).evaluate(), 1e-11)
	for seed := range 50 {
		s := families["stable"](newGenerator(seed))
		compare(t, "random", s.evaluate(t, planner.Inference{}), newReference(s).evaluate(), 1e-10)
	}
}
