package planner

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/internal/dense"
)

// statistics are the raw moments of (1, s, ε), summed over the Q-functions of one
// slot, and an upper triangular R for which they are RᵀR.
type statistics struct{ moments, root *dense.Mat }

func newStatistics(size int) statistics {
	return statistics{dense.New(size, size), dense.New(size, size)}
}

func (s statistics) clear() {
	s.moments.Zero()
	s.root.Zero()
}

// objective is a Solver as an Objective.
type objective struct{ *Solver }

func (o objective) Infer(ctx context.Context, x []float64) (float64, error) {
	copy(o.x, x)
	return o.infer(ctx, o.x)
}

// Gradient is (8), for which log π is quadratic in ε.
func (o objective) Gradient(dst []float64) {
	clear(dst)
	for _, p := range o.parts {
		for slot, s := range p.stats {
			for i, action := range p.actions {
				noise := s.moments.Row(1 + p.n + i)
				o.layout.offset(dst, slot)[action] = noise[0] / p.variance
				for j, state := range p.states {
					o.layout.gain(dst, slot, action)[state] += noise[1+j] / p.variance
				}
				dst[len(dst)-1] += (noise[1+p.n+i]/p.variance - s.moments.At(0, 0)) / 2
			}
		}
	}
}

// Maximize regresses the action on (s, 1). The variance is the mean squared
// residual.
func (o objective) Maximize(dst []float64) {
	copy(dst, o.x)
	share := o.layout.slots / o.layout.gains // slots with one gain
	residual, mass := 0.0, 0.0
	for _, r := range o.regressions {
		for first := 0; first < o.layout.slots; first += share {
			residual += r.fit(r.stats[first : first+share])
			r.apply(dst, first, share)
		}
	}
	for _, s := range o.parts[0].stats {
		mass += s.moments.At(0, 0)
	}
	dst[len(dst)-1] = math.Log(max(residual/mass/float64(o.layout.actions), minVariance))
}

// regression finds the change of a part's gain, by regressing ε on the state. It
// works on roots of the moments, which squaring would rob of half their digits.
type regression struct {
	*part
	centered *dense.Mat // root of the moments of (s, ε) about each slot's mean
	columns  *dense.Mat
	change   *dense.Mat // of the gain, transposed
	size     []float64  // of each state, squared
}

func newRegression(p *part) *regression {
	d := p.n + p.k
	return &regression{p, dense.New(d, d), dense.New(d, d), dense.New(p.n, p.k), make([]float64, p.n)}
}

// fit sets change for slots that share a gain, and returns the squared residual.
func (r *regression) fit(slots []statistics) (residual float64) {
	d := r.n + r.k
	r.centered.Zero()
	clear(r.size)
	for _, s := range slots {
		for i := range d {
			for j, v := range s.root.Row(1 + i)[1:] {
				r.columns.Set(j, i, v)
			}
		}
		r.centered.Fold(r.columns, d)
		for i := range r.size {
			r.size[i] += s.moments.At(1+i, 1+i)
		}
	}
	r.dropRedundant()
	for i := r.n - 1; i >= 0; i-- {
		row, change := r.centered.Row(i), r.change.Row(i)
		copy(change, row[r.n:])
		for j := i + 1; j < r.n; j++ {
			floats.AddScaled(change, -row[j], r.change.Row(j))
		}
		if row[i] != 0 {
			floats.Scale(1/row[i], change)
		}
	}
	for i := r.n; i < d; i++ {
		residual += floats.Dot(r.centered.Row(i), r.centered.Row(i))
	}
	return residual
}

// dropRedundant empties the row of each state that does not vary, or varies only
// with earlier ones, by handing it to the later rows. Such a state keeps its gain.
func (r *regression) dropRedundant() {
	const rounding = 1e-13
	for i, size := range r.size {
		row := r.centered.Row(i)
		if row[i] > rounding*math.Sqrt(size) {
			continue
		}
		row[i] = 0
		for j, v := range row {
			r.columns.Set(j, 0, v)
		}
		clear(row)
		r.centered.Fold(r.columns, 1)
	}
}

// apply adds change to the gain in x, and moves the offsets of count slots so
// that their mean residual is zero. A slot without mass keeps its offset.
func (r *regression) apply(x []float64, first, count int) {
	for i, action := range r.actions {
		for j, state := range r.states {
			r.layout.gain(x, first, action)[state] += r.change.At(j, i)
		}
		for slot := first; slot < first+count; slot++ {
			sums := r.stats[slot].root.Row(0) // the first moments over the root of the mass
			if sums[0] == 0 {
				continue
			}
			shift := sums[1+r.n+i]
			for j := range r.n {
				shift -= r.change.At(j, i) * sums[1+j]
			}
			r.layout.offset(x, slot)[action] += shift / sums[0]
		}
	}
}
