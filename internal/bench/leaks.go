//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// A gauge is a metric that a leak would raise. The last is the size of the state file instead.
type gauge struct {
	title, metric string
	unit          float64
}

func gauges() []gauge {
	return []gauge{
		{"Resident, MB", "process_resident_memory_bytes", 1e6},
		{"Heap, MB", "go_memstats_heap_alloc_bytes", 1e6},
		{"Goroutines", "go_goroutines", 1},
		{"Open files", "process_open_fds", 1},
		{"State file, MB", "", 1e6},
	}
}

const (
	readingsPerLine = 12
	// allowedGrowth is roughly how far garbage collection and reconnects move the medians.
	allowedGrowth = 1.1
)

// observe returns the readings of each gauge. It prints their medians each minute,
// or five times in a shorter soak.
func (s *soak) observe(ctx context.Context, span time.Duration, out io.Writer) ([][]float64, error) {
	header := "| Time |"
	for _, g := range gauges() {
		header += " " + g.title + " |"
	}
	fmt.Fprintln(out, header+"\n|--:|"+strings.Repeat("--:|", len(gauges())))
	readings, began, period := make([][]float64, len(gauges())), time.Now(), min(time.Minute, span/5)
	for n := 1; n <= int(span/period)*readingsPerLine; n++ {
		due := time.Duration(n) * period / readingsPerLine
		if err := sleep(ctx, due-time.Since(began)); err != nil {
			return nil, err
		}
		values, err := s.readGauges()
		if err != nil {
			return nil, err
		}
		line := fmt.Sprintf("| %v |", due)
		for i, g := range gauges() {
			readings[i] = append(readings[i], values[i]/g.unit)
			line += " " + number(median(readings[i][max(0, n-readingsPerLine):])) + " |"
		}
		if n%readingsPerLine == 0 {
			fmt.Fprintln(out, line)
		}
	}
	return readings, nil
}

func (s *soak) readGauges() ([]float64, error) {
	names := []string{"gnmi2snmp_config_ok"}
	for _, g := range gauges() {
		if g.metric != "" {
			names = append(names, g.metric)
		}
	}
	values, metricsErr := s.metrics(names...)
	file, fileErr := os.Stat(filepath.Join(s.dir, "state", "state"))
	if err := errors.Join(metricsErr, fileErr); err != nil {
		return nil, err
	}
	if values[0] != 1 {
		return nil, errors.New("a reload was refused")
	}
	return append(values[1:], float64(file.Size())), nil
}

// verdict compares the last fifth of the readings with the second. In the first,
// the heap is still growing to its working size.
func verdict(readings [][]float64, out io.Writer) error {
	var grown []string
	for i, g := range gauges() {
		r, fifth := readings[i], len(readings[i])/5
		early, late := median(r[fifth:2*fifth]), median(r[len(r)-fifth:])
		word := "flat"
		if late > early*allowedGrowth {
			word, grown = "**growing**", append(grown, g.title)
		}
		fmt.Fprintf(out, "- %s: %s early, %s late, %s at most: %s\n", g.title, number(early), number(late), number(slices.Max(r)), word)
	}
	if grown != nil {
		return fmt.Errorf("grew during the soak: %q", grown)
	}
	return nil
}
