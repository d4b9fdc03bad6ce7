package web

import (
	"math"
	"time"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/api"
)

// These are the events' payloads. page/types.js describes them for the page.

type modelEvent struct {
	api.Model
	Name string `json:"name"`
	// Reach bounds the distance of every frame from the root, in m.
	Reach float64 `json:"reach"`
}

func newModelEvent(name string, m *dynamics.Model) modelEvent {
	spec := m.Spec()
	reach := r3.Norm(spec.Tip.Position)
	for _, j := range spec.Joints {
		reach += r3.Norm(j.Origin.Position)
		if j.Type == dynamics.Prismatic {
			const endless = 2 // m shown of a slide with no limits
			reach += min(max(math.Abs(j.Limits.Lower), math.Abs(j.Limits.Upper)), endless)
		}
	}
	return modelEvent{Model: api.NewModel(m), Name: name, Reach: max(reach, 0.1)}
}

type stateEvent struct {
	api.State
	Pose      *pose     `json:"pose"`
	Blocked   *blockage `json:"blocked,omitempty"`
	LoopAlive bool      `json:"loop_alive"`
	Problems  []string  `json:"problems,omitempty"`
	// Clock is Unix time in ms, from which the page dates its commands' expiry.
	Clock int64 `json:"clock"`
}

type planEvent struct {
	Goal         api.Vector `json:"goal"`
	Pose         *pose      `json:"pose"`
	Seconds      float64    `json:"seconds"`
	LogUtilities api.Vector `json:"log_utilities"`
	// First has the seconds and the log utility of the policy from which EM started.
	First api.Vector   `json:"first"`
	Path  []api.Vector `json:"path"` // of the tip
}

// pose is the arm's shape in the root frame.
type pose struct {
	Points      []api.Vector    `json:"points"`      // each joint's origin, then the tip
	Axes        []api.Vector    `json:"axes"`        // each joint's axis, then the tip's x, y and z
	Frames      [][3]api.Vector `json:"frames"`      // the x, y and z at each of the points
	Orientation api.Vector      `json:"orientation"` // of the tip: x, y, z, w
}

// poser does the forward kinematics for one viewer.
type poser struct {
	model     *dynamics.Model
	workspace *dynamics.Workspace
	frames    []dynamics.Pose
}

func newPoser(m *dynamics.Model) *poser {
	return &poser{model: m, workspace: m.NewWorkspace(), frames: make([]dynamics.Pose, m.N()+1)}
}

// at returns nil until there is a position for every joint.
func (p *poser) at(q []float64) *pose {
	if p.model.Frames(p.workspace, p.frames, q) != nil {
		return nil
	}
	out, tip := &pose{}, p.frames[p.model.N()]
	for i, frame := range p.frames {
		out.Points = append(out.Points, vectorOf(frame.Position))
		out.Frames = append(out.Frames, [3]api.Vector{rotate(frame, r3.Vec{X: 1}), rotate(frame, r3.Vec{Y: 1}), rotate(frame, r3.Vec{Z: 1})})
		if i < p.model.N() {
			out.Axes = append(out.Axes, rotate(frame, p.model.Joint(i).Axis))
		}
	}
	out.Axes = append(out.Axes, out.Frames[p.model.N()][:]...)
	turn := tip.Quat()
	out.Orientation = api.Vector{turn.Imag, turn.Jmag, turn.Kmag, turn.Real}
	return out
}

func rotate(frame dynamics.Pose, v r3.Vec) api.Vector {
	out := make(api.Vector, 3)
	for i, row := range frame.Rotation {
		out[i] = row[0]*v.X + row[1]*v.Y + row[2]*v.Z
	}
	return out
}

func (p *poser) stateEvent(view View) stateEvent {
	return stateEvent{
		State:     api.NewState(view.Sample, view.Fault),
		Pose:      p.at(view.Sample.Q),
		Blocked:   newBlockage(view.Blocked),
		LoopAlive: view.LoopAlive,
		Problems:  view.problems(),
		Clock:     time.Now().UnixMilli(),
	}
}

func (p *poser) planEvent(plan controller.Plan) planEvent {
	return planEvent{
		Goal: plan.Goal, Pose: p.at(plan.Goal), Seconds: plan.Duration.Seconds(), LogUtilities: plan.LogUtilities,
		First: api.Vector{plan.FirstDuration.Seconds(), plan.FirstLogUtility}, Path: p.tipPath(plan.Path),
	}
}

// timingEvent has its times in seconds.
type timingEvent struct {
	T           float64   `json:"t"`
	Cycles      uint64    `json:"cycles"`
	Skipped     uint64    `json:"skipped"`
	MissedReads uint64    `json:"missed_reads"`
	Lateness    quantiles `json:"lateness"`
	Compute     quantiles `json:"compute"`
}

type quantiles struct {
	Median float64 `json:"median"`
	P99    float64 `json:"p99"`
	Max    float64 `json:"max"`
}

func newTimingEvent(view View) timingEvent {
	summary := func(h controller.Histogram) quantiles {
		return quantiles{h.Quantile(0.5).Seconds(), h.Quantile(0.99).Seconds(), h.Max.Seconds()}
	}
	t := view.Timing
	return timingEvent{view.Sample.Time.Seconds(), t.Cycles, t.Skipped, t.MissedReads, summary(t.Lateness), summary(t.Compute)}
}
