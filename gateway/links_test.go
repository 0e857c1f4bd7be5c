package gateway

import (
	"os"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
)

func TestLinkNotificationsOutliveACrash(t *testing.T) {
	offline(t, func(t *testing.T, s *offlineSite) {
		edge := s.addRouter("edge", 1)
		const state = "/interfaces/interface[name=eth1]/state"
		edge.Update(state, target.Leaves{"ifindex": 7, "oper-status": "UP"})
		s.configure("community: c", "edge")
		config, err := os.ReadFile(s.file)
		if err == nil {
			err = os.WriteFile(s.file, append(config, "interfaces: true\n"...), 0o600)
		}
		if err != nil {
			t.Fatal(err)
		}
		s.start()

		// The fall is stored but not delivered, and the rise happens while no gateway runs.
		s.setDeaf(true)
		edge.Set(state+"/oper-status", "DOWN")
		time.Sleep(time.Second)
		s.crash()
		edge.Set(state+"/oper-status", "UP")
		s.setDeaf(false)
		s.start()
		time.Sleep(time.Minute)

		s.mu.Lock()
		defer s.mu.Unlock()
		if got := s.heard["link 7"]; got != "DU" {
			t.Errorf("heard %q of the link, want DU", got)
		}
	})
}
