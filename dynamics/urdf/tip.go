package urdf

import (
	"cmp"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/text/textfile"
)

// toolName matches what people call the frame that an arm is steered by.
var toolName = regexp.MustCompile(`(?i)(^|[^a-z])(tool|tcp|ee|eef|end_?effector|gripper_frame)($|[^a-z])`)

// flangeName matches what people call the frame that a tool is bolted to.
var flangeName = regexp.MustCompile(`(?i)flange`)

func (l *link) namedLikeFrame() bool {
	return toolName.MatchString(l.name) || flangeName.MatchString(l.name)
}

// findTip returns the link of that name or, if name is empty, the obvious one.
// If the joints are obvious but their last body has several frames, it returns
// the one on which the others hang, and them all.
func (r *reader) findTip(t *tree, name string) (tip *link, rivals []*link, err error) {
	if name = strings.TrimSpace(name); name != "" {
		tip, err = t.namedTip(name)
		return tip, nil, err
	}
	ends := t.ends()
	if tip = obviousEnd(ends); tip == nil {
		hand := obviousHand(ends)
		if hand == nil {
			return nil, nil, fmt.Errorf("the tip is not obvious: name it, with --tip or in the configuration. %s", t.candidates())
		}
		tip, rivals = t.frameOn(hand)
	}
	others := slices.ContainsFunc(t.links, func(l *link) bool { return l.moves > 0 && !l.leadsTo(tip) })
	if len(rivals) > 0 {
		r.warn("no tip was named, so the arm takes only joint targets and no payload. Name one of %s, with --tip or in the configuration%s",
			list(rivals, nil), t.lockedClause(tip))
	} else if others {
		r.warn("no tip was named, so it is %s%s", textfile.Quote(tip.name), t.lockedClause(tip))
	}
	if last := tip.lastMovable(); t.mayBeJaw(last) {
		r.warn("no tip was named, so joint %s is part of the arm, though it may be a gripper's jaw: to keep it, name %s as the tip; to leave it out, name %s as the tip",
			textfile.Quote(last.joint.get("name")), textfile.Quote(tip.name), textfile.Quote(last.parent.name))
	}
	return tip, rivals, nil
}

// lockedClause names the movable joints that the arm leaves out.
func (t *tree) lockedClause(tip *link) string {
	var locked []string
	for _, l := range t.links {
		if l.movable() && !l.leadsTo(tip) {
			locked = append(locked, textfile.Quote(l.joint.get("name")))
		}
	}
	if locked == nil {
		return ""
	}
	return "; joints left out and locked at 0: " + shortList(locked)
}

func (t *tree) namedTip(name string) (*link, error) {
	tip := t.byName[key(name)]
	if tip == nil {
		return nil, fmt.Errorf("there is no link named %s for the tip%s %s",
			textfile.Quote(name), cmp.Or(t.suggestion(name), "."), t.candidates())
	}
	if tip.moves == 0 {
		return nil, fmt.Errorf("no movable joint lies between the root and the tip %s. %s", textfile.Quote(name), t.candidates())
	}
	return tip, nil
}

// obviousEnd returns the only end, or else the only one that is named like a
// tool, provided that no other end belongs to a limb that branches off before it.
func obviousEnd(ends []*link) *link {
	if len(ends) == 1 {
		return ends[0]
	}
	tools := slices.DeleteFunc(slices.Clone(ends), func(l *link) bool { return !toolName.MatchString(l.name) })
	if len(tools) != 1 {
		return nil
	}
	tool := tools[0]
	hand := tool.lastMovable()
	for _, end := range ends {
		if !hand.leadsTo(end) && !end.lastMovable().leadsTo(tool) {
			return nil
		}
	}
	return tool
}

// obviousHand returns the link of the arm's last joint, or nil. That is the
// deepest end's, or else the fork from which it and other fingers hang. A short
// branch near the base, such as a balancer or a head, is no rival.
func obviousHand(ends []*link) *link {
	const leastArm, longestFinger, longestBranch = 4, 4, 2 // in joints
	if len(ends) == 0 {
		return nil
	}
	deepest := slices.MaxFunc(ends, func(a, b *link) int { return a.moves - b.moves }).lastMovable()
	if deepest.moves > dynamics.MaxJoints {
		return nil
	}
	hand := deepest
	for _, end := range ends {
		fork := deepest
		for !fork.leadsTo(end) {
			fork = fork.parent.lastMovable()
		}
		switch own, main := end.moves-fork.moves, deepest.moves-fork.moves; {
		case own == 0, fork.moves < leastArm && own <= longestBranch && main > longestBranch && deepest.moves > leastArm:
		case fork.moves < leastArm || main > longestFinger || main >= fork.moves:
			return nil
		case fork.moves < hand.moves:
			hand = fork
		}
	}
	return hand
}

