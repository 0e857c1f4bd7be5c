package passthrough

import (
	"context"
	"errors"
	"math"
	"slices"
	"sort"

	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A Share is the gateway's share of a device.
type Share interface {
	// OpenShare returns the gateway's view, and the subtrees for which it answers. They are
	// sorted, and none is within another.
	OpenShare(req *snmpserver.Request) (snmpserver.WritableView, []snmpserver.OID)
}

// Open returns the view of the whole device. It is a snmpserver.DeferringView. A SET is
// for the gateway's share alone.
func (a *Agent) Open(req *snmpserver.Request, share Share) snmpserver.View { return a.open(req, share) }

func (a *Agent) open(req *snmpserver.Request, share Share) *view {
	v := a.pool.views.Get().(*view)
	v.agent, v.share = a, share
	v.WritableView, v.subtrees = share.OpenShare(req)
	return v
}

// A view answers one PDU, and then goes back to its pool.
type view struct {
	// WritableView is that of the share.
	snmpserver.WritableView
	subtrees []snmpserver.OID
	agent    *Agent
	share    Share
	// fetcher is nil while the view must not wait. The agent's part is then unavailable.
	fetcher *fetcher

	cursors []*cursor
	inUse   int
}

func (v *view) Close() {
	v.WritableView.Close()
	for _, c := range v.cursors[:v.inUse] {
		*c = cursor{from: c.from}
	}
	pool := &v.agent.pool.views
	*v = view{cursors: v.cursors}
	pool.Put(v)
}

// Defer implements snmpserver.DeferringView.
func (v *view) Defer() snmpserver.Deferred {
	agent, share := v.agent, v.share
	return func(ctx context.Context, q *snmpserver.Query) ([]byte, error) {
		v := agent.open(&q.Request, share)
		defer v.Close()
		f := newFetcher(ctx, agent, q)
		defer f.close()
		f.prefetch(v, q)
		v.fetcher = f
		return q.Read(v)
	}
}

// locate returns the position of the subtree that holds name, or else of the next one.
func (v *view) locate(name snmpserver.OID) (i int, within bool) {
	i = sort.Search(len(v.subtrees), func(i int) bool {
		return slices.Compare(name, v.subtrees[i]) < 0 || hasPrefix(name, v.subtrees[i])
	})
	return i, i < len(v.subtrees) && hasPrefix(name, v.subtrees[i])
}

func hasPrefix(name, root snmpserver.OID) bool {
	return len(name) >= len(root) && slices.Equal(name[:len(root)], root)
}

func (v *view) Get(name snmpserver.OID) snmpserver.Value {
	if _, ours := v.locate(name); ours {
		return v.WritableView.Get(name)
	}
	if v.fetcher != nil {
		if column := v.fetcher.columns[name.String()]; column != nil {
			return column[0].Value
		}
	}
	return snmpserver.Unavailable()
}

func (v *view) After(name snmpserver.OID) snmpserver.Cursor { return v.after(name) }

func (v *view) after(name snmpserver.OID) *cursor {
	if v.inUse == len(v.cursors) {
		v.cursors = append(v.cursors, &cursor{})
	}
	c := v.cursors[v.inUse]
	v.inUse++
	i, within := v.locate(name)
	if c.view, c.subtree, c.from = v, i, append(c.from[:0], name...); within {
		c.own = v.WritableView.After(name)
	}
	return c
}

// A cursor goes through the subtrees and the gaps between them in turn.
type cursor struct {
	view *view
	// subtree is the position of the one that the cursor is in, or else comes to next.
	subtree int
	// own is nil in a gap.
	own snmpserver.Cursor

	// from is the name after which the agent's next instance comes, and ahead has those
	// that the agent has given already.
	from  snmpserver.OID
	ahead snmpclient.Column
	// crossed is set from the end of a subtree until the agent gives an instance, and
	// begun once the cursor has given any.
	crossed, begun bool
}

// Next implements snmpserver.Cursor.
func (c *cursor) Next() (snmpserver.OID, snmpserver.Value, bool) {
	name, value, ok := c.next()
	c.begun = true
	return name, value, ok
}

func (c *cursor) next() (snmpserver.OID, snmpserver.Value, bool) {
	for subtrees := c.view.subtrees; ; c.own = c.view.WritableView.After(subtrees[c.subtree]) {
		if c.own != nil {
			if name, value, ok := c.own.Next(); ok && (name == nil || hasPrefix(name, subtrees[c.subtree])) {
				return name, value, true
			}
			c.leaveSubtree()
		}
		isLastGap := c.subtree == len(subtrees)
		if !isLastGap && leadsTo(c.from, subtrees[c.subtree]) {
			continue
		}
		if len(c.ahead) == 0 && !c.fill() {
			return c.unavailable()
		}
		b := c.ahead[0]
		switch isEnd := b.Value.Type == snmpserver.TypeEndOfMibView; {
		case isEnd && isLastGap:
			return nil, snmpserver.Value{}, false
		case !isEnd && (isLastGap || slices.Compare(b.Name, subtrees[c.subtree]) < 0):
			c.from, c.ahead, c.crossed = append(c.from[:0], b.Name...), c.ahead[1:], false
			return b.Name, b.Value, true
		}
	}
}

// leaveSubtree moves to the subtree's next sibling, which names an object or a branch, and
// so no instance. The agent is not asked from the highest arc within the subtree, since
// some agents take that for a negative number.
func (c *cursor) leaveSubtree() {
	c.from = append(c.from[:0], c.view.subtrees[c.subtree]...)
	for c.from[len(c.from)-1] == math.MaxUint32 {
		c.from = c.from[:len(c.from)-1]
	}
	c.from[len(c.from)-1]++
	c.own, c.crossed = nil, true
	c.subtree++
	for len(c.ahead) > 0 && c.ahead[0].Value.Type != snmpserver.TypeEndOfMibView && slices.Compare(c.ahead[0].Name, c.from) <= 0 {
		c.ahead = c.ahead[1:]
	}
}

// leadsTo reports whether no instance can lie between name and root, as between interfaces
// and ifNumber. No object is registered under an arc 0.
func leadsTo(name, root snmpserver.OID) bool {
	return hasPrefix(root, name) && !slices.ContainsFunc(root[len(name):], func(arc uint32) bool { return arc > 1 })
}

// fill gets the agent's next instances, and reports whether it could.
func (c *cursor) fill() bool {
	if f := c.view.fetcher; f != nil {
		c.ahead = f.after(c)
	}
	return len(c.ahead) > 0
}

// unavailable names the beginning of the agent's part, so that a walk of the subtree before
// it can end. After a shed request the agent may well answer the next, and a walk that went
// on would hold that name as if it were an instance.
func (c *cursor) unavailable() (snmpserver.OID, snmpserver.Value, bool) {
	if f := c.view.fetcher; !c.crossed || f != nil && errors.Is(f.err, errShed) {
		return nil, snmpserver.Unavailable(), true
	}
	return c.from, snmpserver.Unavailable(), true
}
