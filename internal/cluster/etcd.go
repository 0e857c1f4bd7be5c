package cluster

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"go.etcd.io/etcd/api/v3/mvccpb"
	clientv3 "go.etcd.io/etcd/client/v3"
	"go.uber.org/zap"
	"google.golang.org/grpc"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/outbox"
	"github.com/gnmi2snmp/gnmi2snmp/internal/state"
)

// The kinds of keys under /gnmi2snmp/CLUSTER/. docs/cluster.md has their values.
const (
	memberKeys   = "members/"
	notifierKeys = "notifiers/"
	routerKeys   = "routers/"
	recordKeys   = "records/"
)

const (
	etcdTimeout = 3 * time.Second
	// maxOps is etcd's default for --max-txn-ops.
	maxOps = 128
)

var (
	errNoEtcd = errors.New("etcd is out of reach")
	errLocked = errors.New("another member is the notifier")
)

// An etcd is a connection to etcd, for one cluster.
type etcd struct {
	*clientv3.Client
	prefix string
	// cause is why gRPC's last call failed. The client only says that the time is up.
	cause atomic.Pointer[string]
}

func dialEtcd(cfg config.Cluster) (e *etcd, err error) {
	e = &etcd{prefix: "/gnmi2snmp/" + url.PathEscape(cfg.Name) + "/"}
	settings := clientv3.Config{
		Endpoints: cfg.Etcd.Endpoints, Username: cfg.Etcd.Username, Password: string(cfg.Etcd.Password),
		DialTimeout: etcdTimeout, DialKeepAliveTime: keepaliveTime, DialKeepAliveTimeout: etcdTimeout,
		DialOptions: []grpc.DialOption{grpc.WithNoProxy(), grpc.WithChainUnaryInterceptor(e.noteCause)},
		Logger:      zap.NewNop(),
	}
	if cfg.Etcd.Secure {
		if settings.TLS, err = cfg.Etcd.TLS.Client(); err != nil {
			return nil, err
		}
	}
	e.Client, err = clientv3.New(settings)
	return e, e.explain(err)
}

func (e *etcd) noteCause(ctx context.Context, method string, request, reply any, conn *grpc.ClientConn, invoke grpc.UnaryInvoker, options ...grpc.CallOption) error {
	err := invoke(ctx, method, request, reply, conn, options...)
	e.cause.Store(new(status.Convert(err).Message()))
	return err
}

func (e *etcd) explain(err error) error {
	if cause := e.cause.Load(); errors.Is(err, context.DeadlineExceeded) && cause != nil && *cause != "" {
		return errors.New(*cause)
	}
	return err
}

// key returns the key of a member or a router.
func (e *etcd) key(kind, name string) string { return e.prefix + kind + url.PathEscape(name) }

// recordPrefix is followed by the key of a record.
func (e *etcd) recordPrefix(router string) string { return e.key(recordKeys, router) + "/" }

// list returns the keys of one kind, by name.
func (e *etcd) list(ctx context.Context, kind string) (map[string]*mvccpb.KeyValue, error) {
	response, err := e.Get(ctx, e.prefix+kind, clientv3.WithPrefix())
	if err != nil {
		return nil, err
	}
	byName := make(map[string]*mvccpb.KeyValue, len(response.Kvs))
	for _, kv := range response.Kvs {
		if name, err := url.PathUnescape(strings.TrimPrefix(string(kv.Key), e.prefix+kind)); err == nil {
			byName[name] = kv
		}
	}
	return byName, nil
}

func (e *etcd) recordsOf(router string, kvs []*mvccpb.KeyValue) state.Records {
	records, prefix := make(state.Records, len(kvs)), e.recordPrefix(router)
	for _, kv := range kvs {
		records[string(kv.Key[len(prefix):])] = notNil(kv.Value)
	}
	return records
}

// notNil restores an empty value, which protobuf turns into nil.
func notNil(value []byte) []byte {
	if value == nil {
		return []byte{}
	}
	return value
}

