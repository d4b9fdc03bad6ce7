package urdf

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/internal/text/xmlin"
)

// audit finds what the model leaves out although it changes the physics or
// narrows a limit. None of it is applied, since that would change what a stored
// configuration means.
type audit struct {
	tree *tree
	tip  *link
	// A file tends to say the same of each joint, so findings are grouped.
	kinds    []string
	findings map[string][]string
}

func (r *reader) warnOfIgnored(t *tree, tip *link) {
	a := audit{tree: t, tip: tip, findings: map[string][]string{}}
	for _, l := range t.links[1:] {
		switch {
		case a.inArm(l):
			a.armJoint(l.joint)
		case l.movable():
			a.lockedJoint(l)
		}
		if l.moves > 0 || l.leadsTo(tip) {
			a.unread(l.joint.child("origin"))
			a.link(l.element)
		}
	}
	for _, e := range t.robot.children {
		if l := t.byName[key(e.get("name"))]; e.tag == "link" && l.end == 0 && mass(l) > 0 {
			a.note("a link that no joint holds is left out, with its mass", e, "")
		}
	}
	for _, e := range t.robot.extras {
		a.extension(e)
	}
	for _, kind := range a.kinds {
		r.warn("%s: %s", kind, shortList(a.findings[kind]))
	}
}

// note records a finding in e. The detail may be empty.
func (a *audit) note(kind string, e *element, detail string) {
	if a.findings[kind] == nil {
		a.kinds = append(a.kinds, kind)
	}
	owner := e.owner()
	if e.parent.tag == "joint" { // also of a <ros2_control>
		owner = e.parent
	}
	finding := textfile.Quote(cmp.Or(owner.get("name"), owner.get("reference"), owner.tag))
	if len(a.findings[kind]) == 0 {
		finding += fmt.Sprintf(" at line %d", e.line)
	}
	if detail != "" {
		finding += " (" + detail + ")"
	}
	a.findings[kind] = append(a.findings[kind], finding)
}

func (a *audit) inArm(l *link) bool { return l != nil && l.movable() && l.leadsTo(a.tip) }

// value is a number from a part of the file that may hold anything, or else fallback.
func value(text string, fallback float64) float64 {
	if x, err := strconv.ParseFloat(text, 64); err == nil && !math.IsNaN(x) {
		return x
	}
	return fallback
}

func mass(l *link) float64 { return value(l.element.child("inertial").child("mass").get("value"), 0) }

func (a *audit) lockedJoint(l *link) {
	// The bound is for joints that mimic each other in a ring.
	leader, position, factor := l, 0.0, 1.0
	for i := 0; i < 100 && leader != nil && leader.joint.child("mimic") != nil; i++ {
		mimic := leader.joint.child("mimic")
		position += factor * value(mimic.get("offset"), 0)
		factor *= value(mimic.get("multiplier"), 1)
		leader = a.tree.byJoint[key(mimic.get("joint"))]
	}
	carried := 0.0
	for _, behind := range a.tree.links[l.index:min(l.end, l.index+1000)] {
		carried += mass(behind)
	}
	limit := l.joint.child("limit")
	if lower, upper := value(limit.get("lower"), 0), value(limit.get("upper"), 0); position == 0 && lower < upper && l.joint.get("type") != "continuous" {
		position = min(max(0, lower), upper)
	}
	switch {
	case a.inArm(leader):
		a.note("a joint that mimics an arm joint is locked at 0, so the torques lack its motion and its limits do not count", l.joint,
			fmt.Sprintf("%.3g kg that follow %s", carried, textfile.Quote(leader.joint.get("name"))))
	case position != 0 && carried > 0 && l.parent.moves > 0:
		a.note("a joint outside the arm is locked at 0, although its limits or its <mimic> put it elsewhere", l.joint, fmt.Sprintf("%.4g", position))
	}
}

func (a *audit) armJoint(joint *element) {
	limit := joint.child("limit")
	if lower, upper := value(limit.get("lower"), 0), value(limit.get("upper"), 0); joint.get("type") == "continuous" && lower < upper && upper-lower < boundless {
		a.note("a continuous joint has no ends, so its lower and upper are not applied; if they are meant, set them in the configuration",
			limit, fmt.Sprintf("%.5g to %.5g", lower, upper))
	}
	if braking := value(limit.get("deceleration"), 0); braking > 0 && braking < limitOn(joint, "acceleration") {
		a.note("a deceleration limit is not applied; set acceleration in the configuration", limit, fmt.Sprintf("%.5g", braking))
	}
	for _, tag := range []string{"axis", "limit", "dynamics"} {
		a.unread(joint.child(tag))
	}
	for _, e := range joint.extras {
		switch e.tag {
		case "safety_controller":
			a.narrower("the soft limits of <safety_controller>", e, joint, "position", e.get("soft_lower_limit"), e.get("soft_upper_limit"))
		case "calibration", "controller_gains": // where the index mark is, and another controller's tuning
		default:
			a.unknownElement(e, relevant["joint"])
		}
	}
}

// limitOn is a joint's limit on the magnitude of a quantity, which is infinite if unknown.
func limitOn(joint *element, quantity string) float64 {
	var quiet reader
	return cmp.Or(quiet.rateLimit(joint.child("limit"), quantity), math.Inf(1))
}

