package collision_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/internal/testing/testscenes"
)

func TestNearestAndPointAgreeWithDenseCheck(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range rounds(40) {
		shape, scene := randomArm(random), clutter(random, collision.Settings{Floor: new(-0.9)})
		c, dense := collision.NewChecker(shape, scene), testscenes.NewDense(shape, scene)
		for range 50 {
			q := testarms.RandomPose(shape.Model(), random)
			got, want := c.Nearest(q), dense.At(q).Least()
			if math.Abs(got.Distance-want.Distance) > 1e-12 || got.Link != want.Link || got.Other != want.Other {
				t.Fatalf("got %+v, want %+v", got, want)
			}
			if _, blocked := c.Point(q); blocked != (want.Distance < 0) && math.Abs(want.Distance) > 5e-5 {
				t.Fatalf("blocked is %v at %+v", blocked, want)
			}
		}
	}
}

func TestClearancesAreTheLeastAndHaveTheirGradients(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	checked, kinks := 0, 0
	for range rounds(40) {
		shape := randomArm(random)
		c := collision.NewChecker(shape, clutter(random, collision.Settings{Margin: 0.1, SelfMargin: 0.05}))
		for range 10 {
			q := testarms.RandomPose(shape.Model(), random)
			c.SetMove(collision.Move{Start: q, Spread: slices.Repeat([]float64{0.01}, len(q))})
			for j := range q {
				q[j] += 0.05 * random.NormFloat64()
			}
			all := c.Clearances(nil, q, math.Inf(1), math.MaxInt)
			want := slices.DeleteFunc(slices.Clone(all[:min(6, len(all))]), func(p collision.Clearance) bool { return p.Slack >= 0.1 })
			got := c.Clearances(nil, q, 0.1, 6)
			if !slices.Equal(got, want) {
				t.Fatalf("got %v, want %v", got, want)
			}
			for j := range q {
				const step = 1e-7
				q[j] += step
				moved := c.Clearances(nil, q, 0.2, math.MaxInt)
				q[j] -= step
				for _, p := range got {
					i := slices.IndexFunc(moved, func(m collision.Clearance) bool { return m.Link == p.Link && m.Other == p.Other })
					if checked++; math.Abs((moved[i].Slack-p.Slack)/step-p.Gradient[j]) > 1e-4 {
						kinks++
					}
				}
			}
		}
	}
	if checked < 100 || kinks > 0 {
		t.Errorf("%d of %d derivatives differ from finite differences", kinks, checked)
	}
}

func TestCubicHoldsBetweenSamplesAndFindsTheFirstBlock(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	outcomes := map[bool]int{}
	for range rounds(30) {
		shape := randomArm(random)
		c := collision.NewChecker(shape, clutter(random, collision.Settings{Margin: 0.03, SelfMargin: 0.01}))
		for range 10 {
			k, duration := [4][]float64{testarms.RandomPose(shape.Model(), random)}, 0.5+random.Float64()
			for i := 1; i < 4; i++ {
				for range k[0] {
					k[i] = append(k[i], 0.25*random.NormFloat64())
				}
			}
			at := func(t float64) (q []float64) {
				for j := range k[0] {
					q = append(q, k[0][j]+k[1][j]*t+k[2][j]*t*t+k[3][j]*t*t*t)
				}
				return q
			}
			c.SetMove(collision.Move{Start: k[0], Goals: [][]float64{at(duration)}})
			b, blocked := c.Cubic(k, duration)
			if outcomes[blocked]++; blocked {
				if duration = b.At; leastSlack(c, at(b.At)) > 5e-5 || b.At == 0 {
					t.Fatalf("%+v has the slack %g", b, leastSlack(c, at(b.At)))
				}
			}
			for i := range 300 {
				if slack := leastSlack(c, at(duration*float64(i)/299)); slack < 0 {
					t.Fatalf("the slack is %g before %+v, %v", slack, b, blocked)
				}
			}
		}
	}
	if min(outcomes[true], outcomes[false]) < rounds(30) {
		t.Errorf("the outcomes %v are too one-sided to test much", outcomes)
	}
}

