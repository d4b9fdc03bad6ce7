package urdf

import (
	"errors"
	"fmt"
	"slices"

	"github.com/armd/armd/dynamics/internal/xmltree"
	"github.com/armd/armd/internal/text/textfile"
)

// readSRDF returns the pairs of links that a file says not to check. They are never nil.
func (r *reader) readSRDF(path string, t *tree) ([][2]string, error) {
	text, err := textfile.Read(path, maxBytes)
	if err != nil {
		return nil, err
	}
	skip, unknown, err := parseSRDF(text, t)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	for _, name := range unknown {
		r.warn("%s names the link %s, which the URDF does not have", path, textfile.Quote(name))
	}
	return skip, nil
}

func parseSRDF(text []byte, t *tree) (skip [][2]string, unknown []string, err error) {
	robot, err := xmltree.Parse(string(text), "robot")
	if err != nil {
		return nil, nil, err
	}
	if e := robot.Child("link"); e != nil {
		return nil, nil, e.Errorf("this is a URDF and not an SRDF")
	}
	for _, e := range robot.Children {
		if e.Prefix == "xacro" || e.Tag == "include" { // the pairs inside it would be missed
			return nil, nil, e.Errorf("%w", ErrXacro)
		}
	}
	find := func(e *xmltree.Element, attribute string) *link {
		name := e.Get(attribute)
		l := t.byName[key(name)]
		if name == "" && err == nil {
			err = e.Errorf("needs a %s", attribute)
		} else if l == nil && len(unknown) < maxWarnings && !slices.Contains(unknown, name) {
			unknown = append(unknown, name)
		}
		return l
	}
	// A link that is disabled by default is checked only in the pairs that are enabled.
	enabled, alone := map[[2]*link]bool{}, map[*link]bool{}
	skip = [][2]string{}
	for e := range robot.All("disable_default_collisions") {
		alone[find(e, "link")] = true
	}
	for e := range robot.All("enable_collisions", "disable_collisions") {
		a, b := find(e, "link1"), find(e, "link2")
		if e.Tag == "enable_collisions" {
			enabled[[2]*link{a, b}], enabled[[2]*link{b, a}] = true, true
		} else if a != nil && b != nil {
			skip = append(skip, [2]string{a.name, b.name})
		}
	}
	if len(alone)*len(t.links) > 1e6 {
		return nil, nil, errors.New("it disables more than the limit of a million pairs")
	}
	for _, a := range t.links {
		for i := 0; alone[a] && i < len(t.links); i++ {
			if b := t.links[i]; !enabled[[2]*link{a, b}] {
				skip = append(skip, [2]string{a.name, b.name})
			}
		}
	}
	if err == nil && len(skip) == 0 && len(unknown) > 0 {
		err = fmt.Errorf("it is for another arm: the URDF has no link %s", textfile.Quote(unknown[0]))
	}
	return skip, unknown, err
}
