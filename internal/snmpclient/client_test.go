package snmpclient_test

import (
	"math"
	"reflect"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient/agenttest"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// More is asked for than a request may name, or than the agent's reply holds.
func TestEveryTypeArrivesAsItWasSent(t *testing.T) {
	opaque := func(octets string) snmpserver.Value {
		return snmpserver.Value{Type: snmpserver.TypeOpaque, Octets: []byte(octets)}
	}
	values := []snmpserver.Value{
		snmpserver.Integer(math.MinInt32), snmpserver.Counter32(math.MaxUint32), snmpserver.Gauge32(math.MaxUint32),
		snmpserver.TimeTicks(math.MaxUint32), snmpserver.Counter64(math.MaxUint64), snmpserver.IPAddress([4]byte{192, 0, 2, 1}),
		snmpserver.OctetString(make([]byte, 300)), snmpserver.ObjectIdentifier(snmpserver.OID{1, 3, math.MaxUint32}),
		opaque("any"), opaque("\x9f\x78\x04\x42\xf6\x00\x00"), opaque("\x9f\x79\x08\x40\x5e\xc0\x00\x00\x00\x00\x00"),
	}
	var list agenttest.List
	var names []snmpserver.OID
	for i := range uint32(50) {
		names = append(names, snmpserver.OID{1, 3, i})
		list = append(list, snmpserver.VarBind{Name: names[i], Value: values[int(i)%len(values)]})
	}
	agent := agenttest.Serve(t, list)
	agent.Replace(list, 484)
	client := snmpclient.New(config.OwnAgent{Address: agent.Address().String(), Community: agenttest.Community, Timeout: time.Minute}, nil)
	defer client.Close()
	columns, err := client.Read(t.Context(), names, 0)
	if err != nil || len(columns) != len(list) {
		t.Fatalf("%d columns, %v", len(columns), err)
	}
	for i, column := range columns {
		if !reflect.DeepEqual(column[0], list[i]) {
			t.Errorf("got %v, want %v", column[0], list[i])
		}
	}
}
