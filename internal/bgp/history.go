package bgp

// This file is the state machine of one BGP session. It reads no clock and does no I/O.
//
// A router tells of a session in two streams: it samples the state, with its count of
// moves into Established, and it streams changes of the state. Either may lag behind the
// other by any time, so the latest message is not always the latest news.
//
// The machine therefore numbers the periods of the session's life: down is 1, then up is
// 2, down again 3, and so on. Each stream is in order, so it is in a period of its own,
// which goes up by one when it reports the session up or down, and for samples by two for
// each further move that the counter shows. The session is in the highest period that any
// stream has reached. A stream that lags only passes through periods that are already
// known, and so changes nothing. No period is ever higher than the truth, so no transition
// is invented.
//
// A stream can also miss a flap, and would then stay behind for good. Only for that are
// times used: a report that is clearly newer than the last change brings its stream level.

import "time"

// A Stream is a way in which a router reports a session's state.
type Stream uint8

// The streams.
const (
	Sampled Stream = iota
	OnChange
	// noStream stands for the saved state, or the last subscription's.
	noStream
)

// A Report is one stream's word on a session's state.
type Report struct {
	Stream Stream
	// State is 0 if the peer was deleted.
	State State
	// At is when it arrived, and Timestamp the router's time for it in nanoseconds.
	At        time.Time
	Timestamp int64
}

// A period is even while the session is up, and odd while it is down.
type period int64

const firstPeriod period = 1

func (p period) up() bool { return p%2 == 0 }

// ups returns the number of moves into Established that lead to the period.
func (p period) ups() int64 { return int64(p >> 1) }

// firstWith returns the first period from p on in which the session can be in a state.
func (p period) firstWith(state State) period {
	if p.up() != (state == Established) {
		return p + 1
	}
	return p
}

// A reading is a report with the period that it is about.
type reading struct {
	Report
	period period
}

// A sampleInterval gives the limits that follow from how often a router samples.
type sampleInterval time.Duration

// margin is how far the time of a sample may be from the moment that its values were read.
func (i sampleInterval) margin() time.Duration { return max(5*time.Second, time.Duration(i)/2) }

// maxLag is how old a sample is taken to be at most. A stream that stalls for longer is ended.
func (i sampleInterval) maxLag() time.Duration { return 4*time.Duration(i) + i.margin() }

// counters is what a sample says of a session's past.
type counters struct {
	transitions     Optional[uint64]
	lastEstablished time.Time
	// messages holds the counts of updates and of all messages, received and then sent.
	messages [4]uint64
}

func (c counters) messagesFell(before counters) bool {
	for i, n := range c.messages {
		if n < before.messages[i] {
			return true
		}
	}
	return false
}

type history struct {
	// current is the reading that last changed the session's state.
	current reading
	streams [noStream]reading
	// clockSetAt is when the router's clock was last seen to step.
	clockSetAt time.Time
	// movedAt is when we learnt that the session last came up or went down.
	movedAt time.Time

	// counted is the counters that have been accounted for, and countedUps the least number
	// of ups that they stand for. hasCounted is false before the first sample.
	counted    counters
	countedUps int64
	hasCounted bool
	// latest is newer counters, which have been waiting since countersChangedAt, unless that is zero.
	latest            counters
	countersChangedAt time.Time

	// doubtedDeleteAt is when a delete came that seemed to be old news, if no report has followed.
	doubtedDeleteAt time.Time
}

func newHistory(current reading) history {
	current.Stream = noStream
	return history{current: current, streams: [...]reading{current, current}}
}

// sync notes that new streams begin, which cannot be behind what is known.
func (h *history) sync(now time.Time) {
	h.current.Stream, h.current.At, h.current.Timestamp = noStream, now, 0
	h.streams = [...]reading{h.current, h.current}
}

// observe takes a change, a sampled state or a delete.
func (h *history) observe(r Report, interval sampleInterval) {
	stream := &h.streams[r.Stream]
	newer := h.isClearlyNewer(r, interval) || stream.Stream == noStream && h.followsSample(r, interval)
	*stream = reading{r, stream.period.firstWith(r.State)}
	if newer {
		stream.period = max(stream.period, h.current.period.firstWith(r.State))
	}
	h.follow(*stream, newer)

	h.doubtedDeleteAt = time.Time{}
	if r.State == 0 && h.current.State != 0 {
		h.doubtedDeleteAt = r.At
	}
}

