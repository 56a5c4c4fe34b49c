// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/agent"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// littleRoom is the space on the store's disk below which the operator is told.
const littleRoom = 64 << 20

// explain says why bundles wait in the adapter.
func explain(report adapter.Status, now time.Time) []string {
	reasons := []string{}
	if report.StoreFailure != nil {
		reasons = append(reasons, "New bundles are refused: "+report.StoreFailure.Error())
	} else if report.Durable && report.StoreRoom < littleRoom {
		reasons = append(reasons, "The store's disk is nearly full: bundles of more than "+units.FormatSize(report.StoreRoom)+" are refused")
	}
	for _, p := range report.Peers {
		if p.Queued > 0 || p.Sending > 0 {
			reasons = append(reasons, fmt.Sprintf("%s for %v, %s", backlog(p), p.Node, holdup(p, report.Planned, now)))
		} else if p.Receiving > 0 && !p.SilentSince.IsZero() {
			reasons = append(reasons, fmt.Sprintf("%s from %v, but %s", units.Count(p.Receiving, "session"), p.Node, silence(p, now)))
		}
	}
	if report.Strays > 0 {
		reasons = append(reasons, units.Count(report.Strays, "bundle")+" for peers that are no longer configured")
	}
	return reasons
}

func backlog(p adapter.PeerStatus) string {
	switch {
	case p.Sending == 0:
		return units.Count(p.Queued, "bundle")
	case p.Queued == 0:
		return units.Count(p.Sending, "session")
	}
	return units.Count(p.Queued, "bundle") + " and " + units.Count(p.Sending, "session")
}

func holdup(p adapter.PeerStatus, planned bool, now time.Time) string {
	unsent, but := p.QueuedBytes+p.UnsentBytes, "sent, but "
	if unsent > 0 {
		but = units.FormatSize(unsent) + " to send, but "
	}
	switch {
	case !p.Outbound.Up:
		return whyDown(p.Plan.Outbound, p.OutboundOverride, planned, "contact", now)
	case p.OneWay && p.Sending > 0:
		return toSend(unsent, p.Outbound.Rate) + "; the link is one-way, so no report is awaited"
	case !p.SilentSince.IsZero() && !p.LastHeard.IsZero():
		return but + silence(p, now)
	case p.LastCancel != "" && p.SilentSince.IsZero():
		return "being retried after a cancel: " + p.LastCancel
	case p.Counters.Timeouts > 0 && p.LastHeard.IsZero() && !p.OneWay:
		return but + "the peer has never answered: check that it runs, and the addresses and keys at both ends"
	case p.Sending == 0 && p.Retrying > 0:
		return "pausing before a retry"
	case p.Sending == 0:
		return "being gathered into a block"
	case unsent > 0 && p.Outbound.Rate != engine.Unlimited:
		return toSend(unsent, p.Outbound.Rate)
	case !p.Inbound.Up:
		return but + "the peer cannot answer: " + whyDown(p.Plan.Inbound, p.InboundOverride, planned, "return contact", now)
	case p.Counters.Timeouts > 0 && now.Sub(p.LastHeard) > p.Timeout:
		return but + "the peer has been silent for " + roughly(now.Sub(p.LastHeard))
	case unsent > 0:
		return toSend(unsent, p.Outbound.Rate)
	case p.ReportsDue.After(now):
		return "sent, and awaiting the peer's report within " + roughly(p.ReportsDue.Sub(now))
	}
	return "sent, and awaiting the peer's report"
}

func toSend(bytes, rate int64) string {
	if rate == engine.Unlimited {
		return units.FormatSize(bytes) + " to send"
	}
	left := time.Duration(min(float64(bytes)*8/float64(rate), 1e9) * float64(time.Second))
	return fmt.Sprintf("%s to send at %s, about %s", units.FormatSize(bytes), units.FormatRate(rate), roughly(left))
}

func silence(p adapter.PeerStatus, now time.Time) string {
	text := "the peer has been silent for " + roughly(now.Sub(p.SilentSince))
	if p.LastHeard.After(p.SilentSince.Add(p.Timeout)) {
		text = "the peer is heard, but has not heard us for " + roughly(now.Sub(p.SilentSince))
	}
	return text + "; all is kept until it answers a probe"
}

// roughly leaves out the digits that change faster than they can be read.
func roughly(d time.Duration) string {
	return units.FormatDuration(max(time.Second, d.Round(time.Second)))
}

func whyDown(plan linkcue.Timeline, override linkcue.Override, planned bool, contact string, now time.Time) string {
	upcoming := plan.Upcoming(now)
	switch {
	case override.Up != nil && !*override.Up:
		return "the link is held down by a cue"
	case override.Up != nil || !planned || len(upcoming) > 0 && !upcoming[0].Start.After(now):
		return "the link itself is down; the log says why"
	case len(upcoming) > 0:
		return fmt.Sprintf("next %s in %s", contact, roughly(upcoming[0].Start.Sub(now)))
	}
	return "no further " + contact + " in the plan"
}

// AddAgent adds the state of the built-in agent.
func (d *Document) AddAgent(s agent.Status) {
	d.Agent = &s
	for _, e := range s.Endpoints {
		d.Waiting = append(d.Waiting, fmt.Sprintf("%s for %s, until an application takes them", units.Count(e.Bundles, "bundle"), e.Endpoint))
	}
	for _, f := range s.Routes {
		if f.Via != f.Destination || f.Late { // or else the sentence about that peer says it
			d.Waiting = append(d.Waiting, d.forecast(f))
		}
	}
	if s.ParkedStrays {
		d.Waiting = append(d.Waiting, units.Count(s.Parked, "bundle")+" for peers that are no longer configured, until there is another route")
	} else if s.Parked > 0 {
		d.Waiting = append(d.Waiting, fmt.Sprintf("%s that cannot be forwarded: %s", units.Count(s.Parked, "bundle"), s.ParkedBecause))
	}
	if s.Fragments > 0 {
		d.Waiting = append(d.Waiting, units.Count(s.Fragments, "fragment")+", until the rest arrive")
	}
}
