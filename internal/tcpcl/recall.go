// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/agenda"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

const (
	// ageRoom is the most by which a bundle grows as it leaves.
	ageRoom = 8
	// awayAfter is how long a contact may lack a session before its bundles look for another
	// way. Every contact begins without one, and a broken one is usually back within that.
	awayAfter = 5 * time.Second
)

// noteAbsences finds the peers that are away.
func (l *Layer) noteAbsences(now time.Time) {
	if l.noted == l.changes && (l.nextAbsence.IsZero() || l.nextAbsence.After(now)) {
		return
	}
	l.nextAbsence = time.Time{}
	for _, p := range l.topology.Peers {
		o := l.outboxes[p.ID]
		if !o.outbound.Up || o.carrier != nil {
			o.awayAt = time.Time{}
		} else if o.awayAt.IsZero() {
			o.awayAt = now.Add(awayAfter)
		}
		if o.awayAt.After(now) {
			l.nextAbsence = agenda.Earliest(l.nextAbsence, o.awayAt)
		}
	}
	l.changes++
	l.noted = l.changes
}

// Outlook describes the link to a neighbour.
func (l *Layer) Outlook(now time.Time, peer uint64) (outlook convergence.Outlook) {
	o := l.outboxes[peer]
	if o == nil {
		return outlook
	}
	cued := l.schedule.OverrideOf(peer, engine.Outbound).Up
	outlook.Scheduled, outlook.Held = o.scheduled, cued != nil && *cued
	outlook.Away = !o.awayAt.IsZero() && !o.awayAt.After(now) || cued != nil && !*cued
	outlook.Open = o.carrier != nil && o.carrier.transfers.Len() > 0
	outlook.Closed = cued == nil && !o.outbound.Up
	if coming := l.timetable[peer].Outbound.Upcoming(now); outlook.Closed && len(coming) > 0 {
		outlook.Resumes = coming[0].Start
	}
	if o.Rate != engine.Unlimited {
		outlook.Rate = o.Rate
	}
	if o.transferMRU > 0 {
		outlook.MaxBundle = max(1, o.transferMRU-ageRoom)
	}
	return outlook
}

// Recall asks for some of the parcels that a neighbour has been handed so far.
// A sender cannot break a transfer off, so to recall one ends its session.
func (l *Layer) Recall(now time.Time, peer uint64, r convergence.Recall) {
	o := l.outboxes[peer]
	if o == nil {
		return
	}
	if r.Waiting {
		_, o.recalledBytes = o.queued()
		for i, q := range o.queues {
			o.recalled[i] = q.Waiting()
		}
	}
	if s := o.carrier; s != nil && s.worthRecalling(now, r) {
		recalled := o.recalled
		for i := range s.transfers.Len() {
			recalled[s.transfers.At(i).lane]++
		}
		s.Close(now, errRecalled)
		o.recalled = recalled
	}
	o.mayReturn()
}

// worthRecalling weighs the link time that would be wasted against what a bundle would gain.
// One that has left whole is about to be acknowledged, in or out of a contact, unless the session has stalled.
func (s *Session) worthRecalling(now time.Time, r convergence.Recall) bool {
	wasted := linkTime(s.unacknowledged(), s.outbox.rate())
	var b bundle.Bundle
	for i := 0; i < s.transfers.Len() && wasted < r.Worth; i++ {
		switch t := s.transfers.At(i); {
		case r.For == nil:
			return true
		case t.sent == t.data.Len() && now.Sub(s.progress) < grace:
		case b.Parse(t.data) == nil && wasted < r.For(s.outbox.parcel(t.held), b.Destination, t.data.Len()-t.sent):
			return true
		}
	}
	return false
}

func (o *outbox) mayReturn() {
	if l := o.layer; !slices.Contains(l.returning, o) {
		l.returning = append(l.returning, o)
	}
}

// TakeBack returns the next parcel that was recalled, is too large for its peer, or whose peer is gone.
func (l *Layer) TakeBack(now time.Time) (convergence.Returned, bool) {
	for _, o := range l.returning {
		for from := range lanes {
			if !o.owes(from) {
				continue
			}
			if next := o.queues[from].Peek(); next != nil {
				if tag := decodeLabel(next.Meta); !o.configured || o.recalled[from] > 0 || !tag.pausing(now) {
					return o.giveBack(o.take(from)), true
				}
			}
		}
	}
	l.returning = slices.DeleteFunc(l.returning, func(o *outbox) bool {
		return !o.owes(urgent) && !o.owes(refused) && !o.owes(oversize) && !o.owes(bulk)
	})
	return convergence.Returned{}, false
}

// owes reports whether a lane has parcels for the agent, now or after a pause.
func (o *outbox) owes(from lane) bool {
	waiting := o.queues[from].Waiting()
	o.recalled[from] = min(o.recalled[from], waiting) // some may have expired
	return waiting > 0 && (!o.configured || from == oversize || o.recalled[from] > 0)
}

// giveBack uncounts the bundle, since it is accepted again by whichever peer it goes to.
func (o *outbox) giveBack(h held) convergence.Returned {
	o.recalledBytes = max(0, o.recalledBytes-h.Data.Len())
	o.history.Bundles.Accepted -= min(o.history.Bundles.Accepted, 1)
	return convergence.Returned{Parcel: o.parcel(h), Release: func() { o.remove(h) }}
}

func (o *outbox) parcel(h held) convergence.Parcel {
	p := convergence.Parcel{ID: h.id, Peer: o.ID, From: h.from, Bundle: h.Data, Name: h.name, Expiry: time.Unix(0, h.expiry), Urgent: h.urgent}
	if h.agedAt != 0 {
		p.AgedAt = time.Unix(0, h.agedAt)
	}
	return p
}
