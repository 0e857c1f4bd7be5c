package config

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config/configtest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

func TestDefaults(t *testing.T) {
	wantEqual(t, &Config{
		Enterprise: 32473,
		Log:        Log{Level: "info", Format: "text"},
		TargetsURL: TargetsURL{Interval: time.Minute},
		SNMP:       SNMP{Listen: addrs("0.0.0.0:161"), Communities: []Community{{Community: "public"}}},
		Notify: []Destination{{
			Address: "nms:162", Version: "2c", Community: "traps", Timeout: 2 * time.Second, Retries: 20, QueueSize: 100_000,
		}},
		Targets: []Target{{
			Name:       "r1",
			Connection: Connection{Address: "r1:57400", Auth: "metadata", Timeout: 10 * time.Second, MaxMessageSize: 64 << 20},
			Collection: Collection{
				SyncGrace: time.Second,
				Options: model.Options{
					SampleInterval: 30 * time.Second, RoutesInterval: 5 * time.Minute, MaxRoutes: 10_000_000, MaxPeers: 50_000,
					CounterInterval: 10 * time.Second, MaxInterfaces: 100_000,
				},
			},
			Agent: Agent{StaleAfter: 90 * time.Second},
		}},
	}, mustParse(t, "targets: {r1: }\nnotify: {address: nms, community: traps}"+minimal))
}

func TestEveryKey(t *testing.T) {
	dir := t.TempDir()
	cert, key := configtest.Certificate(t)
	writeFile(t, dir, "cert.pem", cert)
	writeFile(t, dir, "key.pem", key)
	writeFile(t, dir, "secret", "from a ${FILE}\r\n")
	t.Setenv("PASSWORD", "a: [b # c")
	got, err := Load(writeFile(t, dir, "c.yaml", contentOf(t, "testdata/full.yaml")))
	if err != nil {
		t.Fatal(err)
	}

	user := User{
		Name: "nms", Auth: "sha256", AuthPassword: "00001234", Priv: "aes256c", PrivPassword: "from a ${FILE}",
		Access: Access{Write: true},
	}
	wantEqual(t, &Config{
		StateDir: filepath.Join(dir, "state"), Enterprise: 64999, Log: Log{Level: "debug", Format: "json"},
		TargetsFile: "/etc/targets.csv",
		TargetsURL: TargetsURL{
			URL: "https://netbox.example.net/sd", Interval: 5 * time.Minute, Authorization: "Token a: [b # c",
			TLS: TLS{CA: cert, SkipVerify: true},
		},
		Targets: []Target{{
			Name: "edge",
			Connection: Connection{
				Address: "192.0.2.1:6030", Auth: "basic", Username: "monitor", Password: "pa$$word$1${",
				Timeout: 3 * time.Second, MaxMessageSize: 8 << 20,
				TLS: TLS{
					CA: cert, Cert: cert, Key: Secret(key), ServerName: "edge.example.net", SkipVerify: true,
					MinVersion: tls.VersionTLS10, MaxVersion: tls.VersionTLS12, CipherSuites: []uint16{tls.TLS_RSA_WITH_AES_128_CBC_SHA},
				},
			},
			Collection: Collection{
				Encoding: "json_ietf", Origin: new("openconfig"), PrefixTarget: "dut", Mode: "once", MergeVRFs: true,
				Options: model.Options{
					NetworkInstances: []string{"default", "blue"}, ProtocolName: "BGP", SampleInterval: time.Minute, SecondsAgo: true,
					Routes: true, AdvertisedRoutes: true, RoutesInterval: time.Hour, MaxRoutes: 2_000_000, MaxPeers: 10,
					Interfaces: true, Platform: true, CounterInterval: 5 * time.Second, MaxInterfaces: 100_000,
				},
			},
			Agent: Agent{
				Listen: addrs("198.51.100.1:161", "[2001:db8::1]:1161"), StaleAfter: 3 * time.Minute,
				MIBs: []string{"bgp4", "bgp4v2"}, Persona: "arista", RawAS: true, AllowSet: true,
				BGP4V2Root: snmpserver.OID{1, 3, 6, 1, 3, 99}, BGP4V2Draft00Root: snmpserver.OID{1, 3, 6, 1, 3, 98},
				SysName: "Edge", SysDescr: "A router", SysContact: "NOC", SysLocation: "Rack 4", SysObjectID: snmpserver.OID{1, 3, 6, 1, 4, 1, 9},
			},
		}},
		SNMP: SNMP{
			Listen: addrs("[::]:161"), MaxMessageSize: 8192, Users: []User{user},
			Communities: []Community{{Community: "public", Access: Access{
				Allow:   []netip.Prefix{netip.MustParsePrefix("192.0.2.0/24"), netip.MustParsePrefix("2001:db8::5/128")},
				Targets: Patterns{"edge*"},
			}}},
		},
		Notify: []Destination{{
			Address: "[2001:db8::50]:162", Version: "3", User: user, Inform: true, Timeout: time.Second, QueueSize: 5,
			MIBs: []string{"rfc1657"}, Targets: Patterns{"edge"}, AnyBackward: true,
		}},
		HTTP: &HTTP{
			Listen: "localhost:9161", TLS: TLS{CA: cert, Cert: cert, Key: Secret(key)},
			Username: "admin", Password: "a: [b # c", Token: "from a ${FILE}",
		},
	}, got)
}

