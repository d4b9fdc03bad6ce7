package mqttbus

import "time"

// node is the logic of one motor node, as docs/mqtt-bus.md specifies it. It
// knows nothing of brokers, clocks or motors.
type node struct {
	first, count int
	epoch        micros // its clock at time zero

	status   status
	torque   [maxJoints]float64 // from first on
	session  uint32
	sequence sequence
	heard    bool          // session and sequence are set
	cutoff   time.Duration // when the watchdog trips, while torque is on
}

func (n *node) clock(now time.Duration) micros { return n.epoch + toMicros(now) }

// obey applies c, and returns the status to answer with, if an answer is due. One is
// due even to a late command, since the bus needs the node's clock for its next deadline.
func (n *node) obey(c *command, now time.Duration) (_ status, answer bool) {
	sameSession := n.heard && c.session == n.session
	switch {
	case sameSession && !c.sequence.after(n.sequence):
		return 0, false
	case !sameSession && n.status == statusOn:
		return statusBusy, true
	}
	n.session, n.sequence, n.heard = c.session, c.sequence, true
	switch {
	case c.kind == typeOff:
		n.release(statusOff)
	case !n.onTime(c, now):
	case c.kind == typeEnable:
		n.release(statusOn)
		n.cutoff = now + c.time.since(0)
	case n.status == statusOn:
		for i := range n.count {
			n.torque[i] = float64(c.joints[n.first+i].torque)
		}
		n.cutoff = now + c.time.since(0)
	}
	return n.status, true
}

// onTime reports whether c covers the node's joints and is within its deadline.
// A deadline further off than the watchdog's timeout was made for another
// clock, or a turn of this one ago.
func (n *node) onTime(c *command, now time.Duration) bool {
	if n.first+n.count > c.count {
		return false
	}
	watchdog := c.time.since(0)
	left := c.joints[n.first].deadline.since(n.clock(now))
	return 0 <= left && left <= watchdog && watchdog <= maxWatchdog
}

// release zeroes the torques, and takes on a new status.
func (n *node) release(next status) {
	n.status, n.torque = next, [maxJoints]float64{}
}
