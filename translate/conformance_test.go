package translate_test

import (
	"fmt"
	"net/netip"
	"regexp"
	"slices"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// A published is one of our MIBs, with the module that defines it.
type published struct {
	mib, module, root string
	// lengths says that addresses in indexes have their length, as the SMI demands.
	lengths bool
	// traps names the notification for up, then the backward one.
	traps []string
}

var publishedMIBs = []published{
	{"bgp4", "BGP4-MIB", "1.3.6.1.2.1.15", true, []string{"bgpEstablishedNotification", "bgpBackwardTransNotification"}},
	{"bgp4v2", "BGP4V2-MIB", "1.3.6.1.3.5.1", true, v2Traps("bgp4V2")},
	{"frr", "BGP4V2-MIB", "1.3.6.1.3.5.1", false, v2Traps("bgp4V2")},
	{"extreme", "EXTREME-BGP4V2-MIB", "1.3.6.1.4.1.1916.1.51", true, v2Traps("extremeBgp4V2")},
	{"arista", "ARISTA-BGP4V2-MIB", "1.3.6.1.4.1.30065.4.1", true, v2Traps("aristaBgp4V2")},
	{"dell-os10", "DELLEMC-OS10-BGP4V2-MIB", "1.3.6.1.4.1.674.11000.5000.200.1", true, nil},
	{"cisco", "CISCO-BGP4-MIB", "1.3.6.1.4.1.9.9.187", true, []string{"cbgpPeer2EstablishedNotification", "cbgpPeer2BackwardTransNotification"}},
	{"juniper", "BGP4-V2-MIB-JUNIPER", "1.3.6.1.4.1.2636.5.1.1", false, []string{"jnxBgpM2Established", "jnxBgpM2BackwardTransition"}},
	{"bgp4v2-00", "BGP4V2-DRAFT00-MIB", "1.3.6.1.4.1.32473.2", true, []string{"bgpD00Established", "bgpD00BackwardTransition"}},
}

func v2Traps(prefix string) []string {
	return []string{prefix + "EstablishedNotification", prefix + "BackwardTransitionNotification"}
}

// leftOut has the readable objects that have no instances, with the reasons.
var leftOut = map[string]string{
	`MinASOrig`:                                                    "OpenConfig has no such timer",
	`^bgpD00PeerAuthentication`:                                    "RFC 4271 withdrew the option",
	`^bgpD00PrefixCounters(Prefixes|Withdr)`:                       "OpenConfig has present counts, not running totals",
	`^cbgp(Route|Peer3|PeerCap|NotifsEnable)`:                      "of Cisco's module, only the local AS and what pollers read of peers is served",
	`^aristaBgp4V2PrefixNlri`:                                      "OpenConfig does not count EVPN routes by type",
	`^bgpPathAttr`:                                                 "the table is for BGP-3",
	`^hr(System[^U]|Network|Printer|Disk|Partition|FS|SW)`:         "of a host's resources, only the uptime, RAM and processors are served",
	`^ent(Logical|LP|Alias|LastChange|PhysicalChild)`:              "only entPhysicalTable is served",
	`^entPhysical(MfgDate|Uris|UUID)`:                              "few routers give them",
	`^jnxBgpM2(Cfg|Nlri|AdjRibs|PathAttr|AsPath|LinkLocal|.*Auth)`: "of Juniper's module, only scalars and peer state are served",
	`^jnxBgpM2Peer(Cap|ReflectorClient|ConfedMember)`:              "the same",
}

func hasReason(name string) bool {
	for pattern := range leftOut {
		if regexp.MustCompile(pattern).MatchString(name) {
			return true
		}
	}
	return false
}

func TestConformance(t *testing.T) {
	modules, l := newLibrary(t), variedLab()
	for _, p := range publishedMIBs {
		m := modules.published(p.module)
		t.Run(p.mib, func(t *testing.T) {
			checkDescriptors(t, newRouter(t, serving(p.mib)).Declared()[0], m)
			checkComplete(t, m, checkViews(t, l, serving(p.mib), p, m))
			checkNotifications(t, l, serving(p.mib), p, m)
			checkTimerRanges(t, p, m)
		})
	}
	t.Run("rfc1657", func(t *testing.T) {
		p := published{mib: "rfc1657", lengths: true, traps: []string{"bgpEstablished", "bgpBackwardTransition"}}
		checkNotifications(t, l, translate.Options{}, p, modules.published("BGP4-MIB"))
	})
}

func TestConformanceAtOtherRoots(t *testing.T) {
	o := translate.Options{BGP4V2Root: oid("1.3.6.1.4.1.99999.7.14"), BGP4V2Draft00Root: oid("1.3.6.1.2.1.9999")}
	for _, p := range []published{
		{mib: "bgp4v2", root: "1.3.6.1.4.1.99999.7.14", lengths: true, traps: v2Traps("bgp4V2")},
		{mib: "bgp4v2-00", root: "1.3.6.1.2.1.9999", lengths: true, traps: []string{"bgpD00Established", "bgpD00BackwardTransition"}},
	} {
		o.MIBs = []string{p.mib}
		l, m := variedLab(), newLibrary(t).load(printModule(t, t.TempDir(), p.mib, o))
		checkComplete(t, m, checkViews(t, l, o, p, m))
		checkNotifications(t, l, o, p, m)
	}
}

func TestConformanceOfAgentModules(t *testing.T) {
	modules, r := newLibrary(t), newRouter(t, serving("bgp4"))
	v := variedLab().view(r, "")
	defer v.Close()
	for i, p := range []struct {
		module  string
		objects int
		roots   []string
	}{
		{"SNMPv2-MIB", 20, []string{"1.3.6.1.2.1.1", "1.3.6.1.2.1.11"}},
		{"SNMP-FRAMEWORK-MIB", 4, []string{"1.3.6.1.6.3.10"}},
		{"SNMP-MPD-MIB", 3, []string{"1.3.6.1.6.3.11"}},
		{"SNMP-TARGET-MIB", 2, []string{"1.3.6.1.6.3.12"}},
		{"SNMP-USER-BASED-SM-MIB", 6, []string{"1.3.6.1.6.3.15"}},
	} {
		m, seen := modules.published(p.module), map[string]bool{}
		checkDescriptors(t, r.Declared()[1+i], m)
		for _, root := range p.roots {
			checkWalk(t, m, walk(v, oid(root)), true, seen)
		}
		if len(seen) != p.objects {
			t.Errorf("%s has %d objects served, want %d: %v", p.module, len(seen), p.objects, seen)
		}
	}
}

func TestConformanceOfGatewayModule(t *testing.T) {
	o := translate.Options{Enterprise: 99999}
	m, seen := newLibrary(t).load(printModule(t, t.TempDir(), "gnmi2snmp", o)), map[string]bool{}
	health := translate.Health{Name: "edge1", State: translate.RouterDown, LastData: time.Now(), Routes: 1 << 30, Reconnects: 1 << 40}
	health.Holders, health.Notifier = "gw1 gw2", "gw1"
	g := newCatalog().Gateway(o, time.Now(), "gw", []string{"edge1"}, func(int) translate.Health { return health })
	v := g.Open(request())
	defer v.Close()
	checkWalk(t, m, walk(v, oid("1.3.6.1.4.1")), true, seen)
	checkComplete(t, m, seen)
	checkNotification(t, m, g.HealthChanged(health), "gnmi2snmpRouterLost", true)
	health.State = translate.RouterUp
	checkNotification(t, m, g.HealthChanged(health), "gnmi2snmpRouterRegained", true)
}

// checkDescriptors compares the names that a module declares.
func checkDescriptors(t *testing.T, declared *objects.Module, m *smiModule) {
	for _, table := range declared.Tables {
		parent := table.OID.String()
		if table.Name != "" {
			parent += ".1"
		}
		for _, c := range table.Columns {
			o := m.byOID[fmt.Sprint(parent, ".", c.Number)]
			switch {
			case o == nil || o.Name != c.Name:
				t.Errorf("%s.%d is declared as %s, but is %+v", parent, c.Number, c.Name, o)
			case c.NotAccessible != (o.Access == "noaccess"), c.Set != nil && o.Access != "readwrite":
				t.Errorf("%s is declared with other access than %s", c.Name, o.Access)
			}
		}
	}
}

// checkViews checks every instance of each kind of view, and returns the objects seen.
func checkViews(t *testing.T, l *lab, o translate.Options, p published, m *smiModule) map[string]bool {
	seen := map[string]bool{}
	for _, o.Merged = range []bool{false, true} {
		for _, vrf := range []string{"", "blue", "red", "empty"} {
			checkWalk(t, m, walk(l.open(t, o, vrf), oid(p.root)), p.lengths, seen)
		}
	}
	return seen
}

func checkWalk(t *testing.T, m *smiModule, bindings []snmpserver.VarBind, lengths bool, seen map[string]bool) {
	for _, b := range bindings {
		o, err := m.check(b, lengths)
		if err != nil {
			t.Fatal(err)
		}
		seen[o.Name] = true
	}
}

func checkComplete(t *testing.T, m *smiModule, seen map[string]bool) {
	for name, o := range m.objects {
		if o.Access != "noaccess" && seen[name] == hasReason(name) {
			t.Errorf("%s: served is %t, and so is having a reason not to be", name, seen[name])
		}
	}
}

func checkNotifications(t *testing.T, l *lab, o translate.Options, p published, m *smiModule) {
	r, peers := newRouter(t, o), l.store.Snapshot()
	// The first three peers are the default instance's IPv4 ones, which every MIB has.
	for i := range 3 {
		for kind, state := range []bgp.State{bgp.Established, bgp.Idle} {
			peer := *peers.Peers().At(i)
			peer.State = state
			sent := r.Notifications(peers, bgp.Transition{At: l.now, Peer: &peer}, []string{p.mib}, netip.Addr{})
			if len(sent) != min(len(p.traps), 1) {
				t.Fatalf("%d notifications for %s", len(sent), peer.ID.Neighbor)
			}
			for _, n := range sent {
				checkNotification(t, m, n, p.traps[kind], p.lengths)
			}
		}
	}
	if p.traps == nil && len(m.Notifications) > 0 {
		t.Errorf("%s defines notifications, and none is sent", p.module)
	}
}

func checkNotification(t *testing.T, m *smiModule, n translate.Notification, name string, lengths bool) {
	var want, got []string
	for _, defined := range m.Notifications {
		if defined.Name == name && defined.OID == n.Trap.String() {
			for _, o := range defined.Objects {
				want = append(want, o.Name)
			}
		}
	}
	// The last binding is sysName.0.
	for _, b := range n.VarBinds[:len(n.VarBinds)-1] {
		o, err := m.check(b, lengths)
		if err != nil {
			t.Fatal(err)
		}
		got = append(got, o.Name)
	}
	if want == nil || !slices.Equal(got, want) {
		t.Errorf("%v has %v; %s has %v", n.Trap, got, name, want)
	}
}

// checkTimerRanges checks that a timer is served just when its module admits it.
func checkTimerRanges(t *testing.T, p published, m *smiModule) {
	timer := regexp.MustCompile(`Peer2?(ConnectRetry|HoldTime|KeepAlive|MinRouteAdver)`)
	for _, seconds := range []uint32{0, 1, 2, 3, 21845, 21846, 65535, 65536} {
		n := bgp.Some(seconds)
		v := newLab(fullPeer("default", "10.0.0.2", func(p *bgp.Peer) {
			p.Timers = bgp.Timers{ConnectRetry: n, Hold: n, Keepalive: n, MinAdvertisement: n, NegotiatedHold: n}
		})).open(t, serving(p.mib), "")
		for name, o := range m.objects {
			if !timer.MatchString(name) || hasReason(name) {
				continue
			}
			rows := walk(v, oid(o.OID))
			if served := len(rows) == 1 && rows[0].Value.Number == uint64(seconds); served != o.admits(int64(seconds)) || len(rows) > 0 && !served {
				t.Errorf("%s of %d seconds gives %v", name, seconds, rows)
			}
		}
	}
}
