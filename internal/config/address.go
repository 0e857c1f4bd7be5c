package config

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"strconv"
	"strings"
)

// The ports of an address that names none.
const (
	gnmiPort = 57400
	snmpPort = 161
	trapPort = 162
	httpPort = 9161
)

// maxHostName is the longest name in the DNS, written with dots.
const maxHostName = 253

// hostName refuses a number as the last label, so that a mistyped IPv4 address fails.
var hostName = regexp.MustCompile(`^(\w[\w-]*\.)*(\d*[A-Za-z_]|\d+-)[\w-]*\.?$`)

// splitAddress reads a host with an optional port. IPv6 needs brackets only
// beside a port, and the host may be empty.
func splitAddress(text string, defaultPort uint16) (host string, port uint16, ok bool) {
	// Address managers export an interface's address with its prefix length.
	if prefix, err := netip.ParsePrefix(text); err == nil {
		text = prefix.Addr().String()
	}
	host, portText, err := net.SplitHostPort(text)
	port = defaultPort
	switch {
	case err == nil:
		n, err := strconv.ParseUint(portText, 10, 16)
		if err != nil {
			return "", 0, false
		}
		port = uint16(n)
	case strings.HasPrefix(text, "[") && strings.HasSuffix(text, "]"):
		host = text[1 : len(text)-1]
	default:
		host = text
	}
	if len(host) > maxHostName {
		return "", 0, false
	}
	_, err = netip.ParseAddr(host)
	return host, port, err == nil || host == "" || hostName.MatchString(host)
}

func joinAddress(host string, port uint16) string {
	return net.JoinHostPort(host, strconv.Itoa(int(port)))
}

// remoteAddress accepts an address to connect or send to, and gives host:port.
func remoteAddress(defaultPort uint16) parser[string] {
	return func(text string) (string, error) {
		host, port, ok := splitAddress(text, defaultPort)
		if !ok || host == "" || port == 0 {
			return "", errors.New("must be a host name or an IP address, with an optional :port")
		}
		return joinAddress(host, port), nil
	}
}

// snmpAddress accepts an address for the agent to listen on.
func snmpAddress(text string) (netip.AddrPort, error) {
	host, port, ok := splitAddress(text, snmpPort)
	if host == "" && text != "" {
		host = "0.0.0.0"
	}
	addr, err := netip.ParseAddr(host)
	if !ok || err != nil {
		return netip.AddrPort{}, errors.New("must be an IP address with an optional port, such as 192.0.2.1:161 or [2001:db8::1]:161")
	}
	return netip.AddrPortFrom(addr.Unmap(), port), nil
}

// tcpAddress accepts an address to listen on. Leaving out the host means every
// interface, so that must be written with a colon, as in ":9161".
func tcpAddress(defaultPort uint16) parser[string] {
	return func(text string) (string, error) {
		host, port, ok := splitAddress(text, defaultPort)
		if !ok || host == "" && !strings.HasPrefix(text, ":") {
			return "", fmt.Errorf("must be an address such as 127.0.0.1:%d or :%[1]d", defaultPort)
		}
		return joinAddress(host, port), nil
	}
}

// network accepts a prefix, or an address that stands for itself.
func network(text string) (netip.Prefix, error) {
	prefix, err := netip.ParsePrefix(text)
	if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
		prefix, err = addr.Unmap().Prefix(addr.Unmap().BitLen())
	}
	if err != nil {
		return netip.Prefix{}, errors.New("must be an IP address or a prefix, such as 192.0.2.0/24")
	}
	return prefix.Masked(), nil
}
