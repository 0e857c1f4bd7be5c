package cluster

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// An answerer is a member to ask about a router.
type answerer struct {
	holding
	// client is nil for this member itself.
	client *client
	// onTime ends when the member's reports are overdue.
	onTime context.Context
	// hasFallback is true if the next answerer is likely to answer.
	hasFallback bool
}

// untilLate ends a call when the member's reports are overdue, if another can be asked. A member
// that is frozen gives no error, while one that is only slow goes on reporting.
func (a answerer) untilLate(ctx context.Context) (context.Context, context.CancelFunc) {
	if !a.hasFallback {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(a.onTime, cancel)
	return ctx, func() {
		stop()
		cancel()
	}
}

// answerersOf returns whom to ask about a router, best first. It needs the mutex.
func (m *Member) answerersOf(router string) (answerers []answerer) {
	at := m.situationOf(router)
	for _, h := range at.answerers(nil) {
		if r := m.remotes[h.member]; r == nil {
			answerers = append(answerers, answerer{holding: h, onTime: context.Background()})
		} else if r.client != nil {
			answerers = append(answerers, answerer{holding: h, client: r.client, onTime: r.onTime})
		}
	}
	for i := 1; i < len(answerers); i++ {
		a, next := &answerers[i-1], answerers[i]
		a.hasFallback = a.onTime.Err() == nil && next.condition >= Stale && next.onTime.Err() == nil
	}
	return answerers
}

// Ask is the snmpserver.Deferred of a router that this member is not the best to answer for.
func (m *Member) Ask(ctx context.Context, router string, q *snmpserver.Query) ([]byte, error) {
	m.mu.Lock()
	answerers := m.answerersOf(router)
	m.mu.Unlock()
	for i, a := range answerers {
		if i == 1 {
			m.rerouted.Add(1)
		}
		if answer, err := m.askOne(ctx, a, q); !errors.Is(err, snmpserver.ErrUnavailableContext) {
			return answer, err
		}
	}
	// A router that is down is no failure of the cluster.
	if len(answerers) == 0 || answerers[0].condition >= Stale {
		m.unanswered.Add(1)
	}
	return nil, snmpserver.ErrUnavailableContext
}

// askOne fails with ErrUnavailableContext if the next member may be asked.
func (m *Member) askOne(ctx context.Context, a answerer, q *snmpserver.Query) ([]byte, error) {
	if a.client == nil {
		return m.answer(ctx, q.Bytes())
	}
	if !q.IsSet() {
		var cancel context.CancelFunc
		ctx, cancel = a.untilLate(ctx)
		defer cancel()
	}
	answer, err := a.client.ask(ctx, q.Bytes())
	switch code := status.Code(err); {
	case err == nil:
		m.forwarded.Add(1)
		return answer, nil
	case code == codes.NotFound:
		return nil, snmpserver.ErrUnknownContext
	case code == codes.FailedPrecondition || !q.IsSet():
		return nil, snmpserver.ErrUnavailableContext
	default:
		// The SET may have been applied, so it must not be repeated or said to have failed.
		m.unanswered.Add(1)
		return nil, &snmpserver.SetError{Status: snmpserver.UndoFailed, Cause: fmt.Errorf("member %s: %w", a.member, err)}
	}
}
