// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"errors"
	"net"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// message is the kernel's struct mmsghdr.
type message struct {
	unix.Msghdr
	size uint32
}

// gate makes one of sendmmsg and recvmmsg, and parks its goroutine while the
// socket is not ready.
//
// A socket in the runtime's poller wakes an idle thread for each datagram that
// arrives or leaves, even when no goroutine is waiting. So the poller watches
// a private epoll instance, which watches the socket only during a wait.
type gate struct {
	lane   lane // the socket of the last move
	trap   uintptr
	events uint32
	epoll  *os.File
	raw    syscall.RawConn
	armed  bool
	waited bool // in the last move

	// A closure for each call would be allocated, so its arguments and results are here.
	attempt  func(epoll uintptr) bool
	messages []message
	moved    int
	err      error
}

func newGate(socket int, trap uintptr, events uint32) (*gate, error) {
	fd, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, os.NewSyscallError("epoll_create1", err)
	}
	err = unix.SetNonblock(fd, true)
	g := &gate{trap: trap, events: events, epoll: os.NewFile(uintptr(fd), "epoll")}
	if err == nil {
		g.raw, err = g.epoll.SyscallConn()
	}
	if err == nil {
		err = g.watch(socket)
	}
	if err != nil {
		return nil, errors.Join(err, g.close())
	}
	g.attempt = g.try
	return g, nil
}

// watch lets the gate serve a socket, until that is closed.
func (g *gate) watch(socket int) (err error) {
	closed := g.raw.Control(func(epoll uintptr) { err = unix.EpollCtl(int(epoll), unix.EPOLL_CTL_ADD, socket, &unix.EpollEvent{}) })
	return errors.Join(closed, err)
}

// move sends or receives at least one message, and returns how many. An error
// is the first message's, or net.ErrClosed.
func (g *gate) move(through lane, messages []message) (int, error) {
	g.armed = g.armed && through == g.lane
	g.lane, g.messages, g.waited = through, messages, false
	if g.raw.Read(g.attempt) != nil {
		return 0, net.ErrClosed
	}
	return g.moved, g.err
}

// try reports whether the call is done. If not, the poller will hear when to try again.
func (g *gate) try(epoll uintptr) bool {
	done := g.call()
	if !done && g.lane.hasty {
		g.err, done = errFull, true
	}
	if !done && !g.armed {
		if err := g.arm(int(epoll), true); err != nil {
			g.err = os.NewSyscallError("epoll_ctl", err)
			return true
		}
		// Only what happens after arming is sure to be signalled.
		done = g.call()
	}
	if done && g.armed {
		_ = g.arm(int(epoll), false) // staying armed costs only time
	}
	g.waited = g.waited || !done
	return done
}

// call never sleeps, so it skips the scheduler's system call entry, which would
// hand the processor to another thread during any batch of more than some 20 µs.
func (g *gate) call() (done bool) {
	n, _, errno := unix.RawSyscall6(g.trap, uintptr(g.lane.fd),
		uintptr(unsafe.Pointer(&g.messages[0])), uintptr(len(g.messages)), unix.MSG_DONTWAIT, 0, 0)
	g.moved, g.err = int(n), nil
	if errno != 0 {
		g.moved, g.err = 0, errno
	}
	return errno != unix.EAGAIN
}

func (g *gate) arm(epoll int, on bool) error {
	var event unix.EpollEvent
	if on {
		event.Events = g.events
	}
	err := unix.EpollCtl(epoll, unix.EPOLL_CTL_MOD, g.lane.fd, &event)
	if err == nil {
		g.armed = on
	}
	return err
}

func (g *gate) close() error { return g.epoll.Close() }
