package cluster

import (
	"context"
	"errors"
	"fmt"

	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster/clusterpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// An answerer is a member to ask about a router.
type answerer struct {
	holding
	// client is nil for this member itself.
	client clusterpb.MemberClient
	// onTime ends when the member's reports are overdue.
	onTime context.Context
}

// answerersOf returns whom to ask about a router, best first. It needs the mutex.
func (m *Member) answerersOf(router string) (answerers []answerer) {
	at := m.situationOf(router)
	for _, h := range at.answerers(nil) {
		if r := m.remotes[h.member]; r == nil {
			answerers = append(answerers, answerer{h, nil, context.Background()})
		} else if r.client != nil {
			answerers = append(answerers, answerer{h, r.client, r.onTime})
		}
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
		hasFallback := i+1 < len(answerers) && answerers[i+1].condition >= Stale && answerers[i+1].onTime.Err() == nil
		if answer, err := m.askOne(ctx, a, q, hasFallback); !errors.Is(err, snmpserver.ErrUnavailableContext) {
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
func (m *Member) askOne(ctx context.Context, a answerer, q *snmpserver.Query, hasFallback bool) ([]byte, error) {
	if a.client == nil {
		return m.answer(ctx, q.Bytes())
	}
	if hasFallback && !q.IsSet() && a.onTime.Err() == nil {
		// A member that is frozen gives no error, while one that is only slow goes on reporting.
		var cancel context.CancelFunc
		ctx, cancel = context.WithCancel(ctx)
		defer cancel()
		defer context.AfterFunc(a.onTime, cancel)()
	}
	response, err := a.client.Answer(ctx, &clusterpb.AnswerRequest{Query: q.Bytes()})
	switch code := status.Code(err); {
	case err == nil:
		m.forwarded.Add(1)
		return response.GetAnswer(), nil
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
