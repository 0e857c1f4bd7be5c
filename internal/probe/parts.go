package probe

import (
	"cmp"
	"fmt"
	"io"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/printable"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
)

// shownInterfaces keeps the report of a large router readable.
const shownInterfaces = 100

// describePart says what a part holds, or why it is not served. Its flag has its name.
func describePart(target config.Target, r *router.Router, part device.Part) string {
	switch status := r.PartStatus(part); {
	case !target.Collection.Wants(part):
		return "not asked for; add --" + part.String()
	case !r.Snapshot().Served().Has(part):
		return printable.Text("none: " + cmp.Or(status.LastErrorText(), "the router gave no data"))
	default:
		return printable.Text(status.Summary)
	}
}

func printInterfaces(w io.Writer, snapshot *netif.Snapshot) {
	if snapshot == nil {
		return
	}
	fmt.Fprint(w, "\nInterfaces\n  NAME\tIFINDEX\tSTATE\tMBIT/S\tADDRESSES\tDESCRIPTION\n")
	made := 0
	for i, in := range snapshot.Interfaces {
		mark := ""
		if in.Index != in.OwnIndex {
			mark = "*"
			made++
		}
		if i < shownInterfaces {
			fmt.Fprintf(w, "  %s\t%d%s\t%v\t%d\t%d\t%s\n", printable.Text(in.Name), in.Index, mark, in.Oper, in.Speed, len(in.Addresses), printable.Text(in.Description))
		}
	}
	if more := len(snapshot.Interfaces) - shownInterfaces; more > 0 {
		fmt.Fprintf(w, "  and %d more\n", more)
	}
	if made > 0 {
		fmt.Fprintf(w, "  * The router gives no usable ifindex for %d of %d, so theirs is made from the name.\n", made, len(snapshot.Interfaces))
	}
}

func printPlatform(w io.Writer, snapshot *device.Snapshot) {
	hardware := snapshot.Platform
	if hardware == nil {
		return
	}
	fmt.Fprintf(w, "\nPlatform\n  model\t%s\n", printable.Text(cmp.Or(snapshot.Product.Model, "not given")))
	fmt.Fprintf(w, "  version\t%s\n", printable.Text(cmp.Or(snapshot.Product.Version, "not given, so sysDescr names neither it nor the model")))
	for _, p := range hardware.Processors {
		fmt.Fprintf(w, "  %s\t%d%%\n", printable.Text(p.Name), p.Load)
	}
	if len(hardware.Processors) == 0 {
		fmt.Fprint(w, "  processors\tnot given, so hrProcessorTable has no rows\n")
	}
	for _, m := range hardware.Memories {
		fmt.Fprintf(w, "  %s\t%d of %d MiB used\n", printable.Text(m.Name), m.Used>>20, m.Size>>20)
	}
	if len(hardware.Memories) == 0 {
		fmt.Fprint(w, "  memory\tits size and use are not both given, so hrStorageTable has no rows\n")
	}
}
