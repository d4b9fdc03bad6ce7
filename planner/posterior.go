package planner

import (
	"context"
	"errors"

	"gonum.org/v1/gonum/mat"
)

// Posterior is an E-step for a caller with an M-step of its own, such as one
// under constraints. All its matrices but Curvature have a row for each step.
// [Solver.Infer] reuses their storage, and the zero value is ready for it.
type Posterior struct {
	LogUtility float64
	// Weights is q(t, j) of (15), with a column for each component.
	Weights mat.Dense
	// Variances is the diagonal of the forward message's covariance Σₜ, with a
	// column for each state.
	Variances mat.Dense
	// Gradient is the derivative of LogUtility by the policy's offset at each
	// step, from the first moments of the Q-functions as in (8).
	Gradient mat.Dense
	// Curvature is minus the energy's second derivative by the mean of the last
	// state, with the weights fixed: Σⱼ q(H, j)·Pⱼᵀ(Covⱼ + PⱼΣPⱼᵀ)⁻¹Pⱼ.
	Curvature mat.Dense
}

// Infer runs Q-inference on a policy, and leaves out the second moments that only
// the unconstrained M-step needs. It does not allocate once s and dst have grown.
// It needs a finite horizon and the default algorithm, and fails on a problem
// that is too ill-conditioned for plain covariances.
func (s *Solver) Infer(dst *Posterior, p Policy) error {
	if s.fast == nil || s.problem.Horizon == Infinite {
		return errors.New("a posterior needs a finite horizon and the default algorithm")
	}
	if err := s.take(p); err != nil {
		return err
	}
	for _, pt := range s.parts {
		pt.setPolicy(s.layout, s.x)
	}
	if err := s.forward(context.Background(), s.fast); err != nil {
		return err
	}
	if dst.LogUtility = s.weights.normalize(); !finite(dst.LogUtility) {
		return errZeroUtility
	}
	steps := s.weights.steps()
	reuse(&dst.Weights, steps, s.weights.components)
	reuse(&dst.Variances, steps, s.layout.states)
	reuse(&dst.Gradient, steps, s.layout.actions)
	reuse(&dst.Curvature, s.layout.states, s.layout.states)
	copy(dst.Weights.RawMatrix().Data, s.weights.q)
	for _, r := range s.fast {
		r.(*covariances).firstMoments(dst, &s.weights)
	}
	return nil
}

// reuse makes m a matrix of zeros.
func reuse(m *mat.Dense, rows, cols int) {
	m.Reset()
	m.ReuseAs(rows, cols)
}

// firstMoments is the backward pass for λ alone. It fills the part's columns of dst.
func (c *covariances) firstMoments(dst *Posterior, w *weights) {
	next, last := c.next(), w.steps()-1
	c.slope.Zero()
	c.curve.Zero()
	for t := last; t >= 0; t-- {
		c.closeLoop(t)
		s := c.spreadAt(t)
		next.slope, c.slope = c.slope, next.slope
		c.slope.Mul(next.slope, next.onState, nil)
		c.noiseFirst.Mul(next.slope, next.onNoise, nil)
		for j, weight := range w.at(t) {
			if weight == 0 {
				continue
			}
			p, r := c.ports[j], &s.rewards[j]
			p.residual(c.means[t], r)
			p.slope.Scale(-weight, p.scaled)
			c.slope.Mul(p.slope, p.onState, c.slope)
			c.noiseFirst.Mul(p.slope, p.onNoise, c.noiseFirst)
			if t == last {
				p.curve.Scale(weight, r.inverse)
				p.curveOnState.Mul(p.curve, p.onState, nil)
				c.curve.TMul(p.onState, p.curveOnState, c.curve)
			}
		}
		for i, action := range c.actions {
			dst.Gradient.Set(t, action, c.noiseFirst.At(0, i))
		}
		for i, state := range c.states {
			dst.Variances.Set(t, state, s.cov.At(i, i))
		}
	}
	for i, row := range c.states {
		for j, col := range c.states {
			dst.Curvature.Set(row, col, c.curve.At(i, j))
		}
	}
}
