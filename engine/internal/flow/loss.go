// SPDX-License-Identifier: GPL-3.0-or-later

package flow

import "math"

const (
	// Loss is an overflow once it is above the path's own by toleratedLoss, and in all by an eighth of the window,
	// within some bounds in segments. Chance counts for more on a lossy path, which adds chanceSegments times its loss.
	toleratedLoss, minTolerated, maxTolerated, chanceSegments = 0.015, 6, 16, 30
	// longGap is the most segments in a row that noise is taken to lose. More are lost by a receiver that has stalled.
	longGap = 32
	// randomSpread allows for chance in what is measured of the path's own loss.
	randomSpread = 1.25
	// The path's own loss is a mean over about lossMemory segments. An overflow leaves it cutMemory, as it may have changed.
	lossMemory, cutMemory = 2000, 200
	// fewSegments are too few for their loss to be believed.
	fewSegments = 20
	// maxRandom keeps a path that loses nearly all from looking many times faster than it is.
	maxRandom = 0.6
)

// tally counts segments.
type tally struct{ all, scattered, stalled, stalls float64 }

func (t *tally) add(more tally, keep float64) {
	*t = tally{t.all*keep + more.all, t.scattered*keep + more.scattered, t.stalled*keep + more.stalled, t.stalls*keep + more.stalls}
}

func (t tally) scatteredShare() float64 { return t.scattered / (t.all + fewSegments) }

// loss tells the loss that the sender causes from the path's own. That is the lesser of two
// shares: of the data that met no queue, and of the data that was sent just after slowing down.
type loss struct {
	random           float64 // the path's own
	unqueued, slowed tally
	round            tally

	// The segments lost beyond what is tolerated, in short gaps and in long ones.
	excess, stallExcess float64
	over                bool

	// What had been sent at the last overflow, and when the pace was back at its rate.
	cutAt, slowUntil int64
	// The report in hand is about data from before the one, or between the two, and about data that met a queue.
	stale, slow, queued bool
}

// place says which data the next reports are about.
func (l *loss) place(position int64) {
	l.stale = position <= l.cutAt
	l.slow = !l.stale && position <= l.slowUntil
}

// take counts a report. The window is in segments.
func (l *loss) take(r Report, segment, window float64) {
	t := tally{all: float64(r.Claimed) / segment}
	for _, gap := range r.Missing {
		if n := float64(gap.Len()) / segment; n > longGap {
			t.stalled, t.stalls = t.stalled+n, t.stalls+1
		} else {
			t.scattered += n
		}
	}
	t.all += t.scattered + t.stalled
	if !l.queued {
		l.unqueued.add(t, lossMemory/(lossMemory+t.all))
	}
	if l.slow {
		l.slowed.add(t, lossMemory/(lossMemory+t.all))
	}
	if l.random = min(maxRandom, l.unqueued.scatteredShare(), l.slowed.scatteredShare()); l.stale {
		return
	}
	l.round.add(t, 1)
	l.excess = max(0, l.excess+t.scattered-t.all*(randomSpread*l.random+toleratedLoss))
	// Stalls are rare and large, so the time without one pays for the next.
	l.stallExcess = max(-window, l.stallExcess+t.stalled-t.all*toleratedLoss)
	l.over = l.over || max(l.excess, l.stallExcess) > min(max(window/8, minTolerated), maxTolerated)+chanceSegments*l.unqueued.scatteredShare()
}

// stalled reports that the overflow is that of a receiver, or of a burst.
func (l *loss) stalled() bool { return l.stallExcess > l.excess }

// cut closes the account of an overflow.
func (l *loss) cut(sent int64) {
	l.unqueued.add(tally{}, cutMemory/(cutMemory+l.unqueued.all))
	l.slowed.add(tally{}, cutMemory/(cutMemory+l.slowed.all))
	l.excess, l.stallExcess, l.over = 0, 0, false
	l.cutAt, l.slowUntil = sent, math.MaxInt64
	l.place(sent)
}

// regained notes that the pace is back at the rate of the last overflow.
func (l *loss) regained(sent int64) { l.slowUntil = min(l.slowUntil, sent) }

// overrun remembers a receiver that could not keep up, until it has taken as much without trouble.
type overrun struct {
	rate     float64 // the mean delivery rate meanwhile
	segments float64
}

// take counts a round. Such a receiver drops data again and again, which one outage does not.
func (o *overrun) take(round tally, rate float64) {
	if round.stalls >= 3 && round.stalled > round.all/10 {
		o.segments += round.all
		o.rate += (rate - o.rate) * round.all / o.segments
	} else if o.segments -= round.all; o.segments <= 0 {
		*o = overrun{}
	}
}
