package daemon

import (
	"slices"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/api/command"
)

// firstNeeded returns the index of the oldest move, among those at the head of
// queue, that bears on where the arm ends up. That is the newest one, unless it
// names only some joints and so leaves the others to the moves before it, or is
// an offset from where those end.
func firstNeeded(queue []*ticket, model *dynamics.Model, poses map[string]controller.Target) int {
	moves := leadingMoves(queue)
	names := model.JointNames()
	all := jointSet(1)<<len(names) - 1
	first, settled := moves-1, jointSet(0)
	for i := moves - 1; i >= 0 && settled != all; i-- {
		if some, sure := jointsOf(queue[i].Move, names, poses); some&^settled != 0 {
			first, settled = i, settled|sure
			if hasOffset(queue[i].Move) {
				settled = 0
			}
		}
	}
	return first
}

// superseded reports whether t is a move that the next moves among the later
// commands make pointless. It is not if a command between them steers the arm: were
// those moves rejected, t would run after that command and undo it.
func superseded(t *ticket, later []*ticket, model *dynamics.Model, poses map[string]controller.Target) bool {
	next := slices.IndexFunc(later, isMove)
	if !isMove(t) || next < 0 || slices.ContainsFunc(later[:next], func(between *ticket) bool { return between.Verb.Row().Steers() }) {
		return false
	}
	return firstNeeded(append([]*ticket{t}, later[next:]...), model, poses) > 0
}

// hasOffset reports whether any target of m is relative.
func hasOffset(m controller.Move) bool {
	relative := func(t controller.Target) bool { return t.Relative != "" }
	return relative(m.Target) || slices.ContainsFunc(m.AnyOf, relative) || slices.ContainsFunc(m.Waypoints, relative)
}

func isMove(t *ticket) bool { return t.Verb == command.Move }

// leadingMoves counts the moves at the head of queue.
func leadingMoves(queue []*ticket) (n int) {
	for n < len(queue) && isMove(queue[n]) {
		n++
	}
	return n
}

// jointSet has a bit for each joint.
type jointSet uint64

// jointsOf returns the joints that m may set, and those that it sets whichever
// of its alternatives is chosen.
func jointsOf(m controller.Move, names []string, poses map[string]controller.Target) (some, sure jointSet) {
	if len(m.AnyOf) == 0 && len(m.Waypoints) == 0 {
		sure = jointsOfTarget(m.Target, names, poses)
	}
	for _, t := range m.Waypoints {
		sure |= jointsOfTarget(t, names, poses)
	}
	if len(m.AnyOf) == 0 {
		return sure, sure
	}
	common := ^jointSet(0)
	for _, t := range m.AnyOf {
		set := jointsOfTarget(t, names, poses)
		some, common = some|set, common&set
	}
	return some | sure, common | sure
}

func jointsOfTarget(t controller.Target, names []string, poses map[string]controller.Target) (set jointSet) {
	if t.Pose != "" {
		t = poses[t.Pose]
	}
	for j, name := range names {
		if _, named := t.Joints[name]; named || len(t.Joints) == 0 {
			set |= 1 << j
		}
	}
	return set
}
