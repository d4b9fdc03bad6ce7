package urdf_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/armd/armd/dynamics"
	"github.com/armd/armd/dynamics/urdf"
)

func TestTipIsPickedOnlyWhenObvious(t *testing.T) {
	arm, long := turning("base", "upper")+turning("upper", "hand"), chain("continuous", "base", 6)
	fingers := turning("hand", "left") + fixed("left", "pad") + limb("continuous", "hand", "right", `<mimic joint="to_left"/>`)
	crowd := fixed("hand", "flange")
	for i := range 14 {
		crowd += turning("flange", fmt.Sprint("finger", i))
	}
	for _, c := range []struct{ name, parts, want string }{
		{"one end", arm + fixed("base", "plate"), "2 joints to hand"},
		{"coupled fingers", arm + fingers, "2 joints to hand"},
		{"a tool among fingers", arm + turning("hand", "jaw") + fixed("hand", "tool0") + fixed("upper", "camera"), "2 joints to tool0"},
		{"a counterweight", arm + limb("continuous", "base", "weight", `<mimic joint="to_upper"/>`), "2 joints to hand"},
		{"a camera on the way", arm + fixed("upper", "camera"), "2 joints to hand"},
		{"uneven fingers", long + turning("end", "a") + turning("a", "aa") + turning("end", "b"), "6 joints to end"},
		{"a thumb on a palm", long + fixed("end", "palm") + turning("palm", "a") + turning("palm", "b"), "6 joints to palm"},
		{"a balancer", long + turning("continuous1", "cylinder") + turning("cylinder", "piston"), "6 joints to end"},
		{"two tools", arm + fixed("hand", "plate") + fixed("plate", "ee_link") + fixed("plate", "tool0"), `2 joints to plate, guessed: plate, ee_link, tool0`},
		{"free fingers", arm + turning("hand", "a") + turning("hand", "b"), `Candidates: "a" (3 joints), "b" (3 joints), "hand" (2 joints)`},
		{"two limbs", arm + fixed("hand", "tool") + turning("base", "head"), `Candidates: "tool" (2 joints), "head" (1 joint)`},
		{"two arms", long + strings.NewReplacer("continuous1", "l1", "continuous2", "l2", "end", "left").Replace(chain("continuous", "base", 3)), `Candidates: "end" (6 joints), "left" (3 joints)`},
		{"a crowd on a flange", arm + crowd, `"flange" (2 joints), and 3 more`},
	} {
		model, _, err := urdf.Parse([]byte(robot(c.parts)), "")
		got := fmt.Sprint(err)
		if err == nil {
			spec := model.Spec()
			if got = fmt.Sprintf("%d joints to %s", model.N(), spec.TipName); model.CheckTip() != nil {
				got += ", guessed: " + strings.Join(spec.TipCandidates, ", ")
			}
		}
		if !strings.HasSuffix(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestGuessedTipTakesNoPayload(t *testing.T) {
	file := []byte(robot(turning("base", "hand"), fixed("hand", "ee_link"), fixed("hand", "tool0")))
	for tip, refused := range map[string]bool{"": true, "tool0": false} {
		model, _, err := urdf.Parse(file, tip)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := model.WithPayload(dynamics.Inertia{Mass: 1}); (err != nil) != refused || refused && !strings.Contains(err.Error(), "--tip") {
			t.Errorf("with the tip %q, a payload gives %v", tip, err)
		}
	}
}

func TestJawIsNeverTakenInSilence(t *testing.T) {
	arm := turning("base", "a") + turning("a", "b")
	massAt := func(name, center string) string {
		return `<link name="` + name + `">` + strings.Replace(body, "<mass", `<origin xyz="`+center+`"/><mass`, 1) + `</link>`
	}
	for parts, want := range map[string]bool{
		turning("b", "link6"):                          true,
		turning("b", "link6") + fixed("link6", "pad"):  true,
		turning("b", "ee_link"):                        true,
		turning("b", "pinza") + fixed("b", "fixed_ee"): false, // it is left out
		turning("b", "claw") + fixed("claw", "tcp"):    true,
		fixed("b", "tool0"):                            false,
		limb("prismatic", "b", "c", `<limit lower="0" upper="0.04"/>`) + fixed("c", "tcp"): true,
		limb("prismatic", "b", "c", `<limit lower="0" upper="0.4"/>`) + fixed("c", "tcp"):  false,

		// The axis is x. What lies along it is a wrist, and what lies across it may be a jaw.
		limb("continuous", "b", "c", `<origin xyz="0.07 0 0"/>`):                               false,
		limb("continuous", "b", "c", `<origin xyz="0 0.07 0" rpy="0 0 1.57"/>`):                false,
		limb("continuous", "b", "c", `<origin xyz="0.07 0 0" rpy="0 0 1.57"/>`):                true,
		turning("b", "c") + limb("fixed", "c", "link8", `<origin xyz="0.1 0 0"/>`):             false,
		turning("b", "c") + limb("fixed", "c", "pad", `<origin xyz="0.01 0.05 0"/>`):           true,
		joint("continuous", "b", "c", "") + massAt("c", "0.02 0.001 0"):                        false,
		joint("continuous", "b", "c", `<origin xyz="0.07 0 0"/>`) + massAt("c", "0.02 0.03 0"): true,
		limb("continuous", "b", "claw", `<origin xyz="0.07 0 0"/>`):                            true,
	} {
		model, warnings, err := urdf.Parse([]byte(robot(arm, parts)), "")
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Contains(strings.Join(warnings, "\n"), "gripper's jaw"); got != want {
			t.Errorf("%s\ngave %q", parts, warnings)
		}
		if _, warnings, _ := urdf.Parse([]byte(robot(arm, parts)), model.Spec().TipName); warnings != nil {
			t.Errorf("naming the tip still gave %q", warnings)
		}
	}
}
