package device

import (
	"bytes"
	"maps"
	"slices"
	"time"
)

// Events are kept for far longer than a takeover lasts. Older ones are those that the other
// gateway never saw, and are no longer worth telling.
const (
	keepUnannounced = time.Minute
	// maxUnannounced bounds the events of one peer or interface.
	maxUnannounced = 64
)

// Unannounced keeps the transitions and links that another gateway is to announce, in case
// it dies first. Its records alone would not show a flap that ended in the state they have.
type Unannounced struct {
	// saved is the other gateway's records as last seen, or nil if they have not been.
	saved Records
	// byKey has the events that each record does not tell of yet.
	byKey map[string]*keptEvents
}

type keptEvents struct {
	since  time.Time
	events []Events
}

// NewUnannounced starts from the other gateway's records, or nil if they are not known.
func NewUnannounced(saved Records) *Unannounced {
	return &Unannounced{saved: saved, byKey: map[string]*keptEvents{}}
}

// Add keeps the events of each peer and interface apart, with its record.
func (u *Unannounced) Add(now time.Time, events Events) {
	u.forgetOld(now)
	split := map[string]Events{}
	for _, t := range events.Transitions {
		key := peerKey(t.Peer.ID)
		split[key] = Events{Peers: events.Peers, Transitions: append(split[key].Transitions, t)}
	}
	for _, link := range events.Links {
		key := interfacePrefix + link.Interface.Name
		split[key] = Events{Links: append(split[key].Links, link)}
	}
	for key, own := range split {
		record, changed := events.Changed[key]
		if !changed {
			continue
		}
		if u.byKey[key] == nil {
			u.byKey[key] = &keptEvents{since: now}
		}
		own.Changed = Records{key: record}
		u.byKey[key].events = append(u.byKey[key].events, own)
	}
}

func (u *Unannounced) forgetOld(now time.Time) {
	maps.DeleteFunc(u.byKey, func(_ string, kept *keptEvents) bool {
		return now.Sub(kept.since) > keepUnannounced || len(kept.events) > maxUnannounced
	})
}

// Update takes the other gateway's records, and forgets the events of those that it has
// changed. It returns the events that are left, and the records as they would be after them.
func (u *Unannounced) Update(now time.Time, saved Records) (events []Events, after Records) {
	u.forgetOld(now)
	if u.saved != nil {
		maps.DeleteFunc(u.byKey, func(key string, _ *keptEvents) bool { return !bytes.Equal(saved[key], u.saved[key]) })
	}
	u.saved, after = saved, Records{}
	maps.Copy(after, saved)
	for _, key := range slices.Sorted(maps.Keys(u.byKey)) {
		for _, e := range u.byKey[key].events {
			events = append(events, e)
			Apply(after, e.Changed)
		}
	}
	return events, after
}
