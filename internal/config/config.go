// Package config parses the config file and the content of its inventories into
// values that are already valid.
package config

import (
	"net/netip"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A Config is a whole, valid config file. Files that it names (secrets,
// certificates) have been read, so two configs that are deeply equal behave alike.
type Config struct {
	// StateDir is empty if nothing is to be kept between runs.
	StateDir string
	// Enterprise is the private enterprise number of the gateway's own objects.
	Enterprise uint32
	Log        Log

	// Targets are those of the file itself, in order of name.
	Targets []Target
	// TargetsFile and TargetsURL name the inventories; either may be empty.
	TargetsFile string
	TargetsURL  TargetsURL

	SNMP   SNMP
	Notify []Destination
	// HTTP is nil unless the file asks for it.
	HTTP *HTTP
	// Cluster is nil for a gateway on its own.
	Cluster *Cluster

	// defaults holds the router keys of the top level, which apply to inventories too.
	defaults router
	// topLevelKeys has the keys that the file gives there, since they outrank nms.
	topLevelKeys map[string]bool
}

// Log says how to log.
type Log struct {
	// Level is debug, info, warn or error, and Format is text or json.
	Level, Format string
}

// TargetsURL is an inventory in the form of Prometheus's HTTP service discovery.
type TargetsURL struct {
	URL      string
	Interval time.Duration
	// Authorization is the value of that header, such as "Token …" for NetBox.
	Authorization Secret
	TLS           TLS
}

// TLS holds the settings of a TLS client or server, with files read as PEM.
type TLS struct {
	CA, Cert   string
	Key        Secret
	ServerName string
	SkipVerify bool
	// Fingerprint, if set, names the one certificate to trust, as FormatFingerprint does.
	Fingerprint string
	// The rest is zero for Go's defaults.
	MinVersion, MaxVersion uint16
	CipherSuites           []uint16
}

// A Target is one router.
type Target struct {
	Name string
	// Connection and Collection decide what the gateway knows of the router. A
	// change in anything else takes effect without a new stream.
	Connection Connection
	Collection Collection
	Agent      Agent
}

// Connection says how to reach a router.
type Connection struct {
	// Address is host:port.
	Address  string
	Insecure bool
	TLS      TLS
	// Auth is how Username and Password are sent: "metadata" or "basic". A Token
	// is sent as a bearer token.
	Auth            string
	Username        string
	Password, Token Secret
	// Timeout bounds connecting, and the wait for a subscription's first answer.
	Timeout        time.Duration
	MaxMessageSize int
}

// Collection says what to ask a router for, and how to read it.
type Collection struct {
	model.Options
	// Encoding is "proto", "json", "json_ietf" or "ascii"; empty finds one.
	Encoding string
	// Origin is nil to find one. An empty origin sends none.
	Origin       *string
	PrefixTarget string
	// Mode is "stream", "sample" or "once"; empty finds one.
	Mode string
	// SyncGrace is how long after a sync more of the initial data may still come.
	SyncGrace time.Duration
	// MergeVRFs puts the peers of all instances in the default one.
	MergeVRFs bool
}

// Agent says how a router looks over SNMP.
type Agent struct {
	// Listen holds the router's own SNMP addresses, if it has any.
	Listen     []netip.AddrPort
	StaleAfter time.Duration
	// MIBs is empty to serve the persona's MIBs, or the default ones if there is no persona.
	MIBs    []string
	Persona string
	// RawAS puts a four-byte AS into BGP4-MIB as its 32 bits, not as AS_TRANS.
	RawAS    bool
	AllowSet bool
	// The roots are nil for their defaults.
	BGP4V2Root, BGP4V2Draft00Root snmpserver.OID
	// These replace what the router or the persona would give.
	SysName, SysDescr, SysContact, SysLocation string
	SysObjectID                                snmpserver.OID
	// Own is the router's own agent, for pass-through and compare.
	Own OwnAgent
}

// SNMP is the agent's addresses and credentials.
type SNMP struct {
	Listen []netip.AddrPort
	// MaxMessageSize is 0 for the agent's default.
	MaxMessageSize int
	Communities    []Community
	Users          []User
	// EngineID is nil if the gateway makes its own.
	EngineID []byte
}

// Access limits a credential.
type Access struct {
	// Allow is empty to admit every source.
	Allow   []netip.Prefix
	Targets Patterns
	Write   bool
}

// A Community is an SNMPv1 and v2c credential.
type Community struct {
	Community Secret
	Access
}

// A User is an SNMPv3 credential.
type User struct {
	Name         string
	Auth         snmpserver.AuthProtocol
	AuthPassword Secret
	Priv         snmpserver.PrivProtocol
	PrivPassword Secret
	Access
}

// A Destination is a receiver of notifications.
type Destination struct {
	// Address is host:port.
	Address string
	// Version is "1", "2c" or "3".
	Version   string
	Community Secret
	// User is the user of snmp.users that version 3 sends as.
	User   User
	Inform bool
	// Timeout, Retries and QueueSize are the sender's; the file's defaults are filled in.
	Timeout   time.Duration
	Retries   int
	QueueSize int
	// MIBs is empty to notify in the MIBs that each router serves.
	MIBs    []string
	Targets Patterns
	// AnyBackward adds every step to a lower state, not only from established.
	AnyBackward bool
}

// HTTP is the status page, the admin API and the metrics.
type HTTP struct {
	Listen string
	// TLS is off without a Cert. With a CA, clients need a certificate from it.
	TLS TLS
	// With a Username and Password, or a Token, requests must carry one of them.
	Username        string
	Password, Token Secret
}
