// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
)

var (
	errSkipped = errors.New("the transfer was refused")
	errStopped = errors.New("the session takes no more input")
)

// read gives the session its input, to the end.
func (c *connection) read() {
	var err error
	for err == nil || errors.Is(err, errSkipped) {
		t := transfer{connection: c}
		if err = t.nextSegment(); err == nil {
			err = t.receive()
		}
	}
	var last wire.Message
	switch unknown, isUnknown := errors.AsType[wire.UnknownTypeError](err); {
	case isUnknown:
		last = wire.Reject{Reason: wire.TypeUnknown, Header: wire.Type(unknown)}
	case errors.Is(err, wire.ErrTooLong):
		last = wire.Term{Reason: wire.ResourceExhaustion}
	case errors.Is(err, os.ErrDeadlineExceeded):
		last, err = wire.Term{Reason: wire.IdleTimeout}, fmt.Errorf("nothing came from the peer for %v", c.silence)
	}
	c.host.do(func(now time.Time) { c.session.Abort(now, last, explain(err)) })
}

// transfer reads the data of one transfer's segments, and passes on the messages between them.
type transfer struct {
	*connection
	segment wire.Segment
	left    int // of its data
}

// nextSegment reads up to the data of a segment that is to be kept, or else past that of one that is not.
func (t *transfer) nextSegment() error {
	d := t.host.parts.Driver
	for {
		m, err := wire.Read(t.reader)
		if err != nil {
			return err
		}
		if segment, ok := m.(wire.Segment); ok {
			return t.offer(segment)
		}
		if ack, ok := m.(wire.Ack); ok && ack.Flags&wire.End != 0 {
			t.carried = true
		}
		if err := d.Do(func(now time.Time) { t.session.Handle(now, m) }); err != nil {
			return err
		}
	}
}

func (t *transfer) offer(segment wire.Segment) error {
	var verdict tcpcl.Verdict
	if err := t.host.parts.Driver.Await(t.ctx, func(now time.Time) bool {
		verdict = t.session.Offer(now, segment)
		return verdict != tcpcl.Wait
	}); err != nil || verdict == tcpcl.Stop {
		return errStopped
	}
	if t.segment, t.left = segment, int(segment.Length); verdict == tcpcl.Skip {
		return t.skip()
	}
	return nil
}

func (t *transfer) skip() error {
	if _, err := t.reader.Discard(t.left); err != nil {
		return err
	}
	return errSkipped
}

// Read returns io.EOF only at the end of the transfer.
func (t *transfer) Read(p []byte) (n int, err error) {
	for t.left == 0 && err == nil {
		if t.segment.Flags&wire.End != 0 {
			return 0, io.EOF
		}
		t.host.do(t.session.Received)
		err = t.nextSegment()
	}
	if err == nil {
		n, err = t.reader.Read(p[:min(len(p), t.left)])
		t.left -= n
	}
	if errors.Is(err, io.EOF) {
		err = io.ErrUnexpectedEOF
	}
	return n, err
}

// receive brings a transfer into the store.
func (t *transfer) receive() error {
	spool, err := t.spool()
	overflow := errors.Is(err, store.ErrUnavailable)
	t.host.do(func(now time.Time) {
		if err == nil {
			t.session.Complete(now, spool.Data)
		} else if overflow {
			t.session.Overflow(now)
		}
		t.host.parts.Store.Release(spool)
	})
	if t.carried = t.carried || err == nil; overflow {
		return t.skip()
	}
	return err
}

func (t *transfer) spool() (spool store.Spool, err error) {
	s, size := t.host.parts.Store, int64(max(t.segment.Total, t.segment.Length))
	if sized := t.segment.Announces || t.segment.Flags&wire.End != 0; s.Persistent() || !sized || size < rope.MinPooled {
		return s.Spool(t, size)
	}
	if spool.Data, err = t.host.pool.Read(t, size); err != nil {
		return spool, err
	}
	if _, err = t.Read(nil); errors.Is(err, io.EOF) { // the last segment may be an empty one
		err = nil
	}
	return spool, err
}
