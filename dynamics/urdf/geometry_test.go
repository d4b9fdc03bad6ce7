package urdf_test

import (
	"cmp"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/dynamics/collision"
	"github.com/armd/armd/dynamics/internal/mesh"
	"github.com/armd/armd/dynamics/urdf"
	"github.com/armd/armd/internal/testing/testarms"
)

const (
	shapedMass = `<inertial><mass value="1"/><inertia ixx="1" iyy="1" izz="1"/></inertial>`
	shapedBall = `<collision><geometry><sphere radius="0.02"/></geometry></collision>`
	// shapedArm has a place for the geometry of its link "upper".
	shapedArm = `<robot name="r">
<link name="base">` + shapedBall + `</link>
<link name="upper">` + shapedMass + `GEOMETRY</link>
<link name="fore">` + shapedMass + shapedBall + `</link>
<link name="finger"><collision><origin xyz="0.01 0 0"/><geometry><sphere radius="0.005"/></geometry></collision></link>
<link name="tool"/>
<joint name="a" type="continuous"><parent link="base"/><child link="upper"/><origin xyz="0 0 0.2"/><axis xyz="0 1 0"/></joint>
<joint name="b" type="continuous"><parent link="upper"/><child link="fore"/><origin xyz="0.4 0 0"/><axis xyz="0 1 0"/></joint>
<joint name="f" type="prismatic"><parent link="fore"/><child link="finger"/><origin xyz="0.3 0 0" rpy="0 0 1.5707963267948966"/></joint>
<joint name="t" type="fixed"><parent link="fore"/><child link="tool"/><origin xyz="0.3 0 0"/></joint>
</robot>`
)

func solidOf(form string) string {
	return `<collision><origin xyz="0.2 0 0" rpy="0 1.5707963267948966 0"/><geometry>` + form + `</geometry></collision>`
}

// shapeWith reads shapedArm from a package that has a few meshes.
func shapeWith(t *testing.T, geometry, srdf string) (*collision.Shape, []string, error) {
	t.Helper()
	dir, text := filepath.Join(t.TempDir(), "parts"), strings.Replace(shapedArm, "GEOMETRY", geometry, 1)
	if err := os.CopyFS(dir, fstest.MapFS{
		"urdf/arm.urdf": {Data: []byte(text)}, "arm.srdf": {Data: []byte(srdf)},
		"mm.obj": {Data: []byte("v 0 0 0\nv 30 0 0\nv 0 20 100\nf 1 2 3\n")}, "cut.stl": {Data: []byte("solid\nfacet")},
	}); err != nil {
		t.Fatal(err)
	}
	model, _, err := urdf.Parse([]byte(text), "tool")
	if err != nil {
		t.Fatalf("geometry kept the model from loading: %v", err)
	}
	var o urdf.ShapeOptions
	if srdf != "" {
		o.SRDF = filepath.Join(dir, "arm.srdf")
	}
	return urdf.LoadShape(filepath.Join(dir, "urdf/arm.urdf"), model, o)
}

func linkNamed(s *collision.Shape, name string) collision.Link {
	links := s.Links()
	return links[slices.IndexFunc(links, func(l collision.Link) bool { return l.Name == name })]
}

func holds(l collision.Link, p r3.Vec) bool {
	return slices.ContainsFunc(l.Spheres, func(s collision.Sphere) bool { return r3.Norm2(r3.Sub(p, s.Center)) <= s.Radius*s.Radius })
}

