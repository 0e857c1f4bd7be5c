//go:build linux

package poll

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

const firstID = 1000

func response(id, status int, varbinds ...Varbind) []byte {
	var list []byte
	for _, v := range varbinds {
		list = append(list, element(tagSequence, element(tagOID, v.Name), element(v.Type, v.Value))...)
	}
	return element(tagResponse, integer(id), integer(status), integer(0), element(tagSequence, list))
}

// judge checks replies to one request, as a load does.
func judge(s security, q Query, messages ...[]byte) error {
	c := &Client{security: s, replyTag: tagResponse, lastID: firstID - 1}
	l := c.newBatch([]Query{q}, 2)
	for _, message := range messages {
		id, got, err := c.parse(slices.Clone(message))
		if err := errors.Join(err, l.match(id, got, 1)); err != nil {
			return err
		}
	}
	return nil
}

func TestWrongRepliesAreRejected(t *testing.T) {
	a, b := Varbind{MIB2(1, 200), Integer, Number(-1)}, Varbind{MIB2(2), Integer, Number(300)}
	q, s := Bulk(MIB2(1), []Varbind{a, b}), community("c")
	right := s.seal(0, response(firstID, 0, a, b))
	if err := judge(s, q, right); err != nil {
		t.Fatal(err)
	}
	for name, message := range map[string][]byte{
		"earlier id": s.seal(0, response(firstID-1, 0, a, b)),
		"unsent id":  s.seal(0, response(firstID+1, 0, a, b)),
		"error":      s.seal(0, response(firstID, 5, a, b)),
		"too few":    s.seal(0, response(firstID, 0, a)),
		"too many":   s.seal(0, response(firstID, 0, a, b, b)),
		"name":       s.seal(0, response(firstID, 0, a, Varbind{MIB2(3), b.Type, b.Value})),
		"type":       s.seal(0, response(firstID, 0, a, Varbind{b.Name, TimeTicks, b.Value})),
		"value":      s.seal(0, response(firstID, 0, a, Varbind{b.Name, b.Type, Number(301)})),
		"community":  community("d").seal(0, response(firstID, 0, a, b)),
		"request":    s.seal(0, q.pdu(firstID)),
		"cut short":  right[:len(right)-1],
		"trailer":    append(slices.Clone(right), 0),
	} {
		if judge(s, q, message) == nil {
			t.Errorf("%s: accepted", name)
		}
	}
	if judge(s, q, right, right) == nil {
		t.Error("duplicate: accepted")
	}
}

func TestV3RepliesMustBeAuthentic(t *testing.T) {
	engine := header{engine: []byte("engine"), boots: 1}
	u, err := newUser("u", "password", "context", engine)
	if err != nil {
		t.Fatal(err)
	}
	v := Varbind{MIB2(1), Integer, Number(1)}
	pdu := response(firstID, 0, v)
	right := u.seal(firstID, pdu)
	if err := judge(u, Get(v), right); err != nil {
		t.Fatal(err)
	}
	for i := range right {
		wrong := slices.Clone(right)
		wrong[i] ^= 1
		if judge(u, Get(v), wrong) == nil {
			t.Errorf("accepted with octet %d changed", i)
		}
	}
	engine.user = u.name
	if judge(u, Get(v), engine.message(element(tagSequence, element(OctetString, engine.engine), element(OctetString, u.context), pdu))) == nil {
		t.Error("accepted in plain text")
	}
}

func TestPaceCountsLostRequests(t *testing.T) {
	testenv.Slow(t)
	silent, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer silent.Close()
	c, err := Dial(netip.MustParseAddrPort(silent.LocalAddr().String()), "c")
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	if delays, lost, err := c.Pace(t.Context(), []Query{Get(Varbind{Name: MIB2(1)})}, 0, 5); len(delays) != 0 || lost != 5 || err != nil {
		t.Errorf("got %v, %d lost, %v; want 5 lost", delays, lost, err)
	}
}
