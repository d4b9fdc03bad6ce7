package planner_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/armd/armd/planner"
)

var problems = flag.Int("problems", 3, "random problems of each family to check in high precision")

type storedPolicy struct {
	K        [][]float64
	M        []float64
	Variance float64
}

func (p storedPolicy) policy() planner.Policy {
	return planner.Stationary(mat.NewDense(len(p.K), len(p.K[0]), slices.Concat(p.K...)), p.M, p.Variance)
}

// answer reads the result of 80-digit arithmetic for a stored problem, and the best
// log-utility known for it.
func answer(t testing.TB, name string) (e planner.Evaluation, best float64) {
	t.Helper()
	var want struct {
		LogUtility float64 `json:"log_utility"`
		Mass       float64
		First      []float64   `json:"first_moment"`
		Second     [][]float64 `json:"second_moment"`
		Gradient   storedPolicy
		Next       storedPolicy `json:"em_step"`
		Best       float64      `json:"best_log_utility"`
	}
	data, err := os.ReadFile("testdata/" + name + ".want.json")
	if err == nil {
		err = json.Unmarshal(data, &want)
	}
	if err != nil {
		t.Fatal(err)
	}
	return planner.Evaluation{
		LogUtility: want.LogUtility, Mass: want.Mass, First: want.First,
		Second:   mat.NewSymDense(len(want.First), slices.Concat(want.Second...)),
		Gradient: want.Gradient.policy(), Next: want.Next.policy(),
	}, want.Best
}

func TestStoredAnswers(t *testing.T) {
	paths, err := filepath.Glob("testdata/*.want.json")
	if err != nil || len(paths) != 16 {
		t.Fatalf("found %d answers: %v", len(paths), err)
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".want.json")
		want, _ := answer(t, name)
		for label, in := range inferences {
			if in.Algorithm != planner.ForwardBackward || !testing.Short() {
				compare(t, name+", "+label, load(t, name).evaluate(t, in), want, 1e-10)
			}
		}
	}
}

func TestHighPrecisionReferenceGivesStoredAnswers(t *testing.T) {
	for _, name := range []string{"mixture", "no-noise", "unstable"} {
		s := load(t, name)
		want, _ := answer(t, name)
		compare(t, name, exact(s.Problem, s.policy), want, 1e-13)
	}
}

func TestRandomProblemsMatchHighPrecision(t *testing.T) {
	count := *problems
	if testing.Short() {
		count = 1
	}
	for name, draw := range families {
		t.Run(name, func(t *testing.T) {
			worst, fast := map[string]float64{}, 0
			for seed := range count {
				s := draw(newGenerator(seed))
				want := exact(s.Problem, s.policy)
				for label, in := range inferences {
					off := compare(t, fmt.Sprintf("seed %d, %s", seed, label), s.evaluate(t, in), want, 1e-8)
					worst[label] = max(worst[label], off)
				}
				if s.solver(t, planner.Inference{}).StaysFast(t, s.policy) {
					fast++
				}
			}
			t.Logf("%d of %d on the fast path; worst mismatch %.0e, square root %.0e, forward-backward %.0e",
				fast, count, worst["q"], worst["square root"], worst["forward-backward"])
		})
	}
}
