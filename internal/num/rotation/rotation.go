// Package rotation is 3×3 matrix arithmetic by value. Unlike gonum's r3.Mat it
// never allocates, and it converts freely to and from [3][3]float64.
package rotation

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"
)

// Matrix is a 3×3 matrix, by rows.
type Matrix = [3][3]float64

// Identity returns the rotation by nothing.
func Identity() Matrix { return Matrix{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}} }

// About returns the rotation by angle (rad) about a unit axis.
func About(axis r3.Vec, angle float64) Matrix {
	s, c := math.Sincos(angle)
	x, y, z, v := axis.X, axis.Y, axis.Z, 1-c
	return Matrix{
		{c + x*x*v, x*y*v - z*s, x*z*v + y*s},
		{x*y*v + z*s, c + y*y*v, y*z*v - x*s},
		{x*z*v - y*s, y*z*v + x*s, c + z*z*v},
	}
}

// FromRPY returns the rotation by roll, pitch and yaw about the fixed x, y and
// z axes, in that order.
func FromRPY(roll, pitch, yaw float64) Matrix {
	return Mul(About(r3.Vec{Z: 1}, yaw), Mul(About(r3.Vec{Y: 1}, pitch), About(r3.Vec{X: 1}, roll)))
}

// FromQuat returns the rotation that a non-zero quaternion stands for.
func FromQuat(q quat.Number) Matrix {
	norm := quat.Abs(q)
	w, x, y, z := q.Real/norm, q.Imag/norm, q.Jmag/norm, q.Kmag/norm
	return Matrix{
		{1 - 2*(y*y+z*z), 2 * (x*y - z*w), 2 * (x*z + y*w)},
		{2 * (x*y + z*w), 1 - 2*(x*x+z*z), 2 * (y*z - x*w)},
		{2 * (x*z - y*w), 2 * (y*z + x*w), 1 - 2*(x*x+y*y)},
	}
}

// FromXYZW reads a quaternion in the order of every file and payload.
func FromXYZW(v [4]float64) quat.Number {
	return quat.Number{Imag: v[0], Jmag: v[1], Kmag: v[2], Real: v[3]}
}

// XYZW is the inverse of FromXYZW.
func XYZW(q quat.Number) [4]float64 { return [4]float64{q.Imag, q.Jmag, q.Kmag, q.Real} }

// FromColumns returns the matrix with the given columns.
func FromColumns(x, y, z r3.Vec) Matrix {
	return Matrix{{x.X, y.X, z.X}, {x.Y, y.Y, z.Y}, {x.Z, y.Z, z.Z}}
}

// AlongZ returns a rotation that takes z to a unit axis.
func AlongZ(axis r3.Vec) Matrix {
	across := r3.Vec{X: 1}
	if math.Abs(axis.X) > 0.5 {
		across = r3.Vec{Y: 1}
	}
	y := r3.Unit(r3.Cross(axis, across))
	return FromColumns(r3.Cross(y, axis), y, axis)
}

// Column returns column j of m.
func Column(m Matrix, j int) r3.Vec { return r3.Vec{X: m[0][j], Y: m[1][j], Z: m[2][j]} }

// Quat returns the unit quaternion of a rotation, with a real part of 0 or more.
func Quat(m Matrix) quat.Number {
	// Each row is the quaternion times four times one of its parts. The row with
	// the largest diagonal entry is the most accurate.
	rows := [4][4]float64{
		{1 + m[0][0] + m[1][1] + m[2][2], m[2][1] - m[1][2], m[0][2] - m[2][0], m[1][0] - m[0][1]},
		{m[2][1] - m[1][2], 1 + m[0][0] - m[1][1] - m[2][2], m[0][1] + m[1][0], m[0][2] + m[2][0]},
		{m[0][2] - m[2][0], m[0][1] + m[1][0], 1 - m[0][0] + m[1][1] - m[2][2], m[1][2] + m[2][1]},
		{m[1][0] - m[0][1], m[0][2] + m[2][0], m[1][2] + m[2][1], 1 - m[0][0] - m[1][1] + m[2][2]},
	}
	best := 0
	for i := range rows {
		if rows[i][i] > rows[best][best] {
			best = i
		}
	}
	r := &rows[best]
	k := math.Copysign(0.5/math.Sqrt(r[best]), r[0])
	return quat.Number{Real: k * r[0], Imag: k * r[1], Jmag: k * r[2], Kmag: k * r[3]}
}

// Vector returns the axis of a rotation times its angle, which is at most π.
func Vector(m Matrix) r3.Vec {
	q := Quat(m)
	v := r3.Vec{X: q.Imag, Y: q.Jmag, Z: q.Kmag}
	sine := math.Sqrt(r3.Norm2(v))
	if sine == 0 {
		return v
	}
	return r3.Scale(2*math.Atan2(sine, q.Real)/sine, v)
}

// Between returns the Vector that turns one orientation into another, along the
// axes that both are given in.
func Between(from, to Matrix) r3.Vec { return Vector(Mul(to, Transpose(from))) }

// BetweenLocal is Between along the axes of from.
func BetweenLocal(from, to Matrix) r3.Vec { return Vector(Mul(Transpose(from), to)) }

// Principal returns the eigenvalues of a symmetric matrix in ascending order, and
// the rotation whose columns are their axes. Unlike the rest, it allocates. If an
// entry is not finite, so are the values.
func Principal(m Matrix) (values [3]float64, axes Matrix) {
	entries := slices.Concat(m[0][:], m[1][:], m[2][:])
	var eigen mat.EigenSym
	if !(floats.Norm(entries, 1) < math.Inf(1)) || !eigen.Factorize(mat.NewSymDense(3, entries), true) {
		return [3]float64{math.NaN(), math.NaN(), math.NaN()}, Identity()
	}
	var v mat.Dense
	eigen.VectorsTo(&v)
	x := r3.Vec{X: v.At(0, 0), Y: v.At(1, 0), Z: v.At(2, 0)}
	y := r3.Vec{X: v.At(0, 1), Y: v.At(1, 1), Z: v.At(2, 1)}
	return [3]float64(eigen.Values(nil)), FromColumns(x, y, r3.Cross(x, y))
}

// Mul returns a·b.
func Mul(a, b Matrix) (m Matrix) {
	for i := range m {
		x, y, z := a[i][0], a[i][1], a[i][2]
		m[i][0] = x*b[0][0] + y*b[1][0] + z*b[2][0]
		m[i][1] = x*b[0][1] + y*b[1][1] + z*b[2][1]
		m[i][2] = x*b[0][2] + y*b[1][2] + z*b[2][2]
	}
	return m
}

// Transpose returns mᵀ, which undoes the rotation m.
func Transpose(m Matrix) Matrix {
	return Matrix{{m[0][0], m[1][0], m[2][0]}, {m[0][1], m[1][1], m[2][1]}, {m[0][2], m[1][2], m[2][2]}}
}

// Apply returns m·v.
func Apply(m Matrix, v r3.Vec) r3.Vec {
	return r3.Vec{
		X: m[0][0]*v.X + m[0][1]*v.Y + m[0][2]*v.Z,
		Y: m[1][0]*v.X + m[1][1]*v.Y + m[1][2]*v.Z,
		Z: m[2][0]*v.X + m[2][1]*v.Y + m[2][2]*v.Z,
	}
}
