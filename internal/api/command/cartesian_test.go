package command

import (
	"math"
	"reflect"
	"strings"
	"testing"

	"gonum.org/v1/gonum/num/quat"
	"gonum.org/v1/gonum/spatial/r3"

	"github.com/armd/armd/controller"
)

func TestLinesOffsetsAndNames(t *testing.T) {
	for payload, want := range map[string]controller.Move{
		`{"pose":"home","path":"line","tip_speed":0.1,"tip_angular_speed":90,"unit":"deg"}`: {
			Target: controller.Target{Pose: "home"}, Path: controller.PathLine, TipSpeed: 0.1, TipAngularSpeed: math.Pi / 2,
		},
		`{"pose":"bin","orientation_width":90,"unit":"deg"}`:                    {Target: controller.Target{Pose: "bin", OrientationWidth: []float64{math.Pi / 2}}},
		`{"unit":"deg","waypoints":[{"pose":"bin","radius":0.1,"unit":"rad"}]}`: {Waypoints: targets{{Pose: "bin", Radius: 0.1}}},
		`{"orientation":[0,0,1,0],"relative":" Tip"}`:                           {Target: controller.Target{Orientation: &quat.Number{Kmag: 1}, Relative: controller.FrameTip}},
		`{"relative":"root","waypoints":[{"position":[1,0,0],"relative":"tip"},[1,0]]}`: {Waypoints: targets{
			{Position: &r3.Vec{X: 1}, Relative: controller.FrameTip}, {Q: []float64{1, 0}, Relative: controller.FrameRoot},
		}},
	} {
		if c, err := Parse("move", []byte(payload), twoJoints(t)); err != nil || !reflect.DeepEqual(c.Move, want) {
			t.Errorf("%s: got %+v, %v", payload, c.Move, err)
		}
	}
	for payload, want := range map[string]string{
		`{"q":[0,0],"relative":""}`:               `must be "root" or "tip"`,
		`{"q":[0,0],"relative":true}`:             "relative",
		`{"q":[0,0],"pose":"home"}`:               "exactly one of",
		`{"pose":""}`:                             "empty",
		`{"pose":"a","width":5,"unit":"deg"}`:     "in rad or m",
		`{"q":[0,0],"path":"line","tip_speed":0}`: "tip_speed is 0",
	} {
		if _, err := Parse("move", []byte(payload), twoJoints(t)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", payload, err, want)
		}
	}
}
