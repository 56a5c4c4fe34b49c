// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

// Checkpoints leave before they are saved, so a restart skips at least
// serialGap numbers, which to the peer look lost. It skips up to serialSpread
// more at random, since the skip may itself be lost in another crash.
const serialGap, serialSpread = 1 << 12, 1 << 16

// saveBlock writes what never changes.
func (t *transmission) saveBlock() {
	journal := t.peer.core.journal
	if journal == nil {
		return
	}
	w := make(record.Writer, 0, 64+len(t.tag))
	w.Uint(t.peer.ID, t.service, t.size-t.red)
	w.Int(int64(t.expiry), t.peer.core.unixNano(t.started))
	w.Bool(t.urgent)
	w.Bytes(t.tag)
	t.data = journal.Put(record.Key(keyTransmission, t.id.Number), w, t.data)
}

func (t *transmission) saveState() {
	w := make(record.Writer, 0, 96)
	w.Uint(t.sent, t.lastCheckpoint, t.nextSerial, t.newestAnswer, uint64(t.lastCycle), uint64(t.problems))
	encodeSet(&w, &t.acknowledged)
	encodeSet(&w, &t.reports)
	w.Uint(uint64(t.checkpoints.count()))
	for _, cp := range t.checkpoints.all() {
		w.Uint(cp.serial, cp.report, cp.span.Start, cp.span.End, uint64(t.cycles[cp.serial]))
		cp.encode(&w)
	}
	w.Uint(uint64(len(t.repairs)))
	for _, r := range t.repairs {
		w.Uint(r.report, uint64(r.cycle))
		encodeSpans(&w, r.spans...)
	}
	t.peer.core.journal.Put(record.Key(keyTransmission, t.id.Number, 0), w, Data{})
}

func (t *transmission) forget() {
	if journal := t.peer.core.journal; journal != nil {
		journal.Delete(record.Key(keyTransmission, t.id.Number))
		journal.Delete(record.Key(keyTransmission, t.id.Number, 0))
	}
}

func (c *Core) restoreTransmission(key []uint64, r *record.Reader, data Data) error {
	if len(key) > 1 {
		t := c.transmissions.get(key[0])
		if t == nil {
			return record.ErrMalformed
		}
		t.restoreState(r)
		return nil
	}
	p := c.peer(r.Uint())
	request := Request{Service: r.Uint(), GreenLength: int64(r.Uint()), Data: data}
	request.Expiry = instant(r.Int()).Time()
	started := instant(r.Int())
	request.Urgent, request.Tag = r.Bool(), r.Bytes()
	t := p.newTransmission(key[0], request)
	t.started, t.nextSerial, t.resumed = started, c.firstSerial(), true
	t.enqueue()
	return nil
}

func (t *transmission) restoreState(r *record.Reader) {
	t.sent, t.lastCheckpoint = r.Uint(), r.Uint()
	if next := r.Uint(); t.lastCheckpoint > 0 {
		t.nextSerial = next + serialGap + t.peer.core.random.Uint64N(serialSpread)
	}
	t.newestAnswer = r.Uint()
	t.lastCycle, t.problems = int(r.Uint()), int(r.Uint())
	t.peer.unsent -= int64(t.sent)
	decodeSet(r, &t.acknowledged)
	decodeSet(r, &t.reports)
	for range r.Count() {
		cp := t.addCheckpoint(r.Uint(), r.Uint(), ranges.Range{Start: r.Uint(), End: r.Uint()})
		t.setCycle(cp.serial, int(r.Uint()))
		if cp.decode(r); cp.state == queued {
			cp.resend()
		}
	}
	for range r.Count() {
		t.addRepair(r.Uint(), int(r.Uint()), decodeSpans(r)).expire()
	}
	t.revision++ // the repairs may hold data that was acknowledged since
	t.heard(&t.peer.twoWay)
	t.watch()
}
