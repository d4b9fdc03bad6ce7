// Package rospath finds the files that a robot description names, with no ROS installed.
package rospath

import (
	"fmt"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/armd/armd/internal/text/textfile"
	"github.com/armd/armd/internal/text/xmlin"
)

// inPackage matches a name within a ROS package: the package, then the rest.
var inPackage = regexp.MustCompile(`^(?:file://)?(?:(?:package|model)://([^/]+)|\$\(\s*find\s+([^)\s]+)\s*\))(.*)$`)

// Resolve turns a name that a file in the folder dir gives into a path. The name
// may be relative or absolute, or start with file://, package://NAME or
// $(find NAME). A package is the folder that packages has for it or, failing
// that, the nearest one beside or above dir that has its name, itself or in its
// package.xml. The only error is for a package that cannot be found.
func Resolve(name, dir string, packages map[string]string) (string, error) {
	name = strings.ReplaceAll(strings.TrimSpace(name), `\`, "/")
	m := inPackage.FindStringSubmatch(name)
	if m == nil {
		name = strings.TrimPrefix(name, "file://")
		if name != "" && filepath.VolumeName(name[1:]) != "" { // file:///C:/
			name = name[1:]
		}
		if filepath.IsAbs(name) {
			return filepath.Clean(name), nil
		}
		return filepath.Join(dir, name), nil
	}
	pkg, rest := m[1]+m[2], m[3]
	if folder, given := packages[pkg]; given {
		return filepath.Join(folder, rest), nil
	}
	dir, err := filepath.Abs(dir)
	if err != nil {
		return "", err
	}
	missing := ""
	for folder := range packageFolders(pkg, dir) {
		if path := filepath.Join(folder, rest); exists(path) {
			return path, nil
		} else if missing == "" {
			missing = path
		}
	}
	if missing != "" {
		return missing, nil
	}
	// An exported package that was renamed, and has no manifest to say so.
	for _, folder := range []string{dir, filepath.Dir(dir)} {
		if path := filepath.Join(folder, rest); strings.Trim(rest, "/") != "" && manifestName(folder) == "" && exists(path) {
			return path, nil
		}
	}
	return "", fmt.Errorf("found no package %s beside or above %s: give its folder under packages in the configuration", textfile.Quote(pkg), dir)
}

// packageFolders yields the folders that may be a package, nearest to dir first.
func packageFolders(pkg, dir string) iter.Seq[string] {
	const mostNeighbours = 500 // beyond that, a folder is no workspace
	return func(yield func(string) bool) {
		for ; ; dir = filepath.Dir(dir) {
			folders := []string{dir, filepath.Join(dir, pkg)}
			if entries, _ := os.ReadDir(dir); len(entries) <= mostNeighbours { // one that cannot be listed has none
				for _, entry := range entries {
					folders = append(folders, filepath.Join(dir, entry.Name()))
				}
			}
			for _, folder := range folders {
				if (filepath.Base(folder) == pkg && exists(folder+"/") || manifestName(folder) == pkg) && !yield(folder) {
					return
				}
			}
			if dir == filepath.Dir(dir) {
				return
			}
		}
	}
}

var manifestNameTag = regexp.MustCompile(`<name>\s*([^<\s]+)\s*</name>`)

// manifestName returns the name in a folder's package.xml, or "".
func manifestName(folder string) string {
	path := filepath.Join(folder, "package.xml")
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	text, _ := textfile.Read(path, 1<<20) // one that cannot be read names nothing
	if m := manifestNameTag.FindSubmatch(xmlin.DropComments(text)); m != nil {
		return string(m[1])
	}
	return ""
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}
