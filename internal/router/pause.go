package router

import (
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
)

// Resumed tells the router that the process has stood still since a time. If that is longer
// than a stream may be silent, its streams count as lost from then on.
func (r *Router) Resumed(pausedAt time.Time) {
	target := r.target.Load()
	if time.Since(pausedAt) < min(3*target.Collection.SampleInterval, target.Agent.StaleAfter) {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.endSession()
	for _, l := range r.lifecycles {
		l.lose(nil)
		l.update(func(now time.Time) {
			if l.status.Load().State == Stale {
				r.device.Confirm(l.part, pausedAt)
				l.staleFrom = device.Earliest(l.staleFrom, pausedAt)
				l.tick(now)
			}
		})
	}
}
