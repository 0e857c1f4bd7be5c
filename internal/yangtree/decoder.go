package yangtree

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
	// maxLeafList is the most values in a leaf-list. It is more than the four-octet
	// items that fit the largest message of a routing protocol.
	maxLeafList = 16_384
)

// A Sink takes what a Decoder finds. It must copy the keys and values that it keeps.
type Sink interface {
	// Set stores a leaf, which has one value unless it is a leaf-list. It reports
	// whether the keys and values were usable. An unusable value makes the leaf absent.
	Set(at *Cursor, leaf *Node, values []gnmiwire.Value) bool
	// Clear deletes a span's leaves from every row that the cursor's keys select.
	Clear(at *Cursor, span Span)
	// Finish ends a notification. After an error the sink is incomplete for good.
	Finish(at *Cursor) error
}

// A Cursor is the decoder's position in a notification.
type Cursor struct {
	// Now is when the notification arrived, and Timestamp the router's time for it.
	Now       time.Time
	Timestamp int64
	// Sampled is true if the stream repeats its values, and false if it sends changes.
	Sampled bool
	// Entries counts the JSON list entries begun, which tells apart those without keys.
	Entries int

	// atomic is the prefix of an atomic notification, and deleted the node that a
	// delete names. Each is nil otherwise.
	atomic, deleted *Node
	// node is where the path has led. Only the keys on the way to it are valid.
	node  *Node
	keys  keys
	moved bool
}

// Key returns the value of a key, or nil if the path left it out or gave a wildcard.
func (c *Cursor) Key(k Key) []byte {
	if entry := c.node.entry; entry != nil && entry.key == k {
		return entry.value
	}
	if !c.node.hasKey[k] || !isSpecific(c.keys[k]) {
		return nil
	}
	return c.keys[k]
}

func isSpecific(key []byte) bool { return len(key) > 0 && string(key) != "*" }

// Moved reports whether a key may have changed since the last call. Until one does, a
// sink need not look its row up again.
func (c *Cursor) Moved() (moved bool) {
	moved, c.moved = c.moved, false
	return moved
}

func (c *Cursor) bind(k Key, value []byte) {
	c.moved = c.moved || !bytes.Equal(c.keys[k], value)
	c.keys[k] = value
}

// Counts says what became of the leaves of a notification.
type Counts struct {
	// Good leaves were stored or deleted. Bad ones are in the schema but had an
	// unusable key or value. Leaves outside the schema are not counted.
	Good, Bad int
}

// A Decoder applies the notifications of one stream to a sink.
type Decoder struct {
	// BadLeaves, if set, is told of what is counted as bad.
	BadLeaves *BadLeaves

	root *Node
	sink Sink
	// subscribed is what the stream was asked for, which limits what an atomic
	// notification replaces.
	subscribed []*Node
	confined   bool

	at     Cursor
	counts Counts
	values []gnmiwire.Value
}

