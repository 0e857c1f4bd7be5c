package translate_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// Patterns for the columns of the route to 10.3.0.0/16 from 10.0.0.2.
const (
	bgp4Route    = "1.3.6.1.2.1.15.6.1.%s.10.3.0.0.16.10.0.0.2"
	v2Route      = "1.3.6.1.3.5.1.1.9.1.%s.1.1.1.1.4.10.3.0.0.16.1.4.10.0.0.2.1"
	draft00Route = "1.3.6.1.4.1.32473.2.4.1.1.%s.1.1.4.10.3.0.0.16.1.4.10.0.0.2"

	bgp4MED    = "1.3.6.1.2.1.15.6.1.7"
	v2MED      = "1.3.6.1.3.5.1.1.9.1.17"
	draft00MED = "1.3.6.1.4.1.32473.2.4.1.1.11"
)

func oneRoute(r route) *lab {
	r.instance, r.peer, r.prefix = "default", "10.0.0.2", "10.3.0.0/16"
	return newLab().add(r)
}

func withMED(n uint32) *bgp.Attributes { return &bgp.Attributes{MED: bgp.Some(n)} }

func withPath(path ...bgp.Segment) route { return route{attributes: &bgp.Attributes{Path: path}} }

func TestRouteRules(t *testing.T) {
	some, repeat := bgp.Some[uint32], strings.Repeat
	segment := func(typ bgp.SegmentType, members ...uint32) bgp.Segment {
		return bgp.Segment{Type: typ, Members: members}
	}
	for name, test := range map[string]struct {
		route             route
		bgp4, v2, draft00 values
	}{
		"every attribute": {
			route{best: true, communities: []uint32{0xfbf40001, 0xffffff01}, extCommunities: [][8]byte{{0, 2, 0xfb, 0xf4, 0, 0, 0, 9}}, attributes: &bgp.Attributes{
				Origin: bgp.OriginEGP, AtomicAggregate: true, NextHop: address("10.0.0.9"), MED: some(5), LocalPref: some(200),
				AggregatorAS: some(64510), AggregatorAddress: bgp.Some([4]byte{10, 9, 9, 9}), OriginatorID: bgp.Some([4]byte{10, 8, 8, 8}),
				ClusterList: [][4]byte{{1, 1, 1, 1}, {2, 2, 2, 2}},
			}},
			values{
				"1": "ip 10.0.0.2", "2": "int 16", "3": "ip 10.3.0.0", "4": "int 2", "6": "ip 10.0.0.9", "7": "int 5", "8": "int 200",
				"9": "int 1", "10": "int 64510", "11": "ip 10.9.9.9", "12": "int 200", "13": "int 2",
			},
			values{
				"7": "int 1", "8": "gauge 200", "9": "int 2", "10": "int 1", "11": "hex 0a000009", "12": "int 0", "13": "''", "14": "int 1",
				"15": "gauge 200", "16": "int 1", "17": "gauge 5", "18": "int 1", "19": "int 1", "20": "gauge 64510", "21": "hex 0a090909",
			},
			values{
				"7": "int 2", "9": "hex 0a000009", "10": "int 1", "11": "gauge 5", "12": "int 1", "13": "gauge 200", "14": "int 1",
				"15": "gauge 64510", "16": "hex 0a090909", "17": "int 1", "18": "gauge 200", "19": "hex 0a080808",
				"20": "hex 0101010102020202", "21": "hex fbf40001ffffff01", "22": "hex 0002fbf400000009", "23": "int 1",
			},
		},
		"no attribute": {
			withPath(),
			values{"4": "int 3", "5": "hex 0200", "6": "ip 0.0.0.0", "7": "int -1", "8": "int -1", "9": "int 2", "10": "int 0", "12": "int -1", "13": "int 1", "14": "''"},
			values{"7": "int 2", "8": "gauge 100", "11": "hex 00000000", "14": "int 2", "16": "int 2", "18": "int 2", "19": "int 2", "22": "gauge 0", "23": "''", "24": "hex 0200"},
			values{"8": "hex 0200", "12": "int 2", "17": "int 1", "18": "gauge 100", "19": "hex 00000000", "20": "''", "21": "''", "23": "int 2"},
		},
		"MED of 0":       {route{attributes: withMED(0)}, values{"7": "int 0"}, values{"16": "int 1", "17": "gauge 0"}, nil},
		"MED above 2^31": {route{attributes: withMED(3e9)}, values{"7": "int 2147483647"}, values{"17": "gauge 3000000000"}, nil},
		"invalid": {
			route{invalid: true, attributes: &bgp.Attributes{LocalPref: some(200)}}, values{"12": "int 200"}, values{"8": "gauge 0", "15": "gauge 200"}, nil,
		},
		"IPv6 next hop": {
			route{attributes: &bgp.Attributes{NextHop: address("2001:db8::9")}},
			values{"6": "ip 0.0.0.0"}, values{"10": "int 2", "11": "hex 20010db8000000000000000000000009"}, nil,
		},
		"set and four-octet AS": {
			withPath(sequence(64501, 4200000000), segment(bgp.ASSet, 64503, 64504)),
			values{"5": "hex 0202fbf55ba00102fbf7fbf8"},
			values{"22": "gauge 3", "23": "'64501 4200000000 {64503,64504}'", "24": "hex 02020000fbf5fa56ea0001020000fbf70000fbf8"},
			values{"8": "hex 02020000fbf5fa56ea0001020000fbf70000fbf8"},
		},
		"confederation and empty segments": {
			withPath(segment(bgp.ASConfedSequence, 1, 2), segment(bgp.ASSet), segment(bgp.ASConfedSet, 3, 4), sequence(5)),
			values{"5": "hex 03020001000204020003000402010005"}, values{"22": "gauge 1", "23": "'(1 2) [3,4] 5'"}, nil,
		},
		"AS4_PATH": {
			route{attributes: &bgp.Attributes{Path: []bgp.Segment{sequence(7, 23456)}, AS4Path: []bgp.Segment{sequence(65536)}}},
			nil, values{"22": "gauge 2", "23": "'7 65536'"}, nil,
		},
		// (255-2)/2 is 126. Three full segments take 3066 of 4072 octets, and
		// leave room for 251 numbers. Of the text, 42 numbers leave room for the dots.
		"long path": {
			withPath(sequence(slices.Repeat([]uint32{64501}, 1100)...)),
			values{"5": "hex 027e" + repeat("fbf5", 126)},
			values{
				"22": "gauge 1100", "23": "'" + repeat("64501 ", 42) + "...'",
				"24": "hex " + repeat("02ff"+repeat("0000fbf5", 255), 3) + "02fb" + repeat("0000fbf5", 251),
			}, nil,
		},
		"text that just fits": {
			withPath(sequence(slices.Repeat([]uint32{7}, 128)...)), nil, values{"23": "'" + repeat("7 ", 127) + "7'"}, nil,
		},
		"unknown attributes": {
			route{attributes: &bgp.Attributes{}, unknown: []bgp.UnknownAttribute{
				{Flags: 0xe0, Type: 200, Value: []byte{1, 2}}, {Flags: 0x80, Type: 201, Value: make([]byte, 256)},
			}},
			values{"14": "hex e0c802010290c90100" + repeat("00", 246)}, values{"25": "hex e0c802010290c90100" + repeat("00", 256)}, nil,
		},
	} {
		t.Run(name, func(t *testing.T) {
			v := oneRoute(test.route).open(t, serving(allMIBs...), "")
			expect(t, v, bgp4Route, test.bgp4)
			expect(t, v, v2Route, test.v2)
			expect(t, v, draft00Route, test.draft00)
		})
	}
}

