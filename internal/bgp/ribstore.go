package bgp

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"net/netip"
	"slices"

	"github.com/tidwall/btree"
)

const (
	// MaxUnresolved is the most routes that may wait for their attribute set in a complete RIB.
	// A GETNEXT has to skip such routes, so this limits its work.
	MaxUnresolved = 10_000
	// MaxInstances is the most network instances of one router.
	MaxInstances = 16_384
)

// ErrTooManyRoutes is wrapped by the error of a RIBStore that is past a limit.
var ErrTooManyRoutes = errors.New("routes are past their limit")

// A RIBStore holds a router's routes. It is for one goroutine at a time.
type RIBStore struct {
	limit     int
	addressOf func(instance, peer string) Address
	instances map[string]*instanceRIBStore
	// merged is nil unless Merge has found a use for it.
	merged *mergedStore

	// source is the most preferred stage that has ever had a route.
	source Stage
	// The counts are over all instances. unresolved counts the routes that lack
	// their attribute set, and unranked those that do not say if they are best.
	routes, unresolved, unranked [stageCount]int
	processes, sets              int
	err                          error
}

// NewRIBStore returns an empty store for at most limit routes in each stage.
// addressOf turns the router's key for a peer into its address.
func NewRIBStore(limit int, addressOf func(instance, peer string) Address) *RIBStore {
	return &RIBStore{limit: limit, source: LocRIB, addressOf: addressOf, instances: map[string]*instanceRIBStore{}}
}

// Err returns why the store has stopped growing, or nil. After an error the store stays incomplete.
func (s *RIBStore) Err() error { return s.err }

// Source returns the stage whose routes are served.
func (s *RIBStore) Source() Stage { return s.source }

// Len returns the number of routes in a stage.
func (s *RIBStore) Len(stage Stage) int { return s.routes[stage] }

// Unresolved returns the number of routes served that lack their attribute set.
func (s *RIBStore) Unresolved() int { return s.unresolved[s.source] }

// Served returns the number of routes that have their attributes, in the stage that is served.
func (s *RIBStore) Served() int { return s.routes[s.source] - s.Unresolved() }

// NeedsLocRIB reports whether some route does not say if it is the best.
func (s *RIBStore) NeedsLocRIB() bool { return s.unranked[s.source] > 0 }

func (s *RIBStore) hasRoom(what string, have, limit int) bool {
	if have >= limit && s.err == nil {
		s.err = fmt.Errorf("%w: more than %d %s", ErrTooManyRoutes, limit, what)
	}
	return s.err == nil
}

// Process returns the store of a BGP process in a network instance, and creates it if there is none.
func (s *RIBStore) Process(instance, name string) *ProcessRIBStore {
	in := s.instances[instance]
	if in == nil {
		in = &instanceRIBStore{rib: s, name: instance, peers: newPeerTable()}
	}
	if i := slices.IndexFunc(in.processes, func(p *ProcessRIBStore) bool { return p.name == name }); i >= 0 {
		return in.processes[i]
	}
	p := &ProcessRIBStore{
		instance: in, name: name, position: uint16(len(in.processes)),
		peers: map[string]uint16{}, users: map[uint64][stageCount]int32{},
	}
	p.Communities.instance, p.ExtCommunities.instance, p.Attributes.instance = in, in, in
	p.Attributes.onChange = p.resolve
	if s.hasRoom("BGP processes", s.processes, MaxInstances) {
		s.processes++
		s.instances[instance], in.processes, in.published = in, append(in.processes, p), nil
	}
	return p
}

// Processes returns the stores with the given keys. A key that is unset matches all.
func (s *RIBStore) Processes(instance, name Optional[string]) (selected []*ProcessRIBStore) {
	instances := []*instanceRIBStore{s.instances[instance.Value]}
	if !instance.Valid {
		instances = slices.Collect(maps.Values(s.instances))
	} else if instances[0] == nil {
		return nil
	}
	for _, in := range instances {
		for _, p := range in.processes {
			// A process without a name is that of a router whose updates leave the key out.
			if !name.Valid || p.name == name.Value || p.name == "" {
				selected = append(selected, p)
			}
		}
	}
	return selected
}

// Snapshot returns the present routes.
func (s *RIBStore) Snapshot() *RIB {
	rib := &RIB{Source: s.source, Received: s.Served(), Advertised: s.routes[AdjRIBOut]}
	for _, name := range slices.Sorted(maps.Keys(s.instances)) {
		rib.instances = append(rib.instances, s.instances[name].snapshot())
	}
	if s.merged != nil && s.merged.source == s.source {
		rib.merged = s.merged.snapshot()
	}
	return rib
}

