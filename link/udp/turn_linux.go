// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"encoding/binary"
	"errors"
	"os"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"
)

// turnBytes is how much is received without a wait before the others have their
// turn. It is a sender's usual window, so a receiver that keeps up seldom pays for one.
const turnBytes = 3 << 20

// turns lets the program's other sockets be served while this one is never empty.
//
// The runtime looks at its poller only when it has nothing to run, or else every
// 10 ms. With only one processor, data would then pile up faster than clients could
// fetch it. So the receiver waits in the poller now and then, for an event that it has raised itself.
type turns struct {
	event    *os.File
	raw      syscall.RawConn
	received int

	raise  func(event uintptr) bool // a closure for each call would be allocated
	raised bool
}

func newTurns() (*turns, error) {
	fd, err := unix.Eventfd(0, unix.EFD_NONBLOCK|unix.EFD_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("eventfd", err)
	}
	t := &turns{event: os.NewFile(uintptr(fd), "eventfd")}
	if t.raw, err = t.event.SyscallConn(); err != nil {
		return nil, errors.Join(err, t.close())
	}
	one := binary.NativeEndian.AppendUint64(nil, 1)
	t.raise = func(event uintptr) (done bool) {
		if t.raised {
			return true
		}
		// Each write is an event of its own, and the count has 64 bits, so it is never read.
		_, err := unix.Write(int(event), one)
		t.raised = true
		return err != nil
	}
	return t, nil
}

// yield gives the others their turn, if it is due.
func (t *turns) yield() {
	if t.received < turnBytes {
		return
	}
	if t.received, t.raised = 0, false; runtime.GOMAXPROCS(0) == 1 {
		_ = t.raw.Read(t.raise) // it fails once the socket is closed, which the next receive reports
	}
}

func (t *turns) close() error { return t.event.Close() }
