package translate

import (
	"context"
	"sync"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// A view answers one PDU, and then goes back to its pool.
type view struct {
	mib.Walker[objects.Row]
	pdu   objects.PDUState
	apply func(context.Context, []bgp.Edit) error
	pool  *sync.Pool
}

func newView(pool *sync.Pool) *view {
	return &view{Walker: mib.Walker[objects.Row]{Gaps: objects.Gaps}, pool: pool}
}

func (c *Catalog) open(set *moduleSet, device *objects.Device, req *snmpserver.Request) *view {
	v := c.views.Get().(*view)
	v.pdu.Device, v.pdu.Engine, v.pdu.MaxReply = device, req.Engine, req.MaxReply
	v.pdu.Modules, v.pdu.Overhead = set.modules, req.Overhead
	v.Open(set.tree, v.pdu.Row())
	return v
}

// Close implements snmpserver.View.
func (v *view) Close() {
	v.Walker.Close()
	v.pdu, v.apply = objects.PDUState{}, nil
	v.pool.Put(v)
}
