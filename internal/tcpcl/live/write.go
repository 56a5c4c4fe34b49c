// SPDX-License-Identifier: GPL-3.0-or-later

package live

import (
	"net"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl"
	"github.com/dtnd-ltp/dtnd-ltp/internal/tcpcl/wire"
)

// smallRun is the size below which data is copied next to its neighbours, rather than written from where it lies.
const smallRun = 4 << 10

// write sends what the session has to say, until it is closed.
func (c *connection) write() error {
	var (
		out  []tcpcl.Output
		open bool
		b    batch
	)
	poll := func(now time.Time) bool {
		out, open = c.session.Poll(now, out[:0])
		return len(out) > 0 || !open
	}
	for {
		if err := c.host.parts.Driver.Await(c.ctx, poll); err != nil || !open {
			return err
		}
		err := c.writeAll(&b, out)
		for i := range out {
			rope.Release(out[i].Data)
		}
		if clear(out); err != nil {
			return err
		}
	}
}

func (c *connection) writeAll(b *batch, out []tcpcl.Output) error {
	b.reset()
	for _, o := range out {
		if err := b.add(o); err != nil {
			c.host.do(func(now time.Time) { c.session.Unreadable(now, o.Message.(wire.Segment).ID, err) })
			return err
		}
	}
	b.seal()
	pieces := b.pieces // which writing uses up
	_, err := pieces.WriteTo(c.stream)
	return err
}

// batch lays messages out for one vectored write.
type batch struct {
	pieces net.Buffers
	copied []byte
	sealed int // how much of copied is among the pieces
}

func (b *batch) reset() { b.pieces, b.copied, b.sealed = b.pieces[:0], b.copied[:0], 0 }

func (b *batch) add(o tcpcl.Output) error {
	b.copied = o.Append(b.copied)
	for at := int64(0); at < o.Data.Len(); {
		run, err := rope.Run(o.Data, at)
		if err != nil {
			return err
		}
		if at += int64(len(run)); len(run) < smallRun {
			b.copied = append(b.copied, run...)
		} else {
			b.seal()
			b.pieces = append(b.pieces, run)
		}
	}
	return nil
}

func (b *batch) seal() {
	if b.sealed < len(b.copied) {
		b.pieces, b.sealed = append(b.pieces, b.copied[b.sealed:]), len(b.copied)
	}
}
