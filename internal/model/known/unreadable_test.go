package known_test

import (
	"encoding/binary"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"path"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/known"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

// Each leaf can read one of goodValues, and cannot read some of junk.
var (
	goodValues = []any{
		"2025-01-01T00:00:00Z", 7, true, "192.0.2.7", "disable", "up", "ESTABLISHED", "Cease", "Hard Reset", "IGP", "AS_SET",
		"route-target:7:7", []byte{7}, "100G", "SPEED_100GB", "FULL", "ethernetCsmacd", "02:00:00:00:00:07", "STATIC", "preferred", "CHASSIS", "192.0.2.7/24",
	}
	junk = []any{
		"?", -7, 0.5, true, []any{"?", "?"}, &gnmi.TypedValue{},
		&gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: []byte(`"cut`)}},
		&gnmi.TypedValue{Value: &gnmi.TypedValue_JsonVal{JsonVal: []byte(`{}`)}},
	}
	keyPattern = regexp.MustCompile(`\[.*?\]`)
)

// withKeys gives the keys in a leaf's path values that agree with each other and with goodValues.
func withKeys(leaf string) string {
	family, prefix := "ipv4-unicast", "198.51.100.0/24"
	if strings.Contains(leaf, "/ipv6") {
		family, prefix = "ipv6-unicast", "2001:db8::/32"
	}
	return keyPattern.ReplaceAllStringFunc(leaf, func(key string) string {
		value := "7"
		switch key = strings.Trim(key, "[]"); key {
		case "instance-name":
			return ""
		case "name", "router-name":
			value = "default"
		case "identifier":
			value = "BGP"
		case "neighbor-address", "peer-address", "ip-address", "origin", "ip":
			value = "192.0.2.2"
		case "afi-safi-name":
			value = family
		case "prefix", "ip-prefix":
			value = prefix
		}
		return "[" + key + "=" + value + "]"
	})
}

