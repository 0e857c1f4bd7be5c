package synthetic

import (
	"slices"
	"strconv"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

func path(s string) *gnmi.Path { return target.MustPath(s).Proto() }

// listEntry returns the path of an entry of a list in the given container.
func listEntry(container target.Path, list string, keys map[string]string) target.Path {
	return append(slices.Clip(container), &gnmi.PathElem{Name: list, Key: keys})
}

// Paths are parsed once and shared by all notifications.
var (
	bgpPath       = target.BGP(target.DefaultInstance)
	neighborsPath = target.MustPath(bgpPath + "/neighbors")
	systemPath    = target.MustPath("/system/state")
	globalPath    = target.MustPath(bgpPath + "/global/state")

	hostnameLeaf, bootTimeLeaf = path("hostname"), path("boot-time")
	asLeaf, routerIDLeaf       = path("as"), path("router-id")
)

func (s state) system() target.Batch {
	b := target.Batch{Prefix: systemPath}
	b.Add(hostnameLeaf, s.name)
	b.Add(bootTimeLeaf, s.boot.UnixNano())
	return b
}

func (state) global() target.Batch {
	b := target.Batch{Prefix: globalPath}
	b.Add(asLeaf, AS)
	b.Add(routerIDLeaf, RouterID)
	return b
}

type session struct {
	up          bool
	transitions int       // into established
	failures    int       // out of it
	changed     time.Time // the last move either way
	failed      time.Time
	earlier     time.Duration // how long it was up before that
}

func (s *session) move(now time.Time) {
	if s.up {
		s.failures, s.failed, s.earlier = s.failures+1, now, s.uptime(now)
	} else {
		s.transitions++
	}
	s.up, s.changed = !s.up, now
}

// uptime returns how long the session has been up in all. Counters are made
// from it, so they advance while it is up and never fall.
func (s *session) uptime(now time.Time) time.Duration {
	if s.up {
		return s.earlier + now.Sub(s.changed)
	}
	return s.earlier
}

// A peer is what the values of a neighbor's leaves are made from.
type peer struct {
	session
	index    int
	address  string
	seconds  int
	prefixes int
}

// ifUp returns n for an established session, and otherwise 0.
func (p *peer) ifUp(n int) int {
	if p.up {
		return n
	}
	return 0
}

// ifFailed returns v for a session that has ever failed, and otherwise no value.
func (p *peer) ifFailed(v any) any {
	if p.failures > 0 {
		return v
	}
	return nil
}

func (p *peer) state() any {
	if p.up {
		return "ESTABLISHED"
	}
	return "IDLE"
}

func constant(v any) func(*peer) any {
	value := target.Value(v)
	return func(*peer) any { return value }
}

const ipv4 = "afi-safis/afi-safi[afi-safi-name=IPV4_UNICAST]/state/"

var neighborLeaves = []struct {
	path  *gnmi.Path
	value func(*peer) any
}{
	{path("state/neighbor-address"), func(p *peer) any { return p.address }},
	{path("state/description"), func(p *peer) any { return "peer " + strconv.Itoa(p.index) }},
	{path("state/enabled"), constant(true)},
	{path("state/local-as"), constant(AS)},
	{path("state/peer-as"), func(p *peer) any { return PeerAS(p.index) }},
	{path("state/peer-type"), constant("EXTERNAL")},
	{path("state/dynamically-configured"), constant(false)},
	{path("state/neighbor-router-id"), func(p *peer) any { return p.address }},
	{path("state/supported-capabilities"), constant([]string{"MPBGP", "ROUTE_REFRESH", "ASN32"})},
	{path("state/session-state"), (*peer).state},
	{path("state/last-established"), func(p *peer) any { return p.changed.UnixNano() }},
	{path("state/established-transitions"), func(p *peer) any { return p.transitions }},
	{path("state/messages/received/UPDATE"), func(p *peer) any { return p.seconds }},
	{path("state/messages/received/KEEPALIVE"), func(p *peer) any { return p.seconds / 30 }},
	{path("state/messages/received/NOTIFICATION"), constant(0)},
	{path("state/messages/sent/UPDATE"), func(p *peer) any { return p.seconds / 10 }},
	{path("state/messages/sent/KEEPALIVE"), func(p *peer) any { return p.seconds / 30 }},
	{path("state/messages/sent/NOTIFICATION"), func(p *peer) any { return p.failures }},
	{path("state/messages/sent/last-notification-time"), func(p *peer) any { return p.ifFailed(p.failed.UnixNano()) }},
	{path("state/messages/sent/last-notification-error-code"), func(p *peer) any { return p.ifFailed("HOLD_TIMER_EXPIRED") }},
	{path("state/messages/sent/last-notification-error-subcode"), func(p *peer) any { return p.ifFailed("UNSPECIFIC") }},
	{path("timers/state/connect-retry"), constant(30)},
	{path("timers/state/hold-time"), constant(90)},
	{path("timers/state/keepalive-interval"), constant(30)},
	{path("timers/state/minimum-advertisement-interval"), constant(30)},
	{path("timers/state/negotiated-hold-time"), func(p *peer) any { return p.ifUp(90) }},
	{path("transport/state/local-address"), constant(RouterID)},
	{path("transport/state/local-port"), func(p *peer) any { return p.ifUp(179) }},
	{path("transport/state/remote-address"), func(p *peer) any { return p.address }},
	{path("transport/state/remote-port"), func(p *peer) any { return p.ifUp(32768 + p.index%28000) }},
	{path("transport/state/passive-mode"), constant(false)},
	{path(ipv4 + "afi-safi-name"), constant("IPV4_UNICAST")},
	{path(ipv4 + "enabled"), constant(true)},
	{path(ipv4 + "active"), func(p *peer) any { return p.up }},
	{path(ipv4 + "prefixes/received-pre-policy"), func(p *peer) any { return p.ifUp(p.prefixes) }},
	{path(ipv4 + "prefixes/received"), func(p *peer) any { return p.ifUp(p.prefixes) }},
	{path(ipv4 + "prefixes/installed"), func(p *peer) any { return p.ifUp(p.prefixes) }},
	{path(ipv4 + "prefixes/sent"), func(p *peer) any { return p.ifUp(12) }},
}

func (s state) neighbor(i int, now time.Time) target.Batch {
	p := &peer{session: s.sessions[i], index: i, address: PeerAddress(i).String(), prefixes: 100 + i%900}
	p.seconds = int(p.uptime(now) / time.Second)
	if i == 0 && s.table.routes > 0 {
		p.prefixes = s.table.routes
	}
	b := target.Batch{
		Prefix: listEntry(neighborsPath, "neighbor", map[string]string{"neighbor-address": p.address}),
		Update: make([]*gnmi.Update, 0, len(neighborLeaves)),
	}
	for _, leaf := range neighborLeaves {
		if v := leaf.value(p); v != nil {
			b.Add(leaf.path, v)
		}
	}
	return b
}
