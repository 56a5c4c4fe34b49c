// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// framing is the most that a layer adds to a bundle, with the growth of its age.
const framing = 32

// fragmentHeader is the most that a fragment of the bundle takes beside its payload.
func (r *routed) fragmentHeader() int64 { return r.Bundle.Len() - r.divisible + bundle.FragmentGrowth }

// fitNeighbour chooses the fragments of a bundle that is too large for its neighbour or its layer.
func (r *routed) fitNeighbour() error {
	size, limit := r.Bundle.Len(), r.next.MaxBundle
	if own := r.via.largest; limit == 0 || own != 0 && own < limit {
		limit = own
	}
	if limit == 0 || size+framing <= limit {
		return nil
	}
	room := limit - framing - r.fragmentHeader()
	if r.divisible > 0 && room > 0 && r.divisible/room < maxFragments {
		r.pieces = slices.Repeat([]int64{room}, int((r.divisible+room-1)/room))
		return nil
	}
	if limit != r.next.MaxBundle {
		return nil // the layer has its own words for that
	}
	return fmt.Errorf("a bundle of %s is %w of %s that %v takes, and cannot be fragmented to fit",
		units.FormatSize(size), engine.ErrTooLarge, units.FormatSize(limit), r.next.Node)
}

// cutting is Bundle Fragmentation (RFC 9171 5.8). One round of its task reads a bundle, and the next cuts it.
type cutting struct {
	core  *Core
	queue *store.Queue

	busy      bool // with the entry
	entry     store.Entry
	parsed    bundle.Bundle
	whole     routed
	fragments []routed
}

func (t *cutting) pick(time.Time) bool {
	if t.whole.pieces == nil {
		if t.queue.Peek() == nil {
			return false
		}
		t.entry, t.busy = t.queue.Take(), true
	}
	return true
}

func (t *cutting) work(time.Time) error {
	if t.whole.pieces == nil {
		t.whole = t.core.rereadEntry(&t.parsed, t.entry)
		return nil
	}
	t.fragments = nil
	var from int64
	var b bundle.Bundle
	for _, size := range t.whole.pieces {
		p, to := t.whole.Parcel, min(from+size, t.whole.divisible)
		var err error
		if p.Bundle, err = t.parsed.Fragment(from, to); errors.Is(err, store.ErrDamaged) {
			p = t.whole.Parcel
			t.whole, t.fragments = unusable(err), nil
			t.whole.Parcel = p
			return nil
		} else if err != nil {
			return err
		}
		t.fragments, from = append(t.fragments, t.core.reread(&b, p, t.whole.received)), to
	}
	return nil
}

// settle replaces the bundle with its fragments in one commit, unless it no longer needs to be cut.
func (t *cutting) settle(now time.Time) {
	c := t.core
	if t.fragments == nil && t.whole.fate == forward {
		err := c.route(now, &t.whole)
		if c.unroute(now); err == nil && t.whole.pieces != nil {
			return
		}
	}
	if t.fragments == nil {
		c.redispatch(now, &t.whole)
	} else {
		c.counters.Fragmented++
		c.record(now, ledger.Fragmented, t.whole.Name, t.entry.Data)
		c.receipts.Divide(t.whole.ID&^reportedBit, len(t.fragments))
	}
	for i := range t.fragments {
		c.redispatch(now, &t.fragments[i])
	}
	c.remove(t.queue, t.entry)
	*t = cutting{core: c, queue: t.queue}
}
