// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"cmp"
	"container/list"
	"errors"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

const (
	// maxGreenBytes bounds the green parts under reassembly. The oldest makes room.
	maxGreenBytes = 64 << 20
	// greenPatience is how long after its end a green part may have gaps, before it counts as incomplete.
	greenPatience = 2 * time.Second
	// tailPrefix starts the keys of the red tails in the store.
	tailPrefix = "a/t/"
)

var errIncomplete = errors.New("segments of a green part were lost, and green data is never sent again")

// greens are the blocks whose green parts are under reassembly.
type greens struct {
	blocks      map[engine.SessionID]*greenBlock
	byAge       list.List
	checks      agenda.Agenda[*greenBlock]
	size, limit int64
}

// greenBlock is what has arrived of a block with a green part, and is not in the inbox yet.
type greenBlock struct {
	session       engine.SessionID
	peer, service uint64
	age           *list.Element
	heard         time.Time
	counted       bool // as incomplete

	// tail is the end of the red part, if that is the start of a bundle. It was acknowledged, so it is stored.
	tail   rope.Rope
	pieces []greenPiece
	have   ranges.Set // the red part too, once it has arrived
	red    uint64     // the length of the red part, once it has arrived
	length uint64     // zero until its end has arrived
	size   int64
}

type greenPiece struct {
	offset uint64
	data   rope.Rope
}

// openTails queues the red tails from before a restart, whose green parts are gone, so that they are kept as unusable.
func (m *Machine) openTails() error {
	var keys [][]byte
	err := m.store.Scan([]byte(tailPrefix), func(key, meta []byte, data rope.Rope) error {
		keys = append(keys, slices.Clone(key))
		m.inbox.Push(slices.Clone(meta), data, time.Time{})
		return nil
	})
	for _, key := range keys {
		m.store.Delete(key)
	}
	return err
}

func (b *greenBlock) tailKey() []byte {
	key := record.Writer(tailPrefix)
	key.Uint(b.session.Originator, b.session.Number)
	return key
}

// receiveRed queues the whole bundles of a red part. One that goes on in a green part waits for that.
func (m *Machine) receiveRed(now time.Time, i engine.Indication) {
	if i.EndOfBlock || m.config.RefuseGreen {
		m.arrive(now, i.Peer, i.Service, i.Data)
		return
	}
	b := m.greens.block(now, i)
	whole, _ := wholeUnits(i.Service, i.Data)
	if b.red = uint64(i.Data.Len()); whole < i.Data.Len() {
		b.tail = m.detach(i.Data.Slice(whole, i.Data.Len()))
		if m.store.Persistent() {
			b.tail = m.store.Put(b.tailKey(), inboxMeta(i.Peer, i.Service, now), b.tail)
		}
		m.greens.charge(b, b.tail.Len())
	}
	m.arrive(now, i.Peer, i.Service, i.Data.Slice(0, whole))
	b.have.Add(0, b.red)
	m.settleGreen(now, b)
}

func (m *Machine) receiveGreen(now time.Time, i engine.Indication) {
	if m.config.RefuseGreen {
		m.counters.GreenDropped++
		return
	}
	b := m.greens.block(now, i)
	start := uint64(i.Offset)
	end := start + uint64(i.Data.Len())
	for gap := range b.have.Gaps(start, end) {
		b.pieces = append(b.pieces, greenPiece{gap.Start, i.Data.Slice(int64(gap.Start-start), int64(gap.End-start))})
		m.greens.charge(b, i.Data.Len()+convergence.EntryCost)
	}
	if b.have.Add(start, end); i.EndOfBlock {
		b.length = end
	}
	m.settleGreen(now, b)
}

// settleGreen follows each arrival.
func (m *Machine) settleGreen(now time.Time, b *greenBlock) {
	g := &m.greens
	switch b.heard = now; {
	case b.length != 0 && b.have.Contains(0, b.length):
		g.forget(b)
		m.passOn(now, b, b.front())
	case b.length != 0:
		g.checks.Set(b, now.Add(greenPatience))
	}
	for g.size > g.limit {
		m.abandonGreen(now, g.byAge.Front().Value.(*greenBlock).session)
	}
}

// checkGreens looks at the blocks that have been quiet, ever less often. A late segment is welcome for as long as its session is open.
func (m *Machine) checkGreens(now time.Time) {
	for b, due := m.greens.checks.Due(now); due; b, due = m.greens.checks.Due(now) {
		if !m.Receiving(b.session) {
			m.abandonGreen(now, b.session)
			continue
		}
		if b.length != 0 && b.have.Contains(0, 1) { // or what it lacks may be a red part under repair
			m.countIncomplete(now, b)
		}
		m.greens.checks.Set(b, now.Add(max(greenPatience, now.Sub(b.heard)/2)))
	}
}

// abandonGreen gives up a session's block, if it has one here, but for the bundles before its first gap and what was acknowledged.
func (m *Machine) abandonGreen(now time.Time, id engine.SessionID) {
	b := m.greens.blocks[id]
	if b == nil {
		return
	}
	m.greens.forget(b)
	m.countIncomplete(now, b)
	front := b.front()
	whole, _ := wholeUnits(b.service, front)
	m.passOn(now, b, front.Slice(0, max(whole, b.tail.Len())))
}

func (m *Machine) countIncomplete(now time.Time, b *greenBlock) {
	if !b.counted {
		b.counted = true
		if m.counters.GreenDropped++; m.warnings.green.Allow(now) {
			m.config.Log.WithField("peer", b.peer).WithField("total", m.counters.GreenDropped).WithError(errIncomplete).Warn("A block has not arrived whole")
		}
	}
}

// passOn puts data in the inbox, in place of the block's stored tail.
func (m *Machine) passOn(now time.Time, b *greenBlock, data rope.Rope) {
	if m.arrive(now, b.peer, b.service, data); b.tail.Len() > 0 && m.store.Persistent() {
		m.store.Delete(b.tailKey())
	}
}

func (g *greens) block(now time.Time, i engine.Indication) *greenBlock {
	b := g.blocks[i.Session]
	if b == nil {
		b = &greenBlock{session: i.Session, peer: i.Peer, service: i.Service}
		g.blocks[i.Session], b.age = b, g.byAge.PushBack(b)
		g.charge(b, convergence.EntryCost)
		g.checks.Set(b, now.Add(greenPatience))
	}
	return b
}

func (g *greens) charge(b *greenBlock, size int64) { b.size, g.size = b.size+size, g.size+size }

func (g *greens) forget(b *greenBlock) {
	g.size -= b.size
	g.byAge.Remove(b.age)
	g.checks.Set(b, time.Time{})
	delete(g.blocks, b.session)
}

// front returns the tail and the green data up to the first gap.
func (b *greenBlock) front() rope.Rope {
	slices.SortFunc(b.pieces, func(x, y greenPiece) int { return cmp.Compare(x.offset, y.offset) })
	var front rope.Builder
	front.Append(b.tail)
	next := b.red
	for _, p := range b.pieces {
		if p.offset != next {
			break
		}
		front.Append(p.data)
		next += uint64(p.data.Len())
	}
	return front.Rope()
}
