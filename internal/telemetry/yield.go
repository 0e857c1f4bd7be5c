package telemetry

import "time"

// yieldEvery is a number of messages that takes some tens of microseconds.
const yieldEvery = 4

// A yielder lets other threads have the core now and then. Reading a full table
// occupies a core for seconds, and the kernel would make a thread that has just
// woken to answer a request wait several milliseconds for it.
type yielder struct {
	messages int
	notUntil time.Time
}

func (y *yielder) afterMessage() {
	y.messages++
	if y.messages%yieldEvery != 0 {
		return
	}
	if before := time.Now(); before.After(y.notUntil) {
		yieldCore()
		// Another busy thread must not get more than half of the time this way.
		y.notUntil = before.Add(2 * time.Since(before))
	}
}