// transact carries out operations if a condition holds.
func (e *etcd) transact(ctx context.Context, condition clientv3.Cmp, then ...clientv3.Op) (*clientv3.TxnResponse, error) {
	ctx, cancel := context.WithTimeout(ctx, etcdTimeout)
	defer cancel()
	response, err := e.Txn(ctx).If(condition).Then(then...).Commit()
	return response, e.explain(err)
}

func isAbsent(key string) clientv3.Cmp { return clientv3.Compare(clientv3.CreateRevision(key), "=", 0) }

// A session is a connection with the member's one lease. A nil session fails with errNoEtcd.
type session struct {
	*etcd
	lease clientv3.LeaseID
}

func (s *session) isOurs(key string) clientv3.Cmp {
	return clientv3.Compare(clientv3.LeaseValue(key), "=", s.lease)
}

func (s *session) load(ctx context.Context, router string) (state.Records, error) {
	if s == nil {
		return nil, errNoEtcd
	}
	ctx, cancel := context.WithTimeout(ctx, etcdTimeout)
	defer cancel()
	response, err := s.Get(ctx, s.recordPrefix(router), clientv3.WithPrefix())
	if err != nil {
		return nil, err
	}
	return s.recordsOf(router, response.Kvs), nil
}

// lock makes a member the router's notifier for as long as it has the lease, and returns the
// records as they are at that moment.
func (s *session) lock(ctx context.Context, router, member string) (state.Records, fence, error) {
	if s == nil {
		return nil, fence{}, errNoEtcd
	}
	key := s.key(notifierKeys, router)
	for _, isFree := range []clientv3.Cmp{isAbsent(key), s.isOurs(key)} {
		response, err := s.transact(ctx, isFree,
			clientv3.OpGet(s.recordPrefix(router), clientv3.WithPrefix()),
			clientv3.OpPut(key, member, clientv3.WithLease(s.lease)),
			clientv3.OpPut(s.key(routerKeys, router), ""))
		if err != nil {
			return nil, fence{}, err
		}
		if response.Succeeded {
			return s.recordsOf(router, response.Responses[0].GetResponseRange().Kvs), fence{s.lease, response.Header.Revision}, nil
		}
	}
	return nil, fence{}, errLocked
}

func (s *session) unlock(ctx context.Context, router string) error {
	if s == nil {
		return errNoEtcd
	}
	key := s.key(notifierKeys, router)
	_, err := s.transact(ctx, s.isOurs(key), clientv3.OpDelete(key))
	return err
}

// write fails with errLocked unless the fence is still the router's.
func (s *session) write(ctx context.Context, router string, f fence, changes state.Records) error {
	holds := clientv3.Compare(clientv3.ModRevision(s.key(notifierKeys, router)), "=", f.revision)
	for _, operations := range transactions(s.recordPrefix(router), changes) {
		response, err := s.transact(ctx, holds, operations...)
		if err != nil {
			return fmt.Errorf("writing records: %w", err)
		}
		if !response.Succeeded {
			return errLocked
		}
	}
	return nil
}

// transactions splits changes that are too many for one. The outbox's entries go first, so
// that a crash in between repeats their notifications and loses none.
func transactions(prefix string, changes state.Records) [][]clientv3.Op {
	var entries, rest []clientv3.Op
	for key, value := range changes {
		switch {
		case value == nil:
			rest = append(rest, clientv3.OpDelete(prefix+key))
		case outbox.IsEntry(key):
			entries = append(entries, clientv3.OpPut(prefix+key, string(value)))
		default:
			rest = append(rest, clientv3.OpPut(prefix+key, string(value)))
		}
	}
	return slices.Collect(slices.Chunk(append(entries, rest...), maxOps))
}

// forget deletes all keys of a router, unless it has a notifier.
func (e *etcd) forget(ctx context.Context, router string) error {
	_, err := e.transact(ctx, isAbsent(e.key(notifierKeys, router)),
		clientv3.OpDelete(e.recordPrefix(router), clientv3.WithPrefix()), clientv3.OpDelete(e.key(routerKeys, router)))
	return err
}
