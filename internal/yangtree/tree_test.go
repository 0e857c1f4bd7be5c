package yangtree_test

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"
	"pgregory.net/rapid"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
	yt "github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

const interval = 10 * time.Second

type fan struct {
	speed uint32
	label string
}

// A chassis is a tree of trays that hold fans.
type chassis struct {
	*yt.Tree
	trays            *yt.Table[struct{}]
	fans             *yt.Table[fan]
	samples, changes *yt.Decoder
	now              time.Time
}

func newChassis(ageing yt.Ageing) *chassis {
	const keyTray, keyFan = 1, 2
	schema, c := &yt.Schema{}, &chassis{now: time.Unix(1e9, 0)}
	c.trays = yt.NewTable[struct{}](schema, yt.Rows{Key: keyTray})
	c.fans = yt.NewTable[fan](schema, yt.Rows{Parent: c.trays, Key: keyFan, Ageing: ageing})
	list := schema.Root.List("tray", yt.ListKey{Name: "name", Key: keyTray}).List("fan", yt.ListKey{Name: "id", Key: keyFan})
	c.fans.Declare(list, yt.WithConfig(
		yt.Scalar("state/speed", yt.Uint, func(f *fan) *uint32 { return &f.speed }),
		yt.Text("state/label", func(f *fan) *string { return &f.label }),
	)...)
	c.Tree = yt.NewTree(schema, interval, func(*yt.Cursor, *yt.Row) {})
	c.samples, c.changes = yt.NewDecoder(schema, c.Tree, nil, true), yt.NewDecoder(schema, c.Tree, nil, false)
	return c
}

func (c *chassis) send(path string, value any) error { return c.via(c.samples, path, value) }

// via updates a path, or deletes it if the value is nil.
func (c *chassis) via(decoder *yt.Decoder, path string, value any) error {
	n := &gnmi.Notification{Delete: []*gnmi.Path{target.MustPath(path).Proto()}}
	if value != nil {
		n = &gnmi.Notification{Update: []*gnmi.Update{{Path: n.Delete[0], Val: target.Value(value)}}}
	}
	message, _ := proto.Marshal(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
	response, _ := gnmiwire.ParseResponse(message)
	_, err := decoder.Apply(c.now, &response.Notification)
	return err
}

func (c *chassis) speeds() map[string]uint32 {
	speeds := map[string]uint32{}
	for tray := range c.Root().Children(c.trays) {
		for row := range tray.Children(c.fans) {
			speeds[tray.Key()+row.Key()] = c.fans.Get(row).speed
		}
	}
	return speeds
}

func TestTreeAgreesWithAMap(t *testing.T) {
	testenv.Property(t, func(t *rapid.T) {
		c, layers := newChassis(yt.Primary), map[string]map[string]uint32{"state": {}, "config": {}}
		for range rapid.IntRange(0, 80).Draw(t, "steps") {
			tray, id := rapid.SampledFrom([]string{"a", "b", "*"}).Draw(t, "tray"), rapid.StringMatching(`[a-m*]`).Draw(t, "fan")
			layer := rapid.SampledFrom([]string{"state", "config"}).Draw(t, "layer")
			var value any
			if tray != "*" && id != "*" && rapid.IntRange(0, 4).Draw(t, "update") > 0 {
				layers[layer][tray+id] = rapid.Uint32().Draw(t, "speed")
				value = layers[layer][tray+id]
			} else {
				maps.DeleteFunc(layers[layer], func(key string, _ uint32) bool {
					return (tray == "*" || key[:1] == tray) && (id == "*" || key[1:] == id)
				})
			}
			if err := c.send(fmt.Sprintf("/tray[name=%s]/fan[id=%s]/%s/speed", tray, id, layer), value); err != nil {
				t.Fatal(err)
			}
		}
		want := maps.Clone(layers["config"])
		maps.Copy(want, layers["state"])
		if got := c.speeds(); !maps.Equal(got, want) || c.Len(c.fans) != len(want) {
			t.Fatalf("got %v in %d rows, want %v", got, c.Len(c.fans), want)
		}
	})
}

func TestOnlyInitialDataAddsToTheSize(t *testing.T) {
	c := newChassis(yt.Primary)
	for _, step := range []struct {
		decoder *yt.Decoder
		leaf    string
		want    int
	}{
		{c.samples, "fan[id=a]/state/speed", 1},
		{c.changes, "fan[id=a]/state/label", 1},
		{c.changes, "fan[id=b]/state/speed", 2},
		{c.changes, "fan[id=b]/state/label", 3},
		{c.samples, "fan[id=a]/config/label", 4},
	} {
		if err := c.via(step.decoder, "/tray[name=t]/"+step.leaf, "7"); err != nil || c.Size() != step.want {
			t.Fatalf("after %s: size %d, want %d; error %v", step.leaf, c.Size(), step.want, err)
		}
	}
}

func TestAgeingCountsSamplesAndNotTime(t *testing.T) {
	for name, c := range map[string]struct {
		// Each sample lists its fans.
		samples, want string
		gap           time.Duration
		err           error
	}{
		"missing from two":      {"xy xy xy x x", "xy", interval, nil},
		"missing from three":    {"xy xy xy x x x", "x", interval, nil},
		"slow router":           {"xy xy xy x x", "xy", time.Hour, nil},
		"bursts are one sample": {"xy xy xy x x x x x", "xy", time.Millisecond, nil},
		"never repeated":        {"xy x x x", "xy", interval, yt.ErrNotSampled},
	} {
		tree := newChassis(yt.Primary)
		var err error
		for _, sample := range strings.Fields(c.samples) {
			for _, id := range sample {
				err = tree.send(fmt.Sprintf("/tray[name=a]/fan[id=%c]/state/speed", id), 1)
			}
			tree.now = tree.now.Add(c.gap)
		}
		got := strings.ReplaceAll(strings.Join(slices.Sorted(maps.Keys(tree.speeds())), ""), "a", "")
		if got != c.want || !errors.Is(err, c.err) {
			t.Errorf("%s: got %q and %v, want %q and %v", name, got, err, c.want, c.err)
		}
	}
}

func TestLeafAgesOutAndComesBackAsAChange(t *testing.T) {
	const speed, label = "/tray[name=a]/fan[id=x]/state/speed", "/tray[name=a]/fan[id=x]/state/label"
	for _, ageing := range []yt.Ageing{yt.AgedByLeaf, yt.Primary} {
		c := newChassis(ageing)
		sample := func(times int, paths ...string) {
			for range times {
				c.now = c.now.Add(interval)
				for _, path := range paths {
					if err := c.send(path, 7); err != nil {
						t.Fatal(err)
					}
				}
			}
		}
		sample(3, label, speed)
		if sample(5, label); c.speeds()["ax"] != 0 {
			t.Errorf("ageing %d: a leaf outlasts five samples without it", ageing)
		}
		if err := c.via(c.changes, speed, 9); err != nil {
			t.Fatal(err)
		}
		// The next sample has begun, but has not got as far as the speed.
		if sample(1, label); c.speeds()["ax"] != 9 {
			t.Errorf("ageing %d: a change is lost when the next sample begins", ageing)
		}
	}
}
