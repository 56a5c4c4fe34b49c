// SPDX-License-Identifier: GPL-3.0-or-later

package flow

import (
	"slices"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine/internal/timing"
)

const (
	// rateRounds is how many rounds the best delivery rate is remembered.
	rateRounds = 8
	// The shortest round trip is believed for baseLife, and for at least baseTrips of itself.
	baseLife, baseTrips = 3 * time.Second, 40
	// maxPause is the longest pause between answers that is taken for a disk's and not for an outage.
	maxPause = 500 * time.Millisecond
)

// progress is how far the answers had come at some moment.
type progress struct {
	drained    int64 // what was sent before the newest checkpoint answered
	claimed    int64
	answeredAt timing.Instant
	askedAt    timing.Instant // when that checkpoint had left
}

// Mark is the state of the path when a checkpoint left.
type Mark struct {
	progress
	at       timing.Instant
	position int64
	starved  bool
}

// round lasts until something that was sent in it is answered.
type round struct {
	began   timing.Instant
	before  int64 // what had been claimed by then
	pause   time.Duration
	least   time.Duration // of its round trips
	starved bool

	best float64 // of its delivery rates

	rate float64 // over all of it, set at its end
}

// meter measures the path.
type meter struct {
	progress
	sent      int64
	markedAt  int64 // what had been sent at the last checkpoint
	starvedAt int64 // and when the sender last ran out of data
	stretch   int64 // the most that has lately lain between two checkpoints
	round     round

	rates [rateRounds]float64 // the best of each round, newest first
	rate  float64             // the best of those

	base   time.Duration // the round trip with no queue
	baseAt timing.Instant
	usual  time.Duration // the mean round trip
	pause  time.Duration // the mean of each round's longest wait between answers
	mean   float64       // the mean delivery rate

	// To see the round trip with no queue, the window is made small until what is sent after emptyAt is answered.
	emptying bool
	emptyTo  int64
	emptyAt  timing.Instant
}

func (m *meter) send(now timing.Instant, bytes int64, first bool) {
	if first {
		if m.starvedAt < m.sent { // it has waited for a whole window to be answered at once
			m.round.pause = max(m.round.pause, m.answeredAt.Since(m.askedAt))
		}
		m.drained, m.answeredAt, m.askedAt = m.sent, now, now
	}
	m.sent += bytes
}

func (m *meter) mark(now timing.Instant) Mark {
	m.stretch, m.markedAt = max(m.sent-m.markedAt, m.stretch-m.stretch/16), m.sent
	return Mark{progress: m.progress, at: now, position: m.sent, starved: m.starvedAt > 0 && m.starvedAt >= m.drained}
}

// answer takes in the answer to a checkpoint, on a path that lets a share of all data through.
func (m *meter) answer(now timing.Instant, k *Mark, share float64) {
	trip := max(time.Microsecond, now.Since(k.at))
	if m.base == 0 {
		m.base, m.usual = trip, trip
	}
	m.measureTrip(now, k.at, trip)
	m.round.pause = max(m.round.pause, min(trip, now.Since(m.answeredAt)))
	m.round.starved = m.round.starved || k.starved

	// Claims can come late and then all at once, so nothing counts as delivered faster than it was sent.
	bytes := min(float64(m.claimed-k.claimed)/share, float64(k.position-k.drained))
	rate := bytes / max(trip, now.Since(k.answeredAt), k.at.Since(k.askedAt)).Seconds()
	m.rates[0], m.round.best = max(m.rates[0], rate), max(m.round.best, rate)
	m.rate = slices.Max(m.rates[:])
	if m.answeredAt = now; k.position > m.drained {
		m.drained, m.askedAt = k.position, k.at
	}
}

// answerRepeated takes in the answer to a checkpoint that was last sent at some time, and before that too.
// It may be to either, so it is measured only for want of anything better.
func (m *meter) answerRepeated(now timing.Instant, k *Mark, sentAt timing.Instant) {
	if m.base == 0 {
		m.base = max(minRound, now.Since(sentAt))
		m.usual, m.rate = m.base, float64(m.claimed)/max(m.base, k.at.Since(k.askedAt)).Seconds()
		m.rates[0] = m.rate
	}
	m.drained = max(m.drained, k.position)
}

// batched reports that answers come in bunches, as they do from a disk, so that a long round trip need not be a queue's.
func (m *meter) batched() bool { return m.pause > m.usual/2 }

// showsQueue reports that a round trip is nearer the usual one than the shortest, by more than a pace's bursts explain.
func (m *meter) showsQueue(trip time.Duration) bool {
	return m.base != 0 && trip > (m.base+m.usual)/2+m.base/32+idleBurst/2
}

func (m *meter) measureTrip(now, sentAt timing.Instant, trip time.Duration) {
	m.usual += (trip - m.usual) / 8
	if m.round.least == 0 || trip < m.round.least {
		m.round.least = trip
	}
	switch {
	case trip <= m.base+m.base/8:
		// Senders that share a queue see it empty at the same time, and so will next empty it together.
		m.base, m.baseAt = min(m.base, trip), now
		m.emptying = m.emptying && m.emptyAt == 0
	case !m.emptying:
		m.emptying, m.emptyAt = now.Since(m.baseAt) > max(baseLife, baseTrips*m.base), 0
	case m.emptyAt != 0 && sentAt >= m.emptyAt:
		m.base, m.baseAt, m.emptying = min(trip, m.round.least), now, false
	}
	if m.emptying && m.emptyAt == 0 && m.sent-m.drained <= 2*m.emptyTo {
		m.emptyAt = now
	}
}

func (m *meter) endRound(now timing.Instant) round {
	r := m.round
	r.rate = float64(m.claimed-r.before) / max(time.Microsecond, now.Since(r.began)).Seconds()
	m.pause += (min(r.pause, maxPause) - m.pause) / 4
	if !r.starved || r.rate > m.mean {
		m.mean += (r.rate - m.mean) / 2
	}
	if !r.starved {
		copy(m.rates[1:], m.rates[:])
		m.rates[0] = 0
	}
	m.round = round{began: now, before: m.claimed}
	return r
}
