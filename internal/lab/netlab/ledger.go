// SPDX-License-Identifier: GPL-3.0-or-later

package netlab

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/netsim"
	"github.com/dtnd-ltp/dtnd-ltp/internal/lab/scenario"
)

// departure and arrival are the two halves of a bundle's record. Their times count from the epoch.
type (
	departure struct {
		flow int
		due  time.Duration
		sum  uint32
	}
	arrival struct {
		at  time.Duration
		sum uint32
	}
)

// ledger matches them by the bundle's ID. Either may come first, since a bundle can outrun its source's answer.
type ledger struct {
	// arrivals tells that something has arrived.
	arrivals chan struct{}

	mu        sync.Mutex
	accounts  []account
	underway  map[string]departure
	unclaimed map[string]arrival
	lag       time.Duration
	notes     []string
}

// account is one flow's.
type account struct {
	scenario.Flow
	created, damaged int
	// unsent has the times of the bundles that the source did not take, and refusal its first reason.
	unsent    []time.Duration
	refusal   error
	latencies []time.Duration
}

func newLedger(flows []scenario.Flow) *ledger {
	l := &ledger{arrivals: make(chan struct{}, 1), underway: map[string]departure{}, unclaimed: map[string]arrival{}}
	for _, f := range flows {
		l.accounts = append(l.accounts, account{Flow: f})
	}
	return l
}

func (l *ledger) note(format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.notes = append(l.notes, fmt.Sprintf(format, args...))
}

func (l *ledger) sent(id string, d departure, now time.Duration) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.accounts[d.flow].created++
	l.underway[id], l.lag = d, max(l.lag, now-d.due)
	l.settle(id)
}

func (l *ledger) refused(flow int, due time.Duration, why error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := &l.accounts[flow]
	a.created, a.unsent, a.refusal = a.created+1, append(a.unsent, due), cmp.Or(a.refusal, why)
}

func (l *ledger) arrived(id string, a arrival) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.unclaimed[id] = a
	l.settle(id)
	select {
	case l.arrivals <- struct{}{}:
	default:
	}
}

func (l *ledger) settle(id string) {
	d, left := l.underway[id]
	a, came := l.unclaimed[id]
	if !left || !came {
		return
	}
	delete(l.underway, id)
	delete(l.unclaimed, id)
	if flow := &l.accounts[d.flow]; a.sum == d.sum {
		flow.latencies = append(flow.latencies, a.at-d.due)
	} else {
		flow.damaged++
	}
}

func (l *ledger) waiting() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return len(l.underway) > 0
}

func (l *ledger) progress() (created, delivered int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	for _, a := range l.accounts {
		created, delivered = created+a.created, delivered+len(a.latencies)
	}
	return created, delivered
}

// settleAll closes the books at a time, once nothing else uses the ledger. The applications
// cannot tell a bundle that a one-way link has lost from one that is held, and so count it as that.
func (l *ledger) settleAll(now time.Duration, r *netsim.Result) (err error) {
	r.DurationSeconds, r.Notes = now.Seconds(), append(r.Notes, l.notes...)
	missing := func(flow int, due time.Duration) {
		if due+l.accounts[flow].Lifetime <= now {
			r.Flows[flow].Expired++
		} else {
			r.Flows[flow].Held++
		}
	}
	for i, a := range l.accounts {
		r.Flows = append(r.Flows, a.summary())
		for _, due := range a.unsent {
			missing(i, due)
		}
		if a.refusal != nil {
			r.Notes = append(r.Notes, fmt.Sprintf("The node of %v did not take %s for %v: %v", a.Source, units.Count(len(a.unsent), "bundle"), a.Destination, a.refusal))
		}
		if a.damaged > 0 {
			err = errors.Join(err, fmt.Errorf("%s from %v arrived at %v with another payload", units.Count(a.damaged, "bundle"), a.Source, a.Destination))
		}
	}
	for _, d := range l.underway {
		missing(d.flow, d.due)
	}
	for _, f := range r.Flows {
		r.Created, r.Delivered, r.DeliveredBytes = r.Created+f.Created, r.Delivered+f.Delivered, r.DeliveredBytes+f.DeliveredBytes
		r.Expired, r.Held = r.Expired+f.Expired, r.Held+f.Held
	}
	if len(l.unclaimed) > 0 {
		r.Notes = append(r.Notes, fmt.Sprintf("The flows' destinations also took %s that came twice, or from elsewhere.", units.Count(len(l.unclaimed), "bundle")))
	}
	if l.lag > time.Second {
		r.Notes = append(r.Notes, fmt.Sprintf("This host fell up to %s behind in making bundles, and the latencies include that.", units.FormatDuration(l.lag)))
	}
	return err
}

func (a *account) summary() netsim.Flow {
	n := len(a.latencies)
	f := netsim.Flow{
		Source: a.Source.String(), Destination: a.Destination.String(), Info: a.Info, Size: a.Size,
		Tally: netsim.Tally{Created: a.created, Delivered: n, DeliveredBytes: int64(n) * a.Size},
	}
	if n == 0 {
		return f
	}
	slices.Sort(a.latencies)
	for _, latency := range a.latencies {
		f.MeanLatencySeconds += latency.Seconds() / float64(n)
	}
	percentile := func(p int) float64 { return a.latencies[(n-1)*p/100].Seconds() }
	f.MedianLatencySeconds, f.P95LatencySeconds, f.MaxLatencySeconds = percentile(50), percentile(95), percentile(100)
	return f
}
