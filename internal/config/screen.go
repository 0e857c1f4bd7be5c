package config

import (
	"cmp"
	"encoding/json"
	"fmt"
	"reflect"
	"slices"
)

// An entry is one target of a body from the targets URL.
type entry struct {
	// group has this one target, and number is its place in the list.
	group  group
	number int
	name   string
	// target is valid unless there is a problem.
	target  Target
	problem error
}

// ScreenTargetsURL returns the part of a body from the targets URL that can be used
// beside other targets, and a line for each entry that cannot. A list is kept by many
// people, so one mistake in it must not hold up the rest.
//
// lastGood is an earlier result, or nil. A router that it has keeps that entry while
// its new one is bad. The result has only the labels that we use, so it may be stored.
func (c *Config) ScreenTargetsURL(data, lastGood []byte, others []Target) (usable []byte, skipped []string, _ error) {
	r := c.urlReader()
	groups := r.groups(data)
	if err := r.err(); err != nil {
		return nil, nil, err
	}
	entries := r.readEntries(c, groups)
	if len(entries) > maxTargets {
		return nil, nil, fmt.Errorf("%smore than %d targets", r.position(0), maxTargets)
	}
	s := newScreen(c, r.readEntries(c, new(reader).groups(lastGood)), others)
	anyGood := slices.ContainsFunc(entries, func(e *entry) bool { return e.problem == nil })
	markNamesakes(entries)
	s.admit(entries)
	for _, e := range entries {
		if e.problem != nil {
			r.add(&problem{e.number, e.problem})
			skipped = append(skipped, fmt.Sprintf("%s%.100q: %v", r.position(e.number), e.name, e.problem))
		}
	}
	if len(entries) > 0 && !anyGood && len(s.kept) == 0 {
		// This is more likely the wrong URL than a list of routers.
		return nil, nil, r.err()
	}
	usable, err := json.Marshal(s.kept)
	return usable, skipped, err
}

// readEntries reads each target of groups by itself.
func (r *reader) readEntries(c *Config, groups []group) (entries []*entry) {
	defer func(whole report) { r.report = whole }(r.report)
	for i, g := range groups {
		if len(g.Targets) == 0 && g.problem != nil {
			g.Targets = []string{""}
		}
		for _, target := range g.Targets {
			f := g.target(target, g.settings(i+1))
			e := &entry{group: group{Targets: []string{target}, Labels: g.Labels}, number: i + 1, name: f.key, problem: g.problem}
			r.report = report{}
			if e.target, _ = r.target(c, f); e.problem == nil && r.count > 0 {
				e.problem = r.problems[0].cause
			}
			// One past the limit is enough for the list to be refused.
			if entries = append(entries, e); len(entries) > maxTargets {
				return entries
			}
		}
	}
	return entries
}

// markNamesakes gives a problem to the entries that repeat another. Where one name has
// different entries, none is used: to answer for the wrong router is worse than not at all.
func markNamesakes(entries []*entry) {
	first := map[string]*entry{}
	for _, e := range entries {
		switch other := first[e.name]; {
		case e.problem != nil:
		case other == nil:
			first[e.name] = e
		case reflect.DeepEqual(e.target, other.target):
			e.problem = fmt.Errorf("repeats entry %d", other.number)
		default:
			const clash = "entry %d has the same name, but another address or other keys"
			e.problem, other.problem = fmt.Errorf(clash, other.number), fmt.Errorf(clash, e.number)
		}
	}
}

// A screen collects the entries that can be used together.
type screen struct {
	taken inUse
	kept  []group
	// These find the last good entries.
	byName, byHost map[string]*entry
}

func newScreen(c *Config, lastGood []*entry, others []Target) *screen {
	s := &screen{taken: c.inUse(), kept: []group{}, byName: map[string]*entry{}, byHost: map[string]*entry{}}
	for _, t := range others {
		_ = s.taken.add(t) // AllTargets reports a clash among these.
	}
	for _, e := range lastGood {
		if e.problem == nil {
			s.byName[e.name], s.byHost[e.host()] = e, e
		}
	}
	return s
}

// host tells which router an entry is for when its name does not.
func (e *entry) host() string {
	return cmp.Or(e.group.Labels[netboxPrimaryIP], e.group.Targets[0])
}

// admit keeps each entry, or else its router's last good one. Routers that are being
// served go first, so that a newcomer cannot take the SNMP address of one.
func (s *screen) admit(entries []*entry) {
	listed := map[string]bool{}
	var known, fresh []*entry
	for _, e := range entries {
		listed[e.name] = true
	}
	for _, e := range entries {
		if s.lastGood(e, listed) != nil {
			known = append(known, e)
		} else {
			fresh = append(fresh, e)
		}
	}
	for _, group := range [][]*entry{known, fresh} {
		for _, e := range group {
			if e.problem == nil {
				e.problem = s.keep(e)
			}
		}
		for _, e := range group {
			if old := s.lastGood(e, listed); e.problem != nil && old != nil && s.keep(old) == nil {
				e.problem = fmt.Errorf("%w; the last good entry of %q stays in force", e.problem, old.name)
			}
		}
	}
}

// lastGood returns the earlier entry of e's router, or nil. The router may have been
// given a name that cannot be used.
func (s *screen) lastGood(e *entry, listed map[string]bool) *entry {
	if old := s.byHost[e.host()]; old != nil && checkName(e.name) != nil && !listed[old.name] {
		return old
	}
	return s.byName[e.name]
}

func (s *screen) keep(e *entry) error {
	err := s.taken.add(e.target)
	if err == nil {
		s.kept = append(s.kept, e.group)
	}
	return err
}
