package snmpserver

import (
	"errors"
	"fmt"
	"net/netip"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/usm"
)

// Sizes of a whole message, in bytes.
const (
	minMessageSize = 484   // RFC 3417 §3.2
	maxMessageSize = 65507 // the most that UDP carries over IPv4
	// The defaults fill an Ethernet frame, so a reply is not fragmented.
	defaultSizeIPv4 = 1472
	defaultSizeIPv6 = 1452
	// defaultLoneSize is for a reply of one binding or one row. A value that no reply
	// can hold could never be read, and would end every walk that came to it.
	defaultLoneSize = 8192
)

// Sizes of SnmpEngineID (RFC 3411 §5) and msgUserName (RFC 3414 §2.4).
const (
	minEngineID = 5
	maxEngineID = 32
	maxUserName = 32
)

// A Config says where a server listens and whom it answers. Every credential
// is valid at every endpoint; a Handler can tell endpoints apart.
type Config struct {
	Endpoints   []Endpoint
	Communities []Community
	// Without users, SNMPv3 is off: not even discovery is answered.
	Users []User
	// MaxMessageSize limits replies, from 484 to 65507 bytes. Zero means 1472
	// over IPv4 and 1452 over IPv6, but 8192 for a reply of a single binding
	// and for the first repetition of a GETBULK.
	MaxMessageSize int
}

// An Endpoint is an address at which an SNMP engine answers.
type Endpoint struct {
	// Name is passed on in Request.Endpoint. Endpoints may share one.
	Name string
	// Address may be a wildcard, which takes the requests for its port that no
	// other endpoint does: 0.0.0.0 those over IPv4, and :: all that remain. On
	// Linux it may be an address that the host does not have yet.
	Address netip.AddrPort
	// EngineID has 5 to 32 bytes. It may be empty if there are no users.
	EngineID []byte
	// EngineBoots must be higher than in any earlier Server with this EngineID.
	// It is for the caller to keep both (RFC 3414 §2.2).
	EngineBoots int32
}

// A Community is a credential of SNMPv1 and v2c.
//
// A request carries either Name, or Name, "@" and a context. Of the
// communities that match and allow the source, the one with the longest name
// is used, and among equals the first.
type Community struct {
	Name string
	// Allow lists the sources that may use the community. Empty allows all.
	Allow []netip.Prefix
	// Write permits SET.
	Write   bool
	Handler Handler
}

// A User is a credential of SNMPv3. It is served only at the security level
// that Auth and Priv give it.
type User struct {
	// Name has 1 to 32 bytes.
	Name string
	Auth AuthProtocol
	// AuthPassword has at least 8 bytes.
	AuthPassword string
	// Priv needs Auth.
	Priv PrivProtocol
	// PrivPassword has at least 8 bytes.
	PrivPassword string
	// Allow lists the sources that may be this user. Empty allows all.
	Allow []netip.Prefix
	// Write permits SET.
	Write   bool
	Handler Handler
}

// An AuthProtocol names a way to authenticate. The empty name is none.
type AuthProtocol string

// The authentication protocols of RFC 3414 and RFC 7860.
const (
	AuthMD5    AuthProtocol = "md5"
	AuthSHA    AuthProtocol = "sha"
	AuthSHA224 AuthProtocol = "sha224"
	AuthSHA256 AuthProtocol = "sha256"
	AuthSHA384 AuthProtocol = "sha384"
	AuthSHA512 AuthProtocol = "sha512"
)

// A PrivProtocol names a way to encrypt. The empty name is none.
type PrivProtocol string

// The privacy protocols. DES is from RFC 3414 and AES from RFC 3826. No RFC
// has longer AES keys, and there are two ways to make them: Blumenthal's, and
// Reeder's, which Cisco uses and whose names end in C.
const (
	PrivDES     PrivProtocol = "des"
	PrivAES     PrivProtocol = "aes"
	PrivAES192  PrivProtocol = "aes192"
	PrivAES256  PrivProtocol = "aes256"
	PrivAES192C PrivProtocol = "aes192c"
	PrivAES256C PrivProtocol = "aes256c"
)

func (c Config) validate() error {
	if n := c.MaxMessageSize; n != 0 && (n < minMessageSize || n > maxMessageSize) {
		return fmt.Errorf("maximum message size %d is not from %d to %d", n, minMessageSize, maxMessageSize)
	}
	sockets := map[socketKey]bool{}
	for _, e := range c.Endpoints {
		if err := e.validate(len(c.Users) > 0); err != nil {
			return fmt.Errorf("endpoint %v: %w", e.Address, err)
		}
		if sockets[e.socketKey()] {
			return fmt.Errorf("endpoint %v: listed twice", e.Address)
		}
		sockets[e.socketKey()] = true
	}
	for i, community := range c.Communities {
		// The name is a secret, so errors give the position.
		if err := community.validate(); err != nil {
			return fmt.Errorf("community %d: %w", i+1, err)
		}
	}
	names := map[string]bool{}
	for _, u := range c.Users {
		if err := u.validate(); err != nil {
			return fmt.Errorf("user %q: %w", u.Name, err)
		}
		if names[u.Name] {
			return fmt.Errorf("user %q: listed twice", u.Name)
		}
		names[u.Name] = true
	}
	return nil
}

func (e Endpoint) validate(needsID bool) error {
	switch n := len(e.EngineID); {
	case !e.Address.IsValid():
		return errors.New("no address")
	case (needsID || n > 0) && (n < minEngineID || n > maxEngineID):
		return fmt.Errorf("engine ID has %d bytes, not %d to %d", n, minEngineID, maxEngineID)
	case e.EngineBoots < 0:
		return errors.New("engine boots is negative")
	}
	return nil
}

func (c Community) validate() error {
	if c.Name == "" {
		return errors.New("no name")
	}
	return validateAccess(c.Allow, c.Handler)
}

func (u User) validate() error {
	_, knownAuth := usm.AuthNamed(string(u.Auth))
	_, knownPriv := usm.PrivNamed(string(u.Priv))
	switch {
	case u.Name == "" || len(u.Name) > maxUserName:
		return fmt.Errorf("name must have 1 to %d bytes", maxUserName)
	case u.Auth != "" && !knownAuth:
		return fmt.Errorf("unknown authentication protocol %q", u.Auth)
	case u.Priv != "" && !knownPriv:
		return fmt.Errorf("unknown privacy protocol %q", u.Priv)
	case u.Priv != "" && u.Auth == "":
		return errors.New("privacy needs authentication")
	case u.Auth == "" && u.AuthPassword != "", u.Priv == "" && u.PrivPassword != "":
		// Ignoring it would leave the user less protected than was meant.
		return errors.New("a password is given without its protocol")
	case u.Auth != "" && len(u.AuthPassword) < usm.MinPassword:
		return fmt.Errorf("authentication password is shorter than %d bytes", usm.MinPassword)
	case u.Priv != "" && len(u.PrivPassword) < usm.MinPassword:
		return fmt.Errorf("privacy password is shorter than %d bytes", usm.MinPassword)
	}
	return validateAccess(u.Allow, u.Handler)
}

func validateAccess(allow []netip.Prefix, handler Handler) error {
	for _, prefix := range allow {
		if !prefix.IsValid() {
			return errors.New("an allowed prefix is invalid")
		}
	}
	if handler == nil {
		return errors.New("no handler")
	}
	return nil
}
