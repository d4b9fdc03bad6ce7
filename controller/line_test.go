package controller

import (
	"fmt"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/internal/testing/testarms"
	"github.com/armd/armd/internal/testing/testscenes"
	"github.com/armd/armd/sim"
)

// bentPose is a pose of the six-joint arm that is far from any singularity.
var bentPose = []float64{0, 0.2, 0.1, 0, 0.9, 0}

func rigAt(t testing.TB, model *dynamics.Model, q []float64) *rig {
	t.Helper()
	r := newRig(t, setup{Config: Config{Model: model}, plant: sim.Config{Start: q}})
	r.step()
	return r
}

func (r *rig) tipAt(q []float64) dynamics.Pose {
	tip, err := r.truth.TipPose(r.truth.NewWorkspace(), q)
	must(r.t, err)
	return tip
}

func poseTarget(p dynamics.Pose) Target {
	return Target{Position: &p.Position, Orientation: new(p.Quat())}
}

func lineTo(t Target) Move { return Move{Target: t, Path: PathLine} }

func shift(x, y, z float64) Target {
	return Target{Position: &r3.Vec{X: x, Y: y, Z: z}, Relative: FrameRoot}
}

func turnBetween(a, b dynamics.Pose) r3.Vec {
	return rotation.Vector(rotation.Mul(b.Rotation, rotation.Transpose(a.Rotation)))
}

// offSegment gives how far p is from a segment, and the share of it that is nearest.
func offSegment(a, b, p r3.Vec) (off, share float64) {
	way := r3.Sub(b, a)
	share = clamp(r3.Dot(r3.Sub(p, a), way)/(r3.Norm2(way)+1e-300), 0, 1)
	return r3.Norm(r3.Sub(p, r3.Add(a, r3.Scale(share, way)))), share
}

// watchTip calls see with the true tip after every cycle, and watches the limits too.
func (r *rig) watchTip(see func(dynamics.Pose)) {
	r.watchLimits(true)
	limits, w := r.each, r.truth.NewWorkspace()
	r.each = func() {
		limits()
		tip, _ := r.truth.TipPose(w, r.q)
		see(tip)
	}
}

// randomLine draws a start within the inner four fifths of the limits, and a line from
// there of 5 to 40 cm that turns by up to 0.6 rad, for an arm of the given scale.
func randomLine(model *dynamics.Model, random *rand.Rand, scale float64) (q []float64, from, to dynamics.Pose) {
	for i := range model.N() {
		l := model.Joint(i).Limits
		lower, upper := max(l.Lower, -math.Pi), min(l.Upper, math.Pi)
		q = append(q, lower+(0.1+0.8*random.Float64())*(upper-lower))
	}
	direction := func() r3.Vec {
		return r3.Unit(r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()})
	}
	from, _ = model.TipPose(model.NewWorkspace(), q)
	to.Position = r3.Add(from.Position, r3.Scale(scale*(0.05+0.35*random.Float64()), direction()))
	to.Rotation = rotation.Mul(rotation.About(direction(), 0.6*random.Float64()), from.Rotation)
	return q, from, to
}

// ARMD_LINES=1000 go test -v -run RandomLines gives the manual's figures.
func TestRandomLines(t *testing.T) {
	count := countFrom(t, "ARMD_LINES", 2+movesPerArm()/2)
	for _, name := range []string{"arm6", "ur5", "panda"} {
		t.Run(name+"/exact", func(t *testing.T) { runLines(t, testarms.Named(t, name), sim.Config{}, count, 5e-4) })
		t.Run(name+"/rough", func(t *testing.T) {
			plant := sensors[1].plant
			plant.Model = wrongPlant(t, testarms.Named(t, name), 1.05, 0)
			runLines(t, testarms.Named(t, name), plant, count, 2.5e-3)
		})
	}
}

var lineRejection = regexp.MustCompile(`^\d+ % along the line, at \[.*\], .*(its limit|edge of its reach|would spin|through a singularity|needs a torque)`)