// frameOn chooses among the links that are fixed to hand, as findTip describes.
func (t *tree) frameOn(hand *link) (tip *link, rivals []*link) {
	onHand := func(l *link) bool { return hand.leadsTo(l) && l.moves == hand.moves }
	var ends, tools []*link
	for _, l := range t.links {
		if onHand(l) && !slices.ContainsFunc(l.children, onHand) {
			if ends = append(ends, l); toolName.MatchString(l.name) {
				tools = append(tools, l)
			}
		}
	}
	if len(tools) == 1 {
		return tools[0], nil
	}
	for tip = ends[0]; !tip.leadsTo(ends[len(ends)-1]); {
		tip = tip.parent
	}
	if len(ends) == 1 {
		return tip, nil
	}
	for _, l := range t.links {
		if onHand(l) && len(rivals) < mostListed && (l == tip || l.namedLikeFrame() || slices.Contains(ends, l)) {
			rivals = append(rivals, l)
		}
	}
	return tip, rivals
}

// lastMovable returns the nearest link, from l up, that has a movable joint.
func (l *link) lastMovable() *link {
	for l.parent != nil && !l.movable() {
		l = l.parent
	}
	return l
}

// ends returns the moving links that have nothing behind them but fingers.
func (t *tree) ends() []*link {
	fingers := t.fingers()
	var ends []*link
	for i := 0; i < len(t.links); i++ {
		l := t.links[i]
		if fingers[l] {
			i = l.end - 1
		} else if l.moves > 0 && !slices.ContainsFunc(l.children, func(c *link) bool { return !fingers[c] }) {
			ends = append(ends, l)
		}
	}
	return ends
}

// fingers returns the links that mimic a joint on another branch, and the links
// of those joints, unless the arm goes on behind them.
func (t *tree) fingers() map[*link]bool {
	driven := make([]int, len(t.links)+1) // how many links before each have a joint of their own
	for i, l := range t.links {
		if driven[i+1] = driven[i]; l.driven() {
			driven[i+1]++
		}
	}
	fingers := map[*link]bool{}
	for _, l := range t.links {
		leader := t.byJoint[key(l.joint.child("mimic").get("joint"))]
		if leader == nil || !l.movable() || leader.leadsTo(l) || l.leadsTo(leader) {
			continue
		}
		for _, finger := range []*link{l, leader} {
			fingers[finger] = driven[finger.end] == driven[finger.index+1]
		}
	}
	return fingers
}

// candidates is a sentence that lists the tool frames, the flanges, the links
// at which the arm forks, such as a hand, and as many ends as fit.
func (t *tree) candidates() string {
	links := slices.DeleteFunc(slices.Clone(t.links), func(l *link) bool { return l.moves == 0 || l.rank() == 0 })
	links = append(links, slices.DeleteFunc(t.ends(), func(l *link) bool { return l.rank() > 0 })...)
	if len(links) == 0 {
		links = slices.DeleteFunc(slices.Clone(t.links), func(l *link) bool { return l.moves == 0 })
	}
	deepestFirst := func(a, b *link) int { return b.moves - a.moves }
	if len(links) > mostListed {
		ranks := map[*link]int{}
		for _, l := range links {
			ranks[l] = l.rank()
		}
		slices.SortStableFunc(links, func(a, b *link) int { return cmp.Or(ranks[b]-ranks[a], deepestFirst(a, b)) })
	}
	slices.SortStableFunc(links[:min(len(links), mostListed)], deepestFirst)
	return "Candidates: " + list(links, func(l *link) string {
		if l.moves == 1 {
			return "1 joint"
		}
		return fmt.Sprintf("%d joints", l.moves)
	})
}

// rank is 2 for a link that is named like a tool or a flange, 1 for one that
// carries several limbs or nothing but several frames, and 0 for the rest.
func (l *link) rank() int {
	limbs := 0
	for _, child := range l.children {
		if child.movable() {
			limbs++
		}
	}
	switch {
	case l.namedLikeFrame():
		return 2
	case limbs > 1 || limbs == 0 && len(l.children) > 1:
		return 1
	}
	return 0
}
