//go:build linux

package poll

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"
)

// InFlight is how many requests a Load keeps unanswered.
const InFlight = 32

// A batch matches replies with a series of requests that have consecutive IDs.
type batch struct {
	queries  []Query // asked in turn
	firstID  int
	answered []bool
}

func (c *Client) newBatch(queries []Query, n int) batch {
	return batch{queries: queries, firstID: c.lastID + 1, answered: make([]bool, n)}
}

func (l batch) query(i int) Query { return l.queries[i%len(l.queries)] }

// match checks a reply, given how many requests have been sent.
func (l batch) match(id int, got []Varbind, sent int) error {
	i := id - l.firstID
	if i < 0 || i >= sent || l.answered[i] {
		return fmt.Errorf("request-id %d is not outstanding", id)
	}
	l.answered[i] = true
	return l.query(i).check(got)
}

// Load sends n requests, [InFlight] at a time. A wrong or missing reply is an error.
func (c *Client) Load(queries []Query, n int) error {
	l, sent := c.newBatch(queries, n), 0
	for received := range n {
		for ; sent < min(n, received+InFlight); sent++ {
			if err := c.send(l.query(sent)); err != nil {
				return err
			}
		}
		id, got, err := c.receive(time.Now().Add(Timeout))
		if err != nil {
			return err
		}
		if err := l.match(id, got, sent); err != nil {
			return err
		}
	}
	return nil
}

// Flood sends n requests as fast as it can without waiting for replies. It then
// checks those that its socket had room for, until none has come for a second.
func (c *Client) Flood(q Query, n int) error {
	l := c.newBatch([]Query{q}, n)
	for range n {
		if err := c.send(q); err != nil {
			return err
		}
	}
	for range n {
		id, got, err := c.receive(time.Now().Add(time.Second))
		if errors.Is(err, os.ErrDeadlineExceeded) {
			break
		} else if err != nil {
			return err
		}
		if err := l.match(id, got, n); err != nil {
			return err
		}
	}
	return nil
}

// Pace sends a v2c request every interval, whether or not the last was answered,
// until ctx ends or it has sent n. A delay runs from just before the request is
// written until the kernel queues the reply, so it leaves out the time that this
// process then waits for a core.
func (c *Client) Pace(ctx context.Context, queries []Query, interval time.Duration, n int) (delays []time.Duration, lost int, err error) {
	if err := c.stampArrivals(); err != nil {
		return nil, 0, err
	}
	l, sentAt := c.newBatch(queries, n), make([]atomic.Int64, n)
	var sent atomic.Int64
	var sender errgroup.Group
	ctx, cancel := context.WithCancel(ctx)
	_ = c.conn.SetReadDeadline(time.Time{}) // If the socket is closed, reading says so.
	sender.Go(func() error {
		defer func() { _ = c.conn.SetReadDeadline(time.Now().Add(time.Second)) }()
		for i, start := 0, time.Now(); i < n && ctx.Err() == nil; i++ {
			time.Sleep(time.Until(start.Add(time.Duration(i) * interval)))
			sent.Add(1)
			sentAt[i].Store(time.Now().UnixNano())
			if err := c.send(l.query(i)); err != nil {
				return err
			}
		}
		return nil
	})
	for err == nil && len(delays) < n {
		var id int
		var got []Varbind
		var at int64
		if id, got, at, err = c.receiveStamped(); err != nil {
			break
		}
		if err = l.match(id, got, int(sent.Load())); err == nil {
			delays = append(delays, time.Duration(at-sentAt[id-l.firstID].Load()))
		}
	}
	cancel()
	if errors.Is(err, os.ErrDeadlineExceeded) {
		err = nil
	}
	err = errors.Join(err, sender.Wait())
	return delays, int(sent.Load()) - len(delays), err
}

func (c *Client) stampArrivals() error {
	raw, err := c.conn.SyscallConn()
	if err != nil {
		return fmt.Errorf("SO_TIMESTAMP: %w", err)
	}
	var refused error
	err = raw.Control(func(fd uintptr) {
		refused = syscall.SetsockoptInt(int(fd), syscall.SOL_SOCKET, syscall.SO_TIMESTAMP, 1)
	})
	if err := errors.Join(err, refused); err != nil {
		return fmt.Errorf("SO_TIMESTAMP: %w", err)
	}
	return nil
}

func (c *Client) receiveStamped() (id int, got []Varbind, unixNano int64, err error) {
	var control [64]byte
	n, controlSize, _, _, err := c.conn.ReadMsgUDPAddrPort(c.buffer, control[:])
	if err != nil {
		return 0, nil, 0, fmt.Errorf("reply: %w", err)
	}
	var at syscall.Timeval
	if _, err := binary.Decode(control[min(controlSize, syscall.CmsgLen(0)):controlSize], binary.NativeEndian, &at); err != nil {
		return 0, nil, 0, fmt.Errorf("time of arrival: %w", err)
	}
	id, got, err = c.parse(c.buffer[:n])
	return id, got, at.Nano(), err
}