func TestSegmentSeesAGrazeThatSamplesWouldMiss(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	slide := dynamics.Joint{Type: dynamics.Prismatic, Axis: r3.Vec{X: 1}, Limits: dynamics.Limits{Lower: 0, Upper: 0.1}}
	turn := dynamics.Joint{Type: dynamics.Continuous, Axis: r3.Vec{Z: 1}}
	elbow := turn
	elbow.Origin.Position.X = 0.6
	for name, arm := range map[string]struct {
		shape *collision.Shape
		rest  []float64
	}{
		"one link":              {turntable(dynamics.Continuous, dynamics.Limits{}), nil},
		"stretched elbow":       {probe(r3.Vec{X: 0.4}, turn, elbow), []float64{0}},
		"slide beyond its ends": {probe(r3.Vec{}, turn, slide), []float64{1}},
	} {
		for range 50 {
			angle, turns := 5*random.Float64()+0.5, 2*math.Pi*float64(random.IntN(1000))
			for gap, want := range map[float64]bool{-1e-5: true, 5e-5: false} {
				c := checker(arm.shape, collision.Settings{}, testscenes.Ball("speck", xyz{math.Cos(angle), math.Sin(angle), 0.011 + gap}, 0.001))
				b, blocked := c.Segment(append([]float64{turns}, arm.rest...), append([]float64{turns + 6}, arm.rest...))
				if blocked != want || blocked && (b.Other != "speck" || b.Link != "probe" || math.Abs(6*b.At-angle) > 0.002) {
					t.Fatalf("%s, gap %g at %g: got %+v, %v", name, gap, angle, b, blocked)
				}
			}
		}
	}
}

func TestCubicSeesASwingBetweenItsEnds(t *testing.T) {
	k := [4][]float64{{0, 0}, {0, 0}, {3, 0}, {-2, 0}} // from rest to rest, fastest in the middle
	for x := 0.1; x < 0.95; x += 0.013 {
		c := checker(gantry(), collision.Settings{}, testscenes.Box("foil", xyz{x, 0, 0}, xyz{1e-4, 1, 1}))
		if b, blocked := c.Cubic(k, 1); !blocked || math.Abs(b.At*b.At*(3-2*b.At)-(x-0.01)) > 1e-4 {
			t.Fatalf("foil at %g: got %+v, %v", x, b, blocked)
		}
	}
}

func TestWhatIsNotFiniteIsBlocked(t *testing.T) {
	c := checker(gantry(), collision.Settings{})
	for _, x := range []float64{math.NaN(), math.Inf(1), 1e300} {
		q, zero := []float64{0, x}, []float64{0, 0}
		_, segment := c.Segment(zero, q)
		_, point := c.Point(q)
		_, cubic := c.Cubic([4][]float64{zero, zero, zero, {1, 1}}, x)
		if !segment || !point || !cubic {
			t.Errorf("%g: got %v, %v and %v", x, segment, point, cubic)
		}
	}
	if p := c.Nearest([]float64{0, math.NaN()}); p.Distance > 0 {
		t.Errorf("got %v", p)
	}
}