func TestProblems(t *testing.T) {
	t.Setenv("SECRET", password)
	t.Setenv("EMPTY", "")
	for _, test := range []struct{ text, want string }{
		{"\nusernmae: x", `c.yaml:2: unknown key "usernmae"; did you mean "username"?`},
		{"Skip_Verify: true", `did you mean "skip-verify"?`},
		{"pasword-file: x", `did you mean "password-file"?`},
		{"colour: red", `c.yaml:1: unknown key "colour"`},
		{"port: 1\nport: 2", "c.yaml:2: repeats the key of line 1"},
		{"port: 65536", "port: must be a whole number from 1 to 65535"},
		{"port: ${SECRET}", "port: must be a whole number"},
		{"sample-interval: 30", "with its unit"},
		{"sample-interval: 99ms", "from 100ms"},
		{"max-msg-size: 2048MiB", "from 1KiB to 1024MiB"},
		{"routes: maybe", "must be true or false"},
		{"encoding: xml", "must be auto, proto, json, json_ietf or ascii"},
		{"sys-object-id: iso.3", "numeric OID"},
		{"sys-location: " + strings.Repeat("x", 256), "longer than 255 octets"},
		{"password: " + strings.Repeat("x", maxValueSize+1), "longer than 16 KiB"},
		{"address: r1", "cannot stand at the top level"},
		{"\nmibs: [bgp5]", "c.yaml:2: "},
		{"targets:\n r1:\n  port: 1\n  persona: acme", "c.yaml:4: "},
		{"targets-url: ftp://u:hunter2@host", "must be an http:// or https:// URL"},

		{"password: ${NOT_SET_ANYWHERE}", "the variable NOT_SET_ANYWHERE is not set"},
		{"password: ${EMPTY}", "the variable is empty"},
		{"password: x\npassword-file: ''", "give password or password-file, not both"},
		{"password-file: hunter2", "no such file or directory (relative to .)"},
		{"password-file: /dev/null", "the file is empty"},
		{"\npassword: *hunter2", "c.yaml:2: no such anchor"},
		{"password: !hunter2", "needs quotes"},
		{"password: &hunter2", "has no value"},
		{"password: #hunter2", "has no value"},
		{"password: @hunter2", "quote a value"},
		{"password: {hunter2}", "takes a single value"},
		{"password: \"hunter2", "not valid YAML"},
		{"targets: {r1: {password:hunter2}}", "a colon needs a space"},
		{"targets: {r1: {password: a,hunter2}}", "unknown key after a secret"},
		{"targets: {r1: {password: a,hunter2: 1}}", "unknown key after a secret"},
		{"targets: {r1: {token: a,b,hunter2: 1}}", "unknown key after a secret"},
		{"notify: [{community: a,hunter2: 1}]", "unknown key after a secret"},
		{"hunter2:", "unknown key without a value"},
		{"log: true", "c.yaml:1: log: is always on"},
		{"targets: {r1: {subscriptions: [a]}}", `unknown key "subscriptions", which only gnmic needs`},
		{"tls-fingerprint: sha256:abcd", "64 hexadecimal digits"},
		{"targets: {r1: {insecure: true, tls-fingerprint: " + strings.Repeat("ab", 32) + "}}", "would not be checked"},
		{"targets: {r1: {password: ${SECRET}}}", "${NAME} needs quotes"},

		{"targets: [r1]", "expected a map of targets"},
		{"targets: {r1: 192.0.2.1}", `expected lines of the form "address: …"`},
		{"targets: {a@b: }", `cannot hold "@"`},
		{"targets: {a b: }", "cannot hold spaces"},
		{"targets: {" + strings.Repeat("x", 101) + ": }", "at most 100 octets"},
		{"targets:\n r1:\n  port: 1\n  address: 192.0.2.256", "c.yaml:4: the address"},
		{"targets: {r1: {address: 'https://u:hunter2@r1'}}", "must be a host name"},
		{"targets: {r1: {listen: nms.example.net}}", "must be an IP address"},
		{"targets: {r1: {listen: 0.0.0.0}}", "belongs to snmp.listen"},
		{"targets:\n a: {listen: 192.0.2.1}\n b: {listen: '192.0.2.1:161'}", `c.yaml:3: target "b" cannot listen on 192.0.2.1:161, which belongs to target "a"`},
		{"targets: {r1: {auth: basic, token: x}}", "give one"},
		{"targets: {r1: {tls-min-version: 1.3, tls-max-version: 1.2}}", "above tls-max-version"},
		{"targets: {r1: {tls-max-version: 1.1}}", "needs a tls-min-version"},
		{"tls-cipher-suites: [TLS_AES_128_GCM_SHA256, ROT13]", "item 2 must be the IANA name"},
		{"tls-ca: testdata/targets.csv", "no certificate in PEM form"},

		{"notify: {community: x}", "needs address"},
		{"notify: {address: nms}", "version 2c needs community"},
		{"notify: {address: nms, version: 3, community: x}", "version 3 needs user"},
		{"notify: {address: nms, user: bob}", `no user named "bob"`},
		{"notify: {address: nms, version: v1, community: x, inform: true}", "version 1 has no informs"},
		{"notify:\n- address: nms\n  community: x\n  mibs: bgp5", "c.yaml:4: "},
		{"http: {token: x}", "needs listen"},
		{"http: {listen: 9161}", "such as 127.0.0.1:9161"},
		{"http: {listen: ':1', password: hunter2}", "username and password go together"},

		{"x-a: &a [*a]", "nested more than 32 deep"},
		{"log:\n level:\u00a0info\n format: text", "no-break spaces"},
		{"<<: 1", "takes a map"},
		{"port: 1\n---\nport: 2", "c.yaml:2: a second YAML document"},
		{"\nsys-location: Z\xfcrich", "c.yaml:2: is not UTF-8"},
		{"p\x00o\x00", "UTF-16 without a byte-order mark"},
	} {
		t.Run(test.want, func(t *testing.T) {
			_, err := Parse("c.yaml", []byte(test.text+minimal))
			wantError(t, err, test.want)
		})
	}
}

