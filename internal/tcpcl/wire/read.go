// SPDX-License-Identifier: GPL-3.0-or-later

package wire

import (
	"bufio"
	"errors"
	"fmt"
	"io"
)

// maxItems bounds the extension items of a message, as the length field of a node ID bounds that.
const maxItems = 64 << 10

// ErrTooLong marks a stated length that is beyond what was agreed, or is reasonable.
var ErrTooLong = errors.New("too long")

// UnknownTypeError is a message whose length cannot be told, so that the stream is lost.
type UnknownTypeError Type

func (e UnknownTypeError) Error() string {
	return fmt.Sprintf("a message has the unknown type %#02x", uint8(e))
}

// Read returns the next message. The error is io.EOF only between messages.
func Read(r *bufio.Reader) (Message, error) {
	header, err := r.ReadByte()
	if err != nil {
		return nil, err
	}
	d := decoder{r: r}
	m := d.message(Type(header))
	if errors.Is(d.err, io.EOF) {
		return nil, io.ErrUnexpectedEOF
	} else if d.err != nil {
		return nil, d.err
	}
	return m, nil
}

// decoder yields zeros after a failure.
type decoder struct {
	r   *bufio.Reader
	err error
}

func (d *decoder) message(t Type) Message {
	switch t {
	case TypeSegment:
		return d.segment()
	case TypeAck:
		return Ack{Flags: Flags(d.uint(1)), ID: d.uint(8), Length: d.uint(8)}
	case TypeRefuse:
		return Refuse{Reason: RefuseReason(d.uint(1)), ID: d.uint(8)}
	case TypeKeepalive:
		return Keepalive{}
	case TypeTerm:
		return Term{Reply: d.uint(1)&flagReply != 0, Reason: TermReason(d.uint(1))}
	case TypeReject:
		return Reject{Reason: RejectReason(d.uint(1)), Header: Type(d.uint(1))}
	case TypeInit:
		m := Init{Keepalive: uint16(d.uint(2)), SegmentMRU: d.uint(8), TransferMRU: d.uint(8), NodeID: string(d.bytes(d.uint(2)))}
		m.Unusable = !d.items(func(_ uint16, critical bool, _ []byte) bool { return !critical })
		return m
	}
	d.err = UnknownTypeError(t)
	return nil
}

func (d *decoder) segment() Segment {
	m := Segment{Flags: Flags(d.uint(1)), ID: d.uint(8)}
	m.Unusable = m.Flags&Start != 0 && !d.items(func(kind uint16, critical bool, value []byte) bool {
		if kind != transferLength {
			return !critical
		}
		if m.Announces || len(value) != 8 {
			return false
		}
		m.Total, m.Announces = order.Uint64(value), true
		return true
	})
	m.Length = d.uint(8)
	return m
}

// items reads a list of extension items, and reports whether it is well formed and all were taken (RFC 9174 4.8, 5.2.5).
func (d *decoder) items(take func(kind uint16, critical bool, value []byte) bool) bool {
	size := d.uint(4)
	if size > maxItems {
		d.err = fmt.Errorf("%d bytes of extension items are %w", size, ErrTooLong)
	}
	const head = 5
	for list := d.bytes(size); len(list) > 0; {
		if len(list) < head {
			return false
		}
		end := head + int(order.Uint16(list[3:]))
		if end > len(list) || !take(order.Uint16(list[1:]), list[0]&flagCritical != 0, list[head:end]) {
			return false
		}
		list = list[end:]
	}
	return true
}

func (d *decoder) uint(size int) (n uint64) {
	for ; size > 0 && d.err == nil; size-- {
		var b byte
		b, d.err = d.r.ReadByte()
		n = n<<8 | uint64(b)
	}
	if d.err != nil {
		return 0
	}
	return n
}

func (d *decoder) bytes(size uint64) []byte {
	if d.err != nil {
		return nil
	}
	b := make([]byte, size)
	_, d.err = io.ReadFull(d.r, b)
	return b
}
