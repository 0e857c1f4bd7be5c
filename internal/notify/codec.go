package notify

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/gosnmp/gosnmp"

	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpv3"
)

const (
	// maxCommunity is the longest that gosnmp encodes correctly.
	maxCommunity = 127
	maxUserName  = 32 // RFC 3414 §2.4
	// maxEngines is how many engines' keys are kept before all are forgotten.
	maxEngines = 16384
)

// An engine is the authoritative engine of a version 3 message.
type engine struct {
	id          string
	boots, time uint32
}

func (e engine) valid() bool { return len(e.id) >= 5 && len(e.id) <= 32 } // RFC 3411 §5

func engineOf(p *gosnmp.SnmpPacket) engine {
	if usm, ok := p.SecurityParameters.(*gosnmp.UsmSecurityParameters); ok {
		return engine{usm.AuthoritativeEngineID, usm.AuthoritativeEngineBoots, usm.AuthoritativeEngineTime}
	}
	return engine{}
}

// A codec makes and reads a destination's messages, and is shared by its workers.
type codec struct {
	config     SenderConfig
	engineTime func() int32
	// invalid says why nothing can be sent to config.
	invalid error
	version gosnmp.SnmpVersion
	level   gosnmp.SnmpV3MsgFlags
	auth    gosnmp.SnmpV3AuthProtocol
	priv    gosnmp.SnmpV3PrivProtocol
	// salt starts at random, because other senders may have the same keys.
	salt atomic.Uint64

	mu   sync.Mutex
	keys map[string]keys // by engine ID
}

type keys struct{ auth, priv []byte }

func newCodec(config SenderConfig, engineTime func() int32) *codec {
	c := &codec{config: config, engineTime: engineTime, keys: map[string]keys{}}
	c.salt.Store(rand.Uint64())
	switch {
	case config.Version == "3":
		c.version, c.invalid = gosnmp.Version3, c.setProtocols(config.User)
	case len(config.Community) > maxCommunity:
		c.invalid = fmt.Errorf("the community is longer than %d bytes", maxCommunity)
	case config.Version == "2c":
		c.version = gosnmp.Version2c
	case config.Version != "1":
		c.invalid = fmt.Errorf("unknown SNMP version %q", config.Version)
	case config.Inform:
		c.invalid = errors.New("SNMPv1 has no informs")
	}
	return c
}

func (c *codec) setProtocols(u User) error {
	c.auth, c.priv, c.level = snmpv3.Protocols(u.Auth, u.Priv)
	switch {
	case u.Name == "" || len(u.Name) > maxUserName:
		return fmt.Errorf("the user name must have 1 to %d bytes", maxUserName)
	case c.auth == 0 || c.priv == 0 || u.Auth == "" && u.Priv != "":
		return fmt.Errorf("authentication %q with privacy %q is not supported", u.Auth, u.Priv)
	case u.Auth != "" && u.AuthPassword == "" || u.Priv != "" && u.PrivPassword == "":
		return errors.New("a password is missing")
	}
	return nil
}

// ownEngine returns the authoritative engine of a trap, which is its sender.
func (c *codec) ownEngine(n *Notification) engine {
	if c.version != gosnmp.Version3 {
		return engine{}
	}
	return engine{string(n.EngineID), uint32(n.EngineBoots), uint32(c.engineTime())}
}

func (c *codec) encode(p *gosnmp.SnmpPacket, authority engine) ([]byte, error) {
	switch {
	case p.Version != gosnmp.Version3:
	case p.PDUType == gosnmp.GetRequest:
		p.SecurityParameters = &gosnmp.UsmSecurityParameters{} // Discovery names no one.
	default:
		usm, err := c.parameters(authority)
		if err != nil {
			return nil, err
		}
		usm.PrivacyParameters = binary.BigEndian.AppendUint64(nil, c.salt.Add(1))
		p.SecurityParameters = usm
	}
	return p.MarshalMsg()
}

// parameters has keys and no passwords, so that no message from outside can
// make gosnmp derive a key.
func (c *codec) parameters(e engine) (*gosnmp.UsmSecurityParameters, error) {
	if !e.valid() {
		return nil, fmt.Errorf("engine ID %x does not have 5 to 32 bytes", e.id)
	}
	k, err := c.keysAt(e.id)
	return &gosnmp.UsmSecurityParameters{
		AuthoritativeEngineID:    e.id,
		AuthoritativeEngineBoots: e.boots,
		AuthoritativeEngineTime:  e.time,
		UserName:                 c.config.User.Name,
		AuthenticationProtocol:   c.auth,
		PrivacyProtocol:          c.priv,
		SecretKey:                k.auth,
		PrivacyKey:               k.priv,
	}, err
}

func (c *codec) keysAt(engineID string) (keys, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if k, ok := c.keys[engineID]; ok {
		return k, nil
	}
	usm := &gosnmp.UsmSecurityParameters{
		AuthoritativeEngineID:    engineID,
		AuthenticationProtocol:   c.auth,
		AuthenticationPassphrase: c.config.User.AuthPassword,
		PrivacyProtocol:          c.priv,
		PrivacyPassphrase:        c.config.User.PrivPassword,
	}
	// For AES-128 gosnmp hashes a mebibyte for each engine, to extend a key that
	// it then cuts short. That of AES-192 begins the same and costs nothing.
	if c.priv == gosnmp.AES {
		usm.PrivacyProtocol = gosnmp.AES192
	}
	if err := usm.InitSecurityKeys(); err != nil {
		return keys{}, fmt.Errorf("keys of user %q: %w", c.config.User.Name, err)
	}
	if c.priv == gosnmp.AES {
		usm.PrivacyKey = usm.PrivacyKey[:16]
	}
	if len(c.keys) >= maxEngines {
		clear(c.keys)
	}
	c.keys[engineID] = keys{usm.SecretKey, usm.PrivacyKey}
	return c.keys[engineID], nil
}

// decode returns nil for a message that is malformed, of another version, or
// claims an authentication that it does not have from authority.
func (c *codec) decode(message []byte, authority engine) (p *gosnmp.SnmpPacket) {
	// gosnmp guards its own calls of the parser in the same way.
	defer func() {
		if recover() != nil || p != nil && p.Version != c.version {
			p = nil
		}
	}()
	// The parser writes to its input.
	p, err := (&gosnmp.GoSNMP{}).SnmpDecodePacket(slices.Clone(message))
	if err == nil && p.MsgFlags&gosnmp.AuthPriv == gosnmp.NoAuthNoPriv {
		return p
	}
	usm, err := c.parameters(authority)
	if err != nil || c.level == gosnmp.NoAuthNoPriv {
		return nil
	}
	verifier := &gosnmp.GoSNMP{Version: c.version, SecurityModel: gosnmp.UserSecurityModel, MsgFlags: c.level, SecurityParameters: usm}
	// UnmarshalTrap skips the digest of other models, and for another engine it
	// would check it with an empty key.
	p, err = verifier.UnmarshalTrap(message, false)
	if err != nil || p.SecurityModel != gosnmp.UserSecurityModel || engineOf(p).id != authority.id {
		return nil
	}
	return p
}
