// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
)

// transmission is a session in which we send (RFC 5326 8.1).
type transmission struct {
	session
	data   Data
	size   uint64
	red    uint64 // the length of the red part
	urgent bool
	expiry instant // by the caller's clock
	tag    []byte

	sent           uint64 // the first transmission has got this far
	lastCheckpoint uint64 // where its last checkpoint ended
	tail           uint64 // where the last segment of the red part starts
	stretches      []stretch
	resumed        bool // more may have been sent before a restart
	inQueue        bool // or held for the commit that makes it durable

	acknowledged ranges.Set
	revision     int        // counts the changes to acknowledged
	reports      ranges.Set // the serial numbers of those processed
	checkpoints  checkpoints
	repairs      []*repair // those with data still to send
	firstSerial  uint64
	nextSerial   uint64
	newestAnswer uint64         // the highest checkpoint serial number that a report answered
	cycles       map[uint64]int // the cycle of each checkpoint that ended a repair
	lastCycle    int
	problems     int
	asks         int // for a report, since the last repair

	// Most sessions need only one checkpoint, which then takes no allocation.
	first          checkpoint
	firstList      [1]*checkpoint
	firstStretches [2]stretch
}

// Transmit is the Transmission.request (RFC 5326 4.1). With a journal, the
// block is durable at the next commit, and none of it is sent before.
func (c *Core) Transmit(now time.Time, r Request) (SessionID, error) {
	c.tick(now)
	p := c.configured(r.Peer)
	if p == nil {
		return SessionID{}, errUnknownPeer(r.Peer)
	}
	if err := p.admit(r); err != nil {
		return SessionID{}, err
	}
	t := p.newTransmission(p.sessionNumber(), r)
	t.firstSerial = c.firstSerial()
	t.nextSerial = t.firstSerial
	t.saveBlock()
	t.indicate(TransmissionStarted)
	c.hold(held{transmission: t})
	return t.id, nil
}

func (p *peer) admit(r Request) error {
	c, size := p.core, r.Data.Len()
	switch {
	case size == 0:
		return errors.New("the block is empty")
	case r.GreenLength < 0 || r.GreenLength > size:
		return fmt.Errorf("a green part of %d bytes does not fit a block of %d", r.GreenLength, size)
	case size > min(c.limits.BlockSize, c.limits.SendBytes):
		return fmt.Errorf("a block of %d bytes is %w of %d", size, ErrTooLarge, min(c.limits.BlockSize, c.limits.SendBytes))
	case p.transmissions >= c.limits.Sessions:
		return fmt.Errorf("%w: the limit of %d sessions with engine %d is reached", ErrBusy, c.limits.Sessions, p.ID)
	case c.sendBytes+size > c.limits.SendBytes:
		return fmt.Errorf("%w: the limit of %d bytes held for sending is reached", ErrBusy, c.limits.SendBytes)
	}
	return nil
}

func (p *peer) newTransmission(number uint64, r Request) *transmission {
	c, size := p.core, r.Data.Len()
	t := c.spareTransmissions.take()
	t.data, t.size, t.red = r.Data, uint64(size), uint64(size-r.GreenLength)
	t.urgent, t.expiry, t.tag, t.inQueue = r.Urgent, timing.At(r.Expiry), r.Tag, true
	t.stretches, t.tail = t.firstStretches[:0], max(1, t.red)-1
	t.open(p, SessionID{Originator: c.id, Number: number}, r.Service, t)
	c.transmissions.add(t)
	c.sendBytes += size
	p.transmissions++
	p.unsent += size
	t.watch()
	return t
}

// enqueue makes the rest of the first transmission ready to send.
func (t *transmission) enqueue() {
	if t.urgent {
		t.peer.urgent.Push(t)
	} else {
		t.peer.bulk.Push(t)
	}
	t.peer.wake()
}

func (t *transmission) unsent() uint64 {
	if t.closed {
		return 0
	}
	return t.size - t.sent
}

// waitsForWindow lets a transmission run on to its next checkpoint, whose answer opens the window.
func (t *transmission) waitsForWindow() bool {
	return t.sent < t.red && (t.sent == t.lastCheckpoint && t.peer.windowShut() || t.peer.finder.holds())
}

