// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/store"
	"github.com/dtnd-ltp/dtnd-ltp/sda"
)

const (
	// recalledName is the queue of the bundles whose sessions were cancelled for the agent.
	recalledName = "a/b"
	// What is sent within shortTrip of the end of a contact is too little to be worth a wait for its report.
	shortTrip = 10 * time.Second
	// withHeaders is about what a byte of a block takes on the link.
	withHeaders = 1.03
)

// recalls is what the agent has yet to take back.
type recalls struct {
	outboxes []*outbox
	sessions map[engine.SessionID]bool // being cancelled
	holder   outbox                    // has no peer, and one lane for the bundles of those sessions
}

// recall is an outbox's part in that. Its link goes on sending meanwhile, from the front of the same queues.
type recall struct {
	convergence.Recall
	left  [laneKinds]int
	bytes int64
}

func (m *Machine) openRecalls() (err error) {
	r := &m.recalls
	r.sessions, r.holder.machine = map[engine.SessionID]bool{}, m
	if r.holder.lanes[0].queue, err = m.store.Queue(recalledName, r.holder.expire); err == nil {
		m.queuedBytes += heldBy(r.holder.lanes[0].queue)
	}
	return err
}

// findStrays has the bundles given back whose peers were removed while the node was stopped.
func (m *Machine) findStrays() error {
	for _, s := range m.Sessions(math.MaxInt) {
		if _, err := m.outbox(s.Peer); err != nil {
			return err
		}
	}
	for _, id := range slices.Sorted(maps.Keys(m.outboxes)) {
		if !m.configured(id) {
			m.outboxes[id].activate()
		}
	}
	return nil
}

// Outlook describes the link to a peer.
func (m *Machine) Outlook(now time.Time, peer uint64) convergence.Outlook {
	status, known := m.Peer(peer)
	if !known {
		return convergence.Outlook{}
	}
	cued, coming := m.schedule.OverrideOf(peer, engine.Outbound).Up, m.topology.Timetable[peer].Outbound.Upcoming(now)
	due := cued != nil || m.topology.Timetable == nil || len(coming) > 0 && !coming[0].Start.After(now)
	var resumes time.Time
	if !due && len(coming) > 0 {
		resumes = coming[0].Start
	}
	return convergence.Outlook{
		Closed: !due, Resumes: resumes,
		Scheduled: true, Held: cued != nil && *cued, Away: !status.SilentSince.IsZero() || due && !status.Outbound.Up,
		Open: status.Sending > 0, Rate: status.Outbound.Rate, LightTime: status.Outbound.LightTime, MaxBundle: m.outboxes[peer].peer.maxBundle(),
	}
}

// Recall has [Machine.TakeBack] return some of a peer's bundles.
func (m *Machine) Recall(_ time.Time, peer uint64, r convergence.Recall) {
	if m.configured(peer) {
		o := m.outboxes[peer]
		if o.startRecall(r); r.Waiting {
			_, o.recall.bytes = o.queued()
			o.configure(o.peer)
		}
	}
}

func (o *outbox) startRecall(r convergence.Recall) {
	if !slices.Contains(o.machine.recalls.outboxes, o) {
		o.machine.recalls.outboxes = append(o.machine.recalls.outboxes, o)
	}
	if r.Worth > 0 {
		o.recall.Recall = r
	}
	if r.Waiting {
		o.withdraw()
		for kind := range o.lanes {
			o.recall.left[kind] = o.lanes[kind].queue.Waiting()
		}
	}
}

// TakeBack gives the queues of a peer first. Its sessions come last, since it may start more until then.
func (m *Machine) TakeBack(now time.Time) (convergence.Returned, bool) {
	r := &m.recalls
	for len(r.outboxes) > 0 {
		o := r.outboxes[0]
		if l := o.nextRecalled(); l != nil {
			return o.giveBack(l), true
		}
		if o.recall.left != [laneKinds]int{} {
			break // the rest are not in the index yet, or cannot be read now
		}
		o.recallSessions(now)
		o.recall, r.outboxes = recall{}, r.outboxes[1:]
	}
	if l := &r.holder.lanes[0]; l.queue.Peek() != nil {
		return r.holder.giveBack(l), true
	}
	return convergence.Returned{}, false
}

func (o *outbox) nextRecalled() *lane {
	for _, kind := range laneOrder {
		l, left := &o.lanes[kind], &o.recall.left[kind]
		if *left = min(*left, l.queue.Waiting()); *left > 0 && l.queue.Peek() != nil {
			*left--
			return l
		}
	}
	return nil
}

func (o *outbox) giveBack(l *lane) convergence.Returned {
	e := l.queue.Take()
	o.recall.bytes = max(0, o.recall.bytes-e.Data.Len())
	return convergence.Returned{Parcel: decodeLabel(e.Meta).parcel(o.id, e.Data), Release: func() { o.letGo(l, e) }}
}

