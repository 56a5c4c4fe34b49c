// SPDX-License-Identifier: GPL-3.0-or-later

package dtn7

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/deque"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	bundleledger "github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
)

const (
	// dtnd queues without bound what it has yet to store, so only this much is in doubt at once.
	// Fewer keep it busy if its store can be seen, since their doubt ends sooner.
	maxDoubts     = 1024
	maxSeenDoubts = 256
	maxDoubtBytes = 128 << 20

	// settleAfter is how long dtnd must outlive a hand-over, if its store cannot be seen.
	settleAfter = 2 * time.Second
	// If it can be, and nothing has appeared there for overdueAfter, a bundle is handed over again, up to maxUnstored times in all.
	overdueAfter = time.Minute
	maxUnstored  = 3

	reviewEvery = 50 * time.Millisecond
	// linger bounds the wait, when closing, for what is in doubt.
	linger = settleAfter + time.Second
)

// Door is a way into dtnd.
type Door interface {
	// Hand gives dtnd a bundle that came from a peer. After an error other than [ErrRejected] it is tried again.
	Hand(ctx context.Context, peer uint64, b *bundle.Bundle) (Doubt, error)
}

// Doubt follows the dtnd to which a bundle was handed.
type Doubt interface {
	// Alive returns the latest time at which dtnd is known to have run, and whether it has been lost since.
	Alive() (at time.Time, lost bool)
	// End is called once, when the bundle is no longer followed.
	End()
}

// handover takes each arrival from waiting, through doubt, to its release. It belongs to one goroutine.
type handover struct {
	*Exchange
	door   Door
	ledger ledger
	parsed bundle.Bundle

	waiting    deque.Deque[*arrival]
	doubts     []*arrival
	doubtBytes int64
	pending    map[fingerprint]bool // waiting or in doubt
	notBefore  time.Time
	failure    string // why the last bundle could not be handed over
}

func (h *handover) run(ctx context.Context, arrivals <-chan []*arrival) {
	defer h.finish()
	for ctx.Err() == nil {
		for until := time.Now().Add(reviewEvery); h.canHand() && time.Now().Before(until); {
			h.handNext(ctx)
		}
		h.review()
		if !h.canHand() {
			h.wait(ctx, arrivals)
		}
	}
}

func (h *handover) canHand() bool {
	limit := maxDoubts
	if h.ledger.visible() {
		limit = maxSeenDoubts
	}
	return h.waiting.Len() > 0 && len(h.doubts) < limit && h.doubtBytes < maxDoubtBytes && !time.Now().Before(h.notBefore)
}

func (h *handover) wait(ctx context.Context, arrivals <-chan []*arrival) {
	var again <-chan time.Time
	if len(h.pending) > 0 {
		again = time.After(reviewEvery)
	}
	if h.waiting.Len() > 0 {
		arrivals = nil
	}
	select {
	case batch := <-arrivals:
		h.update(func(now time.Time) { h.admit(now, batch) })
	case <-again:
	case <-ctx.Done():
	}
}

// admit notes that their peers have the bundles, before dtnd can echo them, and drops those that dtnd has.
func (h *handover) admit(now time.Time, batch []*arrival) {
	nodes := map[uint64]bundle.EID{}
	for _, n := range h.parts.Layer.Neighbours() {
		nodes[n.Peer] = alias(n.Node, h.aliases[n.Peer])
	}
	for _, a := range batch {
		h.memory.add(holding{a.Peer, a.fingerprint}, a.expiry)
		if h.pending[a.fingerprint] || h.memory.has(holding{dtndItself, a.fingerprint}) {
			h.status.Duplicates++
			h.end(now, a.Delivery, a.name, bundleledger.Duplicate, "")
			continue
		}
		a.node, h.pending[a.fingerprint] = nodes[a.Peer], true
		h.waiting.Push(a)
	}
}

var errExpired = errors.New("expired")

func (h *handover) handNext(ctx context.Context) {
	a := h.waiting.Pop()
	h.failure = ""
	switch err := h.hand(ctx, a); {
	case err == nil:
		h.doubts, h.doubtBytes = append(h.doubts, a), h.doubtBytes+a.Bundle.Len()
		return
	case errors.Is(err, errExpired):
		h.update(func(now time.Time) { h.expire(now, a) })
	case errors.Is(err, ErrRejected):
		h.update(func(now time.Time) { h.reject(now, a, err) })
	case errors.Is(err, store.ErrDamaged):
		h.update(func(now time.Time) { h.lose(now, a.Delivery, err) })
	default:
		h.waiting.PushFront(a)
		if h.failure, h.notBefore = err.Error(), time.Now().Add(convergence.RetryEvery); ctx.Err() == nil {
			h.update(func(now time.Time) { h.warnWaiting(now, err) })
		}
		return
	}
	delete(h.pending, a.fingerprint)
}

func (h *handover) hand(ctx context.Context, a *arrival) (err error) {
	now := time.Now()
	switch {
	case !now.Before(a.expiry):
		return errExpired
	case a.unstored == maxUnstored:
		return rejected("it was handed over %d times, and never appeared in dtnd's store", maxUnstored)
	}
	if err := a.prepare(&h.parsed, now); err != nil {
		return err
	}
	if a.doubt, err = h.door.Hand(ctx, a.Peer, &h.parsed); err == nil {
		a.handed = time.Now()
	}
	return err
}

// review releases the bundles that dtnd has, and has those wait again that it may have missed.
func (h *handover) review() {
	var settled, missed []*arrival
	visible := h.ledger.visible()
	h.doubts = slices.DeleteFunc(h.doubts, func(a *arrival) bool {
		alive, lost := a.doubt.Alive()
		switch outlived := alive.Sub(a.handed); {
		case visible && h.ledger.has(a.trace), !visible && outlived >= settleAfter:
			settled = append(settled, a)
			delete(h.pending, a.fingerprint)
		case lost:
			missed = append(missed, a)
		case min(outlived, alive.Sub(h.ledger.lastFound)) >= overdueAfter:
			missed, a.unstored = append(missed, a), a.unstored+1
		default:
			return false
		}
		a.doubt.End()
		h.doubtBytes -= a.Bundle.Len()
		return true
	})
	for _, a := range slices.Backward(missed) {
		h.waiting.PushFront(a)
	}
	h.update(func(now time.Time) {
		for _, a := range settled {
			h.memory.add(holding{dtndItself, a.fingerprint}, a.expiry)
			h.end(now, a.Delivery, a.name, bundleledger.Delivered, "dtnd has it")
		}
		h.status.Handed += uint64(len(settled))
		h.status.HandedAgain += uint64(len(missed))
		h.status.InDoubt, h.status.Unreachable = len(h.doubts), h.failure
	})
}

// finish spares dtnd the duplicates that a restart would bring, if it can in a short time.
func (h *handover) finish() {
	for until := time.Now().Add(linger); len(h.doubts) > 0 && time.Now().Before(until); h.review() {
		time.Sleep(reviewEvery)
	}
	for _, a := range h.doubts {
		a.doubt.End()
	}
}
