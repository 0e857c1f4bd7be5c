//go:build linux

package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// stepTimeout only ends a step that hangs, so it is far longer than any step needs.
const stepTimeout = 5 * time.Minute

// A process is a subprocess. It ends when it is stopped, when the context that
// started it ends, or when this program dies.
type process struct {
	cmd    *exec.Cmd
	log    string // the file with its output
	exited chan struct{}
}

func command(ctx context.Context, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	return cmd
}

func (b *bench) start(cmd *exec.Cmd) (*process, error) {
	log, err := os.CreateTemp(b.dir, "log")
	if err != nil {
		return nil, fmt.Errorf("log file: %w", err)
	}
	defer log.Close()
	if cmd.Stderr = log; cmd.Stdout == nil {
		cmd.Stdout = log
	}
	if err := cmd.Start(); err != nil {
		return nil, fmt.Errorf("subprocess: %w", err)
	}
	p := &process{cmd: cmd, log: log.Name(), exited: make(chan struct{})}
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // It is killed, or else its log says what went wrong.
	}()
	return p, nil
}

// signal can fail only if the process has ended, which the next step will notice.
func (p *process) signal(s os.Signal) { _ = p.cmd.Process.Signal(s) }

func (p *process) stop() {
	p.signal(os.Kill)
	<-p.exited
}

// withOutput adds the end of the process's output to an error.
func (p *process) withOutput(err error) error {
	text, _ := os.ReadFile(p.log) // The error is still useful without it.
	return fmt.Errorf("%w\noutput of %s ends:\n%s", err, filepath.Base(p.cmd.Path), text[max(0, len(text)-1500):])
}

// await calls check until it succeeds, for as long as the process lives.
func (p *process) await(ctx context.Context, check func() error) error {
	ctx, cancel := context.WithTimeout(ctx, stepTimeout)
	defer cancel()
	for {
		err := check()
		if err == nil {
			return nil
		}
		select {
		case <-p.exited:
			return p.withOutput(fmt.Errorf("process has ended: %w", err))
		case <-ctx.Done():
			return p.withOutput(errors.Join(ctx.Err(), err))
		case <-time.After(20 * time.Millisecond):
		}
	}
}

// awaitIdle waits until the process has used under 2% of a core for half a second, so that
// deferred work, such as garbage collection, is included in the measurement.
func (p *process) awaitIdle(ctx context.Context) error {
	return p.await(ctx, func() error {
		used, err := cpuOf(func() error { return sleep(ctx, 500*time.Millisecond) }, p)
		if err == nil && used > 0.010 {
			return errors.New("process is still busy")
		}
		return err
	})
}

// usage is what a process has taken so far, in seconds and bytes.
type usage struct{ cpu, resident, peak float64 }

// usage reads the process's CPU clock. That has the nanoseconds of schedstat, and
// also keeps the time of threads that have ended.
func (p *process) usage() (usage, error) {
	const schedClock = 2 // as clock_getcpuclockid(3) encodes it
	pid := p.cmd.Process.Pid
	var cpu unix.Timespec
	clockErr := unix.ClockGettime(int32(^pid<<3|schedClock), &cpu)
	status, statusErr := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	resident, residentErr := field(status, "VmRSS:")
	peak, peakErr := field(status, "VmHWM:")
	if err := errors.Join(clockErr, statusErr, residentErr, peakErr); err != nil {
		return usage{}, p.withOutput(fmt.Errorf("usage: %w", err))
	}
	return usage{float64(cpu.Nano()) / 1e9, resident * 1024, peak * 1024}, nil
}

// forgetPeak lowers the peak of resident memory to its present size; see proc(5).
func (p *process) forgetPeak() error {
	return os.WriteFile(fmt.Sprintf("/proc/%d/clear_refs", p.cmd.Process.Pid), []byte("5"), 0)
}

// cpuOf returns the CPU seconds that some processes use while work runs.
func cpuOf(work func() error, processes ...*process) (float64, error) {
	total := func() (sum float64, err error) {
		for _, p := range processes {
			u, e := p.usage()
			sum, err = sum+u.cpu, errors.Join(err, e)
		}
		return sum, err
	}
	before, beforeErr := total()
	workErr := work()
	after, afterErr := total()
	return after - before, errors.Join(beforeErr, workErr, afterErr)
}

// field sums the numbers that end the lines with a given start, in the form of
// /proc/PID/status or of Prometheus. A start that leaves "{" open takes any further labels.
func field(text []byte, start string) (sum float64, err error) {
	pattern := `(?m)^` + regexp.QuoteMeta(start)
	if strings.Contains(start, "{") && !strings.HasSuffix(start, "}") {
		pattern += `.*\}`
	}
	matches := regexp.MustCompile(pattern+`\s+(\S+)`).FindAllSubmatch(text, -1)
	if matches == nil {
		return 0, fmt.Errorf("no line %s", start)
	}
	for _, match := range matches {
		x, err := strconv.ParseFloat(string(match[1]), 64)
		if err != nil {
			return 0, fmt.Errorf("%s: %w", start, err)
		}
		sum += x
	}
	return sum, nil
}

// A role is this program as a subprocess, so that its CPU time and memory are its own.
type role struct {
	*process
	pipe  *os.File
	lines *bufio.Reader
	// greeting is its first line, which it prints when it is ready.
	greeting string
}

func (b *bench) startRole(ctx context.Context, niceness int, name string, args ...string) (*role, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, fmt.Errorf("own path: %w", err)
	}
	read, write, err := os.Pipe()
	if err != nil {
		return nil, fmt.Errorf("pipe: %w", err)
	}
	cmd := command(ctx, "nice", append([]string{"-n", strconv.Itoa(niceness), self, roleCommand, name, b.dir}, args...)...)
	cmd.Stdout = write
	r := &role{pipe: read, lines: bufio.NewReader(read)}
	r.process, err = b.start(cmd)
	write.Close()
	if err != nil {
		read.Close()
		return nil, err
	}
	if r.greeting, err = r.line(); err != nil {
		r.stop()
		return nil, err
	}
	return r, nil
}

func (r *role) line() (string, error) {
	_ = r.pipe.SetReadDeadline(time.Now().Add(stepTimeout)) // Pipes have deadlines on Linux.
	line, err := r.lines.ReadString('\n')
	if err != nil {
		return "", r.withOutput(fmt.Errorf("line from subprocess: %w", err))
	}
	return strings.TrimSpace(line), nil
}

func (r *role) stop() {
	r.process.stop()
	r.pipe.Close()
}

// freeAddress returns a loopback address that was free for TCP and UDP a moment
// ago, for a program that cannot report the port it chose.
func freeAddress() (address netip.AddrPort, err error) {
	for range 10 {
		var tcp net.Listener
		if tcp, err = net.Listen("tcp", "127.0.0.1:0"); err != nil {
			break
		}
		address = netip.MustParseAddrPort(tcp.Addr().String())
		var udp net.PacketConn
		udp, err = net.ListenPacket("udp", address.String())
		tcp.Close()
		if err == nil {
			return address, udp.Close()
		}
	}
	return address, fmt.Errorf("free port: %w", err)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
	return ctx.Err()
}