// letGo uncounts the bundle, since it is accepted again by whichever peer it goes to.
func (o *outbox) letGo(l *lane, e store.Entry) {
	o.counters.Accepted -= min(o.counters.Accepted, 1)
	o.remove(l, e)
}

func (l label) parcel(peer uint64, data rope.Rope) convergence.Parcel {
	p := convergence.Parcel{ID: l.id, Peer: peer, Bundle: data, Name: l.name, Expiry: time.Unix(0, l.expiry), Urgent: l.urgent, Flush: l.flush, From: l.from}
	if l.agedAt != 0 {
		p.AgedAt = time.Unix(0, l.agedAt)
	}
	return p
}

func (o *outbox) recallSessions(now time.Time) {
	m := o.machine
	status, configured := m.Peer(o.id)
	if o.recall.Worth == 0 || configured && status.Sending == 0 {
		return
	}
	sessions := slices.DeleteFunc(m.Sessions(math.MaxInt), func(s engine.SessionStatus) bool {
		return !s.Sending || s.Peer != o.id || configured && o.awaitsAnswer(now, &status, &s)
	})
	// A receiver says nothing until a block has ended, so only one that has can show that it is not there.
	unheard := !status.SilentSince.IsZero() || slices.ContainsFunc(sessions, func(s engine.SessionStatus) bool {
		return s.Progress == s.Length && status.LastHeard.Before(s.Started)
	})
	for _, s := range sessions {
		if !configured || o.worthRecalling(&status, &s, unheard) {
			m.recalls.sessions[s.ID] = true
			_ = m.CancelTransmission(now, s.ID) // it was just listed
		}
	}
	m.takeIndications(now)
}

// awaitsAnswer reports a block that has probably arrived, and whose report the plan has not allowed for yet.
func (o *outbox) awaitsAnswer(now time.Time, status *engine.PeerStatus, s *engine.SessionStatus) bool {
	if s.Progress < s.Length || !status.SilentSince.IsZero() {
		return false
	}
	sent, took := o.lastPass(now, s, max(1, cmp.Or(o.rate, status.Outbound.Rate)))
	light := status.Outbound.LightTime
	if light < shortTrip {
		light = 0
	} else {
		sent = sent.Add(readyFor + took)
	}
	answered := sent.Add(light)
	if table := o.machine.topology.Timetable; table != nil {
		back := table[o.id].Inbound.Upcoming(answered)
		if len(back) == 0 {
			return false
		}
		if back[0].Start.After(answered) {
			answered = back[0].Start
		}
	}
	return answered.Add(light).After(now)
}

// lastPass estimates when the last part of a block, which may have needed several contacts, began to leave, and how long it took.
func (o *outbox) lastPass(now time.Time, s *engine.SessionStatus, usualRate int64) (start time.Time, took time.Duration) {
	start, took = s.Started, linkTime(int64(s.Length), usualRate)
	bytes := float64(s.Length) * withHeaders
	for _, c := range o.machine.topology.Timetable[o.id].Outbound.Upcoming(s.Started) {
		if bytes <= 0 || c.Start.After(now) {
			break
		}
		if c.Start.After(start) {
			start = c.Start
		}
		rate := cmp.Or(c.Rate, usualRate)
		took = linkTime(int64(bytes), rate)
		bytes -= c.End.Sub(start).Seconds() * float64(rate) / 8
	}
	return start, took
}

// worthRecalling weighs the link time that would be wasted. Of a peer that is not heard, only what it has claimed counts.
func (o *outbox) worthRecalling(status *engine.PeerStatus, s *engine.SessionStatus, unheard bool) bool {
	crossed := int64(s.Progress)
	if unheard {
		crossed = 0
		if n := len(s.Received); n > 0 {
			crossed = int64(s.Received[n-1][1])
		}
	}
	wasted := linkTime(crossed, max(1, cmp.Or(o.rate, status.Outbound.Rate)))
	if wasted >= o.recall.Worth || o.recall.For == nil {
		return wasted < o.recall.Worth
	}
	block, _ := o.machine.Block(s.ID)
	var b bundle.Bundle
	for notice := range sda.Delimiters(nil).Notices(block) {
		data := unwrapped(notice.Data)
		if b.Parse(data) == nil && wasted < o.recall.For(decodeLabel(notice.Tag).parcel(o.id, data), b.Destination, max(0, data.Len()-crossed)) {
			return true
		}
	}
	return false
}

// keepRecalled has the bundle of a session that was cancelled for the agent wait for it, where no link takes it.
func (o *outbox) keepRecalled(l label, data rope.Rope) {
	o.counters.Accepted -= min(o.counters.Accepted, 1)
	data, r := unwrapped(data), &o.machine.recalls
	rope.Retain(data)
	r.holder.lanes[0].queue.Push(l.encode(), data, time.Unix(0, l.expiry))
	o.machine.queuedBytes += convergence.Cost(data.Len())
}
