// SPDX-License-Identifier: GPL-3.0-or-later

package desk

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/driver"
	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
)

const (
	// maxRecords bounds what is told of one bundle, which may have any number of fragments and duplicates.
	maxRecords = 10_000
	// lookAgain is the pause before another search for a bundle that may have been on the move.
	lookAgain = 20 * time.Millisecond
)

// ErrUnknown is the answer about a bundle that the node neither holds nor remembers.
var ErrUnknown = errors.New("this node does not hold it, and its history has no such bundle")

// Desk is where an operator asks about bundles. It is safe for concurrent use.
type Desk struct {
	Driver  *driver.Driver
	History *ledger.History
	// Holders are in the order in which a bundle passes them.
	Holders []ledger.Holder
	// RerouteAll, which is nil without an agent, has all waiting bundles routed again.
	RerouteAll func(now time.Time)
}

// Page is a part of a listing.
type Page struct {
	Bundles []ledger.Bundle `json:"bundles"`
	// Next is where the listing goes on, unless this is its end.
	Next *ledger.Cursor `json:"next,omitempty"`
}

// List returns some of the bundles that pass a filter: those that are held, each queue from its front, and then those that have ended, newest first.
func (d *Desk) List(ctx context.Context, f *ledger.Filter, from ledger.Cursor, limit int) (Page, error) {
	page := Page{Bundles: []ledger.Bundle{}}
	w := &ledger.Walk{Holders: d.Holders, Filter: f, At: from, Visit: func(found ledger.Found) ledger.Verdict {
		if len(page.Bundles) == limit {
			return ledger.Stop
		}
		page.Bundles = append(page.Bundles, found.Bundle)
		return ledger.Leave
	}}
	if err := d.walk(ctx, w); err != nil || f.States&ledger.Ended == 0 && !w.Stopped {
		return page, err
	}
	if w.Stopped {
		page.Next = &w.At
		return page, nil
	}
	past, err := d.past()
	ended, next := past.Search(f, cmp.Or(w.At.Position, math.MaxUint64), limit-len(page.Bundles))
	if page.Bundles = append(page.Bundles, ended...); next != 0 {
		page.Next = &ledger.Cursor{Holder: len(d.Holders), Position: next}
	}
	return page, err
}

func (d *Desk) walk(ctx context.Context, w *ledger.Walk) (err error) {
	for done := false; !done && err == nil; runtime.Gosched() { // so that whoever waits for the lock gets it
		err = cmp.Or(ctx.Err(), d.Driver.Try(func(now time.Time) (err error) {
			done, err = w.Step(now)
			return err
		}))
	}
	return err
}

func (d *Desk) past() (past ledger.Past, _ error) {
	err := d.Driver.Do(func(time.Time) { past = d.History.Past() })
	return past, err
}

// commit waits until all that has happened is durable, and so in the index too.
func (d *Desk) commit(ctx context.Context) error {
	ticket, err := d.Driver.Stage(ctx, func(time.Time) error { return nil })
	if err != nil {
		return err
	}
	return d.Driver.Durable(ctx, ticket)
}

// settle lets bundles that are on the move arrive. A store that cannot commit does not keep an operator from looking.
func (d *Desk) settle(ctx context.Context) {
	driver.Pause(ctx, lookAgain)
	_ = d.commit(ctx)
}

// Story is all that a node knows of a bundle.
type Story struct {
	// Bundle sums the records up.
	ledger.Bundle
	// Records has one for each copy and fragment: first those that are held, and then the endings, newest first.
	Records []ledger.Bundle `json:"records"`
}

// Show says where a bundle is, or how it ended.
func (d *Desk) Show(ctx context.Context, id string) (Story, error) {
	for range 2 {
		page, err := d.List(ctx, ledger.WithIDs(ledger.Held|ledger.Ended, []string{id}), ledger.Cursor{}, maxRecords)
		if err != nil {
			return Story{}, err
		}
		if len(page.Bundles) > 0 {
			return Story{sumUp(id, page.Bundles), page.Bundles}, nil
		}
		d.settle(ctx)
	}
	return Story{}, fmt.Errorf("%s: %w", id, ErrUnknown)
}

// sumUp picks the record that says most about a bundle. One that was fragmented has fared as its worst fragment has.
func sumUp(id string, records []ledger.Bundle) ledger.Bundle {
	rank := func(b ledger.Bundle) int {
		switch {
		case ledger.Held.Has(b.State):
			return 0
		case b.State == ledger.Duplicate:
			return 5
		case b.State == ledger.Fragmented:
			return 4
		case b.ID == id:
			return 1
		case ledger.Lost.Has(b.State):
			return 2
		}
		return 3
	}
	sum := slices.MinFunc(records, func(a, b ledger.Bundle) int { return rank(a) - rank(b) })
	if i := slices.IndexFunc(records, func(b ledger.Bundle) bool { return b.ID == id }); i >= 0 && sum.ID != id {
		sum.Size = records[i].Size
	}
	sum.ID = id
	return sum
}

// Losses sums up the bundles that were lost.
func (d *Desk) Losses() (losses ledger.Losses) {
	_ = d.Driver.Do(func(time.Time) { losses = d.History.Losses() }) // a node that has stopped has no status
	return losses
}
