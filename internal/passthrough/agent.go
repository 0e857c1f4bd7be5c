// Package passthrough makes one device of the gateway's view of a router and the router's
// own SNMP agent. The view answers for some subtrees, and the agent for the gaps between
// them. A request that needs only the view is answered at once, and allocates nothing.
package passthrough

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/snmpclient"
	"github.com/gnmi2snmp/gnmi2snmp/snmpserver"
)

const (
	// The requests in flight are limited for each agent, and in all. Half of the total is
	// kept from agents that may be hanging: those that are failing, and those that have a
	// request in flight and have not replied within liveTime.
	maxPerAgent  = 16
	maxTotal     = 2048
	maxContended = maxTotal / 2
	liveTime     = time.Second

	// An agent's clock is read this often, and more often while the agent is failing.
	contactInterval = 30 * time.Second
	retryInterval   = 5 * time.Second
	// clockSlack is how far the agent's clock may stray before TimeStamps are moved. A
	// manager takes a TimeStamp that changes for an event.
	clockSlack = time.Second
)

var errShed = errors.New("too many requests in flight")

// A Pool runs the agents of a fleet, and limits them together.
type Pool struct {
	log    *slog.Logger
	serves func(netip.AddrPort) bool
	views  sync.Pool

	// mu guards inFlight, and the inFlight and replied of each agent.
	mu       sync.Mutex
	inFlight int

	// running holds the function that stops each agent. It belongs to Run.
	running map[*Agent]func()
}

// NewPool returns a pool without agents. serves reports whether the gateway itself
// answers at an address of this host.
func NewPool(log *slog.Logger, serves func(netip.AddrPort) bool) *Pool {
	return &Pool{log: log, serves: serves, views: sync.Pool{New: func() any { return new(view) }}}
}

// Run makes these the agents that are kept in contact, and waits for the others to stop.
// Run with none closes the pool. It must not be called while another call of it runs.
func (p *Pool) Run(agents ...*Agent) {
	next := make(map[*Agent]func(), len(agents))
	for _, a := range agents {
		if next[a] = p.running[a]; next[a] == nil {
			next[a] = a.start()
		}
		delete(p.running, a)
	}
	for _, stop := range p.running {
		stop()
	}
	p.running = next
}

// An Agent is a router's own SNMP agent. It is safe for concurrent use.
type Agent struct {
	pool     *Pool
	client   *snmpclient.Client
	log      *slog.Logger
	logLimit *rate.Limiter
	inFlight int
	replied  time.Time

	// failure is why the last request got no reply, or nil if it got one.
	failure atomic.Pointer[error]
	started atomic.Pointer[time.Time]

	answered, failed, shed atomic.Uint64
}

// Agent returns the agent of a router. It sends nothing until it is used or run.
func (p *Pool) Agent(target string, own config.OwnAgent) *Agent {
	return &Agent{
		pool: p, client: snmpclient.New(own, p.serves),
		log: p.log.With("target", target, "agent", own.Address), logLimit: rate.NewLimiter(rate.Every(time.Minute), 10),
	}
}

// Started returns when the agent's sysUpTime was 0, or the zero time if that is not yet known.
func (a *Agent) Started() time.Time {
	if started := a.started.Load(); started != nil {
		return *started
	}
	return time.Time{}
}

// Status is how an agent is doing.
type Status struct {
	// Failure is why the last request got no reply, or nil.
	Failure error
	// These count the managers' requests that needed the agent.
	Answered, Failed, Shed uint64
}

// Status returns how the agent is doing.
func (a *Agent) Status() Status {
	s := Status{Answered: a.answered.Load(), Failed: a.failed.Load(), Shed: a.shed.Load()}
	if failure := a.failure.Load(); failure != nil {
		s.Failure = *failure
	}
	return s
}

func (a *Agent) isFailing() bool { return a.failure.Load() != nil }

// acquire takes a place among the requests in flight. A failing agent has only one.
func (a *Agent) acquire() bool {
	p, own, total := a.pool, maxPerAgent, maxTotal
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case a.isFailing():
		own, total = 1, maxContended
	case a.inFlight > 0 && time.Since(a.replied) > liveTime:
		total = maxContended
	}
	if a.inFlight >= own || p.inFlight >= total {
		return false
	}
	a.inFlight++
	p.inFlight++
	return true
}

func (a *Agent) release() {
	a.pool.mu.Lock()
	defer a.pool.mu.Unlock()
	a.inFlight--
	a.pool.inFlight--
}

func (a *Agent) start() (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var goroutine sync.WaitGroup
	goroutine.Go(func() { a.keepInContact(ctx) })
	return func() {
		cancel()
		goroutine.Wait()
		a.client.Close()
	}
}

// keepInContact reads the agent's clock, so that it is known before a manager or a
// notification needs it. That also shows when the agent fails, and when it is back.
func (a *Agent) keepInContact(ctx context.Context) {
	about := func(d time.Duration) time.Duration { return d/2 + rand.N(d) }
	for due := time.Now(); ctx.Err() == nil; {
		if (a.isFailing() || !time.Now().Before(due)) && a.contact(ctx) {
			due = time.Now().Add(about(contactInterval))
		}
		select {
		case <-time.After(about(retryInterval)):
		case <-ctx.Done():
		}
	}
}

func (a *Agent) contact(ctx context.Context) bool {
	if !a.acquire() {
		return false
	}
	defer a.release()
	asked := time.Now()
	upTime, err := a.client.Contact(ctx)
	if a.note(err); err == nil {
		a.setClock(upTime, asked)
	}
	return err == nil
}

// read asks the agent, and learns from the reply.
func (a *Agent) read(ctx context.Context, names []snmpserver.OID, successors int) ([]snmpclient.Column, error) {
	asked, sysUpTime := time.Now(), snmpclient.SysUpTime()
	columns, err := a.client.Read(ctx, names, successors)
	a.note(err)
	for _, column := range columns {
		for _, b := range column {
			if slices.Equal(b.Name, sysUpTime) {
				a.setClock(b.Value, asked)
			}
		}
	}
	return columns, err
}

// note records the outcome of a request, and logs what is new in it.
func (a *Agent) note(err error) {
	switch {
	case errors.Is(err, context.Canceled):
	case errors.Is(err, snmpclient.ErrBadReply):
		a.note(nil)
		a.logf(slog.LevelWarn, "a request to the router's own agent failed", "error", err)
	case err == nil:
		a.pool.mu.Lock()
		a.replied = time.Now()
		a.pool.mu.Unlock()
		if a.failure.Swap(nil) != nil {
			a.logf(slog.LevelInfo, "the router's own agent answers again")
		}
	case a.failure.Swap(&err) == nil:
		a.logf(slog.LevelWarn, "the router's own agent fails, so its part gives no answer", "error", err)
	}
}

func (a *Agent) logf(level slog.Level, message string, attrs ...any) {
	if a.logLimit.Allow() {
		a.log.Log(context.Background(), level, message, attrs...)
	}
}

// setClock takes a sysUpTime that has just arrived. It errs on the late side, so that no
// TimeStamp lies in the agent's future.
func (a *Agent) setClock(upTime snmpserver.Value, asked time.Time) {
	if upTime.Type != snmpserver.TypeTimeTicks {
		return
	}
	now := time.Now()
	started := now.Add(-time.Duration(upTime.Number) * 10 * time.Millisecond)
	if known := a.Started(); known.IsZero() || started.Sub(known).Abs() > clockSlack+now.Sub(asked) {
		a.started.Store(&started)
	}
}
