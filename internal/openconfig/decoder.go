package openconfig

import (
	"bytes"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
)

const (
	// maxKey is the longest list key, in octets.
	maxKey = 255
	// maxLeafList is the most values in a leaf-list. A BGP message of the
	// extended size (RFC 8654) holds fewer four-byte items than that.
	maxLeafList = 16_384
)

// A tree takes the leaves that a Decoder finds.
type tree interface {
	// set stores a leaf, which has one value unless it is a leaf-list. It reports
	// whether the keys and values were acceptable.
	set(at *place, n *node, values []gnmiwire.Value) bool
	// clear deletes a part of every row that the place's keys select.
	clear(at *place, p part)
	// remove handles a delete of n. It ends in calls of clear.
	remove(at *place, n *node)
	// finish ends a notification, and returns an error if a limit has been passed.
	finish(at *place) error
}

// A place is where in a notification the decoder is.
type place struct {
	now       time.Time
	timestamp int64
	// sampled says that the stream repeats its values, and does not just send changes.
	sampled bool
	// atomic is the prefix of an atomic notification, or nil.
	atomic *node

	// node is the node that the keys lead to. Only its bound keys count.
	node *node
	keys [keyCount][]byte
	// moved is set when a key changes, and reset by the tree that has looked it up.
	moved bool
	// entries counts the JSON list entries begun, which tells apart those without keys.
	entries int
}

// key returns a key, or nil if the path left it out or gave a wildcard.
func (p *place) key(k key) []byte {
	if !p.node.bound[k] || len(p.keys[k]) == 0 || string(p.keys[k]) == "*" {
		return nil
	}
	return p.keys[k]
}

func (p *place) bind(k key, value []byte) {
	p.moved = p.moved || !bytes.Equal(p.keys[k], value)
	p.keys[k] = value
}

// otherProtocol reports whether the place is in a routing protocol other than BGP.
func (p *place) otherProtocol() bool {
	identifier := p.key(keyIdentifier)
	return identifier != nil && !bytes.EqualFold(withoutModule(identifier), []byte("BGP"))
}

func withoutModule(name []byte) []byte { return name[bytes.LastIndexByte(name, ':')+1:] }

// Counts says what became of the leaves of a notification.
type Counts struct {
	// Good leaves were stored or deleted. Bad ones are in the schema but had an
	// unusable key or value. Leaves outside the schema are not counted.
	Good, Bad int
}

// A Decoder applies the notifications of one stream to a tree.
type Decoder struct {
	schema *node
	tree   tree
	// subscribed is what the stream was asked for, which limits what an atomic
	// notification replaces.
	subscribed []*node

	at     place
	counts Counts
	values []gnmiwire.Value
}

func newDecoder(schema *node, t tree, paths []*gnmi.Path, sampled bool) *Decoder {
	d := &Decoder{schema: schema, tree: t, at: place{sampled: sampled}}
	for _, path := range paths {
		n := schema
		for _, elem := range path.GetElem() {
			if n != nil {
				n = n.child([]byte(elem.GetName()))
			}
		}
		if n != nil {
			d.subscribed = append(d.subscribed, n)
		}
	}
	return d
}

// Apply applies a notification: its deletes, then its updates. A bad leaf is
// counted and skipped. After an error the tree is incomplete, and of no more use.
func (d *Decoder) Apply(now time.Time, n *gnmiwire.Notification) (Counts, error) {
	d.counts = Counts{}
	d.at = place{now: now, timestamp: n.Timestamp, sampled: d.at.sampled, moved: true}
	prefix := d.follow(d.schema, n.Prefix)
	if prefix == nil {
		return d.counts, nil
	}
	prefixKeys := d.at.keys

	// Taken literally, an atomic notification without a prefix, or a delete
	// without a path, wipes the router's whole state. No router means that.
	if n.Atomic && prefix != d.schema {
		d.replace(prefix, n)
	}
	for path := range n.Deletes() {
		switch at := d.follow(prefix, path); at {
		case nil:
		case d.schema:
			d.counts.Bad++
		default:
			d.counts.Good++
			d.at.node = at
			d.tree.remove(&d.at, at)
		}
		d.restore(prefix, &prefixKeys)
	}
	for update, err := range n.Updates() {
		if err != nil {
			d.counts.Bad++
		} else if at := d.follow(prefix, update.Path); at != nil {
			d.update(at, &update)
		}
		d.restore(prefix, &prefixKeys)
	}
	err := d.tree.finish(&d.at)
	// Keys and values point into the caller's buffer.
	d.at.keys = [keyCount][]byte{}
	clear(d.values[:cap(d.values)])
	return d.counts, err
}

