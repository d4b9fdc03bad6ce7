package haltest

import (
	"math"
	"testing"
	"time"

	"github.com/armd/armd/hal"
)

func setpointsAreFollowed(s *session) {
	bus, ok := s.Bus.(hal.ServoBus)
	if !ok {
		s.t.Skip("the bus takes no setpoints")
	}
	s.open()
	servos := bus.Servos()
	if servos == nil {
		servos = make([]hal.Servo, s.joints)
	} else if len(servos) != s.joints {
		s.t.Fatalf("Servos describes %d joints, want %d", len(servos), s.joints)
	}
	usual, gains := hal.Gains{Stiffness: 15, Damping: 0.5}, make([]hal.Gains, s.joints)
	for j, m := range servos {
		gains[j].Stiffness = min(max(usual.Stiffness, m.Min.Stiffness), m.Max.Stiffness)
		gains[j].Damping = min(max(usual.Damping, m.Min.Damping), m.Max.Damping)
	}
	bus.Tune(gains)
	s.enable()

	// A torque holds a joint that far from its position, and one that matches the
	// plant's damping keeps it on a moving position. A joint without a loop gets gains
	// and no torque, and must stay where it is.
	s.setpoints = make([]hal.Setpoint, s.joints)
	want, speed, torque := startPose(s.joints), pattern(s.joints, 1), pattern(s.joints, 0.3)
	for j, g := range gains {
		if g.Stiffness == 0 {
			s.setpoints[j], speed[j] = hal.Setpoint{Position: want[j] + 1, Gains: usual}, 0
			continue
		}
		s.setpoints[j] = hal.Setpoint{Position: want[j] - torque[j]/g.Stiffness, Velocity: speed[j], Torque: torque[j] + damping*speed[j], Gains: g}
	}
	start := s.now
	s.hold(nil, time.Second)
	for j := range want {
		want[j] += speed[j] * (s.now - start - time.Duration(s.Bus.Info().Delay)*s.Period).Seconds()
	}
	s.expect("position on a moving setpoint", s.fb.Position, want, s.positionSlack()+0.001)

	if n := testing.AllocsPerRun(20, func() { s.cycle(nil) }); n != 0 && s.Allocates == "" {
		s.t.Errorf("a cycle allocates %v times", n)
	}
	s.setpoints[0].Position = math.NaN()
	if bus.WriteSetpoints(s.now, s.setpoints) == nil || bus.WriteSetpoints(s.now, s.setpoints[1:]) == nil {
		s.t.Error("WriteSetpoints accepted a NaN, or too few setpoints")
	}
}

func gripperOpensAndCloses(s *session) {
	bus, ok := s.Bus.(hal.GripperBus)
	if !ok || !bus.HasGripper() {
		s.t.Skip("there is no gripper")
	}
	const slack = 0.02
	expect := func(when string, want float64, d time.Duration) {
		s.t.Helper()
		s.hold(s.zero, d)
		s.expect("opening "+when, []float64{bus.Opening()}, []float64{want}, slack)
	}
	s.open()
	s.hold(s.zero, moment)
	first := bus.Opening()
	bus.Grip(1-first, 1)
	expect("with torque off", first, 3*moment)
	s.enable()
	expect("after Enable, which must forget earlier commands", first, 3*moment)
	for _, opening := range []float64{0.3, 0.7} {
		bus.Grip(opening, opening)
		expect("after Grip", opening, 2*time.Second)
	}
	s.expectUnmoved("while the gripper moves")
}
