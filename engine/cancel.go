// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"errors"
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
)

// cancelKey tells the two ends of a session apart, since an engine may be its own peer.
type cancelKey struct {
	session SessionID
	kind    segment.Type
}

// cancellation is all that remains of a cancelled session: a cancel segment that awaits its acknowledgement.
type cancellation struct {
	signal
	cancelKey
	reason segment.Reason
	ping   func(time.Duration, error)
	began  instant
}

func (p *peer) addCancel(key cancelKey, reason segment.Reason) *cancellation {
	x := &cancellation{cancelKey: key, reason: reason}
	x.init(p, x)
	x.sends = 1
	p.cancellations[key] = x
	return x
}

func (p *peer) startCancel(key cancelKey, reason segment.Reason) {
	x := p.addCancel(key, reason)
	x.save()
	p.queue(control{cancel: x})
}

func (x *cancellation) send(room int) bool {
	if x.state != queued {
		return true
	}
	s := x.peer.segment(x.kind, x.session)
	s.Reason, x.began = x.reason, x.peer.core.now
	return x.peer.emitWithin(room, s, &x.signal)
}

// unanswered is Retransmit Cancellation Segment (RFC 5326 6.16).
func (x *cancellation) unanswered(why lapse) {
	if x.once || !x.retry(why, x.peer.core.limits.CancelRetries) {
		x.finish(fmt.Errorf("engine %d did not answer within %v", x.peer.ID, x.peer.timeout().Round(time.Millisecond)))
		return
	}
	x.peer.queue(control{cancel: x})
}

// finish is Stop Cancel Timer (RFC 5326 6.18), or giving up.
func (x *cancellation) finish(err error) {
	c := x.peer.core
	x.leave(finished)
	delete(x.peer.cancellations, x.cancelKey)
	if x.once {
		x.ping(c.now.Since(x.began), err)
	} else if c.journal != nil {
		c.journal.Delete(x.key())
	}
}

// receiveCancel is Acknowledge Cancellation (RFC 5326 6.17).
func (p *peer) receiveCancel(s *segment.Segment) {
	acknowledgement, ours := segment.CancelAckToSender, segment.CancelByReceiver
	if s.Type == segment.CancelByReceiver {
		acknowledgement, ours = segment.CancelAckToReceiver, segment.CancelBySender
		if t := p.core.transmissions.get(s.Session.Number); t != nil {
			p.counters.Transmissions.CancelledByPeer++
			t.abort(s.Reason, nil)
		}
	} else if r := p.receptions[s.Session.Number]; r != nil {
		before := p.counters.Receptions.Cancelled // one that was delivered does not count
		r.abort(s.Reason, nil)
		p.counters.Receptions.CancelledByPeer += p.counters.Receptions.Cancelled - before
	}
	if x := p.cancellations[cancelKey{s.Session, ours}]; x != nil {
		x.finish(nil) // both ends cancelled at once
	}
	if p.canReply() {
		p.queue(control{kind: acknowledgement, session: s.Session})
	}
}

func (p *peer) receiveCancelAck(s *segment.Segment) {
	key := cancelKey{s.Session, segment.CancelBySender}
	if s.Type == segment.CancelAckToReceiver {
		key.kind = segment.CancelByReceiver
	}
	if x := p.cancellations[key]; x != nil {
		x.answered()
		x.finish(nil)
	} else if p.away.doubted {
		p.answers() // a probe that was given up too soon
	}
}

// abandonCancels lets go of those that a peer which is gone for good would never answer.
func (p *peer) abandonCancels() {
	for _, x := range p.cancellations {
		if !x.once {
			x.finish(nil)
		}
	}
}

// Ping measures the round trip to a peer by cancelling a session that never
// was, which any engine acknowledges (RFC 5326 6.17). The core calls done
// once, unless Ping fails; done must not call the core.
func (c *Core) Ping(now time.Time, peer uint64, done func(time.Duration, error)) error {
	c.tick(now)
	p := c.configured(peer)
	switch {
	case p == nil:
		return errUnknownPeer(peer)
	case !p.outbound.up || !p.inbound.up:
		return fmt.Errorf("the link with engine %d is not up both ways", peer)
	case len(p.cancellations) >= c.limits.Sessions:
		return errors.Join(ErrBusy, errSessions)
	}
	p.ping(done)
	return nil
}

func (p *peer) ping(done func(time.Duration, error)) {
	x := p.addCancel(cancelKey{SessionID{Originator: p.core.id, Number: p.sessionNumber()}, segment.CancelBySender}, segment.UserCancelled)
	x.ping, x.once = done, true
	p.core.hold(held{peer: p, control: control{cancel: x}}) // or a restart could give its number to a session
}

func (x *cancellation) key() []byte {
	return record.Key(keyCancel, x.peer.ID, x.session.Originator, x.session.Number, uint64(x.kind))
}

// save keeps no timer: after a restart the cancel is simply sent again.
func (x *cancellation) save() {
	if journal := x.peer.core.journal; journal != nil {
		journal.Put(x.key(), []byte{byte(x.reason)}, Data{})
	}
}

func (c *Core) restoreCancel(key []uint64, r *record.Reader, _ Data) error {
	if len(key) != 4 {
		return record.ErrMalformed
	}
	p := c.peer(key[0])
	x := p.addCancel(cancelKey{SessionID{Originator: key[1], Number: key[2]}, segment.Type(key[3])}, segment.Reason(r.Uint()))
	p.queue(control{cancel: x})
	return nil
}
