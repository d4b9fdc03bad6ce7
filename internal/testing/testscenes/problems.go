// Package testscenes gives tests planning problems among obstacles, and a check of
// their answers that shares no code with package collision's.
package testscenes

import (
	"encoding/json"
	"math"
	"math/rand/v2"
	"os"
	"strconv"
	"strings"
	"sync"
	"testing"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/configs"
	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/dynamics/urdf"
	"github.com/armd/armd/internal/num/rotation"
	"github.com/armd/armd/internal/testing/testarms"
)

// SharedNames are the arms that have public problems.
var SharedNames = []string{"panda", "ur5"}

// Problem is a move from rest to rest.
type Problem struct {
	Name        string
	Start, Goal []float64
	Scene       *collision.Scene
	// The public problems also have the least duration without obstacles, and the
	// length in joint space of the path that VAMP found.
	FreeSeconds, VAMPLength float64
}

// Named returns Own for "arm6", and otherwise Shared.
func Named(t testing.TB, name string) (*collision.Shape, []Problem) {
	t.Helper()
	if name == "arm6" {
		return Own(t)
	}
	return Shared(t, name)
}

// Shared returns one of SharedNames and its problems, or skips the test if they are
// absent. The shape's model has the limits of the problems' configuration.
func Shared(t testing.TB, name string) (*collision.Shape, []Problem) {
	t.Helper()
	file := func(suffix string) string { return testarms.SharedPath(t, "../scenes/"+name+suffix) }
	model, _, err := urdf.Load(file("_spherized.urdf"), map[string]string{"panda": "panda_grasptarget", "ur5": "tool0"}[name])
	must(t, err)
	spec := model.Spec()
	for i := range spec.Joints {
		l := &spec.Joints[i].Limits
		l.Velocity, l.Acceleration, l.Jerk, l.Effort = 3.15, 12, 500, 1000
		if name == "panda" {
			l.Velocity, l.Acceleration = []float64{2.175, 2.61}[i/4], 15
		}
	}
	model, err = dynamics.New(spec)
	must(t, err)
	shape, _, err := urdf.LoadShape(file("_spherized.urdf"), model, urdf.ShapeOptions{SRDF: file(".srdf")})
	must(t, err)
	text, err := os.ReadFile(file(".jsonl"))
	must(t, err)
	var problems []Problem
	for line := range strings.Lines(string(text)) {
		problems = append(problems, parseProblem(t, line))
	}
	return shape, problems
}

func parseProblem(t testing.TB, line string) Problem {
	var p struct {
		Name      string
		Q, Goal   []float64
		Obstacles []struct {
			Name        string
			Position    [3]float64
			Orientation [4]float64
			Box         [3]float64
			Sphere      float64
			Cylinder    struct{ Radius, Length float64 }
		}
		Reference map[string]float64
	}
	must(t, json.Unmarshal([]byte(line), &p))
	var obstacles []collision.Obstacle
	for _, in := range p.Obstacles {
		o := Box(in.Name, in.Position, in.Box)
		if in.Cylinder.Radius > 0 {
			o.Kind, o.Radius, o.Length = collision.KindCylinder, in.Cylinder.Radius, in.Cylinder.Length
		} else if in.Sphere > 0 {
			o.Kind, o.Radius = collision.KindSphere, in.Sphere
		}
		q := in.Orientation
		o.Pose.Rotation = rotation.FromQuat(rotation.FromXYZW(q))
		obstacles = append(obstacles, o)
	}
	scene, err := collision.NewScene(collision.Settings{Margin: 0.001}, obstacles...)
	must(t, err)
	return Problem{p.Name, p.Q, p.Goal, scene, p.Reference["free_seconds"], p.Reference["vamp_length"]}
}

// Box returns an upright box.
func Box(name string, at, size [3]float64) collision.Obstacle {
	return collision.Obstacle{Name: name, Kind: collision.KindBox, Pose: dynamics.Pose{Position: vector(at)}, Size: vector(size)}
}

