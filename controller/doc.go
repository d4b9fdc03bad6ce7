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
//
// Its tests trip every guard on every joint, in both directions and in each mode
// where it applies: on an ideal arm, on a geared one with a wrong model, 14-bit
// encoders and delay, and on 12-bit servos at 200 Hz with measured friction.
// TestRandomCommands sends those arms every command at random, among pushes, walls,
// stalls and lost frames. It checks that the reference keeps its limits and has no
// step, that a faulted arm does not push on, that torque goes only for a named
// reason, and that every move ends exactly once.
package controller

// To read the source, start with cycle.go, and then mode.go and transitions.go. The rest:
//
//	in the cycle       link, estimator, observer, reference, policy, servo, spring, floating,
//	                   gripper, guards, contact, arrival, reactions, telemetry
//	a move, off it     start, movecheck, planner, targets, line, junction, replan
//	streams            jog, follow, stream
//	keeping time       run, loop, shutdown
