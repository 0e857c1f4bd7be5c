package udp

import (
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/unix"
)

// maxReady is the most sockets that one Wait returns.
const maxReady = 64

// A Poller waits for datagrams on many sockets, each of which has an owner.
type Poller[T any] struct {
	selector selector
	// interrupt is a pipe. The selector watches it, and Interrupt writes to it.
	interrupt [2]int

	mu     sync.Mutex
	owners map[int]T
}

// NewPoller returns a poller without sockets.
//
// If blocking is set, Wait blocks its thread in the kernel and does not use Go's own
// poller. The runtime checks that one only when a processor is idle, or else every
// 10 ms, so a request would wait that long whenever the rest of the program is busy.
func NewPoller[T any](blocking bool) (*Poller[T], error) {
	p := &Poller[T]{owners: map[int]T{}}
	if err := unix.Pipe(p.interrupt[:]); err != nil {
		return nil, os.NewSyscallError("pipe", err)
	}
	unix.CloseOnExec(p.interrupt[0])
	unix.CloseOnExec(p.interrupt[1])
	err := p.selector.open(blocking)
	if err == nil {
		err = p.selector.add(p.interrupt[0])
	}
	if err != nil {
		return nil, errors.Join(err, p.Close())
	}
	return p, nil
}

// Add makes Wait return owner whenever c has a datagram.
func (p *Poller[T]) Add(c *Conn, owner T) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.owners[c.fd] = owner
	return p.selector.add(c.fd)
}

// Remove undoes Add. A Wait that has just returned may still have named the owner.
func (p *Poller[T]) Remove(c *Conn) {
	p.mu.Lock()
	defer p.mu.Unlock()
	delete(p.owners, c.fd)
	p.selector.remove(c.fd)
}

// Wait appends the owners of the sockets that have datagrams, or returns false
// after Interrupt. One goroutine at a time may call it.
func (p *Poller[T]) Wait(ready []T) ([]T, bool) {
	var buffer [maxReady]int
	fds := p.selector.wait(buffer[:0])
	p.mu.Lock()
	defer p.mu.Unlock()
	for _, fd := range fds {
		if fd == p.interrupt[0] {
			return ready, false
		}
		if owner, found := p.owners[fd]; found {
			ready = append(ready, owner)
		}
	}
	return ready, true
}

// Interrupt makes Wait return false from now on.
func (p *Poller[T]) Interrupt() {
	_, _ = unix.Write(p.interrupt[1], []byte{0}) // An empty pipe has room.
}

// Close must follow the last Wait.
func (p *Poller[T]) Close() error {
	return errors.Join(p.selector.close(), unix.Close(p.interrupt[0]), unix.Close(p.interrupt[1]))
}
