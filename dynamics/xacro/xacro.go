// Package xacro expands a file in ROS's XML macro language to plain URDF, which
// package urdf then reads. It needs neither ROS nor Python.
//
// A file can compute, and read other files and the environment. It cannot run a
// command, write a file or open a connection. The limits on its depth, size and
// work are counted, not timed, so a file that loads on one computer loads on all.
//
// It may read and produce 16 MiB, nest 500 levels deep, and take about a million
// steps. These parts of the language work:
//   - The elements property, arg, macro with defaults and blocks, call, include with
//     ns, optional and wildcards, if, unless, element and attribute.
//   - $(…) with arg, find, eval, env, optenv, dirname and cwd. A missing package
//     matters only if a file is read from it.
//   - ${…} with Python's expressions on numbers, text, lists and dicts, with math and
//     the usual functions. There are no sets, and no integers beyond 64 bits.
//   - xacro.load_yaml, with the tags !degrees, !radians, !meters, !millimeters,
//     !inches and !foot.
package xacro

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/armd/armd/internal/text/rospath"
	"github.com/armd/armd/internal/text/textfile"
)

const (
	maxBytes    = 16 << 20  // of all files read, and of the result
	maxDepth    = 500       // of elements, macros, includes and properties together
	maxValue    = 256 << 10 // characters and items in one value
	maxWarnings = 50

	// Work is counted in units of about one character copied.
	maxWork    = 200_000_000
	stepWork   = 100     // an element, or a part of an expression
	fileWork   = 50_000  // opening a file
	searchWork = 500_000 // looking for a package
)

// Options are what ROS would take from its command line and its workspace.
type Options struct {
	// Args replace the defaults of <xacro:arg>.
	Args map[string]string
	// Packages are folders by package name. Any other package is looked for beside
	// and above the file, by its folder's name or its package.xml.
	Packages map[string]string
}

// Document is an expanded file.
type Document struct {
	Text     []byte // URDF, in UTF-8
	Warnings []string
	sources  []place // of each line of Text
}

// Expand reads a file and all that it includes. An error gives the file, the
// line and the macro in which it arose.
func Expand(path string, o Options) (*Document, error) {
	x := &expander{
		options: o, file: path, args: map[string]string{}, usedArgs: map[string]bool{},
		packages: map[string]string{}, parsed: map[string]*node{},
	}
	maps.Copy(x.args, o.Args)
	x.builtins = x.newBuiltins()
	root, err := x.parse(path)
	if err != nil {
		return nil, err
	}
	// The robot's own attributes come last, so that its name may be an argument.
	robot, global := &node{tag: root.tag, place: root.place}, newScope(nil)
	if err := x.children(root, global, robot); err != nil {
		return nil, err
	}
	x.at = root.place
	if err := x.attributes(root, global, robot); err != nil {
		return nil, x.placed(err)
	}
	doc := &Document{Warnings: x.warnings}
	for _, name := range slices.Sorted(maps.Keys(o.Args)) {
		if !x.usedArgs[name] {
			doc.Warnings = append(doc.Warnings, fmt.Sprintf("%s: %v", path, textfile.Unknown("xacro argument", name, slices.Sorted(maps.Keys(x.usedArgs)))))
		}
	}
	if doc.write(robot, 0); len(doc.Text) > maxBytes {
		return nil, fmt.Errorf("%s: %w", path, errTooLong)
	}
	return doc, nil
}

var errTooLong = fmt.Errorf("the expansion is larger than the limit of %s", textfile.Size(maxBytes))

var lineNumber = regexp.MustCompile(`\bline \d+`)

// Locate rewrites each "line N" in a message about Text, such as one of package
// urdf, to the file, line and macro that the line came from.
func (d *Document) Locate(message string) string {
	return lineNumber.ReplaceAllStringFunc(message, func(words string) string {
		if n, _ := strconv.Atoi(strings.TrimPrefix(words, "line ")); n >= 1 && n <= len(d.sources) {
			return d.sources[n-1].String()
		}
		return words
	})
}

