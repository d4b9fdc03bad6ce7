package planner_test

import (
	"math"
	"math/big"

	"gonum.org/v1/gonum/mat"
)

// precision is about 190 decimal digits.
const precision = 640

func bigNumber(v float64) *big.Float { return new(big.Float).SetPrec(precision).SetFloat64(v) }

// bigMat is an immutable matrix in high precision.
type bigMat [][]*big.Float

func build(rows, cols int, entry func(i, j int) *big.Float) bigMat {
	m := make(bigMat, rows)
	for i := range m {
		for j := range cols {
			m[i] = append(m[i], entry(i, j))
		}
	}
	return m
}

func bigFrom(a mat.Matrix) bigMat {
	rows, cols := a.Dims()
	return build(rows, cols, func(i, j int) *big.Float { return bigNumber(a.At(i, j)) })
}

func bigColumn(v []float64) bigMat { return bigFrom(mat.NewVecDense(len(v), v)) }

func bigZeros(rows, cols int) bigMat { return bigFrom(mat.NewDense(rows, cols, nil)) }

func bigIdentity(n int) bigMat { return bigFrom(scaledIdentity(n, 1)) }

func (a bigMat) at(i, j int) float64 {
	v, _ := a[i][j].Float64()
	return v
}

func (a bigMat) dense() *mat.Dense {
	m := mat.NewDense(len(a), len(a[0]), nil)
	m.Apply(func(i, j int, _ float64) float64 { return a.at(i, j) }, m)
	return m
}

func (a bigMat) slice(row, endRow, col, endCol int) bigMat {
	return build(endRow-row, endCol-col, func(i, j int) *big.Float { return a[row+i][col+j] })
}

func (a bigMat) over(b bigMat) bigMat { return append(a[:len(a):len(a)], b...) }

func (a bigMat) beside(b bigMat) bigMat { return a.t().over(b.t()).t() }

func (a bigMat) t() bigMat {
	return build(len(a[0]), len(a), func(i, j int) *big.Float { return a[j][i] })
}

func (a bigMat) add(b bigMat) bigMat {
	return build(len(a), len(a[0]), func(i, j int) *big.Float { return new(big.Float).Add(a[i][j], b[i][j]) })
}

func (a bigMat) sub(b bigMat) bigMat {
	return build(len(a), len(a[0]), func(i, j int) *big.Float { return new(big.Float).Sub(a[i][j], b[i][j]) })
}

func (a bigMat) times(f *big.Float) bigMat {
	return build(len(a), len(a[0]), func(i, j int) *big.Float { return new(big.Float).Mul(a[i][j], f) })
}

func (a bigMat) mul(b bigMat) bigMat {
	var term big.Float
	return build(len(a), len(b[0]), func(i, j int) *big.Float {
		sum := bigNumber(0)
		for k := range b {
			sum.Add(sum, term.Mul(a[i][k], b[k][j]))
		}
		return sum
	})
}

// invert returns the inverse and log-determinant of a positive semi-definite
// matrix, and its smallest pivot as a share of the diagonal. If that is next to
// nothing the inverse is nil.
func (a bigMat) invert() (inverse bigMat, logDet, smallest float64) {
	n := len(a)
	m := a.beside(bigIdentity(n))
	smallest = 1
	for k := range n {
		pivot := m[k][k]
		if smallest = min(smallest, m.at(k, k)/a.at(k, k)); !(smallest > 1e-130) {
			return nil, 0, 0
		}
		logDet += math.Log(m.at(k, k))
		lead := m[k : k+1].times(new(big.Float).Quo(bigNumber(1), pivot))
		m = m.sub(m.slice(0, n, k, k+1).mul(lead))
		m[k] = lead[0]
	}
	return m.slice(0, n, n, 2*n), logDet, smallest
}