// An instanceRIBStore holds the routes of one network instance, in one order for all its processes.
type instanceRIBStore struct {
	rib       *RIBStore
	name      string
	processes []*ProcessRIBStore
	peers     *peerTable
	trees     [stageCount][treesPerStage]writableTree
	// published is the last snapshot, or nil if something changed since.
	published *InstanceRIB
}

// A ProcessRIBStore writes the routes of one BGP process. Each process numbers its own sets.
type ProcessRIBStore struct {
	Attributes     Sets[*Attributes]
	Communities    Sets[[]uint32]
	ExtCommunities Sets[[][8]byte]

	instance *instanceRIBStore
	name     string
	position uint16
	// peers has each peer's number in the instance's peerTable.
	peers map[string]uint16
	// users counts, for each attribute set, the routes that refer to it.
	users map[uint64][stageCount]int32
}

func (in *instanceRIBStore) snapshot() *InstanceRIB {
	if in.published != nil && in.published.source == in.rib.source {
		return in.published
	}
	in.published = &InstanceRIB{name: in.name, source: in.rib.source, peers: *in.peers.addresses.Load(), processes: in.peers.processes}
	for _, p := range in.processes {
		in.published.sets = append(in.published.sets, sharedSets{p.Attributes.tree.Copy(), p.Communities.tree.Copy(), p.ExtCommunities.tree.Copy()})
	}
	for stage := range in.trees {
		for i := range in.trees[stage] {
			in.published.trees[stage][i] = in.trees[stage][i].snapshot()
		}
	}
	return in.published
}

// resolve updates the unresolved counts when an attribute set is added (+1) or deleted (-1).
func (p *ProcessRIBStore) resolve(index uint64, delta int) {
	for stage, users := range p.users[index] {
		p.instance.rib.unresolved[stage] -= delta * int(users)
	}
}

// Sets holds values that routes share and refer to by index. Values must not be
// changed once stored.
type Sets[V any] struct {
	instance *instanceRIBStore
	tree     btree.Map[uint64, V]
	onChange func(index uint64, delta int)
}

// Get returns the value at an index.
func (s *Sets[V]) Get(index uint64) (V, bool) { return s.tree.Get(index) }

// Set stores a value.
func (s *Sets[V]) Set(index uint64, value V) {
	// Each route can refer to three sets of its own.
	const setsPerRoute = 3
	if rib := s.instance.rib; !rib.hasRoom("attribute sets", rib.sets, setsPerRoute*rib.limit+MaxUnresolved) {
		return
	}
	s.instance.published = nil
	if _, replaced := s.tree.Set(index, value); !replaced {
		s.count(index, +1)
	}
}

// Delete removes the value at an index.
func (s *Sets[V]) Delete(index uint64) {
	if _, deleted := s.tree.Delete(index); deleted {
		s.instance.published = nil
		s.count(index, -1)
	}
}

// Indexes returns the given index if a value is stored there, or all indexes if index is unset.
func (s *Sets[V]) Indexes(index Optional[uint64]) []uint64 {
	if !index.Valid {
		return s.tree.Keys()
	}
	if _, found := s.tree.Get(index.Value); found {
		return []uint64{index.Value}
	}
	return nil
}

func (s *Sets[V]) count(index uint64, delta int) {
	s.instance.rib.sets += delta
	if s.onChange != nil {
		s.onChange(index, delta)
	}
}

// A RouteKey names a route by the router's own keys.
type RouteKey struct {
	Stage  Stage
	Peer   string
	Prefix netip.Prefix
	PathID uint32
}

// RouteState is what a router says of a route. The zero RouteState means that there is no such route.
type RouteState struct {
	Attributes, Communities, ExtCommunities Optional[uint64]
	Best                                    Optional[bool]
	Invalid                                 bool
	// Listed is true if the router sent any other leaf of the route, such as its key.
	Listed  bool
	Unknown []UnknownAttribute
	// Inline is nil unless the route has attributes of its own.
	Inline *InlineAttributes
}

func (r *RouteState) record(key recordKey) record {
	for flag, set := range [...]bool{
		r.Attributes.Valid, r.Communities.Valid, r.ExtCommunities.Valid, len(r.Unknown) > 0 || r.Inline != nil,
		r.Best.Valid, r.Best.Value, r.Invalid, r.Listed,
	} {
		if set {
			key.flags |= 1 << flag
		}
	}
	return record{key, r.Attributes.Value, r.Communities.Value, r.ExtCommunities.Value}
}

