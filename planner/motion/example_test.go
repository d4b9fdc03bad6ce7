package motion_test

import (
	"fmt"
	"log"

	"github.com/armd/armd/planner/motion"
)

// The second goal is farther away, but worth three times as much.
func ExamplePlanner_Plan() {
	joint := motion.Limits{Lower: -3, Upper: 3, Velocity: 2, Acceleration: 10, Jerk: 100}
	planner, err := motion.NewPlanner([]motion.Limits{joint, joint})
	if err != nil {
		log.Fatal(err)
	}
	var plan motion.Trajectory
	err = planner.Plan(&plan, motion.Request{
		Start: motion.State{Q: []float64{0, 0}},
		Legs: []motion.Leg{{Goals: []motion.Goal{
			{Q: []float64{-0.8, 0}, Weight: 1},
			{Q: []float64{1, 0.5}, Weight: 3},
		}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	halfway := motion.State{Q: make([]float64, 2)}
	plan.At(plan.Duration()/2, halfway)
	fmt.Printf("goal %d in %.2f s, through %.2f\n", plan.Chosen(0), plan.Duration(), halfway.Q)
	// Output: goal 1 in 0.80 s, through [0.50 0.25]
}
