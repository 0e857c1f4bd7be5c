package cluster

import (
	"cmp"
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"os"
	"strconv"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/keepalive"
	"google.golang.org/grpc/status"

	"github.com/gnmi2snmp/gnmi2snmp/internal/cluster/clusterpb"
	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/proto/adminpb"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const (
	// keepaliveTime is the shortest that gRPC allows a client.
	keepaliveTime = 10 * time.Second
	// maxUnsent is how many reports may wait for a member. It then has to watch anew.
	maxUnsent = 64
	// maxRequestSize has room for the names of a million routers.
	maxRequestSize = 256 << 20
)

func (m *Member) listen() (err error) {
	if m.credentials, err = mutualTLS(m.config); err != nil {
		return err
	}
	if m.listener, err = net.Listen("tcp", m.config.Listen); err != nil {
		return err
	}
	m.address = cmp.Or(m.config.Advertise, reachableAt(m.listener.Addr().(*net.TCPAddr)))
	m.server = grpc.NewServer(grpc.Creds(m.credentials), grpc.WaitForHandlers(true), grpc.ConnectionTimeout(silentTime),
		grpc.KeepaliveParams(keepalive.ServerParameters{Time: keepaliveTime, Timeout: silentTime}), grpc.MaxRecvMsgSize(maxRequestSize),
		grpc.StaticStreamWindowSize(window), grpc.StaticConnWindowSize(window))
	clusterpb.RegisterMemberServer(m.server, service{member: m})
	return nil
}

func reachableAt(bound *net.TCPAddr) string {
	if hostname, err := os.Hostname(); err == nil && bound.IP.IsUnspecified() {
		return net.JoinHostPort(hostname, strconv.Itoa(bound.Port))
	}
	return bound.String()
}

// mutualTLS trusts any certificate from the cluster's authority, whatever its names. A name
// would prove no more, as every member may answer for every router.
func mutualTLS(cfg config.Cluster) (credentials.TransportCredentials, error) {
	if cfg.Insecure {
		return insecure.NewCredentials(), nil
	}
	settings, err := cfg.TLS.Server()
	if err != nil {
		return nil, err
	}
	settings.MinVersion, settings.InsecureSkipVerify = tls.VersionTLS13, true
	settings.VerifyConnection = func(connection tls.ConnectionState) error {
		chain := connection.PeerCertificates
		options := x509.VerifyOptions{Roots: settings.ClientCAs, Intermediates: x509.NewCertPool()}
		for _, certificate := range chain[1:] {
			options.Intermediates.AddCert(certificate)
		}
		_, err := chain[0].Verify(options)
		return err
	}
	return credentials.NewTLS(settings), nil
}

// service is what a member serves to the others.
type service struct {
	clusterpb.UnimplementedMemberServer
	member *Member
}

func errNotHeld() error {
	return status.Error(codes.FailedPrecondition, "this member cannot answer for the router")
}

func (s service) Watch(request *clusterpb.WatchRequest, stream grpc.ServerStreamingServer[clusterpb.Report]) error {
	m := s.member
	if request.GetCluster() != m.config.Name || request.GetMember() != m.config.Member {
		return status.Errorf(codes.NotFound, "this is the member %q of the cluster %q", m.config.Member, m.config.Name)
	}
	reports := m.addWatcher()
	defer m.withLock(func() { delete(m.watchers, reports) })
	for {
		select {
		case <-stream.Context().Done():
			return nil
		case report, open := <-reports:
			if !open {
				return status.Error(codes.ResourceExhausted, "reports were not read in time")
			}
			if err := stream.Send(report); err != nil {
				return err
			}
		}
	}
}

// addWatcher returns a channel whose first report has all holdings.
func (m *Member) addWatcher() chan *clusterpb.Report {
	m.mu.Lock()
	defer m.mu.Unlock()
	reports, first := make(chan *clusterpb.Report, maxUnsent), m.newReport()
	for name, s := range m.slots {
		if s.reported != nil {
			first.Holdings = append(first.Holdings, s.reported.message(name))
		}
	}
	reports <- first
	m.watchers[reports] = true
	return reports
}

// broadcast needs the mutex.
func (m *Member) broadcast(report *clusterpb.Report) {
	for reports := range m.watchers {
		select {
		case reports <- report:
		default:
			close(reports)
			delete(m.watchers, reports)
		}
	}
}

func (s service) Answer(stream clusterpb.Member_AnswerServer) error {
	for {
		request, err := stream.Recv()
		if err != nil {
			return err
		}
		switch answer, err := s.member.answer(stream.Context(), request.GetQuery()); {
		case errors.Is(err, snmpserver.ErrUnknownContext):
			return status.Error(codes.NotFound, err.Error())
		case err != nil:
			return status.Error(codes.FailedPrecondition, err.Error())
		default:
			if err := stream.Send(&clusterpb.AnswerResponse{Answer: answer}); err != nil {
				return err
			}
		}
	}
}

func (m *Member) answer(ctx context.Context, query []byte) ([]byte, error) {
	if !m.Awake() {
		return nil, snmpserver.ErrUnavailableContext
	}
	return m.host.Answer(ctx, query)
}

func (s service) GetRecords(_ context.Context, request *clusterpb.RouterRequest) (*clusterpb.Records, error) {
	m := s.member
	m.mu.Lock()
	defer m.mu.Unlock()
	held := m.slots[request.GetRouter()]
	if held == nil || held.router == nil {
		return nil, errNotHeld()
	}
	response := &clusterpb.Records{Version: held.version}
	for key, value := range held.records {
		response.Records = append(response.Records, &clusterpb.Record{Key: []byte(key), Value: value})
	}
	return response, nil
}

func (s service) Describe(_ context.Context, request *clusterpb.DescribeRequest) (*clusterpb.DescribeResponse, error) {
	return &clusterpb.DescribeResponse{Targets: s.member.describeHeld(request.GetRouters())}, nil
}

func (s service) GetDetail(_ context.Context, request *clusterpb.RouterRequest) (*adminpb.TargetDetail, error) {
	if detail := s.member.host.Detail(request.GetRouter()); detail != nil {
		return detail, nil
	}
	return nil, errNotHeld()
}
