package translate

import (
	"context"
	"errors"
	"slices"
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

func (c *Catalog) open(set *moduleSet, device *objects.Device, req *snmpserver.Request) *view {
	v := c.views.Get().(*view)
	v.pdu.Device, v.pdu.Engine, v.pdu.MaxReply = device, req.Engine, req.MaxReply
	v.pdu.Modules = set.modules
	v.Open(set.tree, v.pdu.Row())
	return v
}

// Close implements snmpserver.View.
func (v *view) Close() {
	v.Walker.Close()
	v.pdu, v.apply = objects.PDUState{}, nil
	v.pool.Put(v)
}

// Prepare implements snmpserver.WritableView.
func (v *view) Prepare(bindings []snmpserver.VarBind) (snmpserver.Commit, error) {
	v.pdu.Edits = nil
	for i, b := range bindings {
		if status := v.prepare(b); status != snmpserver.NoError {
			return nil, &snmpserver.SetError{Status: status, Index: i + 1}
		}
	}
	apply, edits := v.apply, v.pdu.Edits
	return func(ctx context.Context) error {
		if len(edits) == 0 {
			return nil
		}
		return commitError(apply(ctx, edits))
	}, nil
}

func (v *view) prepare(b snmpserver.VarBind) snmpserver.ErrorStatus {
	if v.apply == nil {
		return snmpserver.NoAccess
	}
	if status := v.Set(b); status != snmpserver.NoError {
		return status
	}
	// The bindings take effect as if at once (RFC 3416 §4.2.5), so two of the same
	// instance must agree.
	earlier, edit := v.pdu.Edits[:len(v.pdu.Edits)-1], v.pdu.Edits[len(v.pdu.Edits)-1]
	i := slices.IndexFunc(earlier, func(e bgp.Edit) bool { return e.Setting == edit.Setting && e.Peer == edit.Peer })
	switch {
	case i < 0:
	case earlier[i] == edit:
		v.pdu.Edits = earlier
	default:
		return snmpserver.InconsistentValue
	}
	return snmpserver.NoError
}

func commitError(err error) error {
	if _, chosen := errors.AsType[*snmpserver.SetError](err); chosen || err == nil {
		return err
	}
	// No one binding is at fault, but commitFailed has to name one.
	return &snmpserver.SetError{Status: snmpserver.CommitFailed, Index: 1, Cause: err}
}
