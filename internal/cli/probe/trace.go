// SPDX-License-Identifier: GPL-3.0-or-later

package probe

import (
	"bytes"
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/client"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

// leastLinger is longer than the second for which ION and DTNME may hold a report back, to aggregate it.
const leastLinger = 2 * time.Second

// turnOnReports ends the message when a report does not come.
const turnOnReports = "A node needs a route back to report, and dtnd-ltp needs status_reports = true in its [agent] table"

// Trace sends one bundle that asks every node on its way for status reports.
type Trace struct {
	To       string
	HopLimit uint8
	// Timeout bounds the wait for the reports. Lifetime, if it is zero, outlasts it.
	Timeout, Lifetime time.Duration
	// Progress is told of the path each time that it has grown.
	Progress func(*Path)
}

// Run fails unless the destination's node reports that it has the bundle. The path is good even so.
func (t Trace) Run(ctx context.Context, in *Inbox) (*Path, error) {
	if t.Lifetime == 0 {
		t.Lifetime = lifetimeFor(t.Timeout)
	}
	path := &Path{To: t.To, Sent: time.Now().UTC().Truncate(time.Millisecond), Hops: []*Hop{}, Outcome: unknown, origin: nodeOf(in.Endpoint)}
	options := client.SendOptions{From: in.Endpoint, ReportTo: in.Endpoint, ReportHops: true, Lifetime: t.Lifetime, HopLimit: t.HopLimit, Flush: true}
	payload := fmt.Appendf(nil, "dtnd-ltp trace %016x\n", rand.Uint64())
	receipt, err := in.client.Send(ctx, t.To, options, client.FromBytes(payload))
	if err != nil {
		return path, err
	}
	path.Bundle = receipt.IDs[0]
	if err := t.follow(ctx, in, path, payload); err != nil {
		return path, err
	}
	return path, t.verdict(path)
}

// follow goes on for a while after the last report, since reports overtake each other.
func (t Trace) follow(ctx context.Context, in *Inbox, path *Path, payload []byte) (err error) {
	start := time.Now()
	limit, linger := start.Add(t.Timeout), time.Duration(0)
	deadline := limit
	take := func(l letter) bool {
		if bytes.Equal(l.payload, payload) && sameEndpoint(l.source, t.To) {
			path.Echoed = true
		} else if !path.add(l) {
			return false
		}
		if path.conclude(); path.Outcome != unknown && linger == 0 {
			linger = max(leastLinger, time.Since(start))
		}
		if t.Progress(path); linger > 0 {
			deadline = agenda.Earliest(limit, l.came.Add(linger))
		}
		return true
	}
	for err == nil && time.Now().Before(deadline) {
		err = in.collect(ctx, deadline, take)
	}
	return err
}

func (t Trace) verdict(path *Path) error {
	timeout := units.FormatDuration(t.Timeout)
	switch {
	case path.Outcome == deleted:
		hop := path.find(func(h *Hop) bool { return h.Deleted != nil })
		return deletion(hop.Node, hop.Deleted.Reason)
	case len(path.Hops) == 0 && path.Echoed:
		return fmt.Errorf("%s echoed the bundle, but no node sent a status report. %s", t.To, turnOnReports)
	case len(path.Hops) == 0:
		return fmt.Errorf("no status report came within %s. %s; a distant one needs a longer --timeout", timeout, turnOnReports)
	case path.Outcome == unknown:
		return fmt.Errorf("no status report came from %s within %s. %s; a distant one needs a longer --timeout", nodeOf(t.To), timeout, turnOnReports)
	}
	return nil
}

func deletion(node, reason string) error {
	return fmt.Errorf("%s deleted the bundle: %s", node, reason)
}

// add takes a report on the traced bundle, or on an echo service's response to it.
func (p *Path) add(l letter) (ours bool) {
	report, node, ok := l.report()
	back := ok && report.Subject.WholeID() != p.Bundle
	if !ok || back && !sameEndpoint(report.Subject.Source.String(), p.To) {
		return false
	}
	hop := p.hop(node, back)
	for event, a := range report.Status {
		if slot := hop.slots()[event]; a.Asserted && *slot == nil {
			*slot = &Event{Reported: l.came.UTC()}
			if a.At != 0 {
				(*slot).Time = a.At.Time()
			}
			if report.Reason != bundle.NoInformation || bundle.Event(event) == bundle.Deleted {
				(*slot).Reason = report.Reason.String()
			}
		}
	}
	return true
}
