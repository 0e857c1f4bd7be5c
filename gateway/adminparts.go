package gateway

import (
	"errors"

	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/internal/router"
	"github.com/gnmi2snmp/gnmi2snmp/internal/telemetry"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
)

func describeState(state router.State) adminpb.State {
	return [...]adminpb.State{
		router.Connecting: adminpb.State_STATE_CONNECTING, router.Up: adminpb.State_STATE_UP,
		router.Stale: adminpb.State_STATE_STALE, router.Down: adminpb.State_STATE_DOWN,
	}[state]
}

// describeFeeds returns the feeds that a router's settings ask for.
func (r *servedRouter) describeFeeds(snapshot *device.Snapshot) (feeds []*adminpb.Feed) {
	for part := range device.PartCount {
		if !r.target.Collection.Wants(part) {
			continue
		}
		status := r.router.PartStatus(part)
		feeds = append(feeds, &adminpb.Feed{
			Name: part.String(), State: describeState(status.State), StateSince: timestamp(status.Since),
			Summary: status.Summary, LastError: status.LastErrorText(),
			Absent: !(snapshot.Served() | snapshot.Expected).Has(part) && errors.Is(status.LastError, telemetry.ErrAllRefused),
		})
	}
	return feeds
}

func countInterfaces(counts *adminpb.Counts, snapshot *netif.Snapshot) {
	if snapshot == nil {
		return
	}
	counts.Interfaces = uint32(len(snapshot.Interfaces))
	for _, in := range snapshot.Interfaces {
		if in.Oper == netif.Up {
			counts.InterfacesUp++
		}
	}
}

func describeInterfaces(snapshot *device.Snapshot) (all []*adminpb.Interface) {
	if snapshot.Interfaces == nil {
		return nil
	}
	for _, in := range snapshot.Interfaces.Interfaces {
		described := &adminpb.Interface{
			Name: in.Name, Index: in.Index, Description: in.Description,
			State: in.Oper.String(), Enabled: in.Admin != netif.Down, Since: timestamp(in.Changed.Time(snapshot.System.Boot)),
			SpeedMbps: in.Speed, Mtu: in.MTU, Mac: in.MAC.String(), Parent: in.Parent, Lag: in.Aggregate,
			InOctets: in.Counters[netif.InOctets], OutOctets: in.Counters[netif.OutOctets],
			InErrors: in.Counters[netif.InErrors], OutErrors: in.Counters[netif.OutErrors],
		}
		for _, address := range in.Addresses {
			described.Addresses = append(described.Addresses, address.Prefix.String())
		}
		all = append(all, described)
	}
	return all
}

func describePlatform(hardware *device.Hardware) *adminpb.Platform {
	if hardware == nil {
		return nil
	}
	platform := &adminpb.Platform{}
	for _, p := range hardware.Processors {
		platform.Processors = append(platform.Processors, &adminpb.Processor{Name: p.Name, Index: p.Index, LoadPercent: uint32(p.Load)})
	}
	for _, m := range hardware.Memories {
		platform.Memories = append(platform.Memories, &adminpb.Memory{Name: m.Name, Index: m.Index, SizeBytes: m.Size, UsedBytes: m.Used})
	}
	names := make(map[uint32]string, len(hardware.Components))
	for _, c := range hardware.Components {
		names[c.Index] = c.Name
	}
	for _, c := range hardware.Components {
		platform.Components = append(platform.Components, &adminpb.Component{
			Name: c.Name, Index: c.Index, Parent: names[c.Parent], Class: c.Class.String(),
			Description: c.Description, Model: c.Model, Serial: c.Serial,
		})
	}
	return platform
}
