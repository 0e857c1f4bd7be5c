package snmpserver

import (
	"sync"
	"sync/atomic"

	"github.com/gnmi2snmp/gnmi2snmp/snmpserver/internal/udp"
)

// maxDrainBatches bounds the backlog that a socket answers as it closes. It is
// more than the receive buffer holds, so only a flood reaches it.
const maxDrainBatches = 1024

// A listener serves one socket. It has one goroutine, which borrows a worker
// for each batch, and calls in helpers only while it cannot keep up: waking
// another core costs more than a request does.
type listener struct {
	server *Server
	conn   *udp.Conn

	goroutines sync.WaitGroup
	helpers    atomic.Int32
	stopping   atomic.Bool
}

// A worker is the memory in which a batch is answered.
type worker struct {
	batch    *udp.Batch
	exchange exchange
	buffers  [udp.BatchSize][]byte
	replies  [udp.BatchSize]udp.Datagram
}

func (l *listener) start() {
	l.goroutines.Go(func() {
		if err := l.conn.Watch(l.serveBacklog); err != nil {
			l.server.log.Error("SNMP socket failed", "error", err)
		}
	})
}

// stop answers what has arrived, since a socket that replaces this one will
// not see it, and closes the socket.
func (l *listener) stop() error {
	l.conn.Divert()
	l.stopping.Store(true)
	l.conn.Interrupt()
	l.goroutines.Wait()
	for range maxDrainBatches {
		if !l.serveBatch() {
			break
		}
	}
	return l.conn.Close()
}

func (l *listener) serveBacklog() {
	// One full batch is a burst; a second in a row is a backlog.
	for batches := 0; !l.stopping.Load() && l.serveBatch(); batches++ {
		if batches > 0 {
			l.addHelper()
		}
	}
}

func (l *listener) addHelper() {
	if int(l.helpers.Add(1)) >= cap(l.server.workers) {
		l.helpers.Add(-1)
		return
	}
	l.goroutines.Go(func() {
		defer l.helpers.Add(-1)
		l.serveBacklog()
	})
}

// serveBatch answers one batch and reports whether more may be waiting. Giving
// the worker back each time lets sockets take turns under load.
func (l *listener) serveBatch() (more bool) {
	s := l.server
	w := <-s.workers
	if w == nil {
		w = &worker{batch: udp.NewBatch(), exchange: exchange{server: s}}
	}
	defer func() { s.workers <- w }()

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
