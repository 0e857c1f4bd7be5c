package testenv

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// Binary builds gnmi2snmp and returns its path. The tests of a checkout share one
// file, so only the first pays for linking it. That takes seconds, so the test is [Slow].
func Binary(t testing.TB) string {
	t.Helper()
	Slow(t)
	cache, err := os.UserCacheDir()
	if err != nil {
		cache = t.TempDir()
	}
	root := Root(t)
	dir := filepath.Join(cache, "gnmi2snmp-tests", fmt.Sprintf("%.8x", sha256.Sum256([]byte(root+os.Getenv("GOFLAGS")))))
	if err := os.MkdirAll(dir, 0o700); err != nil {
		t.Fatal(err)
	}
	lock, err := os.Open(dir)
	if err != nil {
		t.Fatal(err)
	}
	defer lock.Close()
	if err := syscall.Flock(int(lock.Fd()), syscall.LOCK_EX); err != nil {
		t.Fatal(err)
	}
	binary := filepath.Join(dir, "gnmi2snmp")
	build := exec.Command("go", "build", "-o", binary, "./cmd/gnmi2snmp")
	build.Dir = root
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("go build: %v\n%s", err, output)
	}
	return binary
}

// A Buffer collects output that is written while a test reads it.
type Buffer struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (b *Buffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.Write(p)
}

func (b *Buffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.buffer.String()
}

// Await waits until the output contains text.
func (b *Buffer) Await(t testing.TB, text string) {
	t.Helper()
	Eventually(t, func() error {
		if output := b.String(); !strings.Contains(output, text) {
			return fmt.Errorf("no %q in:\n%s", text, output)
		}
		return nil
	})
}

// A Process is a program that a test has started.
type Process struct {
	*exec.Cmd
	// Output has both standard output and standard error.
	Output *Buffer
	exited chan struct{}
}

// Start starts a program, and kills it when the test ends. The test fails if the
// race detector has reported anything in it.
func Start(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, Output: &Buffer{}, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = p.Output, p.Output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // Stop gives the exit code.
	}()
	t.Cleanup(func() {
		p.Stop(syscall.SIGKILL)
		if output := p.Output.String(); strings.Contains(output, "DATA RACE") {
			t.Errorf("race in %s:\n%s", cmd, output)
		} else if t.Failed() {
			t.Logf("output of %s ends:\n%s", cmd, output[max(0, len(output)-4000):])
		}
	})
	return p
}

// Signal sends a signal to the process.
func (p *Process) Signal(t testing.TB, signal os.Signal) {
	t.Helper()
	if err := p.Process.Signal(signal); err != nil {
		t.Fatal(err)
	}
}

// Stop sends a signal, waits for the program to end, and returns its exit code.
func (p *Process) Stop(signal os.Signal) int {
	_ = p.Process.Signal(signal) // It fails only if the program has ended.
	<-p.exited
	return p.ProcessState.ExitCode()
}
