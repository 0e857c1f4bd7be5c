package translate

import (
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"
	"google.golang.org/protobuf/proto"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model/openconfig"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// A Source serves OpenConfig state that a program hands to it, where there is no router
// to subscribe to. It is a snmpserver.Handler, and safe for concurrent use.
type Source struct {
	router *Router
	store  *device.Store

	mu    sync.Mutex
	feeds []model.Feed
}

// Source returns a source that gives no answer until its first Replace.
func (c *Catalog) Source(o Options, id Identity) (*Source, error) {
	router, err := c.Router(o, id, nil)
	if err != nil {
		return nil, err
	}
	store := device.NewStore(bgp.Options{Merged: o.Merged}, nil, func() {}, slog.New(slog.DiscardHandler))
	options := model.DefaultOptions()
	options.Routes = true
	feeds := openconfig.Models(model.Env{Options: options, Device: store, WarnOnce: func(string) {}})[0].Feeds
	return &Source{router: router, store: store, feeds: feeds}, nil
}

// Replace serves the whole state of a router, in place of the one before. After an error,
// such as a leaf with an unusable value, the one before is still served.
func (s *Source) Replace(notifications ...*gnmi.Notification) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	var trees []model.Tree
	for _, feed := range s.feeds {
		tree := feed.NewTree()
		for i, n := range notifications {
			if err := apply(tree, now, n); err != nil {
				return fmt.Errorf("notification %d: %w", i+1, err)
			}
		}
		trees = append(trees, tree)
	}
	for i, tree := range trees {
		// Commit can only ask for other paths, and the tree has all that there are.
		_ = tree.Commit(now, telemetry.Subscription{})
		if _, err := tree.Publish(now); err != nil {
			s.store.Withdraw(s.feeds[i].Part())
		}
	}
	// A source sends no notifications, so its events are dropped.
	s.store.Events(now, true)
	return nil
}

func apply(tree model.Tree, now time.Time, n *gnmi.Notification) error {
	message, err := proto.Marshal(&gnmi.SubscribeResponse{Response: &gnmi.SubscribeResponse_Update{Update: n}})
	if err != nil {
		return err
	}
	response, err := gnmiwire.ParseResponse(message)
	if err != nil {
		return err
	}
	counts, err := tree.Decoder(nil, true).Apply(now, &response.Notification)
	if err == nil && counts.Bad > 0 {
		return fmt.Errorf("%d leaves have an unusable key or value", counts.Bad)
	}
	return err
}

// Open implements snmpserver.Handler. The request's context, if any, names a VRF.
func (s *Source) Open(req *snmpserver.Request) (snmpserver.View, error) {
	return s.router.View(req, s.store.Snapshot(), req.Context)
}
