package lab

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
)

// A Peer is the configuration of a neighbor. A Peer that the caller creates has no router at the
// far end and is never dialled, so it stays idle. A Peer returned by [Router.RemovePeer] comes
// up again when it is added back.
type Peer struct {
	Address     string // unique on the router, across its VRFs
	AS          uint32
	Description string
	VRF         string // empty for the default instance

	shown, shownLocal string // what gNMI shows in place of Address and local, if anything

	local    string
	port     uint16 // to dial; 0 to wait for the peer
	families []bgp.Family
	addPath  bool
	client   bool // of this router as a route reflector
}

// name returns the neighbor's address as gNMI shows it.
func (p Peer) name() string { return cmp.Or(p.shown, p.Address) }

// settings are the part of a neighbor's configuration that gNMI can change.
type settings struct {
	enabled bool

	connectRetry, holdTime, keepalive, advertisement uint16
}

// AddPeer configures a neighbor, and its VRF if that is new.
func (r *Router) AddPeer(p Peer) error {
	address, err := netip.ParseAddr(p.Address)
	if err != nil {
		return fmt.Errorf("%s: peer: %w", r.Name, err)
	}
	p.Address = address.String()
	if p.families == nil {
		p.families = []bgp.Family{familyOf(address)}
	}
	// GoBGP retries no sooner than every two seconds.
	s := &session{Peer: p, settings: settings{enabled: true, connectRetry: 2, holdTime: 30, keepalive: 10, advertisement: 1}}
	return r.change(func() error {
		if err := r.addVRF(p.VRF); err != nil {
			return err
		}
		if err := r.speaker.AddPeer(context.Background(), &api.AddPeerRequest{Peer: s.config(s.settings)}); err != nil {
			return err
		}
		r.sessions[p.Address] = s
		return nil
	})
}

// RemovePeer removes a neighbor and returns its configuration.
func (r *Router) RemovePeer(address string) (removed Peer, err error) {
	err = r.changeSession(address, func(s *session) error {
		removed = s.Peer
		delete(r.sessions, s.Address)
		return r.speaker.DeletePeer(context.Background(), &api.DeletePeerRequest{Address: s.Address})
	})
	return removed, err
}

// ShutPeer disables a neighbor. An established session ends with a Cease for
// administrative shutdown, which both ends record.
func (r *Router) ShutPeer(address string) error { return r.setEnabled(address, false) }

// EnablePeer undoes ShutPeer. The session returns in about two seconds.
func (r *Router) EnablePeer(address string) error { return r.setEnabled(address, true) }

func (r *Router) setEnabled(address string, enabled bool) error {
	return r.changeSession(address, func(s *session) error {
		next := s.settings
		next.enabled = enabled
		return r.reconfigure(s, next)
	})
}

func (r *Router) changeSession(address string, step func(*session) error) error {
	return r.change(func() error {
		s := r.sessionNamed(address)
		if s == nil {
			return fmt.Errorf("no peer %s", address)
		}
		return step(s)
	})
}

// sessionNamed returns the session that gNMI shows at an address, or nil.
func (r *Router) sessionNamed(address string) *session {
	for _, s := range r.sessions {
		if s.name() == address {
			return s
		}
	}
	return nil
}

// reconfigure gives a session new settings. New timers apply from the next time it comes up.
func (r *Router) reconfigure(s *session, next settings) error {
	if _, err := r.readPeers(); err != nil {
		return err
	}
	if _, err := r.speaker.UpdatePeer(context.Background(), &api.UpdatePeerRequest{Peer: s.config(next)}); err != nil {
		return err
	}
	// GoBGP replaces a neighbor when it is shut or enabled, and reports no reason for the end of
	// the old session.
	if next.enabled != s.enabled {
		if s.state == bgp.BGP_FSM_ESTABLISHED {
			s.sent.notify(bgp.BGP_ERROR_CEASE, bgp.BGP_ERROR_SUB_ADMINISTRATIVE_SHUTDOWN)
		}
		s.enter(bgp.BGP_FSM_IDLE)
		s.carryCounters()
	}
	s.settings = next
	return nil
}

