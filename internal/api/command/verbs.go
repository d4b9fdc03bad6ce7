package command

import "github.com/armd/armd/controller"

// Verb is the kind of a command: the last level of its topic.
type Verb string

// The verbs that other code names. A row needs no constant.
const (
	Move      Verb = "move"
	Stop      Verb = "stop"
	EStop     Verb = "estop"
	Disable   Verb = "disable"
	Scene     Verb = "scene"
	Heartbeat Verb = "heartbeat"
)

// table is the one list of verbs. MQTT, the web page, the loop process, the
// client and armd sim all take a verb's behaviour from its row.
var table = []Row{
	{Verb: Move, States: ready, Lasting: true, handler: handler{parseMove, applyMove}},
	{Verb: "jog", States: ready, Stream: true, handler: withArgs(parseJog, applyJog)},
	{Verb: "follow", States: ready, Stream: true, handler: withArgs(parseFollow, applyFollow)},
	{Verb: Stop, States: anyState, Route: Halt, Raises: Stopped, Survives: everything, handler: signal((*controller.Controller).Stop)},
	{Verb: EStop, States: anyState, Route: Halt, Raises: EStopped, Survives: everything, handler: signal((*controller.Controller).EStop)},
	{Verb: "pause", States: inMove, handler: plain((*controller.Controller).Pause)},
	{Verb: "resume", States: inMove, handler: plain((*controller.Controller).Resume)},
	{Verb: "reset", States: anyState, Survives: Stopped | Released, handler: plain((*controller.Controller).Reset)},
	{Verb: "enable", States: ready | disabled, Survives: Stopped | Released, handler: plain((*controller.Controller).Enable)},
	{Verb: Disable, States: anyState, Raises: Released, Survives: everything &^ FrontHung, handler: plain((*controller.Controller).Disable)},
	{Verb: "float", States: ready, Raises: Released, Survives: Released, handler: plain((*controller.Controller).Float)},
	// The controller refuses a payload during a move: only it knows whether a stop has just ended that.
	{Verb: "payload", States: anyState, Survives: everything &^ ShuttingDown, handler: withArgs(parsePayload, applyPayload)},
	{Verb: "grip", States: ready, Survives: Released, Lasting: true, handler: withArgs(parseGrip, applyGrip)},
	{Verb: Scene, States: anyState, Survives: everything, handler: withArgs(parseScene, applyScene)},
	// A stop leaves the spring alone, or the next move would be stiff. The controller knows when it may come on.
	{Verb: "compliance", States: anyState, Survives: Stopped, handler: withArgs(parseCompliance, applyCompliance)},
	{Verb: Heartbeat, States: anyState, Route: Beat, handler: signal((*controller.Controller).Heartbeat)},
	{Verb: "record", States: anyState, Route: Front, Survives: everything &^ ShuttingDown, handler: withArgs(parseRecord, applyRecord)},
}

// Row gives the row of v. That of an unknown verb is the zero Row.
func (v Verb) Row() Row {
	for i := range table {
		if table[i].Verb == v {
			return table[i]
		}
	}
	return Row{}
}

// Known reports whether v is one of the verbs.
func (v Verb) Known() bool { return v.Row().Verb != "" }

// Verbs lists the verbs.
func Verbs() []Verb {
	verbs := make([]Verb, len(table))
	for i := range table {
		verbs[i] = table[i].Verb
	}
	return verbs
}

func names() (names []string) {
	for _, verb := range Verbs() {
		names = append(names, string(verb))
	}
	return names
}
