package gateway

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// The pause detector ticks every pauseTick, and takes a gap of minPause for a pause.
const (
	pauseTick = time.Second
	minPause  = 3 * time.Second
)

// A pauseDetector notices that the whole process has stood still, as under SIGSTOP or in a
// frozen container. The streams then seem alive, because their sockets hold old data, and the
// routers' timers have not yet run. So nothing is answered until the routers have been told.
type pauseDetector struct {
	began time.Time
	// lastTick is a duration since began.
	lastTick atomic.Int64
	stop     func()
}

// startPauseDetector calls resumed after each pause, with the time at which it began.
func startPauseDetector(resumed func(pausedAt time.Time)) *pauseDetector {
	d := &pauseDetector{began: time.Now()}
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	d.stop = func() { cancel(); running.Wait() }
	running.Go(func() {
		for ticker := time.NewTicker(pauseTick); ; {
			select {
			case <-ctx.Done():
				return
			case <-ticker.C:
			}
			// The clock is read first, so that a pause between these lines is still noticed.
			now, last := time.Since(d.began), time.Duration(d.lastTick.Load())
			if now-last > minPause {
				resumed(d.began.Add(last))
			}
			d.lastTick.Store(int64(now))
		}
	})
	return d
}

// paused reports whether there has been a pause of which the routers do not know yet.
func (d *pauseDetector) paused() bool {
	return time.Since(d.began)-time.Duration(d.lastTick.Load()) > minPause
}

func (g *Gateway) resumed(pausedAt time.Time) {
	g.log.Warn("the gateway was paused", "for", time.Since(pausedAt).Round(time.Second))
	for r := range g.running() {
		r.router.Resumed(pausedAt)
	}
}
