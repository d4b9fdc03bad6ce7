package planner

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/planner/internal/horizon"
)

// Infinite is the horizon of a problem without an end.
const Infinite = horizon.Infinite

const (
	maxDimension  = 512 // states plus actions, and rows of one projection
	maxComponents = 4096
	// maxEntries bounds the messages kept for the backward pass, as counted by
	// Problem.maxSteps, and so the memory: about 1 GB at the limit.
	maxEntries = 1 << 25
)

// Problem is a linear-Gaussian decision problem (section 4). With state s, action
// a and z = (s, a),
//
//	s₁ ~ N(InitialMean, InitialCov)
//	sₜ₊₁ ~ N(A·sₜ + B·aₜ, TransitionCov)
//
// and the utility is the expectation of Σₜ Discountᵗ⁻¹·R(zₜ), where R is the sum
// of the reward's components.
type Problem struct {
	Horizon  int     // steps, or Infinite
	Discount float64 // from 0 to 1; below 1 if the horizon is infinite

	A, B          mat.Matrix
	TransitionCov mat.Matrix // positive semi-definite
	InitialMean   []float64
	InitialCov    mat.Matrix // positive semi-definite
	Reward        []Component

	// Decoupled restricts policies to feedback inside each independent subsystem,
	// such as one joint of a linearised arm. Subsystems are found from the zeros
	// of the matrices, and the cost of inference is then linear in their number.
	Decoupled bool
}

// Component is one term of a reward: Weight·exp(−½·eᵀCov⁻¹e), where
// e = Center − Projection·z.
type Component struct {
	Weight     float64 // not negative
	Center     []float64
	Projection mat.Matrix
	Cov        mat.Matrix // positive definite
	// First and Last are the steps, counted from 1, between which the term pays,
	// both included. Zero leaves that end open.
	First, Last int
}

// pays reports whether c counts at step t, counted from 0.
func (c Component) pays(t int) bool {
	return c.Weight > 0 && t+1 >= c.First && (c.Last == 0 || t+1 <= c.Last)
}

// check validates everything but definiteness, which factorising shows.
func (p Problem) check() error {
	if err := horizon.Check(p.Horizon, p.Discount); err != nil {
		return err
	}
	n, _ := dims(p.A)
	_, k := dims(p.B)
	switch {
	case n == 0:
		return errors.New("matrix A is missing or empty")
	case k == 0:
		return errors.New("matrix B is missing or empty")
	case n+k > maxDimension:
		return fmt.Errorf("matrices A and B have %d states and actions in all; the limit is %d", n+k, maxDimension)
	case len(p.Reward) > maxComponents:
		return fmt.Errorf("reward has %d components; the limit is %d", len(p.Reward), maxComponents)
	}
	return cmp.Or(
		checkMatrix("A", p.A, n, n),
		checkMatrix("B", p.B, n, k),
		checkCovariance("transition_cov", p.TransitionCov, n),
		checkVector("initial_mean", p.InitialMean, n),
		checkCovariance("initial_cov", p.InitialCov, n),
		p.checkReward(n+k),
	)
}

func (p Problem) checkReward(size int) error {
	pays := false
	for j, c := range p.Reward {
		if err := c.check(size); err != nil {
			return fmt.Errorf("reward[%d].%w", j, err)
		}
		reached := c.First <= 1 || p.Discount > 0 && (p.Horizon == Infinite || c.First <= p.Horizon)
		pays = pays || c.Weight > 0 && reached
	}
	if !pays {
		return errors.New("reward has no component with a positive weight within the horizon, so the utility is zero")
	}
	return nil
}

func (c Component) check(size int) error {
	rows := len(c.Center)
	switch {
	case !(c.Weight >= 0 && c.Weight <= math.MaxFloat64):
		return fmt.Errorf("weight is %v; it must be finite and not negative", c.Weight)
	case rows == 0 || rows > maxDimension:
		return fmt.Errorf("center has %d entries; it needs 1 to %d", rows, maxDimension)
	case c.First < 0:
		return fmt.Errorf("first is %d; steps count from 1", c.First)
	case c.Last != 0 && c.Last < max(c.First, 1):
		return fmt.Errorf("last is %d, before the first step, %d", c.Last, max(c.First, 1))
	}
	return cmp.Or(
		checkVector("center", c.Center, rows),
		checkMatrix("projection", c.Projection, rows, size),
		checkCovariance("cov", c.Cov, rows),
	)
}

// maxSteps is how many steps of messages fit in the memory and time allowed.
func (p Problem) maxSteps(in Inference) int {
	n, k := p.B.Dims()
	entries := int64(n+k+4) * int64(n+k+4)
	for _, c := range p.Reward {
		entries += int64(len(c.Center)+2) * int64(len(c.Center)+2)
		if p.Decoupled {
			entries += 16 * int64(k) // each subsystem keeps a little
		}
	}
	if in.Algorithm == ForwardBackward {
		return min(int(maxEntries/entries), horizon.MaxForwardBackward)
	}
	return int(maxEntries / entries)
}
