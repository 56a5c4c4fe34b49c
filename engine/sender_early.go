// SPDX-License-Identifier: GPL-3.0-or-later

package engine

// defaultEarlyRetries leaves about one checkpoint in 100,000 to its timer, at 1% loss each way.
const defaultEarlyRetries = 2

// On a fast link the margins are many round trips long. But a peer answers
// checkpoints in order, so the answer to one shows that any still unanswered
// from before it were lost, or their reports. Their timers are cut short.

// outstanding is one transmission of a checkpoint, which may since have ended.
type outstanding struct {
	checkpoint *checkpoint
	position   int64
}

func (o outstanding) awaits(p *peer) bool {
	cp := o.checkpoint
	return cp.peer == p && cp.position == o.position && cp.state != finished && cp.state != queued
}

// precedes reports that its answer was due before that to a checkpoint. With coding, an answer may wait for parity.
func (o outstanding) precedes(cp *checkpoint) bool {
	p, earlier := cp.peer, o.checkpoint
	if p.symbolSize() > 0 && o.awaits(p) && earlier != cp && (earlier.state == radiating || earlier.sentAt > cp.firstAt) {
		return false
	}
	return o.position <= cp.firstPosition
}

func (p *peer) earlyRetries() int {
	if p.EarlyRetries == 0 && p.windowSize() > 0 {
		return defaultEarlyRetries
	}
	return p.EarlyRetries
}

// lineUp notes the order in which a checkpoint has left.
func (cp *checkpoint) lineUp() {
	p := cp.peer
	if p.outstanding.Len() > 2*p.window.checkpoints+64 { // sessions can end without an answer
		p.outstanding.Filter(func(o outstanding) bool { return o.awaits(p) })
	}
	if cp.earlyRetries < p.earlyRetries() {
		p.outstanding.Push(outstanding{cp, cp.position})
	}
}

// newestOutstanding returns the last checkpoint to leave that may be retried early, or nil.
func (p *peer) newestOutstanding() *checkpoint {
	for i := p.outstanding.Len() - 1; i >= 0; i-- {
		if o := p.outstanding.At(i); o.awaits(p) && o.checkpoint.state == counting {
			return o.checkpoint
		}
	}
	return nil
}

// hastenEarlier follows the answer to a checkpoint. That may be to any of its transmissions, so it shows at most
// what left before the first. A finder needs even that, unless the first was before a restart.
func (cp *checkpoint) hastenEarlier() {
	p := cp.peer
	if repeated := cp.firstAt != cp.sentAt || cp.sends+cp.earlyRetries > 1; repeated && (!p.finder.governs() || cp.transmission.resumed) {
		return
	}
	at := p.core.now.Add(p.lateness())
	for p.outstanding.Len() > 0 && p.outstanding.At(0).precedes(cp) {
		o := p.outstanding.Pop()
		if earlier := o.checkpoint; earlier != cp && o.awaits(p) && earlier.state == counting && at < earlier.At {
			earlier.cut = earlier.At.Since(at)
			p.core.timers.Start(&earlier.timer, at)
		}
	}
}

// retryEarly counts against no limit of retries, so a peer that is merely slow with one session loses none.
func (cp *checkpoint) retryEarly() {
	cp.leave(queued)
	cp.earlyRetries++
	cp.peer.counters.Events.EarlyRetries++
}
