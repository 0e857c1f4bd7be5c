package lab

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/openconfig/ygot/ygot"
	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/ygen"
)

type (
	ocBGP      = ygen.NetworkInstance_Protocol_Bgp
	ocNeighbor = ygen.NetworkInstance_Protocol_Bgp_Neighbor
	ocSent     = ygen.NetworkInstance_Protocol_Bgp_Neighbor_Messages_Sent
	ocReceived = ygen.NetworkInstance_Protocol_Bgp_Neighbor_Messages_Received
)

// A state is a router's whole OpenConfig tree. Routes are kept beside the
// generated structs, where each of the eight tables has a type of its own.
type state struct {
	root   *ygen.Root
	routes target.Leaves
	// model is the one that the state is served in.
	model Model
}

func (s state) leaves() ([]target.Leaf, error) {
	if s.model != OpenConfig {
		return leavesOf(s.nativeLeaves()), nil
	}
	notifications, err := ygot.TogNMINotifications(s.root, 0, ygot.GNMINotificationsConfig{UsePathElem: true})
	if err != nil {
		return nil, fmt.Errorf("rendering the state: %w", err)
	}
	var leaves []target.Leaf
	for _, n := range notifications {
		for _, u := range n.GetUpdate() {
			leaves = append(leaves, target.Leaf{Path: target.Join(n.GetPrefix(), u.GetPath()), Value: u.GetVal()})
		}
	}
	return append(leaves, leavesOf(s.routes)...), nil
}

func leavesOf(values target.Leaves) (leaves []target.Leaf) {
	for path, value := range values {
		leaves = append(leaves, target.Leaf{Path: target.MustPath(path), Value: target.Value(value)})
	}
	return leaves
}

func (r *Router) readState() (state, error) {
	peers, err := r.readPeers()
	if err != nil {
		return state{}, fmt.Errorf("reading peers: %w", err)
	}
	now := state{&ygen.Root{System: &ygen.System{Hostname: new(r.Name), BootTime: timestamp(r.booted)}}, target.Leaves{}, r.model}
	for _, vrf := range append(slices.Collect(maps.Keys(r.vrfs)), "") {
		b := now.root.GetOrCreateNetworkInstance(cmp.Or(vrf, target.DefaultInstance)).
			GetOrCreateProtocol(ygen.Bgp_INSTALL_PROTOCOL_TYPE_BGP, target.ProtocolName).GetOrCreateBgp()
		b.Global = &ygen.NetworkInstance_Protocol_Bgp_Global{As: new(r.AS), RouterId: new(r.ID)}
		for address, s := range r.sessions {
			if s.VRF == vrf {
				r.fillNeighbor(b.GetOrCreateNeighbor(s.name()), s, peers[address])
			}
		}
		for _, family := range []bgp.Family{bgp.RF_IPv4_UC, bgp.RF_IPv6_UC} {
			if err := (&rib{router: r, vrf: vrf, family: family, bgp: b, routes: now.routes}).fill(); err != nil {
				return state{}, fmt.Errorf("reading routes: %w", err)
			}
		}
	}
	return now, nil
}

func (r *Router) fillNeighbor(n *ocNeighbor, s *session, live *api.Peer) {
	n.Description, n.Enabled = new(s.Description), new(s.enabled)
	n.PeerAs, n.LocalAs, n.PeerType = new(s.AS), new(r.AS), ygen.Bgp_PeerType_EXTERNAL
	if s.AS == r.AS {
		n.PeerType = ygen.Bgp_PeerType_INTERNAL
	}
	n.SessionState = sessionState(s.state)
	n.EstablishedTransitions, n.LastEstablished = new(s.transitions), timestamp(s.changed)

	n.GetOrCreateMessages().Sent, n.Messages.Received = s.sent.messages(), (*ocReceived)(s.received.messages())
	n.GetOrCreateCisco().AllMsgTxCount, n.Cisco.AllMsgRxCount = new(s.sent.total()), new(s.received.total())

	timers := n.GetOrCreateTimers()
	timers.ConnectRetry, timers.MinimumAdvertisementInterval = new(s.connectRetry), new(s.advertisement)
	timers.HoldTime, timers.KeepaliveInterval = new(s.holdTime), new(s.keepalive)

	n.GetOrCreateTransport().PassiveMode = new(s.port == 0)
	if s.local != "" {
		n.Transport.LocalAddress = new(cmp.Or(s.shownLocal, s.local))
	}
	if s.client {
		n.GetOrCreateRouteReflector().RouteReflectorClient = new(true)
		n.RouteReflector.RouteReflectorClusterId = ygen.UnionString(r.ID)
	}

	established := s.state == bgp.BGP_FSM_ESTABLISHED
	if established {
		fillConnection(n, s.opened)
		timers.NegotiatedHoldTime = new(uint16(live.GetTimers().GetState().GetNegotiatedHoldTime()))
	}
	for _, f := range live.GetAfiSafis() {
		family := n.GetOrCreateAfiSafi(familyName(apiutil.ToFamily(f.GetConfig().GetFamily())))
		family.Enabled, family.Active = new(true), new(established)
		family.Prefixes = &ygen.NetworkInstance_Protocol_Bgp_Neighbor_AfiSafi_Prefixes{
			ReceivedPrePolicy: new(uint32(f.GetState().GetReceived())),
			Received:          new(uint32(f.GetState().GetAccepted())),
			Sent:              new(uint32(f.GetState().GetAdvertised())),
			Installed:         new(uint32(0)), // counted with the RIB
		}
	}
}

