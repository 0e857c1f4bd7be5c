//go:build linux

package poll

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"time"
)

// Timeout is how long a reply may take before its request counts as lost.
const Timeout = 3 * time.Second

// A Client is one socket, with one identity. It is not safe for concurrent use.
type Client struct {
	conn     *net.UDPConn
	security security
	replyTag byte
	lastID   int
	buffer   []byte
	varbinds []Varbind
}

// Dial returns an SNMPv2c client. The caller must Close it.
func Dial(agent netip.AddrPort, name string) (*Client, error) {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(agent))
	if err != nil {
		return nil, fmt.Errorf("SNMP socket: %w", err)
	}
	// A reply that this socket dropped would be blamed on the agent.
	_ = conn.SetReadBuffer(4 << 20)
	// Request IDs have four octets throughout, as those of real managers do.
	return &Client{conn: conn, security: community(name), replyTag: tagResponse, lastID: 1 << 24, buffer: make([]byte, 1<<16)}, nil
}

// Close closes the socket.
func (c *Client) Close() { c.conn.Close() }

// UseCommunity switches to SNMPv2c with the given community.
func (c *Client) UseCommunity(name string) { c.security = community(name) }

// UseUser discovers the agent's engine and switches to SNMPv3 authPriv, with SHA and AES.
func (c *Client) UseUser(name, password, context string) error {
	c.lastID++
	empty := element(tagGet, integer(c.lastID), integer(0), integer(0), element(tagSequence))
	probe := header{id: c.lastID, flags: reportable}.message(element(tagSequence, element(OctetString), element(OctetString), empty))
	if _, err := c.conn.Write(probe); err != nil {
		return fmt.Errorf("discovery: %w", err)
	}
	report, err := c.read(time.Now().Add(Timeout))
	if err != nil {
		return fmt.Errorf("discovery: %w", err)
	}
	engine, _, err := parseHeader(slices.Clone(report))
	if err != nil {
		return fmt.Errorf("discovery: %w", err)
	}
	c.security, err = newUser(name, password, context, engine)
	return err
}

// ExpectEcho makes the client want its own GET back, and returns the query to send.
func (c *Client) ExpectEcho(name OID) Query {
	c.replyTag = tagGet
	return Get(Varbind{Name: name, Type: tagNull})
}

// Ask sends one query and checks its reply. It skips late replies to earlier ones.
func (c *Client) Ask(q Query, timeout time.Duration) error {
	got, err := c.exchange(q, timeout)
	if err != nil {
		return err
	}
	return q.check(got)
}

// Survey reads n objects by GETNEXT, and returns them as the expected reply to a GETBULK. It is
// for an agent whose values are not known in advance. Counters, gauges and times match any
// value.
func (c *Client) Survey(after OID, n int) (want []Varbind, err error) {
	for range n {
		got, err := c.exchange(Query{tag: tagGetNext, name: after}, Timeout)
		if err != nil {
			return nil, err
		}
		if len(got) != 1 || got[0].Type >= 0x80 {
			return nil, fmt.Errorf("no object after %x", after)
		}
		after = slices.Clone(got[0].Name)
		v := Varbind{Name: after, Type: got[0].Type}
		if v.Type <= IPAddress {
			v.Value = slices.Clone(got[0].Value)
		}
		want = append(want, v)
	}
	return want, nil
}

func (c *Client) exchange(q Query, timeout time.Duration) ([]Varbind, error) {
	if err := c.send(q); err != nil {
		return nil, err
	}
	for deadline := time.Now().Add(timeout); ; {
		if id, got, err := c.receive(deadline); err != nil || id == c.lastID {
			return got, err
		}
	}
}

func (c *Client) send(q Query) error {
	c.lastID++
	if _, err := c.conn.Write(c.security.seal(c.lastID, q.pdu(c.lastID))); err != nil {
		return fmt.Errorf("request: %w", err)
	}
	return nil
}

func (c *Client) read(deadline time.Time) ([]byte, error) {
	_ = c.conn.SetReadDeadline(deadline) // If the socket is closed, Read says so.
	n, err := c.conn.Read(c.buffer)
	if err != nil {
		return nil, fmt.Errorf("reply: %w", err)
	}
	return c.buffer[:n], nil
}

// receive returns varbinds that are valid until the next call.
func (c *Client) receive(deadline time.Time) (id int, got []Varbind, err error) {
	message, err := c.read(deadline)
	if err != nil {
		return 0, nil, err
	}
	return c.parse(message)
}

func (c *Client) parse(message []byte) (id int, got []Varbind, err error) {
	pdu, err := c.security.open(message)
	if err != nil {
		return 0, nil, err
	}
	id, c.varbinds, err = parsePDU(c.varbinds[:0], pdu, c.replyTag)
	return id, c.varbinds, err
}
