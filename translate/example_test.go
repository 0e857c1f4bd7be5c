package translate_test

import (
	"fmt"
	"log"
	"net/netip"
	"time"

	"github.com/gosnmp/gosnmp"
	"github.com/openconfig/ygot/ygot"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

func ExampleSource() {
	root := &ygen.Root{}
	bgp := root.GetOrCreateNetworkInstance("default").GetOrCreateProtocol(ygen.Bgp_INSTALL_PROTOCOL_TYPE_BGP, "BGP").GetOrCreateBgp()
	bgp.GetOrCreateGlobal().As = new(uint32(64500))
	neighbor := bgp.GetOrCreateNeighbor("192.0.2.1")
	neighbor.PeerAs, neighbor.SessionState = new(uint32(64501)), ygen.Bgp_SessionState_ESTABLISHED
	notifications, err := ygot.TogNMINotifications(root, time.Now().UnixNano(), ygot.GNMINotificationsConfig{UsePathElem: true})
	if err != nil {
		log.Fatal(err)
	}

	server := snmpserver.New(snmpserver.Options{})
	defer server.Close()
	source, err := translate.NewCatalog(server.Stats).Source(translate.Options{}, translate.Identity{Target: "edge1"})
	if err == nil {
		err = source.Replace(notifications...)
	}
	if err == nil {
		err = server.Configure(snmpserver.Config{
			Endpoints:   []snmpserver.Endpoint{{Name: "main", Address: netip.MustParseAddrPort("127.0.0.1:0")}},
			Communities: []snmpserver.Community{{Name: "public", Handler: source}},
		})
	}
	if err != nil {
		log.Panic(err)
	}

	client := &gosnmp.GoSNMP{Target: "127.0.0.1", Port: server.Addr("main")[0].Port(), Timeout: time.Minute, Version: gosnmp.Version2c, Community: "public"}
	if err := client.Connect(); err != nil {
		log.Panic(err)
	}
	defer client.Close()
	// These are bgpLocalAs, bgpPeerState and bgpPeerRemoteAs.
	reply, err := client.Get([]string{"1.3.6.1.2.1.15.2.0", "1.3.6.1.2.1.15.3.1.2.192.0.2.1", "1.3.6.1.2.1.15.3.1.9.192.0.2.1"})
	if err != nil {
		log.Panic(err)
	}
	for _, v := range reply.Variables {
		fmt.Println(v.Name, v.Value)
	}
	// Output:
	// .1.3.6.1.2.1.15.2.0 64500
	// .1.3.6.1.2.1.15.3.1.2.192.0.2.1 6
	// .1.3.6.1.2.1.15.3.1.9.192.0.2.1 64501
}
