package device

import (
	"bytes"
	"maps"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
)

// Events are kept for far longer than a takeover lasts. Older ones are those that the other
// gateway never saw, and are no longer worth telling.
const (
	keepUnannounced = time.Minute
	// maxUnannounced bounds the events of one peer or interface.
	maxUnannounced = 64
	// Moves within burstTime of each other may be the backlog of a stream or a process that
	// stood still. Their times then do not say which of them a record stands for.
	burstTime = 500 * time.Millisecond
)

// Unannounced keeps the transitions and links that another gateway is to announce, in case
// it dies first. Its records alone would not show a flap that ended in the state they have.
type Unannounced struct {
	// saved is the other gateway's records as last seen, or nil if they have not been.
	saved Records
	// byKey has the events that each record does not tell of yet.
	byKey map[string][]keptEvent
}

// A keptEvent is one transition or link. The last of those that came together has their record.
type keptEvent struct {
	Events
	move
	added time.Time
}

// A move is a peer's or an interface's going up or down.
type move struct {
	up bool
	at time.Time
}

// NewUnannounced starts from the other gateway's records, or nil if they are not known.
func NewUnannounced(saved Records) *Unannounced {
	return &Unannounced{saved: saved, byKey: map[string][]keptEvent{}}
}

// Add keeps the events of each peer and interface apart, with its record.
func (u *Unannounced) Add(now time.Time, events Events) {
	u.forgetOld(now)
	split := map[string][]keptEvent{}
	for _, t := range events.Transitions {
		key, one := peerKey(t.Peer.ID), Events{Peers: events.Peers, Transitions: []bgp.Transition{t}}
		split[key] = append(split[key], keptEvent{one, move{t.Up(), t.Peer.Since}, now})
	}
	for _, link := range events.Links {
		key, one := interfacePrefix+link.Interface.Name, Events{Links: []netif.Link{link}}
		split[key] = append(split[key], keptEvent{one, linkMove(link.Up(), link.Interface.Changed), now})
	}
	for key, own := range split {
		if record, changed := events.Changed[key]; changed {
			own[len(own)-1].Changed = Records{key: record}
			u.byKey[key] = append(u.byKey[key], own...)
		}
	}
}

func (u *Unannounced) forgetOld(now time.Time) {
	maps.DeleteFunc(u.byKey, func(_ string, kept []keptEvent) bool {
		return len(kept) == 0 || now.Sub(kept[0].added) > keepUnannounced || len(kept) > maxUnannounced
	})
}

// Update takes the other gateway's records, and forgets the events that they now tell of.
// It returns the events that are left, and the records as they would be after them.
func (u *Unannounced) Update(now time.Time, saved Records) (events []Events, after Records) {
	for key, kept := range u.byKey {
		if u.saved != nil && !bytes.Equal(saved[key], u.saved[key]) {
			u.byKey[key] = kept[countAnnounced(kept, key, u.saved[key], saved[key]):]
		}
	}
	u.forgetOld(now)
	u.saved, after = saved, Records{}
	maps.Copy(after, saved)
	for _, key := range slices.Sorted(maps.Keys(u.byKey)) {
		for _, e := range u.byKey[key] {
			events = append(events, e.Events)
			Apply(after, e.Changed)
		}
	}
	return events, after
}

// countAnnounced returns how many of the events a record tells of, which has changed from old.
// Two gateways see a move at slightly different times, so the record stands for our nearest
// move in the same direction, or the last of its burst, and for all before that.
func countAnnounced(kept []keptEvent, key string, old, record []byte) (count int) {
	last, found := lastMove(key, record)
	if !found {
		return len(kept)
	}
	// A record also changes without a move, as when the router's count arrives.
	previous, found := lastMove(key, old)
	moved := !found || last.up != previous.up || last.at.After(previous.at)

	nearest := time.Duration(math.MaxInt64)
	for i, e := range kept {
		if distance := e.at.Sub(last.at).Abs(); moved && e.up == last.up && distance-burstTime <= nearest {
			count, nearest = i+1, min(distance, nearest)
		} else if !e.at.After(last.at) {
			count = i + 1
		}
	}
	return count
}

// lastMove reads the record of a peer or an interface, which may be nil.
func lastMove(key string, record []byte) (_ move, found bool) {
	if strings.HasPrefix(key, interfacePrefix) {
		up, at, found := netif.SavedLink(record)
		return linkMove(up, at), found
	}
	piece, _ := Join(Records{key: record}) // A damaged record has no peer.
	for _, p := range decodeRouter(piece).Peers {
		return move{p.State == bgp.Established, p.Since}, true
	}
	return move{}, false
}

// linkMove needs no boot time, since moves are only compared with each other.
func linkMove(up bool, at netif.Moment) move { return move{up, at.Time(time.Time{})} }
