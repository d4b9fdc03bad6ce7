package sim

// system solves equations in a symmetric positive definite matrix with some
// unknowns held at zero. It is here because gonum's Cholesky allocates.
type system struct {
	n      int
	matrix []float64 // n×n, row-major

	// The factors L·D·Lᵀ of the rows and columns listed in free.
	free    []int
	lower   []float64 // L below its diagonal, in rows of n
	inverse []float64 // 1/D
	work    []float64
}

func newSystem(n int) *system {
	return &system{
		n: n, matrix: make([]float64, n*n), free: make([]int, 0, n),
		lower: make([]float64, n*n), inverse: make([]float64, n), work: make([]float64, n),
	}
}

func (s *system) row(j int) []float64 { return s.matrix[j*s.n : (j+1)*s.n] }

// solve sets x to zero where held, and so that matrix·x = b in the other rows.
func (s *system) solve(x, b []float64, held []bool) {
	s.factor(held)
	s.substitute(x, b)
}

// factor prepares for substitute. A nil held holds nothing.
func (s *system) factor(held []bool) {
	s.free = s.free[:0]
	for j := range s.n {
		if held == nil || !held[j] {
			s.free = append(s.free, j)
		}
	}
	for i, j := range s.free {
		row, lower := s.row(j), s.lower[i*s.n:][:i]
		for k := range lower {
			s.work[k] = row[s.free[k]] - dot(s.work[:k], s.lower[k*s.n:])
			lower[k] = s.work[k] * s.inverse[k]
		}
		s.inverse[i] = 1 / (row[j] - dot(lower, s.work))
	}
}

func (s *system) substitute(x, b []float64) {
	y := s.work[:len(s.free)]
	for i, j := range s.free {
		y[i] = b[j] - dot(y[:i], s.lower[i*s.n:])
	}
	for i := range y {
		y[i] *= s.inverse[i]
	}
	clear(x)
	for i := len(y) - 1; i >= 0; i-- {
		x[s.free[i]] = y[i]
		for k, l := range s.lower[i*s.n:][:i] {
			y[k] -= l * y[i]
		}
	}
}

// dot is the inner product of a and the start of b.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}