func TestCredentialProblems(t *testing.T) {
	for snmp, want := range map[string]string{
		"":                              "there is no default community",
		"listen: ['::', '[::]:161']":    "has [::]:161 twice",
		"communities: [hunter2]":        `expected lines of the form "community: …"`,
		"communities: {write: true}":    "needs community",
		"communities: {allow: []}":      "leave the key out",
		"communities: {allow: 1.2/8}":   "must be an IP address or a prefix",
		"communities: {targets: '[a'}":  "or a pattern",
		"users: {write: true}":          "needs name",
		"users: [{name: a}, {name: a}]": `already a user named "a"`,
		"users: {name: a, priv: aes}":   "priv needs auth",

		"users: {name: a, auth: sha, auth-password: hunter2}":       "at least 8 characters",
		"users: {name: a, auth-password: hunter2hunter2}":           "auth-password needs auth",
		"communities: [{community: hunter2}, {community: hunter2}]": "repeats an earlier community",
	} {
		t.Run(want, func(t *testing.T) {
			_, err := Parse("c.yaml", []byte("snmp: {"+snmp+"}"))
			wantError(t, err, want)
		})
	}
}

func TestProblemsAreListedOnceInOrder(t *testing.T) {
	_, err := Parse("c.yaml", []byte("targets:\n a: &a {routes: x}\n b: *a\nport: x"+minimal))
	wantEqual(t, "c.yaml:2: routes: must be true or false\nc.yaml:4: port: must be a whole number from 1 to 65535", fmt.Sprint(err))

	text := "targets:"
	for i := range 100 {
		text += fmt.Sprintf("\n r%d: {port: x}", i)
	}
	_, err = Parse("c.yaml", []byte(text+minimal))
	wantError(t, err, "c.yaml: and more")
	wantEqual(t, maxProblems, strings.Count(err.Error(), "\n"))
}

func TestSizeLimits(t *testing.T) {
	laughs := "x-0: &a0 [x, x, x, x, x, x, x, x]"
	for i := 1; i < 12; i++ {
		laughs += fmt.Sprintf("\nx-%d: &a%[1]d [%s]", i, strings.Repeat(fmt.Sprintf("*a%d, ", i-1), 8))
	}
	_, err := Parse("c.yaml", []byte(laughs+minimal))
	wantError(t, err, "too many values")

	_, err = Load(writeFile(t, t.TempDir(), "c.yaml", strings.Repeat("#", maxFileSize+1)))
	wantError(t, err, "larger than the limit of 16 MiB")
}

