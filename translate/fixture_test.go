package translate_test

import (
	"fmt"
	"math"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// allMIBs are those that can be served together; frr takes the root of bgp4v2.
var allMIBs = []string{"bgp4", "bgp4v2", "bgp4v2-00", "arista", "cisco", "dell-os10", "extreme", "juniper"}

// A lab is the stores of one router, which booted a day before now.
type lab struct {
	now    time.Time
	store  *bgp.Store
	routes *bgp.RIBStore
	sets   uint64
	// routesLag keeps the routes from following the peers into the merged view.
	routesLag bool
}

func newLab(peers ...*bgp.Peer) *lab {
	l := &lab{now: time.Now(), store: bgp.NewStore(bgp.Options{Merged: true}, bgp.SavedState{})}
	l.routes = bgp.NewRIBStore(math.MaxInt32, func(_, peer string) bgp.Address { return address(peer) })
	l.store.Replace(l.now, bgp.Change{System: l.system(), Peers: peers, Instances: []bgp.Instance{
		{Name: "default", AS: 64500, RouterID: [4]byte{192, 0, 2, 100}},
		{Name: "blue", AS: 64600, RouterID: [4]byte{192, 0, 2, 101}, ConfederationID: bgp.Some[uint32](64999)},
		{Name: "empty"},
		{Name: "red", AS: 4200000000, RouterID: [4]byte{192, 0, 2, 102}},
	}})
	return l
}

func (l *lab) system() bgp.System {
	return bgp.System{Hostname: "edge1.example.net", Boot: l.now.Add(-24 * time.Hour)}
}

func (l *lab) update(peers ...*bgp.Peer) {
	l.store.Update(l.now, bgp.Change{System: l.system(), Peers: peers})
}

func address(text string) bgp.Address {
	ip, _ := netip.ParseAddr(text)
	return bgp.AddressOf(ip)
}

// barePeer returns a peer of which the router has given only the key.
func barePeer(instance, neighbor string, edits ...func(*bgp.Peer)) *bgp.Peer {
	p := &bgp.Peer{
		ID:      bgp.PeerID{Instance: instance, Protocol: "BGP", Neighbor: neighbor},
		Address: address(neighbor), State: bgp.Idle, Enabled: true,
	}
	for _, edit := range edits {
		edit(p)
	}
	return p
}

// fullPeer returns a session that came up an hour ago, with every leaf reported.
func fullPeer(instance, neighbor string, edits ...func(*bgp.Peer)) *bgp.Peer {
	some, yes, now := bgp.Some[uint32], bgp.Some(true), time.Now()
	return barePeer(instance, neighbor, append([]func(*bgp.Peer){func(p *bgp.Peer) {
		p.Description, p.State = "transit", bgp.Established
		p.LocalAS, p.LocalID, p.LocalPort = 64500, [4]byte{192, 0, 2, 100}, 179
		p.RemoteAS, p.RemoteID, p.RemotePort = 64501, [4]byte{198, 51, 100, 1}, 50000
		if p.LocalAddress = address("10.0.0.1"); p.Address.Type != bgp.IPv4 {
			p.LocalAddress = address("2001:db8::1")
		}
		p.Received = bgp.Messages{Updates: 11, Total: 13, LastError: bgp.Error{Code: 6, Subcode: 2, At: now.Add(-2 * time.Hour)}}
		p.Sent = bgp.Messages{Updates: 12, Total: 14, LastError: bgp.Error{Code: 4, At: now.Add(-3 * time.Hour)}}
		p.Transitions, p.LastEstablished = bgp.Some[uint64](3), now.Add(-time.Hour)
		p.Timers = bgp.Timers{ConnectRetry: some(120), Hold: some(180), Keepalive: some(60), MinAdvertisement: some(30), NegotiatedHold: some(90)}
		p.Families = []bgp.Family{
			{AFI: 1, SAFI: 1, Active: yes, PrePolicy: some(100), Accepted: some(80), Installed: some(70), Sent: some(5), Limit: 1000, WarnPercent: 75},
			{AFI: 1, SAFI: 128},
			{AFI: 2, SAFI: 1, Active: yes, Accepted: some(9), Limit: 200},
		}
		p.Capabilities = []uint8{1, 2, 64, 65}
	}}, edits...)...)
}

func extreme(p *bgp.Peer) {
	most := bgp.Some[uint32](math.MaxUint32)
	p.Description = strings.Repeat("é", 200)
	p.LocalAS, p.RemoteAS, p.LocalPort, p.RemotePort = math.MaxUint32, math.MaxUint32, math.MaxUint16, math.MaxUint16
	p.Received = bgp.Messages{Updates: math.MaxUint64, Total: math.MaxUint64, LastError: bgp.Error{Code: 255, Subcode: 255}}
	p.Sent, p.Transitions, p.LastEstablished = p.Received, bgp.Some[uint64](math.MaxUint64), time.Unix(1, 0)
	p.Timers = bgp.Timers{ConnectRetry: most, Hold: bgp.Some[uint32](1), Keepalive: most, MinAdvertisement: most, NegotiatedHold: most}
	p.Families = []bgp.Family{
		{AFI: 1, SAFI: 1, PrePolicy: bgp.Some[uint32](0), Accepted: most, Installed: most, Sent: most},
		{AFI: 25, SAFI: 70, Active: bgp.Some(true), Sent: most},
	}
	p.Capabilities, p.ReflectorClient, p.ConfederationMember = []uint8{0, 1, 69, 255}, bgp.Some(true), true
}

// A route is what lab.add needs; the zero value of a field leaves it out.
type route struct {
	instance, peer, prefix string
	pathID                 uint32
	stage                  bgp.Stage
	best, invalid          bool
	attributes             *bgp.Attributes
	communities            []uint32
	extCommunities         [][8]byte
	unknown                []bgp.UnknownAttribute
}

func (r route) key() bgp.RouteKey {
	return bgp.RouteKey{Stage: r.stage, Peer: r.peer, Prefix: netip.MustParsePrefix(r.prefix), PathID: r.pathID}
}

func (l *lab) add(routes ...route) *lab {
	for _, r := range routes {
		l.sets++
		in, index := l.routes.Process(r.instance, ""), bgp.Some(l.sets)
		if r.attributes != nil {
			in.Attributes.Set(l.sets, r.attributes)
		}
		in.Communities.Set(l.sets, r.communities)
		in.ExtCommunities.Set(l.sets, r.extCommunities)
		in.SetRoute(r.key(), bgp.RouteState{
			Attributes: index, Communities: index, ExtCommunities: index,
			Best: bgp.Some(r.best), Invalid: r.invalid, Unknown: r.unknown,
		})
	}
	return l
}

func sequence(members ...uint32) bgp.Segment {
	return bgp.Segment{Type: bgp.ASSequence, Members: members}
}

func plainAttributes() *bgp.Attributes {
	return &bgp.Attributes{Origin: bgp.OriginIGP, NextHop: address("10.0.0.2"), Path: []bgp.Segment{sequence(64501, 64502)}}
}

// variedLab has ordinary, bare and extreme peers and routes, of every address type.
func variedLab() *lab {
	most := bgp.Some[uint32](math.MaxUint32)
	huge := &bgp.Attributes{
		Origin: bgp.OriginIncomplete, AtomicAggregate: true, NextHop: address("fe80::9"), MED: most, LocalPref: most,
		AggregatorAS: most, AggregatorAddress: bgp.Some([4]byte{255, 255, 255, 255}), ClusterList: make([][4]byte, 2000),
		Path: []bgp.Segment{sequence(slices.Repeat([]uint32{math.MaxUint32}, 2000)...)},
	}
	l := newLab(
		fullPeer("default", "10.0.0.2", func(p *bgp.Peer) { p.State = bgp.OpenSent }),
		barePeer("default", "10.0.0.3"), fullPeer("default", "255.255.255.255", extreme),
		fullPeer("default", "2001:db8::2"), barePeer("default", "2001:db8::3"), fullPeer("default", "fe80::2%eth0", extreme),
		fullPeer("blue", "10.0.0.2"), fullPeer("blue", "10.0.1.2"), barePeer("red", "2001:db8::4"),
	)
	l.update(fullPeer("default", "10.0.0.2"))
	return l.add(
		route{instance: "default", peer: "10.0.0.2", prefix: "10.3.0.0/16", best: true, attributes: plainAttributes()},
		route{instance: "default", peer: "10.0.0.3", prefix: "0.0.0.0/0", attributes: &bgp.Attributes{}},
		route{instance: "default", peer: "2001:db8::2", prefix: "2001:db8:1::/48", attributes: &bgp.Attributes{}},
		route{instance: "default", peer: "fe80::2%eth0", prefix: "ffff::1/128", attributes: huge},
		route{
			instance: "default", peer: "255.255.255.255", prefix: "255.255.255.255/32", pathID: math.MaxUint32, attributes: huge,
			communities: make([]uint32, 2000), extCommunities: make([][8]byte, 2000),
			unknown: []bgp.UnknownAttribute{{Flags: 0xc0, Type: 200, Value: make([]byte, 5000)}},
		},
		route{instance: "blue", peer: "10.0.1.2", prefix: "10.4.0.0/16", attributes: plainAttributes()},
		route{instance: "default", peer: "2001:db8::2", prefix: "10.3.0.0/16", stage: bgp.AdjRIBOut},
		route{instance: "default", peer: "10.0.0.2", prefix: "10.9.0.0/16", stage: bgp.AdjRIBOut},
	)
}

func newCatalog() *translate.Catalog {
	return translate.NewCatalog(func() snmpserver.Stats { return snmpserver.Stats{} })
}

func newRouter(t testing.TB, o translate.Options) *translate.Router {
	t.Helper()
	r, err := newCatalog().Router(o, translate.Identity{Target: "edge1"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func request() *snmpserver.Request {
	return &snmpserver.Request{Engine: snmpserver.EngineInfo{ID: []byte("engine"), Boots: 7, Time: 60, MaxMessageSize: 65507}}
}

// open returns the view of a VRF, or of the whole router if vrf is empty.
func (l *lab) open(t testing.TB, o translate.Options, vrf string) snmpserver.View {
	t.Helper()
	v := l.view(newRouter(t, o), vrf)
	t.Cleanup(v.Close)
	return v
}

func (l *lab) view(r *translate.Router, vrf string) snmpserver.View {
	peers, instance := l.store.Snapshot(), uint32(0)
	if vrf != "" {
		instance = peers.InstanceNamed([]byte(vrf)).Number
	}
	if !l.routesLag {
		l.routes.Merge(peers)
	}
	return r.Open(request(), peers, l.routes.Snapshot(), instance)
}

func serving(mibs ...string) translate.Options { return translate.Options{MIBs: mibs} }

func oid(text string) snmpserver.OID {
	o, err := snmpserver.ParseOID(text)
	if err != nil {
		panic(err)
	}
	return o
}

func under(name, root snmpserver.OID) bool {
	return len(name) >= len(root) && slices.Equal(name[:len(root)], root)
}

// walk returns copies of the instances below root, or of all if root is nil.
func walk(v snmpserver.View, root snmpserver.OID) (all []snmpserver.VarBind) {
	for c := v.After(root); ; {
		name, value, ok := c.Next()
		if !ok || !under(name, root) {
			return all
		}
		value.Octets, value.OID = slices.Clone(value.Octets), slices.Clone(value.OID)
		all = append(all, snmpserver.VarBind{Name: slices.Clone(name), Value: value})
	}
}

// show returns a value as its type and content: strings in hexadecimal unless
// they are printable.
func show(v snmpserver.Value) string {
	switch v.Type {
	case snmpserver.TypeInteger:
		return fmt.Sprint("int ", int64(v.Number))
	case snmpserver.TypeGauge32:
		return fmt.Sprint("gauge ", v.Number)
	case snmpserver.TypeCounter32:
		return fmt.Sprint("counter ", v.Number)
	case snmpserver.TypeTimeTicks:
		return fmt.Sprint("ticks ", v.Number)
	case snmpserver.TypeIPAddress:
		return fmt.Sprintf("ip %d.%d.%d.%d", v.Number>>24, byte(v.Number>>16), byte(v.Number>>8), byte(v.Number))
	case snmpserver.TypeOID:
		return "oid " + v.OID.String()
	case snmpserver.TypeOctetString:
		if slices.ContainsFunc(v.Octets, func(b byte) bool { return b < ' ' || b > '~' }) {
			return fmt.Sprintf("hex %x", v.Octets)
		}
		return "'" + string(v.Octets) + "'"
	case snmpserver.TypeNoSuchObject:
		return "noSuchObject"
	case snmpserver.TypeNoSuchInstance:
		return "noSuchInstance"
	default:
		return fmt.Sprintf("%+v", v)
	}
}

// values maps the variable part of a name to the value expected, as show gives it.
type values map[string]string

// expect gets each name, put into the pattern's %s.
func expect(t *testing.T, v snmpserver.View, pattern string, want values) {
	t.Helper()
	for part, value := range want {
		name := fmt.Sprintf(pattern, part)
		if got := show(v.Get(oid(name))); got != value {
			t.Errorf("%s is %s, want %s", name, got, value)
		}
	}
}

// expectRows checks a column's rows, given in order as "index = value".
func expectRows(t *testing.T, v snmpserver.View, column string, want ...string) {
	t.Helper()
	var got []string
	for _, b := range walk(v, oid(column)) {
		got = append(got, b.Name[len(oid(column)):].String()+" = "+show(b.Value))
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s has\n%s\nwant\n%s", column, strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}
