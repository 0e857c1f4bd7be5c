package snmpserver

import (
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
	"go.uber.org/goleak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const (
	testEngineID = "\x80\x00\x00\x00\x05test"
	testBoots    = 7
	authPassword = "maplesyrup"
	privPassword = "goldensyrup"
	sysName      = "1.3.6.1.2.1.1.5.0"
)

// fataler is what *testing.T and *rapid.T share.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func oid(text string) OID { return must(ParseOID(text)) }

// A table is a Handler over a sorted list. Like a real one, it reuses its views
// and cursors, and overwrites a name as soon as it may.
type table struct {
	rows []VarBind
	free chan *tableView
}

func newTable(rows ...VarBind) *table {
	slices.SortFunc(rows, func(a, b VarBind) int { return slices.Compare(a.Name, b.Name) })
	return &table{rows: rows, free: make(chan *tableView, 4)}
}

func named(name string) *table { return newTable(VarBind{oid(sysName), OctetString([]byte(name))}) }

// peerColumn has the shape of a column of bgpPeerTable.
func peerColumn(rows int) *table {
	var list []VarBind
	for i := range uint32(rows) {
		list = append(list, VarBind{OID{1, 3, 6, 1, 2, 1, 15, 3, 1, 2, 192, 0, 2 + i/256, i % 256}, Integer(6)})
	}
	return newTable(list...)
}

func (t *table) Open(*Request) (View, error) {
	select {
	case v := <-t.free:
		return v, nil
	default:
		return &tableView{table: t}, nil
	}
}

type tableView struct {
	*table
	cursors []*tableCursor
	used    int
}

func (v *tableView) find(name OID) (int, bool) {
	return slices.BinarySearchFunc(v.rows, name, func(row VarBind, name OID) int { return slices.Compare(row.Name, name) })
}

func (v *tableView) Get(name OID) Value {
	if i, ok := v.find(name); ok {
		return v.rows[i].Value
	}
	return NoSuchObject()
}

func (v *tableView) After(name OID) Cursor {
	i, ok := v.find(name)
	if ok {
		i++
	}
	if v.used++; v.used > len(v.cursors) {
		v.cursors = append(v.cursors, &tableCursor{})
	}
	c := v.cursors[v.used-1]
	c.rows = v.rows[i:]
	return c
}

func (v *tableView) Close() {
	v.used = 0
	select {
	case v.free <- v:
	default:
	}
}

type tableCursor struct {
	rows []VarBind
	name OID
}

func (c *tableCursor) Next() (OID, Value, bool) {
	if len(c.rows) == 0 {
		clear(c.name)
		return nil, Value{}, false
	}
	row := &c.rows[0]
	c.rows, c.name = c.rows[1:], append(c.name[:0], row.Name...)
	return c.name, row.Value, true
}

// mirror serves the endpoint and context as sysName, or the error that the
// context names.
func mirror(req *Request) (View, error) {
	for _, err := range []error{ErrUnknownContext, ErrUnavailableContext, ErrForbiddenContext} {
		if strings.HasPrefix(err.Error(), string(req.Context)+" ") {
			return nil, fmt.Errorf("wrapped: %w", err)
		}
	}
	return named(req.Endpoint + "/" + string(req.Context)).Open(req)
}

// A fixture is a server whose clock stands still until it is moved.
type fixture struct {
	*Server
	elapsed  atomic.Int64
	logs     testenv.Buffer
	exchange exchange
}

func endpoint(name, address string) Endpoint {
	return Endpoint{Name: name, Address: netip.MustParseAddrPort(address), EngineID: []byte(testEngineID), EngineBoots: testBoots}
}

func public(h Handler) Config { return Config{Communities: []Community{{Name: "public", Handler: h}}} }

func prefixes(text string) []netip.Prefix { return []netip.Prefix{netip.MustParsePrefix(text)} }

// start gives a config without endpoints one named main.
func start(t testing.TB, c Config) *fixture {
	t.Helper()
	f := &fixture{}
	_, benchmark := t.(*testing.B)
	f.Server = New(Options{
		DedicatedThread: benchmark, // as in the gnmi2snmp command
		Logger:          slog.New(slog.NewTextHandler(&f.logs, nil)),
		Now:             func() time.Time { return time.Unix(1e9, f.elapsed.Load()) },
	})
	f.exchange.server = f.Server
	t.Cleanup(func() {
		if err := f.Close(); err != nil {
			t.Error(err)
		}
	})
	f.configure(t, c)
	return f
}

func (f *fixture) configure(t fataler, c Config) {
	t.Helper()
	if c.Endpoints == nil {
		c.Endpoints = []Endpoint{endpoint("main", "127.0.0.1:0")}
	}
	if err := f.Configure(c); err != nil {
		t.Fatalf("%v", err)
	}
}

func (f *fixture) advance(d time.Duration) { f.elapsed.Add(int64(d)) }

func (f *fixture) addr() netip.AddrPort { return f.Addr("main")[0] }

func (f *fixture) pathFrom(source string) path {
	return path{remote: netip.AddrPortFrom(netip.MustParseAddr(source), 9), local: f.addr().Addr(), port: f.addr().Port()}
}

// serveFrom goes round the socket, so that silence is seen without waiting.
func (f *fixture) serveFrom(source string, message []byte) []byte {
	return f.exchange.serve(nil, slices.Clone(message), f.pathFrom(source))
}

func (f *fixture) serve(message []byte) []byte { return f.serveFrom("127.0.0.1", message) }

// A manager is a connected socket, so it takes replies only from the address asked.
type manager struct{ *net.UDPConn }

