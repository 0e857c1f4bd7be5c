package demo

import (
	"fmt"
	"io"
	"net"
	"strings"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// printNotifications prints a line for each trap until the socket is closed.
func printNotifications(out io.Writer, socket net.PacketConn) {
	decoder := &gosnmp.GoSNMP{Version: gosnmp.Version2c}
	packet := make([]byte, 1<<16)
	for {
		n, _, err := socket.ReadFrom(packet)
		if err != nil {
			return
		}
		if trap, err := decoder.UnmarshalTrap(packet[:n], false); err == nil {
			fmt.Fprintf(out, "%s  %s\n", time.Now().Format(time.TimeOnly), describeTrap(trap.Variables))
		}
	}
}

func describeTrap(variables []gosnmp.SnmpPDU) string {
	const (
		snmpTrapOID      = ".1.3.6.1.6.3.1.1.4.1.0"
		sysName          = ".1.3.6.1.2.1.1.5.0"
		bgpPeerState     = ".1.3.6.1.2.1.15.3.1.2."
		bgpPeerLastError = ".1.3.6.1.2.1.15.3.1.14."
	)
	var name, from, peer, cause string
	for _, v := range variables {
		octets, _ := v.Value.([]byte)
		switch {
		case v.Name == snmpTrapOID:
			name = trapName(fmt.Sprint(v.Value))
		case v.Name == sysName:
			from = fmt.Sprintf(" from %q", octets)
		case strings.HasPrefix(v.Name, bgpPeerState):
			peer = fmt.Sprintf(": peer %s is %v", strings.TrimPrefix(v.Name, bgpPeerState), bgp.State(number(v)))
		case strings.HasPrefix(v.Name, bgpPeerLastError) && len(octets) == 2 && octets[0] != 0:
			cause = fmt.Sprintf(" (last error: %s)", bgp.Error{Code: octets[0], Subcode: octets[1]}.AppendText(nil))
		}
	}
	return name + from + peer + cause
}

func trapName(oid string) string {
	switch oid {
	case ".1.3.6.1.6.3.1.1.5.1":
		return "coldStart"
	case ".1.3.6.1.2.1.15.0.1":
		return "bgpEstablishedNotification"
	case ".1.3.6.1.2.1.15.0.2":
		return "bgpBackwardTransNotification"
	default:
		return oid
	}
}