func TestShapeOfEachKindOfGeometry(t *testing.T) {
	box := solidOf(`<box size="0.02 0.04 0.3"/>`)
	for name, test := range map[string]struct {
		geometry, warning string
		in, out           r3.Vec
	}{
		"sphere":     {solidOf(`<sphere radius="0.1"/>`), "", r3.Vec{X: 0.2999}, r3.Vec{X: 0.3001}},
		"box":        {box, "", r3.Vec{X: 0.35, Y: 0.02, Z: 0.01}, r3.Vec{X: 0.2, Z: 0.025}},
		"cylinder":   {solidOf(`<cylinder radius="0.03" length="0.1"/>`), "", r3.Vec{X: 0.25, Y: 0.03}, r3.Vec{X: 0.2, Y: 0.04}},
		"package":    {solidOf(`<mesh filename="package://parts/mm.obj" scale="0.001 -0.001 0.002"/>`), "", r3.Vec{X: 0.4, Y: -0.02}, r3.Vec{X: 0.4, Y: 0.02}},
		"find":       {solidOf(`<mesh filename="$(find parts)/mm.obj" scale="1e-3 1e-3 1e-3"/>`), "", r3.Vec{X: 0.2, Z: -0.03}, r3.Vec{X: 0.2, Z: 0.03}},
		"relative":   {solidOf(`<mesh filename="../mm.obj" scale="1e-3 1e-3 1e-3"/>`), "", r3.Vec{X: 0.2, Z: -0.03}, r3.Vec{X: 0.2, Z: 0.03}},
		"visual":     {strings.ReplaceAll(box, "collision", "visual"), "", r3.Vec{X: 0.35, Y: 0.02}, r3.Vec{}},
		"not visual": {strings.ReplaceAll(box, "collision", "visual") + shapedBall, "", r3.Vec{}, r3.Vec{X: 0.2}},
		"nothing":    {"", `link "upper" is checked as a capsule of radius 35 mm`, r3.Vec{X: 0.217, Y: 0.034}, r3.Vec{X: 0.2, Y: 0.045}},
		"no file":    {shapedBall + solidOf(`<mesh filename="gone.stl"/>`), "gone.stl does not exist", r3.Vec{X: 0.4}, r3.Vec{X: 0.5}},
		"bad visual": {`<visual><geometry><mesh filename="package://gone/a.dae"/></geometry></visual>`, "no package", r3.Vec{X: 0.4}, r3.Vec{X: 0.5}},
	} {
		shape, warnings, err := shapeWith(t, test.geometry, "")
		if err != nil {
			t.Fatalf("%s: %v", name, err)
		}
		if l := linkNamed(shape, "upper"); l.Joint != 0 || !holds(l, test.in) || holds(l, test.out) {
			t.Errorf("%s: got %v", name, l)
		}
		if len(warnings) != min(len(test.warning), 1) || !strings.Contains(strings.Join(warnings, ""), test.warning) {
			t.Errorf("%s: got the warnings %q", name, warnings)
		}
		finger := linkNamed(shape, "finger")
		if s := finger.Spheres[0]; len(shape.Links()) != 4 || finger.Joint != 1 || s.Radius != 0.005 || r3.Norm(r3.Sub(s.Center, r3.Vec{X: 0.3, Y: 0.01})) > 1e-12 {
			t.Errorf("%s: got %v", name, shape.Links())
		}
	}
}

