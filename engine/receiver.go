// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"bytes"
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

var (
	errSessions      = errors.New("the limit of sessions with the peer is reached")
	errBlockSize     = errors.New("the block exceeds the block size limit")
	errReceiveBytes  = errors.New("the limit of bytes held for reception is reached")
	errPieces        = errors.New("the limit of pieces per session is reached")
	errUnknownReport = errors.New("a checkpoint answers a report that this engine does not remember")
	errNoService     = errors.New("no client has its service ID")
	errContradiction = errors.New("it contradicts its session's length or service ID")
)

// reception is a session in which we receive (RFC 5326 8.2).
type reception struct {
	session
	red        assembly
	redLength  uint64 // zero until the end of the red part has arrived
	delivered  bool
	green      ranges.Set
	firstGreen uint64 // the lowest green offset, if any green data has arrived
	length     uint64 // zero until the end of the block has arrived
	mayResume  bool   // its number is not remembered when it closes
	overhead   int64
	charged    int64 // what the session counts against the limit of bytes held

	reporting
	identity
	stored bool // the journal has its record

	// Most sessions need no more pieces and reports than these, which then take no allocation.
	firstPieces [3]piece
	first       report
	firstList   [2]*report
}

// receiveData finds or starts the session of a data segment.
func (p *peer) receiveData(s *segment.Segment) {
	r := p.receptions[s.Session.Number]
	if p.fingerprints.superseded(s) {
		p.core.drop(dropClosed, p.ID, nil)
		// If it comes as a repair, the new block starts as the old one did, and can never be told from it.
		if r != nil && !r.delivered && len(r.reports) > 0 && s.Offset == 0 && r.print.head.size == 0 {
			r.cancel(segment.SystemCancelled, errReused)
		}
		return
	}
	if r != nil && r.delivered && r.print.excludes(p, s) {
		r.close() // its sender is gone, and the segment starts another block
		r = nil
	}
	if r == nil && !p.receiveClosed(s) {
		r = p.startReception(s)
	}
	if r != nil {
		r.receive(s)
	}
}

func (r *reception) receive(s *segment.Segment) {
	p, c := r.peer, r.peer.core
	switch announced := announcedLength(s); {
	case r.miscolored(s):
		p.counters.Events.MiscoloredSegments++
		r.cancel(segment.Miscolored, nil)
	case r.contradicts(s) && (r.delivered || !p.ReusesNumbers):
		c.drop(dropInconsistent, p.ID, errContradiction)
	case r.contradicts(s) || !r.delivered && (r.print.excludes(p, s) || s.Type.IsRed() && r.blends(s)):
		r.cancel(segment.SystemCancelled, errReused)
	case max(s.End(), announced) > uint64(c.limits.BlockSize):
		r.cancel(segment.SystemCancelled, fmt.Errorf("%w of %d bytes (ltp.max_block_size)", errBlockSize, c.limits.BlockSize))
	case announced > uint64(c.limits.ReceiveBytes):
		r.cancel(segment.SystemCancelled, errReceiveBytes)
	case s.Type.IsRed():
		r.print.note(s)
		r.receiveRed(s)
	default:
		r.print.note(s)
		r.receiveGreen(s)
	}
}

func (p *peer) startReception(s *segment.Segment) *reception {
	c := p.core
	var refusal error
	if len(p.receptions) >= c.limits.Sessions {
		refusal = errSessions
	} else if c.journal != nil {
		refusal = c.journal.Admit(int64(len(s.Data)))
	}
	switch {
	case refusal != nil:
		// It stays refused, or else its later segments could take a place that our cancel has already doomed.
		c.drop(dropRefused, p.ID, refusal)
		p.turnAway(s, segment.SystemCancelled)
		return nil
	case p.distrusts(s):
		c.dropSession(p.ID, s.Session, errForgotten)
		p.turnAway(s, segment.SystemCancelled)
		return nil
	case !c.services[s.Service]: // RFC 5326 6
		c.drop(dropUnreachable, p.ID, fmt.Errorf("%w, %d", errNoService, s.Service))
		p.turnAway(s, segment.Unreachable)
		return nil
	}
	r := p.newReception(s.Session, s.Service)
	r.nextSerial = c.firstSerial()
	c.indications.Push(r.indication(ReceptionStarted))
	return r
}

func (p *peer) turnAway(s *segment.Segment, reason segment.Reason) {
	f := fingerprint{number: s.Session.Number, refused: true, reason: reason}
	f.note(s)
	p.fingerprints.add(f)
	p.closed.add(s.Session.Number)
	p.refuse(s.Session, reason)
}

