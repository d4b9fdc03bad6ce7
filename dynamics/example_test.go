package dynamics_test

import (
	"fmt"
	"log"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
)

func Example() {
	arm, err := dynamics.Planar(2)
	if err != nil {
		log.Fatal(err)
	}
	w := arm.NewWorkspace() // one for each goroutine
	q, qd, qdd := []float64{0.5, -0.3}, []float64{1, 0}, []float64{0, 2}
	tau := make([]float64, arm.N())
	if err := arm.Inverse(w, tau, q, qd, qdd); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.3f N·m\n", tau)
	// Output: [9.266 2.534] N·m
}

func ExampleModel_Spec() {
	arm, err := dynamics.Planar(1)
	if err != nil {
		log.Fatal(err)
	}
	spec := arm.Spec()
	spec.Gravity = &r3.Vec{Z: -1.62} // on the Moon
	spec.Payload = dynamics.Inertia{Mass: 1.5}
	if arm, err = dynamics.New(spec); err != nil {
		log.Fatal(err)
	}
	g := make([]float64, 1)
	if err := arm.Gravity(arm.NewWorkspace(), g, []float64{0}); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f N·m\n", g[0])
	// Output: 1.62 N·m
}
