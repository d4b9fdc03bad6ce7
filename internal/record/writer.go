// Package record writes and reads recordings of an arm, and holds the flight
// recorder that makes them.
//
// A recording is CSV with a row a cycle. Its columns are t, state, then
// q.JOINT for every joint, and likewise qd.JOINT, ref.JOINT and tau.JOINT. An arm
// with a gripper has a last column, gripper.
package record

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"io"
	"net/url"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"github.com/armd/armd/controller"
)

// quantities are the prefixes of the joints' columns, in order.
var quantities = [...]string{"q", "qd", "ref", "tau"}

// flushAt is the size, in bytes, at which a Writer passes on what it has.
const flushAt = 64 << 10

// Writer writes samples as CSV, with numbers that read back exactly.
type Writer struct {
	out     io.Writer
	pending []byte
	flushed int64
	header  int // its size
}

// NewWriter starts a recording of the named joints.
func NewWriter(out io.Writer, joints []string) *Writer {
	names := []string{"t", "state"}
	for _, quantity := range quantities {
		for _, joint := range joints {
			names = append(names, quantity+"."+label(joint))
		}
	}
	header := bytes.NewBuffer(make([]byte, 0, 2*flushAt))
	_ = csv.NewWriter(header).WriteAll([][]string{names}) // a Buffer cannot fail
	return &Writer{out: out, pending: header.Bytes(), header: header.Len()}
}

// label is a joint's name as it stands in a column's heading.
//
// The prefix of a heading keeps a spreadsheet from taking it for a formula.
// label percent-encodes whatever could split the heading and so shed that
// prefix: semicolons, tabs and line breaks. Commas are covered by quoting.
func label(joint string) string {
	return escape(joint, func(r rune) bool { return r != ';' && !unicode.IsControl(r) })
}

// escaped matches what label makes of a semicolon or a control character. Any other
// percent sign is part of the joint's name.
var escaped = regexp.MustCompile(`%(3B|[01][0-9A-F]|7F|C2%[89][0-9A-F])`)

// JointName gives the name of the joint that has this label in a recording.
func JointName(label string) string {
	return escaped.ReplaceAllStringFunc(label, func(code string) string {
		text, _ := url.PathUnescape(code) // the pattern admits only valid escapes
		return text
	})
}

// escape percent-encodes the characters that keep rejects.
func escape(s string, keep func(rune) bool) string {
	var b strings.Builder
	for _, r := range s {
		if keep(r) {
			b.WriteRune(r)
			continue
		}
		for _, c := range []byte(string(r)) {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	return b.String()
}

// Write adds a row. It does not allocate.
func (w *Writer) Write(s *controller.Sample) error {
	if s.HasGripper && !w.hasRows() { // the first row tells
		w.pending = append(w.pending[:w.header-1], ",gripper\n"...)
	}
	// One division rounds once, so that whole milliseconds print as such.
	row := strconv.AppendFloat(w.pending, float64(s.Time)/1e9, 'f', -1, 64)
	row = append(append(row, ','), s.State.String()...)
	for _, values := range [...][]float64{s.Q, s.Qd, s.Ref, s.Tau} {
		for _, v := range values {
			row = strconv.AppendFloat(append(row, ','), v, 'g', -1, 64)
		}
	}
	if s.HasGripper {
		row = strconv.AppendFloat(append(row, ','), s.Gripper, 'g', -1, 64)
	}
	w.pending = append(row, '\n')
	if len(w.pending) < flushAt {
		return nil
	}
	return w.Flush()
}

// Flush passes on all rows written so far. The first row completes the header, so a
// call before it must be the last.
func (w *Writer) Flush() error {
	if len(w.pending) == 0 {
		return nil
	}
	n, err := w.out.Write(w.pending)
	w.flushed += int64(n)
	w.pending = w.pending[:0]
	return err
}

func (w *Writer) hasRows() bool { return w.size() > int64(w.header) }

// size is the length of the recording so far, in bytes.
func (w *Writer) size() int64 { return w.flushed + int64(len(w.pending)) }
