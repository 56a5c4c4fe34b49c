// SPDX-License-Identifier: GPL-3.0-or-later

package engine

import (
	"math"
	"time"
)

// With [Peer.OutlastSilence], a peer that leaves a signal unanswered on a quiet
// link is in doubt, and is pinged. If the pings go unanswered too it is silent:
// its sessions keep their state and their retries, and only probes are sent.

const (
	// doubtProbes is how many pings a peer must miss to be silent.
	doubtProbes = 4
	// probeShare is the inverse of the share of the rate that pings take, and so do signals that are sent as probes.
	probeShare = 400
	// The pause between pings grows with the silence, within these bounds.
	minProbePause, maxProbePause = time.Second, 20 * time.Second
	// resendEvery is how often an overdue signal serves as a probe, for a peer that answers no ping.
	resendEvery = 45 * time.Second
	// While a peer is only in doubt, 1% of the rate goes on retries, within these counts.
	minDoubtRetries, maxDoubtRetries = 4, 256
	// longRoundTrip is one that is too much of a contact to spend on a probe.
	longRoundTrip = time.Minute
	// maxSilence is the link time after which a silent peer's receptions and cancels are let go.
	maxSilence = 30 * 24 * time.Hour
)

// absence is the state of a peer that does not answer. Its timer runs until the next probe.
type absence struct {
	timer
	peer            *peer
	doubted, silent bool
	count, cleared  uint32        // of the doubts so far, and the last that ended short of a silence
	since           instant       // when the doubt began
	heardFor        time.Duration // the inbound link's uptime then
	returnedAt      time.Duration // by the two-way clock, when the last silence ended

	retries         int // what is left of those that the doubt allows
	pings, missed   int
	pingAt, resends instant // when the rate allows another ping, and another signal
	freshContact    bool
	hopedAt         instant
	hopeUntil       instant // data flows until then, in spite of the silence
}

// doubt begins to find out whether the peer is there, unless that is under way.
func (a *absence) doubt() {
	p, now := a.peer, a.peer.core.now
	if !a.doubted {
		a.doubted, a.since, a.heardFor = true, now, p.inbound.uptime.Read(now)
		a.count, a.hopedAt = a.count+1, now
		a.pings, a.missed, a.resends = 0, 0, now.Add(max(resendEvery, probeShare*duration(p.SegmentSize, p.outbound.rate)))
		a.retries = min(max(minDoubtRetries, p.retriesIn(p.timeout())), maxDoubtRetries)
	}
	if !a.Running() && p.outbound.up {
		a.pause()
	}
}

// retriesIn returns how many segments take 1% of some time.
func (p *peer) retriesIn(d time.Duration) int {
	return int(min(math.MaxInt32, d/100/max(1, duration(p.SegmentSize, p.outbound.rate))))
}

// excuse reports whether an overdue signal may be sent again before the peer is heard from.
func (a *absence) excuse() bool {
	a.doubt()
	a.retries--
	return a.retries >= 0
}

// probing reports that the peer is silent, and that a probe is the way to find out when it is back.
func (a *absence) probing() bool {
	return a.silent && a.peer.inbound.up && a.peer.core.now >= a.hopeUntil
}

// holdsData is true only while a checkpoint is out, whose answer would end the silence even if no ping's does.
func (a *absence) holdsData() bool { return a.probing() && a.peer.window.checkpoints > 0 }

// abandoned reports a silence that is no longer waited out.
func (a *absence) abandoned() bool {
	return a.silent && a.peer.inbound.uptime.Read(a.peer.core.now)-a.heardFor >= maxSilence
}

// pause has the first ping leave so soon after the signals that were sent again that its answer is here before theirs are overdue.
func (a *absence) pause() {
	p, now := a.peer, a.peer.core.now
	pause := p.timeout() / 64
	switch {
	case a.pings == 0:
		pause = min(pause, p.Margin/4)
	case a.pings >= doubtProbes:
		pause = max(min(max(now.Since(a.since)/8, minProbePause), maxProbePause), p.roundTrip()/64)
	}
	pause = max(pause, 2*p.lateness())
	p.core.timers.Start(&a.timer, max(max(now, p.pacer.free).Add(pause), a.pingAt))
}

// expire sends a probe.
func (a *absence) expire() {
	p := a.peer
	if a.freshContact {
		a.hope()
	}
	if a.abandoned() {
		p.setClock()
		if p.abandonCancels(); p.transmissions == 0 {
			return // until something else is overdue
		}
	}
	if !p.outbound.up || a.pings >= doubtProbes && !p.inbound.up {
		return // until a cue
	}
	a.ping()
	if now := p.core.now; len(p.overdue) > 0 && now >= a.resends && p.returning.quiet(p) {
		a.resends = now.Add(max(resendEvery, probeShare*duration(int(p.oldestOverdue().size), p.outbound.rate)))
		p.oldestOverdue().purpose.unanswered(lapseExcused)
	}
	a.pause()
}

// hope uses a contact as if the peer were there, if no probe could tell in good time.
func (a *absence) hope() {
	p := a.peer
	if a.freshContact = false; !p.outbound.up || p.inbound.up && p.roundTrip() < longRoundTrip {
		return
	}
	now := p.core.now
	a.retries = max(1, p.retriesIn(now.Since(a.hopedAt)))
	a.hopedAt, a.hopeUntil, a.pings = now, now.Add(p.timeout()), min(a.pings, doubtProbes/2)
	p.reviewSoon()
	p.wake()
}

func (a *absence) ping() {
	p, since := a.peer, a.since
	const bareSize = 10
	a.pings++
	size := bareSize + p.smallest - MinSegmentSize
	// Its answer takes the return link, and comes even if we cannot hear it.
	a.pingAt = p.core.now.Add(probeShare * max(duration(size, p.outbound.rate), duration(size, p.inbound.rate)/2))
	p.counters.Events.Probes++
	p.ping(func(_ time.Duration, err error) {
		if err != nil && a.doubted && a.since == since {
			a.miss()
		}
	})
}

func (a *absence) miss() {
	if a.missed++; a.missed < doubtProbes || a.silent {
		return
	}
	p := a.peer
	a.silent, a.retries = true, 0
	p.core.silenceChanges++
	p.counters.Events.Silences++
	p.setClock()
	p.core.log.WithField("peer", p.ID).Warn("The peer does not answer; its sessions are kept until it does")
}

// cue follows a change in the state of the link.
func (a *absence) cue(contactBegan bool) {
	if p := a.peer; a.doubted && p.outbound.up {
		a.freshContact = a.freshContact || contactBegan
		p.core.timers.Start(&a.timer, max(p.core.now, a.pingAt))
	}
}

// hear asks at once when a silent peer, of which nothing was heard for a while, is.
func (a *absence) hear(after time.Duration) {
	if p := a.peer; a.Running() && after > maxProbePause/2 {
		p.core.timers.Start(&a.timer, max(p.core.now, a.pingAt))
	}
}

// end follows any answer.
func (a *absence) end() {
	if !a.doubted {
		return
	}
	p, wasSilent := a.peer, a.silent
	a.doubted, a.silent, a.freshContact = false, false, false
	p.core.timers.Stop(&a.timer)
	for _, t := range p.overdue {
		t.Owner.(*signal).excused = true
	}
	if !wasSilent {
		a.cleared = a.count
	} else {
		p.core.silenceChanges++
		p.setClock()
		a.returnedAt = p.twoWay.Read(p.core.now)
		p.core.log.WithField("peer", p.ID).Info("The peer answers again")
		p.wake()
	}
}
