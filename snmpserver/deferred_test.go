package snmpserver

import (
	"context"
	"errors"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"
)

// A deferring is a Handler that has 1.3.0 in memory, and leaves the rest to the function.
type deferring Deferred

type deferringView struct {
	View
	deferred Deferred
}

func (d deferring) Open(req *Request) (View, error) {
	view, err := newTable(VarBind{oid("1.3.0"), Integer(0)}).Open(req)
	return deferringView{view, Deferred(d)}, err
}

func (v deferringView) Get(name OID) Value {
	if value := v.View.Get(name); value.Type != TypeNoSuchObject {
		return value
	}
	return Unavailable()
}

func (v deferringView) After(OID) Cursor {
	return &tableCursor{rows: []VarBind{{Value: Unavailable()}}}
}

func (v deferringView) Defer() Deferred { return v.deferred }

// forwardTo passes requests to h through a second server.
func forwardTo(t testing.TB, h Handler) deferring {
	remote := start(t, Config{})
	return func(ctx context.Context, q *Query) ([]byte, error) { return remote.Answer(ctx, h, q.Bytes()) }
}

func TestForwardedReadsEqualLocalOnes(t *testing.T) {
	const v1, v2c, get, next = gosnmp.Version1, gosnmp.Version2c, gosnmp.GetRequest, gosnmp.GetNextRequest
	table := newTable(append(smallTable().rows, peerColumn(200).rows...)...)
	table.rows = append(table.rows, VarBind{oid("1.3.7"), OctetString(make([]byte, 3000))})
	reading := deferring(func(_ context.Context, q *Query) ([]byte, error) { return q.Read(must(table.Open(&q.Request))) })
	local := start(t, public(table))
	for _, h := range []Handler{forwardTo(t, table), forwardTo(t, reading)} {
		m := dial(t, start(t, public(h)).addr())
		for _, p := range []*gosnmp.SnmpPacket{
			packet(v2c, get, "1.3.1.2", "1.3.9"), packet(v1, get, "1.3.1.1", "1.3.1.2"), packet(v1, next, "1.3.1.1"),
			packet(v2c, get, "1.3.7"), packet(v2c, get, "1.3.7", "1.3.1.1"), packet(v2c, next, "1.3.7"),
			bulk(1, 500, "1.3.2", "1.3.1", "1.3.6"), bulk(0, 5, "1.3.6.2"),
		} {
			wantReply(t, m.ask(t, encode(p)), summary(decode(t, local.serve(encode(p)))))
		}
	}
}

func TestForwardedContexts(t *testing.T) {
	f := start(t, writeConfig(forwardTo(t, HandlerFunc(mirror))))
	m := dial(t, f.addr())
	for context, want := range map[string]string{
		"edge2":       sysName + "=main/edge2",
		"unavailable": "1.3.6.1.6.3.12.1.4.0=1",
		"unknown":     "1.3.6.1.6.3.12.1.5.0=1",
		"forbidden":   "AuthorizationError@0 " + sysName + "=Null",
	} {
		p := secure(packet(gosnmp.Version3, gosnmp.GetRequest, sysName), "admin")
		p.ContextName = context
		if got := summary(decodeV3(t, p, m.ask(t, encodeV3(p)))); got != want {
			t.Errorf("%s: got %s, want %s", context, got, want)
		}
	}
}

func TestForwardedSet(t *testing.T) {
	var commits atomic.Int32
	f := start(t, writeConfig(forwardTo(t, committing(func(context.Context) error {
		if commits.Add(1) > 1 {
			return &SetError{Status: CommitFailed, Index: 2, Cause: errors.New("denied")}
		}
		return nil
	}))))
	m := dial(t, f.addr())
	for _, step := range []struct{ community, want string }{
		{"public", "NoAccess@1 "}, {"s3cret@unavailable", "ResourceUnavailable@0 "},
		{"s3cret", ""}, {"s3cret", ""}, {"s3cret@edge2", "CommitFailed@2 "},
	} {
		wantReply(t, m.ask(t, encode(set(gosnmp.Version2c, step.community))), step.want+setEcho)
	}
	if commits.Load() != 2 || !strings.Contains(f.logs.String(), "denied") {
		t.Errorf("%d commits, and the log:\n%s", commits.Load(), f.logs.String())
	}
}

func TestRetransmittedReadWaitsOnce(t *testing.T) {
	var calls atomic.Int32
	release, forward := make(chan struct{}), forwardTo(t, named("far"))
	f := start(t, writeConfig(deferring(func(ctx context.Context, q *Query) ([]byte, error) {
		calls.Add(1)
		<-release
		return forward(ctx, q)
	})))
	m, p := dial(t, f.addr()), secure(packet(gosnmp.Version3, gosnmp.GetRequest, sysName), "admin")
	for range 3 {
		p.MsgID++
		m.send(encodeV3(p))
	}
	wantReply(t, m.ask(t, encode(packet(gosnmp.Version2c, gosnmp.GetRequest, "1.3.0"))), "1.3.0=0")
	close(release)
	if got := decodeV3(t, p, m.receive(t)); summary(got) != sysName+"=far" || got.MsgID != p.MsgID || calls.Load() != 1 {
		t.Errorf("got %s with msgID %d, want %d; %d calls", summary(got), got.MsgID, p.MsgID, calls.Load())
	}
}

func TestDeferredReadsAreBoundedAndCancelledByClose(t *testing.T) {
	f := start(t, public(deferring(func(ctx context.Context, _ *Query) ([]byte, error) {
		if deadline, ok := ctx.Deadline(); !ok || time.Until(deadline) > deferredTimeout {
			t.Error("the read has no timeout")
		}
		<-ctx.Done()
		return nil, ctx.Err()
	})))
	p := packet(gosnmp.Version2c, gosnmp.GetRequest, sysName)
	for range maxDeferredReads + 2 {
		p.RequestID++
		wantReply(t, f.serve(encode(p)), "silence")
	}
	wantReply(t, f.serve(encode(packet(gosnmp.Version2c, gosnmp.GetRequest, "1.3.0"))), "1.3.0=0")
	if err := f.Close(); err != nil {
		t.Fatal(err)
	}
	wantStats(t, f, Stats{Shed: 2, UnavailableContexts: maxDeferredReads})
}

func TestFaultyDeferredGivesGenErr(t *testing.T) {
	faulty := deferring(func(context.Context, *Query) ([]byte, error) { panic("oops") })
	for _, h := range []Handler{faulty, forwardTo(t, faulty)} {
		wantReply(t, dial(t, start(t, public(h)).addr()).ask(t, getSysName("public")), "GenErr@0 "+sysName+"=Null")
	}
}

func TestAnswerRefusesAQueryThatIsCutShort(t *testing.T) {
	remote := start(t, Config{})
	m := dial(t, start(t, public(deferring(func(ctx context.Context, q *Query) ([]byte, error) {
		for n := range len(q.Bytes()) {
			if _, err := remote.Answer(ctx, named("far"), q.Bytes()[:n]); !errors.Is(err, errBadQuery) {
				t.Errorf("%d bytes: %v", n, err)
			}
		}
		return remote.Answer(ctx, named("far"), q.Bytes())
	}))).addr())
	wantReply(t, m.ask(t, getSysName("public")), sysName+"=far")
}
