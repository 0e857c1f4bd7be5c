package snmpserver

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
)

// A writable is a Handler that serves sysName, and whose Prepare is the function.
type writable func([]VarBind) (Commit, error)

type writableView struct {
	View
	prepare writable
}

func (w writable) Open(req *Request) (View, error) {
	view, err := mirror(req)
	return writableView{view, w}, err
}

func (v writableView) Prepare(bindings []VarBind) (Commit, error) { return v.prepare(bindings) }

func committing(commit Commit) writable {
	return func([]VarBind) (Commit, error) { return commit, nil }
}

func writeConfig(h Handler) Config {
	c := Config{
		Communities: []Community{{Name: "s3cret", Write: true, Handler: h}, {Name: "public", Handler: h}},
		Users:       []User{secureUser("admin", PrivAES, h)},
	}
	c.Users[0].Write = true
	return c
}

const setEcho = "1.3.1=1 1.3.2=a\nb"

func set(version gosnmp.SnmpVersion, community string) *gosnmp.SnmpPacket {
	p := packet(version, gosnmp.SetRequest)
	p.Community = community
	p.Variables = []gosnmp.SnmpPDU{{Name: "1.3.1", Type: gosnmp.Integer, Value: 1}, {Name: "1.3.2", Type: gosnmp.OctetString, Value: "a\nb"}}
	return p
}

func TestSetOutcomes(t *testing.T) {
	refusing := func(err error) writable { return func([]VarBind) (Commit, error) { return nil, err } }
	failing := func(err error) writable { return committing(func(context.Context) error { return err }) }
	for _, tt := range []struct {
		name, community string
		handler         Handler
		v2c, v1, log    string
	}{
		{"applied", "s3cret@edge2", failing(nil), "", "", `context=edge2 bindings="1.3.1=1 1.3.2=\"a\\nb\"" outcome=applied`},
		{"read-only credential", "public", failing(nil), "NoAccess@1 ", "NoSuchName@1 ", `outcome=refused error="noAccess: the credential may not write"`},
		{"read-only view", "s3cret", named("x"), "NotWritable@1 ", "NoSuchName@1 ", "outcome=refused error=notWritable"},
		{"wrong value", "s3cret", refusing(&SetError{Status: WrongValue, Index: 2}), "WrongValue@2 ", "BadValue@2 ", "outcome=refused error=wrongValue"},
		{"index out of range", "s3cret", refusing(&SetError{Status: NoCreation, Index: 9}), "NoCreation@2 ", "NoSuchName@2 ", "outcome=refused"},
		{"error without a status", "s3cret", refusing(&SetError{}), "GenErr@0 ", "GenErr@0 ", "outcome=refused"},
		{"panic in Prepare", "s3cret", writable(func([]VarBind) (Commit, error) { panic("oops") }), "GenErr@0 ", "GenErr@0 ", "outcome=refused"},
		{"commit fails", "s3cret", failing(errors.New("denied")), "CommitFailed@0 ", "GenErr@0 ", "outcome=failed status=commitFailed error=denied"},
		{"undo fails", "s3cret", failing(&SetError{Status: UndoFailed, Index: 1}), "UndoFailed@0 ", "GenErr@0 ", "outcome=failed status=undoFailed"},
		{"panic in Commit", "s3cret", committing(func(context.Context) error { panic("oops") }), "GenErr@0 ", "GenErr@0 ", "outcome=failed status=genErr"},
	} {
		t.Run(tt.name, func(t *testing.T) {
			f := start(t, writeConfig(tt.handler))
			m := dial(t, f.addr())
			wantReply(t, m.ask(t, encode(set(gosnmp.Version2c, tt.community))), tt.v2c+setEcho)
			wantReply(t, m.ask(t, encode(set(gosnmp.Version1, tt.community))), tt.v1+setEcho)
			logs := f.logs.String()
			if strings.Count(logs, `msg="SNMP SET" source=`+m.LocalAddr().String()) != 2 || strings.Count(logs, tt.log) != 2 {
				t.Errorf("want two lines with %s:\n%s", tt.log, logs)
			}
			if strings.Contains(logs, "s3cret") || strings.Contains(logs, "public") {
				t.Errorf("a community was logged:\n%s", logs)
			}
		})
	}
}

func TestSetsThatNeverReachPrepare(t *testing.T) {
	c := writeConfig(writable(func([]VarBind) (Commit, error) {
		t.Error("Prepare was called")
		return nil, errors.New("unexpected")
	}))
	f := start(t, c)
	wantReply(t, f.serve(encode(set(gosnmp.Version2c, "s3cret@unavailable"))), "silence")
	wantReply(t, f.serve(encode(set(gosnmp.Version2c, "public"))), "NoAccess@1 "+setEcho)

	p := set(gosnmp.Version2c, "s3cret")
	p.Variables[1].Value = make([]byte, 1500)
	wantReply(t, f.serve(encode(p)), "TooBig@0")

	// The INTEGER is 2^32 + 1, which must not pass for 1.
	reply := f.serve(unhex("3026 020101 0406733363726574 a319 020101 020100 020100 300e 300c 06032b0101 02050100000001"))
	if want := unhex("a219 020101 020109 020101"); !strings.Contains(string(reply), string(want)) {
		t.Errorf("got %x, want wrongEncoding", reply)
	}

	p = secure(set(gosnmp.Version3, ""), "admin")
	p.MsgFlags = gosnmp.AuthNoPriv
	if got := summary(decodeV3(t, p, f.serve(encodeV3(p)))); got != "AuthorizationError@0 "+setEcho {
		t.Errorf("at too low a level: %s", got)
	}
	wantStats(t, f, Stats{UnavailableContexts: 1, InBadCommunityUses: 1})
	if logs := f.logs.String(); strings.Count(logs, "outcome=refused") != 5 || !strings.Contains(logs, "version=3 user=admin") {
		t.Errorf("want five refusals:\n%s", logs)
	}
}

