// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// ageRoom is the most by which a bundle grows as it leaves.
const ageRoom = 8

// Outlook describes the link to a neighbour.
func (l *Layer) Outlook(_ time.Time, peer uint64) (outlook convergence.Outlook) {
	o := l.outboxes[peer]
	if o == nil {
		return outlook
	}
	cued := l.schedule.OverrideOf(peer, engine.Outbound).Up
	outlook.Scheduled, outlook.Held = o.scheduled, cued != nil && *cued
	outlook.Away = o.outbound.Up && o.carrier == nil || cued != nil && !*cued
	outlook.Open = o.carrier != nil && o.carrier.transfers.Len() > 0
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
	for i, q := range o.queues {
		if r.Waiting {
			o.recalled[i] = q.Waiting()
		}
	}
	if s := o.carrier; s != nil && s.transfers.Len() > 0 && linkTime(s.unacknowledged(), o.rate()) < r.Worth {
		recalled := o.recalled
		for i := range s.transfers.Len() {
			recalled[s.transfers.At(i).lane]++
		}
		s.Close(now, errRecalled)
		o.recalled = recalled
	}
	o.mayReturn()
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

func (o *outbox) giveBack(h held) convergence.Returned {
	p := convergence.Parcel{ID: h.id, Peer: o.ID, From: h.from, Bundle: h.Data, Expiry: time.Unix(0, h.expiry), Urgent: h.urgent}
	if h.agedAt != 0 {
		p.AgedAt = time.Unix(0, h.agedAt)
	}
	return convergence.Returned{Parcel: p, Release: func() { o.remove(h) }}
}
