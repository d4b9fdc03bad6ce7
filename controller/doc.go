// Package controller runs a robot arm by torque: each cycle it reads the motor
// bus, estimates the state, applies the acceleration policy, turns the
// acceleration into torque, checks its guards and writes the torque.
//
// A host program chooses who keeps time. Either [Controller.Run] runs the cycle
// against the clock, or the host calls [Controller.Step] with times of its own,
// as in a simulation-in-the-loop test. Both run the same cycle, which does not
// allocate, log or wait for another goroutine. Moves are planned outside it, in
// the goroutine that asks for them.
//
// All methods are safe for concurrent use. Units are SI, and slices follow the
// joints from root to tip. The controller keeps none of a caller's slices.
//
// The controller is not a certified safety function. An arm that can hurt
// someone needs a hardware emergency stop.
package controller
