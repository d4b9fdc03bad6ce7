package dynamics

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSinesMatchTheLibrary(t *testing.T) {
	w, links := Workspace{states: make([]state, 1)}, []link{{turns: 1}}
	check := func(angle float64) {
		w.setAngles(links, []float64{angle})
		got := w.states[0].turn
		if s, c := math.Sincos(angle); !(math.Abs(got.s-s) <= 5e-16 && math.Abs(got.c-c) <= 5e-16) {
			t.Fatalf("at %v got %v, want {%v %v}", angle, got, c, s)
		}
	}
	for k := -4 * sectors; k <= 4*sectors; k++ {
		check(float64(k) * sector / 2)
	}
	random := rand.New(rand.NewPCG(1, 1))
	for range 100_000 {
		check(random.NormFloat64() * math.Pow(10, 12*random.Float64()-4))
	}
}
