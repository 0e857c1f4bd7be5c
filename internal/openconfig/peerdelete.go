package openconfig

import "slices"

func (t *Peers) remove(at *place, n *node) {
	if at.otherProtocol() {
		return
	}
	if at.sampled && n.bound[keyPeer] && (n.parts[0].kind == rowNeighbor || n.parts[0].kind == rowFamily) {
		t.eachNeighbor(at, func(nb *neighbor) {
			// Deleting a part of an atomic set deletes all of it (gNMI §3.5.2.5).
			if nb.atomic != nil && nb.atomic.bound[keyPeer] && nb.atomic.contains(n) {
				for _, p := range nb.atomic.parts {
					t.clearNeighbor(at, nb, p)
				}
			}
		})
	}
	clearNode(t, at, n)
}

func (t *Peers) clear(at *place, p part) {
	switch p.kind {
	case rowSystem:
		t.systemChanged = t.system.clear(p) || t.systemChanged
	case rowGlobal:
		t.eachProcess(at, func(pr *process) {
			if pr.global.clear(p) {
				t.touchProcess(pr)
			}
		})
	case rowGroup:
		name := at.key(keyPeer)
		t.eachProcess(at, func(pr *process) {
			for key, group := range pr.groups {
				if (name == nil || key == string(name)) && group.clear(p) {
					t.touchProcess(pr)
				}
			}
		})
	default:
		t.eachNeighbor(at, func(nb *neighbor) { t.clearNeighbor(at, nb, p) })
	}
}

func (t *Peers) clearNeighbor(at *place, nb *neighbor, p part) {
	t.touch(nb)
	if p.kind != rowFamily {
		if p.state.has(leafSessionState) {
			t.stateTouched = append(t.stateTouched, nb)
		}
		nb.clear(p)
		// A router that deletes leaf by leaf may leave out the copies of the key.
		if only := leafKey.set(); nb.state.present&^only == 0 && (nb.config == nil || nb.config.present&^only == 0) {
			nb.clear(part{state: only, config: only})
		}
		return
	}
	name := at.key(keyFamily)
	code, _ := families.lookUp(name)
	for i := range nb.families {
		if name == nil || nb.families[i].code == uint32(code) {
			nb.families[i].present &^= p.state
		}
	}
	nb.families = slices.DeleteFunc(nb.families, func(f family) bool { return f.present&^leafFamilyKey.set() == 0 })
}

// eachProcess visits the processes that a place selects. A key that is left out
// or a wildcard selects all.
func (t *Peers) eachProcess(at *place, visit func(*process)) {
	instance, protocol := at.key(keyInstance), at.key(keyProtocol)
	if p := t.processes[processID{string(instance), string(protocol)}]; p != nil && instance != nil && protocol != nil {
		visit(p)
		return
	}
	for id, p := range t.processes {
		if (instance == nil || id.instance == string(instance)) && (protocol == nil || id.protocol == "" || id.protocol == string(protocol)) {
			visit(p)
		}
	}
}

func (t *Peers) eachNeighbor(at *place, visit func(*neighbor)) {
	key := at.key(keyPeer)
	t.eachProcess(at, func(p *process) {
		if key == nil {
			for _, nb := range p.neighbors {
				visit(nb)
			}
		} else if nb := p.neighbor(key); nb != nil {
			visit(nb)
		}
	})
}

func (t *Peers) dropGroup(p *process, name string) {
	delete(p.groups, name)
	t.groups--
	t.touchProcess(p)
}
