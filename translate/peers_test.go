package translate_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// Patterns for the columns of the peer 10.0.0.2. Those of bgp4v2 and juniper take
// the table too.
const (
	bgp4Peer    = "1.3.6.1.2.1.15.3.1.%s.10.0.0.2"
	v2Peer      = "1.3.6.1.3.5.1.1.%s.1.1.4.10.0.0.2"
	ciscoPeer   = "1.3.6.1.4.1.9.9.187.1.2.5.1.%s.1.4.10.0.0.2"
	juniperPeer = "1.3.6.1.4.1.2636.5.1.1.2.%s.0.1.10.0.0.1.1.10.0.0.2"
	draft00Peer = "1.3.6.1.4.1.32473.2.2.1.1.%s.1.4.10.0.0.2"
)

// onePeer returns every MIB of a router whose only peer is 10.0.0.2.
func onePeer(t *testing.T, edits ...func(*bgp.Peer)) snmpserver.View {
	return newLab(fullPeer("default", "10.0.0.2", edits...)).open(t, serving(allMIBs...), "")
}

func TestEstablishedPeer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		v := onePeer(t)
		expect(t, v, bgp4Peer, values{
			"1": "ip 198.51.100.1", "2": "int 6", "3": "int 2", "4": "int 4", "5": "ip 10.0.0.1", "6": "int 179",
			"7": "ip 10.0.0.2", "8": "int 50000", "9": "int 64501", "10": "counter 11", "11": "counter 12",
			"12": "counter 13", "13": "counter 14", "14": "hex 0602", "15": "counter 3", "16": "gauge 3600",
			"17": "int 120", "18": "int 90", "19": "int 30", "20": "int 180", "21": "int 60", "22": "noSuchObject",
			"23": "int 30", "24": "gauge 3600",
		})
		// The errors were 22 and 21 hours after the boot.
		expect(t, v, v2Peer, values{
			"2.1.2": "int 1", "2.1.3": "hex 0a000001", "2.1.5": "noSuchObject", "2.1.6": "gauge 179", "2.1.7": "gauge 64500",
			"2.1.8": "hex c0000264", "2.1.9": "gauge 50000", "2.1.10": "gauge 64501", "2.1.11": "hex c6336401",
			"2.1.12": "int 2", "2.1.13": "int 6", "2.1.14": "'transit'",
			"3.1.1": "gauge 6", "3.1.2": "gauge 2", "3.1.3": "ticks 7920000", "3.1.4": "'Cease: Administrative Shutdown'", "3.1.5": "''",
			"3.1.6": "gauge 4", "3.1.7": "gauge 0", "3.1.8": "ticks 7560000", "3.1.9": "'Hold Timer Expired'", "3.1.10": "''",
			"4.1.1": "gauge 3600", "4.1.2": "gauge 3600",
			"5.1.1": "gauge 120", "5.1.2": "gauge 180", "5.1.3": "gauge 60", "5.1.5": "gauge 30", "6.1.1": "gauge 90", "6.1.2": "gauge 30",
			"7.1.1": "counter 11", "7.1.2": "counter 12", "7.1.3": "counter 13", "7.1.4": "counter 14", "7.1.5": "counter 3",
		})
		expect(t, v, ciscoPeer, values{
			"3": "int 6", "4": "int 2", "5": "int 4", "6": "hex 0a000001", "7": "gauge 179", "8": "gauge 64500", "9": "ip 192.0.2.100",
			"10": "gauge 50000", "11": "gauge 64501", "12": "ip 198.51.100.1", "13": "counter 11", "27": "gauge 3600",
			"28": "'Cease: Administrative Shutdown'", "29": "int 0",
		})
		expect(t, v, juniperPeer, values{
			"1.1.1.1": "hex c6336401", "1.1.1.2": "int 6", "1.1.1.3": "int 2", "1.1.1.4": "gauge 4", "1.1.1.5": "gauge 4",
			"1.1.1.8": "gauge 179", "1.1.1.9": "gauge 64500", "1.1.1.12": "gauge 50000", "1.1.1.13": "gauge 64501",
			"2.1.1.1": "hex 0602", "2.1.1.2": "hex 0400", "2.1.1.3": "ticks 7920000", "2.1.1.4": "ticks 7560000",
			"2.1.1.5": "'Cease: Administrative Shutdown'", "2.1.1.6": "'Hold Timer Expired'",
		})
		expect(t, v, draft00Peer, values{
			"1": "hex c6336401", "2": "int 6", "3": "int 2", "4": "int 4", "5": "int 1", "6": "hex 0a000001", "7": "int 179",
			"8": "gauge 64500", "11": "int 50000", "12": "gauge 64501", "13": "int 0", "14": "int 2", "15": "counter 11",
		})
	})
}

