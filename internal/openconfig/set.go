package openconfig

import (
	"strconv"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// Updates returns the updates of a gNMI Set that makes edits. Each path has the
// router's own keys, and as its origin its module, like those of a topic. The
// values are JSON_IETF, the one encoding that every router takes in a Set.
func Updates(edits []bgp.Edit) []*gnmi.Update {
	updates := make([]*gnmi.Update, len(edits))
	for i, edit := range edits {
		value := strconv.Itoa(int(edit.Value))
		if edit.Setting == bgp.SetEnabled {
			value = strconv.FormatBool(edit.Value != 0)
		}
		updates[i] = &gnmi.Update{
			Path: settingPath(edit.Peer, edit.Setting),
			Val:  &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(value)}},
		}
	}
	return updates
}

func settingPath(peer bgp.PeerID, setting bgp.Setting) *gnmi.Path {
	relative := "neighbors/neighbor/" + [...]string{
		bgp.SetEnabled:          "config/enabled",
		bgp.SetConnectRetry:     "timers/config/connect-retry",
		bgp.SetHoldTime:         "timers/config/hold-time",
		bgp.SetKeepalive:        "timers/config/keepalive-interval",
		bgp.SetMinAdvertisement: "timers/config/minimum-advertisement-interval",
	}[setting]
	path := Scope{Instances: []string{peer.Instance}, Protocol: peer.Protocol, TopLevel: peer.Instance == ""}.pathsUnderBGP(relative)[0]
	for _, elem := range path.Elem {
		if elem.Name == "protocol" && peer.Protocol == "" {
			elem.Key = nil
		}
		if elem.Name == "neighbor" {
			elem.Key = map[string]string{"neighbor-address": peer.Neighbor}
		}
	}
	return path
}
