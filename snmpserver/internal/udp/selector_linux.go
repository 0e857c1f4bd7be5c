package udp

import (
	"errors"
	"os"
	"runtime"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// After a blocking wait shorter than closeFollow, the next one lingers: it keeps its Go
// processor for up to lingerMilliseconds. The requests of a walk follow each other that
// closely, and giving the processor back in between costs half as much as answering them.
const (
	closeFollow        = 700 * time.Microsecond
	lingerMilliseconds = 1
)

// A selector is an epoll instance. It is level-triggered, so sockets take turns.
type selector struct {
	epoll int
	// file owns epoll. Go's poller watches it, unless the selector is blocking.
	file *os.File
	// await fills events and sets count.
	await  func()
	events [maxReady]unix.EpollEvent
	count  int
	linger bool
}

func (s *selector) open(blocking bool) (err error) {
	if s.epoll, err = unix.EpollCreate1(unix.EPOLL_CLOEXEC); err != nil {
		return os.NewSyscallError("epoll_create1", err)
	}
	// os.NewFile gives a descriptor to Go's poller only if it is non-blocking.
	err = unix.SetNonblock(s.epoll, !blocking)
	s.file, s.await = os.NewFile(uintptr(s.epoll), "epoll"), s.block
	if err != nil || blocking {
		return os.NewSyscallError("fcntl", err)
	}
	raw, err := s.file.SyscallConn()
	poll := func(uintptr) (done bool) {
		s.count, _ = unix.EpollWait(s.epoll, s.events[:], 0)
		return s.count != 0
	}
	s.await = func() { _ = raw.Read(poll) } // The file has no deadline, and is closed only after the last wait.
	// Setting a deadline fails if Go's poller has refused the file.
	return errors.Join(err, s.file.SetReadDeadline(time.Time{}))
}

func (s *selector) close() error { return s.file.Close() }

func (s *selector) add(fd int) error {
	return os.NewSyscallError("epoll_ctl", unix.EpollCtl(s.epoll, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLIN, Fd: int32(fd)}))
}

func (s *selector) remove(fd int) {
	_ = unix.EpollCtl(s.epoll, unix.EPOLL_CTL_DEL, fd, nil) // It fails only if add did.
}

// wait may return nothing.
func (s *selector) wait(ready []int) []int {
	s.await()
	for _, event := range s.events[:max(s.count, 0)] {
		ready = append(ready, int(event.Fd))
	}
	return ready
}

// block waits in the kernel.
func (s *selector) block() {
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
	s.count = n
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
