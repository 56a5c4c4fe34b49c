// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

const (
	outboxPrefix = "a/o/"

	// The engine is kept supplied for about readyFor, which covers a commit,
	// and with at most maxReady. All else waits here, on disk and unpacked.
	readyFor = 250 * time.Millisecond
	maxReady = 8 << 20

	// lookAgain is the pause before a lane that could not go on is tried again.
	lookAgain = time.Second
)

// laneKind tells the queues of an outbox apart. Its number is part of the queue's stored name.
type laneKind int

const (
	urgent laneKind = iota
	retry
	bulk
	costly // retried after a long pause
	laneKinds
)

var laneOrder = [laneKinds]laneKind{urgent, retry, costly, bulk}

// outbox holds the bundles for one peer until the link can take them.
type outbox struct {
	machine *Machine
	id      uint64
	peer    Peer
	lanes   [laneKinds]lane
	sizing
	recall recall
	rate   int64 // of the last contact
	starts map[engine.SessionID]uint64
	resent resent

	active, awaitsCommit bool
	urgentSessions       map[engine.SessionID]int64 // the sizes of those still in their first transmission
	urgentBytes          int64
	counters             BundleCounters
	lastCancel           string
	lastDoubt            string
}

// lane is a queue, and the bundles taken from it that are not yet in a session.
type lane struct {
	queue      *store.Queue
	aggregator sda.Aggregator
	taken      deque.Deque[store.Entry]
	refused    *sda.Block // the engine was busy
	passed     int        // the bundles that a pull has looked past
	sentAt     int64      // when its last block left, in Unix nanoseconds
}

// openStoredOutboxes includes those of peers that are no longer configured, so that their bundles expire.
func (m *Machine) openStoredOutboxes() error {
	names, err := m.store.QueueNames(outboxPrefix)
	for _, name := range names {
		peer, _, _ := strings.Cut(strings.TrimPrefix(name, outboxPrefix), "/")
		id, parseErr := strconv.ParseUint(peer, 10, 64)
		_, openErr := m.outbox(id)
		err = errors.Join(err, parseErr, openErr)
	}
	return err
}

func (m *Machine) outbox(id uint64) (*outbox, error) {
	if o := m.outboxes[id]; o != nil {
		return o, nil
	}
	o := &outbox{machine: m, id: id, urgentSessions: map[engine.SessionID]int64{}, starts: map[engine.SessionID]uint64{}}
	for kind := range o.lanes {
		queue, err := m.store.Queue(fmt.Sprintf("%s%d/%d", outboxPrefix, id, kind), o.expire)
		if err != nil {
			return nil, err
		}
		o.lanes[kind] = lane{queue: queue, aggregator: sda.Aggregator{Peer: id}}
		m.queuedBytes += queue.Size() + convergence.EntryCost*int64(queue.Len())
	}
	m.outboxes[id] = o
	return o, nil
}

func (o *outbox) configure(p Peer) {
	o.peer, o.reportBits = p, reportBits(p)
	o.flush()
	for kind := range o.lanes {
		o.lanes[kind].aggregator.Settings = p.Aggregation
	}
}

// flush ends the open blocks' wait for more bundles.
func (o *outbox) flush() {
	for kind := range o.lanes {
		o.lanes[kind].aggregator.Flush()
	}
	o.activate()
}

func (o *outbox) activate() {
	if !o.active {
		o.active = true
		o.machine.active.Push(o)
	}
}

// sent notes that a session needs no more of the link for its first transmission.
func (o *outbox) sent(id engine.SessionID) {
	o.urgentBytes -= o.urgentSessions[id]
	delete(o.urgentSessions, id)
	o.activate()
}

func (o *outbox) awaitCommit() {
	if !o.awaitsCommit {
		o.awaitsCommit = true
		o.machine.afterCommit = append(o.machine.afterCommit, o)
	}
}

