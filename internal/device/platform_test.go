package device

import (
	"log/slog"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/bgp"
)

func TestProductOutlastsItsFeedAndTheProcess(t *testing.T) {
	open := func(saved Records) *Store {
		return NewStore(bgp.Options{}, saved, func() {}, slog.New(slog.DiscardHandler))
	}
	want := Product{Model: "MX204", Version: "24.4R1"}
	check := func(when string, s *Store) {
		t.Helper()
		if got := s.Snapshot().Product; got != want {
			t.Errorf("%s: got %+v, want %+v", when, got, want)
		}
	}
	s := open(nil)
	s.PublishPlatform(&Hardware{}, want)
	s.Withdraw(Platform)
	check("after a loss", s)
	s.PublishPlatform(&Hardware{}, Product{Model: "MX204"})
	check("after a sync without the version", s)

	events, _ := s.Events(time.Now(), false)
	if again, _ := s.Events(time.Now(), false); again.Changed[productKey] != nil {
		t.Error("the product is saved again without a change")
	}
	s = open(events.Changed)
	s.PublishPeers()
	check("after a restart", s)

	want.Version = "25.2R1"
	s.PublishPlatform(&Hardware{}, Product{Version: "25.2R1"})
	check("after an upgrade", s)
}
