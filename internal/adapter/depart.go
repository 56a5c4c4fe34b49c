// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/convergence"
)

// depart returns a bundle as it leaves for the peer, where it arrives at a time, and brings its label up to date.
func (o *outbox) depart(now, arrives time.Time, l *label, data rope.Rope) (rope.Rope, error) {
	var older time.Duration
	if l.agedAt != 0 && arrives.UnixNano() > l.agedAt {
		older, l.agedAt = time.Duration(arrives.UnixNano()-l.agedAt), arrives.UnixNano()
	}
	data, doubt, err := convergence.Depart(data, older, o.peer.Quirks)
	if m := o.machine; doubt != nil && l.attempts == 0 {
		o.counters.Doubtful++
		o.lastDoubt = doubt.Error()
		m.warn(&m.warnings.doubtful, now, o.id, doubt, convergence.DoubtWarning)
	}
	return data, err
}
