package hal

// GripperBus is a [Bus] that may have a gripper beside its joints. Read and
// Write serve the gripper too, and its torque comes and goes with theirs. After
// Enable the jaws stay where they are. No method here allocates or blocks.
type GripperBus interface {
	Bus

	// HasGripper reports whether there is one. It is valid before Open.
	HasGripper() bool

	// Grip sends the jaws to an opening, from 0 (closed) to 1, from the next Write
	// on. If something stops them they press on with force, from 0 to 1 of what
	// the motor can keep up without overload.
	Grip(opening, force float64)

	// Opening is that of the jaws at the latest good Read.
	Opening() float64
}

// GripperMotor describes the motor that moves the jaws, for the Config of a serial bus.
type GripperMotor struct {
	// ID and Model are as for a joint's motor on that bus. Model may be empty.
	ID    int
	Model string
	// Closed and Open are the motor's own angles at the ends of the jaws' travel, in
	// rad. They are at least 0.05 apart, in either order.
	Closed, Open float64
	// Effort is the motor's torque at full force, in N·m. Zero means the bus's
	// default. Open refuses one that would overload the motor.
	Effort float64
}
