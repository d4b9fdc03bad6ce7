package ik

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/dense"
	"github.com/armd/armd/planner/motion"
)

const (
	// From one pose of a line to the next, no joint goes farther than longestStride,
	// and their path turns by at most sharpestTurn, both in rad.
	longestStride, sharpestTurn = 0.025, 0.25
	fewestPoses                 = 8
	// MostPoses bounds the poses of a move.
	MostPoses = 50_000
	// A line is too near a singularity where a joint goes singularGain times as far
	// as the tip, and singularExcess more. That lets a stretched arm bend.
	singularGain, singularExcess = 10, 0.3
	// turnWeight is what orientation counts beside position on an arm of fewer than
	// six joints, which then turns as nearly as it can without leaving the line.
	turnWeight = 3e-3
	// Spare joints close pull of their distance from the anchor for each unit that
	// the tip goes, up to fastestSlide. They also shun a limit within limitZone.
	pull, fastestSlide, limitZone = 4, 2.5, 0.3
)

// ErrTooLong reports lines that need more than MostPoses.
var ErrTooLong = errors.New("the lines are too long for one move; send them in parts")

// Corner is a pose on a Line.
type Corner struct {
	Pose dynamics.Pose
	// Radius is how near it, in m, the tip may leave one line for the next.
	Radius float64
}

// Line is a way for the tip: from where it is through each corner in turn.
type Line struct {
	Corners []Corner
	// Free leaves the orientation free.
	Free bool
	// Anchor is as in a Target. End, if not nil, takes its place, and is where the
	// joints must be at the last corner.
	Anchor, End []float64
	// Cancelled, if not nil, ends the work with [motion.ErrCancelled].
	Cancelled func() bool
}

// Place is a point of a Line.
type Place struct {
	Corner   int     // the next one
	Share    float64 // of the way to it from the one before
	Position r3.Vec
}

func (p Place) String() string {
	round := func(x float64) float64 { return math.Round(1000*x)/1000 + 0 }
	return fmt.Sprintf("%.0f %% along the line, at [%.3f, %.3f, %.3f]", 100*p.Share, round(p.Position.X), round(p.Position.Y), round(p.Position.Z))
}

// LineError says where and why the arm cannot keep to a line.
type LineError struct {
	Place
	Reason string
}

func (e *LineError) Error() string { return fmt.Sprintf("%v, %s", e.Place, e.Reason) }

// Track is a Line in the joints, up to a corner at which the arm must rest.
type Track struct {
	// Poses are close enough for a spline through them to keep to the line. The first
	// is the start. Places has an entry for each, and its last is at the last corner.
	Poses  [][]float64
	Places []Place
	// Corners is how many of the line's it covers.
	Corners int
}

// Follow continues the joints from a pose along l. It ends at the first corner that
// has no radius, or at which the line turns back. The error may be a *LineError.
func (s *Solver) Follow(l Line, from []float64) (Track, error) {
	tip, err := s.search.model.TipPose(s.search.workspace, from)
	if err != nil {
		return Track{}, err
	}
	f := follower{Solver: s, Line: l, course: course{lever: s.search.size}, weight: 1, normal: dense.New(len(from), len(from))}
	if len(from) < 6 {
		f.weight = turnWeight
	}
	f.Poses, f.Places = [][]float64{slices.Clone(from)}, []Place{{Position: tip.Position}}
	f.lay(tip)
	if f.Track.Corners < len(l.Corners) {
		f.End = nil
	}
	if len(f.segments) > 0 {
		if err := f.march(); err != nil {
			return Track{}, err
		}
	}
	f.Places[len(f.Places)-1].Corner = f.Track.Corners - 1 // which may repeat the one before, and have no segment
	return f.Track, f.finish()
}

// follower is the state of Follow.
type follower struct {
	*Solver
	Line
	Track
	course
	weight float64 // of the orientation
	normal *dense.Mat

	excess   float64    // of the joints' travel, as for singularExcess
	jacobian *mat.Dense // at the last pose
}

// lay makes the course.
func (f *follower) lay(tip dynamics.Pose) {
	radius := math.Inf(1)
	for i, c := range f.Line.Corners {
		if f.Free {
			c.Pose.Rotation = tip.Rotation
		}
		if next := f.newSegment(i, tip, c.Pose); next.length > same*f.lever {
			if !f.add(next, radius) {
				return
			}
			tip, radius = c.Pose, math.Inf(1)
		}
		if f.Track.Corners, radius = i+1, min(radius, c.Radius); radius == 0 {
			return
		}
	}
}

func (f *follower) place(u float64) Place {
	s := &f.segments[f.find(u)]
	return Place{Corner: s.corner, Share: (u - s.start) / s.length, Position: f.at(u).Position}
}

// march adds poses to the end of the course, in steps that change gradually and
// land on each corner.
func (f *follower) march() error {
	const shortest = 1e-9
	retries := 200 + 50*len(f.segments)
	step := min(f.length()/fewestPoses, longestStride*f.lever/2)
	f.crosses(f.Poses[0])
	for u := 0.0; u < f.length(); {
		switch {
		case f.Cancelled != nil && f.Cancelled():
			return motion.ErrCancelled
		case len(f.Poses) > MostPoses:
			return ErrTooLong
		}
		s := &f.segments[f.find(u)]
		step = f.longestStep(u, min(step, f.length()/fewestPoses))
		next, left := s.start+s.length, s.start+s.length-u
		if steps := math.Ceil(left/step - 0.2); steps > 1 {
			next = u + left/steps
		}
		q, strain, reason := f.stride(u, next)
		if reason != "" {
			if step, retries = (next-u)/2, retries-1; step < shortest || retries < 0 {
				return &LineError{f.place(u), reason}
			}
			continue
		}
		if reason := f.judge(q, (next-u)/f.lever); reason != "" {
			return &LineError{f.place(next), reason}
		}
		f.Poses, f.Places = append(f.Poses, q), append(f.Places, f.place(next))
		u, step = next, min(step*(1+growth), (next-u)/(strain+1e-9))
	}
	return nil
}

