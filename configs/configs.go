// Package configs holds the example arms and configurations, so that the binary
// and other modules can use them without a checkout.
package configs

import "embed"

// FS has this directory's URDF and YAML files, by their base names.
//
//go:embed *.urdf *.yaml
var FS embed.FS
