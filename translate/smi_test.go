package translate_test

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// This file reads MIB modules with libsmi's smidump, which shares nothing with
// the code under test, and checks values against them.

type smiModule struct {
	Header struct {
		Name string `xml:"name,attr"`
	} `xml:"module"`
	Types   []smiType    `xml:"typedefs>typedef"`
	Scalars []*smiObject `xml:"nodes>scalar"`
	Rows    []*struct {
		Name     string       `xml:"name,attr"`
		Index    []smiRef     `xml:"linkage>index"`
		Augments smiRef       `xml:"linkage>augments"`
		Columns  []*smiObject `xml:"column"`
	} `xml:"nodes>table>row"`
	Notifications []struct {
		Name    string   `xml:"name,attr"`
		OID     string   `xml:"oid,attr"`
		Objects []smiRef `xml:"objects>object"`
	} `xml:"notifications>notification"`

	// objects has the scalars and columns by descriptor, and byOID by OID.
	objects, byOID map[string]*smiObject
	// indexes has the index objects of each row.
	indexes map[string][]*smiObject
}

type smiRef struct {
	Module string `xml:"module,attr"`
	Name   string `xml:"name,attr"`
}

type smiType struct {
	Name   string `xml:"name,attr"`
	Base   string `xml:"basetype,attr"`
	Parent smiRef `xml:"parent"`
	Ranges []struct {
		Min int64  `xml:"min,attr"`
		Max uint64 `xml:"max,attr"`
	} `xml:"range"`
	Labels []struct {
		Number int64 `xml:"number,attr"`
	} `xml:"namednumber"`
}

type smiObject struct {
	Name    string   `xml:"name,attr"`
	OID     string   `xml:"oid,attr"`
	Status  string   `xml:"status,attr"`
	Access  string   `xml:"access"`
	Named   smiRef   `xml:"syntax>type"`
	Refined *smiType `xml:"syntax>typedef"`

	// types is the object's type and those that it is derived from.
	types []smiType
	// row is empty for a scalar.
	row   string
	index []*smiObject
}

// A library loads modules, each once.
type library struct {
	t       *testing.T
	modules map[string]*smiModule
}

func newLibrary(t *testing.T) *library { return &library{t, map[string]*smiModule{}} }

func smiCommand(t *testing.T, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), testenv.Program(t, program), append([]string{"-c", os.DevNull}, args...)...)
	cmd.Env = append(os.Environ(), "SMIPATH="+testenv.Shared(t, "mibs"))
	return cmd
}

// published returns a module of the reference material.
func (l *library) published(name string) *smiModule {
	if l.modules[name] == nil {
		var path string
		if name == "BGP4V2-DRAFT00-MIB" {
			path = repairedDraft00(l.t)
		} else {
			path = testenv.Shared(l.t, "mibs", name)
		}
		l.modules[name] = l.load(path)
	}
	return l.modules[name]
}

func (l *library) load(path string) *smiModule {
	out, err := smiCommand(l.t, "smidump", "-k", "-q", "-f", "xml", path).Output()
	m := &smiModule{objects: map[string]*smiObject{}, byOID: map[string]*smiObject{}, indexes: map[string][]*smiObject{}}
	// With -k, smidump reports the faults of vendors' modules and carries on.
	if bad := xml.Unmarshal([]byte(strings.ToValidUTF8(string(out), "")), m); bad != nil {
		l.t.Fatalf("smidump %s: %v", path, errors.Join(err, bad))
	}
	all := m.Scalars
	for _, row := range m.Rows {
		all = append(all, row.Columns...)
	}
	for _, o := range all {
		m.objects[o.Name], m.byOID[o.OID] = o, o
	}
	for _, row := range m.Rows {
		index := l.moduleOf(m, row.Augments).indexes[row.Augments.Name]
		for _, part := range row.Index {
			index = append(index, l.moduleOf(m, part).objects[part.Name])
		}
		m.indexes[row.Name] = index
		for _, o := range row.Columns {
			o.row, o.index = row.Name, index
		}
	}
	for _, o := range all {
		l.resolve(m, o)
	}
	return m
}

// moduleOf returns the module that defines what m refers to.
func (l *library) moduleOf(m *smiModule, ref smiRef) *smiModule {
	if ref.Module == "" || ref.Module == m.Header.Name {
		return m
	}
	return l.published(ref.Module)
}

