package tabular

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// chain is a problem under the policy being evaluated. Tables are flat, with the
// pair (s, a) at s·actions + a.
type chain struct {
	states, actions int
	discount        float64
	outcomes        [][]Outcome // by pair
	outcomeCount    int
	initial         []float64
	reward          []float64 // over the largest, which keeps sums in range
	logRewardScale  float64

	policy, roots []float64
}

func newChain(p Problem) chain {
	c := chain{
		states: len(p.Transition), actions: len(p.Transition[0]), discount: p.Discount,
		initial: slices.Clone(p.Initial), reward: slices.Concat(p.Reward...),
	}
	divide(c.initial, floats.Sum(c.initial))
	if largest := floats.Max(c.reward); largest > 0 {
		divide(c.reward, largest)
		c.logRewardScale = math.Log(largest)
	}
	for _, outcomes := range slices.Concat(p.Transition...) {
		kept, sum := make([]Outcome, 0, len(outcomes)), total(outcomes)
		for _, o := range outcomes {
			if o.Probability > 0 {
				kept = append(kept, Outcome{o.State, o.Probability / sum})
			}
		}
		c.outcomes = append(c.outcomes, kept)
		c.outcomeCount += len(kept)
	}
	c.policy, c.roots = make([]float64, len(c.reward)), make([]float64, len(c.reward))
	return c
}

// divide is for divisors so small that their inverse would overflow.
func divide(values []float64, by float64) {
	for i := range values {
		values[i] /= by
	}
}

// row returns the part of a table that belongs to one state.
func (c *chain) row(table []float64, state int) []float64 {
	return table[state*c.actions:][:c.actions]
}

// setPolicy makes the policy in each state proportional to the square of x.
func (c *chain) setPolicy(x []float64) {
	copy(c.roots, x)
	floats.MulTo(c.policy, x, x)
	for s := range c.states {
		divide(c.row(c.policy, s), c.squaredLength(s))
	}
}

func (c *chain) squaredLength(state int) float64 {
	return floats.Dot(c.row(c.roots, state), c.row(c.roots, state))
}

// advance sets next to the discounted distribution one step after alpha.
func (c *chain) advance(next, alpha []float64) {
	clear(next)
	for s, mass := range alpha {
		if mass == 0 {
			continue
		}
		for pair := s * c.actions; pair < (s+1)*c.actions; pair++ {
			flow := c.discount * mass * c.policy[pair]
			for _, o := range c.outcomes[pair] {
				next[o.State] += flow * o.Probability
			}
		}
	}
}

// expect sets each pair's entry to the discounted mean of value over its outcomes.
func (c *chain) expect(byPair, value []float64) {
	for pair, outcomes := range c.outcomes {
		sum := 0.0
		for _, o := range outcomes {
			sum += o.Probability * value[o.State]
		}
		byPair[pair] = c.discount * sum
	}
}

// average sets each state's entry to the mean of its pairs' under the policy.
func (c *chain) average(byState, byPair []float64) {
	for s := range byState {
		byState[s] = floats.Dot(c.row(c.policy, s), c.row(byPair, s))
	}
}
