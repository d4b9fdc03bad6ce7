// Package planner optimises policies for linear-Gaussian decision problems whose
// reward is a mixture of Gaussians.
//
// It follows Furmston and Barber, "Efficient Inference in Markov Control
// Problems", and equation numbers are that paper's. A [Solver] infers the
// reward-weighted distribution of trajectories in time linear in the horizon
// (Q-inference), and improves a [Policy] by EM, by policy gradients or by a
// quasi-Newton method. Package tabular does the same for discrete problems, and
// package motion plans the moves of an arm.
//
// Inputs are copied and never changed, and results belong to the caller. Errors
// name a field as problem files do: transition_cov for TransitionCov.
package planner
