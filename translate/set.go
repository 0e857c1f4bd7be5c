package translate

import (
	"context"
	"errors"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/objects"
)

// A change is a SET that has been validated.
type change struct {
	apply func(context.Context, []bgp.Edit) error
	edits []bgp.Edit

	serialNo *objects.SerialNo
	// serialIndex is the position of the binding of snmpSetSerialNo, or 0, and serial its value.
	serialIndex int
	serial      int32
}

// Prepare implements snmpserver.WritableView.
func (v *view) Prepare(bindings []snmpserver.VarBind) (snmpserver.Commit, error) {
	c := &change{apply: v.apply, serialNo: &v.pdu.Device.SerialNo}
	for i, b := range bindings {
		if status := v.prepare(c, b, i+1); status != snmpserver.NoError {
			return nil, &snmpserver.SetError{Status: status, Index: i + 1}
		}
	}
	return c.commit, nil
}

func (v *view) prepare(c *change, b snmpserver.VarBind, index int) snmpserver.ErrorStatus {
	if v.apply == nil {
		return snmpserver.NoAccess
	}
	v.pdu.Edits, v.pdu.SetsSerialNo = nil, false
	if status := v.Set(b); status != snmpserver.NoError {
		return status
	}
	if len(v.pdu.Edits) > 0 {
		return c.add(v.pdu.Edits[0])
	}
	if !v.pdu.SetsSerialNo {
		// The peer is read-only.
		return snmpserver.NotWritable
	}
	if c.serialIndex, c.serial = index, int32(b.Value.Number); c.serial != c.serialNo.Value() {
		return snmpserver.InconsistentValue
	}
	return snmpserver.NoError
}

// add refuses an edit that contradicts an earlier one, since the bindings take effect as
// if at once (RFC 3416 §4.2.5).
func (c *change) add(edit bgp.Edit) snmpserver.ErrorStatus {
	switch i := slices.IndexFunc(c.edits, func(e bgp.Edit) bool { return e.Setting == edit.Setting && e.Peer == edit.Peer }); {
	case i < 0:
		c.edits = append(c.edits, edit)
	case c.edits[i] != edit:
		return snmpserver.InconsistentValue
	}
	return snmpserver.NoError
}

func (c *change) commit(ctx context.Context) error {
	// Another SET may have been prepared with the same serial number.
	if c.serialIndex > 0 && !c.serialNo.Advance(c.serial) {
		return &snmpserver.SetError{Status: snmpserver.InconsistentValue, Index: c.serialIndex}
	}
	if len(c.edits) == 0 {
		return nil
	}
	err := c.apply(ctx, c.edits)
	if err != nil && c.serialIndex > 0 {
		c.serialNo.Restore(c.serial)
	}
	return commitError(err)
}

func commitError(err error) error {
	if _, chosen := errors.AsType[*snmpserver.SetError](err); chosen || err == nil {
		return err
	}
	// No one binding is at fault, but commitFailed has to name one.
	return &snmpserver.SetError{Status: snmpserver.CommitFailed, Index: 1, Cause: err}
}
