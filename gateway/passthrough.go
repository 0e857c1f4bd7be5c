package gateway

import (
	"github.com/gnmi2snmp/gnmi2snmp/internal/passthrough"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

// OpenShare implements passthrough.Share.
func (r *servedRouter) OpenShare(req *snmpserver.Request) (snmpserver.WritableView, []snmpserver.OID) {
	return r.view.SharedView(req, r.router.Snapshot(), r.target.Collection.Parts())
}

// runOwnAgents keeps in contact with the agents of the running routers that have pass-through.
func (g *Gateway) runOwnAgents() {
	var agents []*passthrough.Agent
	for r := range g.running() {
		if r.ownAgent != nil {
			agents = append(agents, r.ownAgent)
		}
	}
	g.passThrough.Run(agents...)
}

// describeOwnAgent returns nil without pass-through.
func (r *servedRouter) describeOwnAgent() *adminpb.OwnAgent {
	if r.ownAgent == nil {
		return nil
	}
	status := r.ownAgent.Status()
	a := &adminpb.OwnAgent{Address: r.target.Agent.Own.Address, Answered: status.Answered, Failed: status.Failed, Shed: status.Shed}
	if status.Failure != nil {
		a.Error = status.Failure.Error()
	}
	return a
}
