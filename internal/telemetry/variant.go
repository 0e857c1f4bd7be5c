package telemetry

import (
	"maps"
	"slices"
	"strings"

	"github.com/openconfig/gnmi/proto/gnmi"
)

const (
	originOpenConfig = "openconfig"
	// originModule sends each path's YANG module as its origin (IOS XR).
	originModule = "module"
	// originRFC7951 also puts the module on the first element. The search never
	// tries it, since IOS XE, which has it, accepts "openconfig" too.
	originRFC7951 = "rfc7951"
)

// A variant is one way to subscribe. Its fields are its traits.
type variant struct {
	// plan is an index into the session's plans.
	plan             int
	encoding, origin string
	// keysLeftOut removes all keys from each element that has a wildcard key.
	keysLeftOut bool
	// polled repeats ONCE subscriptions instead of streaming.
	polled bool
	// preferredOptional moves the plan's Preferred group, which is wanted but not
	// required, from the required RPC to the optional one.
	preferredOptional bool
}

// A delivery is how a subscription's values are sent.
type delivery int

const (
	sampled delivery = iota
	onChange
	once
)

// A client makes RPCs on a connection, in one variant.
type client struct {
	session *Session
	conn    connection
	variant variant
}

func (c client) request(groups []PathGroup, how delivery) *gnmi.SubscriptionList {
	encoding := gnmi.Encoding_value[strings.ToUpper(c.variant.encoding)]
	list := &gnmi.SubscriptionList{Prefix: c.prefix(), Encoding: gnmi.Encoding(encoding)}
	if how == once {
		list.Mode = gnmi.SubscriptionList_ONCE
	}
	for _, group := range groups {
		for _, path := range group.Paths() {
			c.variant.rewrite(path)
			sub := &gnmi.Subscription{Path: path}
			switch how {
			case sampled:
				sub.Mode, sub.SampleInterval = gnmi.SubscriptionMode_SAMPLE, uint64(c.session.options.interval(group))
			case onChange:
				sub.Mode = gnmi.SubscriptionMode_ON_CHANGE
			}
			list.Subscription = append(list.Subscription, sub)
		}
	}
	return list
}

// prefix is nil unless there is a target to name: some routers refuse an empty one.
func (c client) prefix() *gnmi.Path {
	if target := c.session.options.PrefixTarget; target != "" {
		return &gnmi.Path{Target: target}
	}
	return nil
}

// rewrite gives a path of a PathGroup the variant's keys and origin.
func (v variant) rewrite(path *gnmi.Path) {
	for _, elem := range path.Elem {
		if v.keysLeftOut && hasWildcard(elem) {
			elem.Key = nil
		}
	}
	if v.origin == originRFC7951 {
		path.Elem[0].Name = path.Origin + ":" + path.Elem[0].Name
	}
	if v.origin != originModule {
		path.Origin = v.origin
	}
}

func hasWildcard(elem *gnmi.PathElem) bool {
	return slices.Contains(slices.Collect(maps.Values(elem.Key)), "*")
}

func (g PathGroup) hasWildcard() bool {
	return g.Paths != nil && slices.ContainsFunc(g.Paths(), func(p *gnmi.Path) bool { return slices.ContainsFunc(p.Elem, hasWildcard) })
}

// describe builds the Subscription that is passed to Commit. groups are delivered as
// how, and changeGroups on change.
func (c client) describe(how delivery, groups, changeGroups []PathGroup) Subscription {
	refusals := &c.session.refusals
	sub := Subscription{
		Encoding: c.variant.encoding, Origin: c.variant.origin, KeysLeftOut: c.variant.keysLeftOut,
		Remote: c.conn.remote(), Fingerprint: c.conn.fingerprint(), Mode: ModeSample, Refused: refusals.reasons(groups, how),
	}
	maps.Copy(sub.Refused, refusals.reasons(changeGroups, onChange))
	switch {
	case how == once:
		sub.Mode = ModeOnce
	case how == onChange, len(refusals.allowed(changeGroups, onChange)) > 0:
		sub.Mode = ModeStream
	}
	return sub
}