func TestLongValuesFitAReply(t *testing.T) {
	l, req := variedLab(), request()
	req.MaxReply, req.Overhead = 1472, 224
	v := newRouter(t, serving(allMIBs...)).Open(req, l.store.Snapshot(), l.routes.Snapshot(), 0)
	defer v.Close()
	longest := 0
	for _, b := range walk(v, nil) {
		longest = max(longest, len(b.Value.Octets))
	}
	if longest != 1472-384 {
		t.Errorf("the longest value has %d octets, want 384 less than a reply", longest)
	}
}

func TestRouteIndexes(t *testing.T) {
	const peer6, prefix6 = "2.16.32.1.13.184.0.0.0.0.0.0.0.0.0.0.0.2", "16.32.1.13.184.0.1.0.0.0.0.0.0.0.0.0.0.48"
	l := newLab().add(
		route{instance: "default", peer: "10.0.0.2", prefix: "0.0.0.0/0", attributes: withMED(1)},
		route{instance: "default", peer: "10.0.0.2", prefix: "10.3.0.0/16", attributes: withMED(2)},
		route{instance: "default", peer: "10.0.0.2", prefix: "10.3.0.0/16", pathID: 7, best: true, attributes: withMED(3)},
		route{instance: "default", peer: "10.0.0.3", prefix: "10.3.0.0/16", pathID: 1, attributes: withMED(4)},
		route{instance: "default", peer: "10.0.0.3", prefix: "10.3.0.0/16", pathID: math.MaxUint32, attributes: withMED(5)},
		route{instance: "default", peer: "2001:db8::2", prefix: "10.3.0.0/16", attributes: withMED(6)},
		route{instance: "default", peer: "10.0.0.2", prefix: "10.4.0.0/16"},
		route{instance: "default", peer: "10.0.0.2", prefix: "2001:db8:1::/48", attributes: withMED(7)},
	)
	v := l.open(t, serving(allMIBs...), "")
	expectRows(t, v, bgp4MED, "0.0.0.0.0.10.0.0.2 = int 1", "10.3.0.0.16.10.0.0.2 = int 3", "10.3.0.0.16.10.0.0.3 = int 4")
	expectRows(t, v, v2MED,
		"1.1.1.1.4.0.0.0.0.0.1.4.10.0.0.2.1 = gauge 1",
		"1.1.1.1.4.10.3.0.0.16.1.4.10.0.0.2.1 = gauge 2",
		"1.1.1.1.4.10.3.0.0.16.1.4.10.0.0.2.8 = gauge 3",
		"1.1.1.1.4.10.3.0.0.16.1.4.10.0.0.3.2 = gauge 4",
		"1.1.1.1.4.10.3.0.0.16.1.4.10.0.0.3.4294967295 = gauge 5",
		"1.1.1.1.4.10.3.0.0.16."+peer6+".1 = gauge 6",
		"1.2.1.2."+prefix6+".1.4.10.0.0.2.1 = gauge 7")
	expectRows(t, v, draft00MED,
		"1.1.4.0.0.0.0.0.1.4.10.0.0.2 = gauge 1",
		"1.1.4.10.3.0.0.16.1.4.10.0.0.2 = gauge 3",
		"1.1.4.10.3.0.0.16.1.4.10.0.0.3 = gauge 4",
		"1.1.4.10.3.0.0.16."+peer6+" = gauge 6",
		"2.1."+prefix6+".1.4.10.0.0.2 = gauge 7")
	expect(t, v, bgp4MED+".%s", values{"10.4.0.0.16.10.0.0.2": "noSuchInstance"})
	expect(t, l.open(t, serving("frr"), ""), v2MED+".%s", values{"1.1.1.1.10.3.0.0.16.1.10.0.0.2.8": "gauge 3"})
}

