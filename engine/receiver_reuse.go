// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"hash/crc32"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

// A sender that has restarted may give a new block the number of an old one.
// Only their contents tell the two apart. Where those leave a doubt the session
// is cancelled, so that the block comes again under another number.

const (
	headSize, tailSize = 128, 32
	// maxPrints bounds the closed sessions of a peer whose blocks can be recognised, and maxEarlier the blocks of one number.
	maxPrints, maxEarlier = 1 << 14, 4
	// A session compares up to comparisons of its duplicates in each comparePeriod, since that may read the disk.
	comparisons, comparePeriod = 4, 250 * time.Millisecond
	// shortestRestart is the least pause in which a sender can have restarted.
	shortestRestart = time.Second
	// serialRun is how many checkpoints a sender may have added to the one that ended its red part.
	serialRun = 256
)

var (
	errReused  = errors.New("its sender has given its number to another block")
	castagnoli = crc32.MakeTable(crc32.Castagnoli)
)

// digest stands for a few bytes. Its size is zero until they are known.
type digest struct {
	sum  uint32
	size uint8
}

func digestOf(b []byte) digest { return digest{crc32.Checksum(b, castagnoli), uint8(len(b))} }

// fingerprint is what is known of a block's two ends, and of how its session ended.
type fingerprint struct {
	number     uint64
	length     uint64 // of the red part, or zero
	serial     uint64 // of the checkpoint that first ended it
	head, tail digest

	refused bool // we cancelled it, for the reason
	reason  segment.Reason
	asked   bool // a checkpoint has come since it closed
}

func endsFirstTransmission(s *segment.Segment) bool {
	return s.Type.EndsRedPart() && s.ReportSerial == 0
}

func (f *fingerprint) note(s *segment.Segment) {
	if s.Offset == 0 && f.head.size == 0 {
		f.head = digestOf(s.Data[:min(len(s.Data), headSize)])
	}
	if f.length == 0 && endsFirstTransmission(s) {
		f.length, f.serial, f.tail = s.End(), s.CheckpointSerial, digestOf(s.Data[max(0, len(s.Data)-tailSize):])
	}
}

// compareHead reports whether a segment has the start of a block, and whether that is the known one.
func (f *fingerprint) compareHead(s *segment.Segment) (hasHead, same bool) {
	hasHead = s.Offset == 0 && f.head.size > 0 && len(s.Data) >= int(f.head.size)
	return hasHead, hasHead && digestOf(s.Data[:f.head.size]) == f.head
}

// excludes reports that a segment is of another block.
func (f *fingerprint) excludes(p *peer, s *segment.Segment) bool {
	if hasHead, same := f.compareHead(s); hasHead && !same {
		return true
	}
	if f.length == 0 || !endsFirstTransmission(s) || s.CheckpointSerial == f.serial {
		return false
	}
	from := len(s.Data) - int(f.tail.size)
	return s.End() != f.length || from >= 0 && digestOf(s.Data[from:]) != f.tail ||
		p.ReusesNumbers && s.CheckpointSerial-f.serial > serialRun
}

// includes reports that a segment is a copy of one of the block's.
func (f *fingerprint) includes(s *segment.Segment) bool {
	if endsFirstTransmission(s) {
		return s.CheckpointSerial == f.serial && s.End() == f.length
	}
	_, same := f.compareHead(s)
	return same
}

// fingerprints are those of a peer's closed receptions. They do not outlast a restart.
type fingerprints struct {
	table   []fingerprint // by the low bits of the number, so the newest take the places of the oldest
	added   int
	earlier map[uint64][]fingerprint // of the blocks whose numbers were given to others
}

func (fs *fingerprints) slot(number uint64) *fingerprint {
	return &fs.table[number&uint64(len(fs.table)-1)]
}

func (fs *fingerprints) add(f fingerprint) {
	if fs.added++; len(fs.table) < min(2*fs.added, maxPrints) {
		old := fs.table
		fs.table = make([]fingerprint, max(16, 2*len(old)))
		for _, kept := range old {
			if kept != (fingerprint{}) {
				*fs.slot(kept.number) = kept
			}
		}
	}
	*fs.slot(f.number) = f
}

// of returns a closed session's fingerprint, which is blank if it has been lost.
func (fs *fingerprints) of(number uint64) *fingerprint {
	if fs.table == nil || fs.slot(number).number != number {
		fs.add(fingerprint{number: number})
	}
	return fs.slot(number)
}

func (fs *fingerprints) supersede(f fingerprint) {
	if len(fs.earlier) >= maxPrints || fs.earlier == nil {
		fs.earlier = map[uint64][]fingerprint{}
	}
	before := fs.earlier[f.number]
	fs.earlier[f.number] = append(before[max(0, len(before)-maxEarlier+1):], f)
}

func (fs *fingerprints) superseded(s *segment.Segment) bool {
	return len(fs.earlier) > 0 && slices.ContainsFunc(fs.earlier[s.Session.Number], func(f fingerprint) bool { return f.includes(s) })
}

// identity keeps the data of two blocks out of one reception.
type identity struct {
	print      fingerprint
	comparedAt instant
	compared   int

	// With [Peer.ReusesNumbers], a pause may have been a restart. Until the
	// first report, some data from before it is then asked for again as a
	// witness. After that, the next checkpoint shows whose the session is.
	lastAt  instant
	witness ranges.Range
	paused  bool
}

// blends reports that a segment's red data differs from what the session has.
func (r *reception) blends(s *segment.Segment) bool {
	if r.peer.ReusesNumbers {
		r.notePause(s)
	}
	if s.Offset >= r.red.have.End() {
		return false
	}
	if w := &r.witness; w.Len() > 0 && s.Offset < w.End && w.Start < s.End() {
		start := max(w.Start, s.Offset)
		if start == w.Start {
			w.Start = min(w.End, s.End())
		} else {
			w.End = start
		}
		return r.red.differs(start, s.Data[start-s.Offset:])
	}
	for had := range r.red.have.Within(s.Offset, s.End()) {
		if now := r.peer.core.now; now.Since(r.comparedAt) >= comparePeriod {
			r.comparedAt, r.compared = now, 0
		}
		r.compared++
		return r.compared <= comparisons && r.red.differs(had.Start, s.Data[had.Start-s.Offset:])
	}
	return false
}

func (r *reception) notePause(s *segment.Segment) {
	p, now := r.peer, r.peer.core.now
	pause := now.Since(r.lastAt) - duration(len(s.Data), p.inbound.rate)
	switch r.lastAt = now; {
	case pause < shortestRestart || len(r.red.pieces) == 0 || len(r.deferred) > 0:
	case len(r.reports) > 0:
		r.paused = true
	case r.witness.Len() == 0:
		oldest := r.red.pieces[0]
		r.witness = ranges.Range{Start: oldest.offset, End: oldest.offset + min(oldest.length, uint64(p.SegmentSize)/2)}
	}
	r.paused = r.paused && !s.Type.IsCheckpoint()
}

// vouched reports that all the session's data is known to be of one block.
func (r *reception) vouched() bool { return r.witness.Len() == 0 && !r.paused }
