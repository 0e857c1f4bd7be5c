package admin

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"google.golang.org/protobuf/types/known/timestamppb"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// This file has the order and the wording that the page and the terminal share.

// absent is shown where there is no value.
const absent = "-"

const established = "established"

func statesWorstFirst() []adminpb.State {
	return []adminpb.State{
		adminpb.State_STATE_DOWN, adminpb.State_STATE_STALE, adminpb.State_STATE_CONNECTING, adminpb.State_STATE_UP,
	}
}

func stateName(s adminpb.State) string {
	return strings.ToLower(strings.TrimPrefix(s.String(), "STATE_"))
}

// A tally is how many routers are in a state.
type tally struct {
	State string
	Count int
}

func tallyStates(targets []*adminpb.Target) []tally {
	counts := map[adminpb.State]int{}
	for _, t := range targets {
		counts[t.GetState()]++
	}
	var tallies []tally
	for _, state := range statesWorstFirst() {
		tallies = append(tallies, tally{stateName(state), counts[state]})
	}
	return tallies
}

// sortTargets puts the worst first: by state, then by lost feeds, then by sessions that are down.
func sortTargets(targets []*adminpb.Target) {
	states := statesWorstFirst()
	slices.SortFunc(targets, func(a, b *adminpb.Target) int {
		return cmp.Or(
			cmp.Compare(slices.Index(states, a.GetState()), slices.Index(states, b.GetState())),
			cmp.Compare(lostFeeds(b), lostFeeds(a)),
			cmp.Compare(peersDown(b), peersDown(a)),
			cmp.Compare(a.GetName(), b.GetName()))
	})
}

func peersDown(t *adminpb.Target) int64 {
	return int64(t.GetCounts().GetPeers()) - int64(t.GetCounts().GetEstablished())
}

// currentError returns a router's last error or, if the router is up, the feeds that it has lost.
func currentError(t *adminpb.Target) string {
	if t.GetState() == adminpb.State_STATE_UP {
		return lostFeeds(t)
	}
	return t.GetLastError()
}

// sortPeers puts first the sessions that should be up and are not, then those
// that were shut down, and otherwise keeps the gateway's order.
func sortPeers(peers []*adminpb.Peer) {
	rank := func(p *adminpb.Peer) int {
		switch peerState(p) {
		case established:
			return 2
		case disabled:
			return 1
		}
		return 0
	}
	slices.SortStableFunc(peers, func(a, b *adminpb.Peer) int { return cmp.Compare(rank(a), rank(b)) })
}

const disabled = "disabled"

func peerState(p *adminpb.Peer) string {
	if !p.GetEnabled() && p.GetState() != established {
		return disabled
	}
	return p.GetState()
}

// span writes a duration in its two largest units.
func span(d time.Duration) string {
	const minute, hour, day = 60, 60 * 60, 24 * 60 * 60
	switch s := int64(max(d, 0) / time.Second); {
	case s < minute:
		return fmt.Sprintf("%ds", s)
	case s < hour:
		return fmt.Sprintf("%dm %02ds", s/minute, s%minute)
	case s < day:
		return fmt.Sprintf("%dh %02dm", s/hour, s%hour/minute)
	default:
		return fmt.Sprintf("%dd %02dh", s/day, s%day/hour)
	}
}

func since(t *timestamppb.Timestamp) string {
	if t == nil {
		return absent
	}
	return span(time.Since(t.AsTime()))
}

func clock(t *timestamppb.Timestamp) string {
	if t == nil {
		return absent
	}
	return t.AsTime().Format(time.DateTime + " UTC")
}

func dataAge(t *adminpb.Target) string {
	if t.DataAgeSeconds == nil {
		return "never"
	}
	return span(time.Duration(t.GetDataAgeSeconds()*float64(time.Second))) + " ago"
}

func optionalCount(n *uint64) string {
	if n == nil {
		return absent
	}
	return strconv.FormatUint(*n, 10)
}

// number groups the digits of a count. Other text stays as it is.
func number(count any) string {
	digits := fmt.Sprint(count)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

// counted writes a count with its noun.
func counted(count any, singular, plural string) string {
	if number(count) == "1" {
		return "1 " + singular
	}
	return number(count) + " " + plural
}
