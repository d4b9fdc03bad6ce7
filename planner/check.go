package planner

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"
)

// roundingSlack is how far, as a correlation, a covariance may be from symmetric
// and from positive semi-definite.
const roundingSlack = 1e-9

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }

// dims is m.Dims, with a missing matrix as empty.
func dims(m mat.Matrix) (rows, cols int) {
	if d, ok := m.(*mat.Dense); m == nil || ok && d == nil {
		return 0, 0
	}
	return m.Dims()
}

func checkVector(name string, v []float64, size int) error {
	if len(v) != size {
		return fmt.Errorf("%s has %d entries; it needs %d", name, len(v), size)
	}
	for i, x := range v {
		if !finite(x) {
			return fmt.Errorf("%s[%d] is %v; it must be finite", name, i, x)
		}
	}
	return nil
}

func checkMatrix(name string, m mat.Matrix, rows, cols int) error {
	if r, c := dims(m); r != rows || c != cols {
		return fmt.Errorf("%s is %d×%d; it must be %d×%d", name, r, c, rows, cols)
	}
	for i := range rows {
		for j := range cols {
			if !finite(m.At(i, j)) {
				return fmt.Errorf("%s[%d][%d] is %v; it must be finite", name, i, j, m.At(i, j))
			}
		}
	}
	return nil
}

func checkCovariance(name string, m mat.Matrix, size int) error {
	if err := checkMatrix(name, m, size, size); err != nil {
		return err
	}
	for i := range size {
		if m.At(i, i) < 0 {
			return fmt.Errorf("%s is not positive semi-definite: the variance [%d][%d] is %v", name, i, i, m.At(i, i))
		}
		for j := range i {
			lower, upper, scale := m.At(i, j), m.At(j, i), math.Sqrt(m.At(i, i))*math.Sqrt(m.At(j, j))
			if math.Abs(lower-upper) > roundingSlack*max(scale, math.Abs(lower)) {
				return fmt.Errorf("%s is not symmetric: [%d][%d] is %v but [%d][%d] is %v", name, i, j, lower, j, i, upper)
			}
			if math.Abs(lower) > (1+roundingSlack)*scale {
				return fmt.Errorf("%s is not positive semi-definite: [%d][%d] is %v, too large for the variances", name, i, j, lower)
			}
		}
	}
	return nil
}

// squareRoot returns a square W with W·Wᵀ = cov. It works on the correlations,
// so that variances of very different sizes all keep their digits.
func squareRoot(name string, cov *mat.Dense) (*mat.Dense, error) {
	n, _ := cov.Dims()
	deviation := func(i int) float64 { return math.Sqrt(cov.At(i, i)) }
	correlation := mat.NewSymDense(n, nil)
	for i := range n {
		for j := i; j < n; j++ {
			if cov.At(i, j) != 0 {
				correlation.SetSym(i, j, cov.At(i, j)/deviation(i)/deviation(j))
			}
		}
	}
	var eigen mat.EigenSym
	if !eigen.Factorize(correlation, true) {
		return nil, fmt.Errorf("%s could not be factorised", name)
	}
	values := eigen.Values(nil)
	if values[0] < -roundingSlack {
		return nil, fmt.Errorf("%s is not positive semi-definite: its correlation matrix has the eigenvalue %.3g", name, values[0])
	}
	var root mat.Dense
	eigen.VectorsTo(&root)
	root.Apply(func(i, j int, v float64) float64 {
		if values[j] < 1e-15*values[n-1] {
			return 0
		}
		return deviation(i) * v * math.Sqrt(values[j])
	}, &root)
	return &root, nil
}
