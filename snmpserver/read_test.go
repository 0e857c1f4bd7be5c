package snmpserver

import (
	"encoding/hex"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gosnmp/gosnmp"
	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func unhex(text string) []byte { return must(hex.DecodeString(strings.ReplaceAll(text, " ", ""))) }

func smallTable() *table {
	return newTable(
		VarBind{oid("1.3.1.1"), Integer(-1)},
		VarBind{oid("1.3.1.2"), Counter64(math.MaxUint64)},
		VarBind{oid("1.3.1.300"), Gauge32(math.MaxUint32)},
		VarBind{oid("1.3.2.1"), OctetString([]byte("a"))},
		VarBind{oid("1.3.2.2"), Counter64(2)},
	)
}

func TestReads(t *testing.T) {
	const v1, v2c, get, next = gosnmp.Version1, gosnmp.Version2c, gosnmp.GetRequest, gosnmp.GetNextRequest
	f := start(t, public(smallTable()))
	for _, tt := range []struct {
		name    string
		request *gosnmp.SnmpPacket
		want    string
	}{
		{"get", packet(v2c, get, "1.3.1.2", "1.3.9", "1.3.1.1"), "1.3.1.2=18446744073709551615 1.3.9=NoSuchObject 1.3.1.1=-1"},
		{"get of nothing", packet(v2c, get), ""},
		{"next", packet(v2c, next, "0.0", "1.3.1.2.4294967295", "1.3.2.2"), "1.3.1.1=-1 1.3.1.300=4294967295 1.3.2.2=EndOfMibView"},
		{"v1 exception", packet(v1, get, "1.3.1.1", "1.3.9"), "NoSuchName@2 1.3.1.1=Null 1.3.9=Null"},
		{"v1 get of Counter64", packet(v1, get, "1.3.1.2"), "NoSuchName@1 1.3.1.2=Null"},
		{"v1 next skips Counter64", packet(v1, next, "1.3.1.1"), "1.3.1.300=4294967295"},
		{"v1 end of view", packet(v1, next, "1.3.2.1"), "NoSuchName@1 1.3.2.1=Null"},
		{"bulk interleaves", bulk(1, 2, "1.3.2", "1.3.1", "1.3.1.2"), "1.3.2.1=a 1.3.1.1=-1 1.3.1.300=4294967295 1.3.1.2=18446744073709551615 1.3.2.1=a"},
		{"bulk ends under the last name", bulk(0, 99, "1.3.2.1", "1.3.2", "1.4"), "1.3.2.2=2 1.3.2.1=a 1.4=EndOfMibView " +
			"1.3.2.2=EndOfMibView 1.3.2.2=2 1.4=EndOfMibView 1.3.2.2=EndOfMibView 1.3.2.2=EndOfMibView 1.4=EndOfMibView"},
		{"bulk without repetitions", bulk(1, 0, "1.3.2", "1.3.1"), "1.3.2.1=a"},
		{"bulk with too many non-repeaters", bulk(9, math.MaxInt32, "1.3.2"), "1.3.2.1=a"},
	} {
		t.Run(tt.name, func(t *testing.T) { wantReply(t, f.serve(encode(tt.request)), tt.want) })
	}
}

// These are messages that gosnmp cannot write.
func TestUnusualEncodings(t *testing.T) {
	const v2c = "020101 04067075626c6963"
	f := start(t, public(smallTable()))
	for _, tt := range []struct{ name, request, want string }{
		{
			"padded lengths and a negative request-id",
			"30820029" + v2c + "a0811b 020480000000 020100 020100 308400000009 3007 06032b0101 0500",
			"3025" + v2c + "a218 020480000000 020100 020100 300a 3008 06032b0101 0201ff",
		},
		{
			"negative counts in GETBULK",
			"3021" + v2c + "a514 020101 0201ff 0201ff 3009 3007 06032b0101 0500",
			"3018" + v2c + "a20b 020101 020100 020100 3000",
		},
	} {
		if got := f.serve(unhex(tt.request)); !slices.Equal(got, unhex(tt.want)) {
			t.Errorf("%s: got %x, want %s", tt.name, got, tt.want)
		}
	}
}

func TestDrops(t *testing.T) {
	const v1, v2c, body = "020100 04067075626c6963", "020101 04067075626c6963", "14 020101 020100 020100 3009 3007 06032b0101"
	for _, tt := range []struct {
		name, message string
		want          Stats
	}{
		{"empty", "", Stats{InASNParseErrs: 1}},
		{"cut short", "3021" + v2c + "a0" + body + "05", Stats{InASNParseErrs: 1}},
		{"trailing byte", "3021" + v2c + "a0" + body + "0500 00", Stats{InASNParseErrs: 1}},
		{"indefinite length", "3080" + v2c + "a0" + body + "0500 0000", Stats{InASNParseErrs: 1}},
		{"constructed value", "3021" + v2c + "a0" + body + "2400", Stats{InASNParseErrs: 1}},
		{"unknown PDU", "3021" + v2c + "a9" + body + "0500", Stats{InASNParseErrs: 1}},
		{"GETBULK in v1", "3021" + v1 + "a5" + body + "0500", Stats{InASNParseErrs: 1}},
		{"Counter64 in v1", "3021" + v1 + "a0" + body + "4600", Stats{InASNParseErrs: 1}},
		{"version 2", "3021 020102 04067075626c6963 a0" + body + "0500", Stats{InBadVersions: 1}},
		{"version 3 without users", "3003 020103", Stats{InBadVersions: 1}},
		{"response", "3021" + v2c + "a2" + body + "0500", Stats{UnknownPDUHandlers: 1}},
		{"inform", "3021" + v2c + "a6" + body + "0500", Stats{UnknownPDUHandlers: 1}},
		{"v1 trap", "300d" + v1 + "a400", Stats{UnknownPDUHandlers: 1}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			f := start(t, public(smallTable()))
			wantReply(t, f.serve(unhex(tt.message)), "silence")
			wantStats(t, f, tt.want)
		})
	}
}

