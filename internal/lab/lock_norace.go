//go:build !race

package lab

import "context"

func lockLab(context.Context) (release func(), err error) { return func() {}, nil }