func TestAllowances(t *testing.T) {
	const touch = 0.01 // the height at which the probe meets the floor
	at := func(x, gap float64) []float64 { return []float64{x, touch + gap} }
	for name, test := range map[string]struct {
		move     collision.Move
		from, to []float64
		blocked  bool
	}{
		"inside the margin":           {collision.Move{}, at(0, 0.001), at(0, 0.5), true},
		"from a near start":           {collision.Move{Start: at(0, 0.001)}, at(0, 0.001), at(0, 0.5), false},
		"to a goal 0.1 mm away":       {collision.Move{Goals: [][]float64{at(1, 1), at(0, 1e-4)}}, at(0.5, 0.5), at(0, 1e-4), false},
		"nearer than the goal":        {collision.Move{Goals: [][]float64{at(0, 0.004)}}, at(0, 0.5), at(0, 0.002), true},
		"as near, but far from it":    {collision.Move{Start: at(0, 0.004)}, at(0, 0.004), at(0.6, 0.004), true},
		"to a goal that touches":      {collision.Move{Goals: [][]float64{at(0, -0.001)}}, at(0, 0.5), at(0, -0.001), true},
		"out of a touch":              {collision.Move{Start: at(0, -0.03)}, at(0, -0.03), at(0.3, 0.2), false},
		"deeper":                      {collision.Move{Start: at(0, -0.03)}, at(0, -0.03), at(0, -0.0301), true},
		"along, as deep":              {collision.Move{Start: at(0, -0.03)}, at(0, -0.03), at(0.1, -0.03), true},
		"from exactly the margin":     {collision.Move{Start: at(0, 0.01)}, at(0, 0.01), at(0, 0.5), false},
		"outside the margin":          {collision.Move{}, at(0, 0.012), at(1, 0.012), false},
		"inside the berth":            {collision.Move{Spread: []float64{0.003, 0.004}}, at(0, 0.0149), at(1, 0.0149), true},
		"outside the berth":           {collision.Move{Spread: []float64{0.003, 0.004}}, at(0, 0.0151), at(1, 0.0151), false},
		"from inside the berth":       {collision.Move{Start: at(0, 0.011), Spread: []float64{0, 0.02}}, at(0, 0.011), at(0, 0.5), false},
		"from the berth into margins": {collision.Move{Start: at(0, 0.011), Spread: []float64{0, 0.02}}, at(0, 0.011), at(0, 0.0099), true},
	} {
		c := checker(gantry(), collision.Settings{Margin: 0.01, Floor: new(0.0)})
		c.SetMove(collision.Move{Start: test.from, Goals: [][]float64{test.to}}) // to be forgotten
		c.SetMove(test.move)
		if b, blocked := c.Segment(test.from, test.to); blocked != test.blocked {
			t.Errorf("%s: got %+v, %v", name, b, blocked)
		}
		if slack := min(leastSlack(c, test.from), leastSlack(c, test.to)); slack < 0 != test.blocked {
			t.Errorf("%s: the ends have the slack %g", name, slack)
		}
	}
}

func TestAllowanceIsForOnePairOnly(t *testing.T) {
	c := checker(gantry(), collision.Settings{Margin: 0.01, Floor: new(0.0)}, testscenes.Ball("ball", xyz{0.035, 0, 0.1}, 0.02))
	start := []float64{0, 0.011}
	c.SetMove(collision.Move{Start: start})
	if b, blocked := c.Segment(start, []float64{0, 0.5}); !blocked || b.String() != `link "probe" is 10.0 mm from obstacle "ball"` {
		t.Errorf("got %v, %v", b, blocked)
	}
	c.SetScene(c.Scene())
	if p, blocked := c.Point(start); !blocked || p.String() != `link "probe" is 1.0 mm from the floor` {
		t.Errorf("after SetScene, got %v, %v", p, blocked)
	}
}

func TestBlockNamesTheBerth(t *testing.T) {
	c := checker(gantry(), collision.Settings{Margin: 0.005, Floor: new(0.0)})
	c.SetMove(collision.Move{Spread: []float64{0.003, 0.004}})
	const want = `link "probe" is 10.0 mm from the floor, and must keep the margin plus a berth of 5.0 mm for tracking error`
	if b, blocked := c.Segment([]float64{0, 0.5}, []float64{0, 0}); !blocked || b.String() != want {
		t.Errorf("got %v, %v", b, blocked)
	}
}

func TestArmMayStandOnATable(t *testing.T) {
	shape, _ := testscenes.Own(t)
	left, right, down := []float64{-2, 0, 0, 0, 0, 0}, []float64{2, 0.3, 0, 0, 0, 0}, []float64{0, 1.6, 0.5, 0, 0, 0}
	for _, top := range []float64{0, 0.07, 0.11} { // under the base, near the turret, and into it
		table := testscenes.Box("table", xyz{0.3, 0, top - 0.5}, xyz{2, 2, 1})
		for _, c := range []*collision.Checker{
			checker(shape, collision.Settings{Margin: 0.02}, table), checker(shape, collision.Settings{Margin: 0.02, Floor: &top}),
		} {
			if b, blocked := c.Segment(left, right); blocked || c.Nearest(left).Distance <= 0 {
				t.Errorf("at %g: got %v, and %v", top, b, c.Nearest(left))
			}
			if p, blocked := c.Point(down); !blocked || p.Self {
				t.Errorf("at %g, reaching down: got %v, %v", top, p, blocked)
			}
		}
	}
}

