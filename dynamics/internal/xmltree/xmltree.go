// Package xmltree reads a whole XML document into elements that know their lines.
// Entities are never expanded.
package xmltree

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/armd/armd/internal/text/xmlin"
)

const maxElements = 1_000_000

// Element is a node of a document. A nil Element has no attributes or children.
type Element struct {
	Tag        string // without any prefix
	Prefix     string // what the tag has before a colon
	Line       int
	Attributes []xml.Attr
	Text       string
	Children   []*Element
}

// Parse reads UTF-8 text whose outermost element has the tag root.
func Parse(text, root string) (*Element, error) {
	b := builder{root: root, stack: []*Element{{}}, texts: [][]byte{nil}}
	if err := xmlin.Walk([]byte(text), &b); err != nil {
		return nil, err
	}
	if b.count == 0 {
		return nil, fmt.Errorf("found no <%s> element", root)
	}
	return b.stack[0].Children[0], nil
}

// builder is the xmlin.Visitor of Parse.
type builder struct {
	root  string
	count int
	stack []*Element
	texts [][]byte
}

func (b *builder) Open(tag string, attributes []xml.Attr, line int) error {
	colon := strings.LastIndexByte(tag, ':')
	e := &Element{Tag: tag[colon+1:], Prefix: tag[:max(colon, 0)], Line: line, Attributes: attributes}
	if b.count++; b.count == 1 && e.Tag != b.root {
		return e.Errorf("starts the file, which should start with <%s>", b.root)
	}
	if b.count > maxElements {
		return e.Errorf("is past the limit of %d elements", maxElements)
	}
	parent := b.stack[len(b.stack)-1]
	parent.Children = append(parent.Children, e)
	b.stack, b.texts = append(b.stack, e), append(b.texts, nil)
	return nil
}

func (b *builder) Text(text []byte, _ int) {
	top := len(b.texts) - 1
	b.texts[top] = append(b.texts[top], text...)
}

func (b *builder) Close() {
	top := len(b.stack) - 1
	b.stack[top].Text = string(b.texts[top])
	b.stack, b.texts = b.stack[:top], b.texts[:top]
}

// All yields the children that have any of the tags.
func (e *Element) All(tags ...string) iter.Seq[*Element] {
	return func(yield func(*Element) bool) {
		for _, child := range cmp.Or(e, &Element{}).Children {
			if slices.Contains(tags, child.Tag) && !yield(child) {
				return
			}
		}
	}
}

// Child returns the first child with a tag, or nil.
func (e *Element) Child(tag string) *Element {
	for child := range e.All(tag) {
		return child
	}
	return nil
}

// Get returns an attribute without the spaces around it, or "".
func (e *Element) Get(name string) string {
	for _, a := range cmp.Or(e, &Element{}).Attributes {
		if a.Name.Local == name {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// Errorf returns an error that starts with the element's line and tag.
func (e *Element) Errorf(format string, args ...any) error {
	return fmt.Errorf("line %d: <%.40s>: %w", e.Line, e.Tag, fmt.Errorf(format, args...))
}