func fillConnection(n *ocNeighbor, opened apiutil.Peer) {
	n.NeighborRouterId = new(opened.State.RouterID.String())
	n.Transport.RemoteAddress = n.NeighborAddress
	n.Transport.LocalPort, n.Transport.RemotePort = new(uint16(opened.Transport.LocalPort)), new(uint16(opened.Transport.RemotePort))

	names := map[bgp.BGPCapabilityCode]ygen.E_Bgp_BGP_CAPABILITY{
		bgp.BGP_CAP_MULTIPROTOCOL:        ygen.Bgp_BGP_CAPABILITY_MPBGP,
		bgp.BGP_CAP_ROUTE_REFRESH:        ygen.Bgp_BGP_CAPABILITY_ROUTE_REFRESH,
		bgp.BGP_CAP_EXTENDED_NEXTHOP:     ygen.Bgp_BGP_CAPABILITY_EXTENDED_NEXTHOP_ENCODING,
		bgp.BGP_CAP_FOUR_OCTET_AS_NUMBER: ygen.Bgp_BGP_CAPABILITY_ASN32,
		bgp.BGP_CAP_ADD_PATH:             ygen.Bgp_BGP_CAPABILITY_ADD_PATHS,
	}
	for _, c := range opened.State.RemoteCap {
		if name, ok := names[c.Code()]; ok {
			n.SupportedCapabilities = append(n.SupportedCapabilities, name)
		}
	}
	slices.Sort(n.SupportedCapabilities)
	n.SupportedCapabilities = slices.Compact(n.SupportedCapabilities)
}

func (d *direction) messages() *ocSent {
	c := d.counts()
	m := &ocSent{
		OPEN: new(c.open), UPDATE: new(c.update), KEEPALIVE: new(c.keepalive), ROUTEREFRESH: new(c.refresh),
		NOTIFICATION: new(d.notifications),
	}
	if d.notifications > 0 {
		m.LastNotificationTime = timestamp(d.notified)
		m.LastNotificationErrorCode, m.LastNotificationErrorSubcode = errorNames(d.code, d.subcode)
	}
	return m
}

// errorNames returns the identities of the errors that end a lab session: those
// of RFC 4271 section 4.5, with the Cease subcodes of RFC 4486.
func errorNames(code, subcode uint8) (ygen.E_Bgp_BGP_ERROR_CODE, ygen.E_Bgp_BGP_ERROR_SUBCODE) {
	codes := map[uint8]ygen.E_Bgp_BGP_ERROR_CODE{
		1: ygen.Bgp_BGP_ERROR_CODE_MESSAGE_HEADER_ERROR,
		2: ygen.Bgp_BGP_ERROR_CODE_OPEN_MESSAGE_ERROR,
		3: ygen.Bgp_BGP_ERROR_CODE_UPDATE_MESSAGE_ERROR,
		4: ygen.Bgp_BGP_ERROR_CODE_HOLD_TIMER_EXPIRED,
		5: ygen.Bgp_BGP_ERROR_CODE_FINITE_STATE_MACHINE_ERROR,
		6: ygen.Bgp_BGP_ERROR_CODE_CEASE,
	}
	subcodes := map[[2]uint8]ygen.E_Bgp_BGP_ERROR_SUBCODE{
		{6, 2}: ygen.Bgp_BGP_ERROR_SUBCODE_ADMINISTRATIVE_SHUTDOWN,
		{6, 3}: ygen.Bgp_BGP_ERROR_SUBCODE_PEER_DE_CONFIGURED,
		{6, 4}: ygen.Bgp_BGP_ERROR_SUBCODE_ADMINISTRATIVE_RESET,
		{6, 6}: ygen.Bgp_BGP_ERROR_SUBCODE_OTHER_CONFIG_CHANGE,
	}
	return codes[code], cmp.Or(subcodes[[2]uint8{code, subcode}], ygen.Bgp_BGP_ERROR_SUBCODE_UNSPECIFIC)
}

func sessionState(state bgp.FSMState) ygen.E_Bgp_SessionState {
	switch state {
	case bgp.BGP_FSM_OPENSENT:
		return ygen.Bgp_SessionState_OPENSENT
	case bgp.BGP_FSM_OPENCONFIRM:
		return ygen.Bgp_SessionState_OPENCONFIRM
	case bgp.BGP_FSM_ESTABLISHED:
		return ygen.Bgp_SessionState_ESTABLISHED
	}
	return ygen.Bgp_SessionState_IDLE
}

func familyName(f bgp.Family) ygen.E_Bgp_AFI_SAFI_TYPE {
	if f == bgp.RF_IPv6_UC {
		return ygen.Bgp_AFI_SAFI_TYPE_IPV6_UNICAST
	}
	return ygen.Bgp_AFI_SAFI_TYPE_IPV4_UNICAST
}

func timestamp(t time.Time) *uint64 {
	if t.IsZero() {
		return new(uint64(0))
	}
	return new(uint64(t.UnixNano()))
}
