package translate_test

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// expectNotifications takes a line for each notification, then one for each of its bindings.
func expectNotifications(t *testing.T, sent []translate.Notification, want ...string) {
	t.Helper()
	var got []string
	for _, n := range sent {
		got = append(got, fmt.Sprint(n.Trap, " at ", n.UpTime))
		for _, b := range n.VarBinds {
			got = append(got, b.Name.String()+" = "+show(b.Value))
		}
	}
	if !slices.Equal(got, want) {
		t.Errorf("sent\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
}

func TestNotificationOfAPeerThatIsGone(t *testing.T) {
	l := newLab(fullPeer("default", "10.0.0.2"))
	l.store.Update(l.now.Add(time.Minute), bgp.Change{System: l.system(), Peers: []*bgp.Peer{deletedPeer(barePeer("default", "10.0.0.2").ID, l.now.Add(time.Minute))}})
	released, _ := l.store.Release(l.now.Add(time.Hour), true)
	down, r := released[0], newRouter(t, translate.Options{})
	const agent, name = "1.3.6.1.6.3.18.1.3.0 = ip 192.0.2.7", "1.3.6.1.2.1.1.5.0 = 'edge1.example.net'"

	expectNotifications(t, r.Notifications(l.store.Snapshot(), down, nil, netip.MustParseAddr("::ffff:192.0.2.7")),
		"1.3.6.1.2.1.15.0.2 at 8646000",
		"1.3.6.1.2.1.15.3.1.7.10.0.0.2 = ip 10.0.0.2",
		"1.3.6.1.2.1.15.3.1.14.10.0.0.2 = hex 0602",
		"1.3.6.1.2.1.15.3.1.2.10.0.0.2 = int 1",
		agent, name,
		"1.3.6.1.3.5.1.0.2 at 8646000",
		"1.3.6.1.3.5.1.1.2.1.13.1.1.4.10.0.0.2 = int 1",
		"1.3.6.1.3.5.1.1.2.1.6.1.1.4.10.0.0.2 = gauge 179",
		"1.3.6.1.3.5.1.1.2.1.9.1.1.4.10.0.0.2 = gauge 50000",
		"1.3.6.1.3.5.1.1.3.1.1.1.1.4.10.0.0.2 = gauge 6",
		"1.3.6.1.3.5.1.1.3.1.2.1.1.4.10.0.0.2 = gauge 2",
		"1.3.6.1.3.5.1.1.3.1.4.1.1.4.10.0.0.2 = 'Cease: Administrative Shutdown'",
		agent, name)
	expectNotifications(t, r.Notifications(l.store.Snapshot(), down, []string{"rfc1657", "rfc1657"}, netip.MustParseAddr("2001:db8::7")),
		"1.3.6.1.2.1.15.7.2 at 8646000", "1.3.6.1.2.1.15.3.1.14.10.0.0.2 = hex 0602", "1.3.6.1.2.1.15.3.1.2.10.0.0.2 = int 1", name)
}

func TestWhichMIBsNotify(t *testing.T) {
	const bgp4, v2, cisco = "1.3.6.1.2.1.15.0.", "1.3.6.1.3.5.1.0.", "1.3.6.1.4.1.9.9.187.0."
	l := vrfLab()
	l.update(fullPeer("default", "2001:db8::2", inAS(6)), barePeer("default", "10.0.0.7", inAS(7)))
	peers := l.store.Snapshot()
	for name, test := range map[string]struct {
		as     uint32
		merged bool
		want   []string
	}{
		"IPv4 peer":                {1, false, []string{bgp4 + "1", v2 + "1", cisco + "5"}},
		"IPv6 peer":                {6, false, []string{v2 + "1", cisco + "5"}},
		"peer of a VRF":            {2, false, []string{v2 + "1"}},
		"peer of a merged VRF":     {3, true, []string{bgp4 + "1", v2 + "1", cisco + "5"}},
		"peer that lost its index": {2, true, nil},
		"step back to idle":        {7, false, []string{bgp4 + "2", v2 + "2", cisco + "6"}},
	} {
		r := newRouter(t, translate.Options{MIBs: []string{"bgp4", "bgp4v2", "cisco", "dell-os10"}, Merged: test.merged})
		var got []string
		for i := range peers.Peers().Len() {
			if p := peers.Peers().At(i); p.RemoteAS == test.as {
				for _, n := range r.Notifications(peers, bgp.Transition{At: l.now, Peer: p}, nil, netip.Addr{}) {
					got = append(got, n.Trap.String())
				}
			}
		}
		if !slices.Equal(got, test.want) {
			t.Errorf("%s: sent %v, want %v", name, got, test.want)
		}
	}
}

func TestBGP4V2NotifiesWhereNoServedMIBCan(t *testing.T) {
	for name, test := range map[string]struct {
		persona string
		peer    *bgp.Peer
		asked   []string
		want    string
	}{
		"a VRF's peer under cisco":     {"cisco", barePeer("blue", "10.0.1.2"), nil, "[1.3.6.1.3.5.1.0.2]"},
		"an IPv6 peer under dell-os10": {"dell-os10", barePeer("default", "2001:db8::2"), nil, "[1.3.6.1.3.5.1.0.2]"},
		"an IPv4 peer under dell-os10": {"dell-os10", barePeer("default", "10.0.0.2"), nil, "[1.3.6.1.2.1.15.0.2]"},
		"a receiver that names a MIB":  {"cisco", barePeer("blue", "10.0.1.2"), []string{"cisco"}, "[]"},
	} {
		l, r := newLab(test.peer), newRouter(t, translate.Options{Persona: test.persona})
		peers := l.store.Snapshot()
		var got []string
		for _, n := range r.Notifications(peers, bgp.Transition{At: l.now, Peer: peers.Peers().At(0)}, test.asked, netip.Addr{}) {
			got = append(got, n.Trap.String())
		}
		if fmt.Sprint(got) != test.want {
			t.Errorf("%s: sent %v, want %v", name, got, test.want)
		}
	}
}

func deletedPeer(id bgp.PeerID, at time.Time) *bgp.Peer {
	return &bgp.Peer{ID: id, Partial: true, Reports: []bgp.Report{{Stream: bgp.Sampled, At: at}}}
}
