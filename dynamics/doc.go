// Package dynamics models a serial arm on a fixed base:
//
//	M(q)·qdd + C(q, qd)·qd + g(q) = tau − friction(qd)
//
// Build a [Model] from a [Spec], with [Planar], or from a file with package
// urdf. A Model never changes, so goroutines share it freely. Each of them
// brings its own [Workspace] for the intermediate results.
//
// # Conventions
//
// Units are SI: a revolute joint has rad and N·m, a prismatic one m and N.
// Vectors have one entry a joint, from root to tip. Matrices are flat and
// row-major. Poses are in the frame of the root unless stated.
//
// Results land in a slice that the caller owns, which follows the workspace in
// the argument list and must not overlap any other argument. Those methods do
// not allocate, block or panic. A slice of the wrong length gives [ErrLength],
// and a value that is not finite gives results that are not finite.
//
// Armature is part of M. Friction is not part of any result but
// [Model.Friction]'s.
package dynamics
