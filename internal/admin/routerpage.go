package admin

import (
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// maxTransitions is how many a router's page shows.
const maxTransitions = 50

// A tab is one of the tables that a router's page can show. It has the name of its feed.
type tab struct{ Name, Title, Hint string }

// tabsOf returns the tabs of the feeds that a router has, and at least one.
func tabsOf(t *adminpb.Target) []tab {
	all := []tab{
		{"peers", "Peers", "Search address, AS or description"},
		{"interfaces", "Interfaces", "Search name, address or description"},
		{"platform", "Platform", "Search name, model or serial number"},
	}
	if tabs := slices.DeleteFunc(slices.Clone(all), func(b tab) bool { return !hasFeed(t, b.Name) }); len(tabs) > 0 {
		return tabs
	}
	return all[:1]
}

type routerPage struct {
	frame
	Target   *adminpb.Target
	Commands []string
	Query    query
	Tabs     []tab
	Shown    tab

	// Only the fields of the tab that is shown are set.
	Peers       listing[*adminpb.Peer]
	Transitions []*adminpb.Transition
	Interfaces  listing[*adminpb.Interface]
	Platform    *adminpb.Platform
	Components  listing[*adminpb.Component]
}

func (p *pages) serveRouter(w http.ResponseWriter, r *http.Request) {
	name, q := r.PathValue("name"), parseQuery(r.URL.Query())
	detail, ok := p.source.Target(name)
	if !ok {
		p.render(w, http.StatusNotFound, "missing.html", frame{name, "../"})
		return
	}
	page := routerPage{frame: frame{name, "../"}, Target: detail.GetTarget(), Commands: detail.GetPollCommands(), Query: q, Tabs: tabsOf(detail.GetTarget())}
	page.Shown = page.Tabs[max(0, slices.IndexFunc(page.Tabs, func(b tab) bool { return b.Name == q.Show }))]
	switch page.Shown.Name {
	case "peers":
		page.listPeers(detail)
	case "interfaces":
		page.listInterfaces(detail.GetInterfaces())
	case "platform":
		page.listPlatform(detail.GetPlatform())
	}
	p.render(w, http.StatusOK, "router.html", page)
}

func (page *routerPage) listPeers(detail *adminpb.TargetDetail) {
	peers := slices.DeleteFunc(detail.GetPeers(), func(p *adminpb.Peer) bool {
		return !page.Query.matches(p.GetNeighbor(), p.GetAddress(), p.GetDescription(), p.GetInstance(), peerState(p),
			fmt.Sprint("AS", p.GetRemoteAs()), p.GetLastError())
	})
	sortPeers(peers)
	transitions := detail.GetTransitions()
	page.Peers, page.Transitions = paginate(peers, page.Query), transitions[:min(len(transitions), maxTransitions)]
}

func (page *routerPage) listInterfaces(interfaces []*adminpb.Interface) {
	interfaces = slices.DeleteFunc(interfaces, func(in *adminpb.Interface) bool {
		return !page.Query.matches(in.GetName(), fmt.Sprint(in.GetIndex()), in.GetDescription(), interfaceState(in),
			in.GetLag(), in.GetMac(), strings.Join(in.GetAddresses(), " "))
	})
	sortInterfaces(interfaces)
	page.Interfaces = paginate(interfaces, page.Query)
}

func (page *routerPage) listPlatform(platform *adminpb.Platform) {
	components := slices.DeleteFunc(platform.GetComponents(), func(c *adminpb.Component) bool {
		return !page.Query.matches(c.GetName(), c.GetClass(), c.GetParent(), c.GetModel(), c.GetSerial(), c.GetDescription())
	})
	page.Platform, page.Components = platform, paginate(components, page.Query)
}
