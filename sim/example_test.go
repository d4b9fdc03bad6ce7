package sim_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/hal"
	"github.com/armd/armd/sim"
	"gonum.org/v1/gonum/spatial/r3"
)

// A 2 kg carriage with 3 N of friction stays put under 2 N, and slides under 5 N.
func Example() {
	model, err := dynamics.New(dynamics.Spec{Joints: []dynamics.Joint{{
		Name: "rail", Type: dynamics.Prismatic, Axis: r3.Vec{X: 1},
		Body: dynamics.Inertia{Mass: 2}, Friction: 3,
	}}})
	if err != nil {
		log.Fatal(err)
	}
	arm, err := sim.New(sim.Config{Model: model})
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	if err := errors.Join(arm.Open(ctx), arm.Enable(ctx)); err != nil {
		log.Fatal(err)
	}

	fb := hal.NewFeedback(1)
	for i, force := range []float64{2, 5} {
		now := time.Duration(i) * time.Second
		if err := errors.Join(arm.Write(now, []float64{force}), arm.Read(now+time.Second, fb)); err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%g N for a second: %.6f m\n", force, fb.Position[0])
	}
	// Output:
	// 2 N for a second: 0.000000 m
	// 5 N for a second: 0.500000 m
}
