//go:build race

package lab

import (
	"context"
	"errors"
	"time"
)

// turn guards GoBGP's process-wide route selection options. Every speaker reads
// them, and each one that starts writes them again. The values never change, so
// only the race detector minds.
var turn = make(chan struct{}, 1)

func takeTurn(ctx context.Context) (release func(), err error) {
	select {
	case turn <- struct{}{}:
		return func() { <-turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(3 * time.Minute):
		return nil, errors.New("another lab is still open, and the race detector allows only one")
	}
}