func TestRoutesOfVRFs(t *testing.T) {
	l := vrfLab().add(
		route{instance: "default", peer: "10.0.0.2", prefix: "10.5.0.0/16", attributes: withMED(1)},
		route{instance: "blue", peer: "10.0.0.2", prefix: "10.4.0.0/16", attributes: withMED(2)},
		route{instance: "red", peer: "10.0.0.4", prefix: "10.3.0.0/16", attributes: withMED(3)},
	)
	const one, two, three = ".1.1.1.4.10.5.0.0.16.1.4.10.0.0.2.1 = gauge 1", ".1.1.1.4.10.4.0.0.16.1.4.10.0.0.2.1 = gauge 2",
		".1.1.1.4.10.3.0.0.16.1.4.10.0.0.4.1 = gauge 3"
	v := l.open(t, translate.Options{}, "")
	expectRows(t, v, v2MED, "1"+one, blue+two, red+three)
	expectRows(t, v, bgp4MED, "10.5.0.0.16.10.0.0.2 = int 1")

	expectRows(t, l.open(t, translate.Options{}, "blue"), v2MED, "1"+two)

	// Blue's 10.0.0.2 has lost its address, so its route would seem to be another's.
	v = l.open(t, translate.Options{Merged: true}, "")
	expectRows(t, v, v2MED, "1"+three, "1"+one)
	expectRows(t, v, bgp4MED, "10.3.0.0.16.10.0.0.4 = int 3", "10.5.0.0.16.10.0.0.2 = int 1")
}

func TestAdjRIBOutPointsToTheBestRoute(t *testing.T) {
	v := newLab().add(
		route{instance: "blue", peer: "10.0.0.2", prefix: "10.3.0.0/16", attributes: withMED(1)},
		route{instance: "blue", peer: "10.0.0.3", prefix: "10.3.0.0/16", best: true, attributes: withMED(2)},
		route{instance: "blue", peer: "10.0.0.4", prefix: "10.3.0.0/16", stage: bgp.AdjRIBOut},
		route{instance: "blue", peer: "10.0.0.4", prefix: "10.4.0.0/16", stage: bgp.AdjRIBOut, pathID: 2},
	).open(t, serving("bgp4v2", "extreme"), "")
	const best = ".1.9.1.7." + blue + ".1.1.1.4.10.3.0.0.16.1.4.10.0.0.3.1"
	for _, root := range []string{"1.3.6.1.3.5.1", "1.3.6.1.4.1.1916.1.51"} {
		expectRows(t, v, root+".1.10.1.2",
			blue+".1.1.1.4.10.3.0.0.16.1.4.10.0.0.4.1 = oid "+root+best, blue+".1.1.1.4.10.4.0.0.16.1.4.10.0.0.4.3 = oid 0.0")
		expect(t, v, "%s", values{root + best: "int 1"})
	}
}

func TestRouterWithoutRoutes(t *testing.T) {
	v := newRouter(t, translate.Options{}).Open(request(), vrfLab().store.Snapshot(), nil, 0)
	defer v.Close()
	expect(t, v, bgp4Route, values{"7": "noSuchInstance"})
	if name, _, _ := v.After(oid("1.3.6.1.2.1.15.4.0")).Next(); name.String() != "1.3.6.1.2.1.25.1.1.0" {
		t.Errorf("bgpIdentifier is followed by %v, want the next module", name)
	}
}
