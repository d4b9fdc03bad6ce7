package urdf

import (
	"regexp"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/internal/num/rotation"
)

// jawName matches what people call the moving part of a gripper.
var jawName = regexp.MustCompile(`(?i)jaw|finger|claw|grip|thumb|pinch|knuckle`)

// mayBeJaw says whether the last joint of a guessed chain may be a gripper's. A
// file cannot mark one, so any may be, unless something speaks against it.
func (t *tree) mayBeJaw(last *link) bool {
	const longestStroke = 0.1 // m
	var quiet reader
	behind, limit := t.links[last.index+1:last.end], last.joint.child("limit")
	stroke := quiet.bound(limit, "upper") - quiet.bound(limit, "lower")
	switch {
	case last.moves == 1, slices.ContainsFunc(behind, (*link).driven):
		return false
	case jawName.MatchString(last.name + " " + last.joint.get("name")),
		last.joint.get("type") == "prismatic" && stroke > 0 && stroke <= longestStroke:
		return true
	}
	return last.moves > 2 && !slices.ContainsFunc(behind, (*link).namedLikeFrame) && !last.liesAlongAxis()
}

// liesAlongAxis tells a wrist that rolls from a jaw that swings. It goes by the
// farthest of the link's centre of mass and its children or, if the file puts
// those all at the joint, by the way from the link before.
func (l *link) liesAlongAxis() bool {
	const (
		shortest = 0.001 // m
		lean     = 0.5   // the most across the axis, for a unit along it
	)
	var quiet reader
	way := quiet.inertial(l).Center
	for _, child := range l.children {
		if p := quiet.origin(child.joint).Position; r3.Norm(p) > r3.Norm(way) {
			way = p
		}
	}
	if r3.Norm(way) < shortest {
		origin := quiet.origin(l.joint)
		way = rotation.Apply(rotation.Transpose(origin.Rotation), origin.Position)
	}
	axis := quiet.axis(l.joint)
	along := r3.Dot(way, axis)
	return r3.Norm(way) >= shortest && r3.Norm2(r3.Cross(way, axis)) < lean*lean*along*along
}