// refuse cancels a reception, and repeats the cancel until it is acknowledged if there is room to remember it.
func (p *peer) refuse(id SessionID, reason segment.Reason) {
	key := cancelKey{id, segment.CancelByReceiver}
	switch {
	case p.cancellations[key] != nil:
	case len(p.cancellations) < p.core.limits.Sessions:
		p.startCancel(key, reason)
	case p.canReply():
		p.queue(control{kind: key.kind, session: id, reason: reason})
	}
}

func (p *peer) newReception(id SessionID, service uint64) *reception {
	r := p.core.spareReceptions.take()
	r.red.pieces, r.reports = r.firstPieces[:0], r.firstList[:0]
	r.open(p, id, service, r)
	r.deferral.Owner = (*deferral)(r)
	if p.core.journal == nil {
		r.red.pool = &p.core.buffers
	}
	p.receptions[id.Number] = r
	r.heard(r.clock())
	r.hold(sessionCost)
	r.print.number = id.Number
	r.watch(p.idleTimeout() / asksPerTimeout)
	return r
}

// miscolored is the test of RFC 5326 6.21, which also holds for data that merely overlaps the other color.
func (r *reception) miscolored(s *segment.Segment) bool {
	if !s.Type.IsRed() {
		return s.Offset < r.red.have.End()
	}
	greenFollows := r.redLength != 0 && r.redLength != r.length
	return r.green.End() != 0 && s.End() > r.firstGreen || greenFollows && s.Offset >= r.redLength
}

func (r *reception) contradicts(s *segment.Segment) bool {
	end := s.End()
	return s.Service != r.service ||
		r.length != 0 && end > r.length ||
		s.Type.IsRed() && r.redLength != 0 && end > r.redLength ||
		s.Type.EndsRedPart() && end < r.red.have.End() ||
		s.Type.EndsBlock() && end < r.green.End()
}

// hold counts bytes against the limit for reception.
func (r *reception) hold(bytes int64) {
	r.charged += bytes
	r.peer.core.receiveBytes += bytes
}

// charge is hold for the memory of pieces and reports.
func (r *reception) charge(bytes int64) {
	r.hold(bytes)
	r.overhead += bytes
	r.peer.core.overhead += bytes
}

func (r *reception) chargeData(bytes int64, pieces int) {
	r.hold(bytes)
	r.charge(pieceCost * int64(pieces))
}

// overgrown reports that pieces and reports take all the memory that they may.
func (c *Core) overgrown() bool {
	return c.overhead/(4*pieceCost) >= int64(max(c.limits.Pieces, 1<<16))
}

// accepts reports whether there is room for a segment. If not, it was dropped or the session was cancelled.
func (r *reception) accepts(s *segment.Segment) bool {
	c, size := r.peer.core, int64(len(s.Data))
	switch {
	case c.heldBytes()+size > c.limits.ReceiveBytes:
		r.cancel(segment.SystemCancelled, errReceiveBytes)
	case len(r.red.pieces)+r.green.Count() >= c.limits.Pieces || c.overgrown() && len(r.red.pieces)+r.green.Count() > 1:
		r.cancel(segment.SystemCancelled, errPieces)
	case c.journal != nil && c.journal.Congested():
		c.drop(dropCongested, r.peer.ID, nil)
	default:
		if err := c.admit(size); err != nil {
			c.drop(dropRefused, r.peer.ID, err)
			return false
		}
		return true
	}
	return false
}

func (r *reception) receiveRed(s *segment.Segment) {
	if s.Type.IsCheckpoint() && s.ReportSerial != 0 && r.report(s.ReportSerial) == nil {
		// What that report claimed is gone, and the sender must not think it delivered (RFC 5326 6.22).
		r.cancel(segment.SystemCancelled, errUnknownReport)
		return
	}
	switch {
	case s.Offset < r.red.have.End() && r.red.have.Contains(s.Offset, s.End()):
		r.countDuplicate(s)
	case r.accepts(s):
		r.keep(s)
	default:
		return
	}
	r.heard(&r.peer.twoWay)
	if s.Type.EndsRedPart() {
		r.redLength = s.End()
	}
	if s.Type.EndsBlock() {
		r.length = s.End()
	}
	completes := !r.delivered && r.redLength != 0 && r.red.have.Contains(0, r.redLength) && r.vouched()
	if completes {
		r.deliver()
	}
	switch {
	case s.Type.IsCheckpoint():
		r.receiveCheckpoint(s, completes)
	case completes:
		r.reportCompletion(0)
	case len(r.deferred) > 0:
		r.answerFilled()
	}
}

func (r *reception) countDuplicate(s *segment.Segment) {
	r.peer.counters.Events.DuplicateSegments++
	r.peer.counters.DuplicateBytes += uint64(len(s.Data))
}

