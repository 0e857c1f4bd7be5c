package config

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
)

// maxTargets bounds the routers of one gateway.
const maxTargets = 50_000

// inUse is the target names and SNMP addresses that are taken.
type inUse struct {
	names map[string]bool
	// owners says who listens on an address.
	owners map[netip.AddrPort]string
}

// inUse returns those that the config file itself takes.
func (c *Config) inUse() inUse {
	u := inUse{names: map[string]bool{}, owners: map[netip.AddrPort]string{}}
	for _, address := range c.SNMP.Listen {
		u.owners[address] = "snmp.listen"
	}
	for _, t := range c.Targets {
		// Loading has checked these against each other.
		_ = u.add(t)
	}
	return u
}

func (u inUse) add(t Target) error {
	if u.names[t.Name] {
		return fmt.Errorf("there is already a target named %q", t.Name)
	}
	if len(u.names) == maxTargets {
		return fmt.Errorf("more than %d targets", maxTargets)
	}
	for i, address := range t.Agent.Listen {
		owner, taken := u.owners[address]
		if slices.Contains(t.Agent.Listen[:i], address) {
			owner, taken = fmt.Sprintf("target %q", t.Name), true
		}
		// Port 0 is a new port each time.
		if taken && address.Port() != 0 {
			return fmt.Errorf("target %q cannot listen on %v, which belongs to %s", t.Name, address, owner)
		}
	}
	u.names[t.Name] = true
	for _, address := range t.Agent.Listen {
		u.owners[address] = fmt.Sprintf("target %q", t.Name)
	}
	return nil
}

// targets reads a map of routers, and checks that none clashes with those of c.
func (r *reader) targets(c *Config, n *node) []Target {
	if n.kind != mapNode && n.kind != nullNode {
		r.addf(n.line, `expected a map of targets, with a line such as "edge1.example.net:" for each`)
		return nil
	}
	if len(n.fields) > maxTargets {
		r.addf(n.line, "more than %d targets", maxTargets)
		return nil
	}
	var targets []Target
	taken := c.inUse()
	for _, f := range n.fields {
		t, ok := r.target(c, f)
		if !ok {
			continue
		}
		if err := taken.add(t); err != nil {
			r.add(&problem{f.line, err})
		}
		targets = append(targets, t)
	}
	slices.SortFunc(targets, byName)
	return targets
}

func byName(a, b Target) int { return cmp.Compare(a.Name, b.Name) }

// AllTargets returns the file's own targets and those of its inventories, in
// order of name. No two may share a name or an SNMP address.
func (c *Config) AllTargets(listed []Target) ([]Target, error) {
	var problems report
	taken := c.inUse()
	for _, t := range listed {
		if err := taken.add(t); err != nil {
			problems.add(&problem{cause: err})
		}
	}
	if err := problems.err(); err != nil {
		return nil, err
	}
	all := slices.Concat(c.Targets, listed)
	slices.SortFunc(all, byName)
	return all, nil
}
