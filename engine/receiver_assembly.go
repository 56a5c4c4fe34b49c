// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"bytes"
	"cmp"
	"slices"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

const (
	// maxBuffer is the largest buffer that a session takes at once.
	maxBuffer = 1 << 20
	// A session expects a block as long as its peer's last one, give or take
	// lengthSlack, and so needs only one buffer. All such guesses together may
	// take maxGuessed; beyond that, buffers grow with what has arrived.
	lengthSlack, maxGuessed = 64, 64 << 20

	// About what bookkeeping takes, which counts against the limit of bytes held.
	sessionCost, pieceCost, reportCost, claimCost = 1024, 64, 256, 16
)

// piece says where in the log a stretch of the block is.
type piece struct{ offset, position, length uint64 }

// assembly collects a red part. Bytes are logged in the order that they
// arrive, so memory follows what was received and never a stated offset.
type assembly struct {
	have   ranges.Set
	pieces []piece
	size   uint64 // of the log
	guess  uint64 // at the length of the red part, or zero

	// The log is saved, then sealed, then buffer.
	saved       rope.Builder
	sealed      rope.Builder
	buffer      []byte
	pool        *rope.Pool // nil with a journal, which keeps what it is given
	pooled      bool       // the buffer is from there
	rested      uint64     // the size of the log when the buffer was last given up
	savedPieces int
	records     uint64
}

// add logs the bytes that are new, and returns how many.
func (a *assembly) add(offset uint64, data []byte) (added int64) {
	before, end := a.size, offset+uint64(len(data))
	if offset >= a.have.End() {
		a.log(offset, data)
	} else {
		for gap := range a.have.Gaps(offset, end) {
			a.log(gap.Start, data[gap.Start-offset:gap.End-offset])
		}
	}
	a.have.Add(offset, end)
	return int64(a.size - before)
}

func (a *assembly) log(offset uint64, data []byte) {
	length := uint64(len(data))
	if n := len(a.pieces); n > a.savedPieces && a.pieces[n-1].offset+a.pieces[n-1].length == offset {
		a.pieces[n-1].length += length
	} else {
		a.pieces = append(a.pieces, piece{offset, a.size, length})
	}
	if room := cap(a.buffer) - len(a.buffer); room < len(data) {
		a.buffer, data = append(a.buffer, data[:room]...), data[room:]
		a.seal()
		logged := a.size + uint64(room)
		a.renew(max(len(data), int(min(maxBuffer, max(logged-a.rested, a.guess-min(a.guess, logged))))))
	}
	a.buffer = append(a.buffer, data...)
	a.size += length
}

func (a *assembly) renew(size int) {
	if a.pooled = a.pool != nil && size >= rope.MinPooled; a.pooled {
		a.buffer = a.pool.Get(size)
	} else {
		a.buffer = make([]byte, 0, size)
	}
}

// seal moves what the buffer holds to the log, and keeps the rest of it for more.
func (a *assembly) seal() {
	if a.pooled {
		a.sealed.Append(a.pool.Lend(a.buffer))
		a.buffer, a.pooled = nil, false
		return
	}
	a.sealed.Append(rope.Of(slices.Clip(a.buffer)))
	a.buffer = a.buffer[len(a.buffer):]
}

// shrink keeps a short block from pinning a long buffer.
func (a *assembly) shrink() {
	long, pooled := a.buffer, a.pooled
	a.renew(len(long))
	if a.buffer = append(a.buffer, long...); pooled {
		a.pool.Put(long)
	}
}

func (a *assembly) unsaved() int64 { return int64(a.size) - a.saved.Len() }

// prefix returns the block from its start to its first gap. The assembly takes no more data afterwards.
func (a *assembly) prefix() Data {
	if cap(a.buffer) > 2*int(a.size) {
		a.shrink()
	}
	a.seal()
	log := a.sealed.Rope()
	if a.saved.Len() > 0 {
		log = rope.Join(a.saved.Rope(), log)
	}
	slices.SortFunc(a.pieces, func(x, y piece) int { return cmp.Compare(x.offset, y.offset) })
	block := rope.Builder{Expect: len(a.pieces) + rope.Count(log) - 1}
	for _, p := range a.pieces {
		if p.offset != uint64(block.Len()) {
			break
		}
		block.Append(log.Slice(int64(p.position), int64(p.position+p.length)))
	}
	return block.Rope()
}

// differs compares data with what was logged at its offset, as far as that lies in one place. What cannot be read does not differ.
func (a *assembly) differs(offset uint64, data []byte) bool {
	i := slices.IndexFunc(a.pieces, func(p piece) bool { return offset-p.offset < p.length })
	if i < 0 {
		return false
	}
	p := a.pieces[i]
	position := int64(p.position + offset - p.offset)
	for _, part := range [...]Data{a.saved.Rope(), a.sealed.Rope(), rope.Of(a.buffer)} {
		if position < part.Len() {
			length := min(int64(len(data)), int64(p.offset+p.length-offset), part.Len()-position)
			had, err := part.Slice(position, position+length).Bytes()
			return err == nil && !bytes.Equal(had, data[:length])
		}
		position -= part.Len()
	}
	return false
}
