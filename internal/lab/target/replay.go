package target

import (
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// A Replay is a source that sends a capture as it was recorded, and then keeps
// the stream open. It adds a sync to a capture that has none.
//
// A client with several RPCs must not see a recorded flap once on each, so the
// capture is divided. An update or delete goes to the RPCs with a path that
// overlaps it, whatever their keys. What overlaps no part of OpenConfig BGP or
// /system/state goes to the RPC that asks for neighbors. ON_CHANGE paths get
// nothing unless they are in the RIB. Syncs go to all.
type Replay struct {
	responses []*gnmi.SubscribeResponse
}

// NewReplay returns a source that sends the responses, which it never modifies.
func NewReplay(responses []*gnmi.SubscribeResponse) *Replay {
	return &Replay{responses: responses}
}

func (r *Replay) serve(s *stream) error {
	filter, synced := newReplayFilter(s.list), false
	for _, response := range r.responses {
		synced = synced || response.GetSyncResponse()
		if part := filter.part(response); part != nil {
			if err := s.rpc.Send(part); err != nil {
				return err
			}
		}
	}
	if !synced {
		if err := s.sendSync(); err != nil {
			return err
		}
	}
	return s.sendUpdates(nil)
}

// A replayFilter lists the schema paths whose data an RPC receives.
type replayFilter []string

const neighborsPath = "/bgp/neighbors/"

// schemaPath returns a path's names, with BGP at the top wherever the router has it.
func schemaPath(p Path) string {
	const bgp = "/network-instances/network-instance/protocols/protocol/bgp/"
	names := p.names()
	if names != "/" && strings.HasPrefix(bgp, names) {
		return "/bgp/"
	}
	if rest, ok := strings.CutPrefix(names, bgp); ok {
		return "/bgp/" + rest
	}
	return names
}

func newReplayFilter(list *gnmi.SubscriptionList) replayFilter {
	var s replayFilter
	for _, sub := range list.GetSubscription() {
		path := Join(list.GetPrefix(), sub.GetPath())
		onChange := list.GetMode() == gnmi.SubscriptionList_STREAM && sub.GetMode() == gnmi.SubscriptionMode_ON_CHANGE
		if !onChange || path.contains("bgp/rib", "bgp-rib") {
			s = append(s, schemaPath(path))
		}
	}
	return s
}

func (s replayFilter) overlaps(path string) bool {
	return slices.ContainsFunc(s, func(own string) bool {
		return strings.HasPrefix(own, path) || strings.HasPrefix(path, own)
	})
}

func (s replayFilter) includes(p Path) bool {
	known := replayFilter{"/bgp/global/", neighborsPath, "/bgp/peer-groups/", "/bgp/rib/", "/system/state/"}
	at := schemaPath(p)
	return s.overlaps(at) || !known.overlaps(at) && s.overlaps(neighborsPath)
}

// part returns what the RPC receives of a response, or nil.
func (s replayFilter) part(response *gnmi.SubscribeResponse) *gnmi.SubscribeResponse {
	n := response.GetUpdate()
	b := Batch{Prefix: n.GetPrefix().GetElem(), Delete: n.GetDelete(), Update: n.GetUpdate()}
	if response.GetSyncResponse() || b.empty() && s.overlaps(neighborsPath) {
		return response
	}
	if b = b.filter(func(p Path) bool { return s.includes(b.full(p)) }); b.empty() {
		return nil
	}
	part := &gnmi.Notification{Timestamp: n.Timestamp, Prefix: n.Prefix, Atomic: n.Atomic, Delete: b.Delete, Update: b.Update}
	return &gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: part}, Extension: response.Extension}
}
