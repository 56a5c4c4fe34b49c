// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const inboxName = "t/i"

var errReceiveBytes = errors.New("the bundles that are held have reached ltp.max_receive_bytes")

// TransferMRU returns the size of the largest bundle that can arrive. It needs no lock.
func (l *Layer) TransferMRU() uint64 {
	limits := l.config.Capacity
	return uint64(max(1, min(limits.Bundle, limits.Receive-convergence.EntryCost)))
}

func (l *Layer) receivedBytes() int64 {
	return l.inbox.Size() + convergence.EntryCost*int64(l.inbox.Len()) + l.arrivingBytes
}

// admit says why so many more bytes cannot arrive now.
func (l *Layer) admit(size int64) error {
	if l.receivedBytes()+l.agentBytes+convergence.Cost(size) > l.config.Capacity.Receive {
		return errReceiveBytes
	}
	return l.store.Admit(size)
}

func (l *Layer) arrive(now time.Time, peer uint64, data rope.Rope) {
	meta := make(record.Writer, 0, 16)
	meta.Uint(peer)
	meta.Int(now.UnixNano())
	l.inbox.Push(meta, data, time.Time{})
}

// arrival is one transfer, which stays in the store until it is released.
type arrival struct {
	entry    store.Entry
	customs  Customs
	done     bool // belongs to whoever took it
	released bool
}

// Take returns the oldest transfer, or nil.
func (l *Layer) Take(durableOnly bool) convergence.Arrival {
	if next := l.inbox.Peek(); next == nil || durableOnly && next.Ticket > l.store.Durable() {
		return nil
	}
	return &arrival{entry: l.inbox.Take(), customs: l.config.Customs}
}

func (a *arrival) Len() int64 { return a.entry.Data.Len() }

func (a *arrival) Done() bool { return a.done }

func (a *arrival) Next() (d convergence.Delivery, _ error) {
	if d.Bundle, d.Err = a.customs.Inspect(a.entry.Data); errors.Is(d.Err, store.ErrUnreadable) {
		return convergence.Delivery{}, fmt.Errorf("a bundle that came over TCP: %w", d.Err)
	} else if d.Err != nil {
		d.Bundle = a.entry.Data
	}
	r := record.Read(a.entry.Meta)
	d.Peer, d.Received, d.Share = r.Uint(), time.Unix(0, r.Int()), convergence.Share{Of: a, End: a.Len()}
	a.done = true
	return d, nil
}

// Release lets go of a delivery, whose memory is reused unless its bundle was retained. Releasing one twice does nothing.
func (l *Layer) Release(now time.Time, d convergence.Delivery) {
	a, _ := d.Share.Of.(*arrival)
	if a == nil || a.released {
		return
	}
	if a.released = true; d.Err != nil {
		l.config.Customs.Impound(now, d)
	} else if o := l.outboxes[d.Peer]; o != nil {
		o.history.Bundles.Received++
	}
	l.inbox.Remove(a.entry)
	rope.Recycle(a.entry.Data)
}

// Hold says how much received data the agent keeps. It counts against the limit for reception.
func (l *Layer) Hold(bytes int64) { l.agentBytes = bytes }
