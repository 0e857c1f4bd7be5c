package translate_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

type applier = func(context.Context, []bgp.Edit) error

// set prepares and commits a SET in a VRF's view, as the server does.
func set(t *testing.T, apply applier, vrf string, bindings ...snmpserver.VarBind) error {
	r, err := newCatalog().Router(serving(allMIBs...), translate.Identity{}, apply)
	if err != nil {
		t.Fatal(err)
	}
	v := vrfLab().view(r, vrf)
	commit, err := v.(snmpserver.WritableView).Prepare(bindings)
	v.Close()
	if err != nil {
		return err
	}
	return commit(t.Context())
}

func write(column string, n int32) snmpserver.VarBind {
	return snmpserver.VarBind{Name: oid(fmt.Sprintf(bgp4Peer, column)), Value: snmpserver.Integer(n)}
}

func expectSetError(t *testing.T, err error, status snmpserver.ErrorStatus, index int) {
	t.Helper()
	if e, ok := errors.AsType[*snmpserver.SetError](err); !ok || e.Status != status || e.Index != index {
		t.Errorf("got %#v, want %v at %d", err, status, index)
	}
}

func TestSetBecomesEdits(t *testing.T) {
	var got []bgp.Edit
	apply := func(_ context.Context, edits []bgp.Edit) error {
		got = append(got, edits...)
		return nil
	}
	err := errors.Join(
		set(t, apply, "blue", write("3", 1), write("17", 65535), write("20", 0), write("21", 21845), write("23", 1), write("3", 1)),
		set(t, apply, "", write("3", 2)),
	)
	inBlue, inDefault := barePeer("blue", "10.0.0.2").ID, barePeer("default", "10.0.0.2").ID
	want := []bgp.Edit{
		{Peer: inBlue, Setting: bgp.SetEnabled, Value: 0},
		{Peer: inBlue, Setting: bgp.SetConnectRetry, Value: 65535},
		{Peer: inBlue, Setting: bgp.SetHoldTime, Value: 0},
		{Peer: inBlue, Setting: bgp.SetKeepalive, Value: 21845},
		{Peer: inBlue, Setting: bgp.SetMinAdvertisement, Value: 1},
		{Peer: inDefault, Setting: bgp.SetEnabled, Value: 1},
	}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("got %v and %v, want %v", err, got, want)
	}
}

func TestSetIsRefused(t *testing.T) {
	text, stop := snmpserver.OctetString([]byte("stop")), snmpserver.Integer(1)
	binding := func(name string, v snmpserver.Value) snmpserver.VarBind {
		return snmpserver.VarBind{Name: oid(name), Value: v}
	}
	const adminStatus = "1.3.6.1.2.1.15.3.1.3"
	for name, test := range map[string]struct {
		binding snmpserver.VarBind
		want    snmpserver.ErrorStatus
	}{
		"unknown object":        {binding("1.3.6.1.9.0", stop), snmpserver.NotWritable},
		"read-only, wrong type": {binding("1.3.6.1.2.1.15.3.1.2.10.0.0.2", text), snmpserver.NotWritable},
		"no source":             {write("22", 15), snmpserver.NotWritable},
		"sysName":               {binding("1.3.6.1.2.1.1.5.0", text), snmpserver.NotWritable},
		"Cisco's status":        {binding(fmt.Sprintf(ciscoPeer, "4"), stop), snmpserver.NotWritable},
		"wrong type, no row":    {binding(adminStatus+".9.9.9.9", text), snmpserver.WrongType},
		"unsigned":              {binding(adminStatus+".10.0.0.2", snmpserver.Gauge32(1)), snmpserver.WrongType},
		"wrong value, no row":   {binding(adminStatus+".9.9.9.9", snmpserver.Integer(3)), snmpserver.WrongValue},
		"negative":              {write("20", -1), snmpserver.WrongValue},
		"hold time of 2":        {write("20", 2), snmpserver.WrongValue},
		"keepalive too long":    {write("21", 21846), snmpserver.WrongValue},
		"retry of 0":            {write("17", 0), snmpserver.WrongValue},
		"peer of another VRF":   {binding(adminStatus+".10.0.0.4", stop), snmpserver.NoCreation},
		"no index":              {binding(adminStatus, stop), snmpserver.NoCreation},
		"index too long":        {binding(adminStatus+".10.0.0.2.0", stop), snmpserver.NoCreation},
		"contradiction":         {write("3", 2), snmpserver.InconsistentValue},
	} {
		t.Run(name, func(t *testing.T) {
			apply := func(context.Context, []bgp.Edit) error { return errors.New("applied") }
			expectSetError(t, set(t, apply, "", write("3", 1), test.binding), test.want, 2)
		})
	}
}

func TestSetWithoutAccess(t *testing.T) {
	expectSetError(t, set(t, nil, "", write("2", 99)), snmpserver.NoAccess, 1)

	v := newCatalog().Gateway(translate.Options{}, time.Now(), "gw", nil, nil).Open(request())
	defer v.Close()
	_, err := v.(snmpserver.WritableView).Prepare([]snmpserver.VarBind{write("3", 1)})
	expectSetError(t, err, snmpserver.NoAccess, 1)
}

func TestSetThatTheRouterFails(t *testing.T) {
	failing := func(err error) applier { return func(context.Context, []bgp.Edit) error { return err } }
	cause := errors.New("permission denied")
	err := set(t, failing(cause), "", write("3", 1))
	expectSetError(t, err, snmpserver.CommitFailed, 1)
	if !errors.Is(err, cause) {
		t.Errorf("%v has lost its cause", err)
	}
	expectSetError(t, set(t, failing(&snmpserver.SetError{Status: snmpserver.UndoFailed}), "", write("3", 1)), snmpserver.UndoFailed, 0)
}

// The rules are those of TestAndIncr in RFC 2579.
func TestSetSerialNo(t *testing.T) {
	var applied int
	var failure error
	r, err := newCatalog().Router(serving("bgp4"), translate.Identity{}, func(context.Context, []bgp.Edit) error {
		applied++
		return failure
	})
	if err != nil {
		t.Fatal(err)
	}
	name := oid("1.3.6.1.6.3.1.1.6.1.0")
	v := vrfLab().view(r, "").(snmpserver.WritableView)
	defer v.Close()
	read := func() int32 { return int32(v.Get(name).Number) }
	prepare := func(serial int32) (snmpserver.Commit, error) {
		return v.Prepare([]snmpserver.VarBind{write("3", 1), {Name: name, Value: snmpserver.Integer(serial)}})
	}
	first := read()
	next := (first + 1) & math.MaxInt32
	_, err = prepare(next)
	expectSetError(t, err, snmpserver.InconsistentValue, 2)

	winner, _ := prepare(first)
	loser, _ := prepare(first)
	if err := winner(t.Context()); err != nil || read() != next {
		t.Errorf("after a SET of %d: %v, and the value is %d", first, err, read())
	}
	expectSetError(t, loser(t.Context()), snmpserver.InconsistentValue, 2)

	failure = errors.New("denied")
	failing, _ := prepare(next)
	expectSetError(t, failing(t.Context()), snmpserver.CommitFailed, 1)
	if read() != next || applied != 2 {
		t.Errorf("the value is %d, want %d; the router was asked %d times, want 2", read(), next, applied)
	}
}