func TestLoadWrapsTheCause(t *testing.T) {
	if _, err := Load("testdata/absent.yaml"); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("got %v, want fs.ErrNotExist", err)
	}
}

// A reload compares configs to see what changed, so layout must leave no trace.
func TestLayoutLeavesNoTrace(t *testing.T) {
	want := mustParse(t, "port: 1\ntargets: {a: {routes: true, timeout: 1s}, b: {routes: true, timeout: 2s}}"+minimal)
	text := minimal + `
x-slow: &slow {timeout: 2s}
x-full: &full {routes: true, timeout: 3s}
targets:
  b: {<<: [*slow, *full]}
  a: {timeout: 1s, <<: *full}
port: 1
`
	for name, variant := range saved(t, text) {
		if got := mustParse(t, variant); !reflect.DeepEqual(want, got) {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(contentOf(f, "testdata/targets.yaml") + minimal)
	f.Add("x-a: &a {port: 1}\n<<: *a\nnotify: [{address: nms, community: '${HOME}'}]\nhttp: {listen: ':1'}" + minimal)
	f.Fuzz(func(t *testing.T, text string) {
		skipIfItNamesFiles(t, text)
		c, err := Parse("c.yaml", []byte(text))
		if err != nil {
			wantPosition(t, err, "c.yaml")
			return
		}
		if _, err := c.AllTargets(c.Targets); (err == nil) != (len(c.Targets) == 0) {
			t.Errorf("adding %d targets a second time gave %v", len(c.Targets), err)
		}
	})
}

// skipIfItNamesFiles keeps the fuzzer from opening whatever it likes.
func skipIfItNamesFiles(t *testing.T, data string) {
	text, _ := decodeText([]byte(data))
	if text = squash(text); strings.Contains(text, "file") || strings.Contains(text, "tls") {
		t.Skip()
	}
}

func wantPosition(t *testing.T, err error, source string) {
	t.Helper()
	for line := range strings.Lines(err.Error()) {
		if !strings.HasPrefix(line, source+":") {
			t.Errorf("a line of the error does not name %s: %q", source, line)
		}
	}
}

func TestGnmicConfigIsRecognized(t *testing.T) {
	for _, more := range []string{"log: true", "subscriptions: {s: {paths: [/]}}", "outputs: {o: {type: file}}"} {
		text := []byte("username: admin\ntargets: {r1: }\n" + more)
		_, err := Parse("c.yaml", text)
		wantError(t, err, "c.yaml: this looks like gnmic's config")
		_, err = withTargetsFile(t, "t.yaml").ParseTargetsFile(text)
		wantError(t, err, "t.yaml: this looks like gnmic's config")
	}
}

// The parser would allocate gigabytes for these.
func TestHugeDocumentIsRefusedUnparsed(t *testing.T) {
	testenv.Slow(t)
	for start, item := range map[string]string{"": "- r\n", "[": "r,", "targets: # all\n": "  - name: router\n", "x-a: [": "1,", "x-b:\n": " a:\n", "targets:\n": " router.in.the.far.north.example.net:\n"} {
		data := []byte(start + strings.Repeat(item, (maxFileSize-100)/len(item)))
		var err error
		if allocations := testing.AllocsPerRun(1, func() { _, err = Parse("c.yaml", data) }); err == nil || allocations > 1000 {
			t.Errorf("%q: %v allocations, and the error %v", start+item, allocations, err)
		}
	}
}

func TestLargeDocumentWithinTheLimitsIsParsed(t *testing.T) {
	const router = "  router.example.net:\n    mibs: [bgp4, cisco]\n    listen:\n    - 192.0.2.1\n"
	for _, text := range []string{
		"port: 1\ntargets:\n" + strings.Repeat(router, maxTargets) + "snmp:\n  listen: []\n",
		"targets: {\n" + strings.Repeat("router.example.net: {\nport: 1,\n},\n", maxTargets) + "}\n",
	} {
		if p := checkLargeYAML(text); p != nil {
			t.Errorf("line %d: %v", p.line, p.cause)
		}
	}
}

func TestFingerprintSpellings(t *testing.T) {
	want := "sha256:" + strings.Repeat("ab", 32)
	for _, text := range []string{want, want[len("sha256:"):], "sha256 Fingerprint=AB" + strings.Repeat(":AB", 31), "SHA-256:" + strings.Repeat(" AB", 32)} {
		if got, err := fingerprint(text); got != want {
			t.Errorf("%s: got %q and %v", text, got, err)
		}
	}
}
