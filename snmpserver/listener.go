package snmpserver

import (
	"runtime"
	"sync"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/udp"
)

// maxDrainBatches bounds the backlog that a socket answers as it closes. It is
// more than the receive buffer holds, so only a flood reaches it.
const maxDrainBatches = 1024

// A listener is one socket.
type listener struct {
	conn *udp.Conn
	// mu is held for reading while a batch is answered, and closing waits for that.
	mu     sync.RWMutex
	closed bool
	// fullBatches counts how many batches in a row the dispatcher has found full.
	fullBatches int
}

// A dispatcher answers all sockets on one goroutine. It calls in helpers only while it
// cannot keep up: waking another core costs more than a request does.
type dispatcher struct {
	server     *Server
	poller     *udp.Poller[*listener]
	backlog    chan *listener
	goroutines sync.WaitGroup
	// closer drains the sockets that are being closed.
	closer worker
}

func startDispatcher(s *Server) (*dispatcher, error) {
	poller, err := udp.NewPoller[*listener](s.dedicatedThread)
	if err != nil {
		return nil, err
	}
	d := &dispatcher{server: s, poller: poller, backlog: make(chan *listener)}
	d.goroutines.Go(d.dispatch)
	for range runtime.GOMAXPROCS(0) - 1 {
		d.goroutines.Go(d.help)
	}
	return d, nil
}

func (d *dispatcher) dispatch() {
	defer close(d.backlog)
	if d.server.dedicatedThread {
		udp.PreferLatency()
	}
	w := &worker{}
	for ready, open := []*listener{}, true; open; {
		ready, open = d.poller.Wait(ready[:0])
		for _, l := range ready {
			if l.fullBatches++; !w.serveBatch(d.server, l) {
				l.fullBatches = 0
			}
			// One full batch is a burst; a second in a row is a backlog.
			if l.fullBatches > 1 {
				select {
				case d.backlog <- l:
				default:
				}
			}
		}
	}
}

func (d *dispatcher) help() {
	w := &worker{}
	for l := range d.backlog {
		for more := true; more; {
			more = w.serveBatch(d.server, l)
		}
	}
}

// remove closes a socket. First it answers the requests that have arrived there,
// since a socket that replaces this one will not see them.
func (d *dispatcher) remove(l *listener) error {
	l.conn.Divert()
	d.poller.Remove(l.conn)
	for range maxDrainBatches {
		if !d.closer.serveBatch(d.server, l) {
			break
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	return l.conn.Close()
}

// close must follow the removal of every socket.
func (d *dispatcher) close() error {
	d.poller.Interrupt()
	d.goroutines.Wait()
	return d.poller.Close()
}

// A worker holds the buffers for answering one batch. Each goroutine has one, so the
// memory for reads does not grow with the number of sockets.
type worker struct {
	// batch is made when it is first needed.
	batch    *udp.Batch
	exchange exchange
	buffers  [udp.BatchSize][]byte
	replies  [udp.BatchSize]udp.Datagram
}

// serveBatch answers one batch and reports whether more may be waiting.
func (w *worker) serveBatch(s *Server, l *listener) (more bool) {
	l.mu.RLock()
	defer l.mu.RUnlock()
	if l.closed {
		return false
	}
	if w.batch == nil {
		w.batch, w.exchange.server = udp.NewBatch(), s
	}
	requests := l.conn.Receive(w.batch)
	replies := w.replies[:0]
	for i, request := range requests {
		from := path{conn: l.conn, remote: request.Remote, local: request.Local, port: l.conn.Addr().Port()}
		if reply := w.exchange.serve(w.buffers[i][:0], request.Data, from); reply != nil {
			w.buffers[i] = reply
			replies = append(replies, from.datagram(reply))
		}
	}
	s.counters[outPkts].Add(uint64(len(replies)))
	lost := uint64(l.conn.Send(w.batch, replies))
	// The kernel drops only when its queue is full, and then so is a batch.
	if more = len(requests) == udp.BatchSize; more {
		lost += uint64(l.conn.Dropped())
	}
	if lost > 0 {
		s.counters[shed].Add(lost)
	}
	return more
}
