package mqttbus

import (
	"math"
	"testing"
	"time"
)

func TestNodeRules(t *testing.T) {
	const (
		now      = time.Second
		watchdog = 250 * time.Millisecond
		silent   = status(math.MaxUint32)
	)
	// The node's clock wraps just after now, and its sequence with the next command.
	start := node{first: 1, count: 1, epoch: toMicros(-now) - 1, session: 1, sequence: math.MaxUint32, heard: true, cutoff: now + 1}
	for name, c := range map[string]struct {
		before status
		kind   frameType
		change func(*command)
		answer status
		torque float64 // 1 before if it was on, and 2 in the command
		fed    bool
	}{
		"torque":                {statusOn, typeTorque, nil, statusOn, 2, true},
		"after a gap":           {statusOn, typeTorque, func(c *command) { c.sequence += 100 }, statusOn, 2, true},
		"repeated":              {statusOn, typeTorque, func(c *command) { c.sequence-- }, silent, 1, false},
		"overtaken":             {statusOn, typeOff, func(c *command) { c.sequence -= 2 }, silent, 1, false},
		"late":                  {statusOn, typeTorque, func(c *command) { c.joints[1].deadline -= 11 }, statusOn, 1, false},
		"just in time":          {statusOn, typeTorque, func(c *command) { c.joints[1].deadline -= 10 }, statusOn, 2, true},
		"for another clock":     {statusOn, typeTorque, func(c *command) { c.joints[1].deadline += toMicros(watchdog) }, statusOn, 1, false},
		"endless watchdog":      {statusOn, typeTorque, func(c *command) { c.time = toMicros(time.Minute) }, statusOn, 1, false},
		"for a shorter arm":     {statusOn, typeTorque, func(c *command) { c.count = 1 }, statusOn, 1, false},
		"torque while off":      {statusOff, typeTorque, nil, statusOff, 0, false},
		"torque after a trip":   {statusWatchdog, typeTorque, nil, statusWatchdog, 0, false},
		"enable":                {statusOff, typeEnable, nil, statusOn, 0, true},
		"late enable":           {statusOff, typeEnable, func(c *command) { c.joints[1].deadline -= 11 }, statusOff, 0, false},
		"late off":              {statusOn, typeOff, func(c *command) { c.joints[1].deadline -= 11 }, statusOff, 0, false},
		"stranger's off":        {statusOn, typeOff, func(c *command) { c.session++ }, statusBusy, 1, false},
		"stranger after a trip": {statusWatchdog, typeOff, func(c *command) { c.session, c.sequence = 2, c.sequence-9 }, statusOff, 0, false},
	} {
		n := start
		if n.status = c.before; n.status == statusOn {
			n.torque[0] = 1
		}
		cmd := command{header: header{kind: c.kind, count: 2, session: 1, time: toMicros(watchdog)}}
		cmd.joints[1] = jointCommand{2, n.clock(now) + 10}
		if c.change != nil {
			c.change(&cmd)
		}
		answer, answered := n.obey(&cmd, now)
		if !answered {
			answer = silent
		}
		if fed := n.cutoff == now+watchdog; answer != c.answer || n.torque[0] != c.torque || fed != c.fed {
			t.Errorf("%s: answer %d, torque %v, watchdog fed %v; want %d, %v, %v", name, answer, n.torque[0], fed, c.answer, c.torque, c.fed)
		}
	}
}
