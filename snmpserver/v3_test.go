package snmpserver

import (
	"fmt"
	"math"
	"net/netip"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
)

func v3Config() Config {
	h := HandlerFunc(mirror)
	c := Config{Users: []User{
		secureUser("nms", PrivAES, h),
		secureUser("remote", PrivAES, h),
		{Name: "signer", Auth: AuthSHA, AuthPassword: authPassword, Handler: h},
		{Name: "open", Handler: h},
	}}
	for i := range c.Users {
		c.Users[i].Allow = prefixes("127.0.0.0/24")
	}
	c.Users[1].Allow = prefixes("127.0.1.0/24")
	return c
}

func discovery() *gosnmp.SnmpPacket {
	p := secure(packet(gosnmp.Version3, gosnmp.GetRequest), "")
	p.MsgFlags, p.ContextEngineID, p.SecurityParameters = gosnmp.Reportable, "", &gosnmp.UsmSecurityParameters{}
	return p
}

func TestV3(t *testing.T) {
	type (
		pkt = gosnmp.SnmpPacket
		usm = gosnmp.UsmSecurityParameters
	)
	const (
		now  = 1000
		data = "GetResponse 4711 " + sysName + "=main/"
		// The Reports are as RFC 3412 §5, RFC 3413 §4.1.1 and RFC 3414 §5 number them.
		usmStats  = " 1.3.6.1.6.3.15.1.1."
		stale     = "1 Report 0" + usmStats + "2.0=1"
		noHandler = "3 Report 4711 1.3.6.1.6.3.11.2.1.3.0=1"
		forbidden = " GetResponse 4711 AuthorizationError@0 " + sysName + "=Null"
	)
	for _, tt := range []struct {
		name   string
		change func(*pkt, *usm)
		// want is msgFlags, the PDU, its request-id and its summary.
		want  string
		stats Stats
	}{
		{"authPriv", func(p *pkt, _ *usm) { p.ContextName = "edge2@blue" }, "3 " + data + "edge2@blue", Stats{}},
		{"authNoPriv", func(p *pkt, u *usm) { p.MsgFlags, u.UserName = 5, "signer" }, "1 " + data, Stats{}},
		{"noAuthNoPriv", func(p *pkt, u *usm) { p.MsgFlags, u.UserName = 4, "open" }, "0 " + data, Stats{}},
		{"local context engine", func(p *pkt, _ *usm) { p.ContextEngineID = "\x80\x00\x00\x00\x06" }, "3 " + data, Stats{}},
		{"150 s behind", func(_ *pkt, u *usm) { u.AuthoritativeEngineTime -= 150 }, "3 " + data, Stats{}},
		{"150 s ahead", func(_ *pkt, u *usm) { u.AuthoritativeEngineTime += 150 }, "3 " + data, Stats{}},

		{"discovery", func(p *pkt, _ *usm) { *p = *discovery() }, "0 Report 4711" + usmStats + "4.0=1", Stats{UnknownEngineIDs: 1}},
		{"foreign engine", func(_ *pkt, u *usm) { u.AuthoritativeEngineID = "other" }, "0 Report 0" + usmStats + "4.0=1", Stats{UnknownEngineIDs: 1}},
		{"unknown user", func(_ *pkt, u *usm) { u.UserName = "nobody" }, "0 Report 0" + usmStats + "3.0=1", Stats{UnknownUserNames: 1}},
		{"privacy without a key", func(_ *pkt, u *usm) { u.UserName = "signer" }, "0 Report 0" + usmStats + "1.0=1", Stats{UnsupportedSecLevels: 1}},
		{"authentication without a key", func(p *pkt, u *usm) { p.MsgFlags, u.UserName = 5, "open" }, "0 Report 4711" + usmStats + "1.0=1", Stats{UnsupportedSecLevels: 1}},
		{"wrong key", func(_ *pkt, u *usm) { u.AuthenticationPassphrase = "wrongwrong" }, "0 Report 0" + usmStats + "5.0=1", Stats{WrongDigests: 1}},
		{"wrong digest length", func(_ *pkt, u *usm) { u.AuthenticationProtocol = gosnmp.SHA256 }, "0 Report 0" + usmStats + "5.0=1", Stats{WrongDigests: 1}},
		{"wrong privacy key", func(_ *pkt, u *usm) { u.PrivacyPassphrase = "wrongwrong" }, "0 Report 0" + usmStats + "6.0=1", Stats{DecryptionErrors: 1}},
		{"short salt", func(_ *pkt, u *usm) { u.PrivacyParameters = []byte("salt") }, "0 Report 0" + usmStats + "6.0=1", Stats{DecryptionErrors: 1}},
		{"151 s behind", func(_ *pkt, u *usm) { u.AuthoritativeEngineTime -= 151 }, stale, Stats{NotInTimeWindows: 1}},
		{"151 s ahead", func(_ *pkt, u *usm) { u.AuthoritativeEngineTime += 151 }, stale, Stats{NotInTimeWindows: 1}},
		{"earlier boots", func(_ *pkt, u *usm) { u.AuthoritativeEngineBoots-- }, stale, Stats{NotInTimeWindows: 1}},
		{"later boots", func(_ *pkt, u *usm) { u.AuthoritativeEngineBoots++ }, stale, Stats{NotInTimeWindows: 1}},

		{"no privacy", func(p *pkt, _ *usm) { p.MsgFlags = 5 }, "1" + forbidden, Stats{}},
		{"no authentication", func(p *pkt, _ *usm) { p.MsgFlags = 4 }, "0" + forbidden, Stats{}},
		{"forbidden context", func(p *pkt, _ *usm) { p.ContextName = "forbidden" }, "3" + forbidden, Stats{}},
		{"unknown context", func(p *pkt, _ *usm) { p.ContextName = "unknown" }, "3 Report 4711 1.3.6.1.6.3.12.1.5.0=1", Stats{UnknownContexts: 1}},
		{"unavailable context", func(p *pkt, _ *usm) { p.ContextName = "unavailable" }, "3 Report 4711 1.3.6.1.6.3.12.1.4.0=1", Stats{UnavailableContexts: 1}},
		{"foreign context engine", func(p *pkt, _ *usm) { p.ContextEngineID = "other" }, noHandler, Stats{UnknownPDUHandlers: 1}},
		{"inform", func(p *pkt, _ *usm) { p.PDUType = gosnmp.InformRequest }, noHandler, Stats{UnknownPDUHandlers: 1}},
		{"the PDU outranks a clear flag", func(p *pkt, u *usm) { p.MsgFlags, u.UserName = 0, "nobody" }, "0 Report 4711" + usmStats + "3.0=1", Stats{UnknownUserNames: 1}},

		{"the PDU outranks a set flag", func(p *pkt, u *usm) { p.MsgFlags, p.PDUType, u.UserName = 4, gosnmp.Report, "nobody" }, "", Stats{UnknownUserNames: 1}},
		{"unreadable and not reportable", func(p *pkt, u *usm) { p.MsgFlags, u.UserName = 3, "nobody" }, "", Stats{UnknownUserNames: 1}},
		{"trap", func(p *pkt, _ *usm) { p.PDUType = gosnmp.SNMPv2Trap }, "", Stats{UnknownPDUHandlers: 1}},
		{"another security model", func(p *pkt, _ *usm) { p.SecurityModel = 4 }, "", Stats{UnknownSecurityModels: 1}},
		{"privacy without authentication", func(p *pkt, _ *usm) { p.MsgFlags = 6 }, "", Stats{InvalidMsgs: 1}},
		{"msgMaxSize too small", func(p *pkt, _ *usm) { p.MsgMaxSize = 483 }, "", Stats{InASNParseErrs: 1}},
		{"source checked before the key", func(_ *pkt, u *usm) { u.UserName, u.AuthenticationPassphrase = "remote", "wrongwrong" }, "", Stats{SourcesRefused: 1}},
	} {
		t.Run(tt.name, func(t *testing.T) {
			f := start(t, v3Config())
			f.advance(now * time.Second)
			request := secure(packet(gosnmp.Version3, gosnmp.GetRequest, sysName), "nms")
			usmOf(request).AuthoritativeEngineTime = now
			tt.change(request, usmOf(request))
			got := ""
			if message := f.serve(encodeV3(request)); message != nil {
				p := decodeV3(t, request, message)
				got = fmt.Sprintf("%d %v %d %s", p.MsgFlags, p.PDUType, p.RequestID, summary(p))
				if u := usmOf(p); p.MsgID != request.MsgID || u.AuthoritativeEngineID != testEngineID ||
					u.AuthoritativeEngineBoots != testBoots || u.AuthoritativeEngineTime != now {
					t.Errorf("header: %s", p.SafeString())
				}
			}
			if got != tt.want {
				t.Errorf("got  %s\nwant %s", got, tt.want)
			}
			wantStats(t, f, tt.stats)
		})
	}
}

