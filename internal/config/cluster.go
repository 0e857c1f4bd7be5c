package config

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"os"
	"regexp"
	"slices"
	"strings"
)

const (
	etcdPort, clusterPort = 2379, 9162
	maxReplicas           = 5
)

// Cluster makes the gateway one of several that share the routers.
type Cluster struct {
	Etcd Etcd
	// Name tells the clusters of one etcd apart, and Member the gateways of one cluster.
	Name, Member string
	// Advertise is where the other members reach Listen. It is empty if Listen says so.
	Listen, Advertise string
	// TLS is complete unless Insecure.
	TLS      TLS
	Insecure bool
	// Replicas is how many members stream each router.
	Replicas int
}

// Etcd says how to reach etcd.
type Etcd struct {
	// Endpoints are host:port.
	Endpoints []string
	// Secure is true if TLS is used.
	Secure   bool
	TLS      TLS
	Username string
	Password Secret
}

func (c *Cluster) keys() keys {
	return slices.Concat(keys{
		{"etcd", many(&c.Etcd.Endpoints, c.Etcd.endpoint), localOnly},
		{"etcd-username", one(&c.Etcd.Username, label), localOnly},
		secret("etcd-password", &c.Etcd.Password),
		{"etcd-tls-ca", certificates(&c.Etcd.TLS.CA), localOnly},
		{"etcd-tls-cert", certificates(&c.Etcd.TLS.Cert), localOnly},
		{"etcd-tls-key", fileText(&c.Etcd.TLS.Key), localOnly},
		{"name", one(&c.Name, clusterName), localOnly},
		{"member", one(&c.Member, clusterName), localOnly},
		{"listen", one(&c.Listen, tcpAddress(clusterPort)), localOnly},
		{"advertise", one(&c.Advertise, remoteAddress(clusterPort)), localOnly},
		{"insecure", one(&c.Insecure, boolean), localOnly},
		{"replicas", one(&c.Replicas, integer(1, maxReplicas)), localOnly},
	}, c.TLS.fileKeys())
}

// endpoint also takes the URLs that etcd's own tools do.
func (e *Etcd) endpoint(text string) (string, error) {
	text, secure := strings.CutPrefix(strings.TrimSuffix(text, "/"), "https://")
	e.Secure = e.Secure || secure
	return remoteAddress(etcdPort)(strings.TrimPrefix(text, "http://"))
}

var plainName = regexp.MustCompile(`^[\w.-]{1,100}$`)

func clusterName(text string) (string, error) {
	if !plainName.MatchString(text) {
		return "", errors.New(`must be 1 to 100 letters, digits, ".", "-" and "_"`)
	}
	return text, nil
}

func (c *Config) setCluster(r *reader, n *node) error {
	cluster := &Cluster{Name: "default", Listen: joinAddress("", clusterPort), Replicas: 2}
	cluster.Member, _ = os.Hostname() // Without one, the key is needed.
	if n.kind == nullNode || !r.read(n, cluster.keys()) {
		return nil
	}
	c.Cluster = cluster
	etcd := &cluster.Etcd
	etcd.Secure = etcd.Secure || etcd.TLS.CA != "" || etcd.TLS.Cert != ""
	switch _, badName := clusterName(cluster.Member); {
	case len(etcd.Endpoints) == 0:
		return errors.New("needs etcd, the list of its addresses")
	case badName != nil:
		return errors.New("needs member, since the host name cannot be used")
	case (etcd.Username == "") != (etcd.Password == ""):
		return errors.New("etcd-username and etcd-password go together")
	case r.checkTLS(etcd.TLS) != nil:
		return errors.New("etcd-tls-cert and etcd-tls-key must be a certificate and its key")
	case cluster.Insecure && cluster.TLS.CA+cluster.TLS.Cert != "":
		return errors.New("has insecure together with tls-ca or tls-cert")
	case !cluster.Insecure && (cluster.TLS.CA == "" || cluster.TLS.Cert == ""):
		return errors.New("needs tls-ca, tls-cert and tls-key, or insecure: true")
	}
	return r.checkTLS(cluster.TLS)
}

// engineID returns the SNMP engine ID that all members derive alike.
func (c *Cluster) engineID(enterprise uint32) []byte {
	// RFC 3411 §5: the enterprise with its top bit set, then format 5, octets.
	sum := sha256.Sum256([]byte("cluster " + c.Name))
	return slices.Concat(binary.BigEndian.AppendUint32(nil, 1<<31|enterprise), []byte{5}, sum[:12])
}