// NewDecoder returns the decoder for a stream that subscribed to paths. sampled is true
// if the stream repeats its values.
func NewDecoder(schema *Schema, sink Sink, paths []*gnmi.Path, sampled bool) *Decoder {
	d := &Decoder{root: &schema.Root, sink: sink, at: Cursor{Sampled: sampled}}
	for _, path := range paths {
		n := d.root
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

// Leaves returns the paths of all leaves that the decoder reads, as Node.Leaves does.
func (d *Decoder) Leaves() []string { return d.root.Leaves() }

// Confine makes the decoder ignore what its stream did not subscribe to. Some routers send
// everything on every stream, and a delete reaches every stream that it overlaps.
func (d *Decoder) Confine() { d.confined = true }

// Apply applies a notification: its deletes, then its updates. A bad leaf is counted,
// and does not harm the others. The error is that of the sink's Finish.
func (d *Decoder) Apply(now time.Time, n *gnmiwire.Notification) (Counts, error) {
	d.counts = Counts{}
	d.at = Cursor{Now: now, Timestamp: n.Timestamp, Sampled: d.at.Sampled, moved: true}
	prefix := d.follow(d.root, n.Prefix)
	if prefix == nil {
		return d.counts, nil
	}
	prefixKeys := d.at.keys

	// Taken literally, an atomic notification without a prefix would wipe the router's
	// whole state. No router means that.
	if n.Atomic && prefix != d.root {
		d.replace(prefix, n)
	}
	for path := range n.Deletes() {
		if at := d.follow(prefix, path); at != nil {
			d.delete(at)
		}
		d.restoreKeys(prefix, &prefixKeys)
	}
	for update, err := range n.Updates() {
		if err != nil {
			d.countBad(prefix, "a malformed update")
		} else if at := d.follow(prefix, update.Path); at != nil {
			d.update(at, &update)
		}
		d.restoreKeys(prefix, &prefixKeys)
	}
	err := d.sink.Finish(&d.at)
	// Keys and values point into the caller's buffer.
	d.at.keys = keys{}
	clear(d.values[:cap(d.values)])
	return d.counts, err
}

// restoreKeys undoes what an update did to the keys of the prefix's own list.
func (d *Decoder) restoreKeys(prefix *Node, values *keys) {
	for _, k := range prefix.listKeys {
		d.at.bind(k.Key, values[k.Key])
	}
}

// follow walks a path down from a node and binds its keys. It returns nil if the path
// leaves the schema.
func (d *Decoder) follow(n *Node, path gnmiwire.Path) *Node {
	elems := path.Elems()
	for elems.Next() {
		// An element without a name holds more keys of the one before (Junos).
		named := len(elems.Name) > 0
		if named {
			if n = n.child(elems.Name); n == nil {
				return nil
			}
		}
		if len(n.listKeys) > 0 && !d.enterElem(n, &elems, named) {
			return nil
		}
	}
	if elems.Err() != nil {
		d.countBad(n, "a malformed path")
		return nil
	}
	return n
}

func (d *Decoder) enterElem(list *Node, elems *gnmiwire.Elems, named bool) bool {
	var values keys
	if !named {
		values = d.at.keys
	}
	for name, value, ok := elems.NextKey(); ok; name, value, ok = elems.NextKey() {
		if key, known := list.keyNamed(name); known {
			values[key] = value
		}
	}
	return d.enter(list, &values)
}

// enter binds the keys of a list entry, and reports whether the entry is to be read.
func (d *Decoder) enter(list *Node, values *keys) bool {
	for _, k := range list.listKeys {
		value := values[k.Key]
		if len(value) > maxKey || !utf8.Valid(value) {
			d.countBad(list.parent, "a key of "+list.name+" that is too long or not UTF-8")
			return false
		}
		if k.Only != "" && isSpecific(value) && !bytes.EqualFold(WithoutModule(value), []byte(k.Only)) {
			return false
		}
		if list.excluded != nil && list.excludes(k.Key, string(value)) {
			return false
		}
		d.at.bind(k.Key, value)
	}
	return true
}

// replace clears what an atomic notification stands for: all that was subscribed to
// under its prefix (gNMI §2.1.1). Outside a list that is SentAsUnits, a subscribed path
// that it does not mention is spared. There the flag is more likely careless than meant
// to say that every row is gone, and ageing removes the rows if they are.
func (d *Decoder) replace(prefix *Node, n *gnmiwire.Notification) {
	d.at.atomic = prefix
	for _, path := range d.subscribed {
		switch {
		case path.contains(prefix):
			d.clear(prefix, prefix)
		case prefix.contains(path) && (prefix.inUnit || d.mentions(n, prefix, path)):
			d.clear(prefix, path)
		}
	}
}

// mentions reports whether a notification has an update that overlaps a node.
func (d *Decoder) mentions(n *gnmiwire.Notification, prefix, path *Node) bool {
	// Following a path binds keys and counts bad ones, so it is done on a copy.
	trial := *d
	trial.BadLeaves = nil
	for update, err := range n.Updates() {
		if at := trial.follow(prefix, update.Path); err == nil && at != nil && (at.contains(path) || path.contains(at)) {
			return true
		}
	}
	return false
}

func (d *Decoder) delete(n *Node) {
	if n == d.root {
		// No router means to delete its whole state.
		d.countBad(n, "a delete of everything")
		return
	}
	if n.leaf != nil && n.indivisible != nil {
		n = n.indivisible.parent
	}
	d.counts.Good++
	d.at.deleted = n
	if d.confined && !d.isSubscribed(n) {
		for _, path := range d.subscribed {
			if n.contains(path) {
				d.clear(n, path)
			}
		}
	} else {
		d.clear(n, n)
	}
	d.at.deleted = nil
}

func (d *Decoder) isSubscribed(n *Node) bool {
	return slices.ContainsFunc(d.subscribed, func(path *Node) bool { return path.contains(n) })
}

// clear deletes the leaves under n. Rows are selected by the keys on the way to keyed,
// which is n or above it.
func (d *Decoder) clear(keyed, n *Node) {
	d.at.node = keyed
	for _, span := range n.spans {
		d.sink.Clear(&d.at, span)
	}
	d.at.moved = true
}

func (d *Decoder) update(n *Node, update *gnmiwire.Update) {
	value, err := update.Value()
	switch {
	case err != nil:
		d.setUnreadable(n, "a malformed value")
	case value.Kind == gnmiwire.JSON:
		d.updateFromJSON(n, value.Bytes)
	case n == d.root:
		// An update with no path at all says nothing.
	case value.Kind == gnmiwire.List:
		d.values = d.values[:0]
		for element, err := range value.Elements() {
			if err != nil || len(d.values) == maxLeafList {
				d.setUnreadable(n, "a list that is malformed or too long")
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

// set hands d.values to the sink.
func (d *Decoder) set(n *Node) {
	switch {
	case d.confined && !d.isSubscribed(n):
	case n.leaf == nil:
		d.countBad(n, "a scalar in place of a container")
	case d.store(n):
		d.counts.Good++
	default:
		d.countBad(n, describe(d.values))
	}
}

func (d *Decoder) store(leaf *Node) bool {
	if d.at.node != nil && d.at.node.entry != leaf.entry {
		d.at.moved = true
	}
	d.at.node = leaf
	return d.sink.Set(&d.at, leaf, d.values)
}

// setUnreadable is for a value that cannot even be given to a parser. A leaf becomes absent.
// A container is left as it is, since to empty it would say that its rows are gone.
func (d *Decoder) setUnreadable(n *Node, what string) {
	if d.confined && !d.isSubscribed(n) {
		return
	}
	if n.leaf != nil {
		d.values = append(d.values[:0], gnmiwire.Value{})
		d.store(n)
	}
	d.countBad(n, what)
}

func (d *Decoder) countBad(n *Node, what string) {
	d.counts.Bad++
	if d.BadLeaves != nil {
		d.BadLeaves.add(n, &d.at.keys, what)
	}
}
