// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"errors"
	"net"
	"os"

	"golang.org/x/sys/unix"
)

// batchSocket moves many datagrams a call. Its descriptor is kept out of the
// runtime's poller, for the reason given at [gate].
type batchSocket struct {
	fd int
	*sender
	*receiver
}

func openSocket(conn *net.UDPConn, opts Options) (socket, error) {
	fd, err := detach(conn)
	if err != nil {
		return nil, err
	}
	// With CAP_NET_ADMIN these pass the system's limit; without it, the limit stands.
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_RCVBUFFORCE, opts.BufferSize)
	_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUFFORCE, opts.BufferSize)
	gso := false
	if !opts.NoOffload {
		// A kernel without GSO would ignore the request and send a train as one datagram.
		_, err := unix.GetsockoptInt(fd, unix.SOL_UDP, unix.UDP_SEGMENT)
		gso = err == nil
		// A kernel without GRO just delivers datagrams singly.
		_ = unix.SetsockoptInt(fd, unix.SOL_UDP, unix.UDP_GRO, 1)
	}
	out, err := newGate(fd, unix.SYS_SENDMMSG, unix.EPOLLOUT)
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	in, err := newGate(fd, unix.SYS_RECVMMSG, unix.EPOLLIN)
	if err != nil {
		return nil, errors.Join(err, out.close(), unix.Close(fd))
	}
	turns, err := newTurns()
	if err != nil {
		return nil, errors.Join(err, in.close(), out.close(), unix.Close(fd))
	}
	return &batchSocket{fd: fd, sender: newSender(out, gso), receiver: newReceiver(in, turns)}, nil
}

// detach closes conn, and returns a non-blocking descriptor for its socket.
func detach(conn *net.UDPConn) (fd int, err error) {
	defer func() { _ = conn.Close() }()
	raw, err := conn.SyscallConn()
	if err != nil {
		return 0, err
	}
	var dupErr error
	err = raw.Control(func(old uintptr) { fd, dupErr = unix.FcntlInt(old, unix.F_DUPFD_CLOEXEC, 0) })
	return fd, errors.Join(err, os.NewSyscallError("fcntl", dupErr))
}

// close shuts the gates first, which waits for any call that is using the descriptor.
func (s *batchSocket) close() error {
	return errors.Join(s.out.close(), s.in.close(), s.turns.close(), unix.Close(s.fd))
}
