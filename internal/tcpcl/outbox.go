// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"cmp"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/sirupsen/logrus"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/throttle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

const (
	outboxPrefix = "t/o/"
	// The pause before the next attempt doubles from firstRetry.
	firstRetry, longestRetry = time.Second, 64 * time.Second
)

// lane tells the queues of an outbox apart, in the order that they are served. Its number is part of the queue's stored name.
type lane int

const (
	urgent   lane = iota
	refused       // each waits for the end of its pause
	oversize      // beyond the peer's transfer MRU, so they are for the agent to take back
	bulk
	lanes
)

// outbox holds the bundles for one peer until it has acknowledged them.
type outbox struct {
	layer *Layer
	Peer
	configured, scheduled bool
	outbound, inbound     engine.Cue

	queues        [lanes]*store.Queue
	recalled      [lanes]int // how many at the front of each queue the agent wants back
	recalledBytes int64

	carrier     *Session  // the session in which bundles leave
	awayAt      time.Time // if its contact has no carrier
	accepted    uint64    // counts the sessions that it has opened
	transferMRU int64     // of the last carrier, or zero
	nextSegment time.Time
	refusals    uint64 // for want of resources, since the last bundle that was taken
	restUntil   time.Time
	brokeAt     uint64 // the oldest parcel that was on its way when the last session closed

	history  History
	warnings throttle.Throttle
}

// openStoredOutboxes includes those of peers that are no longer configured, whose bundles go back to the agent.
func (l *Layer) openStoredOutboxes() error {
	names, err := l.store.QueueNames(outboxPrefix)
	for _, name := range names {
		peer, _, _ := strings.Cut(strings.TrimPrefix(name, outboxPrefix), "/")
		id, parseErr := strconv.ParseUint(peer, 10, 64)
		openErr := l.openOutbox(id)
		err = errors.Join(err, parseErr, openErr)
	}
	return err
}

func (l *Layer) openOutbox(id uint64) (err error) {
	if l.outboxes[id] != nil {
		return nil
	}
	o := &outbox{layer: l, Peer: Peer{ID: id}}
	for i := range o.queues {
		if o.queues[i], err = l.store.Queue(fmt.Sprintf("%s%d/%d", outboxPrefix, id, i), o.expire); err != nil {
			return err
		}
	}
	bundles, bytes := o.queued()
	l.outboxes[id], l.queuedBytes = o, l.queuedBytes+bytes+convergence.EntryCost*int64(bundles)
	o.mayReturn()
	return nil
}

// configure returns the plan that the link follows.
func (o *outbox) configure(p Peer, plan linkcue.Link) linkcue.Link {
	if p.Reach != o.Reach {
		o.transferMRU = 0
	}
	o.Peer, o.configured = p, true
	if o.scheduled = len(plan.Outbound.Contacts)+len(plan.Inbound.Contacts) > 0; o.scheduled {
		return plan
	}
	always := linkcue.Timeline{Contacts: []linkcue.Contact{{Start: o.layer.started.Truncate(time.Second)}}}
	return linkcue.Link{Outbound: always, Inbound: always}
}

func (o *outbox) queued() (bundles int, bytes int64) {
	for _, q := range o.queues {
		bundles, bytes = bundles+q.Len(), bytes+q.Size()
	}
	return bundles, bytes
}

// rate returns the bits per second at which bundles may leave.
func (o *outbox) rate() int64 { return cmp.Or(o.outbound.Rate, o.Rate, engine.Unlimited) }

func (o *outbox) fits(size int64) bool { return o.transferMRU == 0 || size <= o.transferMRU }

func (o *outbox) push(to lane, l label, data rope.Rope) {
	rope.Retain(data)
	o.queues[to].Push(l.encode(), data, time.Unix(0, l.expiry))
	o.layer.queuedBytes += convergence.Cost(data.Len())
	if to == oversize {
		o.mayReturn()
	}
}

// held is an entry that was taken from one of the queues.
type held struct {
	store.Entry
	label
	lane lane
}

// take follows a Peek at the lane's queue.
func (o *outbox) take(from lane) held {
	e := o.queues[from].Take()
	o.recalled[from] = max(0, o.recalled[from]-1)
	return held{e, decodeLabel(e.Meta), from}
}

func (o *outbox) putBack(h held) {
	o.queues[h.lane].Return(h.Entry)
	if o.recalled[h.lane] > 0 {
		o.recalled[h.lane]++
	}
}

func (o *outbox) move(h held, to lane) {
	o.push(to, h.label, h.Data)
	o.remove(h)
}

func (o *outbox) remove(h held) {
	o.queues[h.lane].Remove(h.Entry)
	o.release(h.Entry)
}

func (o *outbox) release(e store.Entry) {
	o.layer.queuedBytes -= convergence.Cost(e.Data.Len())
	rope.Release(e.Data)
}

func (o *outbox) expire(e store.Entry) {
	o.tell(time.Unix(0, e.Expiry), e, convergence.ErrExpired)
	o.release(e)
}

// end gives a bundle its outcome, and removes it.
func (o *outbox) end(now time.Time, h held, err error) {
	o.tell(now, h.Entry, err)
	o.remove(h)
}

func (o *outbox) tell(now time.Time, e store.Entry, err error) {
	switch counters := &o.history.Bundles; {
	case err == nil:
		counters.Acknowledged++
	case errors.Is(err, convergence.ErrExpired):
		counters.Expired++
	default:
		counters.Failed++
	}
	tag := decodeLabel(e.Meta)
	outcome := convergence.Outcome{ID: tag.id, Peer: o.ID, Err: err, At: now, Bundle: e.Data, Name: tag.name}
	if outcome.Record(o.layer.config.History); o.layer.follower != nil {
		o.layer.follower(outcome)
	}
}

// retry has a bundle wait, so that it holds up no other.
func (o *outbox) retry(now time.Time, h held) {
	h.notBefore = now.Add(pause(h.attempts)).UnixNano()
	h.attempts++
	o.history.Bundles.Retried++
	o.move(h, refused)
}

func pause(attempts uint64) time.Duration { return min(firstRetry<<min(attempts, 8), longestRetry) }

func (o *outbox) noteFailure(now time.Time, cause error, message string) {
	h := &o.history
	repeated := h.LastFailure == cause.Error()
	if h.Failures, h.LastFailure = h.Failures+1, cause.Error(); !repeated && o.warnings.Allow(now) {
		o.log().WithError(cause).Warn(message)
	}
}

func (o *outbox) log() logrus.FieldLogger { return o.layer.config.Log.WithField("peer", o.ID) }
