package planner

import "testing"

// EStep returns a function that runs an E-step and nothing else.
func (s *Solver) EStep(t testing.TB, p Policy) func() {
	x, err := s.adopt(p)
	if err != nil {
		t.Fatal(err)
	}
	return func() {
		if _, err := (objective{s}).Infer(t.Context(), x); err != nil {
			t.Fatal(err)
		}
	}
}

// StaysFast reports whether an E-step needs no square roots.
func (s *Solver) StaysFast(t testing.TB, p Policy) bool {
	s.EStep(t, p)()
	_, err := s.run(t.Context(), s.fast)
	return err == nil
}

// Work returns the number of steps in the latest E-step, and how many covariances
// of each subsystem the fast path has room for.
func (s *Solver) Work() (steps int, covariancesByPart []int) {
	for _, r := range s.fast {
		covariancesByPart = append(covariancesByPart, len(r.(*covariances).spreads))
	}
	return s.weights.steps(), covariancesByPart
}
