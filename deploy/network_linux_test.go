package deploy

import (
	"errors"
	"fmt"
	"os/exec"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/gnmi2snmp/gnmi2snmp/internal/testenv"
)

// A host is a network namespace. It has no name and is held by one thread, so
// neither it nor its programs outlive the test, however that ends.
type host struct {
	t      *testing.T
	thread int
	calls  chan func()
}

func newHost(t *testing.T) *host {
	h := &host{t: t, calls: make(chan func())}
	created := make(chan error)
	go func() {
		// Never unlocked, so that the thread ends with the goroutine.
		runtime.LockOSThread()
		h.thread = syscall.Gettid()
		created <- syscall.Unshare(syscall.CLONE_NEWNET)
		for call := range h.calls {
			call()
		}
	}()
	t.Cleanup(func() { close(h.calls) })
	if err := <-created; err != nil {
		testenv.Missing(t, "a network namespace needs root: %v", err)
	}
	h.ip("link set lo up")
	return h
}

// The main thread stands for the process in /proc and cannot end, so it must
// never become a host's. Locking it here keeps it for the main goroutine.
func init() { runtime.LockOSThread() }

// do calls f inside the namespace, where its sockets and programs then stay.
func (h *host) do(f func()) {
	done := make(chan struct{})
	h.calls <- func() {
		defer close(done)
		f()
	}
	<-done
}

func (h *host) run(program string, args ...string) (string, error) {
	cmd := exec.Command(testenv.Program(h.t, program), args...)
	var output []byte
	var err error
	h.do(func() { output, err = cmd.Output() })
	if exit, ok := errors.AsType[*exec.ExitError](err); ok {
		err = fmt.Errorf("%s: %w: %s", cmd, err, exit.Stderr)
	}
	return string(output), err
}

func (h *host) start(program string, args ...string) *testenv.Process {
	cmd := exec.Command(testenv.Program(h.t, program), args...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL}
	var p *testenv.Process
	h.do(func() { p = testenv.Start(h.t, cmd) })
	if p == nil {
		h.t.FailNow()
	}
	return p
}

func (h *host) ip(command string) string {
	h.t.Helper()
	output, err := h.run("ip", strings.Fields(command)...)
	if err != nil {
		h.t.Fatal(err)
	}
	return output
}

func (h *host) has(address string) bool {
	return h.ip("-oneline address show to "+address) != ""
}

// newLAN returns a host with a bridge, to which others attach.
func newLAN(t *testing.T, address string) *host {
	h := newHost(t)
	h.ip("link add lan up type bridge")
	h.ip("address add " + address + "/24 dev lan")
	return h
}

// attach returns a new host whose eth0 is on the LAN.
func (h *host) attach(address string) *host {
	other := newHost(h.t)
	port := "port" + strconv.Itoa(other.thread)
	h.ip(fmt.Sprintf("link add %s up master lan type veth peer name eth0 netns %d", port, other.thread))
	other.ip("address add " + address + "/24 dev eth0")
	other.ip("link set eth0 up")
	return other
}
