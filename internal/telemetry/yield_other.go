//go:build !linux

package telemetry

func yieldCore() {}
