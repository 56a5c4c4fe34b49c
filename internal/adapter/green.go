// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"cmp"
	"container/list"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// maxGreenBytes bounds the green blocks under reassembly. Nothing says that one will never be whole, so the oldest makes room.
const maxGreenBytes = 64 << 20

type greens struct {
	blocks      map[engine.SessionID]*list.Element
	byAge       list.List
	size, limit int64
}

type greenBlock struct {
	session engine.SessionID
	pieces  []greenPiece
	have    ranges.Set
	length  uint64 // zero until its end has arrived
	size    int64
}

type greenPiece struct {
	offset uint64
	data   rope.Rope
}

func (m *Machine) receiveGreen(now time.Time, i engine.Indication) {
	if m.config.RefuseGreen {
		m.counters.GreenDropped++
		return
	}
	g := &m.greens
	b := g.block(i.Session)
	start := uint64(i.Offset)
	end := start + uint64(i.Data.Len())
	for gap := range b.have.Gaps(start, end) {
		b.pieces = append(b.pieces, greenPiece{gap.Start, i.Data.Slice(int64(gap.Start-start), int64(gap.End-start))})
		b.size, g.size = b.size+i.Data.Len()+EntryCost, g.size+i.Data.Len()+EntryCost
	}
	if b.have.Add(start, end); i.EndOfBlock {
		b.length = end
	}
	if b.length != 0 && b.have.Contains(0, b.length) {
		g.forget(i.Session)
		i.Data = b.join()
		m.arrive(now, i)
	}
	for g.size > g.limit {
		g.forget(g.byAge.Front().Value.(*greenBlock).session)
		m.counters.GreenDropped++
	}
}

func (g *greens) block(id engine.SessionID) *greenBlock {
	if g.blocks == nil {
		g.blocks = map[engine.SessionID]*list.Element{}
	}
	if g.blocks[id] == nil {
		g.blocks[id] = g.byAge.PushBack(&greenBlock{session: id})
	}
	return g.blocks[id].Value.(*greenBlock)
}

func (g *greens) forget(id engine.SessionID) {
	if element := g.blocks[id]; element != nil {
		g.size -= g.byAge.Remove(element).(*greenBlock).size
		delete(g.blocks, id)
	}
}

func (b *greenBlock) join() rope.Rope {
	slices.SortFunc(b.pieces, func(x, y greenPiece) int { return cmp.Compare(x.offset, y.offset) })
	var whole rope.Builder
	for _, p := range b.pieces {
		whole.Append(p.data)
	}
	return whole.Rope()
}