// runLines draws lines until so many have run, and checks the true tip in every cycle.
func runLines(t *testing.T, model *dynamics.Model, plant sim.Config, count int, within float64) {
	random, rejected := rand.New(rand.NewPCG(5, 6)), map[string]int{}
	var gains, offs []float64
	var seconds, withoutEM float64
	for i := 0; len(gains) < count; i++ {
		q, from, to := randomLine(model, random, 1)
		plant.Start = q
		r := newRig(t, setup{Config: Config{Model: model}, plant: plant})
		if r.step(); plant.Model != nil {
			r.run(300 * time.Millisecond)
			from = r.tipAt(r.sample.Ref)
		}
		goal, err := r.Start(lineTo(poseTarget(to)))
		if err != nil {
			why := lineRejection.FindStringSubmatch(err.Error())
			if why == nil || i > 3*count+10 {
				t.Fatalf("line %d, after %d that ran: %v", i, len(gains), err)
			}
			if _, err := r.planner.ik.Solve(poseTarget(to).region(), q, 1); err != nil {
				why[1] = "no branch reaches the end"
			}
			rejected[why[1]]++
			must(t, r.Close())
			continue
		}
		worst := 0.0
		r.watchTip(func(tip dynamics.Pose) {
			off, share := offSegment(from.Position, to.Position, tip.Position)
			uneven := r3.Norm(r3.Sub(turnBetween(from, tip), r3.Scale(share, turnBetween(from, to))))
			if worst = max(worst, off); off > within || uneven > 20*within {
				t.Fatalf("line %d at %v: the tip is %.2g m and %.2g rad off", i, r.now, off, uneven)
			}
		})
		seconds, withoutEM = seconds+goal.Plan().Duration.Seconds()/float64(count), withoutEM+goal.Plan().FirstDuration.Seconds()/float64(count)
		r.interrupt(goal, len(gains), random)
		gains, offs = append(gains, goal.Plan().Duration.Seconds()/goal.Plan().FirstDuration.Seconds()), append(offs, 1000*worst)
		must(t, r.Close())
	}
	slices.Sort(offs)
	t.Logf("%d ran: the tip strayed a median %.3f mm, at most %.3f; a mean %.3f s, and %.3f s before EM (shares of %.3f to %.3f); rejected: %v",
		count, offs[count/2], offs[count-1], seconds, withoutEM, slices.Min(gains), slices.Max(gains), rejected)
}

// interrupt lets a move run, by turns undisturbed, through a pause, and to a stop.
func (r *rig) interrupt(goal *Goal, turn int, random *rand.Rand) {
	r.run(time.Duration(0.9 * random.Float64() * float64(goal.Plan().Duration)))
	want := Reached
	switch turn % 3 {
	case 1:
		must(r.t, r.Pause())
		r.run(time.Duration(random.Float64() * float64(500*time.Millisecond)))
		must(r.t, r.Resume())
	case 2:
		r.Stop()
		r.until(time.Minute, "the stop", r.core.ref.resting)
		want = Cancelled
	}
	if result := r.finish(goal); result.Status != want {
		r.t.Fatalf("the line ended %v: %s", result.Status, result.Reason)
	}
}

func TestLineIsNeverTakenAroundAnObstacle(t *testing.T) {
	r := newRig(t, among(t, bentPose, testscenes.Post("post", [3]float64{0.4, 0.15, 0.2}, 0.02, 0.4)))
	r.watchScene()
	_, err := r.Start(lineTo(shift(0, 0.3, 0)))
	if !regexp.MustCompile(`^[234]\d % along the line, at .* obstacle "post"`).MatchString(fmt.Sprint(err)) {
		t.Errorf("got %v", err)
	}
	_, err = r.Start(lineTo(shift(0, 0.15, 0)))
	wantError(t, err, "100 % along the line", "in collision")
	r.reach(lineTo(shift(0, 0, 0.1)))
}