// send emits the next segment of the first transmission.
func (t *transmission) send(room int) bool {
	p := t.peer
	end, last := t.size, segment.GreenEndOfBlock
	if t.sent < t.red {
		end = t.red
		if every := p.checkpointEvery(); every > 0 && end-t.lastCheckpoint > every {
			end = max(t.lastCheckpoint+every, t.sent+1)
		}
		last = t.checkpointType(end)
	}
	if last.IsCheckpoint() && t.nextSerial > maxSerial {
		t.cancel(segment.SystemCancelled, errSerials)
		return true
	}
	size := min(p.dataSize(), room+serialRoom) // less at the end of a contact
	s := t.cut(ranges.Range{Start: t.sent, End: end}, size, last, t.nextSerial, 0)
	if s == nil || s.Type.IsCheckpoint() && s.Len() > room {
		return t.closed
	}
	t.noteCut(size)
	if (t.sent == 0 || s.Type == segment.RedCheckpoint) && p.AnnounceLength && t.red > p.longBlock() {
		t.announce(s, min(room, size))
	}
	if s.Type.EndsRedPart() {
		t.tail = s.Offset
	}
	if s.Type.IsCheckpoint() {
		t.lastCheckpoint = s.End()
		t.newCheckpoint(s, 0).emit(s)
	} else {
		t.emit(s, nil)
	}
	t.advance(s.End())
	return true
}

// advance records how far the first transmission has got.
func (t *transmission) advance(to uint64) {
	t.peer.unsent -= int64(to - t.sent)
	t.sent = to
	if t.peer.core.now.Since(t.savedAt) >= saveEvery {
		t.touch()
	}
	if t.sent == t.size {
		t.touch()
		t.indicate(InitialTransmissionCompleted)
		t.settle()
	}
}

func (t *transmission) checkpointType(end uint64) segment.Type {
	switch end {
	case t.size:
		return segment.RedEndOfBlock
	case t.red:
		return segment.RedEndOfRedPart
	}
	return segment.RedCheckpoint
}

func (t *transmission) emit(s *segment.Segment, expects *signal) {
	if s.Type.IsRed() {
		t.peer.fillWindow(len(s.Data))
	}
	t.peer.emitData(s, expects)
}

func (t *transmission) indicate(kind Kind) {
	i := t.indication(kind)
	if i.Tag, i.AllGreen = t.tag, t.red == 0; kind == TransmissionCompleted && t.peer.core.returnBlocks {
		i.Data = t.data
	}
	t.peer.core.indications.Push(i)
}

// CancelTransmission is the CancelTransmission.request (RFC 5326 4.2).
func (c *Core) CancelTransmission(now time.Time, id SessionID) error {
	c.tick(now)
	t := c.transmissions.get(id.Number)
	if t == nil || id.Originator != c.id {
		return fmt.Errorf("transmission %v: %w", id, ErrUnknownSession)
	}
	t.cancel(segment.UserCancelled, nil)
	return nil
}

// cancel ends the session, and tells the peer unless it cannot know of it.
func (t *transmission) cancel(reason segment.Reason, cause error) {
	t.warn(cause)
	t.abort(reason, cause)
	if t.sent > 0 || t.resumed {
		t.peer.startCancel(cancelKey{t.id, segment.CancelBySender}, reason)
	}
}

// abort is Cancel Session (RFC 5326 6.19), with the notice to the client.
func (t *transmission) abort(reason segment.Reason, cause error) {
	t.peer.counters.Transmissions.Cancelled++
	i := t.indication(TransmissionCancelled)
	i.Data, i.Sent, i.Tag, i.Reason, i.Cause = t.data, int64(t.sent), t.tag, reason, cause
	t.peer.core.indications.Push(i)
	t.close()
}

// close is Close Session (RFC 5326 6.20). What is still queued is dropped when its turn comes.
func (t *transmission) close() {
	p, c := t.peer, t.peer.core
	t.dropRetransmissions()
	p.unsent -= int64(t.unsent())
	p.transmissions--
	c.sendBytes -= int64(t.size)
	c.transmissions.remove(t)
	t.forget()
	t.data, t.tag, t.cycles, t.stretches = Data{}, nil, nil, nil // a spare keeps nothing large
	t.acknowledged, t.reports = ranges.Set{}, ranges.Set{}
	t.session.close()
	p.discardClosed()
	c.spareTransmissions.keep(t)
}
