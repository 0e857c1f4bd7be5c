package snmpclient

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpv3"
)

const (
	// transmissions is how often a request is sent within the agent's timeout.
	transmissions = 3
	// idleTime is how long a socket is kept for the next request of a walk. Each has a
	// buffer of 64 KiB, which thousands of routers should not hold between polls.
	idleTime = 2 * time.Second
)

var (
	errSilent       = errors.New("no answer; check the address, the credential and the agent's access list")
	errSelf         = errors.New("agent-address is the gateway itself; give the address of the router's own agent")
	errNoCredential = errors.New("there is neither agent-community nor agent-user")
)

// A Client reads from one agent. It is safe for concurrent use, and has a socket for each
// request in flight.
type Client struct {
	agent  config.OwnAgent
	serves func(netip.AddrPort) bool
	onlyV1 atomic.Bool
	// versionKnown belongs to Contact.
	versionKnown bool

	mu   sync.Mutex
	idle []*session
	// engine has the agent's engine ID, time and keys, which spares a new session the discovery.
	engine gosnmp.SnmpV3SecurityParameters
}

// A session is a socket, which one request uses at a time.
type session struct {
	*gosnmp.GoSNMP
	expiry *time.Timer
}

// New returns a client that has no socket yet. serves, if not nil, reports whether this
// process answers at an address of this host; the client sends nothing there.
func New(agent config.OwnAgent, serves func(netip.AddrPort) bool) *Client {
	return &Client{agent: agent, serves: serves}
}

// Close closes the idle sockets. Those of requests in flight close soon after they end.
func (c *Client) Close() {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, s := range c.idle {
		s.expiry.Stop()
		s.Close()
	}
	c.idle = nil
}

// exchange sends one PDU and waits for its Response.
func (c *Client) exchange(ctx context.Context, r request) (*gosnmp.SnmpPacket, error) {
	s, err := c.take(ctx)
	if err != nil {
		return nil, err
	}
	conn := s.Conn
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	s.Context, s.Version = ctx, r.version
	reply, err := s.send(r)
	if stop() && err == nil && reply.PDUType == gosnmp.GetResponse {
		c.put(s)
		return reply, nil
	}
	// The agent may have a new engine ID, so all that is known of it is dropped.
	s.Close()
	c.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	c.engine = nil
	return nil, explain(ctx, err)
}

func (s *session) send(r request) (*gosnmp.SnmpPacket, error) {
	names := make([]string, len(r.names))
	for i, name := range r.names {
		names[i] = name.String()
	}
	switch {
	case r.isBulk():
		return s.GetBulk(names, 0, uint32(r.successors))
	case r.successors > 0:
		return s.GetNext(names)
	}
	return s.Get(names)
}

// explain leaves out the text of gosnmp's parser, which may quote a message and its community.
func explain(ctx context.Context, err error) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if errors.Is(err, gosnmp.ErrMaxRetriesExceeded) {
		return errSilent
	}
	if netErr, ok := errors.AsType[*net.OpError](err); ok {
		return netErr.Err
	}
	for _, report := range []error{gosnmp.ErrUnknownUsername, gosnmp.ErrUnknownSecurityLevel, gosnmp.ErrWrongDigest, gosnmp.ErrDecryption} {
		if errors.Is(err, report) {
			return fmt.Errorf("the agent refuses agent-user: %w", report)
		}
	}
	return errors.New("the agent's reply is malformed or not authentic; check the credential")
}

func (c *Client) take(ctx context.Context) (*session, error) {
	c.mu.Lock()
	if n := len(c.idle); n > 0 {
		defer c.mu.Unlock()
		s := c.idle[n-1]
		c.idle = slices.Delete(c.idle, n-1, n)
		s.expiry.Stop()
		return s, nil
	}
	engine := c.engine
	c.mu.Unlock()
	return c.dial(ctx, engine)
}

func (c *Client) put(s *session) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if s.Version == gosnmp.Version3 {
		c.engine = s.SecurityParameters.Copy()
	}
	c.idle = append(c.idle, s)
	s.expiry = time.AfterFunc(idleTime, func() { c.expire(s) })
}

func (c *Client) expire(s *session) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if i := slices.Index(c.idle, s); i >= 0 {
		c.idle = slices.Delete(c.idle, i, i+1)
		s.Close()
	}
}

func (c *Client) dial(ctx context.Context, engine gosnmp.SnmpV3SecurityParameters) (*session, error) {
	// The address was checked when the config was read.
	host, portText, _ := net.SplitHostPort(c.agent.Address)
	port, _ := strconv.ParseUint(portText, 10, 16)
	s := &session{GoSNMP: &gosnmp.GoSNMP{
		Target: host, Port: uint16(port), Version: c.version(), Community: string(c.agent.Community),
		Context: ctx, Timeout: c.agent.Timeout / transmissions, Retries: transmissions - 1,
	}}
	switch {
	case c.agent.User.Name != "":
		s.secure(c.agent.User, engine)
	case c.agent.Community == "":
		return nil, errNoCredential
	}
	if err := s.Connect(); err != nil {
		return nil, err
	}
	if c.isSelf(s.Conn) {
		s.Close()
		return nil, errSelf
	}
	return s, nil
}

func (s *session) secure(u config.User, engine gosnmp.SnmpV3SecurityParameters) {
	auth, priv, level := snmpv3.Protocols(u.Auth, u.Priv)
	s.SecurityModel, s.MsgFlags = gosnmp.UserSecurityModel, level
	if engine != nil {
		s.SecurityParameters, s.ContextEngineID = engine.Copy(), engine.(*gosnmp.UsmSecurityParameters).AuthoritativeEngineID
		return
	}
	s.SecurityParameters = &gosnmp.UsmSecurityParameters{
		UserName:               u.Name,
		AuthenticationProtocol: auth, AuthenticationPassphrase: string(u.AuthPassword),
		PrivacyProtocol: priv, PrivacyPassphrase: string(u.PrivPassword),
	}
}

// isSelf relies on the kernel, which sends to an address of this host from that same address.
func (c *Client) isSelf(conn net.Conn) bool {
	local, remote := conn.LocalAddr().(*net.UDPAddr).AddrPort(), conn.RemoteAddr().(*net.UDPAddr).AddrPort()
	ip := remote.Addr().Unmap()
	return c.serves != nil && (ip.IsLoopback() || ip == local.Addr().Unmap()) && c.serves(netip.AddrPortFrom(ip, remote.Port()))
}