// followsSample reports whether a change is stamped after the sample that gave the current
// state. A new stream has no earlier word to count from, so that must do for it.
func (h *history) followsSample(r Report, interval sampleInterval) bool {
	return r.Stream == OnChange && h.current.Stream == Sampled && h.current.Timestamp != 0 &&
		h.isStampedLater(r, 0, interval) && h.clockIsSteady(interval)
}

// isStampedLater reports whether r's timestamp is later than the last change's by more than a
// margin. One that runs ahead of our own clock shows only that the router's has stepped.
func (h *history) isStampedLater(r Report, margin time.Duration, interval sampleInterval) bool {
	later := time.Duration(r.Timestamp - h.current.Timestamp)
	return later > margin && later <= r.At.Sub(h.current.At)+time.Duration(interval)+interval.margin()
}

// clockIsSteady is false if the router's clock has stepped around the session's last change or
// since. Two timestamps may then be from either side of the step.
func (h *history) clockIsSteady(interval sampleInterval) bool {
	return h.clockSetAt.Before(h.current.At.Add(-interval.maxLag()))
}

// isClearlyNewer reports whether r was taken after the session's last known change.
func (h *history) isClearlyNewer(r Report, interval sampleInterval) bool {
	arrivedLater, stampedLater := r.At.Sub(h.current.At), time.Duration(r.Timestamp-h.current.Timestamp)
	margin, stamped := interval.margin(), r.Timestamp != 0 && h.current.Timestamp != 0
	clockSteady := h.clockIsSteady(interval)
	switch {
	case arrivedLater >= interval.maxLag() && (r.Stream == Sampled || !stamped):
		// Timestamps that advance, but have not reached the change, show a stream that is slow.
		return !stamped || !clockSteady || stampedLater >= 0 || r.Timestamp <= h.streams[r.Stream].Timestamp
	case !clockSteady:
		return false
	case r.State == 0:
		// A delete is stamped when it happens, on either stream.
		return stampedLater >= 0 && stampedLater <= arrivedLater+margin
	case r.Stream == Sampled && h.counted.transitions.Valid:
		// The counter keeps this stream level, so the router's clock need not be trusted.
		return false
	case r.Stream == OnChange && h.current.State == 0:
		// Once one stream has deleted the row, the other's delete finds nothing to report.
		return stamped && stampedLater > 0 && stampedLater <= arrivedLater+margin
	default:
		return arrivedLater > margin && h.isStampedLater(r, margin, interval)
	}
}

// follow makes a stream's reading the current one, unless it is old news.
func (h *history) follow(r reading, newer bool) {
	current := h.current
	// Within one period, a down session goes through several states. There a change or a
	// delete outranks a sample, which may have been under way, unless it is stamped earlier.
	inOrder := newer || current.Stream == r.Stream || current.Stream == noStream ||
		(r.Stream == OnChange || r.State == 0) && r.Timestamp >= current.Timestamp
	if r.period > current.period || r.period == current.period && r.State != current.State && inOrder {
		h.current = r
	}
	if r.period > current.period {
		h.movedAt = r.At
	}
}

// levelChanges ends a sync. The stream of changes has no counter, so it learns here of the
// flaps that the samples have shown, if it agrees on the outcome or is later.
func (h *history) levelChanges(isNew, samplesDiffer bool, interval sampleInterval) {
	changes := &h.streams[OnChange]
	silent, moved := changes.Stream == noStream, h.counted.lastEstablished
	agrees := changes.State == h.current.State && (changes.Timestamp == 0 || !time.Unix(0, changes.Timestamp).Before(moved))
	switch {
	case silent && samplesDiffer:
		// Its first word is still on its way, and may be from before any of those samples.
	case silent && isNew, !silent && agrees:
		changes.period = h.current.period
	case silent:
		// It has yet to begin, so it will not tell of the flaps before the last move.
		changes.period = max(changes.period, (h.current.period - 1).firstWith(changes.State))
	case h.followsSample(changes.Report, interval):
		changes.period = h.current.period.firstWith(changes.State)
		h.follow(*changes, true)
	}
}

