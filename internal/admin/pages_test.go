package admin

import (
	"net/http"
	"regexp"
	"strings"
	"testing"
)

var routerLink = regexp.MustCompile(`href="targets/([^"]*)"`)

func TestFleetPageSelectsRouters(t *testing.T) {
	_, url := serve(t, smallFleet())
	for query, want := range map[string]string{
		"":                 "lost quiet new edge core",
		"page=99":          "lost quiet new edge core",
		"page=-1":          "lost quiet new edge core",
		"state=up":         "edge core",
		"state=up&q=CO":    "core",
		"q=refused+192.0.": "lost",
		"q=past":           "",
	} {
		var names []string
		for _, link := range routerLink.FindAllStringSubmatch(get(t, url+"/?"+query, http.StatusOK), -1) {
			names = append(names, link[1])
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%q: got %q, want %q", query, got, want)
		}
	}
}

func TestFleetPageShowsProblems(t *testing.T) {
	g := smallFleet()
	g.gateway.ConfigError, g.gateway.InventoryErrors = "c.yaml:3: bad", []string{"t.csv:4: worse"}
	_, url := serve(t, g)
	wantInOrder(t, get(t, url, http.StatusOK),
		"c.yaml:3: bad", "t.csv:4: worse", "6 <small>of 8<", "connection refused", "1,000,000", "2 sessions not established")
}

func TestRouterPage(t *testing.T) {
	_, url := serve(t, smallFleet())
	wantInOrder(t, get(t, url+"/targets/edge", http.StatusOK),
		"1 of 3 established", "COMMUNITY@edge", "198.51.100.3", "198.51.100.2", "disabled", "198.51.100.1", "2023-11-14 22:13:20 UTC")
	wantInOrder(t, get(t, url+"/targets/edge?q=as64502", http.StatusOK), "198.51.100.2", "1–1 of 1")
	wantInOrder(t, get(t, url+"/targets/lost", http.StatusOK), "SNMP gives no answer", "connection refused", "No peers are known")
	wantInOrder(t, get(t, url+"/targets/none", http.StatusNotFound), "No such router")
}

func TestEmptyGateway(t *testing.T) {
	_, url := serve(t, &fakeGateway{})
	wantInOrder(t, get(t, url, http.StatusOK), "There are no routers yet")
}

func BenchmarkBigFleet(b *testing.B) {
	_, url := serve(b, bigFleet())
	for name, path := range map[string]string{"routers": "/", "peers": "/targets/r0000", "metrics": "/metrics"} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				get(b, url+path, http.StatusOK)
			}
		})
	}
}