// Ball returns a sphere.
func Ball(name string, at [3]float64, radius float64) collision.Obstacle {
	return collision.Obstacle{Name: name, Kind: collision.KindSphere, Pose: dynamics.Pose{Position: vector(at)}, Radius: radius}
}

// Post returns an upright cylinder.
func Post(name string, at [3]float64, radius, length float64) collision.Obstacle {
	return collision.Obstacle{Name: name, Kind: collision.KindCylinder, Pose: dynamics.Pose{Position: vector(at)}, Radius: radius, Length: length}
}

// OwnShape returns the shape of one of testarms.OwnNames.
func OwnShape(t testing.TB, name string) *collision.Shape {
	t.Helper()
	if shape, found := ownShapes.Load(name); found {
		return shape.(*collision.Shape)
	}
	data, err := configs.FS.ReadFile(name + ".urdf")
	must(t, err)
	shape, _, err := urdf.ParseShape(data, testarms.Own(t, name), urdf.ShapeOptions{})
	must(t, err)
	ownShapes.Store(name, shape)
	return shape
}

var ownShapes sync.Map

// Own returns arm6 and problems on a floor, each of which blocks the straight line.
func Own(t testing.TB) (*collision.Shape, []Problem) {
	t.Helper()
	type v = [3]float64
	rod := Post("rod", v{}, 0.015, 0.3)
	rod.Carried = true
	left, right := []float64{1, 0.7, 0.2, 0, 0.4, 0}, []float64{-1, 0.7, 0.2, 0, 0.4, 0}
	problem := func(name string, start, goal []float64, obstacles ...collision.Obstacle) Problem {
		scene, err := collision.NewScene(collision.Settings{Margin: 0.005, Floor: new(0.0)}, obstacles...)
		must(t, err)
		return Problem{Name: name, Start: start, Goal: goal, Scene: scene}
	}
	wall := Box("wall", v{0.6, 0, 0.25}, v{0.6, 0.02, 0.5})
	return OwnShape(t, "arm6"), []Problem{
		problem("post", left, right, Post("post", v{0.45, 0, 0.6}, 0.04, 1.2)),
		problem("wall", left, right, wall),
		problem("lamp", left, right, Ball("lamp", v{0.45, 0, 0.3}, 0.12), Box("ceiling", v{0, 0, 0.9}, v{2, 2, 0.05})),
		problem("carry", left, right, wall, rod),
		problem("shelf", left, []float64{0, 0.5, -0.5, 0, 0, 0},
			Box("lower", v{0.65, 0, 0.38}, v{0.3, 0.5, 0.02}), Box("upper", v{0.65, 0, 0.64}, v{0.3, 0.5, 0.02}),
			Box("left", v{0.65, 0.25, 0.32}, v{0.3, 0.02, 0.64}), Box("right", v{0.65, -0.25, 0.32}, v{0.3, 0.02, 0.64})),
	}
}

// Clutter returns obstacles of every kind, turned at random, with sizes up to size
// and centres between near and far from the origin.
func Clutter(random *rand.Rand, count int, size, near, far float64) []collision.Obstacle {
	direction := func() r3.Vec {
		return r3.Unit(r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()})
	}
	side := func() float64 { return size * (0.02 + 0.98*random.Float64()) }
	obstacles := make([]collision.Obstacle, count)
	for i := range obstacles {
		obstacles[i] = collision.Obstacle{
			Name: "o" + strconv.Itoa(i), Kind: collision.KindBox + collision.Kind(i%3),
			Pose: dynamics.Pose{Position: r3.Scale(near+(far-near)*random.Float64(), direction()), Rotation: rotation.About(direction(), math.Pi*random.Float64())},
			Size: r3.Vec{X: side(), Y: side(), Z: side()}, Radius: side() / 2, Length: side(),
		}
	}
	return obstacles
}

func vector(v [3]float64) r3.Vec { return r3.Vec{X: v[0], Y: v[1], Z: v[2]} }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