func TestLineKeepsTheTipsSpeedLimits(t *testing.T) {
	for _, c := range []struct{ speed, angular, seconds float64 }{{0.1, 0, 2}, {0, 0.5, 1}, {0.4, 0.25, 2}} {
		r := rigAt(t, nil, bentPose)
		last := r.tipAt(bentPose)
		to := dynamics.Pose{Position: r3.Add(last.Position, r3.Vec{Y: 0.2}), Rotation: rotation.Mul(rotation.About(r3.Vec{Z: 1}, 0.5), last.Rotation)}
		r.each = func() {
			tip := r.tipAt(r.sample.Ref)
			speed, angular := 1000*r3.Norm(r3.Sub(tip.Position, last.Position)), 1000*r3.Norm(turnBetween(last, tip))
			if last = tip; c.speed > 0 && speed > c.speed || c.angular > 0 && angular > c.angular {
				t.Fatalf("%+v: at %v the tip does %v m/s and %v rad/s", c, r.now, speed, angular)
			}
		}
		goal := r.reach(Move{Target: poseTarget(to), Path: PathLine, TipSpeed: c.speed, TipAngularSpeed: c.angular})
		if took := goal.Plan().Duration.Seconds(); took > 1.02*c.seconds+0.25 {
			t.Errorf("%+v took %.3f s", c, took)
		}
	}
}

func TestLineBlendsWithinEachRadius(t *testing.T) {
	var before time.Duration
	for _, radius := range []float64{0, 2e-4, 0.005, 0.04} {
		r := rigAt(t, nil, bentPose)
		corners, m := []r3.Vec{r.tipAt(bentPose).Position}, Move{Path: PathLine}
		for _, step := range []Target{shift(0, 0.12, 0), shift(0, 0, -0.12), shift(0, -0.12, 0), shift(0, 0, 0.12)} {
			step.Radius = radius
			m.Waypoints, corners = append(m.Waypoints, step), append(corners, r3.Add(corners[len(corners)-1], *step.Position))
		}
		nearest := slices.Repeat([]float64{1}, len(corners))
		r.watchTip(func(tip dynamics.Pose) {
			off, toCorner := 1.0, 1.0
			for i, corner := range corners[1:] {
				d, _ := offSegment(corners[i], corner, tip.Position)
				nearest[i] = min(nearest[i], r3.Norm(r3.Sub(tip.Position, corners[i])))
				off, toCorner = min(off, d), min(toCorner, r3.Norm(r3.Sub(tip.Position, corner)))
			}
			if off > 1e-4 && toCorner > radius+1e-4 {
				t.Fatalf("radius %v: the tip is %.2g m off the lines, %.2g m from a corner", radius, off, toCorner)
			}
		})
		took := r.reach(m).Plan().Duration
		t.Logf("radius %v: %v", radius, took)
		if missed := slices.Max(nearest[:4]); missed > radius+1e-4 || radius > 0 && took > before || radius == 0.04 && took > 2400*time.Millisecond {
			t.Errorf("radius %v: it missed a corner by %.2g m, and took %v after %v", radius, missed, took, before)
		}
		if before = took; radius == 0 {
			before += took / 40 // a blend as tight as the next is as good as a stop
		}
	}
}

func TestDenseLinesFlow(t *testing.T) {
	const radius, count = 0.08, 100
	r := rigAt(t, nil, bentPose)
	start, m := r.tipAt(bentPose), Move{Path: PathLine, TipSpeed: 0.2}
	centre := r3.Sub(start.Position, r3.Vec{Z: radius})
	for i := range count + 1 {
		sin, cos := math.Sincos(2 * math.Pi * float64(i) / count)
		m.Waypoints = append(m.Waypoints, Target{Position: new(r3.Add(centre, r3.Vec{Y: radius * sin, Z: radius * cos})), Radius: 1e-3})
	}
	r.watchTip(func(tip dynamics.Pose) {
		if off := math.Abs(r3.Norm(r3.Sub(tip.Position, centre)) - radius); off > 1e-4 || r3.Norm(turnBetween(start, tip)) > 1e-3 {
			t.Fatalf("the tip is %.2g m off the circle, and has turned by %v", off, turnBetween(start, tip))
		}
	})
	if took, least := r.reach(m).Plan().Duration.Seconds(), 2*math.Pi*radius/0.2; took > least+0.3 {
		t.Errorf("it took %.2f s, where the tip's speed needs %.2f", took, least)
	}
}