// keep adds a segment's new bytes to the red part.
func (r *reception) keep(s *segment.Segment) {
	c := r.peer.core
	if r.red.size == 0 {
		r.guessLength(s)
	}
	before := len(r.red.pieces)
	added := r.red.add(s.Offset, s.Data)
	r.chargeData(added, len(r.red.pieces)-before)
	if c.journal != nil {
		c.unsaved += added
		if r.red.unsaved() >= saveBytes || c.unsaved >= maxUnsaved {
			r.savePieces()
		} else if c.now.Since(r.savedAt) >= saveEvery {
			r.touch()
		}
	}
}

// guessLength sizes the first buffer of a red part.
func (r *reception) guessLength(first *segment.Segment) {
	c, guess := r.peer.core, min(maxBuffer, r.peer.lastLength+lengthSlack)
	if whole := first.Type.EndsRedPart() && first.Offset == 0; !whole && c.guessed+guess <= maxGuessed {
		r.red.guess = guess
		c.guessed += guess
	}
}

// deliver is Signify Red-Part Reception (RFC 5326 6.9).
func (r *reception) deliver() {
	i := r.indication(RedPartReceived)
	i.Data, i.EndOfBlock = r.red.prefix(), r.length == r.redLength
	r.peer.core.indications.Push(i)
	r.peer.core.deliveredBytes += i.Data.Len()
	r.peer.counters.Receptions.Completed++
	r.peer.lastLength = r.redLength
	r.delivered = true
	r.chargeData(-int64(r.red.size), -len(r.red.pieces))
	r.releaseData()
	r.touch()
}

// receiveGreen is Signify Green-Part Segment Arrival (RFC 5326 6.10).
func (r *reception) receiveGreen(s *segment.Segment) {
	if r.green.Contains(s.Offset, s.End()) {
		r.countDuplicate(s)
		return
	}
	if !r.accepts(s) {
		return
	}
	if r.green.End() == 0 || s.Offset < r.firstGreen {
		r.firstGreen = s.Offset
	}
	before := r.green.Count()
	r.green.Add(s.Offset, s.End())
	r.charge(pieceCost * int64(r.green.Count()-before))
	r.heard(r.clock())
	if s.Type.EndsBlock() {
		r.length = s.End()
	}
	i := r.indication(GreenSegmentArrived)
	i.Data, i.Offset, i.EndOfBlock = NewData(bytes.Clone(s.Data)), int64(s.Offset), s.Type.EndsBlock()
	r.peer.core.indications.Push(i)
	r.settle()
}

// redSettled reports that the sender needs nothing more from us, as far as we know of a red part.
func (r *reception) redSettled() bool { return r.red.have.End() == 0 || r.acknowledged }

func (r *reception) greenComplete() bool {
	return r.length != 0 && r.green.Contains(r.redLength, r.length)
}

// settle closes the session once nothing more can come. With green data
// missing it lingers, since that data, or a red part, may only be late.
func (r *reception) settle() {
	if r.redSettled() && r.greenComplete() {
		r.close()
	}
}

// CancelReception is the CancelReception.request (RFC 5326 4.2).
func (c *Core) CancelReception(now time.Time, id SessionID) error {
	c.tick(now)
	p := c.peers[id.Originator]
	if p == nil || p.receptions[id.Number] == nil {
		return fmt.Errorf("reception %v: %w", id, ErrUnknownSession)
	}
	p.receptions[id.Number].cancel(segment.UserCancelled, nil)
	return nil
}

func (r *reception) cancel(reason segment.Reason, cause error) {
	r.warn(cause)
	r.print.refused, r.print.reason = true, reason
	r.abort(reason, cause)
	r.peer.refuse(r.id, reason)
}

// abort is Cancel Session (RFC 5326 6.19). A client that has the whole block is not told.
func (r *reception) abort(reason segment.Reason, cause error) {
	if !r.delivered || !r.greenComplete() {
		i := r.indication(ReceptionCancelled)
		i.Data, i.Reason, i.Cause = r.red.prefix(), reason, cause
		r.peer.core.indications.Push(i)
		r.peer.counters.Receptions.Cancelled++
	}
	r.close()
}

// close is Close Session (RFC 5326 6.20), but for the memory of its number.
func (r *reception) close() {
	p := r.peer
	r.stopReports()
	r.releaseData()
	r.forget()
	r.charge(-r.overhead)
	r.hold(-r.charged)
	delete(p.receptions, r.id.Number)
	if !r.mayResume {
		p.closed.add(r.id.Number)
		p.fingerprints.add(r.print)
	}
	if r.delivered && !r.acknowledged {
		p.unconfirmed.add(r.id.Number)
	}
	r.session.close()
	r.reporting, r.red.have, r.green = reporting{}, ranges.Set{}, ranges.Set{} // a spare keeps nothing large
	p.core.spareReceptions.keep(r)
}
