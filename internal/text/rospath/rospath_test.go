package rospath_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/armd/armd/internal/text/rospath"
)

func TestResolve(t *testing.T) {
	root := t.TempDir()
	for name, text := range map[string]string{
		"src/Clone-main/package.xml":  "<package><!-- <name>commented_out</name> --><name> arm </name></package>",
		"src/Clone-main/urdf/a.urdf":  "",
		"src/Clone-main/meshes/a.stl": "",
		"src/hand/meshes/h.stl":       "",
		"src/Tool-v2/package.xml":     "<package><name>tool</name></package>",
		"hand/meshes/far.stl":         "",
		"export/urdf/e.urdf":          "",
		"export/meshes/e.stl":         "",
	} {
		path := filepath.Join(root, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	dir, packages := filepath.Join(root, "src/Clone-main/urdf"), map[string]string{"given": filepath.Join(root, "elsewhere")}
	for name, want := range map[string]string{
		"package://arm/meshes/a.stl":      "src/Clone-main/meshes/a.stl",
		"file://$(find arm)/meshes/a.stl": "src/Clone-main/meshes/a.stl",
		`..\meshes\a.stl`:                 "src/Clone-main/meshes/a.stl",
		"file://" + root + "/x.stl":       "x.stl",
		"package://hand/meshes/h.stl":     "src/hand/meshes/h.stl",
		"package://hand/meshes/far.stl":   "hand/meshes/far.stl",
		"package://hand/none.stl":         "src/hand/none.stl",
		"$(find tool)":                    "src/Tool-v2",
		"package://given/g.stl":           "elsewhere/g.stl",
	} {
		if got, err := rospath.Resolve(name, dir, packages); err != nil || got != filepath.Join(root, want) {
			t.Errorf("%s: got %s and %v, want %s", name, got, err, want)
		}
	}
	if got, err := rospath.Resolve("package://name_before_export/meshes/e.stl", filepath.Join(root, "export/urdf"), nil); got != filepath.Join(root, "export/meshes/e.stl") {
		t.Errorf("a renamed package gave %s and %v", got, err)
	}
	// This one must not get the mesh of the same name in another package.
	if got, err := rospath.Resolve("package://commented_out/meshes/a.stl", dir, nil); err == nil || !strings.Contains(err.Error(), `no package "commented_out"`) {
		t.Errorf("got %s and %v", got, err)
	}
}