func TestLinkInANarrowSlotIsNotTakenForMounted(t *testing.T) {
	turn := dynamics.Joint{Axis: r3.Vec{Z: 1}, Limits: dynamics.Limits{Lower: -1e-3, Upper: 1e-3}, Body: mass}
	slide := dynamics.Joint{Type: dynamics.Prismatic, Axis: r3.Vec{Z: 1}, Limits: dynamics.Limits{Lower: 0, Upper: 1}, Body: mass}
	model := must(dynamics.New(dynamics.Spec{Joints: []dynamics.Joint{turn, slide, turn}}))
	links := []collision.Link{{Name: "ram", Joint: 1, Spheres: []collision.Sphere{{Center: r3.Vec{X: 1}, Radius: 0.01}}}}
	c := checker(must(collision.NewShape(model, links, nil)), collision.Settings{}, testscenes.Box("block", xyz{1, 0, 1.0101}, xyz{1, 1, 2}))
	if p, blocked := c.Point([]float64{0, 0.0005, 0}); !blocked {
		t.Errorf("got %v", p)
	}
}

func TestTipCarriesAnObstacle(t *testing.T) {
	shape, _ := testscenes.Own(t)
	q, pole := make([]float64, 6), testscenes.Box("pole", xyz{0, 0, 0}, xyz{0.6, 0.6, 0.6})
	pole.Size, pole.Carried = r3.Vec{X: 0.02, Y: 0.02, Z: 0.02}, true
	pole.Pose.Position = r3.Vec{Z: 0.2}
	center := must(shape.Model().TipPose(shape.Model().NewWorkspace(), q)).Mul(pole.Pose).Position
	ball := testscenes.Ball("ball", xyz{center.X, center.Y + 0.035, center.Z}, 0.01)
	c := checker(shape, collision.Settings{}, ball, pole)
	if p := c.Nearest(q); p.Link != "pole" || p.Other != "ball" || p.Distance > 0.015 || p.Distance < 0.009 {
		t.Errorf("got %v", p)
	}
	pole.Size = r3.Vec{X: 0.06, Y: 0.06, Z: 0.06}
	if c.SetScene(must(c.Scene().Add(pole))); c.Nearest(q).Distance > -0.005 || !strings.HasPrefix(c.Nearest(q).String(), `carried obstacle "pole" overlaps obstacle "ball"`) {
		t.Errorf("with a thicker pole, got %v", c.Nearest(q))
	}
	if c.SetScene(must(c.Scene().Remove("pole"))); c.Nearest(q).Link == "pole" {
		t.Errorf("without the pole, got %v", c.Nearest(q))
	}
	base := must(shape.Model().TipPose(shape.Model().NewWorkspace(), q))
	pole.Pose.Position = rotation.Apply(rotation.Transpose(base.Rotation), r3.Scale(-1, base.Position))
	if c.SetScene(must(c.Scene().Add(pole))); !c.Nearest(q).Self || c.Nearest(q).Other != "base" {
		t.Errorf("with the pole at the base, got %v", c.Nearest(q))
	}
}

func TestWarmCheckerDoesNotAllocate(t *testing.T) {
	shape, problems := testscenes.Own(t)
	problems = slices.DeleteFunc(problems, func(p testscenes.Problem) bool { return p.Name == "carry" })
	c, rows := collision.NewChecker(shape, problems[0].Scene), make([]collision.Clearance, 0, 8)
	goals := make([][]float64, 1)
	if n := testing.AllocsPerRun(3, func() {
		for _, p := range problems {
			c.SetScene(p.Scene)
			goals[0] = p.Goal
			c.SetMove(collision.Move{Start: p.Start, Goals: goals})
			c.Nearest(p.Goal)
			c.Clearances(rows, p.Goal, 0.2, 8)
			c.Segment(p.Start, p.Goal)
			c.Cubic([4][]float64{p.Start, p.Goal, p.Goal, p.Goal}, 0.3)
		}
	}); n > 0 {
		t.Errorf("allocates %g times", n)
	}
}
