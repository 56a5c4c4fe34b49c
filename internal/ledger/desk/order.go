// SPDX-License-Identifier: GPL-3.0-or-later

package desk

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/ledger"
)

// maxPasses bounds the searches for bundles that keep moving.
const maxPasses = 20

// Result is what came of an order to delete or to reroute.
type Result struct {
	// Count is the number of bundles that it was done to. Bundles lists them as they were found, if the order had IDs.
	Count   int             `json:"count"`
	Bundles []ledger.Bundle `json:"bundles"`
	Missed  []Miss          `json:"missed"`
}

// Miss is an ID for which an order could not be carried out.
type Miss struct {
	ID    string `json:"id"`
	Error string `json:"error"`
}

// Delete deletes the bundles of some IDs, with all their fragments, and returns once that is durable.
func (d *Desk) Delete(ctx context.Context, ids []string) (Result, error) {
	return d.carryOut(ctx, ledger.Delete, ids)
}

// Reroute has the bundles of some IDs routed again or, without IDs, all that wait. It needs an agent, and does not wait for it.
func (d *Desk) Reroute(ctx context.Context, ids []string) (Result, error) {
	if len(ids) > 0 {
		return d.carryOut(ctx, ledger.Reroute, ids)
	}
	result := Result{Bundles: []ledger.Bundle{}, Missed: []Miss{}}
	err := d.Driver.Do(func(now time.Time) {
		for _, holder := range d.Holders {
			for _, p := range holder.Places() {
				result.Count += p.Waiting
			}
		}
		d.RerouteAll(now)
	})
	return result, err
}

// order is the state of a search for some IDs.
type order struct {
	verdict ledger.Verdict
	result  Result
	done    map[string]bool   // the IDs of which something was dealt with
	dealt   map[string]bool   // those of the very bundles and fragments
	excuses map[string]string // why others were not
	again   bool              // another pass may find more
}

func (d *Desk) carryOut(ctx context.Context, verdict ledger.Verdict, ids []string) (Result, error) {
	o := &order{
		verdict: verdict, result: Result{Bundles: []ledger.Bundle{}, Missed: []Miss{}},
		done: map[string]bool{}, dealt: map[string]bool{}, excuses: map[string]string{},
	}
	for pass := range maxPasses {
		o.again = false
		if err := d.walk(ctx, &ledger.Walk{Holders: d.Holders, Filter: ledger.WithIDs(ledger.Held, ids), Visit: o.visit}); err != nil {
			return o.result, err
		}
		unexplained, err := o.excuseEnded(d, ids)
		if err != nil {
			return o.result, err
		}
		if !o.again && (pass > 0 || !unexplained) {
			break
		}
		d.settle(ctx)
	}
	o.finish(ids)
	return o.result, d.commit(ctx)
}

func (o *order) visit(found ledger.Found) ledger.Verdict {
	var excuse string
	switch {
	case o.verdict == ledger.Reroute && o.dealt[found.ID]:
		return ledger.Leave
	case found.Busy:
		excuse, o.again = "the node is working on it; try again", true
	case o.verdict == ledger.Reroute && !found.Routable:
		excuse = fmt.Sprintf("it is %v, and has no next hop to choose", found.State)
	}
	for _, id := range found.IDs() {
		o.excuses[id], o.done[id] = excuse, o.done[id] || excuse == ""
	}
	if excuse != "" {
		return ledger.Leave
	}
	// The rest of a block that is broken up go back to the queue, which the walk has passed.
	o.again = o.again || found.State == ledger.Sending
	o.dealt[found.ID], o.result.Bundles = true, append(o.result.Bundles, found.Bundle)
	return o.verdict
}

// excuseEnded looks in the history for the IDs that were not found, and reports whether some are not there either.
func (o *order) excuseEnded(d *Desk, ids []string) (unexplained bool, _ error) {
	explained := func(id string) bool { return o.done[id] || o.excuses[id] != "" }
	missing := slices.DeleteFunc(slices.Clone(ids), explained)
	if len(missing) == 0 {
		return false, nil
	}
	past, err := d.past()
	endings, _ := past.Search(ledger.WithIDs(ledger.Ended, missing), math.MaxUint64, len(missing)+maxRecords)
	records := map[string][]ledger.Bundle{}
	for _, b := range endings {
		for _, id := range b.IDs() {
			records[id] = append(records[id], b)
		}
	}
	for _, id := range missing {
		if len(records[id]) == 0 {
			unexplained = true
		} else {
			sum := sumUp(id, records[id])
			o.excuses[id] = fmt.Sprintf("it has already ended, as %v, at %s", sum.State, sum.Ended.Format(time.RFC3339))
		}
	}
	return unexplained, err
}

func (o *order) finish(ids []string) {
	o.result.Count = len(o.result.Bundles)
	for _, id := range ids {
		if excuse := o.excuses[id]; excuse != "" {
			o.result.Missed = append(o.result.Missed, Miss{id, excuse})
		} else if !o.done[id] {
			o.result.Missed = append(o.result.Missed, Miss{id, ErrUnknown.Error()})
		}
	}
}