// narrower notes a range that is tighter than the one which the model has for a joint.
func (a *audit) narrower(what string, e, joint *element, quantity, least, most string) {
	upper := limitOn(joint, quantity)
	lower := -upper
	limit := joint.child("limit")
	if from, to := value(limit.get("lower"), 0), value(limit.get("upper"), 0); quantity == "position" && from < to && joint.get("type") != "continuous" {
		lower, upper = from, to
	}
	const rounding = 1e-4
	if from, to := value(least, lower), value(most, upper); from < to && (from > lower+rounding || to < upper-rounding) {
		a.note(what+" are narrower than <limit>, and are not applied; to keep to them, set them in the configuration",
			e, fmt.Sprintf("%s %.5g to %.5g", quantity, from, to))
	}
}

// attributes are those that are read, or that need not be.
var attributes = map[string][]string{
	"origin":   {"xyz", "rpy", "quat_xyzw"},
	"axis":     {"xyz"},
	"limit":    {"lower", "upper", "velocity", "effort", "acceleration", "drake:acceleration", "deceleration", "jerk"},
	"dynamics": {"damping", "friction"},
	"mass":     {"value"},
	"inertia":  {"ixx", "ixy", "ixz", "iyy", "iyz", "izz"},
}

// unread notes each attribute that is not read, be it a slip or a vendor's spring, unless it is zero.
func (a *audit) unread(e *element) {
	if e == nil {
		return
	}
	var names []string
	for _, name := range slices.Sorted(maps.Keys(e.attributes)) {
		nonZero := slices.ContainsFunc(strings.Fields(e.get(name)), func(word string) bool { return value(word, 1) != 0 })
		if nonZero && !slices.Contains(attributes[e.tag], name) && !strings.HasPrefix(name, "xmlns") {
			names = append(names, textfile.Quote(name))
		}
	}
	if names != nil {
		a.note(fmt.Sprintf("<%s> has attributes that are not read, %s", e.tag, shortList(names)), e, "")
	}
}

func (a *audit) unknownElement(e *element, known []string) {
	kind := xmlin.Tag(e.tag) + " is not read"
	if near := textfile.Suggest(e.tag, known); near != "" {
		kind += " (did you mean <" + near + ">?)"
	}
	a.note(kind, e, "")
}

func (a *audit) link(link *element) {
	// Most extensions of a link are about contact and looks.
	for _, e := range link.extras {
		if e.tag == "mass" || e.tag == "gravity" || textfile.Suggest(e.tag, relevant["link"]) != "" {
			a.unknownElement(e, relevant["link"])
		}
	}
	if inertial := link.child("inertial"); inertial != nil {
		for _, e := range inertial.children {
			a.unread(e)
		}
		for _, e := range inertial.extras {
			a.unknownElement(e, relevant["inertial"])
		}
	}
}

var (
	// mechanism matches the tags by which simulators add loops, springs and couplings.
	mechanism = regexp.MustCompile(`(?i)loop_joint|constraint|bushing|force_element|^spring_?stiffness$|^equality$|^tendon$|^drake:joint$`)
	coupling  = regexp.MustCompile(`(?i)differential|fourbar|wrist`)
)

// extension looks through an element outside the links and joints.
func (a *audit) extension(e *element) {
	top := e.owner()
	switch joint := a.tree.byJoint[key(e.get("name"))]; {
	case e == top && slices.Contains([]string{"link", "joint", "inertial"}, strings.ToLower(e.tag)):
		a.unknownElement(e, relevant["robot"])
	case mechanism.MatchString(e.tag) && value(e.text, 1) != 0, e.tag == "joint" && e.parent.tag == "gazebo":
		a.note(xmlin.Tag(e.tag)+" adds a loop, a spring or a coupling, which is not modelled", e, "")
		return
	case e.tag == "drake:rotor_inertia" && value(e.get("value"), 0) != 0:
		a.note("<drake:rotor_inertia> is not read; set armature, which is that times the gear ratio squared, in the configuration", e, "")
	case e.tag != "joint" && !strings.HasSuffix(e.tag, "Joint") || !a.inArm(joint):
	case e.parent.tag == "transmission":
		kind := e.parent.get("type") + e.parent.extraText("type", "") + e.parent.extraText("plugin", "")
		if coupling.MatchString(kind) {
			a.note("a <transmission> couples joints, but each is taken to have a motor of its own", e, textfile.Quote(e.get("name")))
		}
	case e.parent.tag == "ros2_control":
		for _, port := range e.extras {
			if quantity := port.get("name"); port.tag == "command_interface" && slices.Contains([]string{"position", "velocity", "acceleration", "effort"}, quantity) {
				a.narrower("the limits in <ros2_control>", port, joint.joint, quantity, port.extraText("param", "min"), port.extraText("param", "max"))
			}
		}
	}
	for _, child := range e.extras {
		a.extension(child)
	}
}

// extraText returns the text of the extra with a tag and a name, or "".
func (e *element) extraText(tag, name string) string {
	for _, child := range e.extras[:min(len(e.extras), 100)] {
		if child.tag == tag && child.get("name") == name {
			return child.text
		}
	}
	return ""
}
