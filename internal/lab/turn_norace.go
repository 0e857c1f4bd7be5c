//go:build !race

package lab

import "context"

func takeTurn(context.Context) (release func(), err error) { return func() {}, nil }
