// Package probe connects to one router once, to explain what it gives or to record it.
package probe

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"go.yaml.in/yaml/v3"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// Report connects to a target and prints what worked, what the router has, what
// will be empty, and a stanza for the config file. settings holds the keys that
// made the target.
func Report(ctx context.Context, w io.Writer, target config.Target, settings map[string]string) error {
	r := router.New(target, router.Options{Log: slog.New(slog.DiscardHandler)})
	err := r.Once(ctx, func(context.Context) error {
		snapshot := r.Snapshot()
		out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
		printConnection(out, target, r)
		printInterfaces(out, snapshot.Interfaces)
		printPlatform(out, snapshot)
		if peers := snapshot.Peers; peers != nil {
			printPeers(out, peers)
			printGaps(out, peers, snapshot.System.HasBootTime, r.PartStatus(device.Peers).Subscription.Model)
		}
		if err := out.Flush(); err != nil {
			return err
		}
		return printStanza(w, target, r.Status().Subscription, snapshot.System.Hostname, settings)
	})
	return explain(err, target)
}

func printConnection(w io.Writer, target config.Target, r *router.Router) {
	conn, snapshot, status := target.Connection, r.Snapshot(), r.Status()
	sub := status.Subscription
	transport := "TLS"
	switch {
	case conn.Insecure:
		transport = "plaintext"
	case conn.TLS.Fingerprint != "":
		transport = "TLS, certificate verified by its fingerprint"
	case conn.TLS.SkipVerify:
		transport = "TLS, certificate not verified"
	}
	fmt.Fprintf(w, "What worked\n  connection\t%s, %s\n", conn.Address, transport)
	if sub.Fingerprint != nil {
		fmt.Fprintf(w, "  tls-fingerprint\t%s\n", config.FormatFingerprint(sub.Fingerprint))
	}
	fmt.Fprintf(w, "  host name\t%s\n", printable.Text(cmp.Or(snapshot.System.Hostname, "not given")))
	fmt.Fprintf(w, "  model\t%s\n  encoding\t%s\n  origin\t%s\n  mode\t%s\n  paths\t%s\n", sub.Model, sub.Encoding, cmp.Or(sub.Origin, "none"), sub.Mode, sub.Paths())
	fmt.Fprintf(w, "  routes\t%s\n", printable.Text(describeRoutes(target, snapshot.Routes, r.PartStatus(device.Routes))))
	for _, part := range []device.Part{device.Interfaces, device.Platform} {
		fmt.Fprintf(w, "  %v\t%s\n", part, describePart(target, r, part))
	}
	if snapshot.Peers == nil {
		fmt.Fprintf(w, "  peers\t%s\n", describePart(target, r, device.Peers))
	}
	for part := range device.PartCount {
		refused := r.PartStatus(part).Subscription.Refused
		for _, group := range slices.Sorted(maps.Keys(refused)) {
			fmt.Fprintf(w, "  refused\t%s: %s\n", group, printable.Text(refused[group].Error()))
		}
	}
	if status.BadLeaves > 0 {
		fmt.Fprintf(w, "  bad leaves\t%d count as absent; please report this with a capture from \"gnmi2snmp record\"\n", status.BadLeaves)
	}
	for _, leaf := range r.BadLeaves() {
		fmt.Fprintf(w, "  unreadable\t%s at %s (%d times)\n", leaf.Value, leaf.Path, leaf.Count)
	}
}

func describeRoutes(target config.Target, rib *bgp.RIB, status router.Status) string {
	switch {
	case !target.Collection.Routes:
		return "not asked for; add --routes"
	case rib == nil && status.LastError != nil:
		return "none: " + status.LastErrorText()
	case rib == nil && status.Summary == "":
		return "none: they are not read in this model"
	case rib == nil || rib.Received == 0:
		return "none that can be served; is the router's OpenConfig RIB enabled, with its attribute sets?"
	default:
		return fmt.Sprintf("%d in %s", rib.Received, rib.Source)
	}
}

func printPeers(w io.Writer, snapshot *bgp.Snapshot) {
	if len(snapshot.Instances) > 0 && snapshot.Instance(bgp.DefaultInstance) == nil {
		fmt.Fprint(w, "\nNo instance is the default one, so BGP4-MIB will have no peers. If one should be, add --default-instance.\n")
	}
	for _, in := range snapshot.Instances {
		peers := snapshot.PeersOf(in.Number)
		fmt.Fprintf(w, "\nInstance %s: number %d, AS %d, %d peers\n", printable.Text(cmp.Or(in.Name, "default")), in.Number, in.AS, peers.Len())
		for i := range peers.Len() {
			p := peers.At(i)
			fmt.Fprintf(w, "  %s\tAS %d\t%s\t%s\n", printable.Text(p.ID.Neighbor), p.RemoteAS, p.State, printable.Text(p.Description))
		}
	}
}

func printStanza(w io.Writer, target config.Target, sub router.Subscription, name string, settings map[string]string) error {
	stanza := map[string]any{"address": target.Connection.Address}
	for key, value := range settings {
		switch key {
		case "address":
		case "password", "token":
			stanza[key] = "${ROUTER_" + strings.ToUpper(key) + "}"
		case "network-instances", "tls-cipher-suites":
			stanza[key] = strings.Split(value, ",")
		case "insecure", "skip-verify", "routes", "advertised-routes", "interfaces", "platform":
			stanza[key] = value == "true"
		default:
			stanza[key] = value
		}
	}
	// The gateway would find these again, but slowly where the router is silent on the others.
	stanza["encoding"] = sub.Encoding
	if sub.Model != openconfig.Name {
		stanza["model"] = sub.Model
	}
	if sub.Origin != "" {
		stanza["origin"] = sub.Origin
	}
	if sub.Mode == telemetry.ModeOnce {
		stanza["mode"] = string(sub.Mode)
	}
	if _, err := config.NewTarget(name, map[string]string{"address": target.Connection.Address}); err != nil {
		name = target.Name
	}
	fmt.Fprint(w, "\nFor the config file\n\n")
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return encoder.Encode(map[string]any{"targets": map[string]any{name: stanza}})
}