func dial(t testing.TB, addr netip.AddrPort) manager {
	conn := must(net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(addr)))
	t.Cleanup(func() { conn.Close() })
	if err := conn.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		t.Fatal(err)
	}
	return manager{conn}
}

func (m manager) send(message []byte) { must(m.Write(message)) }

func (m manager) receive(t fataler) []byte {
	t.Helper()
	b := make([]byte, 1<<16)
	n, err := m.Read(b)
	if err != nil {
		t.Fatalf("no reply: %v", err)
	}
	return b[:n]
}

func (m manager) ask(t fataler, message []byte) []byte {
	t.Helper()
	m.send(message)
	return m.receive(t)
}

// Requests are encoded, and replies decoded, by gosnmp and not by our codec.

func packet(version gosnmp.SnmpVersion, kind gosnmp.PDUType, names ...string) *gosnmp.SnmpPacket {
	p := &gosnmp.SnmpPacket{Version: version, Community: "public", PDUType: kind, RequestID: 4711}
	for _, name := range names {
		p.Variables = append(p.Variables, gosnmp.SnmpPDU{Name: name, Type: gosnmp.Null})
	}
	return p
}

func encode(p *gosnmp.SnmpPacket) []byte { return must(p.MarshalMsg()) }

func getSysName(community string) []byte {
	p := packet(gosnmp.Version2c, gosnmp.GetRequest, sysName)
	p.Community = community
	return encode(p)
}

func bulk(nonRepeaters uint8, repetitions uint32, names ...string) *gosnmp.SnmpPacket {
	p := packet(gosnmp.Version2c, gosnmp.GetBulkRequest, names...)
	p.NonRepeaters, p.MaxRepetitions = nonRepeaters, repetitions
	return p
}

func decode(t fataler, message []byte) *gosnmp.SnmpPacket {
	t.Helper()
	p, err := (&gosnmp.GoSNMP{}).SnmpDecodePacket(slices.Clone(message))
	if err != nil {
		t.Fatalf("reply %x: %v", message, err)
	}
	return p
}

// summary shows a reply as its error fields, if it has an error, and its bindings.
func summary(p *gosnmp.SnmpPacket) string {
	var parts []string
	if p.Error != gosnmp.NoError || p.ErrorIndex != 0 {
		parts = append(parts, fmt.Sprintf("%v@%d", p.Error, p.ErrorIndex))
	}
	for _, v := range p.Variables {
		switch value := v.Value.(type) {
		case nil:
			parts = append(parts, fmt.Sprintf("%s=%v", v.Name[1:], v.Type))
		case []byte:
			parts = append(parts, fmt.Sprintf("%s=%s", v.Name[1:], value))
		default:
			parts = append(parts, fmt.Sprintf("%s=%v", v.Name[1:], value))
		}
	}
	return strings.Join(parts, " ")
}

// wantReply takes "silence" for no reply.
func wantReply(t fataler, message []byte, want string) {
	t.Helper()
	got := "silence"
	if message != nil {
		got = summary(decode(t, message))
	}
	if got != want {
		t.Fatalf("got  %s\nwant %s", got, want)
	}
}

func wantStats(t testing.TB, f *fixture, want Stats) {
	t.Helper()
	got := f.Stats()
	if want.InPkts, want.OutPkts = got.InPkts, got.OutPkts; got != want {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func secureUser(name string, priv PrivProtocol, h Handler) User {
	return User{Name: name, Auth: AuthSHA, AuthPassword: authPassword, Priv: priv, PrivPassword: privPassword, Handler: h}
}

// secure makes p a timely authPriv request of a secureUser with AES.
func secure(p *gosnmp.SnmpPacket, user string) *gosnmp.SnmpPacket {
	p.Version, p.MsgID, p.MsgFlags = gosnmp.Version3, 1<<30, gosnmp.AuthPriv|gosnmp.Reportable
	p.SecurityModel, p.ContextEngineID = gosnmp.UserSecurityModel, testEngineID
	p.SecurityParameters = &gosnmp.UsmSecurityParameters{
		AuthoritativeEngineID: testEngineID, AuthoritativeEngineBoots: testBoots, UserName: user,
		AuthenticationProtocol: gosnmp.SHA, AuthenticationPassphrase: authPassword,
		PrivacyProtocol: gosnmp.AES, PrivacyPassphrase: privPassword, PrivacyParameters: []byte("saltsalt"),
	}
	return p
}

func usmOf(p *gosnmp.SnmpPacket) *gosnmp.UsmSecurityParameters {
	return p.SecurityParameters.(*gosnmp.UsmSecurityParameters)
}

func encodeV3(p *gosnmp.SnmpPacket) []byte {
	if err := usmOf(p).InitSecurityKeys(); err != nil {
		panic(err)
	}
	return encode(p)
}

// decodeV3 checks the digest of a reply that claims to have one.
func decodeV3(t fataler, request *gosnmp.SnmpPacket, message []byte) *gosnmp.SnmpPacket {
	t.Helper()
	g := &gosnmp.GoSNMP{Version: gosnmp.Version3, SecurityModel: gosnmp.UserSecurityModel, SecurityParameters: usmOf(request).Copy()}
	p, err := g.UnmarshalTrap(slices.Clone(message), false)
	if err == nil && p.MsgFlags&gosnmp.AuthNoPriv != 0 {
		g.MsgFlags = p.MsgFlags
		p, err = g.UnmarshalTrap(slices.Clone(message), false)
	}
	if err != nil {
		t.Fatalf("reply %x: %v", message, err)
	}
	return p
}