func (o *outbox) push(kind laneKind, l label, data rope.Rope) {
	rope.Retain(data)
	o.lanes[kind].queue.Push(l.encode(), data, time.Unix(0, l.expiry))
	o.machine.queuedBytes += data.Len() + convergence.EntryCost
	o.activate()
}

func (o *outbox) remove(l *lane, e store.Entry) {
	l.queue.Remove(e)
	o.release(e)
}

func (o *outbox) release(e store.Entry) {
	o.machine.queuedBytes -= e.Data.Len() + convergence.EntryCost
	rope.Release(e.Data)
}

func (o *outbox) expire(e store.Entry) {
	l := decodeLabel(e.Meta)
	o.end(time.Unix(0, l.expiry), l, e.Data, convergence.ErrExpired)
	o.release(e)
}

// pump moves bundles into sessions, as far as the link will soon have time for them.
func (o *outbox) pump(now time.Time) {
	o.active = false
	status, configured := o.machine.Peer(o.id)
	if !configured {
		o.startRecall(convergence.Recall{Waiting: true, Worth: convergence.AnyCost})
		return
	}
	ready := min(maxReady, max(1, status.Outbound.Rate/8/int64(time.Second/readyFor)))
	if status.Outbound.Up {
		o.rate = status.Outbound.Rate
		o.resize(now, &status)
	}
	var wake time.Time
	for _, kind := range laneOrder {
		l, room := &o.lanes[kind], ready-status.UnsentBytes
		if kind == urgent {
			room = ready - o.urgentBytes
		}
		if !status.Outbound.Up {
			room = 0
		}
		sent, next := o.fill(now, l, room, status.Outbound.LightTime)
		status.UnsentBytes += sent
		wake = agenda.Earliest(wake, next)
	}
	o.machine.timed.Set(o, wake)
	if o.peer.Coding {
		_, backlog := o.queued()
		o.machine.SetBacklog(o.id, backlog)
	}
}

// withdraw puts the bundles that were being packed back in their queues, where they can expire.
func (o *outbox) withdraw() {
	for kind := range o.lanes {
		l := &o.lanes[kind]
		for i := l.taken.Len() - 1; i >= 0; i-- {
			l.queue.Return(*l.taken.At(i))
		}
		*l = lane{queue: l.queue, aggregator: sda.Aggregator{Peer: o.id}}
	}
}

// fill transmits blocks from a lane until they amount to room, and returns their size and when to go on.
func (o *outbox) fill(now time.Time, l *lane, room int64, lightTime time.Duration) (sent int64, wake time.Time) {
	for more := true; more; {
		if l.refused == nil && !l.aggregator.Ready() {
			if more = sent < room; more {
				more, wake = o.pull(now, l, lightTime)
			}
			if more && !l.aggregator.Ready() {
				continue
			}
		}
		size, busy := o.transmit(now, l)
		if sent += size; busy {
			return sent, o.whenLessBusy(now)
		}
	}
	return sent, agenda.Earliest(wake, l.aggregator.Deadline())
}

// whenLessBusy needs no time if one of the peer's own sessions will end, since that activates the outbox.
func (o *outbox) whenLessBusy(now time.Time) time.Time {
	if status, _ := o.machine.Peer(o.id); status.Sending > 0 {
		return time.Time{}
	}
	return now.Add(lookAgain)
}

