package config

import (
	"reflect"
	"strings"
	"testing"
)

func TestClusterKeys(t *testing.T) {
	c := mustParse(t, minimal+"\ncluster: {etcd: [192.0.2.21, 'https://etcd.example.net:4001/'], member: gw1, insecure: true}")
	want := &Cluster{
		Etcd: Etcd{Endpoints: []string{"192.0.2.21:2379", "etcd.example.net:4001"}, Secure: true},
		Name: "default", Member: "gw1", Listen: ":9162", Insecure: true, Replicas: 2,
	}
	if !reflect.DeepEqual(c.Cluster, want) {
		t.Errorf("got %+v, want %+v", c.Cluster, want)
	}
	engineID := func(keys string) string {
		return string(mustParse(t, minimal+"\ncluster: {etcd: e, insecure: true, "+keys+"}").SNMP.EngineID)
	}
	if id := string(c.SNMP.EngineID); id == "" || id != engineID("member: gw2") || id == engineID("member: gw1, name: other") {
		t.Errorf("the engine ID %x is not that of all members of this cluster, and of no other", id)
	}
}

func TestBadClusterKeys(t *testing.T) {
	for keys, want := range map[string]string{
		"insecure: true":                            "needs etcd",
		"etcd: e":                                   "needs tls-ca, tls-cert and tls-key, or insecure",
		"etcd: e, insecure: true, replicas: 0":      "from 1 to 5",
		"etcd: e, insecure: true, name: a/b":        "letters, digits",
		"etcd: e, insecure: true, etcd-username: u": "go together",
	} {
		if _, err := Parse("config", []byte(minimal+"\ncluster: {member: m, "+keys+"}")); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", keys, err, want)
		}
	}
}
