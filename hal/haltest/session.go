package haltest

import (
	"context"
	"errors"
	"math"
	"testing"
	"time"

	"github.com/armd/armd/hal"
)

const (
	torqueSlack   = 0.025 // N·m
	velocitySlack = 0.1   // rad/s
	// mostMissed is the longest run of lost frames on a sound link.
	mostMissed = 3
	// patience is the wall-clock limit of one subtest's blocking calls.
	patience = time.Minute
)

// session drives one rig as a controller would, and fails the test on errors.
type session struct {
	Rig
	t      *testing.T
	ctx    context.Context
	joints int
	now    time.Duration
	fb     *hal.Feedback // from the latest Read that succeeded

	zero    []float64
	scratch *hal.Feedback // what the bus is given, overwritten after each call
	command []float64     // likewise
	// setpoints, if set, are written in place of any torque, and move at their velocities.
	setpoints []hal.Setpoint
}

func newSession(t *testing.T, joints int, rig Rig) *session {
	if rig.Bus == nil || rig.Period <= 0 || rig.Period > 20*time.Millisecond {
		t.Fatalf("the Rig has bus %v and period %v, want a bus and a period up to 20ms", rig.Bus, rig.Period)
	}
	ctx, cancel := context.WithTimeout(t.Context(), patience)
	t.Cleanup(func() {
		cancel()
		_ = rig.Bus.Close() // closing has its own subtest
	})
	return &session{
		Rig: rig, t: t, ctx: ctx, joints: joints,
		fb: hal.NewFeedback(joints), scratch: hal.NewFeedback(joints),
		zero: make([]float64, joints), command: make([]float64, joints),
	}
}

func (s *session) must(call string, err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatalf("%s at %v: %v", call, s.now, err)
	}
}

func (s *session) open() {
	s.t.Helper()
	s.must("Open", s.Bus.Open(s.ctx))
}

func (s *session) enable() {
	s.t.Helper()
	s.must("Enable", s.Bus.Enable(s.ctx))
}

// start opens and enables the bus.
func (s *session) start() {
	s.t.Helper()
	s.open()
	s.enable()
}

// read begins a cycle. A bus that kept its slices, or left part of them
// unfilled, meets NaN.
func (s *session) read() error {
	s.now += s.Period
	for j, p := range s.setpoints {
		s.setpoints[j].Position += p.Velocity * s.Period.Seconds()
	}
	err := s.Bus.Read(s.now, s.scratch)
	if err == nil {
		s.fb, s.scratch = s.scratch, s.fb
	}
	spoil(s.scratch.Position, s.scratch.Velocity, s.scratch.Torque)
	return err
}

func (s *session) write(torque []float64) error {
	if s.setpoints != nil {
		return s.Bus.(hal.ServoBus).WriteSetpoints(s.now, s.setpoints)
	}
	copy(s.command, torque)
	defer spoil(s.command)
	return s.Bus.Write(s.now, s.command)
}

func spoil(vectors ...[]float64) {
	for _, vector := range vectors {
		for j := range vector {
			vector[j] = math.NaN()
		}
	}
}

// cycle reads and then writes, again if a frame is lost.
func (s *session) cycle(torque []float64) {
	s.t.Helper()
	for missed := 0; ; missed++ {
		readErr, writeErr := s.read(), s.write(torque)
		if readErr == nil && writeErr == nil {
			return
		}
		if missed == mostMissed || isFault(readErr) || isFault(writeErr) {
			s.must("Read", readErr)
			s.must("Write", writeErr)
		}
	}
}

func isFault(err error) bool { return err != nil && !errors.Is(err, hal.ErrMissed) }

// hold commands a torque until the feedback shows d seconds of its effect.
func (s *session) hold(torque []float64, d time.Duration) {
	s.t.Helper()
	for end := s.now + d + time.Duration(s.Bus.Info().Delay+1)*s.Period; s.now < end; {
		s.cycle(torque)
	}
}

// positionSlack is the error allowed in the position of a joint at rest.
func (s *session) positionSlack() float64 {
	slack := 1e-6
	for _, step := range s.Bus.Info().Resolution {
		slack = max(slack, step)
	}
	return slack
}

func (s *session) expect(what string, got, want []float64, slack float64) {
	s.t.Helper()
	for j := range want {
		if !(math.Abs(got[j]-want[j]) <= slack) {
			s.t.Fatalf("%s: got %.5g, want %.5g to within %.3g", what, got, want, slack)
		}
	}
}

// expectUnmoved checks that the arm rests at its start.
func (s *session) expectUnmoved(when string) {
	s.t.Helper()
	s.expect("position "+when, s.fb.Position, startPose(s.joints), s.positionSlack())
	s.expect("velocity "+when, s.fb.Velocity, s.zero, velocitySlack)
}

// expectLimp checks that the arm coasts to rest although torque is commanded.
func (s *session) expectLimp(when string) {
	s.t.Helper()
	s.hold(pattern(s.joints, 0.5), 500*time.Millisecond)
	s.expect("velocity "+when, s.fb.Velocity, s.zero, velocitySlack)
}
