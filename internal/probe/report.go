package probe

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"
	"unicode"

	"go.yaml.in/yaml/v3"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

// Report connects to a target and prints what worked, what the router has, what
// will be empty, and a stanza for the config file. settings holds the keys that
// made the target.
func Report(ctx context.Context, w io.Writer, target config.Target, settings map[string]string) error {
	v := &visit{target: target}
	if err := v.run(ctx); err != nil {
		return explain(err, target)
	}
	now := time.Now()
	store := bgp.NewStore(bgp.Options{}, bgp.SavedState{})
	store.Replace(now, v.peers.Whole(now))
	snapshot := store.Snapshot()

	out := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	v.printConnection(out, snapshot)
	printPeers(out, snapshot)
	v.printGaps(out)
	if err := out.Flush(); err != nil {
		return err
	}
	return v.printStanza(w, snapshot, settings)
}

// printable keeps a router's text from controlling the terminal.
func printable(text string) string {
	if strings.IndexFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) < 0 {
		return text
	}
	return strconv.Quote(text)
}

func (v *visit) printConnection(w io.Writer, snapshot *bgp.Snapshot) {
	conn, sub := v.target.Connection, v.peersSub
	transport := "TLS"
	if conn.Insecure {
		transport = "plaintext"
	} else if conn.TLS.SkipVerify {
		transport = "TLS, certificate not verified"
	}
	fmt.Fprintf(w, "What worked\n  connection\t%s, %s\n", conn.Address, transport)
	fmt.Fprintf(w, "  host name\t%s\n", printable(cmp.Or(snapshot.Hostname, "not given")))
	fmt.Fprintf(w, "  encoding\t%s\n  origin\t%s\n  mode\t%s\n  paths\t%s\n", sub.Encoding, cmp.Or(sub.Origin, "none"), sub.Mode, openconfig.PathsName(v.plan, sub.KeysLeftOut))
	switch {
	case v.routes != nil && v.routes.Len(v.routes.Source()) > 0:
		fmt.Fprintf(w, "  routes\t%d in %s\n", v.routes.Len(v.routes.Source()), v.routes.Source())
	case v.routes != nil:
		fmt.Fprintf(w, "  routes\tnone; is the router's OpenConfig RIB enabled?\n")
	case v.routesErr != nil:
		fmt.Fprintf(w, "  routes\tnone: %s\n", printable(v.routesErr.Error()))
	default:
		fmt.Fprintf(w, "  routes\tnot asked for; add --routes\n")
	}
	for _, refused := range []map[string]error{sub.Refused, v.routesSub.Refused} {
		for _, topic := range slices.Sorted(maps.Keys(refused)) {
			fmt.Fprintf(w, "  refused\t%s: %s\n", topic, printable(refused[topic].Error()))
		}
	}
	if v.bad > 0 {
		fmt.Fprintf(w, "  bad leaves\t%d were skipped; please report this with a capture from \"gnmi2snmp record\"\n", v.bad)
	}
}

func printPeers(w io.Writer, snapshot *bgp.Snapshot) {
	for _, in := range snapshot.Instances {
		peers := snapshot.PeersOf(in.Number)
		fmt.Fprintf(w, "\nInstance %s: number %d, AS %d, %d peers\n", printable(cmp.Or(in.Name, "default")), in.Number, in.AS, peers.Len())
		for i := range peers.Len() {
			p := peers.At(i)
			fmt.Fprintf(w, "  %s\tAS %d\t%s\t%s\n", printable(p.ID.Neighbor), p.RemoteAS, p.State, printable(p.Description))
		}
	}
}

func (v *visit) printGaps(w io.Writer) {
	fmt.Fprint(w, "\nColumns that will be empty (the other MIBs' twins likewise)\n  COLUMN\tWILL BE\tPEERS\tLACKING LEAF\n")
	for _, gap := range v.peers.Gaps() {
		peers := "-"
		if gap.Of > 0 {
			peers = fmt.Sprintf("%d of %d", gap.Lacking, gap.Of)
		}
		fmt.Fprintf(w, "  %s\t%s\t%s\t%s\n", gap.Objects, gap.Effect, peers, gap.Leaf)
	}
	fmt.Fprint(w, "  bgpPeerMinASOriginationInterval\tleft out\tall\tOpenConfig has none\n")
}

func (v *visit) printStanza(w io.Writer, snapshot *bgp.Snapshot, settings map[string]string) error {
	stanza := map[string]any{"address": v.target.Connection.Address}
	for key, value := range settings {
		switch key {
		case "address":
		case "password", "token":
			stanza[key] = "${ROUTER_" + strings.ToUpper(key) + "}"
		case "network-instances", "tls-cipher-suites":
			stanza[key] = strings.Split(value, ",")
		case "insecure", "skip-verify", "routes", "advertised-routes":
			stanza[key] = value == "true"
		default:
			stanza[key] = value
		}
	}
	// The gateway would find these again, but slowly where the router is silent on the others.
	sub := v.peersSub
	stanza["encoding"] = sub.Encoding
	if sub.Origin != "" {
		stanza["origin"] = sub.Origin
	}
	if sub.Mode == telemetry.ModeOnce {
		stanza["mode"] = string(sub.Mode)
	}
	name := snapshot.Hostname
	if _, err := config.NewTarget(name, map[string]string{"address": v.target.Connection.Address}); err != nil {
		name = v.target.Name
	}
	fmt.Fprint(w, "\nFor the config file\n\n")
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	return encoder.Encode(map[string]any{"targets": map[string]any{name: stanza}})
}