func TestShapeRefusals(t *testing.T) {
	for _, test := range [][3]string{
		{`<box size="1 -1 1"/>`, "", `line 3: link "upper": <box>: size is -1`},
		{`<box size="1 1"/>`, "", "must be 3 numbers"},
		{`<cylinder radius="1"/>`, "", "needs a length"},
		{`<sphere radius="-0.1"/>`, "", "radius is -0.1"},
		{strings.Repeat(`<box size="1 1 1"/></geometry></collision><collision><geometry>`, 513), "", "limit of 512"},
		{`<cone/>`, "", `"cone"`},
		{``, "", "needs a <geometry> with one of"},
		{`<mesh filename="package://gone/a.stl"/>`, "", `no package "gone"`},
		{`<mesh filename="../cut.stl"/>`, "", "cut.stl: the file does not end"},
		{`<mesh filename="../mm.obj"/>`, "", "if it is in millimetres"},
		{`<mesh filename="../mm.obj" scale="1 0 1"/>`, "", "flattens"},
		{`<mesh filename="$(find parts)/$(arg size).obj"/>`, "", "this is a xacro file"},
		{`<mesh filename=".."/>`, "", "is not a file"},
		{`<sphere radius="1"/>`, `<robot><disable_collisions link1="x" link2="y"/></robot>`, "is for another arm"},
		{`<sphere radius="1"/>`, `<robot><disable_collisions link1="base"/></robot>`, "needs a link2"},
		{`<sphere radius="1"/>`, `<robot>`, `arm.srdf: line 1: not valid XML: "<robot>" is never closed`},
		{`<sphere radius="1"/>`, shapedArm, "this is a URDF"},
		{`<sphere radius="1"/>`, `<robot><xacro:macro name="m"><disable_collisions link1="base" link2="fore"/></xacro:macro><xacro:m/></robot>`, "this is a xacro file"},
		{`<sphere radius="1"/>`, `<robot><xacro:if value="1"><disable_collisions link1="base" link2="fore"/></xacro:if></robot>`, "this is a xacro file"},
	} {
		if _, _, err := shapeWith(t, solidOf(test[0]), test[1]); err == nil || !strings.Contains(err.Error(), test[2]) {
			t.Errorf("got the error %v, want one with %q", err, test[2])
		}
	}
	if _, _, err := urdf.ParseShape([]byte(shapedArm), testarms.Own(t, "arm6"), urdf.ShapeOptions{}); err == nil {
		t.Error("another arm's model was taken")
	}
}

func TestSRDFChoosesPairs(t *testing.T) {
	shape, warnings, err := shapeWith(t, shapedBall, `<robot name="r"><!-- a -- b -->
		<disable_collisions link1="fore" link2="base"/><disable_collisions link1="camera" link2="base"/>
		<disable_default_collisions link="finger"/><enable_collisions link1="base" link2="finger"/></robot>`)
	if err != nil {
		t.Fatal(err)
	}
	want := [][2]string{{"base", "upper"}, {"upper", "fore"}, {"base", "finger"}}
	if !slices.Equal(shape.Pairs(), want) || len(warnings) != 1 || !strings.Contains(warnings[0], `"camera"`) {
		t.Errorf("got %v, %q", shape.Pairs(), warnings)
	}
}

func TestLinksThatTouchOnlyByOvershootAreSkipped(t *testing.T) {
	// The ball of "fore" circles the joint at 0.4 m, and passes this wall of the base's.
	for gap, checked := range map[string]bool{"0.448": false, "0.425": true} {
		text := strings.Replace(shapedArm, shapedBall, `<collision><origin xyz="`+gap+` 0 0.2"/><geometry><box size="0.04 0.15 0.15"/></geometry></collision>`, 1)
		model, _, _ := urdf.Parse([]byte(text), "tool")
		shape, _, err := urdf.ParseShape([]byte(text), model, urdf.ShapeOptions{})
		if err != nil || slices.Contains(shape.Pairs(), [2]string{"base", "fore"}) != checked {
			t.Errorf("with the wall at %s, got %v, %v", gap, shape.Pairs(), err)
		}
	}
}

// outsideBy returns how far p is from the triangles, or 0 if they wind around it.
func outsideBy(triangles []r3.Triangle, p r3.Vec) float64 {
	least, angle := math.Inf(1), 0.0
	for _, t := range triangles {
		a, b, c := r3.Sub(t[0], p), r3.Sub(t[1], p), r3.Sub(t[2], p)
		la, lb, lc := math.Sqrt(r3.Norm2(a)), math.Sqrt(r3.Norm2(b)), math.Sqrt(r3.Norm2(c))
		angle += 2 * math.Atan2(r3.Dot(a, r3.Cross(b, c)), la*lb*lc+r3.Dot(a, b)*lc+r3.Dot(b, c)*la+r3.Dot(c, a)*lb)
		normal, above := r3.Cross(r3.Sub(b, a), r3.Sub(c, a)), true
		for _, edge := range [3][2]r3.Vec{{a, b}, {b, c}, {c, a}} {
			along := r3.Sub(edge[1], edge[0])
			least = min(least, r3.Norm2(r3.Add(edge[0], r3.Scale(min(max(-r3.Dot(edge[0], along)/cmp.Or(r3.Norm2(along), 1), 0), 1), along))))
			above = above && r3.Dot(r3.Cross(edge[0], edge[1]), normal) > 0
		}
		if above {
			least = min(least, r3.Dot(a, normal)*r3.Dot(a, normal)/r3.Norm2(normal))
		}
	}
	if math.Abs(angle) > 2*math.Pi {
		return 0
	}
	return math.Sqrt(least)
}

