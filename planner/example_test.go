package planner_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/planner"
)

// A cart is to come to rest at position 1, without much acceleration.
func Example() {
	problem := planner.Problem{
		Horizon: 100, Discount: 1,
		A:             mat.NewDense(2, 2, []float64{1, 0.1, 0, 1}),
		B:             mat.NewDense(2, 1, []float64{0.005, 0.1}),
		TransitionCov: mat.NewDiagDense(2, []float64{0.001, 0.001}),
		InitialMean:   []float64{0, 0},
		InitialCov:    mat.NewDiagDense(2, []float64{0.01, 0.01}),
		Reward: []planner.Component{{
			Weight:     1,
			Center:     []float64{1, 0, 0}, // position, velocity, acceleration
			Projection: mat.NewDiagDense(3, []float64{1, 1, 1}),
			Cov:        mat.NewDiagDense(3, []float64{0.04, 0.25, 1}),
		}},
	}
	solver, err := planner.NewSolver(problem, planner.Inference{})
	if err != nil {
		log.Fatal(err)
	}
	start := planner.Stationary(mat.NewDense(1, 2, nil), []float64{0}, 1)
	result, err := solver.Optimize(context.Background(), start, planner.Options{Method: planner.QuasiNewton})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%s: utility %.1f, from %.1f\n", result.Status, math.Exp(result.LogUtility), math.Exp(result.InitialLogUtility))
	fmt.Printf("K = %.1f, m = %.1f\n", result.Policy.K[0].RawRowView(0), result.Policy.M[0])
	// Output:
	// converged: utility 78.2, from 2.9
	// K = [-6.4 -4.2], m = [6.4]
}
