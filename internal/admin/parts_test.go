package admin

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/prometheus/client_golang/prometheus/testutil/promlint"

	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// withParts returns smallFleet, in which core has interfaces, refuses its routes, and has
// lost the stream of its platform.
func withParts() *fakeGateway {
	g := smallFleet()
	core := g.routers[0]
	core.Target.Model, core.Target.Version = "LAB-7100", "4.32.1F"
	core.Target.Counts.Interfaces, core.Target.Counts.InterfacesUp = 3, 1
	core.Target.Feeds = []*adminpb.Feed{
		{Name: "peers", State: up},
		{Name: "routes", State: connecting, Absent: true, LastError: "no such path"},
		{Name: "interfaces", State: up, Summary: "3 interfaces", LastError: "an error of the past"},
		{Name: "platform", State: stale, LastError: "stream reset"},
	}
	core.Interfaces = []*adminpb.Interface{
		{Name: "spare0", State: "down"},
		{Name: "uplink0", State: "up", Enabled: true, SpeedMbps: 2500, InOctets: 3 << 29, Addresses: []string{"192.0.2.1/31"}},
		{Name: "broken0", State: "down", Enabled: true, SpeedMbps: 100, Description: "<i>\x1b"},
	}
	core.Platform = &adminpb.Platform{
		Processors: []*adminpb.Processor{{Name: "CPU 0", LoadPercent: 12}},
		Memories:   []*adminpb.Memory{{Name: "Physical memory", SizeBytes: 8 << 30, UsedBytes: 512 << 20}},
		Components: []*adminpb.Component{{Name: "Chassis", Serial: "SN-1"}, {Name: "Fan1", Parent: "Chassis", Serial: "SN-2"}},
	}
	return g
}

func TestPagesShowTheParts(t *testing.T) {
	_, url := serve(t, withParts())
	page := func(path string) string { return get(t, url+path, http.StatusOK) }
	wantInOrder(t, page("/?state=up"), "targets/core", "1 <span class=\"quiet\">/ 3<", "the feed of platform is stale", "targets/edge")
	wantInOrder(t, page("/targets/core"), "LAB-7100, 4.32.1F", "1 of 3 up",
		"routes", "absent", "no such path", "3 interfaces", "stale", "stream reset", "?show=interfaces", "?show=platform", "No peers are known")
	wantInOrder(t, page("/targets/core?show=interfaces"),
		"broken0", "100 Mbit/s", "&lt;i&gt;", "uplink0", "2.5 Gbit/s", "1.5 GiB", "192.0.2.1/31", "spare0", "disabled")
	wantInOrder(t, page("/targets/core?show=interfaces&q=192.0.2"), `name="show" value="interfaces"`, "uplink0", "1–1 of 1")
	wantInOrder(t, page("/targets/core?show=platform&q=sn-2"), "512.0 MiB of 8.0 GiB", "12%", "Fan1", "1–1 of 1")
	wantInOrder(t, page("/targets/edge?show=interfaces"), "198.51.100.3")
}

func TestRouterWithoutBGPOpensOnItsInterfaces(t *testing.T) {
	g := withParts()
	core := g.routers[0]
	core.Target.Feeds[0].Absent, core.Platform = true, nil
	for i := range 200 {
		core.Interfaces = append(core.Interfaces, &adminpb.Interface{Name: fmt.Sprint("port", i)})
	}
	_, url := serve(t, g)
	wantInOrder(t, get(t, url+"/targets/core", http.StatusOK), "uplink0", "1–100 of 203")
	wantInOrder(t, get(t, url+"/targets/core?show=interfaces", http.StatusOK), "?page=2&amp;show=interfaces")
	wantInOrder(t, get(t, url+"/targets/core?show=platform", http.StatusOK), "No components are known")
}

func TestStatusShowsTheParts(t *testing.T) {
	_, url := serve(t, withParts())
	wantInOrder(t, statusText(t, StatusOptions{URL: url}), "core", "the feed of platform is stale")
	wantInOrder(t, statusText(t, StatusOptions{URL: url, Target: "core"}), "LAB-7100, 4.32.1F", "absent", "stream reset",
		"broken0", `<i>\x1b`, "uplink0", "192.0.2.1/31", "spare0", "disabled", "12%", "512.0 MiB of 8.0 GiB", "SN-2")
}

func TestMetricsOfTheParts(t *testing.T) {
	_, url := serve(t, withParts())
	body := get(t, url+"/metrics", http.StatusOK)
	wantInOrder(t, body,
		`target_feed_up{feed="interfaces",target="core"} 1`, `target_feed_up{feed="platform",target="core"} 0`,
		`target_interfaces{target="core"} 3`, `target_interfaces_up{target="core"} 1`,
		`target_platform_info{model="LAB-7100",target="core",version="4.32.1F"} 1`)
	if strings.Contains(body, `feed="routes"`) || strings.Contains(body, `interfaces{target="edge"}`) {
		t.Error("a part that a router does not have has a series")
	}
	if problems, err := promlint.New(strings.NewReader(body)).Lint(); len(problems) > 0 || err != nil {
		t.Errorf("lint: %v, %v", problems, err)
	}
}