// stride takes the last pose from u to next by the midpoint rule, and gives the
// share of the longest stride or the sharpest turn that this used. If it fails, a
// shorter one may not.
func (f *follower) stride(u, next float64) (q []float64, strain float64, reason string) {
	const stuck = "the arm meets a singularity or the edge of its reach"
	from, half := f.Poses[len(f.Poses)-1], (u+next)/2
	middle := f.predict(from, from, u, u, half)
	if !f.correct(middle) {
		return nil, 0, stuck
	}
	if q = f.predict(from, middle, u, half, next); !f.correct(q) {
		return nil, 0, stuck
	}
	for i, j := range f.joints {
		const rounding = 1e-9
		if q[i] < min(j.lower, from[i])-rounding || q[i] > max(j.upper, from[i])+rounding {
			return nil, 0, "joint " + f.name(i) + " reaches its limit"
		}
		q[i] = min(max(q[i], min(j.lower, from[i])), max(j.upper, from[i]))
		middle[i] -= (from[i] + q[i]) / 2
	}
	turned := 8 * floats.Norm(middle, 2) / (floats.Distance(from, q, 2) + 1e-7)
	if strain = max(floats.Distance(from, q, math.Inf(1))/longestStride, turned/sharpestTurn); !(strain < 1.5) {
		return nil, 0, stuck
	}
	return q, strain, ""
}

// predict aims at the course at next, and returns a guess at the joints there. They
// are at from at u, and move as they do at the pose at, which is at here.
func (f *follower) predict(from, at []float64, u, here, next float64) []float64 {
	d := &f.search
	pose := f.at(next)
	d.aim(Target{Position: pose.Position})
	if !f.Free {
		d.axes, d.rows = pose.Rotation, 6
	}
	slide := make([]float64, len(at))
	f.factorize(at)
	if f.End != nil {
		floats.SubTo(slide, f.End, at)
		floats.Scale((next-u)/(f.length()-here), slide)
	} else {
		f.wish(slide, at)
		f.solve([6]float64{}, slide)
		travel := r3.Norm(r3.Sub(pose.Position, f.at(u).Position))
		if !f.Free {
			travel = f.newSegment(0, f.at(u), pose).length
		}
		floats.ScaleTo(slide, travel/f.lever/math.Hypot(1, floats.Norm(d.step, 2)/fastestSlide), d.step)
	}
	f.solve(d.measure(from).residual, slide)
	return floats.AddTo(slide, from, d.step)
}

// wish sets dst to how the joints would like to move from q.
func (f *follower) wish(dst, q []float64) {
	for i, j := range f.joints {
		zone := min(limitZone, (j.upper-j.lower)/4) + 1e-9
		low, high := max(0, 1-(q[i]-j.lower)/zone), max(0, 1-(j.upper-q[i])/zone)
		if dst[i] = 2 * pull * (low*low*low - high*high*high); f.Anchor != nil {
			dst[i] += pull * (f.Anchor[i] - q[i])
		}
	}
}

// judge says what is wrong with going on to q for a step of the tip, if anything is.
func (f *follower) judge(q []float64, step float64) (reason string) {
	joint, far := f.farthest(q, f.Poses[len(f.Poses)-1])
	if f.excess = max(0, f.excess+far-singularGain*step); f.excess > singularExcess {
		return "the arm comes so near a singularity that joint " + f.name(joint) + " would spin"
	}
	if f.crosses(q) {
		return "the arm passes through a singularity"
	}
	return ""
}

// crosses reports whether some direction of the tip has reversed since the last call.
func (f *follower) crosses(q []float64) bool {
	d, rows, before := &f.search, 6, f.jacobian
	if f.Free {
		rows = 3
	}
	d.linearize(q)
	if f.jacobian = mat.NewDense(rows, len(q), slices.Clone(d.jacobian[:rows*len(q)])); before == nil {
		return false
	}
	var product mat.Dense
	product.Mul(before, f.jacobian.T())
	for i := range rows { // for the directions that the arm lacks
		product.Set(i, i, product.At(i, i)+1e-12)
	}
	_, sign := mat.LogDet(&product)
	return sign < 0
}

// finish makes the track end exactly on End, if there is one.
func (f *follower) finish() error {
	const drift = 2e-4 // of the integration
	if f.End == nil {
		return nil
	}
	last := len(f.Poses) - 1
	gap := floats.SubTo(make([]float64, len(f.End)), f.End, f.Poses[last])
	if i, _ := f.farthest(f.End, f.Poses[last]); floats.Norm(gap, math.Inf(1)) > drift {
		place := Place{Corner: f.Track.Corners - 1, Share: 1, Position: f.Places[last].Position}
		return &LineError{place, fmt.Sprintf("the tip arrives with joint %s at %.4g, not at %.4g", f.name(i), f.Poses[last][i], f.End[i])}
	}
	for k := 1; k <= last; k++ {
		x := float64(k) / float64(last)
		floats.AddScaled(f.Poses[k], x*x*(3-2*x), gap)
	}
	if last > 0 {
		copy(f.Poses[last], f.End)
	}
	return nil
}
