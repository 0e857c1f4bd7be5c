package openconfig

import (
	"fmt"
	"slices"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

// raceWindow is at least how long after one stream has given a session's state the other
// may still be delivering an older one.
const raceWindow = 5 * time.Second

// PeerOptions are the settings of a Peers.
type PeerOptions struct {
	SampleInterval time.Duration
	// SecondsAgo says that the router's times count seconds before now.
	SecondsAgo bool
	// MaxPeers limits the neighbors, and also the peer groups.
	MaxPeers int
}

// Peers holds the leaves that a router has sent of everything but its RIB. It and
// its decoders are for one goroutine at a time.
type Peers struct {
	options   PeerOptions
	system    row
	processes map[processID]*process

	neighbors, groups, leaves int
	hasBGP                    bool
	err                       error

	// The rows that the decoder's place was last found to be in.
	process  *process
	neighbor *neighbor

	// What has changed since the last call of Changes.
	touched          []*neighbor
	touchedProcesses map[*process]bool
	systemChanged    bool
	// stateTouched are the neighbors whose session state this notification wrote.
	stateTouched []*neighbor
	urgent       bool
	// arriving are new neighbors that Changes is still holding back.
	arriving map[*neighbor]bool

	rounds                [rowFamily]rounds
	otherRoundsAtNeighbor uint32
	ageDue                bool
}

type processID struct{ instance, protocol string }

// A process is one BGP protocol of one network instance.
type process struct {
	id        processID
	global    row
	groups    map[string]*row
	neighbors map[string]*neighbor
}

type neighbor struct {
	row
	process  *process
	key      string
	families []family
	// atomic is the prefix of the atomic sample that last wrote here, or nil.
	atomic *node

	// The last change of the session state: when it came, how, and its timestamp.
	stateAt        time.Time
	stateSampled   bool
	stateTimestamp int64
	// countAtChange is the transition counter as it was then.
	countAtChange bgp.Optional[uint64]

	// ready is when Changes may first give the neighbor, and given what it last
	// gave as its state, or 0.
	ready   time.Time
	given   bgp.State
	touched bool
}

// NewPeers returns an empty tree.
func NewPeers(options PeerOptions) *Peers {
	return &Peers{
		options: options, processes: map[processID]*process{},
		touchedProcesses: map[*process]bool{}, arriving: map[*neighbor]bool{},
	}
}

// Decoder returns the decoder for a stream that subscribed to paths. sampled
// says that the stream repeats its values.
func (t *Peers) Decoder(paths []*gnmi.Path, sampled bool) *Decoder {
	return newDecoder(peerSchema, t, paths, sampled)
}

// HasBGP reports whether the router has sent any BGP leaf that could be read.
func (t *Peers) HasBGP() bool { return t.hasBGP }

// Neighbors returns the number of neighbors.
func (t *Peers) Neighbors() int { return t.neighbors }

// Size grows with every leaf that is new.
func (t *Peers) Size() int { return t.leaves }

// Has reports whether the tree holds a peer.
func (t *Peers) Has(id bgp.PeerID) bool {
	p := t.processes[processID{id.Instance, id.Protocol}]
	return p != nil && p.neighbors[id.Neighbor] != nil
}

func (t *Peers) set(at *place, n *node, values []gnmiwire.Value) bool {
	if at.moved {
		at.moved, t.process, t.neighbor = false, nil, nil
	}
	switch kind := n.parts[0].kind; kind {
	case rowSystem:
		result := t.setRow(at, &t.system, n, values)
		t.systemChanged = t.systemChanged || result > repeated
		return result != rejected
	case rowGlobal, rowGroup:
		return t.setShared(at, n, values)
	case rowNative:
		return t.setNative(at, n, values)
	default:
		return t.setNeighbor(at, n, values)
	}
}

func (t *Peers) setRow(at *place, r *row, n *node, values []gnmiwire.Value) (result effect) {
	switch kind, s := n.parts[0].kind, r.leavesOf(n); {
	case kind == rowGlobal && n.leaf == leafConfederationMember:
		result = s.setASList(n.leaf, values)
	case kind == rowNeighbor && t.options.SecondsAgo && n.leaf.isTime():
		result = s.setAgo(n.leaf, values, at.now)
	default:
		result = s.set(n.leaf, values)
	}
	t.see(at, n.parts[0].kind, &r.sighting, n, result)
	return result
}

func (t *Peers) see(at *place, kind rowKind, s *sighting, n *node, result effect) {
	t.hasBGP = t.hasBGP || kind != rowSystem && result != rejected
	if result == added {
		t.leaves++
	}
	if t.rounds[kind].see(at, s, n, result, t.options.SampleInterval) {
		t.ageDue = true
	}
	if kind == rowNeighbor && at.sampled {
		t.otherRoundsAtNeighbor = t.otherRounds()
	}
}

// setShared sets a leaf that the neighbors of a process may fall back on.
func (t *Peers) setShared(at *place, n *node, values []gnmiwire.Value) bool {
	p := t.findProcess(at)
	if p == nil {
		return false
	}
	r := &p.global
	if n.parts[0].kind == rowGroup {
		name := at.key(keyPeer)
		if r = p.groups[string(name)]; r == nil {
			if name == nil || !t.room("peer groups (max-peers)", t.groups, t.options.MaxPeers) {
				return false
			}
			r = &row{}
			p.groups[string(name)] = r
			t.groups++
		}
	}
	result := t.setRow(at, r, n, values)
	if result > repeated || r.empty() {
		t.touchProcess(p)
	}
	return result != rejected
}

// setNative adds to a neighbor that OpenConfig has told of, and never makes one.
func (t *Peers) setNative(at *place, n *node, values []gnmiwire.Value) bool {
	ok := true
	t.eachNeighbor(at, func(nb *neighbor) {
		result := nb.state.set(n.leaf, values)
		if ok = result != rejected; result > repeated {
			t.touch(nb)
		}
	})
	return ok
}

func (t *Peers) setNeighbor(at *place, n *node, values []gnmiwire.Value) bool {
	nb := t.findNeighbor(at)
	if nb == nil {
		return false
	}
	var result effect
	switch {
	case n.parts[0].kind == rowFamily:
		result = t.setFamily(at, nb, n, values)
	case n.leaf == leafSessionState:
		result = t.setSessionState(at, nb, n, values)
	default:
		result = t.setRow(at, &nb.row, n, values)
	}
	if at.sampled && (at.atomic != nil || nb.atomic != nil && nb.atomic.contains(n)) {
		nb.atomic = at.atomic
	}
	if at.sampled && nb.given == 0 && nb.ready.After(at.now.Add(arrivalTime)) {
		nb.ready = at.now.Add(arrivalTime)
		t.touch(nb)
	}
	if result > repeated || nb.empty() {
		t.touch(nb)
	}
	return result != rejected
}

// setSessionState settles the race between the sampled stream and the one on
// change, either of which may bring a state that the other has just overtaken.
// A sample that was under way during a change may bear any timestamp, but a
// change is stamped when it happens. Within one stream, arrival order counts and
// timestamps do not: routers repeat old ones, and their clocks step back.
func (t *Peers) setSessionState(at *place, nb *neighbor, n *node, values []gnmiwire.Value) effect {
	racing := at.sampled != nb.stateSampled && at.now.Sub(nb.stateAt) < max(raceWindow, t.options.SampleInterval/2)
	if racing && (at.sampled || at.timestamp < nb.stateTimestamp) {
		// The notification may have cleared the state before, which is still there.
		nb.state.present |= leafSessionState.set()
		t.see(at, rowNeighbor, &nb.sighting, n, changed)
		return repeated
	}
	before := nb.state.numbers[leafSessionState]
	result := t.setRow(at, &nb.row, n, values)
	if result != rejected && before != 0 && before != nb.state.numbers[leafSessionState] {
		nb.stateAt, nb.stateSampled, nb.stateTimestamp = at.now, at.sampled, at.timestamp
		nb.countAtChange = nb.number(leafTransitions)
	}
	if result > repeated {
		t.stateTouched = append(t.stateTouched, nb)
	}
	return result
}

func (t *Peers) setFamily(at *place, nb *neighbor, n *node, values []gnmiwire.Value) effect {
	code, known := families.lookUp(at.key(keyFamily))
	if !known {
		// A family that IANA or we have no number for can have no row.
		return repeated
	}
	i, found := slices.BinarySearchFunc(nb.families, uint32(code), func(f family, code uint32) int {
		return int(f.code) - int(code)
	})
	if !found {
		nb.families = slices.Insert(nb.families, i, family{code: uint32(code)})
	}
	result := nb.families[i].set(n.leaf, values)
	t.see(at, rowNeighbor, &nb.families[i].sighting, n, result)
	nb.renew(nb.families[i].round)
	return result
}

func (t *Peers) room(what string, have, limit int) bool {
	if have >= limit && t.err == nil {
		t.err = fmt.Errorf("router has more than %d %s", limit, what)
	}
	return have < limit
}

func (t *Peers) findProcess(at *place) *process {
	if t.process != nil {
		return t.process
	}
	instance, protocol := at.key(keyInstance), at.key(keyProtocol)
	t.process, t.neighbor = t.processes[processID{string(instance), string(protocol)}], nil
	if t.process == nil && t.room("network instances", len(t.processes), bgp.MaxInstances) {
		id := processID{string(instance), string(protocol)}
		t.process = &process{id: id, groups: map[string]*row{}, neighbors: map[string]*neighbor{}}
		t.processes[id] = t.process
		t.touchProcess(t.process)
	}
	return t.process
}

func (t *Peers) findNeighbor(at *place) *neighbor {
	if at.key(keyPeer) == nil {
		return nil
	}
	p := t.findProcess(at)
	if p == nil || t.neighbor != nil {
		return t.neighbor
	}
	if t.neighbor = p.neighbor(at.key(keyPeer)); t.neighbor == nil && t.room("peers (max-peers)", t.neighbors, t.options.MaxPeers) {
		// A neighbor first heard of on change has little but its state until the next sample.
		t.neighbor = &neighbor{process: p, key: neighborKey(at.key(keyPeer)), ready: at.now.Add(2*t.options.SampleInterval + arrivalTime)}
		t.neighbor.round = t.rounds[rowNeighbor].current
		p.neighbors[t.neighbor.key] = t.neighbor
		t.neighbors++
	}
	return t.neighbor
}

func (p *process) neighbor(key []byte) *neighbor {
	if nb := p.neighbors[string(key)]; nb != nil {
		return nb
	}
	return p.neighbors[neighborKey(key)]
}

// neighborKey makes the spellings of one IPv6 address equal.
func neighborKey(key []byte) string {
	if addr, ok := parseAddr(key); ok {
		return addr.String()
	}
	return string(key)
}

func (nb *neighbor) empty() bool { return nb.row.empty() && len(nb.families) == 0 }

func (t *Peers) finish(*place) error {
	if t.ageDue {
		t.age()
	}
	for _, nb := range t.stateTouched {
		t.urgent = t.urgent || nb.given != 0 && nb.given != nb.sessionState()
	}
	clear(t.stateTouched)
	t.stateTouched = t.stateTouched[:0]
	return t.err
}
