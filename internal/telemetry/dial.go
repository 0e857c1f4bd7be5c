package telemetry

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/backoff"
	"google.golang.org/grpc/credentials"
	"google.golang.org/grpc/credentials/insecure"
	"google.golang.org/grpc/metadata"
)

// readBufferSize is an eighth of gRPC's default, which every connection would keep for good.
// TLS has a buffer of its own, and large frames are read past this one.
const readBufferSize = 4 << 10

// maxRedialDelay is the longest that gRPC waits before it dials again for a link.
const maxRedialDelay = 5 * time.Second

// A connection is a gRPC client that begins with a socket which is already open. gRPC
// dials another only for new RPCs, as after a graceful GOAWAY (RFC 9113 §6.8), while
// those that are open go on. The loss of a socket ends its streams, so the session sees it.
// It sends no pings, which routers punish: feed.watch finds a router that is dead.
type connection struct {
	*grpc.ClientConn
	socket    net.Conn
	leaveGate func()
}

func (c connection) close() {
	c.leaveGate()
	c.Close()
	c.socket.Close()
}

func (c connection) remote() netip.Addr {
	addr, _ := c.socket.RemoteAddr().(*net.TCPAddr) // nil gives the zero address
	return addr.AddrPort().Addr().Unmap()
}

func (c connection) fingerprint() []byte {
	secure, ok := c.socket.(*tls.Conn)
	if !ok {
		return nil
	}
	sum := sha256.Sum256(secure.ConnectionState().PeerCertificates[0].Raw)
	return sum[:]
}

func (o *Options) dial(ctx context.Context) (connection, error) {
	socket, err := o.openSocket(ctx)
	if err != nil {
		return connection{}, err
	}
	// A router that cannot be reached thus takes no room from the others.
	leaveGate := o.Gate.enter(ctx)
	if socket, err = o.secure(ctx, socket); err != nil {
		leaveGate()
		return connection{}, err
	}
	transport := insecure.NewCredentials()
	if o.TLS != nil {
		transport = alreadySecure{transport}
	}
	redial := backoff.DefaultConfig
	redial.BaseDelay, redial.MaxDelay = minBackoff, maxRedialDelay

	unused := make(chan net.Conn, 1)
	unused <- socket
	client, err := grpc.NewClient("passthrough:///router",
		grpc.WithAuthority(o.Address),
		grpc.WithTransportCredentials(transport),
		grpc.WithContextDialer(func(ctx context.Context, _ string) (net.Conn, error) {
			select {
			case socket := <-unused:
				return socket, nil
			default:
			}
			socket, err := o.openSocket(ctx)
			if err != nil {
				return nil, err
			}
			return o.secure(ctx, socket)
		}),
		grpc.WithConnectParams(grpc.ConnectParams{Backoff: redial, MinConnectTimeout: max(2*o.Timeout, 20*time.Second)}),
		grpc.WithReadBufferSize(readBufferSize),
		grpc.WithDisableRetry(),
		grpc.WithIdleTimeout(0),
		grpc.WithUserAgent("gnmi2snmp"),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(o.MaxMessageSize)),
	)
	if err != nil {
		leaveGate()
		socket.Close()
		return connection{}, fmt.Errorf("gRPC client: %w", err)
	}
	return connection{client, socket, leaveGate}, nil
}

// openSocket and secure do what gRPC would, so that we know which step failed, and so that
// routers which do not negotiate ALPN work too.
func (o *Options) openSocket(ctx context.Context) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	dial := o.Dial
	if dial == nil {
		dial = dialTCP
	}
	socket, err := dial(ctx, o.Address)
	if errors.As(err, new(*net.DNSError)) || errors.As(err, new(*net.AddrError)) {
		return nil, &Error{StepDNS, err}
	} else if err != nil {
		return nil, &Error{StepTCP, err}
	}
	return socket, nil
}

func dialTCP(ctx context.Context, address string) (net.Conn, error) {
	return (&net.Dialer{}).DialContext(ctx, "tcp", address)
}

// secure adds TLS to a socket, if the options ask for it. After an error the socket is closed.
func (o *Options) secure(ctx context.Context, socket net.Conn) (net.Conn, error) {
	if o.TLS == nil {
		return socket, nil
	}
	ctx, cancel := context.WithTimeout(ctx, o.Timeout)
	defer cancel()
	config := o.TLS.Clone()
	config.NextProtos = []string{"h2"}
	if config.ServerName == "" {
		config.ServerName, _, _ = net.SplitHostPort(o.Address)
	}
	secure := tls.Client(socket, config)
	if err := secure.HandshakeContext(ctx); err != nil {
		socket.Close()
		return nil, &Error{StepTLS, err}
	}
	return secure, nil
}

// alreadySecure makes gRPC use the https scheme on a connection that dial has
// encrypted itself.
type alreadySecure struct {
	credentials.TransportCredentials
}

func (alreadySecure) Info() credentials.ProtocolInfo {
	return credentials.ProtocolInfo{SecurityProtocol: "tls"}
}

func (a alreadySecure) Clone() credentials.TransportCredentials { return a }

// authorize adds the credentials to the context of an RPC.
func (o *Options) authorize(ctx context.Context) context.Context {
	md := metadata.MD{}
	switch {
	case o.Basic:
		md.Set("authorization", "Basic "+o.basicCredentials())
	case o.Username != "" || o.Password != "":
		md.Set("username", o.Username)
		md.Set("password", o.Password)
	}
	if o.Token != "" {
		md.Set("authorization", "Bearer "+o.Token)
	}
	return metadata.NewOutgoingContext(ctx, md)
}

func (o *Options) basicCredentials() string {
	if !o.Basic {
		return ""
	}
	return base64.StdEncoding.EncodeToString([]byte(o.Username + ":" + o.Password))
}
