package urdf

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/armd/armd/internal/text/textfile"
)

// link is a node of the kinematic tree.
type link struct {
	name     string
	element  *element
	joint    *element // by which it hangs from parent; nil for the root
	parent   *link
	children []*link
	moves    int // the number of movable joints between the root and here
	// The link and those behind it are tree.links[index:end].
	index, end int
}

// tree is a robot's links in depth-first order, the root first.
type tree struct {
	robot   *element
	links   []*link
	byName  map[string]*link
	byJoint map[string]*link // the child of each joint
}

// key makes a name match however its accents are composed.
func key(name string) string { return norm.NFC.String(name) }

func parseTree(text []byte) (*tree, error) {
	robot, err := parseXML(text)
	if err != nil {
		return nil, err
	}
	t := &tree{robot: robot, byName: map[string]*link{}, byJoint: map[string]*link{}}
	for _, e := range robot.children {
		if e.get("name") == "" {
			return nil, e.errorf("has no name")
		}
		if e.tag != "link" {
			continue
		}
		l := &link{name: e.get("name"), element: e}
		if first := t.byName[key(l.name)]; first != nil {
			return nil, e.errorf("the link on line %d has the same name", first.element.line)
		}
		t.byName[key(l.name)], t.links = l, append(t.links, l)
	}
	if len(t.links) > maxLinks {
		return nil, fmt.Errorf("%d links are more than the limit of %d", len(t.links), maxLinks)
	}
	if len(t.links) == 0 {
		return nil, errors.New("the robot has no <link>")
	}
	for _, e := range robot.children {
		if e.tag == "joint" {
			if err := t.connect(e); err != nil {
				return nil, err
			}
		}
	}
	return t, t.order()
}

var jointTypes = []string{"revolute", "continuous", "prismatic", "fixed", "floating", "planar", "spherical"}

const loopRemedy = "which makes a closed loop. Only open chains are supported: remove a joint of the loop"

func (t *tree) connect(joint *element) error {
	if first := t.byJoint[key(joint.get("name"))]; first != nil {
		return joint.errorf("the joint on line %d has the same name", first.joint.line)
	}
	if kind := joint.get("type"); kind == "" {
		return joint.errorf("has no type; expected one of: %s", strings.Join(jointTypes, ", "))
	} else if !slices.Contains(jointTypes, kind) {
		return joint.errorf("%w", textfile.Unknown("type", kind, jointTypes))
	}
	parent, err := t.endOf(joint, "parent")
	if err != nil {
		return err
	}
	child, err := t.endOf(joint, "child")
	if err != nil {
		return err
	}
	if child.joint != nil {
		return joint.errorf("link %s is already the child of joint %s, %s",
			textfile.Quote(child.name), textfile.Quote(child.joint.get("name")), loopRemedy)
	}
	child.parent, child.joint = parent, joint
	parent.children = append(parent.children, child)
	t.byJoint[key(joint.get("name"))] = child
	return nil
}

// endOf returns a joint's parent or child.
func (t *tree) endOf(joint *element, tag string) (*link, error) {
	name := joint.child(tag).get("link")
	if name == "" {
		return nil, joint.errorf(`needs a <%s link="…"/>`, tag)
	}
	l := t.byName[key(name)]
	if l == nil {
		return nil, joint.child(tag).errorf("there is no <link> named %s%s", textfile.Quote(name), t.suggestion(name))
	}
	return l, nil
}

// suggestion is a clause that names the link nearest to a wrong name, if any is.
func (t *tree) suggestion(name string) string {
	var names []string
	for _, l := range t.links {
		if len(l.name) <= 80 { // comparing takes time in proportion
			names = append(names, l.name)
		}
	}
	if near := textfile.Suggest(name, names); near != "" {
		return fmt.Sprintf("; did you mean %s?", textfile.Quote(near))
	}
	return ""
}

// order finds the root and sorts the links from it. A link with no joint at all,
// such as a forgotten "world", is left out.
func (t *tree) order() error {
	all := t.links
	roots := slices.DeleteFunc(slices.Clone(all), func(l *link) bool { return l.parent != nil || len(l.children) == 0 })
	if len(roots) > 1 {
		return fmt.Errorf("the robot is in several pieces, whose roots are %s: join them with fixed joints", list(roots, nil))
	}
	t.links = nil
	for _, root := range roots {
		t.visit(root)
	}
	for _, l := range all {
		if l.parent != nil && l.end == 0 {
			for range all { // any walk up from here ends in the loop
				l = l.parent
			}
			return l.joint.errorf("link %s is its own ancestor, %s", textfile.Quote(l.name), loopRemedy)
		}
	}
	if !slices.ContainsFunc(t.links, func(l *link) bool { return l.moves > 0 }) {
		return errors.New("the robot has no movable joint: an arm needs a revolute, continuous or prismatic one")
	}
	return nil
}

func (t *tree) visit(l *link) {
	l.index, t.links = len(t.links), append(t.links, l)
	for _, child := range l.children {
		if child.moves = l.moves; child.movable() {
			child.moves++
		}
		t.visit(child)
	}
	l.end = len(t.links)
}

func (l *link) movable() bool { return l.joint != nil && l.joint.get("type") != "fixed" }

// driven says whether the link has a joint of its own, and not one that mimics another.
func (l *link) driven() bool { return l.movable() && l.joint.child("mimic") == nil }

// leadsTo says whether other is l or lies behind it.
func (l *link) leadsTo(other *link) bool { return l.index <= other.index && other.index < l.end }

// list names links for a message, each followed by its note, if note is not nil.
func list(links []*link, note func(*link) string) string {
	names := make([]string, len(links))
	for i, l := range links {
		if names[i] = textfile.Quote(l.name); note != nil {
			names[i] += " (" + note(l) + ")"
		}
	}
	return shortList(names)
}

const mostListed = 12

func shortList(items []string) string {
	if len(items) > mostListed {
		return fmt.Sprintf("%s, and %d more", strings.Join(items[:mostListed], ", "), len(items)-mostListed)
	}
	return strings.Join(items, ", ")
}
