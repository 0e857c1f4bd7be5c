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

// maxSteps bounds the messages of one attempt. The longest has a discovery, an inform
// refused for its engine ID, one refused for its time, and one that is acknowledged.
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

// A worker delivers one notification at a time.
type worker struct {
	config   *SenderConfig
	codec    *codec
	resolver *resolver
	pace     *rate.Limiter
	socket   socket
	buffer   []byte
	// stopping is closed when no more retries may begin.
	stopping <-chan struct{}

	// receiver is the engine that takes version 3 informs, which is the
	// authoritative one (RFC 3414 §1.5.1). Its time was read at receiverSeen.
	receiver     engine
	receiverSeen time.Time
	// msgIDs are those of the inform in flight. Each retry has a new one
	// (RFC 3412 §6.2), and a late answer to any of them counts.
	msgIDs []uint32
}

// newID returns a request-id or msgID that is hard to guess. gosnmp always
// writes a msgID in four bytes, which is valid only for a large one.
func newID() uint32 { return 1<<30 | rand.Uint32N(1<<30) }

func (w *worker) deliver(ctx context.Context, d *Delivery) error {
	n := &d.Notification
	if n.AgentIsSender && w.codec.version == gosnmp.Version1 {
		// If there is no way to the receiver, sending fails too, and says so.
		if to, err := w.resolver.resolve(ctx); err == nil {
			n.Agent, _ = w.socket.network.SourceFor(to)
		}
	}
	packet, err := w.codec.packet(n)
	if err != nil {
		return fmt.Errorf("notification %v: %w", n.Trap, err)
	}
	if w.config.Inform {
		return w.inform(ctx, d, packet)
	}
	if err := w.pace.Wait(ctx); err != nil {
		return err
	}
	if err := w.openSocket(ctx, n); err != nil {
		return err
	}
	return w.send(packet, w.codec.ownEngine(n))
}

func (w *worker) openSocket(ctx context.Context, n *Notification) error {
	to, err := w.resolver.resolve(ctx)
	if err != nil {
		return err
	}
	return w.socket.open(ctx, n.Source, to)
}

func (w *worker) send(packet *gosnmp.SnmpPacket, authority engine) error {
	packet.MsgID = newID()
	message, err := w.codec.encode(packet, authority)
	if err != nil {
		return err
	}
	return w.socket.write(message)
}

func (w *worker) inform(ctx context.Context, d *Delivery, packet *gosnmp.SnmpPacket) error {
	w.msgIDs = w.msgIDs[:0]
	for retries := w.config.Retries; ; retries-- {
		nextAttempt := time.Now().Add(w.config.Timeout)
		err := w.openSocket(ctx, &d.Notification)
		if err == nil {
			err = w.attempt(packet)
		}
		if err == nil || errors.Is(err, errRejected) || errors.Is(err, errSourceAbsent) {
			return err
		}
		// Discover again, since a receiver that has a new engine ID may just stay silent.
		w.receiver = engine{}
		if retries <= 0 {
			return err
		}
		// An attempt that fails at once, as when there is no route for a
		// moment, must not use up the retries at once.
		if !w.sleepUntil(nextAttempt) || !d.Wanted() {
			return ErrInterrupted
		}
	}
}

// sleepUntil returns false if the worker is stopping.
func (w *worker) sleepUntil(t time.Time) bool {
	select {
	case <-time.After(time.Until(t)):
	case <-w.stopping:
	}
	select {
	case <-w.stopping:
		return false
	default:
		return true
	}
}

// attempt sends an inform and waits for its acknowledgement. If a Report corrects
// the receiver's engine ID or time, it sends again at once, without using a retry.
func (w *worker) attempt(inform *gosnmp.SnmpPacket) error {
	for range maxSteps {
		packet, authority := inform, w.receiver
		if inform.Version == gosnmp.Version3 && authority.id == "" {
			packet = discoveryProbe()
		} else {
			authority.time += uint32(time.Since(w.receiverSeen) / time.Second)
		}
		if err := w.send(packet, authority); err != nil {
			return err
		}
		w.msgIDs = append(w.msgIDs, packet.MsgID)
		answer, err := w.await(packet)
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
func (w *worker) await(sent *gosnmp.SnmpPacket) (*gosnmp.SnmpPacket, error) {
	if w.buffer == nil {
		w.buffer = make([]byte, 1<<16)
	}
	if err := w.socket.conn.SetReadDeadline(time.Now().Add(w.config.Timeout)); err != nil {
		return nil, err
	}
	timeout := errNoAnswer
	for {
		n, _, err := w.socket.conn.ReadFrom(w.buffer)
		if errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, timeout
		}
		if err != nil {
			return nil, err
		}
		answer := w.codec.decode(w.buffer[:n], w.receiver)
		switch {
		case answer == nil:
		case w.acknowledges(answer, sent):
			w.updateReceiver(answer)
			return answer, nil
		case answer.PDUType != gosnmp.Report || answer.MsgID != sent.MsgID || len(answer.Variables) != 1:
		case w.corrects(answer):
			w.updateReceiver(answer)
			return answer, nil
		default:
			timeout = fmt.Errorf("%w: the receiver reports %s", errNoAnswer, reportName(answer.Variables[0].Name))
		}
	}
}

func (w *worker) acknowledges(answer, sent *gosnmp.SnmpPacket) bool {
	if sent.PDUType != gosnmp.InformRequest || answer.PDUType != gosnmp.GetResponse || answer.RequestID != sent.RequestID {
		return false
	}
	return sent.Version != gosnmp.Version3 ||
		slices.Contains(w.msgIDs, answer.MsgID) && answer.MsgFlags&gosnmp.AuthPriv == sent.MsgFlags&gosnmp.AuthPriv
}

func (w *worker) corrects(report *gosnmp.SnmpPacket) bool {
	name := report.Variables[0].Name
	if name == notInTimeWindows && report.MsgFlags&gosnmp.AuthNoPriv != 0 {
		return true
	}
	// Some receivers answer discovery with another Report than the right one.
	return (name == unknownEngineIDs || w.receiver.id == "") && engineOf(report).valid()
}

// updateReceiver follows the receiver's clock, even backwards, as after a restart that
// lost its boots. The answer is no replay, because it has a fresh msgID.
func (w *worker) updateReceiver(answer *gosnmp.SnmpPacket) {
	w.receiver, w.receiverSeen = engineOf(answer), time.Now()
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
