package router

import (
	"time"

	"github.com/openconfig/gnmi/proto/gnmi"

	"github.com/gnmi2snmp/gnmi2snmp/internal/gnmiwire"
	"github.com/gnmi2snmp/gnmi2snmp/internal/model"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/internal/yangtree"
)

// Compare reads into a second tree, which is never served.
func (f *feedSync) Compare(paths []*gnmi.Path) (telemetry.Receiver, func() bool) {
	var second model.Tree
	f.update(func(time.Time) { second = f.feed.NewTree() })
	decoder, began := second.Decoder(paths, true), time.Now()
	receive := func(n *gnmiwire.Notification) (useful bool, err error) {
		f.update(func(now time.Time) {
			counts, applyErr := decoder.Apply(now, n)
			useful, err = counts.Good > 0, applyErr
		})
		return useful, err
	}
	return receive, func() (same bool) {
		f.update(func(time.Time) {
			if same = sameRows(f.tree, second); same && began.After(f.counts.lastData()) {
				f.counts.last.Store(began.UnixNano())
			}
		})
		return same
	}
}

// sameRows is false for trees that keep no rows, since they cannot be compared.
func sameRows(a, b model.Tree) bool {
	type rowTree interface{ Root() *yangtree.Row }
	rowsA, okA := a.(rowTree)
	rowsB, okB := b.(rowTree)
	return okA && okB && yangtree.SameRows(rowsA.Root(), rowsB.Root())
}