// count takes the counters of a sample. If they hold news, they wait to be reconciled.
func (h *history) count(now time.Time, c counters, interval sampleInterval) {
	sampled := h.streams[Sampled]
	if !h.canCompare(c) {
		h.counted, h.countedUps, h.hasCounted = c, sampled.period.ups(), true
		if c.transitions == Some[uint64](0) && sampled.period.up() {
			// The counter has yet to show this move.
			h.countedUps--
		}
	}
	h.latest = c
	switch {
	case c.transitions != h.counted.transitions || c.messagesFell(h.counted):
		if h.countersChangedAt.IsZero() {
			h.countersChangedAt = now
		}
	case now.Sub(h.current.At) > interval.maxLag():
		// By now the counter has shown every move that it is going to.
		h.counted, h.countedUps, h.countersChangedAt = c, sampled.period.ups(), time.Time{}
	default:
		h.counted, h.countersChangedAt = c, time.Time{}
	}
}

// canCompare reports whether there are earlier counters of the same kind.
func (h *history) canCompare(c counters) bool {
	return h.hasCounted && c.transitions.Valid == h.counted.transitions.Valid
}

// countFromZero is for a peer that was created just now, so that all of its counts are news.
func (h *history) countFromZero(c counters) {
	h.counted, h.countedUps, h.hasCounted = counters{transitions: Optional[uint64]{Valid: c.transitions.Valid}}, 0, true
}

// due returns when tick next has something to do, or the zero time.
func (h *history) due(interval sampleInterval) time.Time {
	sampled := h.streams[Sampled]
	// Some routers send each leaf in a message of its own.
	sameSample := min(settleTime, time.Duration(interval)/4)
	switch {
	case !h.doubtedDeleteAt.IsZero():
		return h.doubtedDeleteAt.Add(interval.maxLag())
	case h.countersChangedAt.IsZero():
		return time.Time{}
	case !sampled.period.up() && sampled.At.Before(h.countersChangedAt.Add(-sameSample)):
		// The counter is ahead of the state. The session may well be up now, and not down again.
		return h.countersChangedAt.Add(interval.maxLag())
	case h.latest.transitions.Value <= h.counted.transitions.Value:
		// A lower count means nothing without last-established, which may be a moment behind.
		return h.countersChangedAt.Add(settleTime)
	default:
		return h.countersChangedAt
	}
}

// tick does what is due. It reports whether the counters were found to have been cleared.
func (h *history) tick(now time.Time, interval sampleInterval) (cleared bool) {
	switch due := h.due(interval); {
	case due.IsZero() || due.After(now):
		return false
	case !h.doubtedDeleteAt.IsZero():
		// A peer that still existed would have been sampled by now.
		h.observe(Report{Stream: Sampled, At: now}, interval)
		h.doubtedDeleteAt = time.Time{}
		return false
	default:
		return h.reconcile(now, false, interval)
	}
}

// reconcile accounts for the latest counters. rebooted is true if the router has restarted
// since those before. It reports whether they fell for another reason than a flap.
func (h *history) reconcile(now time.Time, rebooted bool, interval sampleInterval) (cleared bool) {
	before, after, sampled := h.counted, h.latest, &h.streams[Sampled]
	old, count := before.transitions.Value, after.transitions.Value
	// Clearing the counters leaves a session as it is. Only a new session has a new time.
	moved := after.lastEstablished.Sub(before.lastEstablished)
	renewed := moved > bootJitter || moved > 0 && count < old ||
		rebooted && (after.lastEstablished.IsZero() || !after.lastEstablished.Equal(before.lastEstablished))
	upsBefore := h.countedUps
	switch {
	case renewed && (rebooted || count < old):
		h.countedUps += asUps(count)
	case count >= old:
		h.countedUps += asUps(count - old)
	default:
		h.countedUps = sampled.period.ups()
	}
	ups := h.countedUps
	if renewed && sampled.period.up() {
		ups = max(ups, upsBefore+1)
	}
	sampled.period = max(sampled.period, period(2*ups).firstWith(sampled.State))
	h.follow(*sampled, false)
	if !after.transitions.Valid {
		h.countedUps = sampled.period.ups()
	}
	h.counted, h.countersChangedAt = after, time.Time{}

	// Some routers start a peer's message counts over at each flap, which is no discontinuity.
	flapped := now.Sub(h.movedAt) <= interval.maxLag()
	return count < old || after.messagesFell(before) && !flapped
}

// asUps limits a router's count, so that no value of it can overflow a period.
func asUps(count uint64) int64 { return int64(min(count, 1<<20)) }
