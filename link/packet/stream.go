// SPDX-License-Identifier: GPL-3.0-or-later

package packet

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"sync"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/encap"
	"github.com/dtnd-ltp/dtnd-ltp/link"
)

const (
	defaultMaxPacket = 128 << 10
	largestMaxPacket = 1 << 30
	minReadBuffer    = 64 << 10
)

// StreamOptions describes the far end of a [Stream].
type StreamOptions struct {
	// Peer is its engine ID.
	Peer uint64
	// Framing is required: only packets mark where segments end.
	Framing Framing
	// MaxPacket is the size of the largest packet sent or accepted, by default 128 KiB.
	MaxPacket int
}

// Stream is a link to one peer over a reliable byte stream, such as a TCP
// connection or a pipe to a modem.
//
// Packets have no synchronization marker. So when the stream fails, or holds
// something that is not a packet, the link closes.
type Stream struct {
	opts  StreamOptions
	close func() error

	out     io.Writer
	framer  framer
	packets []byte

	in       *bufio.Reader
	incoming []link.Train
	failure  error
}

var _ link.Link = (*Stream)(nil)

// NewStream takes over conn, whose Close must unblock its Read and Write.
func NewStream(conn io.ReadWriteCloser, opts StreamOptions) (*Stream, error) {
	opts.MaxPacket = cmp.Or(opts.MaxPacket, defaultMaxPacket)
	if opts.Framing.kind == bare {
		return nil, errors.New("a byte stream needs a framing")
	}
	if opts.Framing.MaxSegment(opts.MaxPacket) == 0 || opts.MaxPacket > largestMaxPacket {
		return nil, fmt.Errorf("packet size limit %d must leave room for a segment, and be at most 1 GiB", opts.MaxPacket)
	}
	return &Stream{
		opts: opts, close: sync.OnceValue(conn.Close),
		out: conn, framer: framer{Framing: opts.Framing},
		in: bufio.NewReaderSize(conn, max(opts.MaxPacket, minReadBuffer)),
	}, nil
}

// Send implements [link.Link].
func (s *Stream) Send(trains []link.Train) (lost error) {
	s.packets = s.packets[:0]
	for _, train := range trains {
		if train.Peer != s.opts.Peer {
			lost = cmp.Or(lost, fmt.Errorf("sending to engine %d: the stream leads to engine %d", train.Peer, s.opts.Peer))
			continue
		}
		for segment := range train.Segments() {
			var err error
			s.packets, err = s.framer.append(s.packets, segment, s.opts.MaxPacket)
			lost = cmp.Or(lost, err)
		}
	}
	if len(s.packets) > 0 {
		if _, err := s.out.Write(s.packets); err != nil {
			return s.abort(err)
		}
	}
	return lost
}

// Receive implements [link.Link]. It skips idle packets, and reports those
// that are too large or of another framing.
func (s *Stream) Receive() ([]link.Train, error) {
	s.incoming = s.incoming[:0]
	// Reading more would move the segments that are already in hand.
	for s.failure == nil && (len(s.incoming) == 0 || s.packetBuffered()) {
		dropped, err := s.next()
		if err != nil {
			s.failure = s.abort(err)
		} else if dropped != nil {
			return s.incoming, dropped
		}
	}
	return s.incoming, s.failure
}

func (s *Stream) packetBuffered() bool {
	b, _ := s.in.Peek(s.in.Buffered())
	_, err := parseWhole(b)
	return err == nil
}

// next consumes one packet.
func (s *Stream) next() (dropped, err error) {
	h, err := s.header()
	switch {
	case err != nil:
		return nil, err
	case h.idle:
	case h.framing != s.opts.Framing:
		dropped = h.unwanted()
	case h.end > s.opts.MaxPacket:
		dropped = fmt.Errorf("dropped a packet of %d octets: the limit is %d", h.end, s.opts.MaxPacket)
	default:
		packet, err := s.in.Peek(h.end)
		if err != nil {
			return nil, err
		}
		s.incoming = append(s.incoming, link.Train{Peer: s.opts.Peer, Bytes: packet[h.start:h.end:h.end]})
	}
	_, err = s.in.Discard(h.end)
	return dropped, err
}

// header waits for no more octets than the next header has.
func (s *Stream) header() (header, error) {
	for n := max(1, s.in.Buffered()); ; n++ {
		b, err := s.in.Peek(n)
		if err != nil {
			return header{}, err
		}
		if h, err := parseHeader(b); !errors.Is(err, encap.ErrShort) {
			return h, err
		}
	}
}

func (s *Stream) abort(cause error) error {
	_ = s.close() // Close reports its result
	return fmt.Errorf("packet stream ended: %w: %w", cause, net.ErrClosed)
}

// Close closes the byte stream. It may be called more than once.
func (s *Stream) Close() error { return s.close() }
