package notify

import (
	"net/netip"
	"strings"
	"testing"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

func TestV3AcknowledgementMustBeAuthentic(t *testing.T) {
	user, _ := v3User(snmpserver.AuthSHA, "")
	receiver := engine{id: "receiver", boots: 1}
	for name, tt := range map[string]struct {
		change func(*gosnmp.SnmpPacket, *gosnmp.UsmSecurityParameters)
		want   bool
	}{
		"genuine":         {func(*gosnmp.SnmpPacket, *gosnmp.UsmSecurityParameters) {}, true},
		"unauthenticated": {func(p *gosnmp.SnmpPacket, _ *gosnmp.UsmSecurityParameters) { p.MsgFlags = 0 }, false},
		"another msgID":   {func(p *gosnmp.SnmpPacket, _ *gosnmp.UsmSecurityParameters) { p.MsgID++ }, false},
		"a report":        {func(p *gosnmp.SnmpPacket, _ *gosnmp.UsmSecurityParameters) { p.PDUType = gosnmp.Report }, false},
		"version 2c":      {func(p *gosnmp.SnmpPacket, _ *gosnmp.UsmSecurityParameters) { p.Version = gosnmp.Version2c }, false},
		"wrong key":       {func(_ *gosnmp.SnmpPacket, u *gosnmp.UsmSecurityParameters) { u.SecretKey = []byte("wrong") }, false},
		"another model": {func(p *gosnmp.SnmpPacket, u *gosnmp.UsmSecurityParameters) {
			p.SecurityModel, u.SecretKey = 4, nil
		}, false},
		"another engine and no key": {func(_ *gosnmp.SnmpPacket, u *gosnmp.UsmSecurityParameters) {
			u.AuthoritativeEngineID, u.SecretKey = "impostor", nil
		}, false},
	} {
		c := &worker{codec: newCodec(SenderConfig{Version: "3", User: user, Inform: true}, nil)}
		sent, err := c.codec.packet(&Notification{Trap: oid("1.3.1")})
		if err != nil {
			t.Fatal(err)
		}
		sent.MsgID = newID()
		c.msgIDs = []uint32{sent.MsgID}
		usm, err := c.codec.parameters(receiver)
		if err != nil {
			t.Fatal(err)
		}
		response := *sent
		response.PDUType, response.MsgFlags, response.SecurityParameters = gosnmp.GetResponse, gosnmp.AuthNoPriv, usm
		tt.change(&response, usm)
		answer := c.codec.decode(marshal(t, &response), receiver)
		if got := answer != nil && c.acknowledges(answer, sent); got != tt.want {
			t.Errorf("%s: acknowledged %v", name, got)
		}
	}
}

func TestRoute(t *testing.T) {
	for _, tt := range [][3]string{
		{"198.51.100.2", "203.0.113.1", "198.51.100.2"},
		{"2001:db8::2", "2001:db8::1", "2001:db8::2"},
		{"127.0.0.2", "127.0.0.1", "127.0.0.2"},
		{"127.0.0.2", "203.0.113.1", "0.0.0.0"},
		{"2001:db8::2", "203.0.113.1", "0.0.0.0"},
		{"198.51.100.2", "2001:db8::1", "::"},
	} {
		if _, from := route(netip.MustParseAddr(tt[0]), netip.MustParseAddr(tt[1])); from.String() != tt[2] {
			t.Errorf("from %s to %s leaves from %v, want %s", tt[0], tt[1], from, tt[2])
		}
	}
}

func TestWhatCannotBeSentFailsAtOnceAndSaysWhy(t *testing.T) {
	addr := testenv.FreeUDP(t, "127.0.0.1")
	for want, change := range map[string]func(*SenderConfig, *Notification){
		"unknown SNMP version":     func(d *SenderConfig, _ *Notification) { d.Version = "2" },
		"SNMPv1 has no informs":    func(d *SenderConfig, _ *Notification) { d.Version = "1" },
		"community is longer":      func(d *SenderConfig, _ *Notification) { d.Community = strings.Repeat("c", 128) },
		"missing port":             func(d *SenderConfig, _ *Notification) { d.Address, d.Retries = "127.0.0.1", 0 },
		"user name must have":      func(d *SenderConfig, _ *Notification) { d.Version = "3" },
		"is not supported":         func(d *SenderConfig, _ *Notification) { d.Version, d.User = "3", User{Name: "u", Priv: "aes"} },
		"password is missing":      func(d *SenderConfig, _ *Notification) { d.Version, d.User = "3", User{Name: "u", Auth: "sha"} },
		"is not on this host":      func(_ *SenderConfig, n *Notification) { n.Source = netip.MustParseAddr("203.0.113.9") },
		"1.3.6.1.2.1.1.5.0 has no": func(_ *SenderConfig, n *Notification) { n.VarBinds[0].Value = snmpserver.NoSuchInstance() },
		"SNMPv1 has no Counter64": func(d *SenderConfig, n *Notification) {
			d.Version, d.Inform, n.VarBinds[0].Value = "1", false, snmpserver.Counter64(1)
		},
		"does not have 5 to 32": func(d *SenderConfig, n *Notification) {
			d.Version, d.Inform, d.User.Name, n.EngineID = "3", false, "u", nil
		},
	} {
		dest, n := informsTo(addr), backward("", 0)
		dest.Retries = 5
		change(&dest, &n)
		f := start(t, dest)
		f.Enqueue(n)
		f.settle(t, Stats{Failed: 1})
		if f.stop(); !strings.Contains(f.logs.String(), want) {
			t.Errorf("want %q in the log:\n%s", want, f.logs.String())
		}
	}
}
