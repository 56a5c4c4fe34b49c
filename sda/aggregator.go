// SPDX-License-Identifier: GPL-3.0-or-later

package sda

import (
	"bytes"
	"cmp"
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// ServiceID is the client service ID of aggregated blocks (CCSDS 734.1 7.2.3.1).
const ServiceID = 2

// Unit is a client data unit.
type Unit struct {
	Service uint64
	Data    engine.Data
	// Urgent makes its block urgent.
	Urgent bool
	// Expiry, unless zero, is when the unit is of no more use. A block is cancelled once all its units have expired.
	Expiry time.Time
	// Tag comes back in the unit's notices, across restarts too.
	Tag []byte
}

// Settings say how the units for one peer become blocks.
type Settings struct {
	// Size is the bytes of capsules at which a block is sent. A unit of this
	// size or more has a block to itself. Default: 65,536.
	Size int64
	// Time is the longest that a unit waits for others. Default: 100 ms; negative for no wait.
	Time time.Duration
	// Bare leaves the capsules out, for peers that have no SDA: units go back
	// to back, in blocks that have their own client service ID.
	Bare bool
}

// Block is a transmission request made of the next Units units, in the order that they were added.
type Block struct {
	engine.Request
	Units int
}

// Aggregator packs the units for one peer into blocks. The zero value has the default settings.
type Aggregator struct {
	Peer     uint64
	Settings Settings

	open              Block
	buffer            []byte
	deadline          time.Time
	lastSize, lastTag int // room for the next block, judged by the last few
	full              deque.Deque[Block]
}

// Add retains a unit that has waited since a time (CCSDS 734.1 7.2.3.4.1). It
// fails, and changes nothing, if the unit is empty or cannot be read.
func (a *Aggregator) Add(since time.Time, u Unit) error {
	size, service := u.Data.Len(), uint64(ServiceID)
	if size == 0 {
		return errors.New("the data unit is empty")
	}
	var head []byte
	if a.Settings.Bare {
		service = u.Service
	} else {
		head = segment.AppendSDNV(make([]byte, 0, 10), u.Service)
	}
	threshold := cmp.Or(a.Settings.Size, 65536)
	if size >= threshold || service != a.open.Service {
		a.Flush()
	}
	if size >= threshold {
		a.describe(service, u, len(head))
		a.close(rope.Join(rope.Of(bytes.Clone(head)), u.Data)) // a large unit is not copied
		return nil
	}
	if a.buffer == nil {
		a.buffer, a.open.Tag = make([]byte, 0, a.lastSize), make([]byte, 0, a.lastTag)
	}
	filled := appender(append(a.buffer, head...))
	if err := filled.read(u.Data); err != nil {
		return err
	}
	if a.buffer = filled; a.open.Units == 0 {
		a.deadline = since.Add(max(0, cmp.Or(a.Settings.Time, 100*time.Millisecond)))
	}
	if a.describe(service, u, len(head)); int64(len(a.buffer)) >= threshold {
		a.Flush()
	}
	return nil
}

type appender []byte

func (b *appender) read(data engine.Data) error {
	for offset := int64(0); offset < data.Len(); {
		run, err := rope.Run(data, offset)
		if err != nil {
			return err
		}
		*b, offset = append(*b, run...), offset+int64(len(run))
	}
	return nil
}

// describe adds a unit to the open block's tag, from which its notices are made.
func (a *Aggregator) describe(service uint64, u Unit, head int) {
	b := &a.open
	if b.Units == 0 || u.Expiry.IsZero() || !b.Expiry.IsZero() && u.Expiry.After(b.Expiry) {
		b.Expiry = u.Expiry
	}
	b.Service, b.Urgent = service, b.Urgent || u.Urgent
	b.Units++
	w := record.Writer(b.Tag)
	w.Uint(u.Service, uint64(head), uint64(u.Data.Len()))
	w.Bytes(u.Tag)
	b.Tag = w
}

// Flush ends the open block now, whatever the thresholds say.
func (a *Aggregator) Flush() {
	if a.open.Units == 0 {
		return
	}
	a.lastSize, a.lastTag = max(len(a.buffer), a.lastSize/2), max(len(a.open.Tag), a.lastTag/2)
	if cap(a.buffer) > 2*len(a.buffer) {
		a.buffer = bytes.Clone(a.buffer) // a short block must not pin a long buffer
	}
	a.close(rope.Of(a.buffer))
}

func (a *Aggregator) close(data engine.Data) {
	a.open.Peer, a.open.Data = a.Peer, data
	a.full.Push(a.open)
	a.open, a.buffer, a.deadline = Block{}, nil, time.Time{}
}

// Deadline returns when the open block is due, or the zero time if there is none.
func (a *Aggregator) Deadline() time.Time { return a.deadline }

// Block takes the next block that is full, flushed or due, if there is one.
func (a *Aggregator) Block(now time.Time) (Block, bool) {
	if a.full.Len() == 0 && !now.Before(a.deadline) {
		a.Flush()
	}
	if a.full.Len() == 0 {
		return Block{}, false
	}
	return a.full.Pop(), true
}

// Ready reports that a full or flushed block waits to be taken, without regard to the time.
func (a *Aggregator) Ready() bool { return a.full.Len() > 0 }
