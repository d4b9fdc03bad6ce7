package controller_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/sim"
)

func simulated() (*controller.Controller, *sim.Arm) {
	model, err := dynamics.Planar(2) // or urdf.Load
	if err != nil {
		log.Fatal(err)
	}
	arm, err := sim.New(sim.Config{Model: model})
	if err != nil {
		log.Fatal(err)
	}
	c, err := controller.New(controller.Config{Model: model, Bus: arm})
	if err != nil {
		log.Fatal(err)
	}
	return c, arm
}

// The controller keeps time, and the host waits for its moves.
func ExampleController_Run() {
	c, _ := simulated()
	ctx, stop := context.WithCancel(context.Background())
	stopped := make(chan error)
	go func() { stopped <- c.Run(ctx) }()

	result, err := c.Move(ctx, controller.To(0.5, -0.3))
	fmt.Println(result.Status, err)

	stop() // brake, park, torque off
	fmt.Println(<-stopped, c.State(), c.Close())
	// Output:
	// reached <nil>
	// <nil> disabled <nil>
}

// The host keeps time, so the run is as fast as the processor and repeats exactly.
func ExampleController_Step() {
	c, arm := simulated()
	goal, err := c.Start(controller.To(0.5, -0.3))
	if err != nil {
		log.Fatal(err)
	}
	for now := time.Duration(0); goal.Result().Status == controller.Accepted; now += time.Millisecond {
		c.Step(now)
	}

	q, qd := make([]float64, 2), make([]float64, 2)
	arm.State(q, qd)
	fmt.Printf("%v at %.3f\n", goal.Result().Status, q)
	// Output: reached at [0.500 -0.300]
}
