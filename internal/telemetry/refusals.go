package telemetry

import (
	"fmt"
	"slices"
	"sync"
	"time"
)

// A group is not asked for until longRefusal after a plain refusal. Any other
// failure may pass, so the wait begins at shortRefusal and doubles each time.
const (
	shortRefusal = 30 * time.Second
	longRefusal  = 10 * time.Minute
)

// refusals remembers the groups that a router refused or ignored.
type refusals struct {
	mu    sync.Mutex
	known map[refusalKey]refusal
}

type refusalKey struct {
	group string
	how   delivery
}

type refusal struct {
	err      error
	until    time.Time
	lifetime time.Duration
}

func (r refusal) inForce() bool { return time.Now().Before(r.until) }

func (r *refusals) add(group PathGroup, how delivery, err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	key, lifetime := refusalKey{group.Name, how}, longRefusal
	if !isPlainRefusal(err) {
		lifetime = min(max(2*r.known[key].lifetime, shortRefusal), longRefusal)
	}
	r.known[key] = refusal{err, time.Now().Add(lifetime), lifetime}
}

func (r *refusals) forget(group PathGroup, how delivery) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.known, refusalKey{group.Name, how})
}

// get returns the last refusal of a group, which may have expired, or a zero one.
func (r *refusals) get(group PathGroup, how delivery) refusal {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.known[refusalKey{group.Name, how}]
}

// allowed returns the groups for which no refusal is in force.
func (r *refusals) allowed(groups []PathGroup, how delivery) []PathGroup {
	return slices.DeleteFunc(slices.Clone(groups), func(g PathGroup) bool { return r.get(g, how).inForce() })
}

// firstExpiry fires when the first of some groups' refusals expires.
func (r *refusals) firstExpiry(refused []PathGroup, how delivery) <-chan time.Time {
	if len(refused) == 0 {
		return nil
	}
	first := slices.MinFunc(refused, func(a, b PathGroup) int { return r.get(a, how).until.Compare(r.get(b, how).until) })
	return time.After(time.Until(r.get(first, how).until))
}

// reasons maps the name of each group that was refused to the router's error.
func (r *refusals) reasons(groups []PathGroup, how delivery) map[string]error {
	reasons := map[string]error{}
	for _, group := range groups {
		if err := r.get(group, how).err; err != nil && !group.Expendable {
			reasons[group.Name] = err
		}
	}
	return reasons
}

// allRefused returns an ErrAllRefused that gives one group's refusal as the reason.
func (r *refusals) allRefused(group PathGroup, how delivery) error {
	return fmt.Errorf("%w: %w", ErrAllRefused, r.get(group, how).err)
}
