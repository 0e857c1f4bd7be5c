package admin

import (
	"bytes"
	"embed"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

//go:embed static templates
var assets embed.FS

// pages is the status page. It is complete without its script, which only keeps it fresh.
type pages struct {
	source    Source
	templates *template.Template
}

func newPages(source Source) *pages {
	return &pages{source, template.Must(template.New("").Funcs(template.FuncMap{
		"clock":          clock,
		"counted":        counted,
		"currentError":   currentError,
		"dataAge":        dataAge,
		"feedNote":       feedNote,
		"feedState":      feedState,
		"interfaceState": interfaceState,
		"memberState":    memberState,
		"join":           strings.Join,
		"memoryUse":      memoryUse,
		"number":         number,
		"optional":       optionalCount,
		"pathEscape":     url.PathEscape,
		"peerState":      peerState,
		"peersDown":      peersDown,
		"product":        product,
		"since":          since,
		"size":           size,
		"speed":          speed,
		"stateName":      stateName,
	}).ParseFS(assets, "templates/*.html"))}
}

// A frame is what every page has around it.
type frame struct {
	Title string
	// Root leads to the first page. Links are relative, so that a reverse proxy
	// can serve the pages under any path.
	Root string
}

type fleetPage struct {
	frame
	Gateway     *adminpb.Gateway
	Total       int
	States      []tally
	Peers       uint64
	Established uint64
	Routers     listing[*adminpb.Target]
}

func (p *pages) serveFleet(w http.ResponseWriter, r *http.Request) {
	list, q := p.source.Targets(), parseQuery(r.URL.Query())
	targets := list.GetTargets()
	page := fleetPage{frame: frame{"Routers", "./"}, Gateway: list.GetGateway(), Total: len(targets), States: tallyStates(targets)}
	for _, t := range targets {
		// The session counts of a lost router may be out of date.
		if t.GetState() == adminpb.State_STATE_UP {
			page.Peers += uint64(t.GetCounts().GetPeers())
			page.Established += uint64(t.GetCounts().GetEstablished())
		}
	}
	targets = slices.DeleteFunc(targets, func(t *adminpb.Target) bool {
		state := stateName(t.GetState())
		return q.State != "" && q.State != state ||
			!q.matches(t.GetName(), t.GetHostname(), product(t), t.GetAddress(), strings.Join(t.GetListen(), " "), heldBy(t), state, currentError(t))
	})
	sortTargets(targets)
	page.Routers = paginate(targets, q)
	p.render(w, http.StatusOK, "fleet.html", page)
}

func (p *pages) render(w http.ResponseWriter, code int, name string, data any) {
	var page bytes.Buffer
	if err := p.templates.ExecuteTemplate(&page, name, data); err != nil {
		http.Error(w, err.Error(), http.StatusInternalServerError)
		return
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(code)
	// A failed write means that the client has gone.
	_, _ = page.WriteTo(w)
}
