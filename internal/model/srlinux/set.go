package srlinux

import (
	"strconv"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
)

// updates returns the updates of a gNMI Set that makes edits.
func updates(edits []bgp.Edit) (all []*gnmi.Update, _ error) {
	for _, edit := range edits {
		leaf, value := render(edit)
		path := model.Path(instanceModule, neighborPath+"/"+leaf)
		path.Elem[0].Key["name"], path.Elem[3].Key["peer-address"] = edit.Peer.Instance, edit.Peer.Neighbor
		all = append(all, &gnmi.Update{Path: path, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte(value)}}})
	}
	return all, nil
}

// render returns an edit's leaf under the neighbor, and its value in JSON.
func render(edit bgp.Edit) (leaf, value string) {
	switch {
	case edit.Setting != bgp.SetEnabled:
		return "timers/" + [...]string{
			bgp.SetConnectRetry: "connect-retry", bgp.SetHoldTime: "hold-time",
			bgp.SetKeepalive: "keepalive-interval", bgp.SetMinAdvertisement: "minimum-advertisement-interval",
		}[edit.Setting], strconv.Itoa(int(edit.Value))
	case edit.Value == 0:
		return "admin-state", `"disable"`
	default:
		return "admin-state", `"enable"`
	}
}
