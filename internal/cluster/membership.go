package cluster

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	"go.etcd.io/etcd/api/v3/v3rpc/rpctypes"
	clientv3 "go.etcd.io/etcd/client/v3"
)

const (
	// renewInterval is how often the lease is renewed, and the members are read. A read
	// also proves that etcd has a quorum, which the silence of a watch would not.
	renewInterval = time.Second
	// renewTimeout leaves time to try other endpoints before the lease ends.
	renewTimeout = 1500 * time.Millisecond
	// outageTime is how long renewals fail before etcd counts as out of reach.
	outageTime = 3 * time.Second

	// The keys of a router that has been out of the fleet for retention are deleted.
	retention     = 24 * time.Hour
	sweepInterval = time.Hour
)

var (
	errNotJoined = errors.New("etcd has not answered yet")
	errNameTaken = errors.New("another gateway has joined with the same cluster.member")
)

// A registration keeps a member's key in etcd.
type registration struct {
	name, address string
	lease         clientv3.LeaseID
	// joined is true once the key has been written.
	joined bool
}

// renew returns the addresses of all members. rejoined is true if the key had to be written.
func (r *registration) renew(ctx context.Context, e *etcd) (addresses map[string]string, rejoined bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, renewTimeout)
	defer cancel()
	if err := r.renewLease(ctx, e); err != nil {
		return nil, false, err
	}
	members, err := e.list(ctx, memberKeys)
	if err != nil {
		return nil, false, err
	}
	if own := members[r.name]; own == nil || clientv3.LeaseID(own.Lease) != r.lease {
		if rejoined, err = true, r.join(ctx, e, own); err != nil {
			return nil, false, err
		}
	}
	addresses = map[string]string{}
	for name, kv := range members {
		addresses[name] = string(kv.Value)
	}
	return addresses, rejoined, nil
}

func (r *registration) renewLease(ctx context.Context, e *etcd) error {
	if r.lease != clientv3.NoLease {
		if _, err := e.KeepAliveOnce(ctx, r.lease); !errors.Is(err, rpctypes.ErrLeaseNotFound) {
			return err
		}
	}
	granted, err := e.Grant(ctx, int64(leaseTime/time.Second))
	if err == nil {
		r.lease = granted.ID
	}
	return err
}

// join writes the member's key, in place of another if that is not nil.
func (r *registration) join(ctx context.Context, e *etcd, other *mvccpb.KeyValue) error {
	if other != nil {
		if r.joined {
			return errNameTaken
		}
		// It is from a run that crashed. Its routers need not wait for its lease to end.
		if _, err := e.Revoke(ctx, clientv3.LeaseID(other.Lease)); err != nil && !errors.Is(err, rpctypes.ErrLeaseNotFound) {
			return err
		}
	}
	_, err := e.Put(ctx, e.key(memberKeys, r.name), r.address, clientv3.WithLease(r.lease))
	r.joined = r.joined || err == nil
	return err
}

func (m *Member) keepMembership(ctx context.Context) {
	r := &registration{name: m.config.Member, address: m.address}
	for {
		err := m.stayConnected(ctx, r)
		if ctx.Err() != nil {
			return
		}
		m.setDegraded(err)
		sleep(ctx, renewInterval/2)
	}
}

// stayConnected returns when etcd is out of reach. The next attempt has a new connection,
// since TCP and gRPC would both back off for much longer than a lease lasts.
func (m *Member) stayConnected(ctx context.Context, r *registration) error {
	e, err := dialEtcd(m.config)
	if err != nil {
		return err
	}
	defer e.Close()
	for lastGood, pause := time.Now(), time.Duration(0); sleep(ctx, pause); {
		addresses, rejoined, err := r.renew(ctx, e)
		switch {
		case err == nil:
			lastGood, pause = time.Now(), renewInterval
			m.setConnected(&session{e, r.lease}, addresses, rejoined)
		case ctx.Err() == nil && time.Since(lastGood) > outageTime:
			return e.explain(err)
		default:
			pause = renewInterval / 10
		}
	}
	if r.joined {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), renewTimeout)
		defer cancel()
		_, _ = e.Revoke(ctx, r.lease) // Otherwise it soon ends by itself.
	}
	return nil
}

func (m *Member) currentSession() *session {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.session
}

func (m *Member) setDegraded(err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.session != nil || errors.Is(m.etcdErr, errNotJoined) {
		m.log.Error("the cluster is degraded: this member carries on without etcd, and may repeat notifications", "error", err)
	}
	m.session, m.etcdErr = nil, err
}

func (m *Member) setConnected(s *session, addresses map[string]string, rejoined bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.session == nil {
		m.log.Info("connected to etcd", "cluster", m.config.Name, "member", m.config.Member, "address", m.address)
	}
	m.session, m.etcdErr = s, nil
	if rejoined {
		m.listenUntil = time.Now().Add(listenTime)
	}
	delete(addresses, m.config.Member)
	if time.Now().Before(m.listenUntil) {
		// If all leases have ended, the others are about to join again too.
		for name, r := range m.remotes {
			if _, listed := addresses[name]; !listed {
				addresses[name] = r.address
			}
		}
	}
	m.setRemotes(addresses)
	if !maps.Equal(addresses, m.remembered) {
		m.remembered = addresses
		m.host.Remember(addresses)
	}
}

func (m *Member) sweepLoop(ctx context.Context) {
	var unlisted map[string]time.Time
	for sleep(ctx, sweepInterval) {
		unlisted = m.sweep(ctx, time.Now(), unlisted)
	}
}

// sweep takes and returns when each stored router was first found to be out of the fleet.
// The first member by name does it for all.
func (m *Member) sweep(ctx context.Context, now time.Time, before map[string]time.Time) (unlisted map[string]time.Time) {
	m.mu.Lock()
	s, routers, isFirst := m.session, m.routers, slices.Index(m.assignedAmong, m.config.Member) == 0
	m.mu.Unlock()
	if s == nil || !isFirst {
		return nil
	}
	ctx, cancel := context.WithTimeout(ctx, sweepInterval/2)
	defer cancel()
	stored, err := s.list(ctx, routerKeys)
	if err != nil {
		return nil
	}
	unlisted = map[string]time.Time{}
	for router := range stored {
		if _, listed := slices.BinarySearch(routers, router); listed {
			continue
		}
		if unlisted[router] = before[router]; before[router].IsZero() {
			unlisted[router] = now
		} else if now.Sub(before[router]) > retention {
			_ = s.forget(ctx, router) // The next sweep tries again.
		}
	}
	return unlisted
}
