package telemetry_test

import (
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"net/url"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target/targettest"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
)

func (f *fixture) set() error {
	path := target.MustPath(target.Neighbor("default", "192.0.2.1") + "/config/enabled").Proto()
	return f.link.Set(f.linkCtx, []*gnmi.Update{{Path: path, Val: &gnmi.TypedValue{Value: &gnmi.TypedValue_JsonIetfVal{JsonIetfVal: []byte("false")}}}})
}

func TestSetUsesAnEncodingThatTheRouterHas(t *testing.T) {
	for _, c := range []struct {
		subscribed string
		has        gnmi.Encoding
		// want is the number of RPCs for two Sets.
		want int
	}{{"proto", gnmi.Encoding_JSON_IETF, 2}, {"json", gnmi.Encoding_JSON, 2}, {"proto", gnmi.Encoding_JSON, 3}, {"proto", gnmi.Encoding_PROTO, 4}} {
		inBubble(t, target.Quirks{SetEncodings: []gnmi.Encoding{c.has}}, func(t *testing.T, f *fixture) {
			f.options.Encoding = c.subscribed
			f.runFor(time.Minute)
			equal(t, "errors", errors.Join(f.set(), f.set()), nil)
			equal(t, fmt.Sprint("RPCs for ", c), len(f.server.Sets()), c.want)
		})
	}
}

func TestGracefulGoAway(t *testing.T) {
	inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
		f.server = targettest.InMemory(t, f.tree, target.Config{GoAwayAfter: time.Minute, Quirks: target.Quirks{RefuseOnChange: true}})
		f.runFor(2 * time.Minute)
		equal(t, "Set", f.set(), nil)
		routes := f.follow(routesPlan())
		f.pass(270 * time.Second)
		equal(t, "polls", len(routes.commits), 5)
		f.linkSurvived()

		f.pass(2 * time.Minute)
		f.refuseDials.Store(true)
		f.pass(2 * time.Minute)
		if err := f.set(); !errors.Is(err, telemetry.ErrNotConnected) || errors.Is(err, telemetry.ErrOutcomeUnknown) {
			t.Errorf("a Set that cannot leave: %v", err)
		}
		f.refuseDials.Store(false)
		f.pass(10 * time.Second)
		equal(t, "Set once the router listens again", f.set(), nil)
		f.linkSurvived()
	})
}

func TestBulkThatSendsOnlyASyncIsPolled(t *testing.T) {
	inBubble(t, target.Quirks{SyncOnly: []string{"routes"}}, func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		routes := f.follow(routesPlan())
		f.pass(10 * time.Second)
		equal(t, "commits", fmt.Sprint(routes.commits), "[once: routes tags]")
	})
}

func TestEmptyBulkStaysOnChange(t *testing.T) {
	inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
		f.tree.Delete("/routes", "/tags")
		f.runFor(time.Minute)
		routes := f.follow(routesPlan())
		f.pass(10 * time.Second)
		f.tree.Set(leaf("routes"), "x")
		f.pass(time.Second)
		equal(t, "commits", fmt.Sprint(routes.commits), "[stream: routes tags]")
	})
}

func TestBulkThatStallsAloneIsReadAgain(t *testing.T) {
	inBubble(t, target.Quirks{SampledOnly: []string{"tags"}}, func(t *testing.T, f *fixture) {
		f.runFor(time.Minute)
		routes := f.follow(routesPlan())
		for i := range 10 {
			f.pass(30 * time.Second)
			f.tree.Set(leaf("routes"), i)
		}
		equal(t, "commits while changes come", len(routes.commits), 1)
		f.tree.Set(leaf("tags"), "never streamed")
		f.pass(time.Minute + 2*grace)
		equal(t, "commits after an interval of silence", len(routes.commits), 2)

		f.server.SetQuirks(target.Quirks{SilentPaths: []string{"routes", "tags"}})
		f.pass(5 * time.Minute)
		if !errors.Is(routes.err, telemetry.ErrAllRefused) {
			t.Errorf("a RIB that hangs: %v", routes.err)
		}
		f.linkSurvived()
	})
}

func TestSlowLoadIsNotTakenForChurn(t *testing.T) {
	for name, c := range map[string]struct {
		perSecond int
		want      time.Duration
	}{"load": {30, time.Minute}, "churn": {1, 10 * time.Second}} {
		inBubble(t, target.Quirks{}, func(t *testing.T, f *fixture) {
			f.options.SampleInterval = time.Hour
			f.main.size = func() int { return 100_000 + c.perSecond*int(min(time.Since(f.began), time.Minute)/time.Second) }
			f.runFor(2 * time.Minute)
			within(t, name, f.main.last(t).at.Sub(f.began), c.want, c.want+grace)
		})
	}
}

func TestEchoedSecretIsRemoved(t *testing.T) {
	const password = `Qx"7\z <&'é😀%Wv!`
	asJSON, _ := json.Marshal(password)
	for _, echo := range []string{
		password, strconv.Quote(password), strconv.QuoteToASCII(password), strconv.Quote(strconv.Quote(password)), string(asJSON),
		url.QueryEscape(password), url.PathEscape(password), html.EscapeString(password), strings.ReplaceAll(password, "'", "''"),
		base64.StdEncoding.EncodeToString([]byte(password)), fmt.Sprintf("%X", password),
		`Qx\"7\\z <&'\u00e9\ud83d\ude00%Wv!`,          // Python's json.dumps
		`Qx\"7\\z <&\'\303\251\360\237\230\200%Wv!`,   // protobuf's text format
		`Qx"7\\z <&\'\xc3\xa9\xf0\x9f\x98\x80%Wv\x21`, // Python's bytes
	} {
		refuse := func(*gnmi.SubscriptionList) error {
			return status.Error(codes.Unauthenticated, "bad: "+echo+" \x1b\u202e")
		}
		inBubble(t, target.Quirks{Fault: refuse}, func(t *testing.T, f *fixture) {
			f.options.Password, f.options.Basic = password, true
			f.runFor(time.Second)
			got := strings.NewReplacer(`\"`, "", `"`, "").Replace(f.lost[0].Error())
			equal(t, echo, got, `credentials: Unauthenticated: bad: <secret> \x1b\u202e`)
		})
	}
}
