package planner

import (
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"
)

// lbfgs gives gonum's line search the directions of limited-memory BFGS. It differs
// from optimize.LBFGS in its first guess at the inverse Hessian, which is the
// objective's own preconditioner at the current policy and not the identity.
type lbfgs struct {
	precondition func([]float64)
	history      []secant // a ring
	count        int      // of secants ever stored
	x, gradient  []float64
	scale        float64 // of the first guess
}

// secant is a step s, the change y of the gradient along it, and 1/(s·y).
type secant struct {
	s, y       []float64
	rho, alpha float64
}

func newLBFGS(size int, precondition func([]float64)) *lbfgs {
	const most, fewest, entries = 100, 5, 1 << 20
	b := &lbfgs{
		precondition: precondition, history: make([]secant, max(min(most, entries/size), fewest)),
		x: make([]float64, size), gradient: make([]float64, size), scale: 1,
	}
	for i := range b.history {
		b.history[i].s, b.history[i].y = make([]float64, size), make([]float64, size)
	}
	return b
}

// InitDirection forgets the history, but not the scale that it has shown.
func (b *lbfgs) InitDirection(at *optimize.Location, dir []float64) (step float64) {
	known := b.count > 0
	b.count = 0
	b.direction(at, dir)
	step = 1
	if !known {
		const visibleGain = 1e-3 // well clear of rounding
		step = max(step, -visibleGain/floats.Dot(dir, at.Gradient))
	}
	return min(step, 1/floats.Norm(dir, 2))
}

func (b *lbfgs) NextDirection(at *optimize.Location, dir []float64) (step float64) {
	floats.SubTo(b.x, at.X, b.x)
	floats.SubTo(b.gradient, at.Gradient, b.gradient)
	if curvature := floats.Dot(b.x, b.gradient); curvature > 0 {
		c := b.secant(b.count)
		c.s, b.x, c.y, b.gradient, c.rho = b.x, c.s, b.gradient, c.y, 1/curvature
		b.count++
		copy(dir, c.y)
		b.precondition(dir)
		b.scale = curvature / floats.Dot(c.y, dir)
	}
	b.direction(at, dir)
	return 1
}

func (b *lbfgs) secant(i int) *secant { return &b.history[i%len(b.history)] }

// direction is the two-loop recursion.
func (b *lbfgs) direction(at *optimize.Location, dir []float64) {
	copy(b.x, at.X)
	copy(b.gradient, at.Gradient)
	floats.ScaleTo(dir, -1, at.Gradient)
	oldest := max(b.count-len(b.history), 0)
	for i := b.count - 1; i >= oldest; i-- {
		c := b.secant(i)
		c.alpha = c.rho * floats.Dot(c.s, dir)
		floats.AddScaled(dir, -c.alpha, c.y)
	}
	b.precondition(dir)
	floats.Scale(b.scale, dir)
	for i := oldest; i < b.count; i++ {
		c := b.secant(i)
		floats.AddScaled(dir, c.alpha-c.rho*floats.Dot(c.y, dir), c.s)
	}
}
