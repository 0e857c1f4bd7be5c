// Package snmpclient reads from a router's own SNMP agent, through gosnmp. It hides the
// differences of SNMPv1 and the agent's size limit. Its errors never hold a secret.
package snmpclient

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// maxNames is how many bindings a request has at most. More are asked for in turn.
const maxNames = 32

// ErrBadReply is the error of an agent that answers, but not what it was asked.
var ErrBadReply = errors.New("the agent's reply is unusable")

// SysUpTime returns the name of sysUpTime.0.
func SysUpTime() snmpserver.OID { return snmpserver.OID{1, 3, 6, 1, 2, 1, 1, 3, 0} }

// Contact reads sysUpTime, and on the way finds out if the agent speaks only SNMPv1. Until
// then, a community is sent in v2c. It must not be called while another call of it runs.
func (c *Client) Contact(ctx context.Context) (upTime snmpserver.Value, err error) {
	ask := func(version gosnmp.SnmpVersion) bool {
		var columns []Column
		if columns, err = c.read(ctx, request{version: version, names: []snmpserver.OID{SysUpTime()}}); err == nil {
			upTime = columns[0][0].Value
		}
		return err == nil
	}
	if ask(c.version()) {
		c.versionKnown = true
	}
	if c.versionKnown || c.agent.User.Name != "" || !errors.Is(err, errSilent) || !ask(gosnmp.Version1) {
		return upTime, err
	}
	// SNMPv1 has no 64-bit counters, so an agent that has just come up gets another chance.
	c.onlyV1.Store(!ask(gosnmp.Version2c))
	c.versionKnown = true
	return upTime, nil
}

// Version returns "1", "2c" or "3".
func (c *Client) Version() string { return c.version().String() }

func (c *Client) version() gosnmp.SnmpVersion {
	switch {
	case c.agent.User.Name != "":
		return gosnmp.Version3
	case c.onlyV1.Load():
		return gosnmp.Version1
	}
	return gosnmp.Version2c
}

// A Column is what the agent gave for one name. It has at least one binding.
type Column []snmpserver.VarBind

// Read returns a column for each name. If successors is 0, that is the name with its value
// or an exception. Otherwise it is at most that many of the instances that follow the name,
// in whatever order the agent gives them, with endOfMibView after the last.
func (c *Client) Read(ctx context.Context, names []snmpserver.OID, successors int) ([]Column, error) {
	return c.read(ctx, request{c.version(), names, successors})
}

type request struct {
	version    gosnmp.SnmpVersion
	names      []snmpserver.OID
	successors int
}

func (r request) of(names []snmpserver.OID) request { return request{r.version, names, r.successors} }

func (r request) isBulk() bool { return r.successors > 1 && r.version != gosnmp.Version1 }

func (c *Client) read(ctx context.Context, r request) ([]Column, error) {
	switch {
	case len(r.names) == 0:
		return nil, nil
	case len(r.names) > maxNames:
		return c.readHalves(ctx, r)
	}
	reply, err := c.exchange(ctx, r)
	if err != nil {
		return nil, err
	}
	tooBig := reply.Error == gosnmp.TooBig || reply.Error == gosnmp.NoError && len(reply.Variables) < len(r.names)
	switch i := int(reply.ErrorIndex) - 1; {
	case tooBig && r.isBulk():
		return c.read(ctx, request{r.version, r.names, 1})
	case tooBig && len(r.names) > 1:
		return c.readHalves(ctx, r)
	case tooBig:
		return nil, fmt.Errorf("%w: it has no room for a value at %v", ErrBadReply, r.names[0])
	case reply.Error == gosnmp.NoSuchName && i >= 0 && i < len(r.names):
		return c.readWithout(ctx, r, i)
	case reply.Error != gosnmp.NoError:
		return nil, fmt.Errorf("%w: %v at %v", ErrBadReply, reply.Error, r.names[min(max(i, 0), len(r.names)-1)])
	}
	return r.columns(reply.Variables)
}

func (c *Client) readHalves(ctx context.Context, r request) ([]Column, error) {
	half := len(r.names) / 2
	first, err := c.read(ctx, r.of(r.names[:half]))
	if err != nil {
		return nil, err
	}
	second, err := c.read(ctx, r.of(r.names[half:]))
	return append(first, second...), err
}

// readWithout turns the noSuchName of SNMPv1 into an exception, and asks for the other names.
func (c *Client) readWithout(ctx context.Context, r request, i int) ([]Column, error) {
	columns, err := c.read(ctx, r.of(slices.Concat(r.names[:i], r.names[i+1:])))
	if err != nil {
		return nil, err
	}
	exception := snmpserver.NoSuchObject()
	if r.successors > 0 {
		exception.Type = snmpserver.TypeEndOfMibView
	}
	return slices.Insert(columns, i, Column{{Name: r.names[i], Value: exception}}), nil
}

// columns sorts out the bindings of a reply, which come row by row (RFC 3416 §4.2.3).
func (r request) columns(variables []gosnmp.SnmpPDU) ([]Column, error) {
	columns := make([]Column, len(r.names))
	for n, v := range variables[:min(len(variables), len(r.names)*max(r.successors, 1))] {
		i := n % len(r.names)
		name, err := snmpserver.ParseOID(v.Name)
		if err != nil || r.successors == 0 && !slices.Equal(name, r.names[i]) {
			return nil, fmt.Errorf("%w: it has a wrong name for %v", ErrBadReply, r.names[i])
		}
		if c := columns[i]; len(c) == 0 || c[len(c)-1].Value.Type != snmpserver.TypeEndOfMibView {
			columns[i] = append(c, snmpserver.VarBind{Name: name, Value: valueOf(v)})
		}
	}
	return columns, nil
}
