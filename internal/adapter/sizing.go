// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"cmp"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/engine/auth"
	"github.com/dtnd-ltp/dtnd-ltp/engine/segment"
)

// Each block costs a report. Where the return link is slow, and the size and
// time of aggregation are left to their defaults, blocks grow until their reports fit it.

const (
	defaultBlockSize, defaultBlockTime = 65536, 100 * time.Millisecond
	maxBlockSize, maxBlockTime         = maxReady / 2, time.Minute
	// A report of a whole block takes about reportSize bytes, and all of them may take one part in reportShare of the return link.
	reportSize, reportShare = 24, 4
	// maxHalvings bounds how far the blocks of retried bundles shrink.
	maxHalvings = 6
)

// sizing is how large, and how far apart, the blocks for a peer should be.
type sizing struct {
	reportBits float64
	size       int64
	interval   time.Duration
}

func reportBits(p Peer) float64 {
	var bare, signed segment.Segment
	if a, err := auth.New(auth.Policy{Send: p.Auth.Send}); err == nil { // the peer is taken to sign as we do
		signed.Header, signed.Trailer = a.Extensions()
	}
	return float64(8 * (reportSize + signed.Len() - bare.Len()))
}

// resize follows the state of the link.
func (o *outbox) resize(now time.Time, status *engine.PeerStatus) {
	seconds := min(reportShare*o.reportBits/o.returnRate(now, status), maxBlockTime.Seconds())
	o.interval = time.Duration(seconds * float64(time.Second))
	o.size = max(defaultBlockSize, int64(min(maxBlockSize, seconds*float64(status.Outbound.Rate)/8)))
	if status.Outbound.Rate == engine.Unlimited && o.interval < time.Millisecond {
		o.size = defaultBlockSize
	}
}

// returnRate is the bits of reports that can come back for each second that we send.
func (o *outbox) returnRate(now time.Time, status *engine.PeerStatus) float64 {
	rate, share := status.Inbound.Rate, 1.0
	plan := o.machine.topology.Timetable[o.id]
	if back := plan.Inbound.Upcoming(now); len(back) > 0 {
		if !status.Inbound.Up {
			rate = cmp.Or(back[0].Rate, rate)
		}
		if forth := plan.Outbound.Upcoming(now); len(forth) > 0 && !forth[0].End.IsZero() && !back[0].End.IsZero() {
			share = min(1, back[0].End.Sub(back[0].Start).Seconds()/forth[0].End.Sub(forth[0].Start).Seconds())
		}
	}
	return share * float64(min(rate, cmp.Or(status.ReturnRate, rate)))
}

// blockSize returns the size at which a bundle's block is sent. Those of retried
// bundles shrink, since the peer may have refused the block for its size.
func (o *outbox) blockSize(l *lane, attempts uint64) int64 {
	size := cmp.Or(o.peer.Aggregation.Size, o.size)
	if attempts > 0 {
		size = cmp.Or(o.peer.Aggregation.Size, defaultBlockSize) >> min(attempts-1, maxHalvings)
	}
	if o.peer.OneWay { // there are no reports to save, and a gap loses the rest of its block
		size = min(cmp.Or(o.peer.Aggregation.Size, defaultBlockSize), o.peer.largestGreen()/2-framingRoom)
	}
	if l == &o.lanes[urgent] {
		size = 1
	}
	// A block can reach nearly twice the threshold.
	limits := o.machine.Limits()
	return max(1, min(size, min(limits.BlockSize, limits.SendBytes)/2-framingRoom))
}

// waitsSince returns from when a bundle's wait for others counts: late enough that its block keeps the interval.
func (o *outbox) waitsSince(now time.Time, l *lane, since int64) time.Time {
	since = min(since, now.UnixNano())
	if o.peer.Aggregation.Time == 0 && !o.peer.OneWay {
		since = max(since, min(l.sentAt, now.UnixNano())+int64(o.interval-defaultBlockTime))
	}
	return time.Unix(0, since)
}
