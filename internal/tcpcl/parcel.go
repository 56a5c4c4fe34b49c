// SPDX-License-Identifier: GPL-3.0-or-later

package tcpcl

import (
	"fmt"
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/engine"
	"github.com/dtnd-ltp/dtnd-ltp/internal/base/record"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
	"github.com/dtnd-ltp/dtnd-ltp/internal/input/units"
)

var errSendBytes = fmt.Errorf("%w: the bundles that wait for TCP peers have reached ltp.max_send_bytes", engine.ErrBusy)

// label is what a queue keeps with a bundle.
type label struct {
	id, from, attempts        uint64
	expiry, agedAt, notBefore int64 // in Unix nanoseconds
	urgent                    bool
	name                      bundle.Name // it may be absent
}

func (l *label) encode() []byte {
	w := make(record.Writer, 0, 36+len(l.name))
	w.Uint(l.id, l.from, l.attempts)
	w.Int(l.expiry, l.agedAt, l.notBefore)
	w.Bool(l.urgent)
	return append(w, l.name...)
}

func decodeLabel(b []byte) label {
	r := record.Read(b)
	return label{id: r.Uint(), from: r.Uint(), attempts: r.Uint(), expiry: r.Int(), agedAt: r.Int(), notBefore: r.Int(), urgent: r.Bool(), name: r.Rest()}
}

// pausing reports that the bundle's pause has not ended, unless the clock was put back.
func (l *label) pausing(now time.Time) bool {
	left := time.Duration(l.notBefore - now.UnixNano())
	return left > 0 && left <= longestRetry
}

// Capacity returns the limits in bytes. It needs no lock.
func (l *Layer) Capacity() convergence.Capacity { return l.config.Capacity }

// Room says why bundles cannot be handed over. If the error is engine.ErrBusy, they may be later.
func (l *Layer) Room(largest, total int64) error {
	switch limits := l.config.Capacity; {
	case largest > limits.Bundle:
		return fmt.Errorf("a bundle of %s is %w of %s (ltp.max_block_size)", units.FormatSize(largest), engine.ErrTooLarge, units.FormatSize(limits.Bundle))
	case total > limits.Send:
		return fmt.Errorf("%s at once is %w that ltp.max_send_bytes sets, %s", units.FormatSize(total), engine.ErrTooLarge, units.FormatSize(limits.Send))
	case total > 0 && l.queuedBytes+total > limits.Send:
		return errSendBytes
	}
	return nil
}

// Backlog returns the bytes that a peer has not acknowledged and that are not recalled, and whether it is configured.
func (l *Layer) Backlog(peer uint64) (bytes int64, known bool) {
	o := l.outboxes[peer]
	if o == nil || !o.configured {
		return 0, false
	}
	if _, bytes = o.queued(); o.recalled != [lanes]int{} {
		bytes = max(0, bytes-o.recalledBytes)
	}
	return bytes, true
}

// Hand queues an admitted parcel, which is durable at the next commit.
func (l *Layer) Hand(now time.Time, p convergence.Parcel) {
	o, to := l.outboxes[p.Peer], bulk
	tag := label{id: p.ID, from: p.From, expiry: p.Expiry.UnixNano(), urgent: p.Urgent, name: p.Name}
	if !p.AgedAt.IsZero() {
		tag.agedAt = p.AgedAt.UnixNano()
	}
	if !o.fits(p.Bundle.Len()) { // the agent knew, so it does not want it back at once
		to, tag.notBefore = oversize, now.Add(longestRetry).UnixNano()
	} else if p.Urgent {
		to = urgent
	}
	o.history.Bundles.Accepted++
	o.push(to, tag, p.Bundle)
}

// Follow has an agent told how each parcel ends.
func (l *Layer) Follow(ended func(convergence.Outcome)) { l.follower = ended }