// message returns an update of a leaf, or its delete if the value is nil.
func message(t *testing.T, leaf string, value any) *gnmiwire.Notification {
	at := target.MustPath(withKeys(leaf)).Proto()
	n := &gnmi.Notification{Delete: []*gnmi.Path{at}}
	if value != nil {
		n = &gnmi.Notification{Update: []*gnmi.Update{{Path: at, Val: target.Value(value)}}}
	}
	encoded, _ := proto.Marshal(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
	response, err := gnmiwire.ParseResponse(encoded)
	if err != nil {
		t.Fatal(err)
	}
	return &response.Notification
}

// A subject is one feed of one model.
type subject struct {
	*testing.T
	model, feed int
	catalog     *translate.Catalog
	// peers stands in where the feed is of another part.
	peers *bgp.Snapshot
}

func newModels() ([]model.Model, *device.Store) {
	options := model.DefaultOptions()
	options.Routes, options.Interfaces, options.Platform = true, true, true
	store := device.NewStore(bgp.Options{}, nil, func() {}, slog.New(slog.DiscardHandler))
	return known.Models(model.Env{Options: options, Device: store, WarnOnce: func(string) {}}), store
}

// sync returns what a new tree publishes after some messages.
func (s *subject) sync(messages ...*gnmiwire.Notification) device.Snapshot {
	models, store := newModels()
	tree, now := models[s.model].Feeds[s.feed].NewTree(), time.Now()
	decoder := tree.Decoder(nil, true)
	for _, n := range messages {
		if _, err := decoder.Apply(now, n); err != nil {
			s.Fatal(err)
		}
	}
	// Commit can only ask for other paths.
	_ = tree.Commit(now, telemetry.Subscription{})
	if _, err := tree.Publish(now); err != nil {
		s.Fatal(err)
	}
	return *store.Snapshot()
}

// answers returns a walk of everything that is served after some messages.
func (s *subject) answers(messages []*gnmiwire.Notification, more ...*gnmiwire.Notification) string {
	snapshot := s.sync(slices.Concat(messages, more)...)
	if snapshot.Peers == nil {
		snapshot.Peers = s.peers
	}
	router, err := s.catalog.Router(translate.Options{MIBs: []string{"bgp4", "bgp4v2", "bgp4v2-00", "cisco"}}, translate.Identity{}, nil)
	if err != nil {
		s.Fatal(err)
	}
	view, err := router.View(&snmpserver.Request{}, &snapshot, nil)
	if err != nil {
		s.Fatal(err)
	}
	defer view.Close()
	var walk []byte
	for cursor := view.After(snmpserver.OID{1}); ; {
		name, value, ok := cursor.Next()
		// Under snmpModules is a serial number that each router draws at random.
		if !ok || slices.Equal(name[:5], snmpserver.OID{1, 3, 6, 1, 6}) {
			return string(walk)
		}
		for _, n := range name {
			walk = binary.AppendUvarint(walk, uint64(n))
		}
		walk = append(binary.AppendUvarint(walk, value.Number), value.Octets...)
	}
}

// companions returns the leaves to send beside one. They have BGP in one place, and only one of
// the RIB's many tables and of the two names for a segment. A route with attributes of its own gets no index of a set.
func companions(leaves []string, leaf string) []string {
	routes := ""
	if root, _, inRIB := strings.Cut(leaf, "rib/"); inRIB {
		routes = root + "rib/afi-safis/afi-safi[afi-safi-name]/ipv4-unicast/loc-rib"
		if list, _, isRoute := strings.Cut(leaf, "/routes/"); isRoute {
			routes = list
		}
		leaves = slices.DeleteFunc(slices.Clone(leaves), func(other string) bool {
			isInline := strings.Contains(leaf, "]/attributes/") || strings.Contains(leaf, "/ext-attributes/")
			return !strings.HasPrefix(other, root+"rib/") || strings.Contains(other, "/routes/") && !strings.HasPrefix(other, routes) ||
				strings.Contains(other, "/as-path/") && strings.Contains(leaf, "/as-path/") && path.Dir(other) != path.Dir(leaf) ||
				isInline && strings.HasSuffix(other, "attr-index")
		})
	}
	return slices.DeleteFunc(slices.Clone(leaves), func(other string) bool {
		return other == leaf || strings.HasPrefix(other, "/bgp/") != strings.HasPrefix(leaf, "/bgp/")
	})
}

func (s *subject) check(feed model.Feed) {
	decoder, random := feed.NewTree().Decoder(nil, true), rand.New(rand.NewPCG(1, 2))
	// first returns the first of some values that is good, or that is bad.
	first := func(leaf string, values []any, good bool) *gnmiwire.Notification {
		for _, value := range values {
			n := message(s.T, leaf, value)
			if counts, _ := decoder.Apply(time.Now(), n); (counts.Bad == 0) == good {
				return n
			}
		}
		s.Errorf("%s needs a value in goodValues or junk", leaf)
		return message(s.T, leaf, nil)
	}
	leaves, good, all := decoder.Leaves(), map[string]*gnmiwire.Notification{}, []*gnmiwire.Notification{}
	for _, leaf := range leaves {
		good[leaf] = first(leaf, goodValuesOf(leaf), true)
		all = append(all, good[leaf])
	}
	if feed.Part() == device.Peers {
		s.peers = s.sync(all...).Peers
	}

	telling := 0
	for _, leaf := range leaves {
		var others []*gnmiwire.Notification
		for _, other := range companions(leaves, leaf) {
			others = append(others, good[other])
		}
		shuffled := slices.Clone(junk)
		random.Shuffle(len(shuffled), func(i, j int) { shuffled[i], shuffled[j] = shuffled[j], shuffled[i] })
		got := s.answers(others, good[leaf], first(leaf, shuffled, false))
		// A leaf with a second spelling among the others is absent only after a delete.
		if got != s.answers(others) && got != s.answers(others, good[leaf], message(s.T, leaf, nil)) {
			s.Errorf("%s: an unreadable value is served unlike an absent one", leaf)
		}
		if telling < 10 && got != s.answers(others, good[leaf]) {
			telling++
		}
	}
	if telling == 0 {
		s.Errorf("none of %d leaves shows in the answers", len(leaves))
	}
}

// goodValuesOf puts the time last for a leaf that is no time, since any text can be a name.
func goodValuesOf(leaf string) []any {
	if strings.Contains(leaf, "last-") || strings.HasSuffix(leaf, "boot-time") {
		return goodValues
	}
	return slices.Concat(goodValues[1:], goodValues[:1])
}

func TestUnreadableValueIsServedAsAnAbsentOne(t *testing.T) {
	testenv.Slow(t)
	synctest.Test(t, func(t *testing.T) {
		time.Sleep(time.Until(time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC)))
		models, _ := newModels()
		checked := map[string]bool{}
		for i, m := range models {
			s := &subject{T: t, model: i, catalog: translate.NewCatalog(func() snmpserver.Stats { return snmpserver.Stats{} })}
			for j, feed := range m.Feeds {
				// Models share some schemas.
				if schema := fmt.Sprint(feed.NewTree().Decoder(nil, true).Leaves()); !checked[schema] {
					s.feed, checked[schema] = j, true
					s.check(feed)
				}
			}
		}
	})
}
