package snmpserver

import (
	"bytes"
	"context"
	"encoding/asn1"
	"log/slog"
	"math"
	"net"
	"slices"
	"testing"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/ber"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/usm"
)

// fuzzFixture has every kind of credential, over a table that accepts a SET of
// one binding. Its answers to SET go to a socket that no one reads.
func fuzzFixture(f *testing.F) (*fixture, path) {
	table := newTable(slices.Concat(smallTable().rows, peerColumn(100).rows)...)
	h := HandlerFunc(func(req *Request) (View, error) {
		if _, err := mirror(req); err != nil {
			return nil, err
		}
		view, err := table.Open(req)
		return writableView{view, func(bindings []VarBind) (Commit, error) {
			if len(bindings) != 1 {
				return nil, &SetError{Status: WrongValue, Index: 2}
			}
			return func(context.Context) error { return nil }, nil
		}}, err
	})
	c := writeConfig(h)
	c.Users = append(c.Users, secureUser("des", PrivDES, h), User{Name: "open", Write: true, Handler: h})
	fx := start(f, c)
	fx.audit.log = slog.New(slog.DiscardHandler)
	from := fx.pathFrom("127.0.0.1")
	from.remote = dial(f, fx.addr()).LocalAddr().(*net.UDPAddr).AddrPort()
	for _, l := range fx.listeners {
		from.conn = l.conn
	}
	return fx, from
}

func seedPackets() []*gosnmp.SnmpPacket {
	oneBinding := set(gosnmp.Version2c, "s3cret")
	oneBinding.Variables = oneBinding.Variables[:1]
	return []*gosnmp.SnmpPacket{
		packet(gosnmp.Version1, gosnmp.GetNextRequest, "1.3.1.1", "1.3.2"),
		packet(gosnmp.Version2c, gosnmp.GetRequest, "1.3.1.300", sysName),
		bulk(1, 200, "1.3", "1.3.6.1.2.1.15", "1.4"),
		set(gosnmp.Version1, "s3cret@edge2"),
		oneBinding,
	}
}

// checkServe requires that nothing panics, and that a reply is within the size
// limit and well formed all through, as encoding/asn1 judges it.
func checkServe(t *testing.T, fx *fixture, from path, message []byte) {
	reply := fx.exchange.serve(nil, message, from)
	if fx.Stats().Panics != 0 {
		t.Fatal(fx.logs.String())
	}
	if len(reply) > defaultSizeIPv4 {
		t.Fatalf("reply of %d bytes", len(reply))
	}
	// The depth stops short of the bindings, which may be echoed as they came.
	var check func(b []byte, depth int)
	check = func(b []byte, depth int) {
		for len(b) > 0 {
			var element asn1.RawValue
			var err error
			if b, err = asn1.Unmarshal(b, &element); err != nil {
				t.Fatalf("reply %x: %v", reply, err)
			}
			if element.IsCompound && depth > 0 {
				check(element.Bytes, depth-1)
			}
		}
	}
	check(reply, 2)
}

func FuzzMessage(f *testing.F) {
	for _, p := range seedPackets() {
		f.Add(encode(p))
		f.Add(encodeV3(secure(p, "admin")))
		p.MsgFlags, usmOf(p).UserName = gosnmp.Reportable, "open"
		f.Add(encodeV3(p))
	}
	f.Add(encode(discovery()))
	fx, from := fuzzFixture(f)
	f.Fuzz(func(t *testing.T, message []byte) {
		// The clock runs, within the time window, so that no limit stays shut.
		fx.elapsed.Store((fx.elapsed.Load() + int64(10*time.Millisecond)) % int64(timeWindow*time.Second))
		checkServe(t, fx, from, slices.Clone(message))
	})
}

// FuzzAuthenticMessage signs and encrypts its input, which no mutation of a
// whole message could do, so that all behind USM is reached.
func FuzzAuthenticMessage(f *testing.F) {
	for i, p := range seedPackets() {
		message := ber.NewReader(encode(p))
		r := message.Enter(ber.Sequence)
		r.Any()
		r.Any()
		kind, content := r.Any()
		scope := ber.Append(ber.Append(nil, ber.OctetString, []byte(testEngineID)), ber.OctetString, []byte("edge2"))
		f.Add(ber.Append(nil, ber.Sequence, ber.Append(scope, kind, content)), uint16(i*200), i%2 == 0)
	}
	fx, from := fuzzFixture(f)
	keys := fx.settings.Load().engines[fx.addr()].keys
	f.Fuzz(func(t *testing.T, scopedPDU []byte, extraSize uint16, des bool) {
		if len(scopedPDU) > math.MaxInt16 {
			t.Skip("more than a datagram may hold")
		}
		user, k := "admin", keys[0]
		if des {
			user, k = "des", keys[1]
		}
		fx.advance(10 * time.Millisecond)
		checkServe(t, fx, from, authentic(k, user, fx.EngineTime(), minMessageSize+int(extraSize), scopedPDU))
		if s := fx.Stats(); s.InASNParseErrs+s.WrongDigests+s.NotInTimeWindows != 0 {
			t.Fatalf("did not get as far as decryption: %+v", s)
		}
	})
}

func authentic(keys *usm.Keys, user string, now int32, maxSize int, scopedPDU []byte) []byte {
	data := make([]byte, keys.Padded(len(scopedPDU)))
	copy(data, scopedPDU)
	iv := usm.IV{Boots: testBoots, Time: now}
	keys.Encrypt(data, iv)
	digest := slices.Repeat([]byte{0xdd}, keys.DigestSize())
	type global struct {
		ID, MaxSize int
		Flags       []byte
		Model       int
	}
	parameters := must(asn1.Marshal(struct {
		EngineID           []byte
		Boots, Time        int32
		User, Digest, Salt []byte
	}{[]byte(testEngineID), testBoots, now, []byte(user), digest, iv.Salt[:]}))
	message := must(asn1.Marshal(struct {
		Version          int
		Global           global
		Parameters, Data []byte
	}{3, global{1, maxSize, []byte{7}, 3}, parameters, data}))
	before, _, _ := bytes.Cut(message, digest)
	keys.Sign(message, message[len(before):][:len(digest)])
	return message
}
