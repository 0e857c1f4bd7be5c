package lab

import (
	"cmp"
	"fmt"
	"strings"
	"time"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// A rib copies one family of one instance out of GoBGP.
type rib struct {
	router *Router
	vrf    string
	family bgp.Family
	bgp    *ocBGP        // gets the attributes
	routes target.Leaves // gets the routes
	err    error         // the first
}

// A source identifies a path among those that a router has accepted.
type source struct {
	peer, prefix string
	id           uint32
}

func (r *rib) fill() error {
	all := apiutil.ListPathRequest{TableType: api.TableType_TABLE_TYPE_GLOBAL}
	if r.vrf != "" {
		all = apiutil.ListPathRequest{TableType: api.TableType_TABLE_TYPE_VRF, Name: r.vrf}
	}
	best := map[source]bool{}
	r.each(all, func(p *apiutil.Path, first bool) {
		origin := "STATIC"
		if p.PeerAddress.IsValid() {
			origin = p.PeerAddress.String()
			if s := r.router.sessions[origin]; s != nil {
				origin = s.name()
			}
		}
		best[source{origin, prefixOf(p), p.RemoteID}] = first
		if first {
			r.add("loc-rib", "[origin="+origin+"]", p, p.RemoteID, target.Leaves{})
		}
	})
	for _, s := range r.router.sessions {
		if s.VRF == r.vrf && s.state == bgp.BGP_FSM_ESTABLISHED && r.bgp.GetNeighbor(s.name()).GetAfiSafi(familyName(r.family)) != nil {
			r.fillNeighbor(s, best)
		}
	}
	return r.err
}

// fillNeighbor adds a peer's tables. The routers have no policy, so the routes
// after it are those that GoBGP accepted.
func (r *rib) fillNeighbor(s *session, best map[source]bool) {
	neighbor := "neighbors/neighbor[neighbor-address=" + s.name() + "]/"
	installed := r.bgp.GetNeighbor(s.name()).GetAfiSafi(familyName(r.family)).Prefixes.Installed

	r.each(apiutil.ListPathRequest{TableType: api.TableType_TABLE_TYPE_ADJ_IN, Name: s.Address}, func(p *apiutil.Path, _ bool) {
		isBest, accepted := best[source{s.name(), prefixOf(p), p.RemoteID}]
		r.add(neighbor+"adj-rib-in-pre", "", p, p.RemoteID, target.Leaves{"state/valid-route": accepted})
		if accepted {
			r.add(neighbor+"adj-rib-in-post", "", p, p.RemoteID, target.Leaves{"state/best-path": isBest})
		}
		if isBest {
			*installed++
		}
	})
	r.each(apiutil.ListPathRequest{TableType: api.TableType_TABLE_TYPE_ADJ_OUT, Name: s.Address}, func(p *apiutil.Path, _ bool) {
		var id uint32
		if s.addPath {
			id = p.LocalID
		}
		r.add(neighbor+"adj-rib-out-post", "", p, id, target.Leaves{})
	})
}

// each visits the paths of one of GoBGP's tables, the best of each prefix first.
func (r *rib) each(table apiutil.ListPathRequest, visit func(p *apiutil.Path, first bool)) {
	table.Family = r.family
	r.err = cmp.Or(r.err, r.router.speaker.ListPath(table, func(_ bgp.NLRI, paths []*apiutil.Path) {
		for i, p := range paths {
			visit(p, i == 0)
		}
	}))
}

// prefixOf returns a path's prefix, without the route distinguisher that it has in a VRF.
func prefixOf(p *apiutil.Path) string {
	if vpn, ok := p.Nlri.(*bgp.LabeledVPNIPAddrPrefix); ok {
		return vpn.Prefix.String()
	}
	return p.Nlri.String()
}

// add adds a route to a table, with the leaves that are special to that table.
func (r *rib) add(table, moreKeys string, p *apiutil.Path, id uint32, special target.Leaves) {
	family := familyName(r.family).String()
	route := fmt.Sprintf("%s/rib/afi-safis/afi-safi[afi-safi-name=%s]/%s/%s/routes/route[prefix=%s][path-id=%d]%s/",
		target.BGP(cmp.Or(r.vrf, target.DefaultInstance)), family, strings.ToLower(strings.ReplaceAll(family, "_", "-")),
		table, prefixOf(p), id, moreKeys)
	common := target.Leaves{
		"state/prefix":        prefixOf(p),
		"state/path-id":       id,
		"state/valid-route":   true,
		"state/last-modified": time.Unix(p.Age, 0).UnixNano(),
	}
	for _, leaves := range []target.Leaves{common, addAttributes(r.bgp.GetOrCreateRib(), p.Attrs), special} {
		for path, value := range leaves {
			r.routes[route+path] = value
		}
	}
}
