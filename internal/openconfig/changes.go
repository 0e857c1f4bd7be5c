package openconfig

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

// arrivalTime is how long a new neighbor is held back after its first sampled
// leaf. Some routers send each leaf in a message of its own, and a row must not
// show before the rest are in.
const arrivalTime = 250 * time.Millisecond

func (t *Peers) touch(nb *neighbor) {
	if !nb.touched {
		nb.touched, t.touched = true, append(t.touched, nb)
	}
}

func (t *Peers) touchProcess(p *process) { t.touchedProcesses[p] = true }

// Changed reports whether leaves have changed since the last call of Changes.
func (t *Peers) Changed() bool {
	return len(t.touched) > 0 || len(t.touchedProcesses) > 0 || t.systemChanged
}

// Urgent reports whether a session's state has changed. Changes should then be
// called before the next notification, which may change it again.
func (t *Peers) Urgent() bool { return t.urgent }

// NextArrival returns when a neighbor that is held back is due, or the zero time.
func (t *Peers) NextArrival() (next time.Time) {
	for nb := range t.arriving {
		if next.IsZero() || nb.ready.Before(next) {
			next = nb.ready
		}
	}
	return next
}

// Whole returns the whole state, and makes it what Changes goes on from.
func (t *Peers) Whole(now time.Time) bgp.Change {
	for _, p := range t.processes {
		t.touchProcess(p)
		for _, nb := range p.neighbors {
			nb.ready = now
		}
	}
	change := t.Changes(now)
	slices.SortFunc(change.Peers, func(a, b *bgp.Peer) int { return a.ID.Compare(b.ID) })
	return change
}

// Changes returns what has changed since it was last called.
func (t *Peers) Changes(now time.Time) bgp.Change {
	change := bgp.Change{System: bgp.System{
		Hostname: t.system.text(leafHostname),
		Boot:     timeOf(t.system.number(leafBootTime).Value),
	}}
	for p := range t.touchedProcesses {
		for _, nb := range p.neighbors {
			t.touch(nb)
		}
	}
	// An urgent call can come for every notification, so it leaves these alone.
	if !t.urgent {
		for nb := range t.arriving {
			t.touch(nb)
		}
	}
	for _, nb := range t.touched {
		t.collect(now, nb, &change)
	}
	if len(t.touchedProcesses) > 0 {
		change.Instances = t.instances()
	}
	clear(t.touched)
	clear(t.touchedProcesses)
	t.touched, t.systemChanged, t.urgent = t.touched[:0], false, false
	return change
}

func (t *Peers) collect(now time.Time, nb *neighbor, change *bgp.Change) {
	nb.touched = false
	delete(t.arriving, nb)
	switch {
	case nb.empty():
		delete(nb.process.neighbors, nb.key)
		t.neighbors--
		if len(nb.process.neighbors) == 0 {
			t.touchProcess(nb.process)
		}
		if nb.given != 0 {
			change.Removed = append(change.Removed, nb.id())
		}
	case nb.given == 0 && now.Before(nb.ready):
		t.arriving[nb] = true
	default:
		peer := nb.resolve()
		nb.given = peer.State
		change.Peers = append(change.Peers, peer)
	}
}

// instances drops what has become empty and lists the network instances. Where
// one has several BGP processes, the first by name speaks for it.
func (t *Peers) instances() []bgp.Instance {
	for p := range t.touchedProcesses {
		for name, group := range p.groups {
			if group.empty() {
				t.dropGroup(p, name)
			}
		}
		if p.global.empty() && len(p.groups) == 0 && len(p.neighbors) == 0 {
			delete(t.processes, p.id)
		}
	}
	instances := []bgp.Instance{}
	for _, id := range slices.SortedFunc(maps.Keys(t.processes), func(a, b processID) int {
		return cmp.Or(cmp.Compare(a.instance, b.instance), cmp.Compare(a.protocol, b.protocol))
	}) {
		if len(instances) == 0 || instances[len(instances)-1].Name != id.instance {
			instances = append(instances, bgp.Instance{Name: id.instance})
		}
		in, global := &instances[len(instances)-1], &t.processes[id].global
		in.AS = cmp.Or(in.AS, uint32(global.number(leafLocalAS).Value))
		in.RouterID = cmp.Or(in.RouterID, quad(global.number(leafRouterID).Value))
		in.ConfederationID = in.ConfederationID.Or(narrow(global.number(leafConfederationID)))
	}
	return instances
}
