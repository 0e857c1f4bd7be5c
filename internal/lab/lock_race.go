//go:build race

package lab

import (
	"context"
	"errors"
	"time"
)

// labLock guards GoBGP's process-wide route selection options. Every speaker reads them, and
// each one that starts writes them again. The values never change, so the lock is needed only to
// satisfy the race detector.
var labLock = make(chan struct{}, 1)

func lockLab(ctx context.Context) (release func(), err error) {
	select {
	case labLock <- struct{}{}:
		return func() { <-labLock }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(3 * time.Minute):
		return nil, errors.New("another lab is still open, and the race detector allows only one")
	}
}
