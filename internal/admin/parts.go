package admin

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// This file has the order and the wording of feeds, interfaces and the platform.

// feedState is the name of a feed's state, or "absent" if the router does not give the feed.
func feedState(f *adminpb.Feed) string {
	if f.GetAbsent() {
		return "absent"
	}
	return stateName(f.GetState())
}

// feedNote says what a feed holds, or why it is not up.
func feedNote(f *adminpb.Feed) string {
	if f.GetState() == adminpb.State_STATE_UP {
		return f.GetSummary()
	}
	return cmp.Or(f.GetLastError(), f.GetSummary())
}

// lostFeeds names the feeds that a router which is up has lost, or is empty.
func lostFeeds(t *adminpb.Target) string {
	var lost []string
	for _, f := range t.GetFeeds() {
		if state := feedState(f); t.GetState() == adminpb.State_STATE_UP && (state == "stale" || state == "down") {
			lost = append(lost, fmt.Sprintf("the feed of %s is %s", f.GetName(), state))
		}
	}
	return strings.Join(lost, "; ")
}

// hasFeed reports whether a router is asked for a feed, and has not refused it.
func hasFeed(t *adminpb.Target, name string) bool {
	return slices.ContainsFunc(t.GetFeeds(), func(f *adminpb.Feed) bool { return f.GetName() == name && !f.GetAbsent() })
}

func product(t *adminpb.Target) string {
	return strings.Trim(t.GetModel()+", "+t.GetVersion(), ", ")
}

func interfaceState(in *adminpb.Interface) string {
	if !in.GetEnabled() && in.GetState() != "up" {
		return disabled
	}
	return in.GetState()
}

// sortInterfaces puts first those that are down without having been shut, and otherwise keeps
// the gateway's order. Unused ports come last, since a router may have many.
func sortInterfaces(interfaces []*adminpb.Interface) {
	rank := func(in *adminpb.Interface) int {
		switch interfaceState(in) {
		case "up":
			return 1
		case disabled, "notPresent":
			return 2
		}
		return 0
	}
	slices.SortStableFunc(interfaces, func(a, b *adminpb.Interface) int { return cmp.Compare(rank(a), rank(b)) })
}

func speed(megabits uint32) string {
	switch {
	case megabits == 0:
		return absent
	case megabits < 1000:
		return fmt.Sprintf("%d Mbit/s", megabits)
	}
	return fmt.Sprintf("%g Gbit/s", float64(megabits)/1000)
}

// size writes a count of bytes in the largest binary unit that it reaches.
func size(bytes uint64) string {
	value, unit := float64(bytes), ""
	for _, larger := range []string{"KiB", "MiB", "GiB", "TiB", "PiB", "EiB"} {
		if value >= 1024 {
			value, unit = value/1024, larger
		}
	}
	if unit == "" {
		return fmt.Sprintf("%d B", bytes)
	}
	return fmt.Sprintf("%.1f %s", value, unit)
}

func memoryUse(m *adminpb.Memory) string {
	return size(m.GetUsedBytes()) + " of " + size(m.GetSizeBytes())
}

func (s *screen) feeds(feeds []*adminpb.Feed) {
	if len(feeds) == 0 {
		return
	}
	rows := [][]any{{"FEED", "STATE", "FOR", "NOTE"}}
	for _, f := range feeds {
		rows = append(rows, []any{f.GetName(), feedState(f), since(f.GetStateSince()), feedNote(f)})
	}
	s.table(rows)
}

func (s *screen) interfaces(interfaces []*adminpb.Interface) {
	if len(interfaces) == 0 {
		return
	}
	sortInterfaces(interfaces)
	rows := [][]any{{"INTERFACE", "INDEX", "STATE", "FOR", "SPEED", "RECEIVED", "SENT", "ADDRESSES", "DESCRIPTION"}}
	for _, in := range interfaces {
		rows = append(rows, []any{
			in.GetName(), in.GetIndex(), interfaceState(in), since(in.GetSince()), speed(in.GetSpeedMbps()),
			size(in.GetInOctets()), size(in.GetOutOctets()), strings.Join(in.GetAddresses(), " "), in.GetDescription(),
		})
	}
	s.table(rows)
}

func (s *screen) platform(platform *adminpb.Platform) {
	if platform == nil {
		return
	}
	rows := [][]any{{"RESOURCE", "IN USE"}}
	for _, p := range platform.GetProcessors() {
		rows = append(rows, []any{p.GetName(), fmt.Sprint(p.GetLoadPercent(), "%")})
	}
	for _, m := range platform.GetMemories() {
		rows = append(rows, []any{m.GetName(), memoryUse(m)})
	}
	s.table(rows)
	rows = [][]any{{"COMPONENT", "CLASS", "IN", "MODEL", "SERIAL", "DESCRIPTION"}}
	for _, c := range platform.GetComponents() {
		rows = append(rows, []any{c.GetName(), c.GetClass(), c.GetParent(), c.GetModel(), c.GetSerial(), c.GetDescription()})
	}
	s.table(rows)
}

func (s scrape) parts(targets []*adminpb.Target) {
	feedUp := s.gauge("target_feed_up", "1 if the feed is synced and data is flowing; absent if the router does not give it.", "target", "feed")
	interfaces := s.gauge("target_interfaces", "Interfaces and subinterfaces.", "target")
	interfacesUp := s.gauge("target_interfaces_up", "Interfaces and subinterfaces that are up.", "target")
	info := s.gauge("target_platform_info", "The router's hardware model and software version.", "target", "model", "version")
	for _, t := range targets {
		for _, f := range t.GetFeeds() {
			if !f.GetAbsent() {
				feedUp(oneIf(f.GetState() == adminpb.State_STATE_UP), t.GetName(), f.GetName())
			}
		}
		if hasFeed(t, "interfaces") {
			interfaces(float64(t.GetCounts().GetInterfaces()), t.GetName())
			interfacesUp(float64(t.GetCounts().GetInterfacesUp()), t.GetName())
		}
		if product(t) != "" {
			info(1, t.GetName(), t.GetModel(), t.GetVersion())
		}
	}
}