func TestTooBig(t *testing.T) {
	c := public(newTable(VarBind{oid("1.3.1"), OctetString(make([]byte, 300))}))
	c.MaxMessageSize = 484
	f := start(t, c)
	get := func(version gosnmp.SnmpVersion, names ...string) []byte {
		return f.serve(encode(packet(version, gosnmp.GetRequest, names...)))
	}
	wantReply(t, get(gosnmp.Version2c, "1.3.1", "1.3.1"), "TooBig@0")
	wantReply(t, get(gosnmp.Version2c, "1.3.1", "1.3.1", "1.3.1"), "TooBig@0")
	wantReply(t, get(gosnmp.Version1, "1.3.1", "1.3.1"), "TooBig@0 1.3.1=Null 1.3.1=Null")
	wantReply(t, get(gosnmp.Version1, "1.3.1", "1.3.1", "1.3.1", "1.3.2"), "NoSuchName@4 1.3.1=Null 1.3.1=Null 1.3.1=Null 1.3.2=Null")
	wantReply(t, get(gosnmp.Version1, slices.Repeat([]string{"1.3.1"}, 100)...), "silence")
	wantStats(t, f, Stats{SilentDrops: 1})
}

func TestDefaultSizeFitsAFrame(t *testing.T) {
	f := start(t, public(peerColumn(200)))
	const binding = 22
	for source, limit := range map[string]int{"127.0.0.1": 1472, "::1": 1452} {
		if n := len(f.serveFrom(source, encode(bulk(0, math.MaxInt32, "1.3")))); n > limit || n <= limit-binding {
			t.Errorf("%d bytes to %s, want just under %d", n, source, limit)
		}
	}
}

func drawName(t *rapid.T) OID {
	arc := rapid.OneOf(rapid.Uint32Max(2), rapid.Uint32())
	return append(OID{1, 3}, rapid.SliceOfN(arc, 1, 6).Draw(t, "arcs")...)
}

func drawTable(t *rapid.T) *table {
	var rows []VarBind
	for _, name := range rapid.SliceOfNDistinct(rapid.Custom(drawName), 0, 60, OID.String).Draw(t, "names") {
		rows = append(rows, VarBind{name, OctetString([]byte(strings.Repeat("x", rapid.IntRange(0, 200).Draw(t, "size"))))})
	}
	return newTable(rows...)
}

func rowText(row VarBind) string { return fmt.Sprintf("%v=%s", row.Name, row.Value.Octets) }

func TestGetNextAgreesWithASortedList(t *testing.T) {
	f := start(t, Config{})
	testenv.Property(t, func(t *rapid.T) {
		table, name := drawTable(t), drawName(t)
		f.configure(t, public(table))
		want := name.String() + "=EndOfMibView"
		if i := slices.IndexFunc(table.rows, func(row VarBind) bool { return slices.Compare(row.Name, name) > 0 }); i >= 0 {
			want = rowText(table.rows[i])
		}
		wantReply(t, f.serve(encode(packet(gosnmp.Version2c, gosnmp.GetNextRequest, name.String()))), want)
	})
}

