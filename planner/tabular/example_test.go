package tabular_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/armd/armd/planner"
	"github.com/armd/armd/planner/tabular"
)

// In each of two states, action 0 stays and action 1 crosses over. Staying in the
// second pays three times as much.
func Example() {
	to := func(state int) []tabular.Outcome { return []tabular.Outcome{{State: state, Probability: 1}} }
	solver, err := tabular.NewSolver(tabular.Problem{
		Horizon: planner.Infinite, Discount: 0.9,
		Transition: [][][]tabular.Outcome{{to(0), to(1)}, {to(1), to(0)}},
		Reward:     [][]float64{{1, 0}, {3, 0}},
		Initial:    []float64{1, 0},
	}, planner.Inference{})
	if err != nil {
		log.Fatal(err)
	}
	result, err := solver.Optimize(context.Background(), tabular.Policy{{0.5, 0.5}, {0.5, 0.5}}, planner.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("utility %.1f with policy %.2f\n", math.Exp(result.LogUtility), result.Policy)
	// Output: utility 27.0 with policy [[0.00 1.00] [1.00 0.00]]
}
