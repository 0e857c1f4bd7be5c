package router

import (
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
)

// StandBy leaves the router's events to another gateway. Once it returns, OnEvents is not
// called until TakeOver.
func (r *Router) StandBy() {
	r.eventsMu.Lock()
	defer r.eventsMu.Unlock()
	if r.unannounced == nil {
		r.unannounced = device.NewUnannounced(nil)
	}
}

// Follow gives a router that stands by the records of the gateway that announces its
// events, so that both serve the same times and indexes.
func (r *Router) Follow(saved device.Records) {
	r.eventsMu.Lock()
	defer r.eventsMu.Unlock()
	r.follow(saved)
}

// TakeOver is Follow, and then raises all that the other gateway has not announced.
func (r *Router) TakeOver(saved device.Records) {
	r.eventsMu.Lock()
	defer r.eventsMu.Unlock()
	for _, events := range r.follow(saved) {
		r.options.OnEvents(events)
	}
	r.unannounced = nil
}

// follow returns the events that were seen here and that the records do not tell of. Any
// other difference from the records is among the device's next events.
func (r *Router) follow(saved device.Records) []device.Events {
	now := time.Now()
	heldBack, _ := r.device.Events(now, true)
	r.unannounced.Add(now, heldBack)
	events, after := r.unannounced.Update(now, saved)
	r.Adopt(after)
	return events
}
