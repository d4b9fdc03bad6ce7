package controller

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/armd/armd/controller/internal/ik"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/planner/motion"
)

func (m Move) checkLine(model *dynamics.Model) error {
	if m.Path != PathLine {
		if m.TipSpeed != 0 || m.TipAngularSpeed != 0 {
			return errors.New(`a limit on the tip's speed needs "path":"line"`)
		}
		return nil
	}
	if m.AnyOf != nil {
		return errors.New(`"path":"line" takes one target or waypoints, not alternatives`)
	}
	for _, speed := range [...]float64{m.TipSpeed, m.TipAngularSpeed} {
		if speed != 0 && !(speed >= slowestTip && speed <= farthest) {
			return fmt.Errorf("a limit on the tip's speed is %v; it must be from %g to %g", speed, slowestTip, farthest)
		}
	}
	return model.CheckTip()
}

const slowestTip = 1e-6

// prepare settles what m takes from the arm's present motion, before it is planned.
//
// A line starts at rest, since a curve that joined it would take the tip where nobody
// asked. A moving arm is stopped only once the line is known to work from where a
// straight brake would end.
func (c *Controller) prepare(m Move, j *junction) (Move, error) {
	if m.Path != PathLine && !m.startsRelative() {
		return m, nil
	}
	err := c.choose(j.choose)
	if err == nil {
		m, err = c.planner.fromCommanded(m, j.commanded)
	}
	if err != nil || m.Path != PathLine || j.resting {
		return m, err
	}
	wait := j.at - j.chosenAt
	brake := motion.NewBrake(motionLimits(c.joints))
	brake.Start(j.start, j.inUse[0], false)
	brake.At(brake.Duration(), j.start)
	clear(j.start.Qd)
	clear(j.start.Qdd)
	copy(j.commanded, j.start.Q)
	if _, _, err := c.planner.planAfter(wait+ceilDuration(brake.Duration()), m, j); err != nil {
		return m, err
	}
	return m, c.exec(func(k *core) error {
		err := j.admissible(k)
		if err == nil {
			k.stop(endReplaced)
		}
		return err
	})
}

// lines gives c a leg for each run of lines that the tip passes without stopping.
func (p *movePlanner) lines(c *chain, m Move, j *junction) error {
	poses := 0
	for done := 0; done < len(m.targets()); {
		line, err := p.nextLine(m, done, &c.posture)
		if err != nil {
			return err
		}
		line.Cancelled = j.cancelled
		for len(line.Corners) > 0 {
			track, err := p.trace(&line, &c.posture)
			if failure, ok := errors.AsType[*ik.LineError](err); ok {
				return m.blame(done+failure.Corner, err)
			}
			if err != nil {
				return err
			}
			if poses += len(track.Poses); poses > ik.MostPoses {
				return ik.ErrTooLong
			}
			for i := range track.Places {
				track.Places[i].Corner += done
			}
			last := len(track.Poses) - 1
			c.q, c.tracks = slices.Clone(track.Poses[last]), append(c.tracks, track.Places)
			c.legs = append(c.legs, motion.Leg{
				Goals: []motion.Goal{{Q: track.Poses[last]}}, Via: track.Poses[:last], TipSpeed: m.TipSpeed, TipAngularSpeed: m.TipAngularSpeed,
			})
			line.Corners, done = line.Corners[track.Corners:], done+track.Corners
		}
	}
	return nil
}

// nextLine gathers the targets from the first on, up to one at which the arm rests.
// The line is Free if none of them has an orientation.
func (p *movePlanner) nextLine(m Move, first int, from *posture) (ik.Line, error) {
	line := ik.Line{Free: true}
	q, tip := from.q, p.tipAt(from.q)
	for i, t := range m.targets()[first:] {
		ofJoints := t.Q != nil || t.Joints != nil
		if i > 0 && ofJoints && line.End == nil && (t.Q == nil || t.Relative != "") {
			break // it builds on joint positions that are not known yet
		}
		t, err := p.offset(t, PathLine, q, tip)
		if err != nil {
			return line, m.blame(first+i, err)
		}
		if line.End = nil; ofJoints {
			goal := p.jointGoal(t, m.Absolute, q, q)
			end := p.wrapped(goal, q)
			for i, width := range goal.Width {
				end[i] = clamp(q[i], end[i]-width, end[i]+width)
			}
			q, tip, line.End = end, p.tipAt(end), end
		} else {
			tip = t.region().Nearest(tip)
		}
		line.Free = line.Free && !ofJoints && t.Orientation == nil
		if line.Corners = append(line.Corners, ik.Corner{Pose: tip, Radius: t.Radius}); t.Radius == 0 {
			break
		}
	}
	line.Corners[len(line.Corners)-1].Radius = 0
	return line, nil
}

// trace finds the joints along a line. One that leaves the orientation free keeps it
// if it can.
func (p *movePlanner) trace(line *ik.Line, from *posture) (ik.Track, error) {
	const short = 0.01 // rad, over which a line of the joints is one of the tip too
	for i, now := 0, p.tipAt(from.q); line.Free && i < len(line.Corners); i++ {
		line.Corners[i].Pose.Rotation = now.Rotation
	}
	kept, before := *line, *from
	kept.Free, kept.Anchor = false, from.anchor(true)
	if end := line.Corners[0].Pose; len(line.Corners) == 1 && line.End == nil {
		// At a singularity, a line as long as a rounding error may be impossible.
		if pose := (ik.Target{Position: end.Position, Orientation: new(end.Quat()), Anchor: kept.Anchor}); p.ik.Small(pose, from.q) {
			if q, err := p.ik.Step(pose, from.q); err == nil && floats.Distance(q, from.q, math.Inf(1)) < short {
				return ik.Track{Poses: [][]float64{from.q, q}, Places: slices.Repeat([]ik.Place{{Position: end.Position}}, 2), Corners: 1}, nil
			}
		}
	}
	track, err := p.ik.Follow(kept, from.q)
	if _, failed := errors.AsType[*ik.LineError](err); failed && line.Free {
		*from = before
		line.Anchor = from.anchor(false)
		track, err = p.ik.Follow(*line, from.q)
	}
	if line.End != nil {
		from.forget()
	}
	return track, err
}

// explainChain words an error of the planner, with the place if it lies on a line.
func (p *movePlanner) explainChain(err error, m Move, c *chain) error {
	leg := failedLeg(err, -1)
	if c.tracks == nil || leg < 0 {
		return p.explain(err, m)
	}
	places := c.tracks[leg]
	place := places[len(places)-1]
	if via, ok := errors.AsType[*motion.ViaError](err); ok {
		place = places[via.Pose]
	}
	return m.blame(place.Corner, fmt.Errorf("%v, %w", place, p.explain(err, Move{})))
}
