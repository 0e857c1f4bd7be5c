package router

import "time"

// startTimers starts all that is done at a time and not at a message. The function that it
// returns raises the last events, and stops it all.
func (r *Router) startTimers() (stop func()) {
	for _, l := range r.lifecycles {
		l.setRunning(true)
	}
	r.eventsMu.Lock()
	defer r.eventsMu.Unlock()
	r.running = true
	r.checkEvents()
	return func() {
		for _, l := range r.lifecycles {
			l.setRunning(false)
		}
		r.eventsMu.Lock()
		defer r.eventsMu.Unlock()
		r.raiseEvents(true)
		r.running = false
		r.eventsDue.Stop()
	}
}

// checkEvents has the router look for events soon. It does not block.
func (r *Router) checkEvents() {
	if r.checkPending.CompareAndSwap(false, true) {
		go r.raiseDueEvents()
	}
}

// raiseDueEvents does nothing once the timers have been stopped.
func (r *Router) raiseDueEvents() {
	r.eventsMu.Lock()
	defer r.eventsMu.Unlock()
	r.checkPending.Store(false)
	if !r.running {
		return
	}
	if next := r.raiseEvents(false); !next.IsZero() {
		r.eventsDue.Reset(time.Until(next))
	}
}

// raiseEvents needs eventsMu. It returns when more events are due, or the zero time.
func (r *Router) raiseEvents(closing bool) (next time.Time) {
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

func stoppedTimer(f func()) *time.Timer {
	timer := time.AfterFunc(time.Hour, f)
	timer.Stop()
	return timer
}
