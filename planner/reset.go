package planner

import (
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/internal/num/dense"
)

// Reset makes s a solver of p, with the same kind of inference. After an error it
// still solves the problem that it had. Subsystems that were coupled in that problem
// may stay one, so that a Decoupled policy may have feedback between them.
//
// Reset does not allocate if p has the sizes of that problem, diagonal
// covariances, and no entry that couples what were separate subsystems.
func (s *Solver) Reset(p Problem) error {
	if err := p.check(); err != nil {
		return err
	}
	if !s.fits(p) {
		fresh, err := NewSolver(p, s.inference)
		if err == nil {
			*s = *fresh
		}
		return err
	}
	if err := s.setScalars(p); err != nil {
		return err
	}
	for _, pt := range s.parts {
		pt.refill(p)
	}
	return nil
}

// fits reports whether the parts of s can hold a valid problem.
func (s *Solver) fits(p Problem) bool {
	n, k := p.B.Dims()
	if n != s.layout.states || k != s.layout.actions || len(p.Reward) != len(s.problem.Reward) ||
		p.Decoupled != s.problem.Decoupled || (p.Horizon == Infinite) != (s.problem.Horizon == Infinite) {
		return false
	}
	outside := nonZeros(p.A) + nonZeros(p.B)
	for j, c := range p.Reward {
		rows := 0
		for _, pt := range s.parts {
			rows += len(pt.rows[j])
		}
		if rows != len(c.Center) || nonZeros(c.Cov) != rows || positiveDiagonal(c.Cov) != rows {
			return false
		}
		outside += nonZeros(c.Projection)
	}
	for _, pt := range s.parts {
		outside -= nonZerosIn(p.A, pt.states, pt.states, 0) + nonZerosIn(p.B, pt.states, pt.actions, 0)
		for j, c := range p.Reward {
			outside -= nonZerosIn(c.Projection, pt.rows[j], pt.states, 0) + nonZerosIn(c.Projection, pt.rows[j], pt.actions, n)
		}
	}
	return outside == 0 && nonZeros(p.InitialCov) == positiveDiagonal(p.InitialCov) && nonZeros(p.TransitionCov) == positiveDiagonal(p.TransitionCov)
}

func nonZeros(m mat.Matrix) (count int) {
	rows, cols := m.Dims()
	for i := range rows {
		for j := range cols {
			if m.At(i, j) != 0 {
				count++
			}
		}
	}
	return count
}

// nonZerosIn counts in the given rows, and in the given columns plus shift.
func nonZerosIn(m mat.Matrix, rows, cols []int, shift int) (count int) {
	for _, i := range rows {
		for _, j := range cols {
			if m.At(i, j+shift) != 0 {
				count++
			}
		}
	}
	return count
}

// positiveDiagonal counts the positive entries on the diagonal.
func positiveDiagonal(m mat.Matrix) (count int) {
	size, _ := m.Dims()
	for i := range size {
		if m.At(i, i) > 0 {
			count++
		}
	}
	return count
}

// refill is newPart for a problem that fits.
func (p *part) refill(from Problem) {
	p.setDiagonal(p.cov, p.covRoot, from.InitialCov)
	p.setDiagonal(p.noise, p.noiseRoot, from.TransitionCov)
	for i, state := range p.states {
		p.mean.Set(0, i, from.InitialMean[state])
		p.setRow(p.transition(), i, from.A, from.B, state, 0, 1)
	}
	for j, c := range from.Reward {
		for i, row := range p.rows[j] {
			scale := 1 / math.Sqrt(c.Cov.At(row, row))
			p.setRow(p.outputs[j], i, c.Projection, c.Projection, row, len(from.InitialMean), scale)
			p.outputs[j].open.constant.Set(0, i, -scale*c.Center[row])
		}
	}
}

func (p *part) setDiagonal(cov, root *dense.Mat, from mat.Matrix) {
	cov.Zero()
	root.Zero()
	for i, state := range p.states {
		cov.Set(i, i, from.At(state, state))
		root.Set(i, i, math.Sqrt(cov.At(i, i)))
	}
}

// setRow sets row i of out to scale times a row of two matrices. The actions'
// columns begin at firstAction.
func (p *part) setRow(out *output, i int, onState, onAction mat.Matrix, row, firstAction int, scale float64) {
	for j, state := range p.states {
		out.open.onState.Set(i, j, scale*onState.At(row, state))
	}
	for j, action := range p.actions {
		v := scale * onAction.At(row, firstAction+action)
		out.open.onNoise.Set(i, j, v)
		out.onNoiseT.Set(j, i, v)
	}
}
