package router

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"
)

// A router may log logBurst lines at once, and then one every logEvery.
const (
	logBurst = 10
	logEvery = time.Minute
)

// A rateLimitedLog keeps a router that flaps from flooding the log. It limits the levels
// Info and Warn. Attributes must be added to the handler that it wraps.
type rateLimitedLog struct {
	slog.Handler
	limiter    *rate.Limiter
	suppressed atomic.Int64
	warned     sync.Map
}

func newRateLimitedLog(handler slog.Handler) *rateLimitedLog {
	return &rateLimitedLog{Handler: handler, limiter: rate.NewLimiter(rate.Every(logEvery), logBurst)}
}

func (l *rateLimitedLog) Handle(ctx context.Context, record slog.Record) error {
	if record.Level == slog.LevelInfo || record.Level == slog.LevelWarn {
		if !l.limiter.Allow() {
			l.suppressed.Add(1)
			return nil
		}
		if suppressed := l.suppressed.Swap(0); suppressed > 0 {
			record.Add("lines-suppressed", suppressed)
		}
	}
	return l.Handler.Handle(ctx, record)
}

// warnOnce logs a lasting fact the first time only, whatever the limit. There must be few
// different messages.
func (l *rateLimitedLog) warnOnce(message string, args ...any) {
	if _, warned := l.warned.LoadOrStore(message, true); !warned {
		slog.New(l.Handler).Warn(message, args...)
	}
}
