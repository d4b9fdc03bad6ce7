package client

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"strings"

	"github.com/armd/armd/internal/api/command"
	"github.com/armd/armd/internal/text/jsonin"
	"github.com/armd/armd/internal/text/textfile"
)

// Move is a move as it is typed in a shell. Empty fields are left out.
type Move struct {
	// Target is joint targets in order, JOINT=VALUE pairs, or a JSON object.
	Target []string
	// Position and Orientation are lists of numbers, in place of Target.
	Position, Orientation     string
	Speed, Tolerance          string
	Path                      string
	Seconds                   *float64
	Pose, Relative            string
	TipSpeed, TipAngularSpeed string
	// Width and OrientationWidth are a number, or a list.
	Width, OrientationWidth string
	Degrees                 bool
}

// Payload returns the move as JSON. Joint targets go as they were typed, for
// the daemon to read and check as it does anyone's.
func (m Move) Payload() ([]byte, error) {
	o, err := m.target()
	if err != nil {
		return nil, err
	}
	if m.Degrees {
		err = o.add("unit", "deg")
	}
	if m.Seconds != nil {
		err = errors.Join(err, o.add("seconds", *m.Seconds))
	}
	err = errors.Join(err,
		o.addText("path", m.Path), o.addText("pose", m.Pose), o.addText("relative", m.Relative),
		o.addNumber("tip_speed", m.TipSpeed), o.addNumber("tip_angular_speed", m.TipAngularSpeed),
		o.addList("width", m.Width, anyLength), o.addList("orientation_width", m.OrientationWidth, anyLength),
		o.addList("position", m.Position, 3), o.addList("orientation", m.Orientation, 4),
		o.addNumber("speed", m.Speed), o.addNumber("tolerance", m.Tolerance))
	return o.text, err
}

func (m Move) target() (*object, error) {
	text := strings.TrimSpace(strings.Trim(strings.Join(m.Target, " "), "\ufeff' "))
	switch {
	case text == "" && m.Position == "" && m.Pose == "" && (m.Orientation == "" || m.Relative == ""):
		return nil, errors.New("move needs a target: a value for each joint, JOINT=VALUE, a JSON object, --pose or --position")
	case text != "" && m.Position != "":
		return nil, fmt.Errorf("give either --position or the target %s, not both", textfile.Quote(text))
	case !strings.Contains(text, "=") || text[0] == '{':
		return parseObject([]byte(text))
	}
	joints, err := namedJoints(m.Target)
	if err != nil {
		return nil, err
	}
	o := emptyObject()
	return o, o.add("q", joints)
}

// namedJoints reads JOINT=VALUE pairs. One argument may hold several, or one
// whose joint has a space in its name.
func namedJoints(args []string) (map[string]float64, error) {
	joints := map[string]float64{}
	for _, arg := range args {
		pairs := []string{strings.TrimRight(arg, ", ")}
		if strings.Count(arg, "=") > 1 {
			pairs = strings.FieldsFunc(arg, func(r rune) bool { return r == ',' || r == ' ' })
		}
		for _, pair := range pairs {
			name, text, ok := strings.Cut(pair, "=")
			if name = strings.TrimSpace(name); !ok || name == "" {
				return nil, fmt.Errorf("%s is not JOINT=VALUE: name every joint or none, and write decimals with a point", textfile.Quote(strings.TrimSpace(pair)))
			}
			if _, twice := joints[name]; twice {
				return nil, fmt.Errorf("joint %q is given twice", name)
			}
			var err error
			if joints[name], err = textfile.ParseFloat(text); err != nil {
				return nil, fmt.Errorf("joint %q: %w", name, err)
			}
		}
	}
	return joints, nil
}

// LoadPayload returns the JSON that describes a load at the tip: its mass, and
// the three coordinates of its centre unless center is empty.
func LoadPayload(mass, center string) ([]byte, error) {
	o := emptyObject()
	err := errors.Join(o.addNumber("mass", mass), o.addList("center", center, 3))
	return o.text, err
}

// identify returns payload as an object that has an id, and that id.
func identify(payload []byte) (_ []byte, id string, err error) {
	o, err := parseObject(bytes.TrimSpace(payload))
	if err != nil {
		return nil, "", err
	}
	raw, given := o.members["id"]
	if !given {
		id = "client-" + rand.Text()[:12]
		err = o.add("id", id)
		return o.text, id, err
	}
	if json.Unmarshal(raw, &id) != nil && json.Unmarshal(raw, new(float64)) == nil {
		id = string(raw)
	}
	if id == "" || len(id) > command.MaxIDBytes {
		return nil, "", fmt.Errorf(`"id" must be a number or 1 to %d bytes of text`, command.MaxIDBytes)
	}
	return o.text, id, nil
}

// object is a JSON object that gains members while the text of those it has
// stays as typed: spacing is what tells a decimal comma from a separator.
type object struct {
	text    []byte
	members map[string]json.RawMessage
}

func emptyObject() *object { return &object{[]byte("{}"), map[string]json.RawMessage{}} }

// parseObject reads an object. Any other text is taken for joint targets.
func parseObject(text []byte) (*object, error) {
	o := emptyObject()
	switch {
	case len(text) == 0:
		return o, nil
	case len(text) > command.MaxBytes:
		return nil, fmt.Errorf("the command is larger than the limit of %s", textfile.Size(command.MaxBytes))
	case text[0] != '{':
		return o, o.add("q", string(text))
	}
	o.text = text
	return o, jsonin.Unmarshal(text, &o.members)
}

// add puts a member first, where the daemon finds an id even in a bad command.
func (o *object) add(key string, value any) error {
	if _, twice := o.members[key]; twice {
		return fmt.Errorf("%q is given both in the JSON and by a flag", key)
	}
	raw, err := json.Marshal(value)
	if err != nil {
		return err
	}
	head := fmt.Appendf(nil, "{%q:%s", key, raw)
	if len(o.members) > 0 {
		head = append(head, ',')
	}
	o.text, o.members[key] = append(head, o.text[1:]...), raw
	return nil
}

func (o *object) addText(key, text string) error {
	if text == "" {
		return nil
	}
	return o.add(key, text)
}

func (o *object) addNumber(key, text string) error {
	if text == "" {
		return nil
	}
	number, err := textfile.ParseFloat(text)
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	return o.add(key, number)
}

const anyLength = 0

func (o *object) addList(key, text string, length int) error {
	if text == "" {
		return nil
	}
	list, err := textfile.ParseFloats(strings.Trim(text, "[]() "))
	if err != nil {
		return fmt.Errorf("%s: %w", key, err)
	}
	if len(list) != length && length != anyLength {
		return fmt.Errorf("%s needs %d numbers, not %d", key, length, len(list))
	}
	return o.add(key, list)
}