// restore undoes what an update did to the keys of the prefix's own list.
func (d *Decoder) restore(prefix *node, keys *[keyCount][]byte) {
	for _, k := range prefix.keys {
		d.at.bind(k.role, keys[k.role])
	}
}

// follow walks a path down from a node and binds its keys. It returns nil if the
// path leaves the schema.
func (d *Decoder) follow(n *node, path gnmiwire.Path) *node {
	elems := path.Elems()
	for elems.Next() {
		keys := &d.at.keys
		// An element without a name holds keys of the one before (Junos).
		if len(elems.Name) > 0 {
			if n = n.child(elems.Name); n == nil {
				return nil
			}
			keys = nil
		}
		if len(n.keys) > 0 && !d.bindKeys(n, &elems, keys) {
			d.counts.Bad++
			return nil
		}
	}
	if elems.Err() != nil {
		d.counts.Bad++
		return nil
	}
	return n
}

// bindKeys binds a list's keys to the element's, or else to those inherited.
func (d *Decoder) bindKeys(list *node, elems *gnmiwire.Elems, inherited *[keyCount][]byte) bool {
	var keys [keyCount][]byte
	if inherited != nil {
		keys = *inherited
	}
	for name, value, ok := elems.NextKey(); ok; name, value, ok = elems.NextKey() {
		if role, known := list.role(name); known {
			keys[role] = value
		}
	}
	return d.bindAll(list, &keys)
}

func (d *Decoder) bindAll(list *node, keys *[keyCount][]byte) bool {
	for _, k := range list.keys {
		if key := keys[k.role]; len(key) > maxKey || !utf8.Valid(key) {
			return false
		}
		d.at.bind(k.role, keys[k.role])
	}
	return true
}

func (n *node) role(keyName []byte) (key, bool) {
	keyName = withoutModule(keyName)
	if i := slices.IndexFunc(n.keys, func(k listKey) bool { return k.name == string(keyName) }); i >= 0 {
		return n.keys[i].role, true
	}
	return 0, false
}

// replace clears what an atomic notification stands for: all that was subscribed
// under its prefix (gNMI §2.1.1). Above the neighbors, a subscribed path that it does
// not mention is spared: one that brings only the global container is likelier to be
// flagged carelessly than to mean that every peer is gone, and ageing finds that out.
func (d *Decoder) replace(prefix *node, n *gnmiwire.Notification) {
	d.at.atomic = prefix
	for _, path := range d.subscribed {
		if path.contains(prefix) {
			path = prefix
		}
		if path == prefix || prefix.contains(path) && (prefix.bound[keyPeer] || d.mentions(n, prefix, path)) {
			d.at.node = prefix
			clearNode(d.tree, &d.at, path)
		}
	}
}

// mentions reports whether a notification has an update that overlaps a node.
func (d *Decoder) mentions(n *gnmiwire.Notification, prefix, path *node) bool {
	// Following a path binds keys and counts what is bad, so a copy does it.
	scout := *d
	for update, err := range n.Updates() {
		if at := scout.follow(prefix, update.Path); err == nil && at != nil && (at.contains(path) || path.contains(at)) {
			return true
		}
	}
	return false
}

func clearNode(t tree, at *place, n *node) {
	if at.otherProtocol() {
		return
	}
	for _, p := range n.parts {
		t.clear(at, p)
	}
	at.moved = true
}

func (d *Decoder) update(n *node, update *gnmiwire.Update) {
	value, err := update.Value()
	switch {
	case err != nil:
		d.counts.Bad++
	case value.Kind == gnmiwire.JSON:
		d.updateFromJSON(n, value.Bytes)
	case n == d.schema:
		// An update with no path at all says nothing.
	case value.Kind == gnmiwire.List:
		d.values = d.values[:0]
		for element, err := range value.Elements() {
			if err != nil || len(d.values) == maxLeafList {
				d.counts.Bad++
				return
			}
			d.values = append(d.values, element)
		}
		d.set(n)
	default:
		d.values = append(d.values[:0], value)
		d.set(n)
	}
}

// set hands d.values to the tree.
func (d *Decoder) set(n *node) {
	d.at.node = n
	switch {
	case d.at.otherProtocol():
	case n.isLeaf() && d.tree.set(&d.at, n, d.values):
		d.counts.Good++
	default:
		d.counts.Bad++
	}
}
