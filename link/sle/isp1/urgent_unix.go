// SPDX-License-Identifier: GPL-3.0-or-later

//go:build linux || darwin || freebsd || netbsd || openbsd

package isp1

import (
	"cmp"
	"errors"
	"io"
	"net"

	"golang.org/x/sys/unix"
)

// inlineUrgent keeps the urgent octet in the stream, where it wakes a reader.
func inlineUrgent(tcp *net.TCPConn) error {
	raw, err := tcp.SyscallConn()
	if err != nil {
		return err
	}
	waitErr := raw.Control(func(fd uintptr) {
		err = unix.SetsockoptInt(int(fd), unix.SOL_SOCKET, unix.SO_OOBINLINE, 1)
	})
	return cmp.Or(waitErr, err)
}

func readMarked(tcp *net.TCPConn, b []byte) (n int, u urgency, err error) {
	raw, err := tcp.SyscallConn()
	if err != nil {
		return 0, u, err
	}
	waitErr := raw.Read(untilReady(&err, func(fd int) (err error) {
		n, u, err = readSocket(fd, b)
		return err
	}))
	return n, u, cmp.Or(waitErr, err)
}

// readSocket relies on a read stopping short of the urgent octet unless it
// starts there. It peeks first, because the mark says nothing of an octet that
// has yet to arrive.
func readSocket(fd int, b []byte) (int, urgency, error) {
	n, _, err := unix.Recvfrom(fd, b[:1], unix.MSG_PEEK)
	if err != nil {
		return 0, notUrgent, err
	}
	if n == 0 {
		return 0, notUrgent, io.EOF
	}
	u, err := urgencyOf(fd)
	if err != nil {
		return 0, notUrgent, err
	}
	n, err = unix.Read(fd, b)
	return n, u, err
}

func urgencyOf(fd int) (urgency, error) {
	mark, err := unix.IoctlGetInt(fd, unix.SIOCATMARK)
	if err != nil || mark != 0 {
		return atUrgent, err
	}
	poll := []unix.PollFd{{Fd: int32(fd), Events: unix.POLLPRI}}
	_, err = unix.Poll(poll, 0)
	// Some systems report every event on a socket that has hung up.
	if poll[0].Revents&(unix.POLLPRI|unix.POLLHUP) == unix.POLLPRI {
		return beforeUrgent, err
	}
	return notUrgent, err
}

func writeUrgent(tcp *net.TCPConn, octet []byte) error {
	raw, err := tcp.SyscallConn()
	if err != nil {
		return err
	}
	waitErr := raw.Write(untilReady(&err, func(fd int) error {
		return unix.Send(fd, octet, unix.MSG_OOB)
	}))
	return cmp.Or(waitErr, err)
}

// untilReady adapts op to syscall.RawConn, and leaves its error in result.
func untilReady(result *error, op func(fd int) error) func(uintptr) bool {
	return func(fd uintptr) bool {
		for {
			if *result = op(int(fd)); !errors.Is(*result, unix.EINTR) {
				return !errors.Is(*result, unix.EAGAIN)
			}
		}
	}
}
