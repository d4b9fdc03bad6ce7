package motorbus

import (
	"testing"

	"github.com/armd/armd/hal"
)

// A bus rates the motor at each Open, whether or not the last one failed.
func TestRefusedEffortIsRefusedAgain(t *testing.T) {
	jaws, _, err := NewJaws(hal.GripperMotor{Open: 1, Effort: 5})
	if err != nil {
		t.Fatal(err)
	}
	for open := 1; open <= 2; open++ {
		if jaws.Rate(1, 2) == nil {
			t.Fatalf("Open %d accepted too high an effort, as %g N·m", open, jaws.Torque())
		}
	}
}
