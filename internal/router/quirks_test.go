package router_test

import (
	"crypto/tls"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"go.uber.org/goleak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m, goleak.IgnoreCurrent()) }

func only(e gnmi.Encoding) []gnmi.Encoding { return []gnmi.Encoding{e} }

// Each kind of router must give the same rows, the same change and the same removal.
func TestKindsOfRouter(t *testing.T) {
	t.Parallel()
	type kind struct {
		quirks target.Quirks
		keys   settings
		// found is a part of the description of the subscription.
		found string
	}
	eachInBubble(t, map[string]kind{
		"plain":                         {found: "encoding proto, no origin, mode stream"},
		"empty updates and deletes":     {quirks: target.Quirks{EmptyEntries: true, SingleLeaves: true}},
		"empty responses":               {quirks: target.Quirks{Keepalive: 20 * time.Millisecond}},
		"early sync":                    {quirks: target.Quirks{EarlySync: 300 * time.Millisecond}, keys: settings{"sync-grace": "1s"}},
		"early sync of a poll":          {quirks: target.Quirks{EarlySync: 300 * time.Millisecond}, keys: settings{"mode": "once", "sync-grace": "1s"}},
		"sync before the data":          {quirks: target.Quirks{SyncFirst: true}},
		"sync after each sample":        {quirks: target.Quirks{RepeatSync: true}},
		"refuses encodings":             {quirks: target.Quirks{Encodings: only(gnmi.Encoding_JSON_IETF), JSON: true}, found: "encoding json_ietf"},
		"silent on what it advertises":  {quirks: target.Quirks{Encodings: only(gnmi.Encoding_JSON), Advertised: only(gnmi.Encoding_JSON_IETF), SilentOnEncoding: true}, found: "encoding json,"},
		"needs an origin":               {quirks: target.Quirks{Origins: []string{"openconfig"}}, found: "origin openconfig"},
		"silent without an origin":      {quirks: target.Quirks{Origins: []string{"openconfig"}, SilentOnOrigin: true, RefuseCapabilities: true}, found: "origin openconfig"},
		"needs the module as origin":    {quirks: target.Quirks{Origins: []string{"openconfig-network-instance", "openconfig-system"}}, found: "origin module"},
		"refuses qos and a bare prefix": {quirks: target.Quirks{RefuseQoS: true, RefuseEmptyPrefix: true, RefuseRepeatedPaths: true, RefuseMixedModes: true}, found: "mode stream"},
		"demands a target":              {quirks: target.Quirks{PrefixTarget: "x"}, keys: settings{"prefix-target": "x"}},
		"refuses wildcards":             {quirks: target.Quirks{RefuseWildcardKeys: true}, found: "keys left out"},
		"refuses omitted keys":          {quirks: target.Quirks{RefuseOmittedKeys: true}, found: "wildcard keys"},
		"demands explicit keys":         {quirks: target.Quirks{RefuseWildcardKeys: true, RefuseOmittedKeys: true}, keys: settings{"network-instances": "default", "protocol-name": "BGP"}},
		"no changes streamed":           {quirks: target.Quirks{RefuseOnChange: true}, found: "mode sample"},
		"changes miss some leaves":      {quirks: target.Quirks{SampledOnly: []string{"session-state"}}},
		"no streams":                    {quirks: target.Quirks{RefuseStream: true}, found: "mode once"},
		"only slow samples":             {quirks: target.Quirks{MinSampleInterval: time.Minute}, found: "mode once"},
		"one RPC":                       {quirks: target.Quirks{MaxRPCs: 1}},
		"two RPCs of one mode each":     {quirks: target.Quirks{MaxRPCs: 2, RefuseMixedModes: true}, found: "mode sample"},
		"few RPCs a minute":             {quirks: target.Quirks{RPCsPerMinute: 60, Origins: []string{"openconfig"}, Encodings: only(gnmi.Encoding_JSON)}},
		"cancels old streams":           {quirks: target.Quirks{MaxStreamAge: 4 * time.Second}},
		"old timestamps":                {quirks: target.Quirks{Timestamp: time.Unix(1_600_000_000, 0)}},
		"keys on a nameless element":    {quirks: target.Quirks{NamelessKeys: true}},
		"one leaf and no prefix":        {quirks: target.Quirks{SingleLeaves: true, OmitDefaults: true}},
		"doubles":                       {quirks: target.Quirks{Numbers: target.AsDouble, LastEstablished: target.Centiseconds}},
		"decimals":                      {quirks: target.Quirks{Numbers: target.AsDecimal, LastEstablished: target.Seconds}},
		"floats":                        {quirks: target.Quirks{Numbers: target.AsFloat, LastEstablished: target.Microseconds}},
		"signed numbers":                {quirks: target.Quirks{Numbers: target.AsInt, LastEstablished: target.Milliseconds}},
		"numbers as text":               {quirks: target.Quirks{Numbers: target.AsString, LastEstablished: target.RFC3339}},
		"seconds ago":                   {quirks: target.Quirks{LastEstablished: target.SecondsAgo}, keys: settings{"last-established": "seconds-ago"}},
		"sends everything":              {quirks: target.Quirks{IgnorePaths: true, Unrelated: true}},
		"a message of 8 MB":             {quirks: target.Quirks{Padding: 8_167_002}},
		"deletes leaf by leaf":          {quirks: target.Quirks{LeafDeletes: true}},
		"no deletes":                    {quirks: target.Quirks{NoDeletes: true}},
		"no deletes of samples":         {quirks: target.Quirks{NoSampleDeletes: true, LeafDeletes: true}},
		"atomic entries":                {quirks: target.Quirks{Atomic: true}},
		"prefixes and own origin":       {quirks: target.Quirks{ElementPrefix: "oc-ni", ReplyOrigin: "Ciena", IdentityPrefixes: true}},
		"placeholders and old keys":     {quirks: target.Quirks{Placeholders: true, InstanceName: "master", InstanceKey: "instance-name", Keyless: []string{"protocol"}}},
		"other names":                   {quirks: target.Quirks{InstanceName: "DEFAULT", ProtocolName: "default", JSON: true}},
		"old model":                     {quirks: target.Quirks{TopLevelBGP: true, LowerCase: true}, found: "top-level /bgp"},
		"told to sample":                {keys: settings{"mode": "sample", "encoding": "json", "origin": "openconfig"}, found: "encoding json, origin openconfig, mode sample"},
	}, func(t *testing.T, k kind) {
		tree := newTree()
		r := start(t, tree, target.Config{Quirks: k.quirks}, k.keys)
		r.awaitChange("no answer", whole)
		if got := r.Status().Subscription.String(); !strings.Contains(got, k.found) {
			t.Errorf("subscribed with %q, want %q", got, k.found)
		}

		tree.Set(one+"/state/session-state", "ACTIVE")
		down := "edge AS64500 [192.0.2.1 active 4200000001 hold 60 for 0s 5]"
		r.awaitChange(whole, down+peerTwo)
		tree.Delete(two)
		r.await(r.served, down)
		r.await(r.told, "192.0.2.1 active, 192.0.2.2 idle")
	})
}

func TestRefusalCostsOnlyItsPath(t *testing.T) {
	t.Parallel()
	type refusal struct {
		quirks target.Quirks
		want   string
	}
	eachInBubble(t, map[string]refusal{
		"system":        {target.Quirks{RefusedPaths: []string{"system"}}, " AS64500" + peerOne + peerTwo},
		"silent system": {target.Quirks{SilentPaths: []string{"system"}}, " AS64500" + peerOne + peerTwo},
		"global":        {target.Quirks{RefusedPaths: []string{"bgp/global"}}, "edge AS0" + peerOne + peerTwo},
		"peer groups":   {target.Quirks{RefusedPaths: []string{"peer-groups"}}, strings.ReplaceAll(whole, "hold 60", "hold 0")},
		"last errors":   {target.Quirks{RefusedPaths: []string{"last-notification-time"}}, whole},
	}, func(t *testing.T, c refusal) {
		// Only the stream on change can bring the change in time.
		tree := newTree()
		r := start(t, tree, target.Config{Quirks: c.quirks}, settings{"sample-interval": "1h", "timeout": "6s"})
		r.await(r.served, c.want)
		tree.Set(one+"/state/session-state", "IDLE")
		r.await(r.told, "192.0.2.1 idle")
	})
}

func TestTLSAndCredentials(t *testing.T) {
	t.Parallel()
	ca, err := target.NewCA()
	if err != nil {
		t.Fatal(err)
	}
	client, err := ca.Issue("gateway")
	if err != nil {
		t.Fatal(err)
	}
	file := func(content []byte) string {
		path := filepath.Join(t.TempDir(), "pem")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	serverTLS := func(change func(*tls.Config), names ...string) target.Config {
		config, err := ca.ServerTLS(names...)
		if err != nil {
			t.Fatal(err)
		}
		change(config)
		return target.Config{TLS: config}
	}
	plain, named := serverTLS(func(*tls.Config) {}), serverTLS(func(*tls.Config) {}, "router.example")
	mutual := serverTLS(func(c *tls.Config) { c.ClientAuth = tls.RequireAndVerifyClientCert })
	old := serverTLS(func(c *tls.Config) {
		c.MaxVersion, c.CipherSuites = tls.VersionTLS12, []uint16{tls.TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256}
	})
	caFile, account := file(ca.PEM), target.Auth{Username: "u", Password: "hunter2!"}
	basic := account
	basic.Basic = true

	type attempt struct {
		server target.Config
		keys   settings
		// fault is the start of the error, or empty if it works.
		fault string
	}
	testenv.Together(t, map[string]attempt{
		"CA":                    {plain, settings{"insecure": "false", "tls-ca": caFile}, ""},
		"unknown CA":            {plain, settings{"insecure": "false"}, "TLS: "},
		"skip-verify":           {plain, settings{"insecure": "false", "skip-verify": "true"}, ""},
		"plaintext to TLS":      {plain, nil, "TLS: "},
		"TLS to plaintext":      {target.Config{}, settings{"insecure": "false"}, "TLS: "},
		"wrong name":            {named, settings{"insecure": "false", "tls-ca": caFile}, "TLS: "},
		"server name":           {named, settings{"insecure": "false", "tls-ca": caFile, "tls-server-name": "router.example"}, ""},
		"no client certificate": {mutual, settings{"insecure": "false", "tls-ca": caFile}, "TLS: "},
		"client certificate":    {mutual, settings{"insecure": "false", "tls-ca": caFile, "tls-cert": file(client.CertPEM), "tls-key": file(client.KeyPEM)}, ""},
		"old cipher":            {old, settings{"insecure": "false", "tls-ca": caFile}, "TLS: "},
		"old cipher, allowed":   {old, settings{"insecure": "false", "tls-ca": caFile, "tls-cipher-suites": "TLS_ECDHE_ECDSA_WITH_AES_128_CBC_SHA256"}, ""},
		"password":              {target.Config{Auth: account}, settings{"username": "u", "password": "hunter2!"}, ""},
		"wrong password":        {target.Config{Auth: account}, settings{"username": "u", "password": "hunter3!"}, "credentials: "},
		"basic":                 {target.Config{Auth: basic}, settings{"username": "u", "password": "hunter2!", "auth": "basic"}, ""},
		"token":                 {target.Config{Auth: target.Auth{Token: "hunter4!"}}, settings{"token": "hunter4!"}, ""},
	}, func(t *testing.T, a attempt) {
		r := start(t, newTree(), a.server, a.keys)
		if a.fault == "" {
			r.await(r.served, whole)
		} else {
			r.awaitError(a.fault)
		}
		if strings.Contains(r.log.String(), "hunter") {
			t.Error("a secret is in the log")
		}
	})
}