// renew replaces GoBGP's neighbor with a new one. After a session ends the old
// one would refuse connections for five seconds.
func (r *Router) renew(s *session) error {
	peers, err := r.readPeers()
	if err != nil || peers[s.Address].GetState().GetSessionState() != api.PeerState_SESSION_STATE_IDLE {
		return err
	}
	if err := r.speaker.DeletePeer(context.Background(), &api.DeletePeerRequest{Address: s.Address}); err != nil {
		return err
	}
	s.carryCounters()
	return r.speaker.AddPeer(context.Background(), &api.AddPeerRequest{Peer: s.config(s.settings)})
}

// readPeers returns GoBGP's neighbors by address, and notes their message counts.
func (r *Router) readPeers() (map[string]*api.Peer, error) {
	peers := map[string]*api.Peer{}
	err := r.speaker.ListPeer(context.Background(), &api.ListPeerRequest{EnableAdvertised: true}, func(p *api.Peer) {
		address := p.GetConf().GetNeighborAddress()
		peers[address] = p
		if s := r.sessions[address]; s != nil {
			s.sent.current, s.received.current = countsOf(p.GetState().GetMessages().GetSent()), countsOf(p.GetState().GetMessages().GetReceived())
		}
	})
	return peers, err
}

type prefixCounts struct{ sent, received uint64 }

func (r *Router) prefixCounts(address string) (counts prefixCounts, established bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	peers, err := r.readPeers()
	for _, family := range peers[address].GetAfiSafis() {
		counts.sent += family.GetState().GetAdvertised()
		counts.received += family.GetState().GetReceived()
	}
	return counts, err == nil && r.sessions[address].state == bgp.BGP_FSM_ESTABLISHED &&
		peers[address].GetState().GetSessionState() == api.PeerState_SESSION_STATE_ESTABLISHED
}

// VRFs returns the names of the router's VRFs.
func (r *Router) VRFs() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Sorted(maps.Keys(r.vrfs))
}

func (r *Router) addVRF(name string) error {
	if name == "" || r.vrfs[name] {
		return nil
	}
	id := uint32(len(r.vrfs) + 1)
	rd, err := apiutil.MarshalRD(bgp.NewRouteDistinguisherTwoOctetAS(64501, id))
	if err != nil {
		return err
	}
	targets, err := apiutil.MarshalRTs([]bgp.ExtendedCommunityInterface{
		bgp.NewTwoOctetAsSpecificExtended(bgp.EC_SUBTYPE_ROUTE_TARGET, 64501, id, true),
	})
	if err != nil {
		return err
	}
	vrf := &api.Vrf{Name: name, Id: id, Rd: rd, ImportRt: targets, ExportRt: targets}
	if err := r.speaker.AddVrf(context.Background(), &api.AddVrfRequest{Vrf: vrf}); err != nil {
		return err
	}
	r.vrfs[name] = true
	return nil
}

// maxPaths is how many paths to one prefix an add-path session carries.
const maxPaths = 8

// config returns the neighbor as GoBGP takes it.
func (p Peer) config(s settings) *api.Peer {
	peer := &api.Peer{
		Conf:           &api.PeerConf{NeighborAddress: p.Address, PeerAsn: p.AS, Vrf: p.VRF, AdminDown: !s.enabled},
		Transport:      &api.Transport{LocalAddress: p.local, RemotePort: uint32(p.port), PassiveMode: p.port == 0},
		RouteReflector: &api.RouteReflector{RouteReflectorClient: p.client},
		Timers: &api.Timers{Config: &api.TimersConfig{
			ConnectRetry:                 uint64(s.connectRetry),
			HoldTime:                     uint64(s.holdTime),
			KeepaliveInterval:            uint64(s.keepalive),
			MinimumAdvertisementInterval: uint64(s.advertisement),
		}},
	}
	for _, f := range p.families {
		family := &api.AfiSafi{Config: &api.AfiSafiConfig{Family: apiutil.ToApiFamily(f.Afi(), f.Safi()), Enabled: true}}
		if p.addPath {
			family.AddPaths = &api.AddPaths{Config: &api.AddPathsConfig{Receive: true, SendMax: maxPaths}}
		}
		peer.AfiSafis = append(peer.AfiSafis, family)
	}
	return peer
}

func familyOf(address netip.Addr) bgp.Family {
	if address.Is4() {
		return bgp.RF_IPv4_UC
	}
	return bgp.RF_IPv6_UC
}