func TestDiscoveryNeedsASourceThatSomeUserAllows(t *testing.T) {
	f := start(t, v3Config())
	wantReply(t, f.serveFrom("127.0.1.1", encode(discovery())), "1.3.6.1.6.3.15.1.1.4.0=1")
	wantReply(t, f.serveFrom("127.0.2.1", encode(discovery())), "silence")
	wantStats(t, f, Stats{UnknownEngineIDs: 1, SourcesRefused: 1})
}

func TestLatchedBootsIsNeverTimely(t *testing.T) {
	c := v3Config()
	c.Endpoints = []Endpoint{endpoint("main", "127.0.0.1:0")}
	c.Endpoints[0].EngineBoots = math.MaxInt32
	f := start(t, c)
	request := secure(packet(gosnmp.Version3, gosnmp.GetRequest, sysName), "nms")
	usmOf(request).AuthoritativeEngineBoots = math.MaxInt32
	f.serve(encodeV3(request))
	wantStats(t, f, Stats{NotInTimeWindows: 1})
}

func TestRepliesRespectMsgMaxSizeAndNeverShareASalt(t *testing.T) {
	f := start(t, Config{Users: []User{secureUser("nms", PrivAES, peerColumn(100))}})
	request := secure(bulk(0, 99, "1.3"), "nms")
	request.MsgMaxSize = 500
	salts := map[string]bool{}
	for range 10 {
		message := f.serve(encodeV3(request))
		p := decodeV3(t, request, message)
		if len(message) > 500 || len(p.Variables) < 15 {
			t.Fatalf("%d bindings in %d bytes", len(p.Variables), len(message))
		}
		salts[string(usmOf(p).PrivacyParameters)] = true
	}
	if len(salts) != 10 {
		t.Errorf("%d salts in 10 replies", len(salts))
	}
}

