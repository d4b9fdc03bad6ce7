// Package qp finds the most probable point of a Gaussian under linear
// constraints: a small, dense, strictly convex quadratic programme.
//
// It is Goldfarb and Idnani's dual active-set method in square-root form. The
// caller sets a prior, adds observations, and then hands over one violated
// constraint at a time until none is left, so constraints that never bind cost
// nothing here. Nothing allocates.
package qp

import "math"

// MaxSize is the largest number of variables.
const MaxSize = 48

// dependent is the squared sine below which a row counts as a combination of
// the active ones.
const dependent = 1e-26

// Solver holds one problem. In every row that it is given, entries beyond the
// row's length are zero.
type Solver struct {
	n int
	x [MaxSize]float64
	// basis holds the columns of a square root of the covariance. Those from
	// index active on leave every active constraint unchanged.
	basis [MaxSize][MaxSize]float64
	// factor[i][:i+1] is active constraint i's row in that basis.
	factor     [MaxSize][MaxSize]float64
	multiplier [MaxSize]float64
	id         [MaxSize]int
	active     int
	equalities int // the first active constraints, which are never dropped

	projected, step, dual [MaxSize]float64
}

// Reset starts a problem of n variables. The caller then fills X with the
// prior's mean and each Column with a square root of its covariance.
func (s *Solver) Reset(n int) { s.n, s.active, s.equalities = n, 0, 0 }

// X returns the present solution.
func (s *Solver) X() []float64 { return s.x[:s.n] }

// Column returns column i of the covariance's square root.
func (s *Solver) Column(i int) []float64 { return s.basis[i][:s.n] }

// Active returns the ids of the constraints that bind.
func (s *Solver) Active() []int { return s.id[:s.active] }

// Observe adds the cost (row·x − target)²/(2·variance), by Potter's update.
// All observations come before the first constraint.
func (s *Solver) Observe(row []float64, target, variance float64) {
	f := s.project(row)
	total := dot(f, f) + variance
	gain := s.combine(f, 0)
	addScaled(s.X(), (target-dot(row, s.X()))/total, gain)
	shrink := -1 / (total + math.Sqrt(variance*total))
	for i, fi := range f {
		addScaled(s.Column(i), shrink*fi, gain)
	}
}

// Fix changes row·x by gap and holds it there. All such equalities come before
// the first inequality. It reports false if the earlier ones already fix row·x.
func (s *Solver) Fix(id int, row []float64, gap float64) bool {
	d := s.project(row)
	free := dot(d[s.active:], d[s.active:])
	if !(free > dependent*dot(d, d)) {
		return false
	}
	step := s.combine(d, s.active)
	addScaled(s.X(), gap/free, step)
	s.activate(id, d, step, free, 0)
	s.equalities++
	return true
}

// Enforce raises row·x by gap, which is positive, and keeps it at least that
// high for as long as that binds. It reports false if the constraints conflict.
func (s *Solver) Enforce(id int, row []float64, gap float64) bool {
	d := s.project(row)
	size, multiplier := dot(d, d), 0.0
	for {
		free := dot(d[s.active:], d[s.active:])
		full := math.Inf(1)
		if free > dependent*size {
			full = gap / free
		}
		partial, blocking := s.dualStep(d)
		t := min(full, partial)
		if !(t < math.Inf(1)) {
			return false
		}
		addScaled(s.multiplier[:s.active], -t, s.dual[:s.active])
		multiplier += t
		if !math.IsInf(full, 1) {
			step := s.combine(d, s.active)
			addScaled(s.X(), t, step)
			if full <= partial {
				s.activate(id, d, step, free, multiplier)
				return true
			}
			gap -= t * free
		}
		s.drop(blocking, d)
	}
}

// Refine removes rounding error: it changes the value of each active
// constraint by its gap, in the order of Active. It overwrites gaps.
func (s *Solver) Refine(gaps []float64) {
	for i := range s.active {
		gaps[i] = (gaps[i] - dot(gaps[:i], s.factor[i][:i])) / s.factor[i][i]
		addScaled(s.X(), gaps[i], s.Column(i))
	}
}

// project returns row in the basis.
func (s *Solver) project(row []float64) []float64 {
	d := s.projected[:s.n]
	for i := range d {
		d[i] = dot(row, s.basis[i][:])
	}
	return d
}

// combine returns the sum of the columns from first on, weighted by d.
func (s *Solver) combine(d []float64, first int) []float64 {
	step := s.step[:s.n]
	clear(step)
	for i := first; i < s.n; i++ {
		addScaled(step, d[i], s.basis[i][:])
	}
	return step
}

// dualStep sets s.dual to the rate at which the multipliers fall as the row d
// is enforced, and returns how soon, and which, inequality first stops binding.
func (s *Solver) dualStep(d []float64) (limit float64, blocking int) {
	limit = math.Inf(1)
	rate := s.dual[:s.active]
	copy(rate, d)
	for i := s.active - 1; i >= s.equalities; i-- {
		rate[i] /= s.factor[i][i]
		addScaled(rate[:i], -rate[i], s.factor[i][:])
		if rate[i] > 0 && s.multiplier[i] < limit*rate[i] {
			limit, blocking = max(0, s.multiplier[i]/rate[i]), i
		}
	}
	return limit, blocking
}

// activate adds the row d to the active set, by a Householder reflection that
// gathers its free part into one column. Step is combine(d, s.active), and free
// is the squared length of that part.
func (s *Solver) activate(id int, d, step []float64, free, multiplier float64) {
	k := s.active
	length := math.Copysign(math.Sqrt(free), d[k])
	addScaled(step, length, s.Column(k))
	d[k] += length
	scale := -1 / (length * d[k])
	for i := k; i < s.n; i++ {
		addScaled(s.Column(i), scale*d[i], step)
	}
	copy(s.factor[k][:k], d)
	s.factor[k][k] = -length
	s.id[k], s.multiplier[k] = id, multiplier
	s.active++
}

// drop removes active constraint k, and restores the factor's triangle by
// Givens rotations, which it also applies to d.
func (s *Solver) drop(k int, d []float64) {
	s.active--
	for i := k; i < s.active; i++ {
		copy(s.factor[i][:i+2], s.factor[i+1][:])
		s.id[i], s.multiplier[i] = s.id[i+1], s.multiplier[i+1]
	}
	for i := k; i < s.active; i++ {
		a, b := s.factor[i][i], s.factor[i][i+1]
		length := math.Sqrt(a*a + b*b)
		cos, sin := a/length, b/length
		rotate := func(u, v float64) (float64, float64) { return cos*u + sin*v, cos*v - sin*u }
		for c := i; c < s.active; c++ {
			s.factor[c][i], s.factor[c][i+1] = rotate(s.factor[c][i], s.factor[c][i+1])
		}
		left, right := s.Column(i), s.Column(i+1)
		for r := range left {
			left[r], right[r] = rotate(left[r], right[r])
		}
		d[i], d[i+1] = rotate(d[i], d[i+1])
	}
}

// dot returns the product of a with the start of b.
func dot(a, b []float64) float64 {
	b = b[:len(a)]
	sum := 0.0
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

// addScaled adds scale times the start of x to dst.
func addScaled(dst []float64, scale float64, x []float64) {
	x = x[:len(dst)]
	for i := range dst {
		dst[i] += scale * x[i]
	}
}
