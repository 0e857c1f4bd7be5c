package target

import (
	"context"
	"net"
	"sync"
)

// A gate blocks all reads and writes of a server while it hangs.
type gate struct {
	mu     sync.Mutex
	opened chan struct{} // nil while the gate is open
}

func (g *gate) close() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.opened == nil {
		g.opened = make(chan struct{})
	}
}

func (g *gate) open() {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.opened != nil {
		close(g.opened)
		g.opened = nil
	}
}

// wait waits for the gate to be open, and reports false if ctx ends first.
func (g *gate) wait(ctx context.Context) bool {
	g.mu.Lock()
	opened := g.opened
	g.mu.Unlock()
	if opened != nil {
		select {
		case <-opened:
		case <-ctx.Done():
		}
	}
	return ctx.Err() == nil
}

// A listener accepts connections that block while a gate is closed. Closing the
// listener resets them all. gRPC alone would shut them down in an orderly way,
// and wait for those that are still in a handshake.
type listener struct {
	net.Listener
	gate   *gate
	ctx    context.Context
	cancel context.CancelFunc
}

func newListener(l net.Listener, g *gate) *listener {
	ctx, cancel := context.WithCancel(context.Background())
	return &listener{Listener: l, gate: g, ctx: ctx, cancel: cancel}
}

func (l *listener) Accept() (net.Conn, error) {
	accepted, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: accepted, listener: l}
	c.ctx, c.cancel = context.WithCancel(l.ctx)
	context.AfterFunc(c.ctx, func() { c.Close() })
	return c, nil
}

func (l *listener) Close() error {
	defer l.cancel()
	return l.Listener.Close()
}

type conn struct {
	net.Conn
	listener *listener
	ctx      context.Context
	cancel   context.CancelFunc
}

func (c *conn) Read(b []byte) (int, error) {
	n, err := c.Conn.Read(b)
	if !c.listener.gate.wait(c.ctx) {
		return 0, net.ErrClosed
	}
	return n, err
}

func (c *conn) Write(b []byte) (int, error) {
	if !c.listener.gate.wait(c.ctx) {
		return 0, net.ErrClosed
	}
	return c.Conn.Write(b)
}

func (c *conn) Close() error {
	defer c.cancel()
	if tcp, ok := c.Conn.(*net.TCPConn); ok && c.listener.ctx.Err() != nil {
		_ = tcp.SetLinger(0) // It fails only if the connection is closed already.
	}
	return c.Conn.Close()
}
