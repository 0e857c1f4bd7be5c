package router

import (
	"sync"
	"time"
)

// startTimers starts all that is done at a time and not at a message. The function that it
// returns raises the last events, and stops it all.
func (r *Router) startTimers() (stop func()) {
	for _, l := range r.lifecycles {
		l.setRunning(true)
	}
	var loop sync.WaitGroup
	done := make(chan struct{})
	loop.Go(func() { r.timerLoop(done) })
	return func() {
		for _, l := range r.lifecycles {
			l.setRunning(false)
		}
		close(done)
		loop.Wait()
	}
}

func (r *Router) wakeTimerLoop() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}

// timerLoop raises each event when it is due, and at the end all that are left.
func (r *Router) timerLoop(done <-chan struct{}) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for closing := false; !closing; {
		select {
		case <-r.wake:
		case <-timer.C:
		case <-done:
			closing = true
		}
		timer.Stop()
		if next := r.raiseEvents(closing); !next.IsZero() {
			timer.Reset(time.Until(next))
		}
	}
}

// raiseEvents returns when more events are due, or the zero time.
func (r *Router) raiseEvents(closing bool) (next time.Time) {
	r.eventsMu.Lock()
	defer r.eventsMu.Unlock()
	if state := r.Status().State; state == Up || state == Down {
		r.device.SetLost(state == Down)
	}
	events, next := r.device.Events(time.Now(), closing)
	if r.unannounced != nil {
		r.unannounced.Add(time.Now(), events)
	} else if r.options.OnEvents != nil && !events.Empty() {
		r.options.OnEvents(events)
	}
	return next
}
