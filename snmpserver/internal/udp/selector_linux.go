package udp

import (
	"os"
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// After a wait shorter than closeFollow, the next keeps its Go processor for up to
// lingerMilliseconds. The requests of a walk follow each other that closely, and
// giving the processor back in between costs half as much as answering them.
const (
	closeFollow        = 700 * time.Microsecond
	lingerMilliseconds = 1
)

// A selector is an epoll instance. It is level-triggered, so sockets take turns.
type selector struct {
	epoll  int
	events [maxReady]unix.EpollEvent
	linger bool
}

func (s *selector) open() (err error) {
	s.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	return os.NewSyscallError("epoll_create1", err)
}

func (s *selector) close() error { return unix.Close(s.epoll) }

func (s *selector) add(fd int) error {
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(s.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}))
}

func (s *selector) remove(fd int) {
	_ = unix.EpollCtl(s.epoll, unix.EPOLL_CTL_DEL, fd, nil) // It fails only if add did.
}

// wait may return nothing.
func (s *selector) wait(ready []int) []int {
	began, n := time.Now(), 0
	if s.linger {
		// The runtime interrupts the raw call with a signal when it needs the processor.
		r, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, uintptr(s.epoll), uintptr(unsafe.Pointer(&s.events)), maxReady, lingerMilliseconds, 0, 0)
		if errno == 0 {
			n = int(r)
		}
	}
	if n == 0 {
		n, _ = unix.EpollWait(s.epoll, s.events[:], -1) // A signal is the only error.
	}
	s.linger = time.Since(began) < closeFollow
	for _, event := range s.events[:max(n, 0)] {
		ready = append(ready, int(event.Fd))
	}
	return ready
}

// PreferLatency gives the calling goroutine a thread of its own for good, and asks
// for short time slices. From Linux 6.12 such a thread takes over a busy core as it
// wakes, without getting a larger share of it. Where that is refused, nothing changes.
func PreferLatency() {
	const shortestSlice = 100 * time.Microsecond
	runtime.LockOSThread()
	if attr, err := unix.SchedGetAttr(0, 0); err == nil && attr.Policy == unix.SCHED_NORMAL {
		attr.Runtime = uint64(shortestSlice)
		_ = unix.SchedSetAttr(0, attr, 0)
	}
}
