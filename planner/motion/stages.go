package motion

const (
	// maxHalvings is how finely a straight leg may be divided.
	maxHalvings = 4
	// A leg is divided if torque limits make it this many times as long, and
	// longer by this many seconds.
	slowRatio, slowSeconds = 2.0, 1.0
)

// stage is the storage for one halving of a leg.
type stage struct {
	middle        []float64
	join          State
	first, second Trajectory
}

// planStages plans a leg within the torque limits. One heavy spot, such as a
// goal that can barely be held, slows a whole leg. So a straight leg that comes
// out slow is planned again in halves, each at its own pace. The second takes
// over before the first brakes, so the arm keeps moving and keeps to its line.
//
// It reports whether the leg is slow and could not be divided.
func (d *load) planStages(dst *Trajectory, leg *legPlanner, from State, goal []float64, spare []stage) (slow bool, err error) {
	unloaded := leg.aim(from, goal)
	if err := d.planDirect(dst, leg); err != nil {
		return false, err
	}
	slow = dst.duration > max(slowRatio*unloaded, unloaded+slowSeconds)
	if !slow || len(spare) == 0 || !leg.straight() {
		return slow, nil
	}
	if d.planHalves(leg, from, goal, spare) && spare[0].first.duration < dst.duration {
		dst.copyFrom(&spare[0].first, d.limits)
	}
	return false, nil
}

// planHalves leaves the plan in spare[0].first, and reports whether there is one.
func (d *load) planHalves(leg *legPlanner, from State, goal []float64, spare []stage) bool {
	s := &spare[0]
	for j, q := range goal {
		s.middle[j] = (from.Q[j] + q) / 2
	}
	if _, err := d.planStages(&s.first, leg, from, s.middle, spare[1:]); err != nil {
		return false
	}
	// If the second half cannot take over in motion, it starts from rest.
	for _, at := range [...]float64{s.first.brakingStart(s.first.duration/2, s.join), s.first.duration} {
		s.first.At(at, s.join)
		if leg.aim(s.join, goal); !leg.straight() {
			continue
		}
		if _, err := d.planStages(&s.second, leg, s.join, goal, spare[1:]); err == nil {
			s.first.splice(at, &s.second)
			return true
		}
	}
	return false
}
