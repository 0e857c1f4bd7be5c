package interfaces_test

import (
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/known"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

const eth1 = "/interfaces/interface[name=eth1]"

// A router is a model's feed of interfaces, with the decoders of its two streams. Its
// counter-interval is 10 seconds.
type router struct {
	t                 testing.TB
	now               time.Time
	store             *device.Store
	feed              model.Feed
	tree              model.Tree
	sampled, onChange *yangtree.Decoder
	bad               int
}

func newRouter(t testing.TB, modelName string) *router {
	r := &router{t: t, now: time.Date(2027, 1, 1, 0, 0, 0, 0, time.UTC)}
	r.store = device.NewStore(bgp.Options{}, nil, func() {}, slog.New(slog.DiscardHandler))
	options := model.DefaultOptions()
	options.Interfaces, options.Model = true, modelName
	feeds := known.Models(model.Env{Options: options, Device: r.store, WarnOnce: func(string) {}})[0].Feeds
	r.feed = feeds[slices.IndexFunc(feeds, func(f model.Feed) bool { return f.Part() == device.Interfaces })]
	return r.resubscribe()
}

func (r *router) resubscribe() *router {
	r.tree = r.feed.NewTree()
	r.sampled, r.onChange = r.tree.Decoder(nil, true), r.tree.Decoder(nil, false)
	return r
}

// note makes a notification with the present timestamp from pairs of path and value.
func (r *router) note(prefix string, pairs ...any) *gnmi.Notification {
	n := &gnmi.Notification{Timestamp: r.now.UnixNano(), Prefix: target.MustPath(prefix).Proto()}
	for i := 0; i < len(pairs); i += 2 {
		n.Update = append(n.Update, &gnmi.Update{Path: target.MustPath("/" + pairs[i].(string)).Proto(), Val: target.Value(pairs[i+1])})
	}
	return n
}

func (r *router) encode(n *gnmi.Notification) []byte {
	message, err := proto.Marshal(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
	if err != nil {
		r.t.Fatal(err)
	}
	return message
}

func (r *router) receive(d *yangtree.Decoder, message []byte) {
	response, err := gnmiwire.ParseResponse(message)
	if err != nil {
		r.t.Fatal(err)
	}
	counts, err := d.Apply(r.now, &response.Notification)
	if err != nil {
		r.t.Fatal(err)
	}
	r.bad += counts.Bad
}

func (r *router) sample(prefix string, pairs ...any) *router {
	r.receive(r.sampled, r.encode(r.note(prefix, pairs...)))
	return r
}

// change sends leaves of eth1 on change.
func (r *router) change(pairs ...any) *router {
	r.receive(r.onChange, r.encode(r.note(eth1, pairs...)))
	return r
}

func (r *router) commit() *router {
	if err := r.tree.Commit(r.now, telemetry.Subscription{}); err != nil {
		r.t.Fatal(err)
	}
	r.publish()
	return r
}

func (r *router) publish() {
	if _, err := r.tree.Publish(r.now); err != nil {
		r.t.Fatal(err)
	}
}

// wait lets time pass, and publishes whenever that is due.
func (r *router) wait(d time.Duration) *router {
	end := r.now.Add(d)
	for due := r.tree.Due(); !due.IsZero() && !due.After(end); due = r.tree.Due() {
		r.now = due
		r.publish()
	}
	r.now = end
	return r
}

func (r *router) served() []*netif.Interface { return r.store.Snapshot().Interfaces.Interfaces }

func (r *router) get(name string) *netif.Interface {
	if i := slices.IndexFunc(r.served(), func(in *netif.Interface) bool { return in.Name == name }); i >= 0 {
		return r.served()[i]
	}
	return nil
}

// links returns the link events since it was last called.
func (r *router) links() string {
	events, _ := r.wait(time.Second).store.Events(r.now, false)
	var links []string
	for _, link := range events.Links {
		links = append(links, fmt.Sprint(link.Interface.Admin, "/", link.Interface.Oper))
	}
	return strings.Join(links, " ")
}
