// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"errors"
	"os"
	"runtime"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// A receiver that has emptied its socket of streamBytes rests for streamRest, if its buffer of at least restBuffer can fill meanwhile.
	streamBytes, streamRest, restBuffer = 8 << 10, 100 * time.Microsecond, 4 << 20
	// turnBytes is how much is received without a wait before the program's other sockets have their turn.
	turnBytes = 3 << 20
)

// rests has a receiver wait in the runtime's poller for a time, rather than for its socket. The runtime's
// own timers are too coarse for that. There are two reasons.
//
// Waking a thread costs both ends more than many datagrams do. So a fast stream is left to gather, as a network
// card holds back its interrupts.
//
// And the runtime looks at its poller only when it has nothing to run, or else every 10 ms. With only one
// processor and a socket that is never empty, data would pile up faster than clients could fetch it.
type rests struct {
	timer    *os.File
	raw      syscall.RawConn
	roomy    bool
	received int  // since the last wait
	drained  bool // the last read left the socket empty

	start   func(timer uintptr) bool // a closure for each call would be allocated
	length  unix.ItimerSpec
	started bool
}

func newRests(socket int) (*rests, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("timerfd_create", err)
	}
	buffer, _ := unix.GetsockoptInt(socket, unix.SOL_SOCKET, unix.SO_RCVBUF) // an unknown size is not relied on
	r := &rests{timer: os.NewFile(uintptr(fd), "timerfd"), roomy: buffer >= restBuffer}
	if r.raw, err = r.timer.SyscallConn(); err != nil {
		return nil, errors.Join(err, r.close())
	}
	r.start = func(timer uintptr) (done bool) {
		if r.started {
			return true
		}
		r.started = true
		return unix.TimerfdSettime(int(timer), 0, &r.length, nil) != nil // setting it clears its count, so it is never read
	}
	return r, nil
}

// take rests, if that is due.
func (r *rests) take() {
	switch {
	case r.drained && r.roomy && r.received >= streamBytes:
		r.wait(streamRest)
	case r.received >= turnBytes && runtime.GOMAXPROCS(0) == 1:
		r.wait(1)
	}
}

func (r *rests) wait(d time.Duration) {
	r.received, r.started, r.length.Value = 0, false, unix.NsecToTimespec(int64(d))
	_ = r.raw.Read(r.start) // it fails once the socket is closed, which the next receive reports
}

func (r *rests) close() error { return r.timer.Close() }
