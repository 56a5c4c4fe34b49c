// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"fmt"
	"iter"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

// A repair takes a damaged block apart, so that the bundles beside the damage are saved.

// Unpack undoes the packing of a transmission's block, without reading more than a wrapper. It
// returns the entries that would send its bundles again, and their queue. A block that no adapter made has none.
func Unpack(peer uint64, tag []byte, block rope.Rope) (queue string, entries []store.Entry) {
	for notice := range sda.Delimiters(nil).Notices(engine.Indication{Kind: engine.TransmissionCancelled, Tag: tag, Data: block}) {
		expiry := decodeLabel(notice.Tag).expiry
		if expiry <= 0 || notice.Data.Len() == 0 {
			return "", nil
		}
		entries = append(entries, store.Entry{Meta: notice.Tag, Data: unwrapped(notice.Data), Expiry: expiry})
	}
	return fmt.Sprintf("%s%d/%d", outboxPrefix, peer, retry), entries
}

// NameOfQueued names a bundle for a peer, or one that is to be routed again, without its data.
func NameOfQueued(e store.Entry) bundle.Name { return decodeLabel(e.Meta).name }

// Unrouted returns the entry that has the agent route a bundle of which nothing else is known, and its queue.
func Unrouted(b *bundle.Bundle, now time.Time) (queue string, _ store.Entry) {
	p := convergence.NewParcel(0, b, now)
	l := label{expiry: max(1, p.Expiry.UnixNano()), name: p.Name}
	if !p.AgedAt.IsZero() {
		l.agedAt = p.AgedAt.UnixNano()
	}
	return recalledName, store.Entry{Meta: l.encode(), Data: p.Bundle, Expiry: l.expiry}
}

// Stretches cuts an entry of the inbox into the shortest pieces that could each be a block. With
// each comes its bundle, which is empty where damage hides how long that is.
func Stretches(e store.Entry) iter.Seq2[rope.Rope, rope.Rope] {
	meta := record.Read(e.Meta)
	meta.Uint() // the peer
	service := meta.Uint()
	return func(yield func(stretch, unit rope.Rope) bool) {
		for rest := e.Data; rest.Len() > 0; {
			unit, after, err := cut(service, rest)
			length := rest.Len() - after.Len()
			if err != nil {
				unit.Data, length = rope.Rope{}, pastDamage(service, rest)
			}
			if !yield(rest.Slice(0, length), unwrapped(unit.Data)) {
				return
			}
			rest = rest.Slice(length, rest.Len())
		}
	}
}

// pastDamage returns where whole units go on to the end of some data, after its start and the last of it that cannot be read.
func pastDamage(service uint64, data rope.Rope) int64 {
	var at, end int64
	for part := range rope.Parts(data) {
		if at += int64(part.Len); store.Verify(data.Slice(at-int64(part.Len), at)) != nil {
			end = at
		}
	}
	tail := data.Slice(end, data.Len())
	if _, err := wholeUnits(service, tail); err == nil && end > 0 {
		return end
	}
	start, err := (&unpacker{service: service}).resume(tail, 0, tail.Len(), true)
	if err != nil {
		return data.Len()
	}
	return end + start
}
