package router

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/gnmi2snmp/gnmi2snmp/internal/config"
	"github.com/gnmi2snmp/gnmi2snmp/internal/device"
)

// These are how many of a target's timeouts Once may spend on finding a way to subscribe.
// Run never gives up.
const (
	searchTimeouts = 3
	// fallbackTimeouts is for a target that may have no BGP. The search asks for its other
	// parts only after the likely ways to get BGP, on each of which the router may be silent.
	fallbackTimeouts = 12
)

func searchTime(target *config.Target) time.Duration {
	if target.Collection.Parts().With(device.Peers, false) != 0 {
		return fallbackTimeouts * target.Connection.Timeout
	}
	return searchTimeouts * target.Connection.Timeout
}

// Once is like Run, for one connection. When every feed has synced or failed, it calls use,
// during which the streams go on. It returns the error of the connection, or else of use.
func (r *Router) Once(ctx context.Context, use func(context.Context) error) error {
	target := r.target.Load()
	s, err := r.newSession(target)
	if err != nil {
		return err
	}
	var settled [device.PartCount]context.Context
	var settle [device.PartCount]context.CancelFunc
	ctx, cancel := context.WithCancelCause(ctx)
	for part := range settled {
		settled[part], settle[part] = context.WithCancel(ctx)
	}
	s.settle = func(part device.Part) { settle[part]() }

	defer r.startTimers()()
	var connection sync.WaitGroup
	defer connection.Wait()
	defer cancel(nil)
	connection.Go(func() { cancel(s.telemetry.Connect(ctx)) })
	giveUp := time.AfterFunc(searchTime(target), func() {
		if err := r.Status().LastError; err != nil && !s.hasData.Load() {
			cancel(err)
		}
	})
	defer giveUp.Stop()

	for _, part := range settled {
		<-part.Done()
	}
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	cancel(use(ctx))
	if err := context.Cause(ctx); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil
}
