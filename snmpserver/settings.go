package snmpserver

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/usm"
)

// settings is a Config made ready for requests. It does not change once it is
// published, so a request sees one configuration and takes no lock.
type settings struct {
	engines     map[netip.AddrPort]*engine // by bound address
	addrs       map[string][]netip.AddrPort
	communities []community // longest name first
	users       map[string]*user
	// v3Sources is the union of what the users allow.
	v3Sources allowList
	maxSize   int
}

// An engine is an endpoint with the users' keys localized to it.
type engine struct {
	name  string
	id    []byte
	boots int32
	keys  []*usm.Keys // by user.index; nil for a user without authentication
}

// A credential is what communities and users have in common.
type credential struct {
	allow   allowList
	write   bool
	handler Handler
	// userName is empty for a community, whose name is a secret.
	userName string
}

type community struct {
	credential
	name []byte
}

type user struct {
	credential
	index int
	level securityLevel
}

// An allowList is a set of sources. The empty list has them all.
type allowList []netip.Prefix

func newAllowList(prefixes []netip.Prefix) allowList {
	list := slices.Clone(prefixes)
	for i, p := range list {
		// Sources are never in the IPv4-mapped form.
		if p.Addr().Is4In6() && p.Bits() >= 96 {
			list[i] = netip.PrefixFrom(p.Addr().Unmap(), p.Bits()-96)
		}
	}
	return list
}

func (l allowList) admits(source netip.Addr) bool {
	source = source.WithZone("") // A prefix contains no address with a zone.
	for _, prefix := range l {
		if prefix.Contains(source) {
			return true
		}
	}
	return len(l) == 0
}

// newSettings takes the credentials of a valid config. The engines are added
// when their addresses are known.
func newSettings(c Config) *settings {
	s := &settings{
		engines: map[netip.AddrPort]*engine{},
		addrs:   map[string][]netip.AddrPort{},
		users:   map[string]*user{},
		maxSize: c.MaxMessageSize,
	}
	for _, c := range c.Communities {
		s.communities = append(s.communities, community{
			credential: credential{allow: newAllowList(c.Allow), write: c.Write, handler: c.Handler},
			name:       []byte(c.Name),
		})
	}
	slices.SortStableFunc(s.communities, func(a, b community) int { return cmp.Compare(len(b.name), len(a.name)) })
	for i, u := range c.Users {
		allow := newAllowList(u.Allow)
		s.users[u.Name] = &user{
			credential: credential{allow: allow, write: u.Write, handler: u.Handler, userName: u.Name},
			index:      i,
			level:      u.level(),
		}
		s.v3Sources = append(s.v3Sources, allow...)
	}
	if slices.ContainsFunc(c.Users, func(u User) bool { return len(u.Allow) == 0 }) {
		s.v3Sources = nil
	}
	return s
}

func (u User) level() securityLevel {
	switch {
	case u.Priv != "":
		return authPriv
	case u.Auth != "":
		return authNoPriv
	}
	return noAuthNoPriv
}

func (s *settings) addEngine(e *engine, bound netip.AddrPort) {
	s.engines[bound] = e
	s.addrs[e.name] = append(s.addrs[e.name], bound)
}

// engineAt returns the engine that answers at an address, or nil.
func (s *settings) engineAt(addr netip.AddrPort) *engine {
	if e := s.engines[addr]; e != nil {
		return e
	}
	if addr.Addr().Is4() {
		if e := s.engines[netip.AddrPortFrom(netip.IPv4Unspecified(), addr.Port())]; e != nil {
			return e
		}
	}
	return s.engines[netip.AddrPortFrom(netip.IPv6Unspecified(), addr.Port())]
}

// sizeLimit returns the size of the largest reply to a source.
func (s *settings) sizeLimit(source netip.Addr) int {
	if source.Is4() {
		return cmp.Or(s.maxSize, defaultSizeIPv4)
	}
	return cmp.Or(s.maxSize, defaultSizeIPv6)
}

// A keyring holds the keys of one configuration. It takes what it can from the
// keyring before it, so a reload derives only keys that are new.
type keyring struct {
	masters map[masterID][]byte
	locals  map[localID]*usm.Keys
}

type masterID struct {
	auth     AuthProtocol
	password string
}

type localID struct {
	masterID
	priv         PrivProtocol
	privPassword string
	engineID     string
}

// newEngines returns an engine for each endpoint of a valid config, and the
// keyring to pass in next time.
func newEngines(c Config, old keyring) ([]*engine, keyring, error) {
	ring := keyring{masters: map[masterID][]byte{}, locals: map[localID]*usm.Keys{}}
	var engines []*engine
	for _, endpoint := range c.Endpoints {
		e := &engine{name: endpoint.Name, id: slices.Clone(endpoint.EngineID), boots: endpoint.EngineBoots}
		for _, u := range c.Users {
			keys, err := ring.localize(u, e.id, old)
			if err != nil {
				return nil, old, fmt.Errorf("user %q: %w", u.Name, err)
			}
			e.keys = append(e.keys, keys)
		}
		engines = append(engines, e)
	}
	return engines, ring, nil
}

func (r keyring) localize(u User, engineID []byte, old keyring) (keys *usm.Keys, err error) {
	if u.Auth == "" {
		return nil, nil
	}
	authMaster := r.master(masterID{u.Auth, u.AuthPassword}, old)
	privMaster := r.master(masterID{u.Auth, u.PrivPassword}, old)
	id := localID{masterID{u.Auth, u.AuthPassword}, u.Priv, u.PrivPassword, string(engineID)}
	if keys = cmp.Or(r.locals[id], old.locals[id]); keys == nil {
		auth, _ := usm.AuthNamed(string(u.Auth))
		priv, _ := usm.PrivNamed(string(u.Priv))
		keys, err = usm.NewKeys(auth, authMaster, priv, privMaster, engineID)
	}
	r.locals[id] = keys
	return keys, err
}

func (r keyring) master(id masterID, old keyring) []byte {
	if r.masters[id] == nil {
		r.masters[id] = old.masters[id]
	}
	if r.masters[id] == nil && id.password != "" {
		auth, _ := usm.AuthNamed(string(id.auth))
		r.masters[id] = auth.MasterKey([]byte(id.password))
	}
	return r.masters[id]
}
