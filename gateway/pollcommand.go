package gateway

import (
	"cmp"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// pollCommands returns net-snmp commands that walk a router: one for communities
// and one for each user that may see it, with placeholders for the secrets.
func (g *Gateway) pollCommands(f *fleet, r *servedRouter) (commands []string) {
	name, selector := r.target.Name, ""
	addresses := g.agent.Addr(name)
	if len(addresses) == 0 {
		addresses, selector = g.SNMPAddrs(), name
	}
	if len(addresses) == 0 {
		return nil
	}
	add := func(credentials ...string) {
		words := slices.Concat([]string{"snmpbulkwalk"}, credentials, []string{g.agentName(addresses[0]), r.firstTable()})
		for i, word := range words {
			words[i] = shellQuote(word)
		}
		commands = append(commands, strings.Join(words, " "))
	}
	if slices.ContainsFunc(f.config.SNMP.Communities, func(c config.Community) bool { return c.Targets.Match(name) }) {
		add("-v2c", "-c", strings.TrimSuffix("COMMUNITY@"+selector, "@"))
	}
	for _, user := range f.config.SNMP.Users {
		if user.Targets.Match(name) {
			add(userFlags(user, selector)...)
		}
	}
	return commands
}

// firstTable returns the OID of what to walk first: bgpPeerTable, which is short
// whatever the routes, or else the first MIB served.
func (r *servedRouter) firstTable() string {
	served := r.options.Served()
	if slices.ContainsFunc(served, func(mib translate.MIB) bool { return mib.Name == "bgp4" }) {
		return "1.3.6.1.2.1.15.3"
	}
	return served[0].Root.String()
}

func userFlags(user config.User, context string) []string {
	level, keys := "noAuthNoPriv", []string{}
	if user.Auth != "" {
		name := strings.ToUpper(string(user.Auth))
		if bits := strings.TrimPrefix(name, "SHA"); bits != name && bits != "" {
			name = "SHA-" + bits
		}
		level, keys = "authNoPriv", append(keys, "-a", name, "-A", "AUTH_PASSWORD")
	}
	if user.Priv != "" {
		name := cmp.Or(map[snmpserver.PrivProtocol]string{
			snmpserver.PrivAES192: "AES-192", snmpserver.PrivAES256: "AES-256",
			snmpserver.PrivAES192C: "AES-192-C", snmpserver.PrivAES256C: "AES-256-C",
		}[user.Priv], strings.ToUpper(string(user.Priv)))
		level, keys = "authPriv", append(keys, "-x", name, "-X", "PRIV_PASSWORD")
	}
	if context != "" {
		keys = append(keys, "-n", context)
	}
	return append([]string{"-v3", "-l", level, "-u", user.Name}, keys...)
}

// agentName writes an address as net-snmp wants it.
func (g *Gateway) agentName(address netip.AddrPort) string {
	switch {
	case address.Addr().IsUnspecified():
		return cmp.Or(g.hostname, "localhost") + ":" + strconv.Itoa(int(address.Port()))
	case address.Addr().Is6():
		return "udp6:" + address.String()
	default:
		return address.String()
	}
}

func shellQuote(word string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_.:@/"
	if strings.Trim(word, plain) == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
