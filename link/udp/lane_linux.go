// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sys/unix"
)

var errFull = errors.New("its send buffer is full, and may be waiting for a host that is off: " +
	"raise net.core.wmem_max above the neighbours' unres_qlen_bytes")

// lane is a socket to send from.
type lane struct {
	fd int
	// hasty says to drop what does not fit, because a dead host could be what fills the buffer.
	hasty bool
}

// lanes gives each host a send buffer of its own, once there are several.
//
// A datagram that waits for ARP or neighbour discovery is charged to its socket for
// seconds, so a few dead hosts fill any buffer that is shared. The kernel holds only so
// much for one neighbour, and then drops the oldest. A lane's buffer is larger than
// that, so it fills only when the device is busy, which is worth waiting for.
//
// Lanes share the main socket's port through SO_REUSEPORT, and receive nothing.
type lanes struct {
	main  lane
	opts  Options
	watch func(fd int) error

	mu     sync.Mutex
	byHost map[netip.Addr]lane
	known  *table // what byHost was last pruned to
	usable bool
}

func newLanes(main int, opts Options, watch func(fd int) error) *lanes {
	l := &lanes{main: lane{fd: main}, opts: opts, watch: watch, byHost: map[netip.Addr]lane{}}
	l.usable = l.steer() == nil
	return l
}

// steer has all datagrams for the port go to the main socket, before any lane could take one.
// The rule belongs to a group of sockets, which takes two to found, and outlasts the second.
func (l *lanes) steer() error {
	defer func() { _ = sharePort(l.main.fd, 0) }() // with one host, the port stays ours alone
	twin, err := l.twin()
	if err != nil {
		return err
	}
	first := unix.SockFprog{Len: 1, Filter: &unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K}}
	return errors.Join(unix.SetsockoptSockFprog(l.main.fd, unix.SOL_SOCKET, unix.SO_ATTACH_REUSEPORT_CBPF, &first), unix.Close(twin))
}

// to returns the lane of a host. That is the main socket if it is the only host, or if the system gives no other.
func (l *lanes) to(host netip.Addr, peers *table) lane {
	l.mu.Lock()
	defer l.mu.Unlock()
	if peers != l.known {
		l.known = peers
		l.keep(peers.hosts)
	}
	if len(peers.hosts) == 1 || !l.usable {
		return l.main
	}
	found, ok := l.byHost[host]
	if !ok {
		found = l.open()
		l.byHost[host] = found
	}
	return found
}

func (l *lanes) open() lane {
	fd, err := l.twin()
	if err != nil {
		return l.main
	}
	held := neighbourQueue()
	setBuffer(fd, unix.SO_SNDBUF, unix.SO_SNDBUFFORCE, max(l.opts.BufferSize, held))
	setBuffer(fd, unix.SO_RCVBUF, unix.SO_RCVBUFFORCE, 0) // broadcasts are copied to every socket
	tune(fd, l.opts)                                      // a device may ask any of the group whether to merge datagrams
	granted, err := unix.GetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_SNDBUF)
	if err != nil || l.watch(fd) != nil {
		_ = unix.Close(fd)
		return l.main
	}
	return lane{fd: fd, hasty: granted <= held}
}

// twin returns another socket with the main one's address.
func (l *lanes) twin() (int, error) {
	local, err := unix.Getsockname(l.main.fd)
	if err != nil {
		return 0, err
	}
	family := unix.AF_INET
	if _, six := local.(*unix.SockaddrInet6); six {
		family = unix.AF_INET6
	}
	fd, err := unix.Socket(family, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	copyOption(fd, l.main.fd, unix.IPPROTO_IPV6, unix.IPV6_V6ONLY)
	copyOption(fd, l.main.fd, unix.SOL_SOCKET, unix.SO_BROADCAST)
	if namespaceOf(fd) != namespaceOf(l.main.fd) {
		err = unix.EXDEV // Listen was called on a thread that had entered one
	} else {
		err = errors.Join(sharePort(l.main.fd, 1), sharePort(fd, 1), unix.Bind(fd, local))
	}
	if err != nil {
		return 0, errors.Join(err, unix.Close(fd))
	}
	return fd, nil
}

// keep closes the lanes of all other hosts, and lets those that got none try again.
func (l *lanes) keep(hosts map[netip.Addr]bool) {
	for host, lane := range l.byHost {
		if lane == l.main {
			delete(l.byHost, host)
		} else if !hosts[host] {
			delete(l.byHost, host)
			_ = unix.Close(lane.fd) // what it has queued still leaves
		}
	}
}

func (l *lanes) close() {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.usable = false
	l.keep(nil)
}

func sharePort(fd, on int) error {
	return unix.SetsockoptInt(fd, unix.SOL_SOCKET, unix.SO_REUSEPORT, on)
}

func copyOption(to, from, level, option int) {
	if value, err := unix.GetsockoptInt(from, level, option); err == nil {
		_ = unix.SetsockoptInt(to, level, option, value)
	}
}

// namespaceOf is 0 where the kernel cannot tell.
func namespaceOf(fd int) uint64 {
	cookie, _ := unix.GetsockoptUint64(fd, unix.SOL_SOCKET, unix.SO_NETNS_COOKIE)
	return cookie
}

// neighbourQueue returns the most bytes that any device holds for a neighbour that does not answer.
func neighbourQueue() int {
	most := 212_992 // the kernel's default
	files, _ := filepath.Glob("/proc/sys/net/ipv[46]/neigh/*/unres_qlen_bytes")
	for _, file := range files {
		text, _ := os.ReadFile(file)
		limit, _ := strconv.Atoi(strings.TrimSpace(string(text)))
		most = max(most, limit)
	}
	return most
}