// expander is the state of one expansion.
type expander struct {
	options  Options
	builtins namespace
	args     map[string]string
	usedArgs map[string]bool
	packages map[string]string // what $(find) has given
	parsed   map[string]*node  // by path
	warnings []string

	at   place  // what is being expanded
	file string // the innermost include, which relative names start from

	depth, work, bytesRead, bytesMade int
}

// place is a line of a source file, and the macro call that led there.
type place struct {
	file string
	line int
	call *call
}

type call struct {
	macro string
	from  place
}

func (p place) String() string {
	s := fmt.Sprintf("%s: line %d", p.file, p.line)
	if c := p.call; c != nil {
		s += fmt.Sprintf(", in macro %s (called at %s:%d)", textfile.Quote(c.macro), filepath.Base(c.from.file), c.from.line)
	}
	return s
}

// placedError is an error that already says where it arose.
type placedError struct{ error }

func (e placedError) Unwrap() error { return e.error }

func (x *expander) placed(err error) error {
	if inner, ok := errors.AsType[placedError](err); ok {
		return inner
	}
	return placedError{fmt.Errorf("%v: %w", x.at, err)}
}

func (x *expander) warn(message string) {
	if len(x.warnings) < maxWarnings {
		x.warnings = append(x.warnings, fmt.Sprintf("%v: %.500s", x.at, message))
	}
}

func (x *expander) spend(work int) error {
	if x.work += work; x.work > maxWork {
		return errors.New("the expansion takes more steps than the limit allows; does a macro or a loop never end?")
	}
	return nil
}

// descend counts one more level, which the caller takes off again by ascend.
func (x *expander) descend() error {
	if x.depth++; x.depth > maxDepth {
		return fmt.Errorf("nested deeper than the limit of %d levels; does a macro or a file use itself without end?", maxDepth)
	}
	return x.spend(stepWork + x.depth) // names are looked for in each level
}

func (x *expander) ascend() { x.depth-- }

// resolve turns a name from a file into a path.
func (x *expander) resolve(name string) (string, error) {
	if scheme, _, _ := strings.Cut(name, "://"); slices.Contains([]string{"http", "https", "ftp"}, scheme) {
		return "", fmt.Errorf("%s is on the network, but only files are read", textfile.Quote(name))
	}
	work := fileWork
	if strings.Contains(name, "://") || strings.HasPrefix(name, "$(") {
		work = searchWork
	}
	if err := x.spend(work); err != nil {
		return "", err
	}
	return rospath.Resolve(name, filepath.Dir(x.file), x.options.Packages)
}

// read returns the text of a file that is included or loaded.
func (x *expander) read(path string) ([]byte, error) {
	switch info, err := os.Stat(path); {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%.500s: %w%s", path, fs.ErrNotExist, x.argumentHint(path))
	case err == nil && !info.Mode().IsRegular(): // reading a pipe or a device may never end
		return nil, fmt.Errorf("%s is not an ordinary file", path)
	}
	text, err := textfile.Read(path, maxBytes)
	if x.bytesRead += len(text); x.bytesRead > maxBytes {
		return nil, fmt.Errorf("with %s, the files read are larger than the limit of %s", path, textfile.Size(maxBytes))
	}
	return text, err
}

// argumentHint names an argument that is a part of a path. Some makers' files
// have a default that names no arm, so that the user must choose one.
func (x *expander) argumentHint(path string) string {
	parts := strings.Split(filepath.ToSlash(path), "/")
	for _, name := range slices.Sorted(maps.Keys(x.args)) {
		if value := x.args[name]; value != "" && slices.Contains(parts, value) {
			return fmt.Sprintf("; the argument %s is %s: set it with --xacro-arg %[1]s=VALUE, or under xacro_args", name, textfile.Quote(value))
		}
	}
	return ""
}