func TestRetransmittedSetIsAppliedOnce(t *testing.T) {
	var commits atomic.Int32
	release := make(chan struct{})
	f := start(t, writeConfig(committing(func(ctx context.Context) error {
		commits.Add(1)
		select {
		case <-release:
		case <-ctx.Done():
		}
		return &SetError{Status: CommitFailed, Index: 2}
	})))
	m, request := dial(t, f.addr()), secure(set(gosnmp.Version3, ""), "admin")
	transmit := func() {
		request.MsgID++
		usmOf(request).PrivacyParameters[0]++
		m.send(encodeV3(request))
	}
	expect := func(applied int32) {
		t.Helper()
		p := decodeV3(t, request, m.receive(t))
		if summary(p) != "CommitFailed@2 "+setEcho || p.MsgID != request.MsgID || commits.Load() != applied {
			t.Fatalf("got %s with msgID %d, want %d; %d commits, want %d", summary(p), p.MsgID, request.MsgID, commits.Load(), applied)
		}
	}
	transmit()
	transmit()
	// A read is answered while the SET is stuck, and shows that both have arrived.
	wantReply(t, m.ask(t, getSysName("public")), sysName+"=main/")
	close(release)
	expect(1)

	transmit()
	expect(1)
	if n := strings.Count(f.logs.String(), "SNMP SET"); n != 1 {
		t.Errorf("%d audit lines", n)
	}

	request.RequestID++
	transmit()
	expect(2)
	request.ContextName = "edge2"
	transmit()
	expect(3)
	f.advance(setRetention + time.Second)
	transmit()
	expect(4)
}

func TestStopStartStopWithOneRequestID(t *testing.T) {
	var status atomic.Uint64
	m := dial(t, start(t, writeConfig(writable(func(bindings []VarBind) (Commit, error) {
		n := bindings[0].Value.Number
		return func(context.Context) error { status.Store(n); return nil }, nil
	}))).addr())
	p := set(gosnmp.Version2c, "s3cret")
	for _, n := range []int{1, 2, 1} {
		p.Variables[0].Value = n
		if reply := decode(t, m.ask(t, encode(p))); reply.Error != gosnmp.NoError || status.Load() != uint64(n) {
			t.Fatalf("SET of %d: %v, and the value is %d", n, reply.Error, status.Load())
		}
	}
}

func TestSetsAreBoundedAndCancelledByClose(t *testing.T) {
	f := start(t, writeConfig(committing(func(ctx context.Context) error {
		if deadline, ok := ctx.Deadline(); !ok || time.Until(deadline) > setTimeout {
			t.Error("the Commit has no timeout")
		}
		<-ctx.Done()
		return ctx.Err()
	})))
	m, request := dial(t, f.addr()), set(gosnmp.Version2c, "s3cret")
	for range maxRunningSets + 1 {
		request.RequestID++
		m.send(encode(request))
	}
	wantReply(t, m.receive(t), "ResourceUnavailable@0 "+setEcho)
	wantStats(t, f, Stats{Shed: 1})
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	for range maxRunningSets {
		wantReply(t, m.receive(t), "CommitFailed@0 "+setEcho)
	}
}

func TestSetTableRefusesRatherThanForgets(t *testing.T) {
	sets, now := newSetTable(), time.Now()
	defer sets.close()
	for i := range maxKnownSets {
		set := &knownSet{key: setKey{requestID: int32(i)}}
		if err := sets.start(set, func(context.Context) {}); err != nil {
			t.Fatal(err)
		}
		sets.finish(set, result{}, now)
	}
	fresh := &knownSet{key: setKey{requestID: -1}}
	if err := sets.start(fresh, func(context.Context) {}); !errors.Is(err, errTooManySets) {
		t.Errorf("while full: %v", err)
	}
	sets.rejoin(fresh, now.Add(setRetention+1))
	if err := sets.start(fresh, func(context.Context) {}); err != nil {
		t.Errorf("after all have expired: %v", err)
	}
}

func TestAuditLogIsBounded(t *testing.T) {
	f := start(t, writeConfig(named("x")))
	request := set(gosnmp.Version2c, "public")
	request.Variables[1].Value = strings.Repeat("x", 1000)
	request.Variables = slices.Repeat(request.Variables, maxLoggedBindings/2+1)
	for range refusedLogBurst + 5 {
		f.serve(encode(request))
	}
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(f.logs.String()), "\n")
	if len(lines) != refusedLogBurst+1 || !strings.HasSuffix(lines[len(lines)-1], "unlogged=5") {
		t.Errorf("%d lines, the last: %s", len(lines), lines[len(lines)-1])
	}
	if !strings.Contains(lines[0], fmt.Sprintf(`\"%s\" and 2 more`, strings.Repeat("x", maxLoggedText))) {
		t.Errorf("not cut short: %s", lines[0])
	}
}
