package openconfig

// The leaves of a neighbor. A peer group, the global container and the system
// container use those that they have in common with it.
const (
	// Leaves that hold text come first.
	leafDescription leaf = iota
	leafPeerGroup
	leafLocalAddress
	leafRemoteAddress

	// leafKey is any copy of the row's key, which only shows that the row exists.
	leafKey
	leafSessionState
	leafEnabled
	leafPeerAS
	leafLocalAS
	leafRouterID
	leafTransitions
	leafLastEstablished
	leafCapabilities
	leafLocalPort
	leafRemotePort
	leafConnectRetry
	leafHoldTime
	leafKeepalive
	leafMinAdvertisement
	leafNegotiatedHold
	leafReflectorClient
	leafClusterID

	// Each direction has the leaves from leafUpdates to leafErrorTime, at these offsets.
	leavesReceived
	leavesSent    = leavesReceived + directionLeaves
	peerLeafCount = leavesSent + directionLeaves

	textLeafCount = leafKey

	leafHostname            = leafDescription
	leafBootTime            = leafLastEstablished
	leafConfederationID     = leafPeerAS
	leafConfederationMember = leafPeerGroup
)

const (
	leafUpdates leaf = iota
	leafNotifications
	leafOpens
	leafKeepalives
	leafRefreshes
	leafTotal
	leafErrorCode
	leafErrorSubcode
	leafErrorTime
	directionLeaves
)

// The leaves of an address family of a neighbor.
const (
	leafFamilyKey leaf = iota
	leafFamilyActive
	leafFamilyEnabled
	leafPrePolicy
	leafAccepted
	leafInstalled
	leafSent
	familyLeafCount
)

// peerSchema is never changed.
var peerSchema = newPeerSchema()

func newPeerSchema() *node {
	root := &node{}
	root.at("system").declare(table{kind: rowSystem}, append(
		withConfig(field{leafHostname, "state/hostname"}), field{leafBootTime, "state/boot-time"})...)

	for _, bgp := range bgpRoots(root) {
		neighbor := bgp.list("neighbors/neighbor", listKey{"neighbor-address", keyPeer})
		neighbor.declare(table{kind: rowNeighbor}, neighborFields()...)
		neighbor.declare(table{kind: rowNeighbor}, vendorFields()...)
		neighbor.list("afi-safis/afi-safi", listKey{"afi-safi-name", keyFamily}).declare(table{kind: rowFamily},
			field{leafFamilyKey, "state/afi-safi-name"},
			field{leafFamilyActive, "state/active"},
			field{leafFamilyEnabled, "state/enabled"},
			field{leafPrePolicy, "state/prefixes/received-pre-policy"},
			field{leafAccepted, "state/prefixes/received"},
			field{leafInstalled, "state/prefixes/installed"},
			field{leafSent, "state/prefixes/sent"},
		)
		bgp.list("peer-groups/peer-group", listKey{"peer-group-name", keyPeer}).declare(table{kind: rowGroup}, inheritedFields()...)
		bgp.at("global").declare(table{kind: rowGlobal}, withConfig(
			field{leafLocalAS, "state/as"},
			field{leafRouterID, "state/router-id"},
			field{leafConfederationID, "confederation/state/identifier"},
			field{leafConfederationMember, "confederation/state/member-as"},
		)...)
	}

	// SR Linux has these only in its own model.
	root.list("network-instance", listKey{"name", keyInstance}).
		list("protocols/bgp/neighbor", listKey{"peer-address", keyPeer}).declare(table{kind: rowNative},
		field{leafRouterID, "peer-router-id"},
		field{leavesReceived + leafTotal, "received-messages/total-messages"},
		field{leavesSent + leafTotal, "sent-messages/total-messages"},
	)
	return root
}

