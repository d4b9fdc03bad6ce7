package planner

import "gonum.org/v1/gonum/mat"

// members lists what belongs to one subsystem, by index in the whole problem.
type members struct {
	states, actions []int
	rows            [][]int // of each reward component
}

// split finds the independent subsystems of p: the connected components of the
// graph whose nodes are the states, the actions and the rows of the rewards, and
// whose edges are the non-zero entries. Unless p is Decoupled there is just one.
func split(p Problem) []members {
	n, k := p.B.Dims()
	var sets disjointSets
	sets.grow(n + k)
	sets.connect(p.A, 0, 0)
	sets.connect(p.B, 0, n)
	sets.connect(p.TransitionCov, 0, 0)
	sets.connect(p.InitialCov, 0, 0)
	firstRow := make([]int, len(p.Reward))
	for j, c := range p.Reward {
		firstRow[j] = sets.grow(len(c.Center))
		sets.connect(c.Projection, firstRow[j], 0)
		sets.connect(c.Cov, firstRow[j], firstRow[j])
	}

	// A subsystem needs a state and an action. The rest joins the first one.
	number := map[int]int{}
	for action := n; action < n+k && p.Decoupled; action++ {
		root := sets.find(action)
		if _, seen := number[root]; !seen && root < n {
			number[root] = len(number)
		}
	}
	all := make([]members, max(len(number), 1))
	for i := range all {
		all[i].rows = make([][]int, len(p.Reward))
	}
	owner := func(node int) *members { return &all[number[sets.find(node)]] }
	for i := range n {
		owner(i).states = append(owner(i).states, i)
	}
	for i := range k {
		owner(n + i).actions = append(owner(n+i).actions, i)
	}
	for j, c := range p.Reward {
		for i := range c.Center {
			m := owner(firstRow[j] + i)
			m.rows[j] = append(m.rows[j], i)
		}
	}
	return all
}

// disjointSets holds each node's parent. A set's root is its lowest node.
type disjointSets []int

// grow adds count nodes and returns the first.
func (s *disjointSets) grow(count int) int {
	first := len(*s)
	for i := range count {
		*s = append(*s, first+i)
	}
	return first
}

func (s disjointSets) find(node int) int {
	for s[node] != node {
		s[node] = s[s[node]]
		node = s[node]
	}
	return node
}

// connect joins the nodes of the row and the column of each non-zero entry.
func (s disjointSets) connect(m mat.Matrix, firstRow, firstCol int) {
	rows, cols := m.Dims()
	for i := range rows {
		for j := range cols {
			if m.At(i, j) != 0 {
				a, b := s.find(firstRow+i), s.find(firstCol+j)
				s[max(a, b)] = min(a, b)
			}
		}
	}
}
