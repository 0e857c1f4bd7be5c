package lab

import (
	"fmt"
	"strings"
	"time"

	"github.com/osrg/gobgp/v4/api"
	"github.com/osrg/gobgp/v4/pkg/apiutil"
	"github.com/osrg/gobgp/v4/pkg/packet/bgp"
)

// A session is a neighbor with its history. A real router keeps that history, but GoBGP forgets
// it whenever the neighbor is shut.
type session struct {
	Peer
	settings

	state          bgp.FSMState
	transitions    uint64
	changed        time.Time    // the last move into or out of established
	opened         apiutil.Peer // what GoBGP said on the last move into it
	sent, received direction
}

// A direction is the messages that went one way.
type direction struct {
	carried, current counts // of GoBGP's earlier neighbors, and of its present one

	notifications uint64
	notified      time.Time
	code, subcode uint8
}

type counts struct{ open, update, keepalive, refresh uint64 }

func countsOf(m *api.Message) counts {
	return counts{m.GetOpen(), m.GetUpdate(), m.GetKeepalive(), m.GetRefresh()}
}

func (d *direction) counts() counts {
	a, b := d.carried, d.current
	return counts{a.open + b.open, a.update + b.update, a.keepalive + b.keepalive, a.refresh + b.refresh}
}

func (d *direction) total() uint64 {
	c := d.counts()
	return c.open + c.update + c.keepalive + c.refresh + d.notifications
}

func (d *direction) notify(code, subcode uint8) {
	d.notifications++
	d.notified, d.code, d.subcode = time.Now(), code, subcode
}

// carryCounters keeps the counters from falling when GoBGP resets its own.
func (s *session) carryCounters() {
	for _, d := range []*direction{&s.sent, &s.received} {
		d.carried, d.current = d.counts(), counts{}
	}
}

func (s *session) enter(state bgp.FSMState) {
	if (state == bgp.BGP_FSM_ESTABLISHED) != (s.state == bgp.BGP_FSM_ESTABLISHED) {
		s.changed = time.Now()
		if state == bgp.BGP_FSM_ESTABLISHED {
			s.transitions++
		}
	}
	s.state = state
}

// observe records a move of GoBGP's state machine.
func (r *Router) observe(e apiutil.Peer) error {
	s := r.sessions[e.Conf.NeighborAddress.String()]
	if s == nil || !s.enabled {
		return nil
	}
	switch e.State.DisconnectReason {
	case api.PeerState_DISCONNECT_REASON_NOTIFICATION_RECEIVED:
		s.received.notify(errorCodes(e.State.DisconnectMessage))
	case api.PeerState_DISCONNECT_REASON_NOTIFICATION_SENT:
		s.sent.notify(errorCodes(e.State.DisconnectMessage))
	case api.PeerState_DISCONNECT_REASON_HOLD_TIMER_EXPIRED:
		s.sent.notify(bgp.BGP_ERROR_HOLD_TIMER_EXPIRED, 0)
	}
	was := s.state
	s.enter(e.State.SessionState)
	switch {
	case s.state == bgp.BGP_FSM_ESTABLISHED:
		s.opened = e
	case was == bgp.BGP_FSM_ESTABLISHED:
		return r.renew(s)
	}
	return nil
}

// errorCodes reads the only form in which GoBGP reports a notification:
// "notification-sent code 6(cease) subcode 2(administrative shutdown)".
func errorCodes(message string) (code, subcode uint8) {
	number := func(label string) (n uint8) {
		_, rest, _ := strings.Cut(message, label)
		_, _ = fmt.Sscanf(rest, "%d(", &n) // Zero means unspecific.
		return n
	}
	return number(" code "), number(" subcode ")
}
