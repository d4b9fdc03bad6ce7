package hal

import "time"

// ServoBus is a [Bus] whose motors can run the feedback themselves, far faster
// than the bus can carry it. A controller that finds this interface, and any
// Servo with a stiffness, calls WriteSetpoints in place of Write.
type ServoBus interface {
	Bus

	// Servos describes each joint's own loop, or is nil if none has one. It is
	// valid after Open.
	Servos() []Servo

	// Tune chooses each joint's gains for the next Enable, and replaces them
	// with the nearest that its motor has. It is valid after Open, and does not
	// block.
	Tune(gains []Gains)

	// WriteSetpoints is Write with a Setpoint a joint. A joint without a loop of
	// its own takes only the Torque.
	WriteSetpoints(now time.Duration, setpoints []Setpoint) error
}

// Gains are those of a spring and a damper on one joint.
type Gains struct {
	Stiffness float64 // N·m/rad or N/m
	Damping   float64 // N·m·s/rad or N·s/m
}

// Servo describes the feedback loop inside one joint's motor.
type Servo struct {
	// Min and Max bound the gains that are worth asking of it. A Max.Stiffness
	// of 0 means that the joint takes only a torque.
	Min, Max Gains
	// Period is the time from one run of the loop to the next.
	Period time.Duration
	// PositionOnly says that it is a position servo, which has no torque mode. It
	// keeps the gains from Tune whatever a Setpoint says, takes a torque as an offset
	// of its goal, and holds that goal if the host dies.
	PositionOnly bool
}

// Setpoint asks a motor for the torque
//
//	Torque + Stiffness·(Position + Velocity·t − q) + Damping·(Velocity − qd)
//
// where t counts from this cycle's Read.
type Setpoint struct {
	Position, Velocity, Torque float64
	Gains
}
