// Package tabular optimises policies for decision problems with finitely many
// states and actions, by the methods of package planner.
//
// Inputs are copied and never changed, and results belong to the caller. Errors
// name a field as problem files do.
package tabular

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/planner/internal/horizon"
)

const (
	maxPairs       = 1 << 22 // states × actions
	maxTransitions = 1 << 26
	maxEntries     = 1 << 27 // steps × states: 1 GiB of forward messages
	// sumTolerance is how far from 1 a distribution may sum before it is rescaled.
	sumTolerance = 1e-6
)

// Problem is a Markov decision problem (section 1), indexed by state and then by
// action. Its utility is the expectation of Σₜ Discountᵗ⁻¹·Reward[sₜ][aₜ].
type Problem struct {
	Horizon  int     // steps, or planner.Infinite
	Discount float64 // from 0 to 1; below 1 if the horizon is infinite

	Transition [][][]Outcome // those that are left out have probability zero
	Reward     [][]float64   // not negative
	Initial    []float64     // the distribution of the first state
}

// Outcome is one place where an action may lead.
type Outcome struct {
	State       int
	Probability float64
}

// Policy gives the probability of each action in each state.
type Policy [][]float64

// RandomPolicy draws a policy for a restart: each probability is uniform from 0
// to 1 before its row is rescaled.
func (p Problem) RandomPolicy(rng *rand.Rand) Policy {
	policy := make(Policy, len(p.Transition))
	for s, actions := range p.Transition {
		policy[s] = make([]float64, len(actions))
		for a := range actions {
			policy[s][a] = 1 - rng.Float64()
		}
		floats.Scale(1/floats.Sum(policy[s]), policy[s])
	}
	return policy
}

func (p Problem) check() error {
	if err := horizon.Check(p.Horizon, p.Discount); err != nil {
		return err
	}
	if len(p.Transition) == 0 || len(p.Transition[0]) == 0 {
		return errors.New("transition is missing or empty")
	}
	states, actions := len(p.Transition), len(p.Transition[0])
	if states > maxPairs/actions {
		return fmt.Errorf("transition has %d states of %d actions; the limit is %d pairs", states, actions, maxPairs)
	}
	if err := p.checkTransition(states, actions); err != nil {
		return err
	}
	if err := checkTable("reward", p.Reward, states, actions, checkRow); err != nil {
		return err
	}
	if err := checkDistribution(p.Initial, states); err != nil {
		return fmt.Errorf("initial%w", err)
	}
	return nil
}

func (p Problem) checkTransition(states, actions int) error {
	count := 0
	for s, row := range p.Transition {
		if len(row) != actions {
			return fmt.Errorf("transition[%d] has %d actions; it needs %d", s, len(row), actions)
		}
		for a, outcomes := range row {
			if count += len(outcomes); count > maxTransitions {
				return fmt.Errorf("transition has more outcomes than the limit of %d", maxTransitions)
			}
			if err := checkOutcomes(outcomes, states); err != nil {
				return fmt.Errorf("transition[%d][%d]%w", s, a, err)
			}
		}
	}
	return nil
}

// The errors of the checks below continue the name of what was checked.

func checkOutcomes(outcomes []Outcome, states int) error {
	for _, o := range outcomes {
		if o.State < 0 || o.State >= states {
			return fmt.Errorf(" leads to state %d; the states are 0 to %d", o.State, states-1)
		}
		if err := checkEntry(o.State, o.Probability); err != nil {
			return err
		}
	}
	return checkSum(total(outcomes))
}

func total(outcomes []Outcome) (sum float64) {
	for _, o := range outcomes {
		sum += o.Probability
	}
	return sum
}

func checkEntry(i int, v float64) error {
	if !(v >= 0 && v <= math.MaxFloat64) {
		return fmt.Errorf("[%d] is %v; it must be finite and not negative", i, v)
	}
	return nil
}

func checkSum(sum float64) error {
	if !(math.Abs(sum-1) <= sumTolerance) {
		return fmt.Errorf(" sums to %.9g; it must sum to 1", sum)
	}
	return nil
}

func checkRow(row []float64, size int) error {
	if len(row) != size {
		return fmt.Errorf(" has %d entries; it needs %d", len(row), size)
	}
	for i, v := range row {
		if err := checkEntry(i, v); err != nil {
			return err
		}
	}
	return nil
}

func checkDistribution(row []float64, size int) error {
	if err := checkRow(row, size); err != nil {
		return err
	}
	return checkSum(floats.Sum(row))
}

func checkTable(name string, table [][]float64, states, actions int, check func([]float64, int) error) error {
	if len(table) != states {
		return fmt.Errorf("%s has %d states; it needs %d", name, len(table), states)
	}
	for s, row := range table {
		if err := check(row, actions); err != nil {
			return fmt.Errorf("%s[%d]%w", name, s, err)
		}
	}
	return nil
}
