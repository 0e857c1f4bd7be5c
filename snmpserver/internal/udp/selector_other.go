//go:build !linux

package udp

import (
	"slices"
	"sync"

	"golang.org/x/sys/unix"
)

// pollMilliseconds is how soon a wait takes in the sockets added meanwhile.
const pollMilliseconds = 50

// A selector is a list for poll(2), which always blocks in an ordinary system call.
type selector struct {
	mu  sync.Mutex
	fds []unix.PollFd
}

func (s *selector) open(bool) error { return nil }
func (s *selector) close() error    { return nil }

func (s *selector) add(fd int) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fds = append(s.fds, unix.PollFd{Fd: int32(fd), Events: unix.POLLIN})
	return nil
}

func (s *selector) remove(fd int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.fds = slices.DeleteFunc(s.fds, func(p unix.PollFd) bool { return int(p.Fd) == fd })
}

// wait may return nothing.
func (s *selector) wait(ready []int) []int {
	s.mu.Lock()
	fds := slices.Clone(s.fds)
	s.mu.Unlock()
	_, _ = unix.Poll(fds, pollMilliseconds) // After an error, none is marked.
	for _, p := range fds {
		if p.Revents&unix.POLLIN != 0 {
			ready = append(ready, int(p.Fd))
		}
	}
	return ready
}

// PreferLatency does nothing away from Linux.
func PreferLatency() {}
