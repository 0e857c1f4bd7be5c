package lab

import (
	"cmp"
	"reflect"
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

// A Model is a YANG model that a router serves its BGP in.
type Model uint8

// The models.
const (
	OpenConfig Model = iota
	SRLinux
	SROS
)

// Speak makes the router serve its peers in a model, and replaces its server's quirks by
// those of the model's platform. Nokia's models have no routes here, and take no Set.
func (r *Router) Speak(model Model) error {
	var quirks target.Quirks
	if model != OpenConfig {
		quirks.RefusedPaths = []string{"network-instances", "bgp/neighbors", "bgp-rib"}
		quirks.Modules = map[Model][]string{SRLinux: {"urn:nokia.com:srlinux:bgp:bgp:srl_nokia-bgp"}, SROS: {"nokia-state", "nokia-conf"}}[model]
	}
	r.Server.SetQuirks(quirks)
	return r.change(func() error {
		r.model = model
		return nil
	})
}

// A nativeTree is leaves in one of Nokia's models.
type nativeTree target.Leaves

// put adds leaves under a prefix, except those that are nil pointers or empty text.
func (t nativeTree) put(prefix string, leaves target.Leaves) {
	for path, value := range leaves {
		if v := reflect.Indirect(reflect.ValueOf(value)); v.IsValid() && v.Interface() != "" {
			t[prefix+"/"+path] = v.Interface()
		}
	}
}

// nativeLeaves translates the state from OpenConfig.
func (s state) nativeLeaves() target.Leaves {
	t, system := nativeTree{}, s.root.System
	if s.model == SRLinux {
		t.put("/system", target.Leaves{"name/host-name": system.Hostname, "information/last-booted": dateAndTime(system.BootTime)})
	} else {
		t.put("/state/system", target.Leaves{"oper-name": system.Hostname, "up-time": time.Since(time.Unix(0, int64(*system.BootTime))).Milliseconds()})
	}
	for name, instance := range s.root.NetworkInstance {
		for _, protocol := range instance.Protocol {
			if s.model == SRLinux {
				t.putSRLinux(name, protocol.Bgp)
			} else {
				t.putSROS(name, protocol.Bgp)
			}
		}
	}
	return target.Leaves(t)
}

func (t nativeTree) putSRLinux(instance string, b *ocBGP) {
	root := "/network-instance[name=" + instance + "]/protocols/bgp"
	t.put(root, target.Leaves{"admin-state": "enable", "autonomous-system": b.Global.As, "router-id": b.Global.RouterId})
	for address, n := range b.Neighbor {
		at := root + "/neighbor[peer-address=" + address + "]"
		t.put(at, target.Leaves{
			"admin-state": adminState(*n.Enabled), "description": n.Description, "peer-as": n.PeerAs, "local-as/as-number": n.LocalAs,
			"session-state": strings.ToLower(n.SessionState.String()), "peer-router-id": n.NeighborRouterId,
			"established-transitions": n.EstablishedTransitions, "last-established": dateAndTime(n.LastEstablished),
			"timers/connect-retry": n.Timers.ConnectRetry, "timers/minimum-advertisement-interval": n.Timers.MinimumAdvertisementInterval,
			"timers/hold-time": n.Timers.HoldTime, "timers/keepalive-interval": n.Timers.KeepaliveInterval,
			"timers/negotiated-hold-time": n.Timers.NegotiatedHoldTime, "transport/local-address": n.Transport.LocalAddress,
			"transport/local-port": n.Transport.LocalPort, "transport/remote-port": n.Transport.RemotePort,
		})
		t.put(at+"/sent-messages", srLinuxMessages(n.Messages.Sent, n.Cisco.AllMsgTxCount))
		t.put(at+"/received-messages", srLinuxMessages((*ocSent)(n.Messages.Received), n.Cisco.AllMsgRxCount))
		for name, f := range n.AfiSafi {
			p := f.Prefixes
			t.put(at+"/afi-safi[afi-safi-name=srl_nokia-common:"+ipVersion(name)+"-unicast]", target.Leaves{
				"admin-state": "enable", "oper-state": map[bool]string{true: "up", false: "down"}[*f.Active],
				"received-routes": p.ReceivedPrePolicy, "rejected-routes": *p.ReceivedPrePolicy - *p.Received,
				"active-routes": p.Installed, "sent-routes": p.Sent,
			})
		}
	}
}

func srLinuxMessages(m *ocSent, total *uint64) target.Leaves {
	leaves := target.Leaves{"total-updates": m.UPDATE, "total-messages": total, "total-notifications": m.NOTIFICATION}
	if *m.NOTIFICATION > 0 {
		leaves["last-notification-time"] = dateAndTime(m.LastNotificationTime)
		leaves["last-notification-error-code"] = srLinuxError(m.LastNotificationErrorCode.String())
		leaves["last-notification-error-subcode"] = srLinuxError(m.LastNotificationErrorSubcode.String())
	}
	return leaves
}

// srLinuxError returns SR Linux's words for one of the identities of errorNames.
func srLinuxError(identity string) string {
	return cmp.Or(map[string]string{
		"MESSAGE_HEADER_ERROR": "Message Header Error", "OPEN_MESSAGE_ERROR": "Open Message Error",
		"UPDATE_MESSAGE_ERROR": "Update Message Error", "HOLD_TIMER_EXPIRED": "Hold Timer Error",
		"FINITE_STATE_MACHINE_ERROR": "Finite State Machine Error", "CEASE": "Cease",
		"ADMINISTRATIVE_SHUTDOWN": "Administrative Shutdown", "PEER_DE_CONFIGURED": "Peer De-configured",
		"ADMINISTRATIVE_RESET": "Administrative Reset", "OTHER_CONFIG_CHANGE": "Other Configuration Change",
	}[identity], "Unspecific")
}

func (t nativeTree) putSROS(instance string, b *ocBGP) {
	in := "/service/vprn[service-name=" + instance + "]"
	if instance == target.DefaultInstance {
		in = "/router[router-name=Base]"
	}
	t.put("", target.Leaves{"state" + in + "/oper-router-id": b.Global.RouterId, "configure" + in + "/autonomous-system": b.Global.As})
	for address, n := range b.Neighbor {
		neighbor := in + "/bgp/neighbor[ip-address=" + address + "]"
		t.put("/configure"+neighbor, target.Leaves{
			"description": n.Description, "peer-as": n.PeerAs, "hold-time/seconds": n.Timers.HoldTime, "keepalive": n.Timers.KeepaliveInterval,
			"connect-retry": n.Timers.ConnectRetry, "min-route-advertisement": n.Timers.MinimumAdvertisementInterval,
			// A leaf at its default is left out.
			"admin-state": strings.TrimPrefix(adminState(*n.Enabled), "enable"),
		})
		state := map[string]string{"OPENSENT": "OpenSent", "OPENCONFIRM": "OpenConfirm", "ESTABLISHED": "Established"}[n.SessionState.String()]
		t.put("/state"+neighbor+"/statistics", target.Leaves{
			"session-state": cmp.Or(state, "Idle"), "peer-identifier": n.NeighborRouterId,
			"established-transitions": n.EstablishedTransitions, "last-established-time": dateAndTime(n.LastEstablished),
			"operational-local-address": n.Transport.LocalAddress, "local-port": n.Transport.LocalPort, "peer-port": n.Transport.RemotePort,
			"hold-time-interval": n.Timers.NegotiatedHoldTime,
			"received/updates":   n.Messages.Received.UPDATE, "received/messages": n.Cisco.AllMsgRxCount,
			"sent/updates": n.Messages.Sent.UPDATE, "sent/messages": n.Cisco.AllMsgTxCount,
		})
		for name, f := range n.AfiSafi {
			p := f.Prefixes
			t.put("/state"+neighbor+"/statistics/family-prefix/"+ipVersion(name), target.Leaves{
				"received": p.ReceivedPrePolicy, "rejected": *p.ReceivedPrePolicy - *p.Received, "active": p.Installed, "sent": p.Sent,
			})
		}
	}
}

func adminState(enabled bool) string {
	return map[bool]string{true: "enable", false: "disable"}[enabled]
}

func ipVersion(family ygen.E_Bgp_AFI_SAFI_TYPE) string {
	return strings.ToLower(family.String()[:len("IPV4")])
}

// dateAndTime returns nanoseconds since the epoch as RFC 3339, or "" for 0.
func dateAndTime(nanoseconds *uint64) string {
	if *nanoseconds == 0 {
		return ""
	}
	return time.Unix(0, int64(*nanoseconds)).UTC().Format(time.RFC3339Nano)
}
