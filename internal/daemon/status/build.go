// SPDX-License-Identifier: GPL-3.0-or-later

package status

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter"
	"github.com/dtnd-ltp/dtnd-ltp/internal/adapter/setup"
	"github.com/dtnd-ltp/dtnd-ltp/linkcue"
)

// How many planned contacts a link lists, before now and after.
const pastContacts, comingContacts = 4, 32

// Source is an LTP adapter that can describe itself.
type Source interface {
	Snapshot(sessions int) (setup.Snapshot, error)
}

// Of describes an adapter, and up to some of its sessions.
func Of(source Source, sessions int) (d Document, _ error) {
	snapshot, err := source.Snapshot(sessions)
	if err != nil {
		return d, err
	}
	report := snapshot.Status
	d.Now = snapshot.Now.UTC()
	d.NodeID, d.EngineID, d.Planned = report.Node.String(), report.ID, report.Planned
	d.Store = Store{
		Durable: report.Durable, InboxBlocks: report.InboxBlocks,
		SendBytes: report.Engine.SendBytes + report.QueuedBytes, ReceiveBytes: report.Engine.ReceiveBytes,
	}
	if report.StoreFailure != nil {
		d.Store.Error = report.StoreFailure.Error()
	}
	d.Drops = report.Engine.Drops
	d.Drops["invalid_bundle"], d.Drops["green_block"], d.Drops["link"] = report.Invalid, report.GreenDropped, snapshot.LinkDrops
	d.Peers, d.Sessions, d.Waiting = []Peer{}, []Session{}, explain(report, d.Now)
	d.addOddities(report)
	for _, p := range report.Peers {
		d.Peers = append(d.Peers, peerOf(p, d.Now))
		d.addOverrun(p)
	}
	for _, s := range snapshot.Sessions {
		d.Sessions = append(d.Sessions, sessionOf(s))
	}
	return d, nil
}

func peerOf(p adapter.PeerStatus, now time.Time) Peer {
	return Peer{
		NodeID: p.Node.String(), EngineID: p.ID,
		Outbound:       linkOf(p.Outbound, p.Plan.Outbound, p.OutboundOverride, now),
		Inbound:        linkOf(p.Inbound, p.Plan.Inbound, p.InboundOverride, now),
		TimeoutSeconds: p.Timeout.Seconds(), LastHeard: optional(p.LastHeard), Loss: p.Loss, LastCancel: p.LastCancel,
		SilentSince: optional(p.SilentSince), SegmentSize: p.SegmentSize, OneWay: p.OneWay, Coding: codingOf(p),
		WindowBytes: p.Window, Path: pathOf(p.Path),
		QueuedBundles: p.Queued, QueuedBytes: p.QueuedBytes, UnsentBytes: p.UnsentBytes,
		Sending: p.Sending, Receiving: p.Receiving, Bundles: p.Bundles, Counters: p.Counters,
	}
}

func linkOf(s engine.LinkStatus, plan linkcue.Timeline, override linkcue.Override, now time.Time) Link {
	l := Link{
		Up: s.Up, BitsPerSecond: rate(s.Rate), LightSeconds: s.LightTime.Seconds(),
		Cued: override != linkcue.Override{}, Contacts: []Contact{}, NextContact: optional(nextContact(plan, now)),
	}
	past := len(plan.Contacts) - len(plan.Upcoming(now))
	for _, c := range plan.Contacts[max(0, past-pastContacts):min(len(plan.Contacts), past+comingContacts)] {
		l.Contacts = append(l.Contacts, Contact{Start: c.Start.UTC(), End: optional(c.End), BitsPerSecond: rate(c.Rate)})
	}
	return l
}

func nextContact(plan linkcue.Timeline, now time.Time) time.Time {
	for _, c := range plan.Upcoming(now) {
		if c.Start.After(now) {
			return c.Start
		}
	}
	return time.Time{}
}

func sessionOf(s engine.SessionStatus) Session {
	direction := "receive"
	if s.Sending {
		direction = "send"
	}
	return Session{
		ID: s.ID.String(), Peer: s.Peer, Direction: direction, Service: s.Service, Started: s.Started.UTC(),
		Length: s.Length, Progress: s.Progress, Deadline: optional(s.Deadline),
		Received: append([][2]uint64{}, s.Received...), Missing: append([][2]uint64{}, s.Missing...),
	}
}

func optional(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC())
}

func rate(bitsPerSecond int64) *int64 {
	if bitsPerSecond == engine.Unlimited {
		return nil
	}
	return &bitsPerSecond
}
