// Package hardware makes up a router's interfaces and platform, as OpenConfig.
// Its leaves are computed as they are sent, so a counter is exact whenever it is sampled.
package hardware

import (
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

// PacketSize is the size of every packet, in octets.
const PacketSize = 500

// The types of an interface, as IANA names them.
const (
	Ethernet = "ethernetCsmacd"
	LAG      = "ieee8023adLag"
	Loopback = "softwareLoopback"
)

// An Interface is a port, a LAG or a loopback.
type Interface struct {
	Name, Description, Type string

	Index     uint32 // zero if the router reports none
	Gigabits  int    // the speed of a port
	LAG       string // that a port is a member of
	Shut      bool
	Traffic   Traffic // a LAG carries that of its members instead
	Addresses []netip.Prefix
	VLANs     []VLAN

	unplugged bool
	changed   time.Time     // the last move up or down
	earlier   time.Duration // how long it was up before that
}

// A VLAN is a subinterface. It reports no ifindex, as on many real routers.
type VLAN struct {
	ID          int
	Description string
	Traffic     Traffic
	Addresses   []netip.Prefix
}

// Traffic is the steady load of an interface that is up, in Mbit/s.
type Traffic struct{ In, Out uint64 }

// A Device is a router's hardware at one moment. It is never modified.
type Device struct {
	serial     string
	interfaces []Interface
}

// New returns a device whose interfaces have not changed since boot. Their counters start with a
// day of traffic, so that they need more than 32 bits.
func New(serial string, boot time.Time, interfaces []Interface) Device {
	d := Device{serial, slices.Clone(interfaces)}
	for i := range d.interfaces {
		d.interfaces[i].changed, d.interfaces[i].earlier = boot, 24*time.Hour
	}
	return d
}

// Data is a [target.Data] of the whole device.
func (d Device) Data(want target.Filter) iter.Seq[target.Batch] {
	return func(yield func(target.Batch) bool) {
		for _, b := range d.platform(want) {
			if !yield(b) {
				return
			}
		}
		if want.Overlaps(interfacesPath) {
			now := time.Now()
			for i := range d.interfaces {
				if !yield(d.render(i, now)) {
					return
				}
			}
		}
	}
}

// SetLink plugs or unplugs an interface. It returns the new device, and the change that leads there.
func (d Device) SetLink(name string, up bool) (Device, target.Data, error) {
	return d.change(name, func(f *Interface) { f.unplugged = !up })
}

// SetEnabled enables or shuts an interface, and returns what SetLink does.
func (d Device) SetEnabled(name string, enabled bool) (Device, target.Data, error) {
	return d.change(name, func(f *Interface) { f.Shut = !enabled })
}

func (d Device) change(name string, edit func(*Interface)) (Device, target.Data, error) {
	at := d.find(name)
	if at < 0 {
		return d, nil, fmt.Errorf("no interface %s", name)
	}
	next, now := Device{d.serial, slices.Clone(d.interfaces)}, time.Now()
	edit(&next.interfaces[at])
	touched := []int{at}
	if lag := d.find(d.interfaces[at].LAG); lag >= 0 {
		touched = append(touched, lag)
	}
	var batches []target.Batch
	for _, i := range touched {
		if d.status(i) != next.status(i) {
			next.interfaces[i].changed, next.interfaces[i].earlier = now, d.uptime(i, now)
		}
		batches = append(batches, next.render(i, now))
	}
	return next, target.Batches(batches...), nil
}

func (d Device) find(name string) int {
	return slices.IndexFunc(d.interfaces, func(f Interface) bool { return f.Name == name })
}

// status returns the oper-status of interface i.
func (d Device) status(i int) string {
	switch f := &d.interfaces[i]; {
	case f.Shut || f.unplugged:
		return "DOWN"
	case f.Type == LAG && !slices.ContainsFunc(d.members(i), d.up):
		return "LOWER_LAYER_DOWN"
	}
	return "UP"
}

func (d Device) up(i int) bool { return d.status(i) == "UP" }

func (d Device) members(lag int) (members []int) {
	for i := range d.interfaces {
		if d.interfaces[i].LAG == d.interfaces[lag].Name {
			members = append(members, i)
		}
	}
	return members
}

// uptime returns how long interface i has been up in all. Counters are made from it, so they
// advance while it is up and never fall.
func (d Device) uptime(i int, now time.Time) time.Duration {
	f := &d.interfaces[i]
	if d.up(i) {
		return f.earlier + now.Sub(f.changed)
	}
	return f.earlier
}

// entry returns the path of an entry of a list.
func entry(container target.Path, list, key, value string) target.Path {
	return append(slices.Clip(container), &gnmi.PathElem{Name: list, Key: map[string]string{key: value}})
}

// under returns a path that goes on from p by names that are separated by slashes. Unlike
// [target.MustPath] it is cheap enough to call for each leaf of each sample.
func under(p target.Path, names string) target.Path {
	p = slices.Clip(p)
	for name := range strings.SplitSeq(names, "/") {
		p = append(p, &gnmi.PathElem{Name: name})
	}
	return p
}

// A writer adds leaves to a batch, below a path that is relative to the batch's prefix.
type writer struct {
	batch *target.Batch
	path  target.Path
}

func (w writer) in(names string) writer { return writer{w.batch, under(w.path, names)} }

func (w writer) at(list, key, value string) writer {
	return writer{w.batch, entry(w.path, list, key, value)}
}

func (w writer) set(names string, value any) { w.batch.Add(under(w.path, names).Proto(), value) }
