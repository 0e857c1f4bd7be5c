package config

import (
	"path"
	"slices"
)

// Patterns selects targets by name, with the wildcards of path.Match. No
// patterns select every target.
type Patterns []string

// Match reports whether the patterns select a target.
func (p Patterns) Match(name string) bool {
	return len(p) == 0 || slices.ContainsFunc(p, func(pattern string) bool {
		// The patterns were checked when the file was read.
		matched, _ := path.Match(pattern, name)
		return matched
	})
}