// walk follows one column to the end of the view.
func walk(t fataler, ask func(name string) *gosnmp.SnmpPacket) string {
	var all gosnmp.SnmpPacket
	for name := "1.3"; ; {
		p := ask(name)
		if p.Error != gosnmp.NoError || len(p.Variables) == 0 {
			t.Fatalf("after %s: %v with %d bindings", name, p.Error, len(p.Variables))
		}
		for _, v := range p.Variables {
			if v.Type == gosnmp.EndOfMibView {
				return summary(&all)
			}
			name, all.Variables = v.Name, append(all.Variables, v)
		}
	}
}

func TestWalkEqualsBulkWalk(t *testing.T) {
	f := start(t, Config{})
	testenv.Property(t, func(t *rapid.T) {
		table := drawTable(t)
		c := public(table)
		c.MaxMessageSize = rapid.IntRange(484, 3000).Draw(t, "limit")
		repetitions := rapid.Uint32Range(1, math.MaxInt32).Draw(t, "repetitions")
		f.configure(t, c)
		var want []string
		for _, row := range table.rows {
			want = append(want, rowText(row))
		}
		for _, request := range []*gosnmp.SnmpPacket{packet(gosnmp.Version2c, gosnmp.GetNextRequest, ""), bulk(0, repetitions, "")} {
			got := walk(t, func(name string) *gosnmp.SnmpPacket {
				request.Variables[0].Name = name
				return decode(t, f.serve(encode(request)))
			})
			if want := strings.Join(want, " "); got != want {
				t.Fatalf("%v:\ngot  %s\nwant %s", request.PDUType, got, want)
			}
		}
	})
}

// At every limit the reply fits and is the longest that does: it grows only at
// the limit that it then fills to the byte.
func TestBulkFillsEverySizeLimit(t *testing.T) {
	table := peerColumn(100)
	c := public(table)
	c.Users = []User{secureUser("aes", PrivAES, table), secureUser("des", PrivDES, table)}
	aes, des := secure(bulk(0, 99, "1.3"), "aes"), secure(bulk(0, 99, "1.3"), "des")
	usmOf(des).PrivacyProtocol = gosnmp.DES
	requests := [][]byte{encode(bulk(0, 99, "1.3")), encodeV3(aes), encodeV3(des)}
	f := start(t, c)
	sizes := make([]int, len(requests))
	for c.MaxMessageSize = 484; c.MaxMessageSize <= 1500; c.MaxMessageSize++ {
		f.configure(t, c)
		for i, request := range requests {
			size := len(f.serve(request))
			if size > c.MaxMessageSize || size < c.MaxMessageSize-30 || sizes[i] != 0 && size != sizes[i] && size != c.MaxMessageSize {
				t.Fatalf("request %d: %d bytes at limit %d, after %d", i, size, c.MaxMessageSize, sizes[i])
			}
			sizes[i] = size
		}
	}
}

func TestCommunities(t *testing.T) {
	c := Config{Communities: []Community{
		{Name: "public", Handler: HandlerFunc(mirror)},
		{Name: "public@long", Handler: named("long")},
		{Name: "twice", Allow: prefixes("127.0.1.0/24"), Handler: named("first")},
		{Name: "twice", Allow: prefixes("::ffff:127.0.0.0/112"), Handler: named("second")},
		{Name: "link", Allow: prefixes("fe80::/10"), Handler: named("link")},
	}}
	for _, tt := range []struct {
		community, source, want string
		stats                   Stats
	}{
		{"public", "127.0.0.1", "main/", Stats{}},
		{"public@edge2@blue", "::1", "main/edge2@blue", Stats{}},
		{"public@long", "127.0.0.1", "long", Stats{}},
		{"public@long@blue", "127.0.0.1", "long", Stats{}},
		{"public@longer", "127.0.0.1", "main/longer", Stats{}},
		{"twice", "127.0.1.1", "first", Stats{}},
		{"twice", "127.0.2.1", "second", Stats{}},
		{"link", "fe80::1%2", "link", Stats{}},
		{"twice", "127.1.0.1", "", Stats{SourcesRefused: 1}},
		{"", "127.0.0.1", "", Stats{InBadCommunityNames: 1}},
		{"publi", "127.0.0.1", "", Stats{InBadCommunityNames: 1}},
		{"publics", "127.0.0.1", "", Stats{InBadCommunityNames: 1}},
		{"Public@edge2", "127.0.0.1", "", Stats{InBadCommunityNames: 1}},
		{"public@unknown", "127.0.0.1", "", Stats{UnknownContexts: 1}},
		{"public@unavailable", "127.0.0.1", "", Stats{UnavailableContexts: 1}},
		{"public@forbidden", "127.0.0.1", "", Stats{InBadCommunityUses: 1}},
	} {
		t.Run(tt.community+" from "+tt.source, func(t *testing.T) {
			f, want := start(t, c), "silence"
			if tt.want != "" {
				want = sysName + "=" + tt.want
			}
			wantReply(t, f.serveFrom(tt.source, getSysName(tt.community)), want)
			wantStats(t, f, tt.stats)
		})
	}
}

