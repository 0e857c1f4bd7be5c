package cluster

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// situationFor describes up to four members in order of their score, the first two being
// the owners unless they leave. Each has words for what it holds and how it is doing.
func situationFor(descriptions ...string) (s situation, names []string) {
	names = assign("r", []string{"a", "b", "c", "d"}, 4).owners
	s = situation{router: "r", listed: true, members: map[string]presence{}}
	var staying []string
	for i, description := range descriptions {
		has := func(word string) bool { return slices.Contains(strings.Fields(description), word) }
		if has("expired") {
			continue
		}
		s.members[names[i]] = presence{reachable: !has("silent"), late: has("late"), leaving: has("leaving"), hasEtcd: !has("degraded")}
		if !has("leaving") {
			staying = append(staying, names[i])
		}
		condition := slices.IndexFunc([]string{"connecting", "failed", "stale", "partial", "synced"}, has)
		h := holding{names[i], Condition(condition), has("notifies") || has("fenced"), has("fenced"), 1}
		if has("blank") {
			h.version = 0
		}
		if has("self") {
			if s.self, s.mayHoldKey = names[i], has("locked"); condition >= 0 {
				s.own = &h
			}
		} else if condition >= 0 {
			s.others = append(s.others, h)
		}
	}
	s.assignment = assign("r", staying, 2)
	return s, names
}

func TestDecisions(t *testing.T) {
	for name, c := range map[string]struct {
		members []string
		want    action
		atOnce  bool
	}{
		"an owner streams":                       {[]string{"synced fenced", "self"}, start, true},
		"a reserve does not":                     {[]string{"synced fenced", "synced", "self"}, wait, true},
		"one stands in for a silent owner":       {[]string{"silent", "synced", "self"}, start, true},
		"but not two":                            {[]string{"silent", "synced", "", "self"}, wait, true},
		"or the next, if that is silent too":     {[]string{"silent", "synced", "silent", "self"}, start, true},
		"records come by way of a replica":       {[]string{"silent synced fenced", "synced", "self synced blank"}, follow, false},
		"unless no owner is reached":             {[]string{"silent", "silent", "self"}, start, true},
		"a new owner must sync first":            {[]string{"synced fenced", "connecting", "self synced"}, wait, true},
		"with all its parts":                     {[]string{"synced fenced", "partial", "self synced"}, wait, true},
		"and have the router in its inventory":   {[]string{"synced fenced", "", "self synced"}, wait, true},
		"and then the old one lets go":           {[]string{"synced fenced", "synced", "self synced"}, stop, false},
		"a dead router is let go too":            {[]string{"failed fenced", "failed", "self failed"}, stop, false},
		"a member that leaves hands over":        {[]string{"self leaving synced fenced", "synced"}, resign, false},
		"but not to one that is not synced":      {[]string{"self leaving synced fenced", "connecting"}, wait, true},
		"nor to one without etcd":                {[]string{"degraded synced", "self synced fenced"}, wait, true},
		"a notifier that lost its stream yields": {[]string{"self stale fenced", "synced"}, resign, false},
		"but not one that has just begun":        {[]string{"self connecting fenced", "synced"}, wait, true},
		"a replica takes the notifier's records": {[]string{"synced fenced", "self synced blank"}, follow, false},
		"a silent notifier keeps its lease":      {[]string{"silent synced fenced", "self synced"}, claim, false},
		"until that ends":                        {[]string{"expired", "self synced"}, forceClaim, true},
		"without etcd its silence is enough":     {[]string{"silent synced fenced", "self degraded synced"}, forceClaim, true},
		"unless one with etcd can take over":     {[]string{"self degraded synced", "synced"}, forceClaim, false},
		"a router is not left to the idle":       {[]string{"synced", "self synced"}, claim, false},
		"when etcd is back, the fence is taken":  {[]string{"self synced notifies", "synced"}, claim, true},
		"of two notifiers the fenced one stays":  {[]string{"self degraded synced notifies", "synced fenced"}, resign, false},
		"and that one does not yield":            {[]string{"synced notifies", "self synced fenced"}, wait, true},
		"a place in etcd is not left taken":      {[]string{"synced", "self synced locked"}, unlock, true},
		"nor kept by one that reaches nobody":    {[]string{"self synced fenced locked", "silent", "silent"}, unlock, false},
		"which goes on notifying without it":     {[]string{"self synced notifies", "silent", "silent"}, wait, true},
		"of two members, neither is to blame":    {[]string{"self synced fenced locked", "silent"}, wait, true},
	} {
		s, _ := situationFor(c.members...)
		if got, after := s.decide(); got != c.want || (after == 0) != c.atOnce {
			t.Errorf("%s: got action %d after %v, want %d", name, got, after, c.want)
		}
	}
}

func TestWhoIsAsked(t *testing.T) {
	for name, c := range map[string]struct {
		members []string
		want    []int
	}{
		"this member first":                {[]string{"synced fenced", "self synced"}, []int{1, 0}},
		"unless it lacks the shared times": {[]string{"synced fenced", "self synced blank"}, []int{0, 1}},
		"or has lost its stream":           {[]string{"synced", "self stale fenced"}, []int{0, 1}},
		"the notifier before a replica":    {[]string{"synced", "synced fenced", "self"}, []int{1, 0}},
		"a late member last":               {[]string{"late synced fenced", "synced", "self"}, []int{1, 0}},
		"a silent one never":               {[]string{"silent synced fenced", "connecting", "self"}, []int{1}},
	} {
		s, names := situationFor(c.members...)
		var got []int
		for _, h := range s.answerers(nil) {
			got = append(got, slices.Index(names, h.member))
		}
		if !slices.Equal(got, c.want) {
			t.Errorf("%s: got %v, want %v", name, got, c.want)
		}
	}
}

func TestJoinMovesOnlyToTheNewcomer(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		members := rapid.SliceOfNDistinct(rapid.StringN(1, 8, -1), 1, 12, rapid.ID).Draw(t, "members")
		router, replicas := rapid.String().Draw(t, "router"), rapid.IntRange(1, 5).Draw(t, "replicas")
		before, after := assign(router, members[1:], replicas), assign(router, rapid.Permutation(members).Draw(t, "order"), replicas)
		kept := slices.DeleteFunc(slices.Clone(after.owners), func(name string) bool { return name == members[0] })
		if len(after.owners) != min(replicas, len(members)) || fmt.Sprintf("%q", kept) != fmt.Sprintf("%q", before.owners[:len(kept)]) {
			t.Fatalf("the owners go from %q to %q", before.owners, after.owners)
		}
	})
}
