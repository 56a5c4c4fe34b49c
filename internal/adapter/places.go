// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// indexBits is the part of a position among the sessions that counts the bundles of one block. The rest is its number.
const indexBits = 30

// Places implements [ledger.Holder].
func (m *Machine) Places() []ledger.Place {
	recalled := m.recalls.holder.place("3 recalled", 0, ledger.Routing)
	recalled.Reroute = func(time.Time, []uint64) error { return nil } // they are about to be
	places := []ledger.Place{
		m.sessionsPlace(), recalled,
		m.keptPlace("4 aside", ledger.SetAside, m.aside, describeAside), m.keptPlace("5 unusable", ledger.Unusable, m.unusable.queue, describeUnusable),
	}
	for _, o := range m.outboxes {
		for turn, kind := range laneOrder {
			state := ledger.Queued
			if kind == retry || kind == costly {
				state = ledger.Retrying
			}
			places = append(places, o.place(fmt.Sprintf("1 %020d/%d", o.id, turn), kind, state))
		}
	}
	return places
}

func (o *outbox) place(key string, kind laneKind, state ledger.State) ledger.Place {
	l := &o.lanes[kind]
	withdrawing := func(dispose func(now time.Time, e store.Entry)) ledger.Action {
		return func(now time.Time, positions []uint64) error {
			if slices.ContainsFunc(l.packing(), func(e store.Entry) bool { return ledger.Among(positions, &e) }) {
				o.withdraw()
				o.configure(o.peer)
			}
			return ledger.Removing(l.queue, func(now time.Time, e store.Entry) {
				dispose(now, e)
				if o.release(e); o.id != 0 {
					o.activate() // what lay behind may have had to wait for it
				}
			})(now, positions)
		}
	}
	return ledger.Place{
		Key: key, States: 1<<state | 1<<ledger.Queued, Waiting: l.queue.Len(),
		Browse: ledger.OfQueue(l.queue, l.packing, func(item *ledger.Item, e store.Entry, _ bool) {
			label := decodeLabel(e.Meta)
			item.Name, item.Peer, item.Attempts, item.State = label.name, o.id, label.attempts, state
			if state == ledger.Retrying && label.attempts == 0 {
				item.State = ledger.Queued // its block was broken up
			} else if state == ledger.Retrying {
				item.Reason = o.lastCancel
			}
		}),
		Skip:    ledger.Skipping(l.queue, func(e store.Entry) bundle.Name { return decodeLabel(e.Meta).name }),
		Delete:  withdrawing(func(now time.Time, e store.Entry) { o.end(now, decodeLabel(e.Meta), e.Data, ledger.ErrDeleted) }),
		Reroute: withdrawing(func(_ time.Time, e store.Entry) { o.keepRecalled(decodeLabel(e.Meta), e.Data) }),
	}
}

// packing lists the bundles that wait for their block to fill, or for a session.
func (l *lane) packing() []store.Entry {
	entries := make([]store.Entry, l.taken.Len())
	for i := range entries {
		entries[i] = *l.taken.At(i)
	}
	return entries
}

// pick is the bundles of a block that an operator takes out of it.
type pick struct {
	indices []uint64
	reroute bool // or else they are deleted
}

// errDeletedUnderWay is as much as can be said, since the block may have arrived and its report not yet.
var errDeletedUnderWay = fmt.Errorf("%w while it was being sent, so the peer may have it", ledger.ErrDeleted)

// sessionsPlace lists the sessions only when its turn has come, so that it has those that the queues have filled meanwhile.
func (m *Machine) sessionsPlace() ledger.Place {
	var ids []engine.SessionID
	return ledger.Place{
		Key: "2 sessions", States: 1 << ledger.Sending,
		Browse: func(from uint64, visit func(*ledger.Item) bool) error {
			if ids == nil {
				ids = m.Transmissions()
			}
			first, _ := slices.BinarySearchFunc(ids, from>>indexBits, func(id engine.SessionID, number uint64) int { return cmp.Compare(id.Number, number) })
			for _, id := range ids[first:] {
				if !m.browseBlock(id, from, visit) {
					break
				}
			}
			return nil
		},
		Delete:  func(now time.Time, positions []uint64) error { return m.breakUp(now, positions, false) },
		Reroute: func(now time.Time, positions []uint64) error { return m.breakUp(now, positions, true) },
	}
}

func (m *Machine) browseBlock(id engine.SessionID, from uint64, visit func(*ledger.Item) bool) (more bool) {
	block, open := m.Block(id)
	if !open {
		return true
	}
	position, item := id.Number<<indexBits, new(ledger.Item)
	for notice := range sda.Delimiters(nil).Notices(block) {
		if position >= from {
			l := decodeLabel(notice.Tag)
			*item = ledger.Item{
				Position: position, Name: l.name, Data: notice.Data, Expiry: l.expiry,
				State: ledger.Sending, Peer: block.Peer, Attempts: l.attempts, Session: id,
			}
			if !visit(item) {
				return false
			}
		}
		position++
	}
	return true
}

// breakUp cancels the sessions that have the bundles at some positions, since a block cannot change once it has begun to leave.
func (m *Machine) breakUp(now time.Time, positions []uint64, reroute bool) (err error) {
	for _, position := range positions {
		id := engine.SessionID{Originator: m.config.Engine, Number: position >> indexBits}
		p, cancelled := m.picks[id]
		if !cancelled {
			err = cmp.Or(err, m.CancelTransmission(now, id))
		}
		m.picks[id] = pick{append(p.indices, position%(1<<indexBits)), reroute}
	}
	m.takeIndications(now)
	return err
}

// sortOut deals with a bundle of a block that was broken up. One that was not picked has not failed, so it goes again at once.
func (o *outbox) sortOut(now time.Time, p pick, index uint64, l label, data rope.Rope) {
	switch _, picked := slices.BinarySearch(p.indices, index); {
	case picked && p.reroute:
		o.keepRecalled(l, data)
	case picked:
		o.end(now, l, data, errDeletedUnderWay)
	case l.urgent:
		o.push(urgent, l, unwrapped(data))
	default:
		l.since = min(l.since, now.UnixNano())
		o.push(retry, l, unwrapped(data))
	}
}

// keptPlace is a queue of what was received and could not be used.
func (m *Machine) keptPlace(key string, state ledger.State, q *store.Queue, describe func(store.Entry) ledger.Ending) ledger.Place {
	return ledger.Place{
		Key: key, States: 1 << state,
		Browse: ledger.OfQueue(q, nil, func(item *ledger.Item, e store.Entry, _ bool) {
			known := describe(e)
			item.Name, item.Peer, item.Reason, item.State = known.Name, known.Peer, known.Reason, state
		}),
		Delete: ledger.Removing(q, func(now time.Time, e store.Entry) { m.deleteKept(now, describe(e), e.Data) }),
	}
}