// inheritedFields are those that a neighbor may leave to its peer group.
func inheritedFields() []field {
	return withConfig(
		field{leafPeerAS, "state/peer-as"},
		field{leafLocalAS, "state/local-as"},
		field{leafConnectRetry, "timers/state/connect-retry"},
		field{leafHoldTime, "timers/state/hold-time"},
		field{leafKeepalive, "timers/state/keepalive-interval"},
		field{leafMinAdvertisement, "timers/state/minimum-advertisement-interval"},
		field{leafLocalAddress, "transport/state/local-address"},
		field{leafReflectorClient, "route-reflector/state/route-reflector-client"},
		field{leafClusterID, "route-reflector/state/route-reflector-cluster-id"},
	)
}

func neighborFields() []field {
	fields := append(inheritedFields(), withConfig(
		field{leafKey, "state/neighbor-address"},
		field{leafEnabled, "state/enabled"},
		field{leafDescription, "state/description"},
		field{leafPeerGroup, "state/peer-group"},
	)...)
	fields = append(fields,
		field{leafKey, "neighbor-address"},
		field{leafSessionState, "state/session-state"},
		field{leafTransitions, "state/established-transitions"},
		field{leafLastEstablished, "state/last-established"},
		field{leafCapabilities, "state/supported-capabilities"},
		field{leafNegotiatedHold, "timers/state/negotiated-hold-time"},
		field{leafLocalPort, "transport/state/local-port"},
		field{leafRemotePort, "transport/state/remote-port"},
		field{leafRemoteAddress, "transport/state/remote-address"},
	)
	return append(fields, inBothDirections(
		field{leafUpdates, "UPDATE"},
		field{leafNotifications, "NOTIFICATION"},
		field{leafErrorCode, "last-notification-error-code"},
		field{leafErrorSubcode, "last-notification-error-subcode"},
		field{leafErrorTime, "last-notification-time"},
	)...)
}

// vendorFields are the augments that fill what OpenConfig lacks.
func vendorFields() []field {
	return append(inBothDirections( // SONiC.
		field{leafOpens, "OPEN"},
		field{leafOpens, "open"},
		field{leafKeepalives, "KEEPALIVE"},
		field{leafKeepalives, "keepalive"},
		field{leafRefreshes, "ROUTEREFRESH"},
		field{leafRefreshes, "route-refresh"},
		field{leafNotifications, "NOTIFICATON"}, //nolint:misspell // The Aviz agent's spelling.
	),
		field{leafRouterID, "state/neighbor-router-id"},                   // EOS.
		field{leafRouterID, "state/remote-router-id"},                     // Broadcom SONiC.
		field{leavesReceived + leafTotal, "state/cisco/all-msg-rx-count"}, // IOS XR.
		field{leavesSent + leafTotal, "state/cisco/all-msg-tx-count"},
	)
}

func inBothDirections(fields ...field) (both []field) {
	for _, f := range fields {
		both = append(both,
			field{leavesReceived + f.leaf, "state/messages/received/" + f.path},
			field{leavesSent + f.leaf, "state/messages/sent/" + f.path})
	}
	return both
}

// offset returns a directional leaf's offset in its direction.
func (l leaf) offset() leaf { return (l - leavesReceived) % directionLeaves }

func (l leaf) isTime() bool {
	return l == leafLastEstablished || l >= leavesReceived && l.offset() == leafErrorTime
}

// peerReader returns the reader of a leaf that holds one number.
func peerReader(l leaf) reader {
	switch {
	case l.isTime():
		return readTime
	case l >= leavesReceived && l.offset() == leafErrorCode:
		return readErrorCode
	case l >= leavesReceived && l.offset() == leafErrorSubcode:
		return readErrorSubcode
	}
	switch l {
	case leafSessionState:
		return readSessionState
	case leafEnabled, leafReflectorClient:
		return readBool
	case leafPeerAS, leafLocalAS:
		return readUint32
	case leafRouterID, leafClusterID:
		return readQuad
	case leafLocalPort, leafRemotePort:
		return readUint16
	case leafConnectRetry, leafHoldTime, leafKeepalive, leafMinAdvertisement, leafNegotiatedHold:
		return readSeconds
	default:
		return readUint64
	}
}
