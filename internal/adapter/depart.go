// SPDX-License-Identifier: GPL-3.0-or-later

package adapter

import (
	"time"

	"github.com/dtnd-ltp/dtnd-ltp/internal/base/rope"
	"github.com/dtnd-ltp/dtnd-ltp/internal/bundle"
)

// depart returns a bundle as it leaves for the peer, where it arrives at a time, and brings its label up to date.
// One that has no age, for a peer that has no quirks, is not even read.
func (o *outbox) depart(now, arrives time.Time, l *label, data rope.Rope) (rope.Rope, error) {
	ages := l.agedAt != 0 && arrives.UnixNano() > l.agedAt
	if !ages && o.peer.Quirks == nil {
		return data, nil
	}
	var b bundle.Bundle
	if err := b.Parse(data); err != nil {
		return data, err
	}
	if age, known := b.Age(); ages && known {
		b.SetAge(age + time.Duration(arrives.UnixNano()-l.agedAt)) // RFC 9171 4.4.2: its stay here, and its journey
		l.agedAt = arrives.UnixNano()
	}
	if o.peer.Quirks != nil {
		if fault := b.Avoid(o.peer.Quirks); fault != nil && l.attempts == 0 {
			o.doubt(now, &b, fault)
		}
	}
	return b.Bytes(), nil
}

// doubt tells of a bundle that the peer is known to acknowledge and then drop. It is sent, since a later version may take it.
func (o *outbox) doubt(now time.Time, b *bundle.Bundle, fault error) {
	o.counters.Doubtful++
	o.lastDoubt = b.ID() + ": " + fault.Error()
	if m := o.machine; m.warnings.doubtful.Allow(now) {
		m.config.Log.WithField("peer", o.id).WithField("bundle", b.ID()).WithError(fault).
			Warn("A peer of this profile is known to acknowledge such a bundle and then drop it; it is sent all the same")
	}
}
