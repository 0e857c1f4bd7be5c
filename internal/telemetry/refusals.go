package telemetry

import (
	"slices"
	"sync"
	"time"
)

// A topic that was plainly refused is done without for longRefusal. Any other
// failure may pass, so it counts for shortRefusal, and twice as long each time.
const (
	shortRefusal = 30 * time.Second
	longRefusal  = 10 * time.Minute
)

// refusals remembers the topics that a router refused or stayed silent on.
type refusals struct {
	mu    sync.Mutex
	known map[refusalKey]refusal
}

type refusalKey struct {
	topic string
	how   delivery
}

type refusal struct {
	err      error
	until    time.Time
	lifetime time.Duration
}

func (r *refusals) add(topic PathGroup, how delivery, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	key, lifetime := refusalKey{topic.Name, how}, longRefusal
	if !isPlainRefusal(err) {
		lifetime = min(max(2*r.known[key].lifetime, shortRefusal), longRefusal)
	}
	r.known[key] = refusal{err, time.Now().Add(lifetime), lifetime}
}

func (r *refusals) forget(topic PathGroup, how delivery) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.known, refusalKey{topic.Name, how})
}

// get returns the last refusal of a topic, which may have expired, or a zero one.
func (r *refusals) get(topic PathGroup, how delivery) refusal {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.known[refusalKey{topic.Name, how}]
}

// without returns the topics that are worth asking for.
func (r *refusals) without(topics []PathGroup, how delivery) []PathGroup {
	return slices.DeleteFunc(slices.Clone(topics), func(t PathGroup) bool { return time.Now().Before(r.get(t, how).until) })
}

// expiry fires when the first of some refused topics is worth asking for again.
func (r *refusals) expiry(refused []PathGroup, how delivery) <-chan time.Time {
	if len(refused) == 0 {
		return nil
	}
	first := slices.MinFunc(refused, func(a, b PathGroup) int { return r.get(a, how).until.Compare(r.get(b, how).until) })
	return time.After(time.Until(r.get(first, how).until))
}

func (r *refusals) list(into map[string]error, topics []PathGroup, how delivery) {
	for _, topic := range topics {
		if err := r.get(topic, how).err; err != nil {
			into[topic.Name] = err
		}
	}
}
