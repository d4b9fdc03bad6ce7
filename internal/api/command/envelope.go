package command

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/text/jsonin"
	"github.com/armd/armd/internal/text/textfile"
)

// envelope holds the fields that every command's object may have.
type envelope struct {
	ID        identifier `json:"id"`
	ExpiresAt instant    `json:"expires_at"`
}

func (e envelope) into(c *Command) { c.ID, c.Expires = string(e.ID), e.ExpiresAt.time }

// read decodes an object into fields, which embed an envelope, and gives c that
// envelope. Any other payload goes to bare, unless it is empty or bare is nil.
func (c *Command) read(text []byte, fields interface{ into(*Command) }, bare func([]byte) error) (err error) {
	if isObject(text) {
		err = jsonin.Unmarshal(text, fields)
		fields.into(c)
	} else if len(text) > 0 && bare != nil {
		err = bare(text)
	}
	return err
}

// bareNumber reads a payload that is just the value of one field.
func bareNumber(field **float64) func([]byte) error {
	return func(text []byte) error {
		x, err := textfile.ParseFloat(string(text))
		*field = &x
		return err
	}
}

// bareSwitch is bareNumber for on and off. It leaves the field nil for other text.
func bareSwitch(field **bool) func([]byte) error {
	return func(text []byte) error {
		if on, err := textfile.ParseSwitch(string(text)); err == nil {
			*field = &on
		}
		return nil
	}
}

// identifier is text or a number.
type identifier string

func (id *identifier) UnmarshalJSON(data []byte) error {
	var text string
	if data[0] == '-' || '0' <= data[0] && data[0] <= '9' {
		text = string(data)
	} else if json.Unmarshal(data, &text) != nil {
		return errors.New("expected text or a number")
	}
	if len(text) > MaxIDBytes {
		return fmt.Errorf("longer than the limit of %d bytes", MaxIDBytes)
	}
	*id = identifier(text)
	return nil
}

// instant is an RFC 3339 time, or Unix time in seconds or milliseconds.
type instant struct{ time time.Time }

func (t *instant) UnmarshalText(data []byte) error {
	// As seconds this is in the year 5138, and as milliseconds in 1973.
	const leastMilliseconds = 1e11
	text := strings.TrimSpace(string(data))
	x, err := textfile.ParseFloat(text)
	switch {
	case err == nil && x >= 0 && x < leastMilliseconds:
		t.time = time.UnixMicro(int64(x*1e6 + 0.5))
	case err == nil && x >= 0 && x < 1000*leastMilliseconds:
		t.time = time.UnixMilli(int64(x))
	default:
		t.time, err = time.Parse(time.RFC3339, strings.Replace(text, " ", "T", 1))
		if err != nil || t.time.Year() < 1970 {
			return fmt.Errorf("%s is not Unix time in seconds or milliseconds, nor a time with its zone such as 2030-01-31T12:00:00Z", textfile.Quote(text))
		}
	}
	return nil
}

func isObject(text []byte) bool { return bytes.HasPrefix(text, []byte("{")) }

// parsePlain reads a verb that has no arguments. Buttons send all sorts of
// payloads, but one that says "off" must not switch torque on.
func parsePlain(c *Command, text []byte, _ *dynamics.Model) error {
	var on *bool
	err := c.read(text, new(envelope), bareSwitch(&on))
	if on != nil && !*on && c.Verb != Heartbeat {
		return fmt.Errorf("%s is not a switch, and would do the opposite of %q; send it with an empty payload", c.Verb, text)
	}
	return err
}
