package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"sort"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
	"github.com/gnmi2snmp/gnmi2snmp/translate"
)

const (
	// repetitions is what each GETBULK asks for.
	repetitions = 25
	// maxInstances bounds a whole walk, and so the memory of a comparison.
	maxInstances     = 5_000_000
	progressInterval = 2 * time.Second
)

// A walker reads the agent's side of the tables. It takes instances in any order, since
// some agents get that wrong, and stops only at one that it has seen before.
type walker struct {
	agent   *snmpclient.Client
	objects []translate.Object
	// tables has the table of each object, by the object's name.
	tables map[string]*table
	seen   map[string]bool

	// branches has all that was walked, in order.
	branches []*branch
	// answered has the text of each subtree in which the agent has anything.
	answered map[string]bool

	progress     io.Writer
	lastProgress time.Time
}

// A branch is an object of the agent, or else an arc below which the gateway knows none.
type branch struct {
	// Object has only an OID if it is unknown. Such values are not kept, as they may be secrets.
	translate.Object
	instances int
	// cut is set if there may be more.
	cut bool
}

func newWalker(agent *snmpclient.Client, objects []translate.Object, tables []*table, progress io.Writer) *walker {
	w := &walker{
		agent: agent, objects: objects, tables: map[string]*table{}, seen: map[string]bool{}, answered: map[string]bool{},
		progress: progress, lastProgress: time.Now(),
	}
	for _, t := range tables {
		for _, o := range t.objects {
			w.tables[o.Name] = t
		}
	}
	return w
}

func (w *walker) walk(ctx context.Context) error {
	for i, o := range w.objects {
		if i > 0 && slices.Equal(o.Subtree, w.objects[i-1].Subtree) {
			continue
		}
		for at := o.Subtree; at != nil; {
			columns, err := w.agent.Read(ctx, []snmpserver.OID{at}, repetitions)
			if err != nil {
				return fmt.Errorf("after %v: %w", at, err)
			}
			if at, err = w.take(o.Subtree, columns[0]); err != nil {
				return err
			}
		}
	}
	if len(w.seen) == 0 {
		return errors.New("it has none of the MIBs that the gateway would serve; check its view, and the keys mibs and persona")
	}
	return nil
}

// take stores a reply, and returns where to go on, or nil at the end of the subtree.
func (w *walker) take(subtree snmpserver.OID, column snmpclient.Column) (next snmpserver.OID, err error) {
	for _, b := range column {
		switch name := b.Name.String(); {
		case b.Value.Type == snmpserver.TypeEndOfMibView || !hasPrefix(b.Name, subtree):
			return nil, nil
		case w.seen[name]:
			return nil, fmt.Errorf("it walks in a loop through %s", name)
		case len(w.seen) == maxInstances:
			return nil, fmt.Errorf("it has more than %d values in these MIBs", maxInstances)
		default:
			w.seen[name] = true
		}
		w.answered[subtree.String()] = true
		br := w.branchOf(b.Name)
		if w.store(br, b); br.cut {
			return append(slices.Clone(br.OID[:len(br.OID)-1]), br.OID[len(br.OID)-1]+1), nil
		}
		next = b.Name
	}
	return next, nil
}

func (w *walker) store(br *branch, b snmpserver.VarBind) {
	t, limit := w.tables[br.Name], maxSampleRows
	if t != nil && exists(b.Value) {
		t.theirs.put(br.Object, b)
	}
	if t != nil && len(t.ours) > 0 {
		limit = maxRows
	}
	if br.instances++; br.instances == limit {
		if br.cut = true; t != nil {
			t.cutAt(b.Name[len(br.OID):])
		}
	}
	if time.Since(w.lastProgress) >= progressInterval {
		w.lastProgress = time.Now()
		fmt.Fprintf(w.progress, "%d values read from the agent; now at %s\n", len(w.seen), cmp.Or(br.Name, br.OID.String()))
	}
}

func (w *walker) branchOf(name snmpserver.OID) *branch {
	if n := len(w.branches); n > 0 && hasPrefix(name, w.branches[n-1].OID) {
		return w.branches[n-1]
	}
	// The objects on either side of name share the most arcs with it.
	i, known := sort.Search(len(w.objects), func(i int) bool { return slices.Compare(w.objects[i].OID, name) > 0 }), 0
	for _, o := range w.objects[max(i-1, 0):min(i+1, len(w.objects))] {
		known = max(known, commonArcs(name, o.OID))
	}
	br := &branch{Object: translate.Object{OID: name[:min(known+1, len(name))]}}
	if i > 0 && hasPrefix(name, w.objects[i-1].OID) {
		br.Object = w.objects[i-1]
	}
	w.branches = append(w.branches, br)
	return br
}
