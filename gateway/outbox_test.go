package gateway

import (
	"context"
	"fmt"
	"net/netip"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/lab/target"
	"github.com/gnmi2snmp/gnmi2snmp/internal/outbox"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// slowly makes each commit take some time.
func slowly(d time.Duration) func(context.Context, state.Batch) error {
	return func(context.Context, state.Batch) error {
		time.Sleep(d)
		return nil
	}
}

func TestFlappingRouterDelaysNoOther(t *testing.T) {
	testenv.Slow(t)
	offline(t, func(t *testing.T, s *offlineSite) {
		noisy, quiet := s.addRouter("noisy", 5000), s.addRouter("quiet", 20)
		s.configure("community: c, queue-size: 10000", "noisy", "quiet")
		s.start()
		for i := range 7 {
			noisy.setAll([]string{"IDLE", "ESTABLISHED"}[i%2])
			if i == 4 {
				quiet.setAll("IDLE")
			}
			time.Sleep(time.Second)
		}
		s.expect(0, quiet, "D")
		time.Sleep(20 * time.Second)
		for history := range s.histories(noisy) {
			if !strings.HasSuffix(history, "D") {
				t.Errorf("the last word of %q is not the true state", history)
			}
		}
		if d := (adminSource{s.Gateway}).Targets().GetGateway().GetDestinations()[0]; d.GetDropped() == 0 || d.GetQueued() > 0 {
			t.Errorf("the queue never filled, or never emptied: %v", d)
		}
	})
}

func TestFallIsNotifiedThoughItsRouterLeavesTheInventory(t *testing.T) {
	for name, deaf := range map[string]bool{"receiver up": false, "receiver down": true} {
		t.Run(name, func(t *testing.T) {
			offline(t, func(_ *testing.T, s *offlineSite) {
				edge := s.addRouter("edge", 1)
				s.addRouter("other", 1)
				s.configure("community: c", "edge", "other")
				s.start()
				s.setDeaf(deaf)
				edge.setAll("IDLE")
				time.Sleep(200 * time.Millisecond)
				s.configure("community: c", "other")
				s.reload()
				if deaf {
					s.Close()
					s.setDeaf(false)
					s.start()
				}
				s.expect(2*time.Second, edge, "D")
				s.configure("community: c", "edge", "other")
				s.reload()
				s.expect(time.Minute, edge, "D")
			})
		})
	}
}

func TestRemovedRouterIsForgottenAfterADay(t *testing.T) {
	for away, want := range map[time.Duration]string{23 * time.Hour: "D", 25 * time.Hour: ""} {
		offline(t, func(_ *testing.T, s *offlineSite) {
			edge := s.addRouter("edge", 1)
			s.addRouter("other", 1)
			s.configure("community: c", "edge")
			s.start()
			s.configure("community: c", "other")
			s.reload()
			s.Close()
			edge.setAll("IDLE")
			time.Sleep(away)
			s.configure("community: c", "edge")
			s.start()
			s.expect(0, edge, want)
		})
	}
}

func TestCleanStopInAMassFailureLosesAndRepeatsNothing(t *testing.T) {
	testenv.Slow(t)
	offline(t, func(t *testing.T, s *offlineSite) {
		edge := s.addRouter("edge", 5000)
		s.store.OnCommit(slowly(10 * time.Millisecond))
		s.configure("community: c", "edge")
		s.start()
		edge.setAll("IDLE")
		time.Sleep(1500 * time.Millisecond)
		s.Close()
		if s.histories(edge)[""] == 0 {
			t.Error("nothing was left for the next run")
		}
		s.start()
		s.expect(0, edge, "D")
	})
}

func TestCrashRepeatsOnlyTheLastWordOfWhatWasInFlight(t *testing.T) {
	offline(t, func(t *testing.T, s *offlineSite) {
		edge := s.addRouter("edge", 200)
		s.store.OnCommit(slowly(300 * time.Millisecond))
		s.configure("community: c", "edge")
		s.start()
		edge.setAll("IDLE")
		time.Sleep(100 * time.Millisecond)
		edge.setAll("ESTABLISHED")
		time.Sleep(2500 * time.Millisecond)
		s.crash()
		s.start()
		got := s.histories(edge)
		if repeated := got["DDU"] + got["DUU"]; repeated == 0 || repeated > 64 || got["DU"]+repeated != edge.peers {
			t.Errorf("heard %v", got)
		}
	})
}

func TestNothingIsSentBeforeItIsStored(t *testing.T) {
	offline(t, func(_ *testing.T, s *offlineSite) {
		edge := s.addRouter("edge", 3)
		s.configure("community: c", "edge")
		s.start()
		s.store.OnCommit(slowly(1900 * time.Millisecond))
		edge.setAll("IDLE")
		s.expect(2500*time.Millisecond, edge, "")
		s.crash()
		s.start()
		s.expect(0, edge, "D")
	})
}

func TestInformAwaitsItsReceiverAcrossRestartsAndReloads(t *testing.T) {
	for name, interrupt := range map[string]func(*offlineSite){
		"stop":   func(s *offlineSite) { s.Close(); s.start() },
		"crash":  func(s *offlineSite) { s.crash(); s.start() },
		"reload": (*offlineSite).reload,
	} {
		t.Run(name, func(t *testing.T) {
			offline(t, func(t *testing.T, s *offlineSite) {
				edge := s.addRouter("edge", 40)
				s.configure("community: old-secret", "edge")
				s.start()
				s.setDeaf(true)
				edge.setAll("IDLE")
				time.Sleep(5 * time.Second)
				if records, _ := s.store.Load(t.Context(), "edge"); len(records) < 80 || strings.Contains(fmt.Sprintf("%s", records), "secret") {
					t.Errorf("the store has %q", records)
				}
				s.configure("community: new, retries: 30", "edge")
				interrupt(s)
				s.setDeaf(false)
				s.expect(time.Minute, edge, "D")
				if got := s.last.Packet.Community; got != "new" {
					t.Errorf("sent with community %q", got)
				}
			})
		})
	}
}

func TestFallAfterACrashFollowsTheUpThatWasSent(t *testing.T) {
	offline(t, func(_ *testing.T, s *offlineSite) {
		edge := s.addRouter("edge", 1)
		edge.setAll("IDLE")
		s.store.OnCommit(slowly(100 * time.Millisecond))
		s.configure("community: c", "edge")
		s.start()
		edge.setAll("ESTABLISHED")
		for s.histories(edge)["U"] == 0 {
			time.Sleep(time.Millisecond)
		}
		s.crash()
		edge.setAll("IDLE")
		s.start()
		// The crash came before the acknowledgement.
		s.expect(0, edge, "UUD")
	})
}

func TestSaveCostsWhatChanged(t *testing.T) {
	testenv.Slow(t)
	offline(t, func(t *testing.T, s *offlineSite) {
		large, small := s.addRouter("large", 1), s.addRouter("small", 1)
		setCounters := func(updates int) {
			for i := range 16_000 {
				large.Update(target.Neighbor(fmt.Sprint("vrf", i), "192.0.2.1"), target.Leaves{"state/session-state": "ESTABLISHED", "state/messages/received/UPDATE": updates})
			}
		}
		setCounters(1000)
		s.configure("community: c", "large", "small")
		s.start()
		var written atomic.Int64
		s.store.OnCommit(func(_ context.Context, changes state.Batch) error {
			for _, records := range changes {
				written.Add(int64(len(records)))
			}
			return nil
		})
		setCounters(0)
		for deadline := time.Now().Add(time.Minute); written.Load() < 16_000; time.Sleep(time.Second) {
			if time.Now().After(deadline) {
				t.Fatal("the discontinuities were not saved")
			}
		}
		written.Store(0)
		small.setAll("IDLE")
		s.expect(1200*time.Millisecond, small, "D")
		if n := written.Load(); n == 0 || n > 10 {
			t.Errorf("one fall wrote %d records", n)
		}
		s.crash()
		s.configure("community: c", "small")
		s.start()
		s.expect(0, small, "D")
	})
}

func TestUnwritableStoreShowsAndStopsNothing(t *testing.T) {
	for cause, commit := range map[string]func(context.Context, state.Batch) error{
		"no space left": func(context.Context, state.Batch) error { return syscall.ENOSPC },
		"more than 2s":  func(ctx context.Context, _ state.Batch) error { <-ctx.Done(); return ctx.Err() },
	} {
		t.Run(cause, func(t *testing.T) {
			offline(t, func(t *testing.T, s *offlineSite) {
				stateError := func() string { return adminSource{s.Gateway}.Targets().GetGateway().GetStateError() }
				edge := s.addRouter("edge", 200)
				s.configure("community: c", "edge")
				s.start()
				s.store.OnCommit(commit)
				edge.setAll("IDLE")
				s.expect(4*time.Second, edge, "D")
				if !s.answers("edge") || !strings.Contains(stateError(), cause) {
					t.Errorf("answers: %v; the error is %q", s.answers("edge"), stateError())
				}
				s.store.OnCommit(nil)
				if time.Sleep(15 * time.Second); stateError() != "" {
					t.Errorf("still %q", stateError())
				}
				s.crash()
				s.start()
				s.expect(0, edge, "D")
			})
		})
	}
}

func TestStandbyDropsWhatItQueuedWhileActive(t *testing.T) {
	offline(t, func(_ *testing.T, s *offlineSite) {
		edge := s.addRouter("edge", 3)
		s.configure("community: c", "edge")
		s.start()
		s.setDeaf(true)
		edge.setAll("IDLE")
		time.Sleep(5 * time.Second)
		s.crash()
		s.setDeaf(false)
		// No host has this address.
		s.configureSNMP("listen: 192.0.2.200", "community: c", "edge")
		s.start()
		s.configure("community: c", "edge")
		s.reload()
		s.expect(time.Minute, edge, "")
	})
}

func TestLongNameIsNoContext(t *testing.T) {
	offline(t, func(t *testing.T, s *offlineSite) {
		s.addRouter("edge", 1)
		s.configure("community: c", "edge")
		s.start()
		agent := netip.MustParseAddr("192.0.2.7")
		for name, want := range map[string]string{strings.Repeat("a", 32): strings.Repeat("a", 32), strings.Repeat("a", 33): ""} {
			if e, _ := s.envelope(name, outbox.Origin{Agent: agent}, "192.0.2.50:162"); e.Context != want || e.Agent != agent {
				t.Errorf("%d octets: %+v", len(name), e)
			}
		}
	})
}

func TestConfiguredEngineRunsOnAcrossStarts(t *testing.T) {
	offline(t, func(t *testing.T, s *offlineSite) {
		s.addRouter("edge", 1)
		s.configureSNMP("engine-id: 0x80007ed905c0ffee", "community: c", "edge")
		s.start()
		first, before := s.engine, s.agent.EngineTime()
		s.Close()
		time.Sleep(time.Hour - 10*time.Second)
		s.start()
		if id := fmt.Sprintf("%x", s.engine.ID); id != "80007ed905c0ffee" || s.engine.Boots != first.Boots || s.agent.EngineTime() != before+3600 {
			t.Errorf("boots %d and time %d became %s, %d and %d", first.Boots, before, id, s.engine.Boots, s.agent.EngineTime())
		}
	})
}
