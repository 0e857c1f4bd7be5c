package snmpserver_test

import (
	"fmt"
	"log"
	"net/netip"
	"slices"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A list is the simplest View: instances in order. What is left of it is a Cursor.
type list []snmpserver.VarBind

func (l list) Get(name snmpserver.OID) snmpserver.Value {
	for _, b := range l {
		if slices.Equal(b.Name, name) {
			return b.Value
		}
	}
	return snmpserver.NoSuchObject()
}

func (l list) After(name snmpserver.OID) snmpserver.Cursor {
	for len(l) > 0 && slices.Compare(l[0].Name, name) <= 0 {
		l = l[1:]
	}
	return &l
}

func (l *list) Next() (snmpserver.OID, snmpserver.Value, bool) {
	if len(*l) == 0 {
		return nil, snmpserver.Value{}, false
	}
	first := (*l)[0]
	*l = (*l)[1:]
	return first.Name, first.Value, true
}

func (list) Close() {}

func Example() {
	handler := snmpserver.HandlerFunc(func(req *snmpserver.Request) (snmpserver.View, error) {
		return list{
			{Name: snmpserver.OID{1, 3, 6, 1, 2, 1, 1, 1, 0}, Value: snmpserver.OctetString([]byte("An example"))},
			{Name: snmpserver.OID{1, 3, 6, 1, 2, 1, 1, 5, 0}, Value: snmpserver.OctetString(req.Context)},
		}, nil
	})
	server := snmpserver.New(snmpserver.Options{})
	err := server.Configure(snmpserver.Config{
		Endpoints:   []snmpserver.Endpoint{{Name: "main", Address: netip.MustParseAddrPort("127.0.0.1:0")}},
		Communities: []snmpserver.Community{{Name: "public", Handler: handler}},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()

	client := &gosnmp.GoSNMP{
		Target: "127.0.0.1", Port: server.Addr("main")[0].Port(), Timeout: time.Minute,
		Version: gosnmp.Version2c, Community: "public@edge2",
	}
	if err := client.Connect(); err != nil {
		log.Panic(err)
	}
	defer client.Close()
	system, err := client.BulkWalkAll("1.3.6.1.2.1.1")
	if err != nil {
		log.Panic(err)
	}
	for _, v := range system {
		fmt.Printf("%s = %s\n", v.Name, v.Value)
	}
	// Output:
	// .1.3.6.1.2.1.1.1.0 = An example
	// .1.3.6.1.2.1.1.5.0 = edge2
}