func TestPeerOfWhichNothingIsKnown(t *testing.T) {
	v := newLab(barePeer("default", "10.0.0.2", func(p *bgp.Peer) { p.State, p.StateMissing = bgp.Idle, true })).open(t, serving(allMIBs...), "")
	const absent = "noSuchInstance"
	expect(t, v, bgp4Peer, values{
		"1": "ip 0.0.0.0", "2": "int 1", "3": "int 2", "4": "int 0", "5": "ip 0.0.0.0", "6": "int 0", "7": "ip 10.0.0.2",
		"8": "int 0", "9": "int 0", "10": "counter 0", "14": "hex 0000", "15": "counter 0", "16": "gauge 0",
		"17": absent, "18": "int 0", "19": "int 0", "20": absent, "21": absent, "23": absent, "24": "gauge 0",
	})
	expect(t, v, v2Peer, values{
		"2.1.2": "int 0", "2.1.3": "''", "2.1.7": "gauge 64500", "2.1.8": "hex c0000264", "2.1.14": "''", "3.1.3": "ticks 0", "3.1.4": "''",
	})
	expect(t, v, ciscoPeer, values{"6": "hex 00000000"})
	expectRows(t, v, "1.3.6.1.4.1.2636.5.1.1.2.1.1.1.7", "0.1.0.0.0.0.1.10.0.0.2 = hex 00000000")
	expectRows(t, v, "1.3.6.1.4.1.30065.4.1.1.2.1.15")
}

func TestPeerRules(t *testing.T) {
	some := bgp.Some[uint32]
	timers := func(hold, keepalive, negotiated bgp.Optional[uint32]) func(*bgp.Peer) {
		return func(p *bgp.Peer) { p.Timers = bgp.Timers{Hold: hold, Keepalive: keepalive, NegotiatedHold: negotiated} }
	}
	var none bgp.Optional[uint32]
	for name, test := range map[string]struct {
		edit     func(*bgp.Peer)
		bgp4, v2 values
	}{
		"opensent": {
			func(p *bgp.Peer) { p.State = bgp.OpenSent },
			values{"1": "ip 0.0.0.0", "4": "int 0", "7": "ip 10.0.0.2", "18": "int 0", "19": "int 0"}, values{"2.1.11": "hex 00000000"},
		},
		"openconfirm": {
			func(p *bgp.Peer) { p.State = bgp.OpenConfirm }, values{"1": "ip 198.51.100.1", "4": "int 4", "18": "int 0"}, nil,
		},
		"disabled": {func(p *bgp.Peer) { p.Enabled = false }, values{"3": "int 1"}, values{"2.1.12": "int 1"}},
		"never up": {
			func(p *bgp.Peer) { p.State, p.Transitions = bgp.Active, bgp.Some[uint64](0) }, values{"16": "gauge 0", "24": "gauge 0"}, nil,
		},
		"largest two-octet AS": {func(p *bgp.Peer) { p.RemoteAS = 65535 }, values{"9": "int 65535"}, nil},
		"four-octet AS":        {func(p *bgp.Peer) { p.RemoteAS = 65536 }, values{"9": "int 23456"}, values{"2.1.10": "gauge 65536"}},
		"counter wraps":        {func(p *bgp.Peer) { p.Received.Updates = 1<<32 + 5 }, values{"10": "counter 5"}, nil},
		"sent error is later": {
			func(p *bgp.Peer) { p.Sent.LastError.At = time.Now() }, values{"14": "hex 0400"}, values{"3.1.1": "gauge 6"},
		},
		"error before the boot": {
			func(p *bgp.Peer) { p.Received.LastError.At = time.Now().Add(-48 * time.Hour) }, nil, values{"3.1.3": "ticks 0"},
		},
		"IPv6 local address": {
			func(p *bgp.Peer) { p.LocalAddress = address("2001:db8::1") }, values{"5": "ip 0.0.0.0"}, values{"2.1.2": "int 2"},
		},
		"description cut inside a character": {
			func(p *bgp.Peer) { p.Description = strings.Repeat("a", 254) + "é" }, nil, values{"2.1.14": "'" + strings.Repeat("a", 254) + "'"},
		},
		"description that just fits": {
			func(p *bgp.Peer) { p.Description = strings.Repeat("a", 255) }, nil, values{"2.1.14": "'" + strings.Repeat("a", 255) + "'"},
		},
		"keepalive in proportion":    {timers(some(90), some(10), some(45)), values{"19": "int 5"}, nil},
		"keepalive never rounds off": {timers(some(180), some(10), some(3)), values{"19": "int 1"}, nil},
		"no hold timer":              {timers(none, none, some(0)), values{"18": "int 0", "19": "int 0"}, nil},
		"no keepalives":              {timers(some(90), some(0), some(90)), values{"19": "int 0"}, nil},
		"proportion unknown":         {timers(none, some(30), some(90)), values{"18": "int 90", "19": "noSuchInstance"}, nil},
		"hold time unknown":          {timers(some(90), some(30), none), values{"18": "noSuchInstance", "19": "noSuchInstance"}, nil},
	} {
		t.Run(name, func(t *testing.T) {
			v := onePeer(t, test.edit)
			expect(t, v, bgp4Peer, test.bgp4)
			expect(t, v, v2Peer, test.v2)
		})
	}
}

