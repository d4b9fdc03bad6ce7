package urdf

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/internal/text/xmlin"
)

// element is an XML element other than geometry.
type element struct {
	tag        string
	line       int
	attributes map[string]string // by name with any prefix; values are trimmed
	parent     *element
	text       string
	children   []*element // those that are relevant
	extras     []*element // all others
	extra      bool       // it is among its parent's extras
}

// relevant lists the children that are read of each element. So a <joint> in a
// <transmission> or <ros2_control> is never taken for one of the robot's.
var relevant = map[string][]string{
	"robot":    {"link", "joint"},
	"link":     {"inertial"},
	"inertial": {"origin", "mass", "inertia"},
	"joint":    {"origin", "parent", "child", "axis", "limit", "dynamics", "mimic"},
}

// ErrXacro is matched by the error for a file that has macros or expressions.
var ErrXacro = errors.New("this is a xacro file: expand it first, with package xacro or `armd model FILE --expand`")

// child returns the child with a tag, or nil.
func (e *element) child(tag string) *element {
	if e != nil {
		for _, c := range e.children {
			if c.tag == tag {
				return c
			}
		}
	}
	return nil
}

// get returns an attribute. An element that is absent has none.
func (e *element) get(name string) string {
	if e == nil {
		return ""
	}
	return e.attributes[name]
}

func (e *element) has(name string) (found bool) {
	if e != nil {
		_, found = e.attributes[name]
	}
	return found
}

// owner returns the child of <robot> that e is or is in.
func (e *element) owner() *element {
	for e.parent != nil && e.parent.parent != nil {
		e = e.parent
	}
	return e
}

// place says where an element is, such as `line 12: joint "elbow": <limit>`.
func (e *element) place() string {
	owner := e.owner()
	place := fmt.Sprintf("line %d: %s", e.line, owner.tag)
	if name := owner.get("name"); name != "" {
		place += " " + textfile.Quote(name)
	}
	if owner != e {
		place += ": <" + e.tag + ">"
	}
	return place
}

func (e *element) errorf(format string, args ...any) error {
	return fmt.Errorf("%s: %w", e.place(), fmt.Errorf(format, args...))
}

// parseXML returns the <robot> element.
func parseXML(text []byte) (*element, error) {
	var b builder
	if err := xmlin.Walk(text, &b); err != nil {
		return nil, err
	}
	if b.robot == nil {
		return nil, errors.New("found no <robot> element, so this is not a URDF")
	}
	return b.robot, nil
}

// builder is the xmlin.Visitor that makes elements.
type builder struct {
	robot  *element
	stack  []*element // nil for one that is dropped
	extras int
}

func (b *builder) Open(tag string, attributes []xml.Attr, line int) error {
	var parent *element
	switch depth := len(b.stack); {
	case depth > 0:
		parent = b.stack[depth-1]
	case b.robot != nil:
		return fmt.Errorf("line %d: found %s after the end of <robot>", line, xmlin.Tag(tag))
	case tag != "robot":
		return fmt.Errorf("line %d: the file starts with %s, not <robot>: convert it to URDF", line, xmlin.Tag(tag))
	}
	if b.robot != nil && (parent == nil || tag == "visual" || tag == "collision") {
		b.stack = append(b.stack, nil)
		return nil
	}
	e := &element{tag: tag, line: line, parent: parent}
	b.stack = append(b.stack, e)
	switch {
	case parent == nil:
		b.robot = e
		return e.setAttributes(attributes)
	case !parent.extra && strings.HasPrefix(tag, "xacro:"):
		return fmt.Errorf("line %d: found %s, so %w", line, xmlin.Tag(tag), ErrXacro)
	case parent.extra || !slices.Contains(relevant[parent.tag], tag):
		b.addExtra(e, attributes)
		return nil
	}
	if err := e.setAttributes(attributes); err != nil {
		return err
	}
	switch {
	case len(parent.children) == 2*maxLinks:
		return fmt.Errorf("line %d: more than the limit of %d links and as many joints", line, maxLinks)
	case parent != b.robot && parent.child(tag) != nil:
		if first := parent.child(tag); !first.sameLeaf(e) {
			return e.errorf("repeats the one on line %d: keep only one", first.line)
		}
		return nil
	}
	parent.children = append(parent.children, e)
	return nil
}

// addExtra keeps an element that is only warned of, so nothing in it is an error.
func (b *builder) addExtra(e *element, attributes []xml.Attr) {
	if b.extras++; b.extras > 10*maxLinks {
		b.stack[len(b.stack)-1] = nil
		return
	}
	e.attributes = make(map[string]string, len(attributes))
	for _, a := range attributes {
		e.attributes[xmlin.FullName(a.Name)] = strings.TrimSpace(a.Value)
	}
	e.extra, e.parent.extras = true, append(e.parent.extras, e)
}

func (b *builder) Text(text []byte, _ int) {
	if n := len(b.stack); n > 0 && b.stack[n-1] != nil && b.stack[n-1].text == "" {
		b.stack[n-1].text = string(bytes.TrimSpace(text))
	}
}

func (b *builder) Close() { b.stack = b.stack[:len(b.stack)-1] }

// sameLeaf says whether other only says again what e says.
func (e *element) sameLeaf(other *element) bool {
	return relevant[e.tag] == nil && maps.Equal(e.attributes, other.attributes)
}

var findPackage = regexp.MustCompile(`\$\(\s*find\s[^)$]*\)`)

// needsXacro says whether an attribute's value has an expression or a substitution.
// Plain files name their meshes by $(find …) too, which package rospath resolves.
func (e *element) needsXacro(value string) bool {
	if e.tag == "mesh" {
		value = findPackage.ReplaceAllString(value, "")
	}
	return strings.Contains(value, "${") || strings.Contains(value, "$(")
}

func (e *element) setAttributes(attributes []xml.Attr) error {
	e.attributes = make(map[string]string, len(attributes))
	for _, a := range attributes {
		name := xmlin.FullName(a.Name)
		if e.has(name) {
			return e.errorf("the attribute %s is given twice", textfile.Quote(name))
		}
		if e.parent != nil && e.needsXacro(a.Value) {
			return e.errorf("found %s, so %w", textfile.Quote(a.Value), ErrXacro)
		}
		if e.attributes[name] = strings.TrimSpace(a.Value); len(e.attributes[name]) > maxValue && e.parent != nil {
			return fmt.Errorf("line %d: the attribute %s is longer than the limit of %d bytes", e.line, textfile.Quote(name), maxValue)
		}
	}
	return nil
}
