package router

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

// A router may log journalBurst lines at once, and then one every journalEvery.
const (
	journalBurst = 10
	journalEvery = time.Minute
)

// A journal is a router's log, limited so that one which flaps cannot flood it.
type journal struct {
	log     *slog.Logger
	limiter *rate.Limiter

	mu         sync.Mutex
	suppressed int
	said       map[string]bool
}

func newJournal(log *slog.Logger) journal {
	return journal{log: log, limiter: rate.NewLimiter(rate.Every(journalEvery), journalBurst), said: map[string]bool{}}
}

func (j *journal) info(msg string, args ...any) { j.write(slog.LevelInfo, msg, args) }
func (j *journal) warn(msg string, args ...any) { j.write(slog.LevelWarn, msg, args) }

func (j *journal) write(level slog.Level, msg string, args []any) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if !j.limiter.Allow() {
		j.suppressed++
		return
	}
	if j.suppressed > 0 {
		args, j.suppressed = append(args, "lines-suppressed", j.suppressed), 0
	}
	j.log.Log(context.Background(), level, msg, args...)
}

// once logs a lasting fact the first time only, whatever the limit. The fact is
// msg with its first attribute, of which there must be few.
func (j *journal) once(msg, key, value string, args ...any) {
	j.mu.Lock()
	defer j.mu.Unlock()
	if fact := fmt.Sprint(msg, key, value); !j.said[fact] {
		j.said[fact] = true
		j.log.With(key, value).Warn(msg, args...)
	}
}
