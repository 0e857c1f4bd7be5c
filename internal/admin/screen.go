package admin

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

// A screen is text for a terminal.
type screen struct{ bytes.Buffer }

func (s *screen) linef(format string, args ...any) {
	s.WriteString(printable.Text(fmt.Sprintf(format, args...)) + "\n")
}

// table aligns rows of cells, after an empty line.
func (s *screen) table(rows [][]any) {
	s.WriteByte('\n')
	w := tabwriter.NewWriter(s, 0, 0, 2, ' ', 0)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = cmp.Or(printable.Text(fmt.Sprint(cell)), absent)
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	w.Flush()
}

func (s *screen) json(body []byte) error {
	var indented bytes.Buffer
	if err := json.Indent(&indented, body, "", "  "); err != nil {
		return err
	}
	s.Write(printable.JSON(indented.Bytes()))
	return nil
}

func (s *screen) fleet(list *adminpb.ListTargetsResponse) {
	gateway, targets := list.GetGateway(), list.GetTargets()
	var states []string
	for _, t := range tallyStates(targets) {
		states = append(states, fmt.Sprint(t.Count, " ", t.State))
	}
	s.linef("gnmi2snmp %s, running for %s. Routers: %s.", gateway.GetVersion(), since(gateway.GetStarted()), strings.Join(states, ", "))
	s.problem("The last reload was refused:", gateway.GetConfigError())
	s.problem("The cluster is degraded, as this member cannot use etcd:", gateway.GetCluster().GetDegraded())
	s.problem("The state cannot be saved:", gateway.GetStateError())
	s.problem("An inventory could not be used:", strings.Join(gateway.GetInventoryErrors(), "\n"))
	s.problem(fmt.Sprintf("Entries of an inventory are skipped (%d):", gateway.GetInventorySkipped()), strings.Join(gateway.GetInventorySkipReasons(), "\n"))

	sortTargets(targets)
	rows := [][]any{{"ROUTER", "STATE", "FOR", "ADDRESS", "ESTABLISHED", "ROUTES", "LAST DATA", "ERROR"}}
	for _, t := range targets {
		rows = append(rows, []any{
			t.GetName(), stateName(t.GetState()), since(t.GetStateSince()), t.GetAddress(),
			sessions(t), t.GetCounts().GetReceivedRoutes(), dataAge(t), currentError(t),
		})
	}
	if gateway.GetCluster() != nil {
		rows[0] = slices.Insert(rows[0], 2, "HELD BY")
		for i, t := range targets {
			rows[i+1] = slices.Insert(rows[i+1], 2, any(heldBy(t)))
		}
	}
	s.table(rows)
	s.cluster(gateway.GetCluster())
	s.destinations(gateway.GetDestinations())
}

func sessions(t *adminpb.Target) string {
	return fmt.Sprintf("%d/%d", t.GetCounts().GetEstablished(), t.GetCounts().GetPeers())
}

func (s *screen) problem(title, lines string) {
	if lines == "" {
		return
	}
	s.WriteString("\n" + title + "\n")
	for line := range strings.SplitSeq(lines, "\n") {
		s.linef("  %s", line)
	}
}

func (s *screen) destinations(destinations []*adminpb.Destination) {
	if len(destinations) == 0 {
		return
	}
	rows := [][]any{{"RECEIVER", "SENT", "QUEUED", "FAILED", "DROPPED"}}
	for _, d := range destinations {
		rows = append(rows, []any{d.GetAddress(), d.GetSent(), d.GetQueued(), d.GetFailed(), d.GetDropped()})
	}
	s.table(rows)
}

func (s *screen) router(detail *adminpb.TargetDetail) {
	t, c := detail.GetTarget(), detail.GetTarget().GetCounts()
	s.linef("%s is %s, for %s.", t.GetName(), stateName(t.GetState()), since(t.GetStateSince()))
	rows := [][]any{
		{"Address", t.GetAddress()},
		{"Host name", t.GetHostname()},
		{"Platform", product(t)},
		{"Subscription", t.GetSubscription()},
		{"Last data", dataAge(t)},
		{"Last error", t.GetLastError()},
		{"Updates", c.GetUpdates()},
		{"Bad leaves", c.GetBadLeaves()},
		{"Reconnects", c.GetReconnects()},
		{"Established", sessions(t)},
		{"Routes", fmt.Sprintf("%d received, %d advertised", c.GetReceivedRoutes(), c.GetAdvertisedRoutes())},
		{"RIB", t.GetRoutesStatus()},
		{"MIBs", strings.Join(t.GetMibs(), ", ")},
	}
	if a := t.GetOwnAgent(); a != nil {
		rows = append(rows, []any{"Pass-through", a.GetAddress() + ": " + cmp.Or(a.GetError(), "answers")})
	}
	if len(t.GetHolders()) > 0 {
		rows = append(rows, []any{"Held by", strings.Join(t.GetHolders(), ", ")}, []any{"Notifier", t.GetNotifier()})
	}
	for _, command := range detail.GetPollCommands() {
		rows = append(rows, []any{"Poll with", command})
	}
	s.table(rows)
	s.feeds(t.GetFeeds())
	s.peers(detail.GetPeers())
	s.transitions(detail.GetTransitions())
	s.badLeaves(detail.GetBadLeaves())
	s.interfaces(detail.GetInterfaces())
	s.platform(detail.GetPlatform())
}

func (s *screen) peers(peers []*adminpb.Peer) {
	sortPeers(peers)
	rows := [][]any{{"NEIGHBOR", "INSTANCE", "STATE", "FOR", "AS", "ACCEPTED", "SENT", "DESCRIPTION", "LAST ERROR"}}
	for _, p := range peers {
		rows = append(rows, []any{
			p.GetNeighbor(), p.GetInstance(), peerState(p), since(p.GetSince()), p.GetRemoteAs(),
			optionalCount(p.PrefixesAccepted), optionalCount(p.PrefixesSent), p.GetDescription(), p.GetLastError(),
		})
	}
	s.table(rows)
}

func (s *screen) badLeaves(leaves []*adminpb.BadLeaf) {
	if len(leaves) == 0 {
		return
	}
	rows := [][]any{{"UNREADABLE", "TIMES", "LEAF"}}
	for _, l := range leaves {
		rows = append(rows, []any{l.GetValue(), l.GetCount(), l.GetPath()})
	}
	s.table(rows)
}

func (s *screen) transitions(transitions []*adminpb.Transition) {
	if len(transitions) == 0 {
		return
	}
	rows := [][]any{{"TIME", "NEIGHBOR", "INSTANCE", "FROM", "TO", "ERROR"}}
	for _, t := range transitions {
		rows = append(rows, []any{clock(t.GetTime()), t.GetNeighbor(), t.GetInstance(), t.GetFrom(), t.GetTo(), t.GetError()})
	}
	s.table(rows)
}
