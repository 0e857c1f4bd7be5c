package bgp

import (
	"cmp"
	"iter"
)

// Best reports whether the router chose this route. An invalid route is never best. If the
// router sent no best-path leaf, Loc-RIB decides.
func (r *Route) Best() bool {
	if best, known := r.saysBest(); known {
		return best
	}
	chosen := Route{list: Routes{r.list.rib, LocRIB, r.list.number}}
	if chosen.list.Len() == 0 {
		return false
	}
	var found bool
	if chosen.record, found = chosen.list.tree().Get(r.record); !found {
		return false
	}
	if best, known := chosen.saysBest(); known {
		return best
	}
	return chosen.survives()
}

func (r *Route) saysBest() (best, known bool) {
	return r.Valid() && r.record.flags&flagBest != 0, !r.Valid() || r.record.flags&flagHasBest != 0
}

// survives reports whether a route of Loc-RIB is left after route selection (RFC 4271 §9.1.2), as
// far as attributes decide that. Some routers keep every neighbor's route there. Several may
// survive, since the later steps need what no leaf gives, such as the cost of the next hop.
func (r *Route) survives() bool {
	var own *Attributes
	for rival := range r.toSamePrefix(LocRIB) {
		if rival.record == r.record || !rival.Valid() || rival.sets() != r.sets() {
			continue
		}
		if own == nil {
			own = r.Attributes()
		}
		if theirs := rival.Attributes(); own != nil && theirs != nil && theirs.beats(own) {
			return false
		}
	}
	return true
}

// beats reports whether a route with these attributes removes one with others from selection.
func (a *Attributes) beats(other *Attributes) bool {
	path, otherPath := a.ASPath(), other.ASPath()
	order := cmp.Or(
		cmp.Compare(other.Preference(), a.Preference()),
		cmp.Compare(PathLength(path), PathLength(otherPath)),
		cmp.Compare(cmp.Or(a.Origin, OriginIncomplete), cmp.Or(other.Origin, OriginIncomplete)),
	)
	// MEDs count only between routes from one AS, and a missing one is 0 (§9.1.2.2 c).
	return order < 0 || order == 0 && neighborAS(path) == neighborAS(otherPath) && a.MED.Value < other.MED.Value
}

// neighborAS returns the AS that a route came from, or 0 for the router's own.
func neighborAS(path []Segment) uint32 {
	for _, s := range path {
		if s.length() > 0 {
			if s.Type == ASSequence {
				return s.Members[0]
			}
			break
		}
	}
	return 0
}

// BestReceived returns the best received route to r's prefix, if there is one whose attributes
// have arrived.
func (r *Route) BestReceived() (best Route, found bool) {
	for route := range r.toSamePrefix(r.list.rib.source) {
		if route.Best() && route.Attributes() != nil {
			return route, true
		}
	}
	return best, false
}

// toSamePrefix yields the routes of a stage to r's prefix.
func (r *Route) toSamePrefix(stage Stage) iter.Seq[Route] {
	return func(yield func(Route) bool) {
		ipv4Peers, otherPeers := r.list.rib.routes(stage, treeAFI(r.list.number))
		more := true
		for _, list := range [...]Routes{ipv4Peers, otherPeers} {
			if !more || list.Len() == 0 {
				continue
			}
			list.tree().Ascend(r.record.firstOfPrefix(), func(rec record) bool {
				if !rec.samePrefix(r.record.recordKey) {
					return false
				}
				more = yield(Route{list, rec})
				return more
			})
		}
	}
}
