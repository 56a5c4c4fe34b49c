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
	setBuffer(fd, unix.SO_RCVBUF, unix.SO_RCVBUFFORCE, opts.BufferSize)
	setBuffer(fd, unix.SO_SNDBUF, unix.SO_SNDBUFFORCE, opts.BufferSize)
	tune(fd, opts)
	// A kernel without GSO would ignore the request and send a train as one datagram.
	_, err = unix.GetsockoptInt(fd, unix.SOL_UDP, unix.UDP_SEGMENT)
	gso := err == nil && !opts.NoOffload
	out, err := newGate(fd, unix.SYS_SENDMMSG, unix.EPOLLOUT)
	if err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	in, err := newGate(fd, unix.SYS_RECVMMSG, unix.EPOLLIN)
	if err != nil {
		return nil, errors.Join(err, out.close(), unix.Close(fd))
	}
	rests, err := newRests(fd)
	if err != nil {
		return nil, errors.Join(err, in.close(), out.close(), unix.Close(fd))
	}
	sender := &sender{out: out, lanes: newLanes(fd, opts, out.watch), gso: gso}
	return &batchSocket{fd: fd, sender: sender, receiver: newReceiver(in, fd, rests)}, nil
}

// setBuffer passes the system's limit if it has CAP_NET_ADMIN; without it, the limit stands.
func setBuffer(fd, option, forced, size int) {
	if unix.SetsockoptInt(fd, unix.SOL_SOCKET, forced, size) != nil {
		_ = unix.SetsockoptInt(fd, unix.SOL_SOCKET, option, size)
	}
}

// tune sets the options that a socket can do without.
func tune(fd int, opts Options) {
	// A router drops a datagram that is too large and must not be fragmented, and its
	// ICMP message may never come. So let it fragment. In IPv6 no router does.
	_ = unix.SetsockoptInt(fd, unix.IPPROTO_IP, unix.IP_MTU_DISCOVER, unix.IP_PMTUDISC_DONT)
	if !opts.NoOffload {
		_ = unix.SetsockoptInt(fd, unix.SOL_UDP, unix.UDP_GRO, 1)
	}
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
	err := errors.Join(s.out.close(), s.in.close(), s.rests.close())
	s.lanes.close()
	return errors.Join(err, unix.Close(s.fd))
}