func (l *library) resolve(m *smiModule, o *smiObject) {
	ref := o.Named
	if o.Refined != nil {
		o.types, ref = []smiType{*o.Refined}, o.Refined.Parent
	}
	for ref.Name != "" {
		if ref.Module == "" || ref.Module == "SNMPv2-SMI" {
			o.types = append(o.types, smiType{Name: ref.Name, Base: ref.Name})
			return
		}
		if ref.Module != m.Header.Name {
			m = l.published(ref.Module)
		}
		i := slices.IndexFunc(m.Types, func(t smiType) bool { return t.Name == ref.Name })
		o.types, ref = append(o.types, m.Types[i]), m.Types[i].Parent
	}
}

// repairedDraft00 returns the module in the text of draft 00, with the repairs
// that docs/mibs.md lists and under our descriptors.
func repairedDraft00(t *testing.T) string {
	draft, err := os.ReadFile(testenv.Shared(t, "specs", "draft-ietf-idr-bgp4-mibv2-00.txt"))
	if err != nil {
		t.Fatal(err)
	}
	text := string(draft)
	for _, repair := range [][2]string{
		{`(?s).*(BGP4-V2-MIB DEFINITIONS.*)bgpMIBConformance\s+OBJECT.*`, "$1 END\n"},
		{`(?m)^(Various Authors|Internet Draft|\f).*$`, ""},
		{`number\.""`, `number."`},
		{`"[^"]*"`, `"200107060000Z"`},
		{`--.*`, ""},
		{`mib-2 \?\?\?`, "iso 3 6 1 4 1 32473 2"},
		{`(?s)(bgp4PeerCapsAnnouncedTable OBJECT-TYPE.*?bgpCapabilitiesData) 3`, "$1 2"},
		{`(bgpPeerRemoteAddr OBJECT-TYPE\s+SYNTAX\s+)IpAddress`, "${1}InetAddress"},
		{`(bgpPrefixCountersAfi OBJECT-TYPE\s+SYNTAX\s+)InetAddressType`, "${1}Integer32"},
		{`(bgpPeerNegotiatedVersion OBJECT-TYPE\s+SYNTAX\s+Integer32 \()1`, "${1}0"},
		{`Extensions ::=`, "Extensions OBJECT IDENTIFIER ::="},
		{`bgp4PathAttrAddrPrefix`, "bgp4PathAttrIpAddrPrefix"},
		{`::=\s+SEQUENCE\s+\{[^}]*\}`, "::= SEQUENCE { }"},
		{`\bbgp4?([A-Z])`, "bgpD00$1"},
	} {
		pattern := regexp.MustCompile(repair[0])
		if !pattern.MatchString(text) {
			t.Fatalf("draft 00 has no %s", repair[0])
		}
		text = pattern.ReplaceAllString(text, repair[1])
	}
	return writeFile(t, t.TempDir(), "BGP4-V2-MIB", text)
}

