package objects

import (
	"sync"
	"time"
	"weak"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
	"github.com/gnmi2snmp/gnmi2snmp/internal/netif"
	"github.com/gnmi2snmp/gnmi2snmp/translate/internal/mib"
)

// fleetMemoAge is how long a memo of the gateway's own view lasts, which has no snapshots.
const fleetMemoAge = time.Second

// A memo holds what takes a pass over a table to find out, for as long as the snapshot
// stays the same. Its pointers are weak, so that it keeps no snapshot alive.
type memo struct {
	peers      weak.Pointer[bgp.Snapshot]
	routes     weak.Pointer[bgp.RIB]
	interfaces weak.Pointer[netif.Snapshot]
	platform   weak.Pointer[device.Hardware]
	began      time.Time

	mu sync.Mutex
	// views is by PDUState.Instance.
	views map[uint32]*viewMemo
}

type viewMemo struct {
	gaps        mib.Gaps[Row]
	summaryOnce sync.Once
	summary     summary
}

// Gaps is the function of that name in a mib.Walker.
func Gaps(r *Row) *mib.Gaps[Row] { return &r.pdu.viewMemo().gaps }

func (m *memo) holdsFor(pdu *PDUState) bool {
	if pdu.Device.Fleet != nil {
		return pdu.now().Sub(m.began) < fleetMemoAge
	}
	return m.peers.Value() == pdu.Peers && m.routes.Value() == pdu.Routes &&
		m.interfaces.Value() == pdu.Interfaces && m.platform.Value() == pdu.Platform
}

func (pdu *PDUState) viewMemo() *viewMemo {
	if pdu.memo != nil {
		return pdu.memo
	}
	m := pdu.Device.caches.memo.Load()
	if m == nil || !m.holdsFor(pdu) {
		m = &memo{
			peers: weak.Make(pdu.Peers), routes: weak.Make(pdu.Routes), interfaces: weak.Make(pdu.Interfaces),
			platform: weak.Make(pdu.Platform), began: pdu.now(), views: map[uint32]*viewMemo{},
		}
		pdu.Device.caches.memo.Store(m)
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if pdu.memo = m.views[pdu.Instance]; pdu.memo == nil {
		pdu.memo = &viewMemo{}
		m.views[pdu.Instance] = pdu.memo
	}
	return pdu.memo
}
