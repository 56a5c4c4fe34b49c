// SPDX-License-Identifier: GPL-3.0-or-later

package agent

import (
	"errors"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

// usualID is room for the identity of a bundle with an ipn source.
const usualID = 48

// reception is Bundle Reception (RFC 9171 5.6) from one layer, which checks structure and CRCs.
type reception struct {
	core   *Core
	layer  *layer
	intake convergence.Intake

	deliveries []convergence.Delivery
	batch      []routed // one for each delivery
	parsed     bundle.Bundle
}

func (r *reception) pick(time.Time) bool { return !r.intake.Empty() || r.intake.Fill(r.layer, false) }

func (r *reception) work(now time.Time) (err error) {
	if len(r.deliveries) == 0 {
		if r.deliveries, err = r.intake.Unpack(r.deliveries); len(r.deliveries) == 0 {
			return err // otherwise the error, if it lasts, comes in the next round
		}
	}
	for i := len(r.batch); i < len(r.deliveries); i++ {
		d := &r.deliveries[i]
		if d.Err != nil {
			r.batch = append(r.batch, routed{fate: ignore})
		} else if err := r.parsed.Parse(d.Bundle); err == nil {
			r.batch = append(r.batch, r.core.inspect(&r.parsed, d.Received, now))
		} else if errors.Is(err, store.ErrDamaged) {
			r.batch = append(r.batch, unusable(err))
			r.batch[i].Bundle = d.Bundle
		} else {
			return err
		}
	}
	return nil
}

// settle takes the bundles over, and releases them, in one commit.
func (r *reception) settle(now time.Time) {
	for i := range r.batch {
		b, d := &r.batch[i], &r.deliveries[i]
		b.From, b.sender = r.core.numberOf(r.layer, d.Peer), d.Peer
		r.core.recognise(now, b)
		r.core.reportReception(now, b, d)
		r.core.dispatch(now, b)
		r.layer.Release(now, *d)
	}
	clear(r.deliveries)
	clear(r.batch)
	r.deliveries, r.batch = r.deliveries[:0], r.batch[:0]
}

// inspect applies the rules that need no state, and prepares a bundle that is not for this node for its next hop.
func (c *Core) inspect(b *bundle.Bundle, received, now time.Time) routed {
	unknownBlock := c.reporting() && b.ReportsUnknownBlock()
	discarded := func(reason string, cause error) routed {
		return routed{Parcel: convergence.Parcel{Bundle: b.Bytes(), Name: b.Name()}, fate: discard, unknownBlock: unknownBlock, reason: reason, cause: cause}
	}
	if !b.Expiry(received).After(now) {
		return discarded(dropExpired, errArrivedLate)
	}
	if err := b.ProcessUnknownBlocks(); err != nil {
		return discarded(dropUnsupported, err)
	}
	hops, counted := b.HopCount()
	local := c.isLocal(b.Destination)
	if !local {
		hops.Count++
	}
	if counted && hops.Exceeded() {
		return discarded(dropHopLimit, errHopLimit)
	}
	if !local {
		b.SetPreviousNode(c.config.Node) // RFC 9171 5.4 step 4
		if counted {
			b.SetHopCount(hops)
		}
	}
	r := classify(b, local, received)
	r.native = !local && b.Source.Node() == c.config.Node.Node()
	if r.unknownBlock = unknownBlock; !b.Source.IsNone() {
		r.id = b.AppendID(make([]byte, 0, usualID))
	}
	return r
}