func TestFaultyViewGivesGenErr(t *testing.T) {
	table := newTable(VarBind{oid("1.3.1"), Integer(1)}, VarBind{oid("1.3.2"), Value{}})
	f := start(t, public(table))
	for range 10 {
		wantReply(t, f.serve(encode(packet(gosnmp.Version2c, gosnmp.GetRequest, "1.3.1", "1.3.2"))), "GenErr@2 1.3.1=Null 1.3.2=Null")
	}
	wantReply(t, f.serve(encode(packet(gosnmp.Version2c, gosnmp.GetRequest, "1.3.1"))), "1.3.1=1")
	wantStats(t, f, Stats{Panics: 10})
	if n := strings.Count(f.logs.String(), "\n"); n != panicLogBurst || len(table.free) != 1 {
		t.Errorf("%d log lines, and %d closed views", n, len(table.free))
	}
}

func TestParseOID(t *testing.T) {
	if got := oid(".1.3.4294967295"); !slices.Equal(got, OID{1, 3, math.MaxUint32}) || got.String() != "1.3.4294967295" {
		t.Errorf("got %v", got)
	}
	for _, text := range []string{"", "1", "1..3", "1.3.", "1.3.-1", "1.3.4294967296", "3.1", "1.40", "1" + strings.Repeat(".1", 128)} {
		if got, err := ParseOID(text); err == nil {
			t.Errorf("%q read as %v", text, got)
		}
	}
}

func TestUnavailablePart(t *testing.T) {
	const v1, v2c, get, next = gosnmp.Version1, gosnmp.Version2c, gosnmp.GetRequest, gosnmp.GetNextRequest
	f := start(t, public(newTable(
		VarBind{oid("1.3.1.1"), Integer(1)}, VarBind{oid("1.3.1.2"), Integer(2)}, VarBind{oid("1.3.1.3"), Integer(3)},
		VarBind{oid("1.3.2.1"), Unavailable()},
	)))
	for _, tt := range []struct {
		name    string
		request *gosnmp.SnmpPacket
		want    string
	}{
		{"get", packet(v2c, get, "1.3.1.1", "1.3.2.1"), "silence"},
		{"get in v1", packet(v1, get, "1.3.2.1"), "silence"},
		{"next into it", packet(v2c, next, "1.3.2"), "silence"},
		{"bulk into it", bulk(0, 9, "1.3.1", "1.3.2"), "silence"},
		{"bulk ends with a whole row", bulk(0, 9, "1.3.1", "1.3.1.1"), "1.3.1.1=1 1.3.1.2=2 1.3.1.2=2 1.3.1.3=3"},
		{"a walk of the subtree before it ends", packet(v1, next, "1.3.1.3"), "1.3.2.1=Null"},
		{"so does a bulk walk", bulk(0, 9, "1.3.1.3", "1.3.1"), "1.3.2.1=Null 1.3.1.1=1"},
	} {
		t.Run(tt.name, func(t *testing.T) { wantReply(t, f.serve(encode(tt.request)), tt.want) })
	}
	wantStats(t, f, Stats{UnavailableContexts: 4})
}

func TestBulkHoldsAWholeRow(t *testing.T) {
	f := start(t, public(newTable(VarBind{oid("1.3.1"), OctetString(make([]byte, 100))}, VarBind{oid("1.3.2"), Integer(1)})))
	const columns = 38 // of over 100 bytes each, which is more than a frame holds
	if p := decode(t, f.serve(encode(bulk(0, 10, slices.Repeat([]string{"1.3"}, columns)...)))); len(p.Variables) != columns {
		t.Errorf("%d bindings, want one row of %d", len(p.Variables), columns)
	}
}

func TestBulkOfAValueThatFitsNoReply(t *testing.T) {
	f := start(t, public(newTable(VarBind{oid("1.3.1"), Integer(1)}, VarBind{oid("1.3.2"), OctetString(make([]byte, 9000))})))
	wantReply(t, f.serve(encode(bulk(0, 10, "1.3"))), "1.3.1=1")
	wantReply(t, f.serve(encode(bulk(0, 10, "1.3.1"))), "TooBig@0")
}