func (s *routeTree) state(rec record) RouteState {
	extra := s.extraOf(rec)
	return RouteState{
		Attributes:     rec.optional(flagHasAttributes, rec.attributes),
		Communities:    rec.optional(flagHasCommunities, rec.communities),
		ExtCommunities: rec.optional(flagHasExtCommunities, rec.extCommunities),
		Best:           Optional[bool]{Value: rec.flags&flagBest != 0, Valid: rec.flags&flagHasBest != 0},
		Invalid:        rec.flags&flagInvalid != 0,
		Listed:         rec.flags&flagListed != 0,
		Unknown:        extra.unknown,
		Inline:         extra.inline,
	}
}

// locate returns where a route is kept. It fails for a peer that has no number.
func (p *ProcessRIBStore) locate(key RouteKey) (number uint8, rk recordKey, ok bool) {
	rk = keyOfPrefix(key.Prefix)
	rk.pathID = key.PathID
	rk.peer, ok = p.peers[key.Peer]
	afi := uint16(AFIIPv6)
	if key.Prefix.Addr().Is4() {
		afi = AFIIPv4
	}
	return treeNumber(afi, p.instance.peers.address(rk.peer).Type == IPv4), rk, ok
}

// Route returns the state of a route, which is zero if it is absent.
func (p *ProcessRIBStore) Route(key RouteKey) RouteState {
	number, rk, ok := p.locate(key)
	s := &p.instance.trees[key.Stage][number]
	if !ok || s.records == nil {
		return RouteState{}
	}
	rec, _ := s.records.GetHint(record{recordKey: rk}, &s.hint)
	return s.state(rec)
}

// SetRoute stores a route, or removes it if state is zero.
func (p *ProcessRIBStore) SetRoute(key RouteKey, state RouteState) {
	number, rk, ok := p.locate(key)
	if in := p.instance; !ok {
		if !in.rib.hasRoom("peers with routes in one instance", len(in.peers.processes)-1, math.MaxUint16) {
			return
		}
		p.peers[key.Peer] = in.peers.add(p.position, in.rib.addressOf(in.name, key.Peer))
		number, rk, _ = p.locate(key)
	}
	p.store(key.Stage, number, rk, &state)
}

func (p *ProcessRIBStore) store(stage Stage, number uint8, key recordKey, state *RouteState) {
	in := p.instance
	if in.rib.err != nil {
		return
	}
	s := &in.trees[stage][number]
	if s.records == nil {
		less := in.peers.less
		s.records = newTree(func(a, b record) bool { return less(a.recordKey, b.recordKey) })
		s.extras = newTree(func(a, b extra) bool { return less(a.key, b.key) })
		s.blocks = map[uint16]map[uint32]struct{}{}
	}
	in.published = nil

	key.flags = 0
	var old record
	var existed bool
	rec := state.record(key)
	if rec.flags == 0 {
		old, existed = s.records.DeleteHint(rec, &s.hint)
	} else {
		if old, existed = s.records.SetHint(rec, &s.hint); !existed {
			s.addBlock(treeAFI(number), key)
			in.rib.hasRoom("routes", in.rib.routes[stage], in.rib.limit)
			in.rib.source = min(in.rib.source, stage)
		}
		p.account(stage, rec, state.Inline, +1)
	}
	if existed {
		p.account(stage, old, s.extraOf(old).inline, -1)
	}
	if in.rib.merged != nil {
		in.rib.merged.store(in, stage, number, rec)
	}

	if rec.flags&flagHasExtra != 0 {
		s.extras.Set(extra{key, state.Unknown, state.Inline})
	} else if old.flags&flagHasExtra != 0 {
		s.extras.Delete(extra{key: key})
	}
}

// account updates the counts when a record is added (+1) or removed (-1).
func (p *ProcessRIBStore) account(stage Stage, rec record, inline *InlineAttributes, delta int) {
	rib := p.instance.rib
	rib.routes[stage] += delta
	if rec.flags&flagHasBest == 0 {
		rib.unranked[stage] += delta
	}
	if rec.flags&flagHasAttributes == 0 {
		if inline == nil {
			rib.unresolved[stage] += delta
		}
		return
	}
	if _, found := p.Attributes.Get(rec.attributes); !found {
		rib.unresolved[stage] += delta
	}
	users := p.users[rec.attributes]
	if users[stage] += int32(delta); users == [stageCount]int32{} {
		delete(p.users, rec.attributes)
	} else {
		p.users[rec.attributes] = users
	}
}
