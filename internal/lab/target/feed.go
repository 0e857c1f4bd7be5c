package target

import (
	"iter"
	"slices"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
)

// A Source is what a [Server] serves: a [*Tree], a [*Feed], a [*Replay], or a
// type that embeds one. Any number of servers may share a source.
type Source interface {
	serve(*stream) error
}

// A Batch is the content of one notification. Its paths are relative to Prefix.
type Batch struct {
	Prefix Path
	Delete []*gnmi.Path
	Update []*gnmi.Update
}

// Add appends an update. The value is any that [Value] takes.
func (b *Batch) Add(path *gnmi.Path, value any) {
	b.Update = append(b.Update, &gnmi.Update{Path: path, Val: Value(value)})
}

func (b Batch) empty() bool { return len(b.Delete)+len(b.Update) == 0 }

func (b Batch) full(relative Path) Path { return slices.Concat(b.Prefix, relative) }

// filter returns the part of b whose relative paths are wanted.
func (b Batch) filter(wanted func(Path) bool) Batch {
	kept := Batch{Prefix: b.Prefix}
	for _, path := range b.Delete {
		if wanted(path.GetElem()) {
			kept.Delete = append(kept.Delete, path)
		}
	}
	for _, u := range b.Update {
		if wanted(u.GetPath().GetElem()) {
			kept.Update = append(kept.Update, u)
		}
	}
	return kept
}

// without returns b less the paths that contain any of the fragments.
func (b Batch) without(fragments []string) Batch {
	if len(fragments) == 0 {
		return b
	}
	return b.filter(func(p Path) bool { return !b.full(p).contains(fragments...) })
}

// Data is a router's state at one moment, or one change of it. It is read many
// times, concurrently and long after it was published. It may use want to skip
// work; the server filters what it yields.
type Data func(want Filter) iter.Seq[Batch]

// Batches returns the Data that consists of the given batches.
func Batches(batches ...Batch) Data {
	return func(Filter) iter.Seq[Batch] { return slices.Values(batches) }
}

// Concat returns the Data that consists of the given ones in turn.
func Concat(parts ...Data) Data {
	return func(want Filter) iter.Seq[Batch] {
		return func(yield func(Batch) bool) {
			for _, part := range parts {
				for b := range part(want) {
					if !yield(b) {
						return
					}
				}
			}
		}
	}
}

// A Feed is a source that stores no leaves: its owner publishes functions that
// yield them. The zero Feed is an empty router.
type Feed struct {
	mu      sync.Mutex
	state   Data
	streams map[*stream]bool
}

// A change takes a feed from one state to the next.
type change struct {
	time                 time.Time
	before, delta, after Data
}

// Publish makes state the router's state, and sends delta, which leads there
// from the previous state, to those who subscribed to changes. It never blocks.
func (f *Feed) Publish(state, delta Data) {
	f.mu.Lock()
	defer f.mu.Unlock()
	c := &change{time: time.Now(), before: f.current(), delta: delta, after: state}
	f.state = state
	for s := range f.streams {
		s.enqueue(event{change: c})
	}
}

func (f *Feed) current() Data {
	if f.state == nil {
		return Batches()
	}
	return f.state
}

func (f *Feed) serve(s *stream) error {
	// One lock covers both steps, so the first change queued follows this state.
	f.mu.Lock()
	state := f.current()
	if f.streams == nil {
		f.streams = map[*stream]bool{}
	}
	f.streams[s] = true
	f.mu.Unlock()

	defer func() {
		f.mu.Lock()
		defer f.mu.Unlock()
		delete(f.streams, s)
	}()
	if err := s.sendInitial(state); err != nil {
		return err
	}
	return s.sendUpdates(state)
}