func TestFourOctetASInBGP4(t *testing.T) {
	l := newLab(fullPeer("red", "10.0.0.2", func(p *bgp.Peer) { p.RemoteAS = 65536 })).add(route{
		instance: "red", peer: "10.0.0.2", prefix: "10.3.0.0/16", attributes: &bgp.Attributes{AggregatorAS: bgp.Some[uint32](70000)},
	})
	const local, remote, aggregator = "2.0", "3.1.9.10.0.0.2", "6.1.10.10.3.0.0.16.10.0.0.2"
	expect(t, l.open(t, translate.Options{}, "red"), "1.3.6.1.2.1.15.%s", values{local: "int 23456", remote: "int 23456", aggregator: "int 23456"})
	expect(t, l.open(t, translate.Options{RawAS: true}, "red"), "1.3.6.1.2.1.15.%s",
		values{local: "int -94967296", remote: "int 65536", aggregator: "int 70000"})
}

func TestTimesFollowTheSession(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := newLab(fullPeer("default", "10.0.0.2"))
		cameUp := l.now.Add(-time.Hour)
		sameSession := func(p *bgp.Peer) { p.LastEstablished = cameUp }
		after := func(d time.Duration, edit func(*bgp.Peer)) {
			time.Sleep(d)
			l.now = time.Now()
			l.store.Update(l.now, bgp.Change{Peers: []*bgp.Peer{fullPeer("default", "10.0.0.2", edit, sameSession)}})
			time.Sleep(time.Second)
			l.store.Tick(time.Now())
			time.Sleep(6 * time.Second)
		}
		after(10*time.Second, func(p *bgp.Peer) { p.Received.Updates++ })
		v := l.open(t, serving(allMIBs...), "")
		expect(t, v, bgp4Peer, values{"16": "gauge 3617", "24": "gauge 7"})
		expectRows(t, v, "1.3.6.1.3.5.1.1.1.1.1", "1 = ticks 0", blue+" = ticks 0", empty+" = ticks 0", red+" = ticks 0")

		after(2*time.Second, func(p *bgp.Peer) { p.Received.Updates = 0 })
		after(0, func(p *bgp.Peer) { p.State, p.Received.Updates = bgp.Idle, 0 })
		v = l.open(t, serving(allMIBs...), "")
		expect(t, v, bgp4Peer, values{"16": "gauge 7"})
		expect(t, v, ciscoPeer, values{"29": "int 6"})
		expectRows(t, v, "1.3.6.1.4.1.30065.4.1.1.2.1.15", "1.1.4.10.0.0.2 = int 6")
		// The counter was found cleared a day and 20 seconds after the boot.
		expect(t, v, "1.3.6.1.3.5.1.1.1.1.1.%s", values{"1": "ticks 8642000", blue: "ticks 0"})
		expectRows(t, l.open(t, translate.Options{Merged: true}, ""), "1.3.6.1.3.5.1.1.1.1.1", "1 = ticks 8642000")
		expectRows(t, l.open(t, translate.Options{}, "blue"), "1.3.6.1.3.5.1.1.1.1.1", "1 = ticks 0")
	})
}

