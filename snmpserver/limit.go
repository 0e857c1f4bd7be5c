package snmpserver

import (
	"hash/maphash"
	"net/netip"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// Limits on the Reports that anyone can cause, a second and at once. A poller
// that starts a process for each request needs one Report for each, so one
// source may discover thousands of engines together.
const (
	sourceReportRate  = 1000
	sourceReportBurst = 5000
	totalReportRate   = 10000
	totalReportBurst  = 50000
	// Sources are hashed onto this many limiters, so forged addresses cost no memory.
	reportBuckets = 256
)

// Limits on the log lines about panics, each of which has a stack.
const (
	panicLogRate  = 1.0 / 60
	panicLogBurst = 3
)

// A reportLimiter keeps the agent from being a reflector, and one noisy source
// from using up the Reports that others need for discovery.
type reportLimiter struct {
	seed    maphash.Seed
	sources [reportBuckets]*rate.Limiter
	total   *rate.Limiter
}

func newReportLimiter() *reportLimiter {
	l := &reportLimiter{seed: maphash.MakeSeed(), total: rate.NewLimiter(totalReportRate, totalReportBurst)}
	for i := range l.sources {
		l.sources[i] = rate.NewLimiter(sourceReportRate, sourceReportBurst)
	}
	return l
}

func (l *reportLimiter) allow(source netip.Addr, now time.Time) bool {
	return l.bucket(source).AllowN(now, 1) && l.total.AllowN(now, 1)
}

func (l *reportLimiter) bucket(source netip.Addr) *rate.Limiter {
	return l.sources[maphash.Comparable(l.seed, source.As16())%reportBuckets]
}

// A logLimiter bounds the rate of one kind of log line.
type logLimiter struct {
	limiter *rate.Limiter
	skipped atomic.Uint64
}

func newLogLimiter(perSecond rate.Limit, burst int) *logLimiter {
	return &logLimiter{limiter: rate.NewLimiter(perSecond, burst)}
}

// allow reports whether to log now, and how many lines were skipped before.
func (l *logLimiter) allow(now time.Time) (skipped uint64, ok bool) {
	if !l.limiter.AllowN(now, 1) {
		l.skipped.Add(1)
		return 0, false
	}
	return l.skipped.Swap(0), true
}