func TestEachEngineHasItsOwnKeys(t *testing.T) {
	c := v3Config()
	c.Endpoints = []Endpoint{endpoint("main", "127.0.0.1:0"), endpoint("edge2", "127.0.0.1:0")}
	c.Endpoints[1].EngineID = []byte("engine2")
	f := start(t, c)
	request := secure(packet(gosnmp.Version3, gosnmp.GetRequest, sysName), "nms")
	request.ContextEngineID, usmOf(request).AuthoritativeEngineID = "engine2", "engine2"
	for name, want := range map[string]string{"edge2": sysName + "=edge2/", "main": "1.3.6.1.6.3.15.1.1.4.0=1"} {
		if got := summary(decodeV3(t, request, dial(t, f.Addr(name)[0]).ask(t, encodeV3(request)))); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}

func TestReloadKeepsTimeAndKeysUntilAPasswordChanges(t *testing.T) {
	c := v3Config()
	f := start(t, c)
	keys := f.settings.Load().engines[f.addr()].keys[0]
	f.advance(100 * time.Second)
	f.configure(t, c)
	if f.EngineTime() != 100 || f.settings.Load().engines[f.addr()].keys[0] != keys {
		t.Errorf("engine time is %d, or keys were derived again", f.EngineTime())
	}
	c.Users[0].AuthPassword = "another password"
	f.configure(t, c)
	f.serve(encodeV3(secure(packet(gosnmp.Version3, gosnmp.GetRequest, sysName), "nms")))
	wantStats(t, f, Stats{WrongDigests: 1})
}

func TestReportsAreLimited(t *testing.T) {
	f := start(t, v3Config())
	probe := encode(discovery())
	answered := func(source string, n int) (count int) {
		for range n {
			if f.serveFrom(source, probe) != nil {
				count++
			}
		}
		return count
	}
	if got := answered("127.0.0.1", sourceReportBurst+10); got != sourceReportBurst || f.Stats().ReportsLimited != 10 {
		t.Errorf("%d answered and %d limited", got, f.Stats().ReportsLimited)
	}
	other := netip.MustParseAddr("127.0.0.2")
	for f.reports.bucket(other) == f.reports.bucket(netip.MustParseAddr("127.0.0.1")) {
		other = other.Next()
	}
	if answered(other.String(), 1) != 1 {
		t.Error("one source used up the reports of another")
	}
	if f.serve(encodeV3(secure(packet(gosnmp.Version3, gosnmp.GetRequest, sysName), "nms"))) == nil {
		t.Error("an authentic request was limited")
	}
	f.advance(time.Second)
	if got := answered("127.0.0.1", 2*sourceReportRate); got != sourceReportRate {
		t.Errorf("%d answered a second later", got)
	}
}

func TestReportsAreLimitedOverAllSources(t *testing.T) {
	limiter, source, allowed := newReportLimiter(), netip.MustParseAddr("127.0.0.1"), 0
	for range totalReportBurst + 100 {
		if source = source.Next(); limiter.allow(source, time.Unix(1e9, 0)) {
			allowed++
		}
	}
	if allowed != totalReportBurst {
		t.Errorf("%d allowed", allowed)
	}
}