func TestLineThatTurnsBackOrGoesNowhere(t *testing.T) {
	r := rigAt(t, nil, bentPose)
	there, stay, back := shift(0.05, 0, 0), shift(0, 0, 0), shift(-0.05, 0, 0)
	there.Radius, stay.Radius = 0.01, 0.01
	r.watchLimits(true)
	r.reach(Move{Path: PathLine, Waypoints: []Target{stay, there, stay, back, stay}})
	r.wantAt(bentPose, 1e-4)
	if took := r.reach(lineTo(shift(0, 0, 0))).Plan().Duration; took > time.Millisecond {
		t.Errorf("going nowhere took %v", took)
	}
	if took := r.reach(Move{Target: shift(0.05, 0, 0), Path: PathLine, Duration: time.Second}).Plan().Duration; (took - time.Second).Abs() > time.Millisecond {
		t.Errorf("a line of a second took %v", took)
	}
}

func TestLineIsRejectedWithThePlace(t *testing.T) {
	model := testarms.Own(t, "arm6")
	narrow := editModel(t, model, func(s *dynamics.Spec) { s.Joints[0].Limits.Upper = 0.2 })
	weak := editModel(t, model, func(s *dynamics.Spec) {
		weight := make([]float64, 6)
		must(t, model.Gravity(model.NewWorkspace(), weight, bentPose))
		s.Joints[1].Limits.Effort = 1.1 * math.Abs(weight[1])
	})
	probe := rigAt(t, model, bentPose)
	wrist := func(roll, pitch float64) []float64 { return []float64{0, 0.2, 0.1, roll, pitch, -roll} }
	for _, c := range []struct {
		model *dynamics.Model
		from  []float64
		move  Move
		want  string
	}{
		{narrow, bentPose, lineTo(shift(0, 0.2, 0)), `^36 % along the line, at \[0.400, 0.072, 0.343\], joint waist reaches its limit`},
		{model, bentPose, Move{Path: PathLine, Waypoints: []Target{shift(0, 0.05, 0), shift(1, 0, 0)}}, `^waypoints\[1\]: \d+ % .*edge of its reach`},
		{weak, bentPose, lineTo(shift(0.12, 0, 0)), `^\d\d % .*joint shoulder: .* needs a torque`},
		{model, wrist(0, 0.3), lineTo(poseTarget(probe.tipAt(wrist(0, -0.3)))), `^5\d % .*through a singularity`},
		{model, wrist(0.02, 0.3), lineTo(poseTarget(probe.tipAt(wrist(-0.02, -0.3)))), `^[45]\d % .*would spin`},
		{model, bentPose, lineTo(Target{Q: wrist(math.Pi-0.3, -1)}), `^100 % .*arrives with joint`},
		{model, bentPose, Move{Path: PathLine, AnyOf: []Target{shift(0, 0.1, 0)}}, `not alternatives`},
		{model, bentPose, Move{Target: shift(0, 0.1, 0), TipSpeed: 1}, `needs "path":"line"`},
		{model, bentPose, Move{Target: shift(0, 0.1, 0), Path: PathLine, TipSpeed: math.NaN()}, `speed is NaN`},
	} {
		r := rigAt(t, c.model, c.from)
		if _, err := r.Start(c.move); !regexp.MustCompile(c.want).MatchString(fmt.Sprint(err)) {
			t.Errorf("got %v, want %s", err, c.want)
		}
		r.wantState(Holding)
	}
}

func TestLineWithoutAnOrientationFreesItIfItMust(t *testing.T) {
	r := rigAt(t, nil, bentPose)
	from := r.tipAt(bentPose)
	to := r.tipAt([]float64{0, 1.2, -1.2, 0, 0, 0}).Position
	_, err := r.Start(lineTo(Target{Position: &to, Orientation: new(from.Quat())}))
	wantError(t, err, "along the line")
	r.watchTip(func(tip dynamics.Pose) {
		if off, _ := offSegment(from.Position, to, tip.Position); off > 1e-4 {
			t.Fatalf("the tip is %.2g m off", off)
		}
	})
	r.reach(lineTo(Target{Position: &to}))
}

