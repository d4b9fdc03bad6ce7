package urdf

import (
	"errors"
	"fmt"
	"strings"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/internal/text/textfile"
)

// numbers fills dst from an attribute, and says whether it was there.
func (r *reader) numbers(e *element, name string, dst []float64) bool {
	if !e.has(name) {
		return false
	}
	if err := parseNumbers(e.get(name), dst); err != nil {
		r.fail(e.errorf("%s: %w", name, err))
	}
	return true
}

func parseNumbers(text string, dst []float64) (err error) {
	words := strings.Fields(text)
	switch {
	case len(words) == 0:
		return errors.New("a number is missing")
	case len(dst) == 1 && len(words) > 1:
		return fmt.Errorf("%s must be one number", textfile.Quote(text))
	case len(words) != len(dst) || strings.Contains(text, ", "):
		return fmt.Errorf("%s must be %d numbers with spaces between, and no commas", textfile.Quote(text), len(dst))
	}
	for i, word := range words {
		if dst[i], err = textfile.ParseFloat(word); err != nil {
			return err
		}
	}
	return nil
}

// number reads an attribute that is 0 if absent.
func (r *reader) number(e *element, name string) float64 {
	var x [1]float64
	r.numbers(e, name, x[:])
	return x[0]
}

// amount reads a number that cannot be negative.
func (r *reader) amount(e *element, name string) float64 {
	x := r.number(e, name)
	if x < 0 {
		r.fail(e.errorf("%s is %g, but cannot be negative", name, x))
	}
	return x
}

func (r *reader) vector(e *element, name string, absent r3.Vec) r3.Vec {
	var v [3]float64
	if !r.numbers(e, name, v[:]) {
		return absent
	}
	return r3.Vec{X: v[0], Y: v[1], Z: v[2]}
}

// origin reads the <origin> in owner.
func (r *reader) origin(owner *element) dynamics.Pose {
	e := owner.child("origin")
	rpy := r.vector(e, "rpy", r3.Vec{})
	pose := dynamics.Pose{Position: r.vector(e, "xyz", r3.Vec{}), Rotation: rotation.FromRPY(rpy.X, rpy.Y, rpy.Z)}
	var q [4]float64
	if r.numbers(e, "quat_xyzw", q[:]) {
		if q == [4]float64{} || e.has("rpy") {
			r.fail(e.errorf("quat_xyzw must not be zero, nor stand beside rpy"))
		}
		pose.Rotation = rotation.FromQuat(rotation.FromXYZW(q))
	}
	return pose
}

// axis reads the <axis> of a joint.
func (r *reader) axis(joint *element) r3.Vec {
	return r.vector(joint.child("axis"), "xyz", r3.Vec{X: 1})
}

// inertial reads a link's body, in the link's frame.
func (r *reader) inertial(l *link) dynamics.Inertia {
	e := l.element.child("inertial")
	if e == nil {
		return dynamics.Inertia{}
	}
	if !e.child("mass").has("value") {
		r.warn(`%s: has no <mass value="…"/>, so the mass is taken as 0`, e.place())
	}
	body := dynamics.Inertia{Mass: r.amount(e.child("mass"), "value")}
	for i, row := range "xyz" {
		for j, column := range "xyz"[i:] {
			x := r.number(e.child("inertia"), "i"+string(row)+string(column))
			body.Tensor[i][i+j], body.Tensor[i+j][i] = x, x
		}
	}
	if doubt := doubtInertia(body); doubt != "" {
		r.warn("%s: %s", e.place(), doubt)
	}
	return body.Moved(r.origin(e))
}

// doubtInertia says why no real link has this inertia, or returns "".
func doubtInertia(b dynamics.Inertia) string {
	const (
		slack    = 1e-3 // for values that were rounded to a few digits
		noBody   = 1e-6 // kg: a frame, given a mass only to please other tools
		gyration = 3.0  // m: larger than any link
	)
	moments, _ := rotation.Principal(b.Tensor)
	switch least, middle, most := moments[0], moments[1], moments[2]; {
	case b.Mass <= noBody && max(most, -least) <= noBody:
		return ""
	case least < -1e-9*most:
		return fmt.Sprintf("the inertia has the negative principal moment %.3g, which no body has; check the signs of ixy, ixz and iyz", least)
	case most == 0:
		return "the link has a mass but no inertia, so it is taken as a point"
	case least+middle < most*(1-slack):
		return fmt.Sprintf("the principal moments %.3g, %.3g and %.3g break the triangle inequality, which no body does", least, middle, most)
	case most > b.Mass*gyration*gyration:
		return fmt.Sprintf("the moment of inertia %.3g kg·m² is too large for a mass of %.3g kg; is it a placeholder, or in other units?", most, b.Mass)
	}
	return ""
}