func writeFile(t *testing.T, dir, name, text string) string {
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// printModule writes one of our modules into dir, under the module's name.
func printModule(t *testing.T, dir, name string, o translate.Options) string {
	var text strings.Builder
	if err := translate.WriteModule(&text, name, o); err != nil {
		t.Fatal(err)
	}
	return writeFile(t, dir, strings.Fields(text.String())[0], text.String())
}

// find returns the object that an instance belongs to, and the instance's index.
func (m *smiModule) find(name snmpserver.OID) (*smiObject, snmpserver.OID) {
	for n := 2; n < len(name); n++ {
		if o := m.byOID[name[:n].String()]; o != nil {
			return o, name[n:]
		}
	}
	return nil, nil
}

func (o *smiObject) is(typ string) bool {
	return slices.ContainsFunc(o.types, func(t smiType) bool { return t.Name == typ })
}

// wireType returns the tag of the object's values (RFC 2578 §7.1).
func (o *smiObject) wireType() snmpserver.Type {
	return map[string]snmpserver.Type{
		"Integer32": snmpserver.TypeInteger, "Enumeration": snmpserver.TypeInteger,
		"Unsigned32": snmpserver.TypeGauge32, "Gauge32": snmpserver.TypeGauge32,
		"Counter32": snmpserver.TypeCounter32, "Counter64": snmpserver.TypeCounter64, "TimeTicks": snmpserver.TypeTimeTicks,
		"OctetString": snmpserver.TypeOctetString, "IpAddress": snmpserver.TypeIPAddress,
		"ObjectIdentifier": snmpserver.TypeOID,
	}[o.types[len(o.types)-1].Base]
}

// admits reports whether a number, or a string's length, is within the syntax.
func (o *smiObject) admits(n int64) bool {
	for _, typ := range o.types {
		within := len(typ.Ranges)+len(typ.Labels) == 0
		for _, r := range typ.Ranges {
			within = within || r.Min <= n && (n < 0 || uint64(n) <= r.Max)
		}
		for _, label := range typ.Labels {
			within = within || label.Number == n
		}
		if !within {
			return false
		}
	}
	if o.wireType() == snmpserver.TypeInteger {
		return n >= math.MinInt32 && n <= math.MaxInt32
	}
	return n >= 0 && n <= math.MaxUint32
}

func (o *smiObject) checkValue(v snmpserver.Value) error {
	n := int64(v.Number)
	if v.Type == snmpserver.TypeOctetString {
		n = int64(len(v.Octets))
	}
	switch {
	case v.Type != o.wireType():
		return fmt.Errorf("%s has type %#x, want %#x", o.Name, v.Type, o.wireType())
	case v.Type == snmpserver.TypeCounter64:
		// It admits every value.
	case v.Type == snmpserver.TypeOID && len(v.OID) < 2:
		return fmt.Errorf("%s is the OID %v", o.Name, v.OID)
	case v.Type != snmpserver.TypeOID && !o.admits(n) && !beyondSyntax(o.Name, n):
		return fmt.Errorf("%s has the value or length %d, which is outside its syntax", o.Name, n)
	case o.is("SnmpAdminString") && !utf8.Valid(v.Octets):
		return fmt.Errorf("%s is not UTF-8: %q", o.Name, v.Octets)
	}
	return nil
}

// beyondSyntax has the values outside a module's syntax that routers serve too.
func beyondSyntax(name string, n int64) bool {
	// The modules enumerate only a few of the families that IANA has numbered.
	family := strings.HasSuffix(name, "Afi") || strings.HasSuffix(name, "Safi")
	return family || name == "jnxBgpM2PeerNegotiatedVersion" && n == 0
}

// decodeIndex reads an index by RFC 2578 §7.7, and returns its parts by name.
// Without lengths, an address is as long as its type says.
func (o *smiObject) decodeIndex(index snmpserver.OID, lengths bool) (map[string]snmpserver.Value, error) {
	parts := map[string]snmpserver.Value{}
	if o.row == "" && slices.Equal(index, snmpserver.OID{0}) {
		return parts, nil
	}
	addressLength := uint32(0)
	for _, part := range o.index {
		if len(index) == 0 {
			return nil, fmt.Errorf("the index ends before %s", part.Name)
		}
		v, length := snmpserver.Value{Type: part.wireType(), Number: uint64(index[0])}, uint32(1)
		switch {
		case part.is("InetAddressType"):
			addressLength = map[uint32]uint32{1: 4, 2: 16, 3: 8, 4: 20}[index[0]]
		case v.Type == snmpserver.TypeIPAddress:
			length = 4
		case part.is("InetAddress") && !lengths:
			length = addressLength
		case v.Type == snmpserver.TypeOctetString:
			length, index = index[0], index[1:]
		}
		if int(length) > len(index) || part.is("InetAddress") && length != addressLength {
			return nil, fmt.Errorf("%s has the wrong length %d", part.Name, length)
		}
		if v.Type == snmpserver.TypeIPAddress || v.Type == snmpserver.TypeOctetString {
			if v = stringValue(v.Type, index[:length]); v.Type == 0 {
				return nil, fmt.Errorf("%s has an arc above 255", part.Name)
			}
		}
		if err := part.checkValue(v); err != nil {
			return nil, err
		}
		parts[part.Name], index = v, index[length:]
	}
	if len(index) > 0 {
		return nil, fmt.Errorf("the index has %v left over", index)
	}
	return parts, nil
}

func stringValue(typ snmpserver.Type, arcs snmpserver.OID) snmpserver.Value {
	octets := make([]byte, len(arcs))
	for i, arc := range arcs {
		if octets[i] = byte(arc); arc > math.MaxUint8 {
			return snmpserver.Value{}
		}
	}
	if typ == snmpserver.TypeIPAddress {
		return snmpserver.IPAddress([4]byte(octets))
	}
	return snmpserver.OctetString(octets)
}

// check checks an instance's access, value and index, and returns its object.
func (m *smiModule) check(b snmpserver.VarBind, lengths bool) (*smiObject, error) {
	o, index := m.find(b.Name)
	if o == nil {
		return nil, fmt.Errorf("%v is not in %s", b.Name, m.Header.Name)
	}
	if o.Access != "readonly" && o.Access != "readwrite" {
		return o, fmt.Errorf("%s is %s", o.Name, o.Access)
	}
	parts, err := o.decodeIndex(index, lengths)
	if err != nil {
		return o, fmt.Errorf("%s.%v: %w", o.Name, index, err)
	}
	if part, indexing := parts[o.Name]; indexing && show(part) != show(b.Value) {
		return o, fmt.Errorf("%s.%v is %s, unlike its index", o.Name, index, show(b.Value))
	}
	return o, o.checkValue(b.Value)
}