func TestPrefixCounts(t *testing.T) {
	v := onePeer(t)
	// The family 1.128 has no counts, and 2.1 only that after policy.
	expectRows(t, v, "1.3.6.1.3.5.1.1.8.1",
		"3.1.1.4.10.0.0.2.1.1 = gauge 100", "3.1.1.4.10.0.0.2.2.1 = gauge 9",
		"4.1.1.4.10.0.0.2.1.1 = gauge 80", "4.1.1.4.10.0.0.2.2.1 = gauge 9",
		"5.1.1.4.10.0.0.2.1.1 = gauge 5", "5.1.1.4.10.0.0.2.2.1 = gauge 0")
	expect(t, v, "1.3.6.1.4.1.9.9.187.1.2.%s.1.4.10.0.0.2.1.1",
		values{"7.1.3": "'IPv4 Unicast'", "8.1.1": "counter 80", "8.1.2": "gauge 20", "8.1.6": "gauge 5", "8.1.8": "gauge 0"})
	expect(t, v, "1.3.6.1.4.1.2636.5.1.1.2.6.2.1.%s.943957806.1.1",
		values{"7": "gauge 100", "8": "gauge 80", "9": "gauge 20", "10": "gauge 5", "11": "gauge 70"})
	expect(t, v, "1.3.6.1.4.1.32473.2.2.2.1.%s.1.4.10.0.0.2.1.1", values{"7": "gauge 100", "8": "gauge 80", "9": "gauge 20", "10": "gauge 5"})

	v = onePeer(t, func(p *bgp.Peer) { p.Families = []bgp.Family{{AFI: 16388, SAFI: 71, PrePolicy: bgp.Some[uint32](4)}} })
	expect(t, v, "1.3.6.1.4.1.9.9.187.1.2.%s.1.4.10.0.0.2.16388.71", values{"7.1.3": "'AFI 16388 SAFI 71'", "8.1.2": "gauge 0"})
}

func TestCapabilities(t *testing.T) {
	const peer = "1.4.10.0.0.2."
	v := onePeer(t)
	expectRows(t, v, "1.3.6.1.4.1.32473.2.3.1.1.2", "1 = int 1", "2 = int 1", "64 = int 1", "65 = int 1")
	expectRows(t, v, "1.3.6.1.4.1.32473.2.3.2.1.2",
		peer+"1.1 = int 1", peer+"1.2 = int 2", peer+"2.1 = int 1", peer+"64.1 = int 1", peer+"65.1 = int 1")
	expectRows(t, v, "1.3.6.1.4.1.32473.2.3.2.1.3", peer+"1.1 = int 4", peer+"1.2 = int 4", peer+"2.1 = int 0", peer+"65.1 = int 4")
	expectRows(t, v, "1.3.6.1.4.1.32473.2.3.2.1.4",
		peer+"1.1 = hex 00010001", peer+"1.2 = hex 00020001", peer+"2.1 = ''", peer+"65.1 = hex 0000fbf4")
	expect(t, v, "1.3.6.1.4.1.32473.2.3.3.1.4.%s", values{peer + "65.1": "hex 0000fbf5"})
	expectRows(t, v, "1.3.6.1.4.1.9.9.187.1.2.6.1.3", peer+"1.1 = hex 000101", peer+"1.2 = hex 000201", peer+"2.1 = ''", peer+"65.1 = ''")
}

func TestSpeakerScalars(t *testing.T) {
	const juniper, draft00 = "1.3.6.1.4.1.2636.5.1.1.1.%s.0", "1.3.6.1.4.1.32473.2.1.%s.0"
	v := onePeer(t)
	expect(t, v, "1.3.6.1.2.1.15.%s", values{"1.0": "hex 10", "2.0": "int 64500", "4.0": "ip 192.0.2.100", "2": "noSuchInstance", "5.0": "noSuchObject"})
	expect(t, v, "1.3.6.1.4.1.9.9.187.1.3.%s", values{"2.0": "gauge 64500"})
	expect(t, v, juniper, values{"4": "int 2", "5": "gauge 64500", "6": "hex c0000264", "7.1.2796.1": "int 2", "7.1.3065.1": "int 2"})
	expect(t, v, draft00, values{"1": "hex 10", "2": "int 2", "3": "gauge 64500", "4": "hex c0000264", "5.1.5": "hex 00000000", "5.2.6": "gauge 0"})

	client := func(p *bgp.Peer) { p.ReflectorClient, p.ConfederationMember = bgp.Some(true), true }
	v = newLab(fullPeer("blue", "10.0.0.2", client)).open(t, serving(allMIBs...), "blue")
	expect(t, v, juniper, values{"7.1.2796.1": "int 1", "7.1.2796.2": "hex c0000265", "7.1.3065.1": "int 1", "7.1.3065.2": "gauge 64999"})
	expect(t, v, draft00Peer, values{"13": "int 1", "14": "int 1"})

	v = onePeer(t, client, func(p *bgp.Peer) { p.ClusterID = bgp.Some([4]byte{1, 1, 1, 1}) })
	expect(t, v, draft00, values{"5.1.5": "hex 01010101"})
}
