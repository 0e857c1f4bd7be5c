package openconfig

import (
	"fmt"
	"slices"

	"github.com/openconfig/gnmi/proto/gnmi"
	"github.com/openconfig/ygot/ygot"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

// updates returns the updates of a gNMI Set that makes edits. Each path has the router's
// own keys, and its module as its origin.
func updates(edits []bgp.Edit) (all []*gnmi.Update, _ error) {
	for _, edit := range edits {
		update, err := render(edit)
		if err != nil {
			return nil, fmt.Errorf("edit of %s: %w", edit.Peer.Neighbor, err)
		}
		path := neighborPath(edit.Peer)
		path.Elem = slices.Concat(path.Elem, update.Path.Elem)
		all = append(all, &gnmi.Update{Path: path, Val: update.Val})
	}
	return all, nil
}

// render checks an edit against the schema, and returns its path under the neighbor with
// its value in JSON_IETF.
func render(edit bgp.Edit) (*gnmi.Update, error) {
	n := &ygen.NetworkInstance_Protocol_Bgp_Neighbor{}
	switch edit.Setting {
	case bgp.SetEnabled:
		n.Enabled = new(edit.Value != 0)
	case bgp.SetConnectRetry:
		n.GetOrCreateTimers().ConnectRetry = &edit.Value
	case bgp.SetHoldTime:
		n.GetOrCreateTimers().HoldTime = &edit.Value
	case bgp.SetKeepalive:
		n.GetOrCreateTimers().KeepaliveInterval = &edit.Value
	case bgp.SetMinAdvertisement:
		n.GetOrCreateTimers().MinimumAdvertisementInterval = &edit.Value
	}
	if err := n.Validate(); err != nil {
		return nil, err
	}
	// The shadow path of a state leaf is its twin under config.
	diff, err := ygot.Diff(&ygen.NetworkInstance_Protocol_Bgp_Neighbor{}, n, &ygot.DiffPathOpt{PreferShadowPath: true})
	if err != nil {
		return nil, err
	}
	update := diff.Update[0]
	// ygot renders a lone leaf as a typed scalar, which not every router takes in a Set.
	var scalar any = update.Val.GetUintVal()
	if edit.Setting == bgp.SetEnabled {
		scalar = update.Val.GetBoolVal()
	}
	update.Val = &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: fmt.Append(nil, scalar)}}
	return update, nil
}

func neighborPath(id bgp.PeerID) *gnmi.Path {
	paths := bgpPaths{topLevel: id.Instance == "", instances: []string{id.Instance}, protocol: id.Protocol}
	path := paths.inEachInstance("neighbors/neighbor")[0]
	path.Elem[len(path.Elem)-1].Key = map[string]string{"neighbor-address": id.Neighbor}
	for _, elem := range path.Elem {
		// A router that sent no protocol keys gets none, since a Set cannot have wildcards.
		if elem.Name == "protocol" && id.Protocol == "" {
			elem.Key = nil
		}
	}
	return path
}