func TestPublicMeshesAreHeldWithin2cm(t *testing.T) {
	if testing.Short() {
		t.Skip("fitting is slow under the race detector")
	}
	random := rand.New(rand.NewPCG(1, 1))
	for arm, count := range map[string]int{"panda": 9, "ur5": 7} {
		path, model := testarms.SharedPath(t, arm+".urdf"), testarms.Shared(t, arm)
		shape, warnings, err := urdf.LoadShape(path, model, urdf.ShapeOptions{})
		text, _ := os.ReadFile(path)
		if err != nil || len(warnings) > 0 {
			t.Fatal(warnings, err)
		}
		worst, reported := 0.0, 0.0
		for _, m := range regexp.MustCompile(`(?s)<link name="([^"]*)">.*?</link>`).FindAllStringSubmatch(string(text), -1) {
			file := regexp.MustCompile(`package://([^"]*/collision/[^"]*)`).FindStringSubmatch(m[0])
			if file == nil {
				continue
			}
			count--
			l := linkNamed(shape, m[1])
			solid, err := mesh.Load(testarms.SharedPath(t, file[1]))
			if err != nil {
				t.Fatal(err)
			}
			for i := range solid.Triangles {
				triangle := &solid.Triangles[i]
				for k, v := range triangle {
					if l.Name == "panda_hand" { // the one mesh that is not in its joint's frame
						triangle[k] = r3.Add(r3.Rotate(v, -math.Pi/4, r3.Vec{Z: 1}), r3.Vec{Z: 0.107})
					}
				}
				if !holds(l, triangle[0]) || !holds(l, triangle[1]) || !holds(l, triangle[2]) || !holds(l, triangle.Centroid()) {
					t.Fatalf("%s does not hold %v", l.Name, triangle)
				}
			}
			for _, s := range l.Spheres {
				for range 20 {
					way := r3.Unit(r3.Vec{X: random.NormFloat64(), Y: random.NormFloat64(), Z: random.NormFloat64()})
					worst, reported = max(worst, outsideBy(solid.Triangles, r3.Add(s.Center, r3.Scale(s.Radius, way)))), max(reported, l.Overshoot)
				}
			}
		}
		if t.Logf("%s overshoots by %.4f, and reports %.4f", arm, worst, reported); count != 0 || worst > reported || reported > 0.02 {
			t.Errorf("%s: with %d meshes not seen, the overshoot is too large", arm, count)
		}
	}
}

func FuzzParseShape(f *testing.F) {
	model, _, err := urdf.Parse([]byte(shapedArm), "tool")
	if err != nil {
		f.Fatal(err)
	}
	srdf := filepath.Join(f.TempDir(), "arm.srdf")
	for _, form := range []string{`<box size="0.01 0.02 0"/>`, `<cylinder radius="0.01" length="0.01"/>`, `<mesh filename="a.stl" scale="1 1 1"/>`} {
		f.Add(strings.Replace(shapedArm, "GEOMETRY", solidOf(form), 1), `<robot><disable_collisions link1="base" link2="fore"/></robot>`)
	}
	f.Fuzz(func(t *testing.T, text, pairs string) {
		if strings.Contains(text, `filename`) && !strings.Contains(text, `filename="a.stl"`) || os.WriteFile(srdf, []byte(pairs), 0o600) != nil {
			t.Skip("it could name any file")
		}
		if shape, _, err := urdf.ParseShape([]byte(text), model, urdf.ShapeOptions{Dir: filepath.Dir(srdf), SRDF: srdf}); (err == nil) != (shape != nil) {
			t.Errorf("got %v and %v", shape, err)
		}
	})
}
