package notify

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"time"

	"github.com/gosnmp/gosnmp"
	"golang.org/x/time/rate"
)

// maxSteps bounds the messages of one attempt: discovery, a Report of a new
// engine ID, one of its clock, and then the inform that is acknowledged.
const maxSteps = 4

// The Reports that a sender can act on (RFC 3414 §4).
const (
	notInTimeWindows = ".1.3.6.1.6.3.15.1.1.2.0"
	unknownEngineIDs = ".1.3.6.1.6.3.15.1.1.4.0"
)

var (
	errNoAnswer = errors.New("no acknowledgement")
	errRejected = errors.New("the receiver rejected the inform")
)

// A courier delivers the notifications of one lane.
type courier struct {
	dest     *Destination
	codec    *codec
	resolver *resolver
	pace     *rate.Limiter
	socket   socket
	buffer   []byte

	// receiver is the engine that takes version 3 informs, which is the
	// authoritative one (RFC 3414 §1.5.1). Its time is that of receiverSeen.
	receiver     engine
	receiverSeen time.Time
	// msgIDs are those of the inform in flight. Each retry has a new one
	// (RFC 3412 §6.2), and a late answer to any of them counts.
	msgIDs []uint32
}

// newID returns a request-id or msgID that is hard to guess. gosnmp always
// writes a msgID in four bytes, which is valid only for a large one.
func newID() uint32 { return 1<<30 | rand.Uint32N(1<<30) }

func (c *courier) deliver(ctx context.Context, n *Notification) error {
	packet, err := c.codec.packet(n)
	if err != nil {
		return fmt.Errorf("notification %v: %w", n.Trap, err)
	}
	if c.dest.Inform {
		return c.inform(ctx, n, packet)
	}
	if err := c.pace.Wait(ctx); err != nil {
		return err
	}
	if err := c.aim(ctx, n); err != nil {
		return err
	}
	return c.send(packet, c.codec.ownEngine(n))
}

func (c *courier) aim(ctx context.Context, n *Notification) error {
	to, err := c.resolver.resolve(ctx)
	if err != nil {
		return err
	}
	return c.socket.aim(ctx, n.Source, to)
}

func (c *courier) send(packet *gosnmp.SnmpPacket, authority engine) error {
	packet.MsgID = newID()
	message, err := c.codec.encode(packet, authority)
	if err != nil {
		return err
	}
	return c.socket.write(message)
}

func (c *courier) inform(ctx context.Context, n *Notification, packet *gosnmp.SnmpPacket) error {
	c.msgIDs = c.msgIDs[:0]
	for retries := c.dest.Retries; ; retries-- {
		nextAttempt := time.Now().Add(c.dest.Timeout)
		err := c.aim(ctx, n)
		if err == nil {
			err = c.attempt(packet)
		}
		if err == nil || errors.Is(err, errRejected) || errors.Is(err, errSourceAbsent) {
			return err
		}
		// A receiver that came back as another engine need not say so.
		c.receiver = engine{}
		if retries <= 0 {
			return err
		}
		// An attempt that fails at once, as when there is no route for a
		// moment, must not use up the retries at once.
		select {
		case <-time.After(time.Until(nextAttempt)):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// attempt sends an inform and waits for its acknowledgement. What a Report
// teaches about the receiver is used at once, and costs no retry.
func (c *courier) attempt(inform *gosnmp.SnmpPacket) error {
	for range maxSteps {
		packet, authority := inform, c.receiver
		if inform.Version == gosnmp.Version3 && authority.id == "" {
			packet = discoveryProbe()
		} else {
			authority.time += uint32(time.Since(c.receiverSeen) / time.Second)
		}
		if err := c.send(packet, authority); err != nil {
			return err
		}
		c.msgIDs = append(c.msgIDs, packet.MsgID)
		answer, err := c.await(packet)
		switch {
		case err != nil:
			return err
		case answer.PDUType == gosnmp.Report:
		case answer.Error != gosnmp.NoError:
			return fmt.Errorf("%w: %v", errRejected, answer.Error)
		default:
			return nil
		}
	}
	return errors.New("the receiver keeps reporting another engine ID or time")
}

// await returns the Response to sent, or a Report that has corrected what we
// know of the receiver. Any other Report only explains a timeout: anyone could
// have forged it.
func (c *courier) await(sent *gosnmp.SnmpPacket) (*gosnmp.SnmpPacket, error) {
	if c.buffer == nil {
		c.buffer = make([]byte, 1<<16)
	}
	if err := c.socket.conn.SetReadDeadline(time.Now().Add(c.dest.Timeout)); err != nil {
		return nil, err
	}
	timeout := errNoAnswer
	for {
		n, err := c.socket.conn.Read(c.buffer)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, timeout
		}
		if err != nil {
			return nil, err
		}
		answer := c.codec.decode(c.buffer[:n], c.receiver)
		switch {
		case answer == nil:
		case c.acknowledges(answer, sent):
			c.learn(answer)
			return answer, nil
		case answer.PDUType != gosnmp.Report || answer.MsgID != sent.MsgID || len(answer.Variables) != 1:
		case c.corrects(answer):
			c.learn(answer)
			return answer, nil
		default:
			timeout = fmt.Errorf("%w: the receiver reports %s", errNoAnswer, reportName(answer.Variables[0].Name))
		}
	}
}

func (c *courier) acknowledges(answer, sent *gosnmp.SnmpPacket) bool {
	if sent.PDUType != gosnmp.InformRequest || answer.PDUType != gosnmp.GetResponse || answer.RequestID != sent.RequestID {
		return false
	}
	return sent.Version != gosnmp.Version3 ||
		slices.Contains(c.msgIDs, answer.MsgID) && answer.MsgFlags&gosnmp.AuthPriv == sent.MsgFlags&gosnmp.AuthPriv
}

func (c *courier) corrects(report *gosnmp.SnmpPacket) bool {
	name := report.Variables[0].Name
	if name == notInTimeWindows && report.MsgFlags&gosnmp.AuthNoPriv != 0 {
		return true
	}
	// Some receivers answer discovery with another Report than the right one.
	return (name == unknownEngineIDs || c.receiver.id == "") && engineOf(report).valid()
}

// learn follows the receiver's clock, even backwards, as after a restart that
// lost its boots. The answer is no replay, because it has a fresh msgID.
func (c *courier) learn(answer *gosnmp.SnmpPacket) {
	c.receiver, c.receiverSeen = engineOf(answer), time.Now()
}

// reportName says what an operator should check.
func reportName(oid string) string {
	switch oid {
	case ".1.3.6.1.6.3.15.1.1.1.0":
		return "an unsupported security level"
	case ".1.3.6.1.6.3.15.1.1.3.0":
		return "an unknown user"
	case ".1.3.6.1.6.3.15.1.1.5.0":
		return "a wrong authentication password or protocol"
	case ".1.3.6.1.6.3.15.1.1.6.0":
		return "a wrong privacy password or protocol"
	}
	return oid
}
