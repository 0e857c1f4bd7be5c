package telemetry

import "time"

// yieldEvery is some tens of microseconds' worth of messages.
const yieldEvery = 4

// A yielder lets other threads have the core now and then. Reading a full table
// keeps it for seconds, and the kernel would let a thread that has just woken to
// answer a poll wait several milliseconds for it.
type yielder struct {
	enabled  bool
	messages int
	notUntil time.Time
}

func (y *yielder) afterMessage() {
	if y.messages++; !y.enabled || y.messages%yieldEvery != 0 {
		return
	}
	if before := time.Now(); before.After(y.notUntil) {
		yieldCore()
		// Another busy thread must not get more than half of the time this way.
		y.notUntil = before.Add(2 * time.Since(before))
	}
}