func TestLineToJointsEndsOnThem(t *testing.T) {
	for _, c := range []struct {
		arm      string
		from, to []float64
	}{
		{"planar3", []float64{0.2, 0.9, -0.4}, []float64{0.5, 0.6, 0.3}},
		{"arm6", bentPose, []float64{0.5, 0.5, -0.2, 0.3, 0.8, 1}},
		{"panda", []float64{0, -0.5, 0, -2, 0, 1.6, 0.7}, []float64{0.6, -0.2, -0.3, -1.7, 0.3, 1.9, 0}},
	} {
		t.Run(c.arm, func(t *testing.T) {
			r := rigAt(t, testarms.Named(t, c.arm), c.from)
			a, b := r.tipAt(c.from).Position, r.tipAt(c.to).Position
			r.watchTip(func(tip dynamics.Pose) {
				if off, _ := offSegment(a, b, tip.Position); off > 2e-4 {
					t.Fatalf("the tip is %.2g m off", off)
				}
			})
			if end := r.reach(lineTo(Target{Q: c.to})).Plan().Goal; !floats.Equal(end, c.to) {
				t.Errorf("it ended at %v", end)
			}
		})
	}
}

// An arm whose waist turns it must let the tool turn too, but keeps its pitch.
func TestShortArmsKeepToLines(t *testing.T) {
	for _, joints := range [][]int{{0, 1, 2, 4}, {0, 1, 2, 4, 5}} {
		var q []float64
		model := editModel(t, testarms.Own(t, "arm6"), func(s *dynamics.Spec) {
			s.Joints[4].Origin = s.Joints[3].Origin.Mul(s.Joints[4].Origin)
			all := slices.Clone(s.Joints)
			s.Joints = s.Joints[:0]
			for _, i := range joints {
				s.Joints, q = append(s.Joints, all[i]), append(q, []float64{0, 0.2, 0.1, 0, math.Pi/2 - 0.3, 0}[i])
			}
		})
		for _, path := range []Path{PathLine, PathStraight} {
			r := rigAt(t, model, q)
			from := r.tipAt(q)
			to := r3.Add(from.Position, r3.Vec{X: -0.05, Y: 0.15, Z: -0.05})
			r.watchTip(func(tip dynamics.Pose) {
				if off, _ := offSegment(from.Position, to, tip.Position); off > 1e-4 && path == PathLine {
					t.Fatalf("%d joints: the tip is %.2g m off", len(q), off)
				}
			})
			end := r.tipAt(r.reach(Move{Target: shift(-0.05, 0.15, -0.05), Path: path}).Plan().Goal)
			turn := turnBetween(from, end)
			if r3.Norm(r3.Sub(end.Position, to)) > 1e-5 || math.Hypot(turn.X, turn.Y) > 1e-4 || (math.Abs(turn.Z) < 1e-4) != (len(q) == 5) {
				t.Errorf("%d joints, %s: it ended at %v, not %v, turned by %v", len(q), path, end.Position, to, turn)
			}
		}
	}
}

func TestLineOfAMovingArmStartsWhereItStops(t *testing.T) {
	r := rigAt(t, nil, bentPose)
	start := r.tipAt(bentPose).Position
	first := r.begin(Move{Target: shift(0, 0.3, 0), Path: PathLine, TipSpeed: 0.3})
	r.run(300 * time.Millisecond)
	_, err := r.Start(lineTo(shift(2, 0, 0)))
	wantError(t, err, "along the line")
	if r.run(100 * time.Millisecond); first.Result().Status != Accepted {
		t.Fatalf("a rejected line left the running one %v", first.Result().Status)
	}

	second := r.begin(lineTo(shift(0, 0, -0.1)))
	var corner *r3.Vec
	end := r3.Add(start, r3.Vec{Y: 0.3, Z: -0.1})
	r.watchTip(func(tip dynamics.Pose) {
		off, _ := offSegment(start, r3.Add(start, r3.Vec{Y: 0.2}), tip.Position)
		if corner == nil && r.core.ref.next == nil {
			corner = &tip.Position
		}
		if corner != nil {
			off, _ = offSegment(*corner, end, tip.Position)
		}
		if off > 5e-4 {
			t.Fatalf("at %v the tip is %.2g m off", r.now, off)
		}
	})
	if got := r.finish(second); got.Status != Reached || first.Result().Status != Replaced || r3.Norm(r3.Sub(r.tipAt(r.q).Position, end)) > 1e-3 {
		t.Errorf("they ended %v and %v, at %v", first.Result(), got, r.tipAt(r.q).Position)
	}
}
