// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"errors"
	"fmt"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

const (
	receiveBatch = 32
	// slotStagger keeps the slots' first lines out of the same cache sets.
	slotStagger = 1536
)

var errTruncated = errors.New("dropped a datagram of more than 64 KiB")

// groControl is a UDP_GRO control message, the only kind that the socket asks for.
type groControl struct {
	unix.Cmsghdr
	segmentSize int32
}

// slot is what a message points to.
type slot struct {
	from    sockaddr
	data    unix.Iovec
	control groControl
	buffer  []byte
}

type receiver struct {
	in       *gate
	socket   lane
	rests    *rests
	messages [receiveBatch]message
	slots    [receiveBatch]slot
	trains   [receiveBatch]link.Train
}

func newReceiver(in *gate, socket int, rests *rests) *receiver {
	r := &receiver{in: in, socket: lane{fd: socket}, rests: rests}
	memory := make([]byte, receiveBatch*(maxDatagram+slotStagger))
	for i := range r.slots {
		s := &r.slots[i]
		s.buffer = memory[i*(maxDatagram+slotStagger):][:maxDatagram]
		s.data.Base = &s.buffer[0]
		s.data.SetLen(len(s.buffer))
		r.offer(i)
	}
	return r
}

// offer readies a slot for the kernel.
func (r *receiver) offer(i int) {
	s, m := &r.slots[i], &r.messages[i]
	s.control = groControl{}
	m.Msghdr = unix.Msghdr{
		Name: &s.from[0], Namelen: uint32(len(s.from)), Iov: &s.data, Iovlen: 1,
		Control: (*byte)(unsafe.Pointer(&s.control)),
	}
	m.SetControllen(int(unsafe.Sizeof(s.control)))
}

func (r *receiver) receive(peers *directory) ([]link.Train, error) {
	r.rests.take()
	n, err := r.in.move(r.socket, r.messages[:])
	if err != nil {
		return nil, fmt.Errorf("receiving: %w", err)
	}
	if r.in.waited {
		r.rests.received = 0
	}
	r.rests.drained = n < receiveBatch
	known, trains := peers.table(), r.trains[:0]
	var peer uint64
	for i := range n {
		s, m := &r.slots[i], &r.messages[i]
		if i == 0 || s.from != r.slots[i-1].from {
			peer = known.identify(s.from.addrPort())
		}
		train := link.Train{Peer: peer, Bytes: s.buffer[:m.size:m.size]}
		if s.control.Level == unix.SOL_UDP && s.control.Type == unix.UDP_GRO {
			train.SegmentSize = int(s.control.segmentSize)
		}
		if m.Flags&unix.MSG_TRUNC == 0 {
			trains = append(trains, train)
		} else {
			err = errTruncated
		}
		r.rests.received += int(m.size)
		r.offer(i)
	}
	return trains, err
}