// pull gives the aggregator one bundle, or says when there may be one.
func (o *outbox) pull(now time.Time, l *lane, lightTime time.Duration) (more bool, wake time.Time) {
	if l.queue.Waiting() == 0 {
		return false, wake
	}
	next := l.queue.Peek()
	if err := l.queue.Err(); next == nil && err != nil {
		o.machine.warn(&o.machine.warnings.failed, now, o.id, err, "Cannot read the queue")
		return false, now.Add(lookAgain)
	}
	if next == nil || o.machine.store.Congested() {
		o.awaitCommit()
		return false, wake
	}
	label := decodeLabel(next.Meta)
	if o.pausing(now, l, label) {
		more, wake = o.pullLater(now, l, lightTime)
		return more, agenda.Earliest(wake, time.Unix(0, label.since))
	}
	entry := l.queue.Take()
	switch err := o.aggregate(now, l, label, entry, lightTime); {
	case err == nil:
		l.taken.Push(entry)
		o.resent.depart(label, entry.Data.Len())
	case errors.Is(err, convergence.ErrExpired) || errors.Is(err, engine.ErrTooLarge) || permanent(err):
		o.end(now, label, entry.Data, err)
		o.remove(l, entry)
	default:
		l.queue.Return(entry)
		o.machine.warn(&o.machine.warnings.failed, now, o.id, err, "Cannot read a bundle yet")
		return false, now.Add(lookAgain)
	}
	return true, wake
}

// permanent reports whether data that could not be read never will be.
func permanent(err error) bool {
	return errors.Is(err, store.ErrDamaged) || errors.Is(err, bundle.ErrMalformed)
}

func (o *outbox) aggregate(now time.Time, l *lane, label label, entry store.Entry, lightTime time.Duration) error {
	if label.expiry <= now.UnixNano() {
		return convergence.ErrExpired
	}
	if err := o.checkSize(entry.Data.Len()); err != nil { // it was queued before the peer became one-way
		return err
	}
	unit := sda.Unit{Service: o.peer.Service, Data: entry.Data, Urgent: label.urgent, Expiry: time.Unix(0, label.expiry), Tag: entry.Meta}
	agedAt := label.agedAt
	var err error
	if unit.Data, err = o.depart(now, now.Add(lightTime), &label, unit.Data); err != nil {
		return err
	}
	if label.agedAt != agedAt {
		unit.Tag = label.encode()
	}
	if o.peer.Wrapped {
		unit.Data = rope.Join(rope.Of(bundle.AppendWrapper(nil, unit.Data.Len())), unit.Data)
	}
	l.aggregator.Settings.Size = o.blockSize(l, label.attempts)
	if err := l.aggregator.Add(o.waitsSince(now, l, label.since), unit); err != nil {
		return err
	}
	if label.flush {
		l.aggregator.Flush()
	}
	return nil
}

// nextBlock returns the block that the engine last had no room for, or else one that is ready.
func (l *lane) nextBlock(now time.Time) (sda.Block, bool) {
	if refused := l.refused; refused != nil {
		l.refused = nil
		return *refused, true
	}
	return l.aggregator.Block(now)
}

// transmit starts a session for each block that is full, or else for one that
// is due. Its bundles leave the queue in the same commit.
func (o *outbox) transmit(now time.Time, l *lane) (sent int64, busy bool) {
	for first := true; first || l.aggregator.Ready(); first = false {
		block, ok := l.nextBlock(now)
		if !ok {
			break
		}
		request := block.Request
		if o.peer.OneWay { // a cancel would wait for an answer, so it does not expire once it is on its way
			request.GreenLength, request.Expiry = request.Data.Len(), time.Time{}
		}
		id, err := o.machine.Transmit(now, request)
		if errors.Is(err, engine.ErrBusy) {
			l.refused = new(block)
			return sent, true
		}
		if l.sentAt = now.UnixNano(); err == nil {
			o.noteStart(id, block.Data.Len())
			if rope.Retain(block.Data) {
				o.machine.retained[id] = block.Data
			}
		}
		for range block.Units {
			entry := l.taken.Pop()
			if err != nil {
				o.end(now, decodeLabel(entry.Meta), entry.Data, err)
			}
			o.remove(l, entry)
		}
		if sent += block.Data.Len(); block.Urgent && err == nil {
			o.urgentSessions[id] = block.Data.Len()
			o.urgentBytes += block.Data.Len()
		}
	}
	return sent, false
}
