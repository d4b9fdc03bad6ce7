package urdf

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/internal/text/textfile"
)

// capsuleRadius guesses how thick an arm is from how long it is.
func capsuleRadius(model *dynamics.Model) float64 {
	length := r3.Norm(model.Spec().Tip.Position)
	for i := 1; i < model.N(); i++ {
		length += r3.Norm(model.Joint(i).Origin.Position)
	}
	return min(max(0.05*length, 0.01), 0.1)
}

// capsules returns spheres, in the link's frame, from its origin to each joint that
// it carries, or else through its centre of mass.
func (r *shapeReader) capsules(p *part, radius float64) (spheres []collision.Sphere) {
	var quiet reader // the model's warnings have been given
	body := quiet.inertial(p.link)
	frameOnly := body.Mass <= 1e-6 && p.source.Child("collision") == nil && p.source.Child("visual") == nil
	if frameOnly && (p.joint < 0 || len(p.children) == 0) {
		return nil
	}
	add := func(end r3.Vec, last bool) {
		length, thick := r3.Norm(end), radius
		if !(length <= collision.MaxSize) {
			r.fail(p.element.errorf("is %g m long, but the limit is %g", length, collision.MaxSize))
			return
		}
		if last && length > 0 { // the arm ends here, so the capsule should too
			thick = min(radius, max(length/2, radius/4))
			end = r3.Scale(max(length-thick, 0)/length, end)
		}
		gaps := min(int(r3.Norm(end)/thick+0.999), 32)
		for k := range gaps + 1 {
			gap := r3.Scale(1/float64(max(gaps, 1)), end)
			s := collision.Sphere{Center: r3.Scale(float64(k), gap), Radius: math.Hypot(thick, r3.Norm(gap)/2)}
			if !slices.Contains(spheres, s) {
				spheres = append(spheres, s)
			}
		}
	}
	for _, child := range p.children {
		if end := r.origin(child.joint).Position; end != (r3.Vec{}) {
			add(end, len(child.children) == 0 && !child.movable())
		}
	}
	if len(spheres) == 0 && !frameOnly {
		add(r3.Scale(2, body.Center), len(p.children) == 0)
	}
	if len(spheres) > 0 {
		r.warn("link %s is checked as a capsule of radius %.0f mm, which may not cover it: %s", textfile.Quote(p.name), 1000*radius, p.lacks)
	}
	return spheres
}
