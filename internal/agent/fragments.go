// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/ranges"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// maxFragments bounds the fragments that await the rest of their bundle.
const maxFragments = 1 << 16

var errCrowded = errors.New("too many fragments await the rest of their bundles, and its lifetime was the first to end")

// fragments is ADU Reassembly (RFC 9171 5.9). A round of its task parses one fragment, or joins those of one bundle.
type fragments struct {
	core    *Core
	queue   *store.Queue
	wholes  map[string]*whole
	count   int
	limit   int
	expires agenda.Agenda[string]

	round round
}

// round is a fragment to be parsed or, if complete is set, a bundle to be joined.
type round struct {
	entry  store.Entry
	parsed *bundle.Bundle
	damage error

	complete *whole
	joined   routed
}

// whole is the fragments of one bundle that have arrived.
type whole struct {
	entries []store.Entry
	parsed  []*bundle.Bundle
	have    ranges.Set
}

func (f *fragments) pick(time.Time) bool {
	if f.round.complete != nil {
		return true
	}
	if f.queue.Peek() == nil {
		return false
	}
	f.round = round{entry: f.queue.Take(), parsed: new(bundle.Bundle)}
	return true
}

func (f *fragments) work(time.Time) (err error) {
	r := &f.round
	if r.complete != nil {
		r.joined, err = f.core.join(r.complete.parsed, receivedAt(r.entry))
	} else if err = r.parsed.Parse(r.entry.Data); errors.Is(err, store.ErrDamaged) {
		r.damage, err = err, nil
	}
	return err
}

func (f *fragments) settle(now time.Time) {
	r := f.round
	switch f.round = (round{}); {
	case r.complete != nil:
		f.finish(now, r.complete, r.joined)
	case r.damage != nil:
		f.drop(now, r.entry, dropUnusable, r.damage)
	default:
		f.add(now, r.entry, r.parsed)
	}
}

func (f *fragments) add(now time.Time, entry store.Entry, b *bundle.Bundle) {
	id := string(b.AppendWholeID(nil))
	start, end := b.FragmentOffset, b.FragmentOffset+uint64(b.Payload().Len())
	w := f.wholes[id]
	if w == nil && f.hasSeen(id) || w != nil && w.have.Contains(start, end) {
		f.drop(now, entry, dropDuplicate, nil)
		return
	}
	if w == nil {
		w = &whole{}
		f.wholes[id] = w
		f.expires.Set(id, time.Unix(0, entry.Expiry))
	}
	w.have.Add(start, end)
	w.entries, w.parsed = append(w.entries, entry), append(w.parsed, b)
	if f.count++; w.have.Contains(0, b.TotalLength) {
		f.round = round{entry: entry, complete: f.take(id)}
	} else if f.count > f.limit {
		first, _ := f.expires.Due(f.expires.Next())
		w = f.take(first)
		f.finish(now, w, routed{fate: discard, reason: dropTooMany, cause: errCrowded})
	}
}

// hasSeen says no if the store cannot say.
func (f *fragments) hasSeen(id string) bool {
	seen, _ := f.core.seen.Has([]byte(id))
	return seen
}

func (f *fragments) drop(now time.Time, entry store.Entry, reason string, cause error) {
	f.core.delete(now, doomed{data: entry.Data, name: nameIn(entry), reason: reason, cause: cause})
	f.core.remove(f.queue, entry)
}

func (f *fragments) expireUnread(now time.Time, e store.Entry) {
	f.core.delete(now, doomed{data: e.Data, name: nameIn(e), reason: dropExpired, cause: bundle.ErrIncomplete})
}

func (f *fragments) expire(now time.Time) (some bool) {
	for id, ok := f.expires.Due(now); ok; id, ok = f.expires.Due(now) {
		f.finish(now, f.take(id), routed{fate: discard, reason: dropExpired, cause: bundle.ErrIncomplete})
		some = true
	}
	return some
}

// take ends the wait for a bundle's fragments.
func (f *fragments) take(id string) *whole {
	w := f.wholes[id]
	delete(f.wholes, id)
	f.expires.Set(id, time.Time{})
	f.count -= len(w.entries)
	return w
}

// finish replaces a bundle's fragments with its fate, in one commit.
func (f *fragments) finish(now time.Time, w *whole, r routed) {
	r.Name = w.parsed[0].Name().Whole()
	merged := ledger.Ending{At: now, State: ledger.Merged, Reason: "into " + r.Name.ID()}
	for i, e := range w.entries {
		merged.Name = w.parsed[i].Name()
		f.core.config.History.Record(merged, e.Data)
	}
	if f.core.recognise(now, &r); r.fate == discard {
		f.core.drop(now, doomed{data: r.Bundle, name: r.Name, reason: r.reason, cause: r.cause}) // its fragments are what is reported
	} else {
		f.core.dispatch(now, &r)
	}
	for _, e := range w.entries {
		if r.fate == discard {
			f.core.reportDeletion(now, doomed{data: e.Data, name: nameIn(e), reason: r.reason})
		}
		f.core.remove(f.queue, e)
	}
}

func (c *Core) join(parts []*bundle.Bundle, received time.Time) (routed, error) {
	data, err := bundle.Reassemble(parts)
	var b bundle.Bundle
	if err == nil {
		err = b.Parse(data)
	}
	if errors.Is(err, bundle.ErrMalformed) || errors.Is(err, bundle.ErrIncomplete) || errors.Is(err, store.ErrDamaged) {
		return routed{fate: discard, reason: dropUnusable, cause: err}, nil
	}
	if err != nil {
		return routed{}, err
	}
	r := classify(&b, c.isLocal(b.Destination), received)
	r.id = b.AppendID(nil)
	return r, nil
}
