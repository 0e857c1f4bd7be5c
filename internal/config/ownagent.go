package config

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"
)

const (
	// defaultAgentTimeout ends before the six seconds that net-snmp's tools wait.
	defaultAgentTimeout = 5 * time.Second
	// maxAgentTimeout ends before the SNMP server gives a request up.
	maxAgentTimeout = 9 * time.Second

	agentCommunityKey = "agent-community"
)

// OwnAgent says how to reach a router's own SNMP agent.
type OwnAgent struct {
	// Address is host:port, or empty. It never follows from the gNMI address, which a
	// remote inventory may choose.
	Address string
	// Community is used unless User has a name.
	Community Secret
	User      User
	// Timeout bounds one request, with its retransmissions.
	Timeout     time.Duration
	PassThrough bool
}

func (a *OwnAgent) keys() keys {
	return keys{
		{"agent-address", one(&a.Address, agentAddress), localOnly},
		secret(agentCommunityKey, &a.Community),
		{"agent-user", one(&a.User.Name, upTo(maxUserName)), localOnly},
		{"agent-timeout", one(&a.Timeout, agentTimeout), localOnly},
		{"pass-through", risky(&a.PassThrough), anywhere},
	}
}

func agentAddress(text string) (string, error) {
	if text == "" {
		return "", nil
	}
	return remoteAddress(snmpPort)(text)
}

func agentTimeout(text string) (time.Duration, error) {
	d, err := duration(minInterval)(text)
	if err == nil && d > maxAgentTimeout {
		return 0, fmt.Errorf("must be at most %v", maxAgentTimeout)
	}
	return d, err
}

// complete chooses the credential, and checks that the keys fit together. n holds the
// router's own keys, of which a credential outranks an inherited one of either kind.
func (a *OwnAgent) complete(snmp *SNMP, listen []netip.AddrPort, n *node) error {
	ownCommunity := n.has(agentCommunityKey) || n.has(agentCommunityKey+fileSuffix)
	switch ownUser := n.has("agent-user"); {
	case ownCommunity && !ownUser && a.Community != "":
		a.User = User{}
	case ownUser && !ownCommunity && a.User.Name != "":
		a.Community = ""
	}
	user, known := findUser(snmp.Users, a.User.Name)
	switch {
	case a.Community != "" && a.User.Name != "":
		return errors.New("give agent-community or agent-user, not both")
	case len(a.Community) > maxCommunity:
		return fmt.Errorf("agent-community has at most %d octets", maxCommunity)
	case a.User.Name != "" && !known:
		return fmt.Errorf("agent-user: snmp.users has no user named %q", a.User.Name)
	case a.PassThrough && a.Address == "":
		return errors.New("pass-through needs agent-address, which only a local file may set")
	// A stored targets file has an empty community in place of one that was written out.
	case a.PassThrough && a.Community == "" && a.User.Name == "" && !ownCommunity:
		return errors.New("pass-through needs agent-community or agent-user")
	case a.isAmong(snmp.Listen) || a.isAmong(listen):
		return fmt.Errorf("agent-address %s is the gateway itself; give the address of the router's own agent", a.Address)
	}
	if a.User.Name != "" {
		a.User = user
	}
	if a.Address != "" && a.Timeout == 0 {
		a.Timeout = defaultAgentTimeout
	}
	return nil
}

// isAmong reports whether the agent's address is sure to reach one of the gateway's.
// Names, and the other addresses of this host, are checked when they are dialled.
func (a *OwnAgent) isAmong(listen []netip.AddrPort) bool {
	agent, err := netip.ParseAddrPort(a.Address)
	ip := agent.Addr().Unmap()
	return err == nil && slices.ContainsFunc(listen, func(l netip.AddrPort) bool {
		coversLoopback := l.Addr().IsUnspecified() && (l.Addr().Is6() || ip.Is4())
		return l.Port() == agent.Port() && (l.Addr() == ip || coversLoopback && ip.IsLoopback())
	})
}
