package passthrough

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const (
	// maxBindings is about how many the agent is asked for at once. A reply holds no more.
	maxBindings = 100
	// skipBindings is how many are asked for while an SNMPv1 manager's GETNEXT skips Counter64.
	skipBindings = 50
)

var errFailing = errors.New("the agent is failing")

// A fetcher asks the agent on behalf of one PDU. It holds one place among the requests in
// flight, from the first time that it needs one.
type fetcher struct {
	ctx   context.Context
	agent *Agent
	// successors is the most that any name of the PDU asks for.
	successors int
	acquired   bool
	// columns has the agent's answers by the name that was asked.
	columns map[string]snmpclient.Column
	// err is the first failure. After it, the agent is asked no more.
	err error
}

func newFetcher(ctx context.Context, a *Agent, q *snmpserver.Query) *fetcher {
	f := &fetcher{ctx: ctx, agent: a, columns: map[string]snmpclient.Column{}}
	for _, n := range q.Successors {
		f.successors = max(f.successors, min(n, maxBindings))
	}
	return f
}

func (f *fetcher) close() {
	if f.acquired {
		f.agent.release()
	}
	switch {
	case errors.Is(f.err, errShed):
		f.agent.shed.Add(1)
	case f.err != nil:
		f.agent.failed.Add(1)
	case f.acquired:
		f.agent.answered.Add(1)
	}
}

// prefetch asks in one request for all that the PDU needs first. It finds that out by
// reading from v, which does not wait yet.
func (f *fetcher) prefetch(v *view, q *snmpserver.Query) {
	var names []snmpserver.OID
	onlyCrossing := true
	for i, name := range q.Names {
		if q.Successors == nil {
			if _, ours := v.locate(name); !ours {
				names, onlyCrossing = append(names, name), false
			}
		} else if q.Successors[i] > 0 {
			c := v.after(name)
			if _, value, _ := c.Next(); value.Type == snmpserver.TypeUnavailable && c.own == nil {
				names, onlyCrossing = append(names, c.from), onlyCrossing && c.crossed
			}
		}
	}
	if len(names) > 0 {
		f.fetch(names, min(f.successors, max(maxBindings/len(names), 1)), onlyCrossing)
	}
}

// after returns the instances that follow a cursor's place, or none. Once a GETBULK has a
// whole row it waits no more, and ends with what the agent has given.
func (f *fetcher) after(c *cursor) snmpclient.Column {
	key := c.from.String()
	switch {
	case f.columns[key] != nil:
	case !c.begun:
		f.fetch([]snmpserver.OID{c.from}, f.successors, c.crossed)
	case f.successors == 1:
		f.fetch([]snmpserver.OID{c.from}, skipBindings, c.crossed)
	}
	return f.columns[key]
}

// fetch does not wait for a failing agent on behalf of a cursor that has crossed into its
// part, since that is most often the last step in a walk of one of the gateway's tables.
func (f *fetcher) fetch(names []snmpserver.OID, successors int, crossing bool) {
	switch {
	case f.err != nil:
		return
	case crossing && f.agent.isFailing():
		f.err = errFailing
		return
	case !f.acquired:
		if f.acquired = f.agent.acquire(); !f.acquired {
			f.err = errShed
			return
		}
	}
	columns, err := f.agent.read(f.ctx, names, successors)
	if f.err = err; err != nil {
		return
	}
	for i, column := range columns {
		if successors > 0 {
			column = increasing(names[i], column)
		}
		if len(column) == 0 {
			f.err = fmt.Errorf("%w: what follows %v is out of order", snmpclient.ErrBadReply, names[i])
			f.agent.note(f.err)
			return
		}
		f.columns[names[i].String()] = column
	}
}

// increasing returns a column up to its first name that is out of order. To pass that on
// could make a walk loop, and to skip it would hide rows.
func increasing(last snmpserver.OID, column snmpclient.Column) snmpclient.Column {
	for i, b := range column {
		if b.Value.Type != snmpserver.TypeEndOfMibView && slices.Compare(b.Name, last) <= 0 {
			return column[:i]
		}
		last = b.Name
	}
	return column
}
