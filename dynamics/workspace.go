package dynamics

// Workspace holds the intermediate results of one goroutine's calls. Calls at the
// same q, one after another, compute its sines and cosines only once.
type Workspace struct {
	states  []state
	scratch []float64 // four joint vectors; the first stays zero
}

// state is what one pass over the links leaves for the next, in the link's frame.
type state struct {
	angle float64
	turn  turn // by angle

	// A spatial force about the link's origin, or a momentum, or a column of the
	// articulated inertia.
	angular, linear vec

	lift           vec  // the opposite of gravity
	spin, velocity flat // the parts of the link's velocities that lie across z
}

// NewWorkspace returns a workspace that fits every model with as many joints.
func (m *Model) NewWorkspace() *Workspace {
	w := &Workspace{states: make([]state, m.N()), scratch: make([]float64, 4*m.N())}
	for i := range w.states {
		w.states[i].turn.c = 1
	}
	return w
}

// fits says whether the workspace and q are of the model's size.
func (m *Model) fits(w *Workspace, q []float64) bool {
	return w != nil && len(w.states) == len(m.links) && len(q) == len(m.links)
}

// vector returns one of the scratch vectors.
func (w *Workspace) vector(index int) []float64 {
	n := len(w.states)
	return w.scratch[index*n:][:n]
}
