package objects

import "github.com/gnmi2snmp/gnmi2snmp/internal/bgp"

// The scalars that describe the BGP speaker.
var (
	// Bit 3, counted from the top of the octet, stands for version 4.
	versionVector = fixed("The BGP versions supported, as a bit for each: only version 4.", 0x80>>(bgpVersion-1))
	asSize        = constant("The width of AS numbers in this module: always four octets.", 2)

	localAS = number("The router's AS, or 0.", func(r *Row) int64 {
		as, _ := r.pdu.Peers.Identity(r.pdu.primary())
		return int64(as)
	})
	localID = quad("The router's BGP identifier.", func(r *Row) [4]byte {
		_, id := r.pdu.Peers.Identity(r.pdu.primary())
		return id
	})

	inConfederation = truth("", func(r *Row) bool { return r.pdu.primaryInstance().ConfederationID.Value != 0 })
	confederationID = number("The AS of the router's confederation, or 0.",
		func(r *Row) int64 { return int64(r.pdu.primaryInstance().ConfederationID.Value) })

	reflector = truth("", func(r *Row) bool { return r.pdu.summarize().reflector })
	clusterID = quad("The cluster ID of the first peer that has one, else the BGP identifier of a route reflector, else 0.0.0.0.",
		func(r *Row) [4]byte { return r.pdu.summarize().clusterID })

	capabilitiesAvailable = constant("Whether the router can advertise capabilities: always true.", 1)
)

func (pdu *PDUState) primaryInstance() (instance bgp.Instance) {
	if primary := pdu.Peers.Instance(pdu.primary()); primary != nil {
		instance = *primary
	}
	return instance
}

// A summary holds the facts about the speaker that OpenConfig has only on its peers.
type summary struct {
	reflector    bool
	clusterID    [4]byte
	capabilities [256]bool
}

// summarize reads all peers of the primary instance, at most once for a snapshot.
func (pdu *PDUState) summarize() *summary {
	m := pdu.viewMemo()
	m.summaryOnce.Do(func() { m.summary = pdu.newSummary() })
	return &m.summary
}

func (pdu *PDUState) newSummary() (sum summary) {
	var cluster bgp.Optional[[4]byte]
	peers := pdu.primaryPeers()
	for i := range peers.len() {
		p := peers.at(pdu.Peers, i)
		sum.reflector = sum.reflector || p.ReflectorClient.Value
		cluster = cluster.Or(p.ClusterID)
		for _, code := range p.Capabilities {
			sum.capabilities[code] = true
		}
	}
	// Without a configured cluster ID a reflector uses its identifier (RFC 4456 §7).
	if sum.clusterID = cluster.Value; sum.reflector && !cluster.Valid {
		_, sum.clusterID = pdu.Peers.Identity(pdu.primary())
	}
	return sum
}
