package config

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxProblems is how many problems one error lists.
const maxProblems = 20

// A problem is one thing wrong with an input. Causes name keys and not values:
// a typing mistake can put a secret under any key.
type problem struct {
	// line is 0 for the input as a whole.
	line  int
	cause error
}

func problemf(line int, format string, args ...any) *problem {
	return &problem{line, fmt.Errorf(format, args...)}
}

// A report collects the problems of one input.
type report struct {
	// source names the input. It is empty for command-line flags.
	source string
	// entries is true if a problem's line is the number of an entry in a JSON list.
	entries  bool
	problems []problem
	// count includes the problems beyond maxProblems.
	count int
}

func (r *report) add(p *problem) {
	r.count++
	// What an anchor holds is read once for each alias.
	repeated := slices.ContainsFunc(r.problems, func(q problem) bool {
		return q.line == p.line && q.cause.Error() == p.cause.Error()
	})
	if !repeated && len(r.problems) <= maxProblems {
		r.problems = append(r.problems, *p)
	}
}

func (r *report) addf(line int, format string, args ...any) {
	r.add(problemf(line, format, args...))
}

// err returns the problems in order, one to a line, or nil if there are none.
func (r *report) err() error {
	slices.SortStableFunc(r.problems, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	var errs []error
	for i, p := range r.problems {
		if i == maxProblems {
			p = *problemf(0, "and more")
		}
		errs = append(errs, fmt.Errorf("%s%w", r.position(p.line), p.cause))
	}
	return errors.Join(errs...)
}

func (r *report) position(line int) string {
	switch {
	case r.source == "":
		return ""
	case line == 0:
		return r.source + ": "
	case r.entries:
		return fmt.Sprintf("%s: entry %d: ", r.source, line)
	}
	return fmt.Sprintf("%s:%d: ", r.source, line)
}

// closest returns the candidate that word is probably a misspelling of, or "".
func closest(word string, candidates []string) string {
	word = squash(word)
	best, bestDistance := "", min(1+len(word)/4, 3)+1
	for _, candidate := range candidates {
		squashed := squash(candidate)
		if len(word) >= len(squashed)+bestDistance {
			continue
		}
		if d := distance(word, squashed); d < bestDistance {
			best, bestDistance = candidate, d
		}
	}
	return best
}

// squash removes what differs between spellings of a key: case and separators.
func squash(key string) string {
	return strings.ToLower(strings.Join(strings.FieldsFunc(key, func(r rune) bool {
		return strings.ContainsRune("-_ \u00a0\n", r)
	}), ""))
}

// distance returns the Levenshtein distance.
func distance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			if a[i] != b[j] {
				diagonal++
			}
			diagonal, row[j+1] = row[j+1], min(diagonal, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
