package config

import (
	"encoding/hex"
	"errors"
	"fmt"
	"net/netip"
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const (
	// Every agent takes a message of 484 octets (RFC 3417 §3.2), and no UDP
	// datagram over IPv4 carries more than 65,507.
	minMessageSize, maxMessageSize = 484, 65507
	// maxUserName and minPassword are from RFC 3414 §2.4 and §11.2.
	maxUserName, minPassword = 32, 8
	// maxCommunity leaves room for a selector in the 255 octets that managers allow.
	maxCommunity             = 127
	minEngineID, maxEngineID = 5, 32
	// maxCredentials bounds the communities, and the users.
	maxCredentials = 1000
)

func (s *SNMP) keys() keys {
	return keys{
		{"listen", many(&s.Listen, snmpAddress), localOnly},
		{"max-message-size", one(&s.MaxMessageSize, integer(minMessageSize, maxMessageSize)), localOnly},
		{"engine-id", one(&s.EngineID, engineID), localOnly},
		{"communities", each(maxCredentials, s.addCommunity), localOnly},
		{"users", each(maxCredentials, s.addUser), localOnly},
	}
}

// engineID reads an SnmpEngineID (RFC 3411 §5) in hex, as net-snmp prints or takes it.
func engineID(text string) ([]byte, error) {
	digits := strings.NewReplacer(" ", "", ":", "").Replace(strings.TrimPrefix(strings.ToLower(text), "0x"))
	id, err := hex.DecodeString(digits)
	switch {
	case err != nil || len(id) < minEngineID || len(id) > maxEngineID:
		return nil, fmt.Errorf("must be %d to %d octets in hex, such as 80007ed905c0ffee", minEngineID, maxEngineID)
	case strings.Trim(digits, "0") == "" || strings.Trim(digits, "f") == "":
		return nil, errors.New("must not be all 00 or all ff")
	}
	return id, nil
}

func (r *reader) snmp(s *SNMP, n *node) {
	if r.read(n, s.keys()) && len(s.Communities)+len(s.Users) == 0 {
		r.addf(n.line, "snmp needs at least one entry in communities or users; there is no default community")
	}
	seen := map[netip.AddrPort]bool{}
	for _, address := range s.Listen {
		if seen[address] && address.Port() != 0 {
			r.addf(n.lineOf("listen"), "listen: has %v twice", address)
		}
		seen[address] = true
	}
}

func (a *Access) keys() keys {
	return keys{
		{"allow", restriction(&a.Allow, network), localOnly},
		{"targets", restriction(&a.Targets, pattern), localOnly},
		{"write", one(&a.Write, boolean), localOnly},
	}
}

func pattern(text string) (string, error) {
	if _, err := path.Match(text, ""); err != nil || text == "" {
		return "", errors.New("must be a target's name, or a pattern such as edge*")
	}
	return text, nil
}

func (c *Community) keys() keys {
	return append(keys{secret("community", &c.Community)}, c.Access.keys()...)
}

func (s *SNMP) addCommunity(r *reader, n *node) error {
	var c Community
	if !r.read(n, c.keys()) {
		return nil
	}
	switch {
	case c.Community == "":
		return errors.New("needs community or community-file")
	case len(c.Community) > maxCommunity:
		return fmt.Errorf("a community has at most %d octets", maxCommunity)
	case slices.ContainsFunc(s.Communities, c.hiddenBy):
		return errors.New("repeats an earlier community for the same sources")
	}
	s.Communities = append(s.Communities, c)
	return nil
}

// hiddenBy reports whether an earlier entry takes every request meant for c. A
// community may be listed again to give other sources other rights.
func (c *Community) hiddenBy(earlier Community) bool {
	return earlier.Community == c.Community && (len(earlier.Allow) == 0 || slices.Equal(earlier.Allow, c.Allow))
}

func (u *User) keys() keys {
	return append(keys{
		{"name", one(&u.Name, upTo(maxUserName)), localOnly},
		{"auth", one(&u.Auth, oneOf[snmpserver.AuthProtocol]("md5", "sha", "sha224", "sha256", "sha384", "sha512")), localOnly},
		secret("auth-password", &u.AuthPassword),
		{"priv", one(&u.Priv, oneOf[snmpserver.PrivProtocol]("des", "aes", "aes192", "aes256", "aes192c", "aes256c")), localOnly},
		secret("priv-password", &u.PrivPassword),
	}, u.Access.keys()...)
}

func (s *SNMP) addUser(r *reader, n *node) error {
	var u User
	good := r.read(n, u.keys())
	_, repeated := findUser(s.Users, u.Name)
	// A user with a problem is kept, so that notify does not call it unknown.
	s.Users = append(s.Users, u)
	switch {
	case !good:
		return nil
	case u.Name == "":
		return errors.New("needs name")
	case repeated:
		return fmt.Errorf("there is already a user named %q", u.Name)
	case u.Priv != "" && u.Auth == "":
		return errors.New("priv needs auth")
	}
	if err := checkPassword("auth", u.Auth != "", u.AuthPassword); err != nil {
		return err
	}
	return checkPassword("priv", u.Priv != "", u.PrivPassword)
}

func checkPassword(key string, used bool, password Secret) error {
	switch {
	case !used && password != "":
		return fmt.Errorf("%s-password needs %[1]s, the protocol", key)
	case used && utf8.RuneCountInString(string(password)) < minPassword:
		return fmt.Errorf("%s needs %[1]s-password, of at least %d characters", key, minPassword)
	}
	return nil
}

func findUser(users []User, name string) (User, bool) {
	i := slices.IndexFunc(users, func(u User) bool { return u.Name == name })
	if i < 0 {
		return User{}, false
	}
	return users[i], true
}
