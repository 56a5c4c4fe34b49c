// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
)

// The kinds of record that follow a reception's own.
const (
	recordPieces = iota
	recordReport
)

func (r *reception) key(more ...uint64) []byte {
	return record.Key(keyReception, append([]uint64{r.peer.ID, r.id.Number}, more...)...)
}

// savePieces moves the data that is only in memory to the journal.
func (r *reception) savePieces() {
	a, c := &r.red, r.peer.core
	if a.unsaved() == 0 {
		return
	}
	c.unsaved -= a.unsaved()
	a.seal()
	var w record.Writer
	for _, p := range a.pieces[a.savedPieces:] {
		w.Uint(p.offset, p.length)
	}
	a.saved.Append(c.journal.Put(r.key(recordPieces, a.records), w, forReading(a.sealed.Rope(), a.pieces[a.savedPieces:])))
	a.sealed, a.savedPieces = rope.Builder{}, len(a.pieces)
	a.records++
	r.touch()
}

// forReading cuts a stretch of the log into pages if its pieces came in no
// order. The journal reads each part of a rope whole, to check it.
func forReading(log Data, pieces []piece) Data {
	const pageSize = 4 << 10
	var descents int64
	for i := 1; i < len(pieces); i++ {
		if pieces[i].offset < pieces[i-1].offset {
			descents++
		}
	}
	if descents*2*pageSize < log.Len() {
		return log
	}
	var pages rope.Builder
	for from := int64(0); from < log.Len(); from += pageSize {
		pages.Append(log.Slice(from, min(from+pageSize, log.Len())))
	}
	return pages.Rope()
}

// releaseData lets go of the red part. A client that wants it puts it in a record of its own.
func (r *reception) releaseData() {
	if c := r.peer.core; c.journal != nil {
		c.unsaved -= r.red.unsaved()
		for n := range r.red.records {
			c.journal.Delete(r.key(recordPieces, n))
		}
	}
	r.peer.core.guessed -= r.red.guess
	r.red = assembly{have: r.red.have}
}

func (rs *report) touch() {
	if r := rs.reception; r.peer.core.journal != nil && !rs.dirty {
		rs.dirty = true
		r.dirtyReports = append(r.dirtyReports, rs)
		r.touch()
	}
}

func (r *reception) saveState() {
	r.savePieces()
	// The session may now wait a round trip, and its buffer must not keep what the journal can let go of.
	r.peer.core.guessed -= r.red.guess
	r.red.buffer, r.red.guess, r.red.rested = nil, 0, r.red.size
	w := make(record.Writer, 0, 48)
	w.Uint(r.service, r.redLength, r.length, r.nextSerial, r.primaryUpper)
	w.Int(r.peer.core.unixNano(r.started))
	w.Bool(r.delivered, r.acknowledged)
	w.Uint(uint64(len(r.deferred)))
	for _, s := range r.deferred {
		s.encode(&w)
	}
	r.peer.core.journal.Put(r.key(), w, Data{})
	r.stored = true
	for _, rs := range r.dirtyReports {
		rs.save()
	}
	r.dirtyReports = nil
}

func (s *scope) encode(w *record.Writer) { w.Uint(s.checkpoint, s.lower, s.upper, uint64(s.cycle)) }

func decodeScope(r *record.Reader) scope {
	return scope{checkpoint: r.Uint(), lower: r.Uint(), upper: r.Uint(), cycle: int(r.Uint())}
}

func (rs *report) save() {
	w := make(record.Writer, 0, 64)
	rs.scope.encode(&w)
	w.Uint(uint64(len(rs.claims)))
	for _, claim := range rs.claims {
		w.Uint(claim.Offset, claim.Length)
	}
	w.Bool(rs.replaced)
	rs.signal.encode(&w)
	rs.peer.core.journal.Put(rs.reception.key(recordReport, rs.serial), w, Data{})
	rs.dirty = false
}

func (r *reception) forget() {
	if r.stored {
		r.peer.core.journal.Delete(r.key())
		for _, rs := range r.reports {
			r.peer.core.journal.Delete(r.key(recordReport, rs.serial))
		}
	}
}

func (c *Core) restoreReception(key []uint64, fields *record.Reader, data Data) error {
	if len(key) == 2 {
		c.peer(key[0]).newReception(SessionID{Originator: key[0], Number: key[1]}, fields.Uint()).restoreState(fields)
		return nil
	}
	if len(key) != 4 || c.peer(key[0]).receptions[key[1]] == nil {
		return record.ErrMalformed
	}
	if r := c.peer(key[0]).receptions[key[1]]; key[2] == recordPieces {
		r.restorePieces(fields, data)
	} else {
		r.restoreReport(key[3], fields)
	}
	return nil
}

func (r *reception) restoreState(fields *record.Reader) {
	r.redLength, r.length, r.nextSerial, r.primaryUpper = fields.Uint(), fields.Uint(), fields.Uint(), fields.Uint()
	r.started = instant(fields.Int())
	r.delivered, r.acknowledged, r.stored = fields.Bool(), fields.Bool(), true
	if r.delivered {
		r.red.have.Add(0, r.redLength)
	}
	for range fields.Count() {
		s := decodeScope(fields)
		r.deferred = append(r.deferred, s)
		r.restoreCheckpoint(s.checkpoint)
		r.charge(reportCost)
		r.peer.core.timers.Start(&r.deferral, r.peer.core.now)
	}
	r.heard(&r.peer.twoWay)
}

// restoreCheckpoint also brings back as much of the block's fingerprint as the journal has.
func (r *reception) restoreCheckpoint(serial uint64) {
	r.checkpoints.Add(asRange(serial))
	if f := &r.print; serial != 0 && (f.serial == 0 || serial < f.serial) {
		f.length, f.serial = r.redLength, serial
	}
}

func (r *reception) restorePieces(fields *record.Reader, data Data) {
	a := &r.red
	before := len(a.pieces)
	for len(fields.Rest()) > 0 {
		p := piece{offset: fields.Uint(), position: a.size, length: fields.Uint()}
		a.pieces = append(a.pieces, p)
		a.have.Add(p.offset, p.offset+p.length)
		a.size += p.length
	}
	a.saved.Append(data)
	a.savedPieces = len(a.pieces)
	a.records++
	r.chargeData(data.Len(), len(a.pieces)-before)
}

func (r *reception) restoreReport(serial uint64, fields *record.Reader) {
	s := decodeScope(fields)
	claims := make([]segment.Claim, fields.Count())
	for i := range claims {
		claims[i] = segment.Claim{Offset: fields.Uint(), Length: fields.Uint()}
	}
	rs := r.addReport(serial, s, claims)
	rs.replaced = fields.Bool()
	r.restoreCheckpoint(s.checkpoint)
	if rs.decode(fields); rs.state != finished {
		r.outstanding++
	}
	if rs.state == queued {
		rs.enqueue()
	}
}
