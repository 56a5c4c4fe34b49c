// SPDX-License-Identifier: GPL-3.0-or-later

package udp

import (
	"errors"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/dtnd-ltp/dtnd-ltp/link"
)

const (
	// What one GSO message may hold on every kernel that has GSO.
	maxGSOSegments = 64
	maxGSOBytes    = 65507

	// These keep a call short, because the runtime cannot preempt it.
	sendBatchMessages = 64
	sendBatchBytes    = 512 << 10
)

// mover is a [gate].
type mover interface {
	move(through lane, messages []message) (int, error)
	close() error
}

// gsoControl is a UDP_SEGMENT control message.
type gsoControl struct {
	unix.Cmsghdr
	segmentSize uint16
}

// parcel is what a message points to. Its train has a SegmentSize only if it uses GSO.
type parcel struct {
	train   link.Train
	to      sockaddr
	data    unix.Iovec
	control gsoControl
}

type batch struct {
	messages [sendBatchMessages]message
	parcels  [sendBatchMessages]parcel
	count    int
	bytes    int
}

// push adds a message, and reports whether the batch is then full.
func (b *batch) push(train link.Train, to *sockaddr) bool {
	p, m := &b.parcels[b.count], &b.messages[b.count]
	p.train, p.to, p.data.Base = train, *to, unsafe.SliceData(train.Bytes)
	p.data.SetLen(len(train.Bytes))
	m.Msghdr = unix.Msghdr{Name: &p.to[0], Namelen: uint32(len(p.to)), Iov: &p.data, Iovlen: 1}
	if train.SegmentSize > 0 {
		p.control = gsoControl{unix.Cmsghdr{Level: unix.SOL_UDP, Type: unix.UDP_SEGMENT}, uint16(train.SegmentSize)}
		p.control.SetLen(unix.CmsgLen(int(unsafe.Sizeof(p.control.segmentSize))))
		m.Control = (*byte)(unsafe.Pointer(&p.control))
		m.SetControllen(int(unsafe.Sizeof(p.control)))
	}
	b.count++
	b.bytes += len(train.Bytes)
	return b.count == len(b.messages) || b.bytes >= sendBatchBytes
}

func (b *batch) reset() {
	clear(b.parcels[:b.count])
	b.count, b.bytes = 0, 0
}

type sender struct {
	out   mover
	lanes *lanes
	lane  lane // of all that is in the batches
	gso   bool
	main  batch
	// spare resends a refused GSO message before the rest of main.
	spare batch
}

func (s *sender) send(trains []link.Train, peers *table, lost *losses) {
	for _, train := range trains {
		r := peers.route(train.Peer)
		if r.err != nil {
			lost.add(train.Peer, r.err)
			continue
		}
		if next := s.lanes.to(r.addr.Addr(), peers); next != s.lane {
			s.flush(&s.main, lost)
			s.lane = next
		}
		to := sockaddrOf(r)
		s.queue(&s.main, train, &to, s.gso, lost)
	}
	s.flush(&s.main, lost)
}

// queue cuts a train into messages.
func (s *sender) queue(b *batch, train link.Train, to *sockaddr, gso bool, lost *losses) {
	size := max(train.SegmentSize, 0)
	if gso && size > 0 {
		train.SegmentSize *= max(1, min(maxGSOSegments, maxGSOBytes/size))
	}
	for bytes := range train.Segments() {
		part := link.Train{Peer: train.Peer, Bytes: bytes}
		if len(bytes) > size {
			part.SegmentSize = size
		}
		if b.push(part, to) {
			s.flush(b, lost)
		}
	}
}

// flush sends a batch, stepping over each message that fails.
func (s *sender) flush(b *batch, lost *losses) {
	for next := 0; next < b.count; {
		n, err := s.out.move(s.lane, b.messages[next:b.count])
		next += n
		if err != nil {
			s.salvage(&b.parcels[next], err, lost)
			next++
		}
	}
	b.reset()
}

// salvage sends a failed message's segments singly if offload was the cause.
func (s *sender) salvage(p *parcel, err error, lost *losses) {
	// EIO: the device or the route cannot do it. The others: the segments exceed the path MTU.
	unsupported := errors.Is(err, unix.EIO)
	oversize := errors.Is(err, unix.EMSGSIZE) || errors.Is(err, unix.EINVAL)
	if p.train.SegmentSize == 0 || !unsupported && !oversize {
		lost.add(p.train.Peer, err)
		return
	}
	if unsupported {
		s.gso = false
	}
	s.queue(&s.spare, p.train, &p.to, false, lost)
	s.flush(&s.spare, lost)
}
