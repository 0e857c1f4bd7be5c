package gateway_test

import (
	"strings"
	"testing"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
)

func TestDescriptionIsCutToFitTheSmallestReply(t *testing.T) {
	tree, name, description := newTree(64500), strings.Repeat("r", 100), strings.Repeat("é", 127)
	tree.Set(target.Neighbor("default", "192.0.2.1")+"/state/description", description)
	s := newSite(t).write("config", defaults+`
snmp:
  listen: ['127.0.0.1:0']
  max-message-size: 484
  users: [{name: nms, auth: sha512, auth-password: maplesyrup}]
targets: {%s: {address: %q}}
`, name, targettest.Serve(t, tree, target.Config{}).Addr()).start()
	m := dial(t, s.SNMPAddrs()[0], &gosnmp.GoSNMP{
		Version: gosnmp.Version3, SecurityModel: gosnmp.UserSecurityModel, MsgFlags: gosnmp.AuthNoPriv, ContextName: name,
		SecurityParameters: &gosnmp.UsmSecurityParameters{UserName: "nms", AuthenticationProtocol: gosnmp.SHA512, AuthenticationPassphrase: "maplesyrup"},
	})
	m.await(bgpLocalAs, "64500")
	const bgp4V2PeerDescription = "1.3.6.1.3.5.1.1.2.1.14"
	cells, err := m.BulkWalkAll(bgp4V2PeerDescription)
	if err != nil || len(cells) != 2 {
		t.Fatalf("%d cells, %v", len(cells), err)
	}
	if got := string(cells[0].Value.([]byte)); got == "" || len(got)%2 != 0 || !strings.HasPrefix(description, got) {
		t.Errorf("got %q, want whole characters from the start of the description", got)
	}
}
